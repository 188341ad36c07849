"""Plans whom to hire, promote and contract in each year, from today's staff."""
