"""The timings that are taken inside one warm process: warm.py ROSTER writes a roster there and prints JSON."""

import json
import sys
from itertools import count
from pathlib import Path

import conic
import numpy as np
import pandas as pd
from measure import median_calls

import wfopt
from wfopt._heuristics.evolution import evolve
from wfopt._heuristics.genes import Genes


def write_roster(path: str, size: int = 1_000_000) -> None:
    rng = np.random.default_rng(0)
    level, years = rng.integers(1, 9, size), rng.exponential(5, size).round(2)
    wage = (30_000 * 1.25**level * np.exp(0.02 * years) * rng.lognormal(0, 0.08, size)).round(2)
    unit, left = rng.choice([f"Unit {k}" for k in range(20)], size), rng.choice(["Yes", "No"], size, p=[0.1, 0.9])
    people = {"id": range(size), "unit": unit, "level": level, "wage": wage, "years": years, "left": left}
    pd.DataFrame(people).to_csv(path, index=False)


def timings(roster: str) -> dict[str, float]:
    table = Path(__file__).with_name("table_3.csv")
    org, rows, premiums = wfopt.load(table), conic.read_levels(str(table)), np.linspace(0, 0.5, 200)
    genes, close_enough, seeds = Genes(org._levels), wfopt.solve(org).cost * (1 + 1e-6), count()
    columns = {"unit": "unit", "level": "level", "wage": "wage", "years_in_level": "years", "left": "left"}
    solves = median_calls(
        31,
        solve=lambda: wfopt.solve(org),
        conic=lambda: conic.optimal_cost(rows),
        evolution=lambda: evolve(genes, next(seeds), lambda cost: cost <= close_enough),
    )
    return solves | median_calls(
        3,
        sweep=lambda: wfopt.sweep(org, {"temp_premium": premiums}),
        conic_sweep=lambda: [conic.optimal_cost(rows, premium=premium) for premium in premiums],
        calibrate=lambda: wfopt.calibrate(roster, **columns),
        read_csv=lambda: pd.read_csv(roster),
    )


if __name__ == "__main__":
    write_roster(sys.argv[1])
    print(json.dumps(timings(sys.argv[1])))
