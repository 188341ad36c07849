"""A model from an employee list."""
