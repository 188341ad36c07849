"""What users' files mean: models, plans, populations and rosters."""
