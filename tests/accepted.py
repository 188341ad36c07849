"""Reads the ordinary inputs in tests/data/accepted. `python tests/accepted.py` prints the values, to pin a release."""

import json
from pathlib import Path

import wfopt

INPUTS = Path(__file__).parent / "data" / "accepted"
SHORT = {"years": 3, "lookahead": 0, "starts": 1}


def model(name="levels.csv", **options):
    return wfopt.load(INPUTS / name, **options)


def solved(name, **options):
    result = wfopt.solve(model(name, **options))
    return {"cost": result.cost, "baseline_cost": result.baseline_cost, "headcount": list(result.plan.headcount)}


def calibrated(roster, **columns):
    estimates = wfopt.calibrate(roster, **columns).estimates
    return {name: list(estimates[name]) for name in ("headcount", "leavers", "attrition")}


def planned(forecast=None, **options):
    """Give what follows from the inputs alone, since a later release may find a cheaper roadmap."""
    plan = wfopt.roadmap(model(), forecast, **SHORT, **options)
    return {name: list(plan.years[name]) for name in ("year", "headcount", "baseline_cost")}


def hedged(forecast):
    scenarios = wfopt.hedge(model(), forecast, **SHORT, jobs=1).scenarios
    return {each.name: [each.probability, *each.years.headcount, *each.years.baseline_cost] for each in scenarios}


def moved():
    org = model(paths=INPUTS / "paths.csv")
    return {"cost": wfopt.evaluate(org, INPUTS / "plan.csv", moves=INPUTS / "moves.csv").cost}


def simulated():
    path = wfopt.simulate(model(), years=3, initial=INPUTS / "population.csv")
    return {name: list(path.final[name]) for name in ("ready", "external_hires")}


READINGS = {
    "levels.csv": lambda: solved("levels.csv"),
    "semicolons.csv": lambda: solved("semicolons.csv"),
    "steps.csv": lambda: solved("steps.csv"),
    "exported.csv": lambda: solved("exported.csv"),
    "plan.csv": lambda: {"cost": wfopt.evaluate(model(), INPUTS / "plan.csv").cost},
    "population.csv": simulated,
    "population.csv in a roadmap": lambda: planned(initial=INPUTS / "population.csv"),
    "forecast.csv": lambda: planned(INPUTS / "forecast.csv"),
    "forecast_by_year.csv": lambda: planned(INPUTS / "forecast_by_year.csv"),
    "roster.csv": lambda: calibrated(
        INPUTS.parent / "format_1" / "roster.csv", level="grade", wage="pay", years_in_level="years", left="left"
    ),
    "dated_roster.csv": lambda: calibrated(
        INPUTS / "dated_roster.csv",
        level="title",
        wage="salary",
        entered="entered",
        left="left",
        order=["Clerk", "Manager"],
        window_start="2023-01-01",
        window_end="2024-12-31",
    ),
    "snapshots.csv": lambda: calibrated(INPUTS / "snapshots.csv", level="grade", wage="pay", id="person", as_of="year"),
    "paths.csv": lambda: solved("levels.csv", paths=INPUTS / "paths.csv"),
    "moves.csv": moved,
    "scenarios.csv": lambda: hedged(INPUTS / "scenarios.csv"),
    "one of scenarios.csv": lambda: planned(INPUTS / "scenarios.csv", scenario="Up"),
    "statistics.csv": lambda: calibrated(INPUTS / "statistics.csv"),
    "snapshots.csv with its columns picked": lambda: calibrated(INPUTS / "snapshots.csv"),
}

if __name__ == "__main__":
    import sys

    lines = []
    for name, read in READINGS.items():
        try:
            lines.append(f" {json.dumps(name)}: {json.dumps(read())}")
        except (wfopt.InputError, AttributeError, TypeError) as reason:  # the release refuses it, or lacks the call
            print(f"{name} is left out: {reason}", file=sys.stderr)
    print("{\n" + ",\n".join(lines) + "\n}")
