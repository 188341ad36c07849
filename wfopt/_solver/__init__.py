"""Any Pyomo model through IPOPT, with a certificate, prices and a diagnosis. Knows no staffing."""
