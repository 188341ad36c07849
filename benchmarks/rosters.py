"""How long a million rows take to calibrate in one warm process: rosters.py FOLDER writes them there and prints
JSON.
"""

import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import median_calls

import wfopt

ROWS, YEARS = 1_000_000, 10


def people(rng: np.random.Generator, size: int) -> pd.DataFrame:
    level, years = rng.integers(1, 9, size), rng.exponential(5, size).round(2)
    wage = (30_000 * 1.25**level * np.exp(0.02 * years) * rng.lognormal(0, 0.08, size)).round(2)
    unit, left = rng.choice([f"Unit {k}" for k in range(20)], size), rng.choice(["Yes", "No"], size, p=[0.1, 0.9])
    return pd.DataFrame({"id": range(size), "unit": unit, "level": level, "wage": wage, "years": years, "left": left})


def history(rng: np.random.Generator) -> pd.DataFrame:
    staff, snapshots = people(rng, ROWS // YEARS)[["id", "unit", "level", "wage"]], []
    for year in range(2015, 2015 + YEARS):
        snapshots.append(staff.assign(year=year))
        replaced, promoted = rng.random((2, len(staff))) < [[0.1], [0.03]]
        staff = staff.assign(id=staff.id + len(staff) * replaced, level=np.minimum(staff.level + promoted, 8))
    return pd.concat(snapshots)


def timings(path: Path, table: pd.DataFrame, spelling: dict[str, str], **columns: str) -> dict[str, float]:
    table.to_csv(path, index=False, **spelling)
    calibrate = partial(wfopt.calibrate, path, unit="unit", level="level", wage="wage", **columns)
    return median_calls(3, ours=calibrate, read_csv=partial(pd.read_csv, path, **spelling))


if __name__ == "__main__":
    folder, rng = Path(sys.argv[1]), np.random.default_rng(0)
    roster, status = people(rng, ROWS), {"years_in_level": "years", "left": "left"}
    times = {
        "a list": timings(folder / "roster.csv", roster, {}, **status),
        "with decimal commas": timings(folder / "commas.csv", roster, {"sep": ";", "decimal": ","}, **status),
        "a history": timings(folder / "history.csv", history(rng), {}, id="id", as_of="year"),
    }
    print(json.dumps(times))
