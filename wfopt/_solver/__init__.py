"""Solves any Pyomo model with IPOPT, and gives a certificate, prices or a diagnosis. It knows nothing of staffing."""
