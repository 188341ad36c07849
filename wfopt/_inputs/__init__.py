"""Reading what users bring: model files, tables, plans, populations and rosters."""
