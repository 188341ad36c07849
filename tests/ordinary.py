"""Draws small, ordinary models with closures, openings and freezes. `python tests/ordinary.py 1000` plans that many.

It prints those that end without a verdict, and how the slowest compare with the median of their kind.
"""

import random
import statistics
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import wfopt


def _levels(rng):
    wage, posts, shape = 30_000, rng.choice([40, 200, 1000]), rng.choice(["growing", "growing", "scale", "flat"])
    for level in "ABC"[: rng.choice([1, 2, 2, 3])]:
        row = {"level": level, "headcount": posts, "attrition": round(rng.uniform(0.05, 0.2), 3)}
        row |= {"min_years": rng.choice([0, 0, 1, 2, 3]), "hiring_cost": rng.choice([0, wage // 6])}
        if shape == "scale":
            row["pay_scale"] = [wage + step * wage // 30 for step in range(rng.randint(2, 6))]
        else:
            row |= {"wage": wage, "wage_growth": rng.choice([0.01, 0.02, 0.03]) if shape == "growing" else 0}
        prices = {"layoff_cost": (0.8, wage // 2), "temp_premium": (0.5, 0.3), "vacancy_cost": (0.4, 3 * wage)}
        yield row | {key: price for key, (chance, price) in prices.items() if rng.random() < chance}
        wage, posts = wage * 7 // 5, max(round(posts * rng.uniform(0.15, 0.5)), 5)


def _future(rng, levels, opening):
    level, year = rng.choice(levels), rng.randint(1, 3)
    rows = [{"year": 1, "growth": rng.choice([-0.3, -0.1, 0, 0, 0.05, 0.15])}, {"year": rng.randint(2, 3), "growth": 0}]
    if opening:
        rows.append({"year": rng.randint(1, 2), "level": opening, "headcount": rng.randint(5, 30)})
    if rng.random() < 0.5 and level["level"] != opening:
        rows.append({"year": year, "level": level["level"], "headcount": 0})
    if rng.random() < 0.3:
        rows += [
            {"year": year, "limits.max_external_hires": 0},
            {"year": year + 1, "limits.max_external_hires": "none"},
        ]
    return rows


def ordinary(seed):
    """A study's name, a model and a forecast. One in four is a hedge of two scenarios."""
    rng = random.Random(seed)
    levels, opening = list(_levels(rng)), None
    if len(levels) > 1 and rng.random() < 0.2:
        levels[-1]["headcount"], opening = 0, levels[-1]["level"]
    org = wfopt.Organization.from_dict({"levels": levels})
    if seed % 4:
        return "roadmap", org, _future(rng, levels, opening)
    return "hedge", org, [row | {"scenario": name} for name in ("One", "Two") for row in _future(rng, levels, opening)]


def planned(seed, **options):
    study, org, forecast = ordinary(seed)
    return getattr(wfopt, study)(org, forecast, **{"years": 4, "lookahead": 4} | options)


def _outcome(seed):
    began = time.process_time()
    try:
        outcome = planned(seed).status
    except wfopt.InfeasibleError:
        outcome = "infeasible"
    except wfopt.SolverError as error:
        outcome = "failed"
        print(seed, error, flush=True)
    return ordinary(seed)[0], outcome, time.process_time() - began, seed


def _warm_up():
    import scipy.optimize  # noqa: F401

    planned(1, years=1, lookahead=0)


if __name__ == "__main__":
    with ProcessPoolExecutor(initializer=_warm_up) as pool:
        outcomes = list(pool.map(_outcome, range(*map(int, sys.argv[1:]))))
    for study in ("roadmap", "hedge"):
        own = sorted((seconds, seed, outcome) for kind, outcome, seconds, seed in outcomes if kind == study)
        median = statistics.median(seconds for seconds, *_ in own)
        slowest = ", ".join(f"{seconds / median:.1f} (seed {seed})" for seconds, seed, _ in own[:-6:-1])
        print(f"{study}: {dict(Counter(outcome for *_, outcome in own))}; median {median:.2f} s; slowest {slowest}")
