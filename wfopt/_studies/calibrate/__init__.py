"""Estimates a model from an employee list."""
