"""These closed forms give the steady state. Fed arrays of Pyomo variables, they also write the program."""
