"""The plan for each coming year, and the hedge between forecasts: formulas, program, study and report."""
