"""This package builds the steady-state program, which is the paper's (23) and (31)."""
