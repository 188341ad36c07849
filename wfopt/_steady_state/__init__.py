"""Closed forms of the steady state. Fed arrays of Pyomo variables, they also write the program."""
