"""The cost and the faults of someone else's plan."""
