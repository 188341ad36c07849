"""The Pyomo program, its bridge to IPOPT, the certificate, prices and the diagnosis of infeasibility."""
