"""Estimating a model from a roster."""
