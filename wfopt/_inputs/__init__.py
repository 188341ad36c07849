"""Reads what users' files mean: models, forecasts, plans, populations and rosters."""
