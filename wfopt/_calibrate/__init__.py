"""Estimates a model from HR's files."""
