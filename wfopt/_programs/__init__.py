"""The Pyomo models, each with what the solver needs to know about it."""
