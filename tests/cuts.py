"""Draws small cuts with every way to shed people, and reads their plans for loopholes.

`python tests/cuts.py 300` does so for that many, and prints each fault.
"""

import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from rules import by_level

import wfopt

YEARS = {"years": 5, "lookahead": 3}
FEW = 0.01  # people


def cut(seed):
    """A model, a forecast and options. One in five has two scenarios, and two in three choose which posts go."""
    rng = random.Random(seed)
    shape, chooses, levels = rng.choice(["flat", "flat", "scale", "growing"]), seed % 3 > 0, []
    for unit in "AB"[: rng.choice([1, 1, 2])]:
        wage, posts = 30_000, rng.choice([150, 600])
        for level in range(1, rng.choice([1, 2, 2]) + 1):
            row = {"unit": unit, "level": level, "headcount": posts, "attrition": round(rng.uniform(0.03, 0.15), 3)}
            row |= {"min_years": rng.choice([0, 2]), "hiring_cost": rng.choice([0, wage // 6]), "wage": wage}
            row |= {"scale": {"top_wage": wage * 1.15, "years_to_top": 5}, "growing": {"wage_growth": 0.02}}.get(
                shape, {}
            )
            offers = [
                (0.85, {"layoff_cost": rng.choice([0, wage // 2, wage])}),
                (0.5, {"voluntary_exit_cost": rng.choice([wage // 4, wage]), "max_voluntary_exits": 0.04}),
                (0.5, {"max_short_time": 0.1, "short_time_pay": rng.choice([0, 0.6])}),
                (0.4, {"temp_premium": 0.3}),
                (0.5, {"vacancy_cost": rng.choice([1.5, 3]) * wage}),
                (0.9 * chooses, {"max_cut": rng.choice([0.15, 0.4])}),
            ]
            levels.append(
                row | {key: value for chance, keys in offers if rng.random() < chance for key, value in keys.items()}
            )
            wage, posts = wage * 7 // 5, posts // 3
    paths = [{"from": "A/1", "to": "B/1", "kind": "redeployment", "loss": rng.choice([0, 0.3])}] * (
        levels[-1]["unit"] == "B"
    )
    org = wfopt.Organization.from_dict({"levels": levels, "paths": paths})

    def future():
        growth = rng.choice([0, 0, -0.05, 0.03] if chooses else [-0.1, -0.25])
        return [
            {"year": 1, "unit": "A", "growth": growth},
            {"year": 3, "unit": "A", "growth": rng.choice([0, 0, 0.05])},
        ]

    forecast = future() if seed % 5 else [row | {"scenario": name} for name in ("One", "Two") for row in future()]
    if chooses:
        forecast.append({"year": rng.randint(2, 4), "limits.budget": f"{rng.choice([86, 92, 97, 130])}%"})
    return org, forecast, rng.choice([{}, {}, {"max_layoffs": 10}, {"minimise": "layoffs"}])


def planned(seed):
    org, forecast, options = cut(seed)
    return (wfopt.roadmap if seed % 5 else wfopt.hedge)(org, forecast, **YEARS, **options)


def loopholes(plan):
    """Name what a roadmap does that no director would sign, from its tables alone."""
    now = {name: by_level(plan, name)[1:] for name in plan.levels.columns[3:]}
    names, attrition = (
        (plan.levels.unit + "/" + plan.levels.level)[: now["cut"].shape[1]],
        plan.organization.to_frame().attrition.to_numpy(),
    )
    moved_in = (
        plan.moves.pivot_table(index="year", columns="to", values="people", aggfunc="sum") if len(plan.moves) else None
    )
    taken_in = now["external_hires"] + now["temporary"]
    if moved_in is not None:
        taken_in = taken_in + moved_in.reindex(columns=names, fill_value=0).to_numpy()
    if (np.minimum(now["voluntary_exits"] + now["short_time"] + now["layoffs"], taken_in) > FEW).any():
        yield "it sheds people or hours at a level that takes people in"

    full, uncut = by_level(plan, "headcount")[0], now["headcount"] + now["cut"]
    for year, posts in enumerate(uncut):
        full = np.maximum(full * np.exp(-attrition), posts)
        shed = (now["layoffs"] - now["lost"] + now["voluntary_exits"] + now["redeployed"])[year]
        is_for_a_cut = shed * -np.expm1(-attrition) / attrition > full - posts + FEW
        if (taken_in[: year + 1].sum(axis=0) > FEW)[is_for_a_cut].any():
            yield "it hires people in order to shed them"

    # A post that is cut stays cut, so each new cut must be needed by a budget that binds then or later.
    if now["cut"].max() > FEW:
        binds = (plan.years.cash > plan.years.budget * (1 - 1e-3))[1:].to_numpy()
        is_deeper = (np.diff(now["cut"] / uncut, axis=0, prepend=0) * uncut > FEW).any(axis=1)
        if (is_deeper & ~np.logical_or.accumulate(binds[::-1])[::-1]).any():
            yield "it cuts posts that the budget does not need cut"
    may_cut = np.array(["max_cut" in row for row in plan.organization.to_dict()["levels"]])
    if "budget" in plan.years and (now["vacant"] * may_cut > FEW).any():
        yield "it meets the budget by empty posts"


def _outcome(seed):
    try:
        plan = planned(seed)
        repr(plan)
    except wfopt.InfeasibleError as error:
        return "infeasible" if error.proved else "not found"
    except Exception as error:
        print(seed, type(error).__name__, str(error)[:400], flush=True)
        return "failed"
    if seed % 5 and (faults := set(loopholes(plan))):
        print(seed, faults, flush=True)
        return "loophole"
    return plan.status


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        print(dict(Counter(pool.map(_outcome, range(*map(int, sys.argv[1:]))))))
