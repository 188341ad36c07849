"""The roadmap's peer, in bare CasADi and IPOPT: bare_roadmap.py LEVELS.csv free|capped|cut prints the objective.

It solves the program of docs/method/roadmap.md for a company from make_company.py, whole and from one start. It has no
validation, prices or check. Of the rules on layoffs it keeps only the bounds, so a cut is an easier problem for it.
It also follows the pool's pay in a cut as in any other year, which is too coarse for a pool that empties.
"""

import csv
import sys
from itertools import pairwise
from pathlib import Path

import casadi as ca
import numpy as np

SHOWN, YEARS, DISCOUNT, MOST_RATE = 10, 30, 0.05, 5.0
GROWTH, CAP, CUT, LAYOFF_COST = 0.03, 0.05, 0.3, 20.0
TRACE = 1e-5
VARIABLES = ("hires", "promotions", "layoffs", "permanent", "temporary", "surplus", "hazard", "seniority_pay")

with Path(sys.argv[1]).open() as file:
    rows = list(csv.DictReader(file))
case = sys.argv[2]
today, mu, wage, r, premium = (
    np.array([float(row[key]) for row in rows])
    for key in ("headcount", "attrition", "wage", "wage_growth", "temp_premium")
)
tau, count = int(rows[0]["min_years"]), len(rows)
promotes = np.array([row["unit"] == above["unit"] for row, above in pairwise(rows)] + [False])
years = np.arange(1, YEARS + 1)[:, None]
posts = today * (np.full((YEARS, 1), 1 - CUT) if case == "cut" else (1 + GROWTH) ** np.minimum(years, SHOWN))
size = np.maximum(posts[-1], today)
without_post = np.maximum(today * np.exp(-mu * years) - posts, 0)


def survivors(decay: np.ndarray, span: float = 1.0) -> np.ndarray:
    return -np.expm1(-decay * span) / decay


def mean_juniors(arrivals: list, decay: np.ndarray) -> ca.SX:
    """Give the year's mean of those below min_years, from the arrivals of this year and of the years before."""
    kept = survivors(decay)
    between = sum(arrivals[-1 - back] * (kept**2 * np.exp(-decay * (back - 1))) for back in range(1, tau))
    oldest = (kept * np.exp(-decay * (tau - 1)) - np.exp(-decay * tau)) / decay
    return arrivals[-1] * ((1 - kept) / decay) + between + arrivals[-1 - tau] * oldest


# Today is the steady state in which every post is permanent, and is filled from below as far as the pool allows.
juniors_per_arrival, usual_promotions, usual_arrivals = survivors(mu, tau), np.zeros(count), np.zeros(count + 1)
capacity = MOST_RATE * today * (1 - mu * juniors_per_arrival) / (1 + MOST_RATE * juniors_per_arrival)
for at in reversed(range(count)):
    usual_promotions[at] = promotes[at] * min(usual_arrivals[at + 1], capacity[at])
    usual_arrivals[at] = mu[at] * today[at] + usual_promotions[at]
usual_arrivals = usual_arrivals[:-1]
ready = today - juniors_per_arrival * usual_arrivals
usual_hazard = usual_promotions / ready
pay = r * ready / (mu + usual_hazard - r)
usual_hires = usual_arrivals - np.roll(usual_promotions, 1)

x = ca.SX.sym("x", count, len(VARIABLES) * YEARS)
unit = [size, size, size, size, size, size, np.ones(count), size]
first_guess = [usual_hires, usual_promotions, 0, today, 0, 0, usual_hazard, pay]
start = np.tile(np.array([guess / scale for guess, scale in zip(first_guess, unit, strict=True)]), (YEARS, 1))
staff, temps, arrivals, hazards, upper = today, 0, [ca.DM(usual_arrivals)] * tau, [], []
objective, equal, at_most = 0, [], []
for year in range(YEARS):
    hires, promotions, layoffs, permanent, temporary, surplus, hazard, next_pay = (
        x[:, year * len(VARIABLES) + at] * scale for at, scale in enumerate(unit)
    )
    arrivals.append(hires + ca.vertcat(0, promotions[:-1]))
    net, kept = arrivals[-1] - promotions - layoffs, survivors(mu)
    next_ready = permanent - sum(arrivals[-1 - back] * (kept * np.exp(-mu * back)) for back in range(tau))
    mean_ready = net * ((1 - kept) / mu) + staff * kept - mean_juniors(arrivals, mu)
    decay = hazard + (mu - r)
    weight = 18 / (27 + (decay + 3) ** 2)
    has_exits = np.flatnonzero(promotes | (without_post[year] > 0)).tolist()
    equal += [
        (permanent - net * kept - staff * np.exp(-mu)) / size,
        (permanent + temporary - surplus - posts[year]) / size,
        ((hazard * (mean_ready + TRACE * size) - promotions - layoffs - TRACE * size * mu) / size)[has_exits],
        (next_pay - ((1 - decay * weight) * pay + mean_ready * r) / (1 + decay - decay * weight)) / size,
    ]
    at_most += [((promotions - pool * MOST_RATE) / size)[has_exits] for pool in (ready, next_ready)]
    at_most += [ca.sum1(temporary) / posts[year].sum() - CAP] * (case == "capped")
    is_lowest, free = ~np.roll(promotes, 1), np.full(count, np.inf)
    most_surplus = np.where(
        is_lowest & ~(without_post[min(year + 1, YEARS - 1)] > 0), np.inf, without_post[year] / size
    )
    most_hazard = np.where(promotes | (without_post[year] > 0), np.inf, 0)
    upper += [free, np.where(promotes, np.inf, 0), without_post[year] / kept / size, free, free, most_surplus]
    upper += [most_hazard, free]

    in_wages = mean_juniors(arrivals, mu - r) + (mean_ready + next_pay + weight * (pay - next_pay)) * np.exp(r * tau)
    cost = ca.sum1((in_wages + (temporary + temps) * ((1 + premium) / 2)) * wage + layoffs * LAYOFF_COST)
    hazards.append(ca.log(hazard + mu))
    if year:
        only_promotes = ~without_post[year - 1 : year + 1].any(axis=0)
        waves = (hazards[-1] - hazards[-2]) ** 2 * (2.0 * only_promotes)
        waves += (arrivals[-1] - arrivals[-2]) ** 2 / (2 * today * usual_arrivals)
        cost += ca.sum1(waves * (today * wage * r * promotes))
    objective += cost / (1 + DISCOUNT) ** (year + 1)
    staff, ready, temps, pay = permanent, next_ready, temporary, next_pay

scale, equal, at_most = (today * wage).mean(), ca.vertcat(*equal), ca.vertcat(*at_most)
program = {"x": ca.vec(x), "f": objective / scale, "g": ca.vertcat(equal, at_most)}
solver = ca.nlpsol("roadmap", "ipopt", program, {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}})
lower = np.repeat([0, -np.inf], [equal.numel(), at_most.numel()])
solution = solver(x0=start.ravel(), lbx=0, ubx=np.ravel(upper), lbg=lower, ubg=0)
print(float(solution["f"]) * scale if solver.stats()["success"] else float("nan"))
