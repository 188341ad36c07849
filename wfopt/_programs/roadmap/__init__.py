"""The multi-year program."""
