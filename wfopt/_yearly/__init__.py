"""The roadmap's formulas, year by year. Given numbers they judge a plan; given Pyomo variables they write its program.

- `plan.py` holds what is decided, and `horizon.py` what is given.
- `counts.py` counts the staff by seniority, and `stocks.py` follows the staff and the ready pool from year to year.
- `cost.py` costs a year. It leaves the pay of the ready pool, which is the one part that is not linear, to `pool.py`.
- `functions.py` has the two nonlinear functions, which differ between numbers and Pyomo's variables.
- `limits.py` writes out the model's limits, and `baseline.py` works out business as usual.

Arrays have a row for each coming year, counted from 0, and a column for each level. A forecast's `posts` and `years`
have one row more, since they begin with today. Exits are promotions and layoffs, never attrition. A step is one of the
equal parts of a year in which the pool's pay is followed. docs/glossary.md has the symbols.
"""
