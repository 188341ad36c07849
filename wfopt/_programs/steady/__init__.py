"""The steady-state program, (23) and (31)."""
