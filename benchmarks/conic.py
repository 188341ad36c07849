"""The fastest peer known: the same program as one vectorised second-order cone problem.

    python benchmarks/conic.py LEVELS.csv [MAX_TEMPORARY_SHARE]

It stands alone, as a user's script would. It covers exponential wages and temporary staff, takes rows in
order, and neither validates its input nor checks its answer.
"""

import sys

import cvxpy as cp
import numpy as np


def read_levels(path: str) -> np.ndarray:
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def optimal_cost(rows: np.ndarray, cap: float | None = None, premium: float | None = None) -> float:
    posts, mu, tau = rows["headcount"].astype(float), rows["attrition"], rows["min_years"]
    wage, growth = rows["wage"], rows["wage_growth"]
    temp_wage = wage * (1 + (rows["temp_premium"] if premium is None else premium))
    top = np.append(rows["unit"][1:] != rows["unit"][:-1], True)
    below = np.flatnonzero(~top)

    # Ready pool and promotions per post; waiting bounds ready² / ((μ − r) ready + promotions).
    ready, promotions, waiting = (cp.Variable(len(posts)) for _ in range(3))
    inflow = cp.multiply(np.exp(mu * tau), cp.multiply(mu, ready) + promotions)
    permanent = cp.multiply(1 / mu, inflow - promotions)
    exits = cp.multiply(mu - growth, ready) + promotions
    constraints = [
        promotions >= 0,
        promotions <= cp.multiply(5.0 * ~top, ready),
        ready[top] >= 0,
        permanent <= 1,
        inflow[below + 1] >= cp.multiply(posts[below] / posts[below + 1], promotions[below]),
        cp.SOC(waiting + exits, cp.vstack([2 * ready, waiting - exits]), axis=0),
    ]
    if cap is not None:
        constraints.append((posts / posts.mean()) @ (1 - permanent) <= cap * len(posts))

    unit = (posts * wage).mean()
    entry = posts * wage / unit
    cost = (
        (posts * temp_wage / unit) @ (1 - permanent)
        + (entry * -np.expm1((growth - mu) * tau) / (mu - growth)) @ inflow
        + (entry * np.exp(growth * tau)) @ ready
        + (entry * np.exp(growth * tau) * growth) @ waiting
    )
    return unit * cp.Problem(cp.Minimize(cost), constraints).solve(solver=cp.CLARABEL)


if __name__ == "__main__":
    print(optimal_cost(read_levels(sys.argv[1]), float(sys.argv[2]) if len(sys.argv) > 2 else None))
