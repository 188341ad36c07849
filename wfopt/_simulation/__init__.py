"""The dynamics (1)-(6) in NumPy. It shares no formula with the optimiser, so that it can check it."""
