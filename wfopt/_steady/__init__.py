"""The cheapest steady mix of staff: its formulas, its program, its studies and their reports."""
