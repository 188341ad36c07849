"""IPOPT against the heuristics."""
