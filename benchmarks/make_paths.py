"""Writes a table of random promotions between the levels of a company from make_company.py.

python benchmarks/make_paths.py FOLDER COUNT
"""

import csv
import random
import sys
from pathlib import Path

folder, count = Path(sys.argv[1]), int(sys.argv[2])
with (folder / "levels.csv").open() as table:
    levels = list(csv.DictReader(table))
by_grade: dict[int, list[dict[str, str]]] = {}
for row in levels:
    by_grade.setdefault(int(row["level"]), []).append(row)

draw = random.Random(0)
paths: dict[tuple[str, str], list[object]] = {}
while len(paths) < count:
    # Each path leads one or two grades up, into any unit. So there is no circle, and all the units are joined.
    source, rise = draw.choice(levels), draw.choice([1, 1, 2])
    if higher := by_grade.get(int(source["level"]) + rise):
        target = draw.choice(higher)
        if rise > 1 or target["unit"] != source["unit"]:
            ends = f"{source['unit']}/{source['level']}", f"{target['unit']}/{target['level']}"
            cost = round(draw.uniform(0, 0.2) * float(source["wage"]), 2)
            paths[ends] = [*ends, cost, draw.choice(["", "", "2%"])]
with (folder / "paths.csv").open("w", newline="") as table:
    csv.writer(table).writerows([["from", "to", "cost", "max_share"], *paths.values()])
