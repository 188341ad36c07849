"""The simulator runs the dynamics (1)-(6) in NumPy. To check the optimiser, it shares no formula with it."""
