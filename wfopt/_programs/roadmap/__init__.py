"""The roadmap as a Pyomo model. The formulas are those of `_yearly`, applied to NumPy arrays of Pyomo variables.

- `model.py` builds a block from `variables.py`, `bounds.py`, `constraints.py` and `objective.py`, with `index.py`.
- `problem.py` tells the solver what it needs to know of a model, whose blocks are the `parts.py`.
- `search.py` solves it under the rules that a smooth program cannot hold, with `either_or.py` and `giving_way.py`.
- `naming.py` puts limits into words.
"""
