"""The cheapest steady plan, with its proof, check, prices and report."""
