"""The roadmap's formulas. Fed arrays of Pyomo variables, they also write its program."""
