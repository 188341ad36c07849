"""Our formulas against the paper's, which are written out again here."""

from itertools import pairwise
from math import exp, sqrt

import pandas as pd
import pytest
from helpers import firm
from scipy.integrate import quad

import wfopt

POSTS, ATTRITION, WAGES = [5500, 5200, 3800, 1800, 500], [0.08] * 4 + [0.2], [35, 49, 69, 96, 134]
SHARES, RATIOS = [0.7, 0.6, 0.55, 0.8, 0.9], [1, 1.3, 1.1, 1.5, 1.2]
PLAN = pd.DataFrame({"level": range(1, 6), "permanent_share": SHARES, "hiring_ratio": RATIOS})


def flows():
    """Inflow and promotions out of each level, by (14)."""
    promoted, levels = 0, []
    for posts, mu, share, ratio in reversed(list(zip(POSTS, ATTRITION, SHARES, RATIOS, strict=True))):
        levels.insert(0, (mu * posts * share + promoted, promoted))
        promoted = levels[0][0] / ratio
    return levels


def test_cost_equals_25_and_26(paper):
    costs, r, tau = wfopt.evaluate(paper, PLAN).plan.cost, 0.04, 4
    for j, (inflow, promoted) in enumerate(flows()):
        mu, wage = ATTRITION[j], WAGES[j]
        bracket = 1 - mu * promoted * exp(r * tau) / ((mu - r) * inflow + r * promoted * exp(mu * tau))
        expected = (1 - SHARES[j]) * POSTS[j] * 1.2 * wage + wage * inflow / (mu - r) * bracket
        assert costs[j] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("tau", [0, 2.7, 4])
@pytest.mark.parametrize("scale", [None, (30, 31, 35, 35, 40, 41, 50)])
def test_cost_equals_a_quadrature_of_the_density(tau, scale):
    pay = {"pay_scale": scale} if scale else {"wage": 30, "wage_growth": 0.04}
    org = firm(headcount=POSTS, attrition=ATTRITION, min_years=tau, temp_wage=44, **pay)
    costs = wfopt.evaluate(org, PLAN).plan.cost
    for j, (inflow, promoted) in enumerate(flows()):
        mu = ATTRITION[j]
        rate = promoted * mu / (inflow * exp(-mu * tau) - promoted)

        def payroll(s, inflow=inflow, mu=mu, rate=rate):
            wage = scale[min(int(s), 6)] if scale else 30 * exp(0.04 * s)
            return wage * inflow * exp(-mu * s - rate * max(s - tau, 0))

        bill = sum(quad(payroll, *piece)[0] for piece in pairwise(sorted({*range(8), tau, 50, 1000})))
        assert costs[j] == pytest.approx(bill + (1 - SHARES[j]) * POSTS[j] * 44, rel=1e-9)


@pytest.mark.parametrize(("temp_wage", "regime"), [(36, "least"), (47, "interior"), (69, "everyone")])
def test_case_1(temp_wage, regime):
    posts, mu, r, tau, wage, promoted = 5500, 0.08, 0.04, 4, 35, 0.1 * 3000
    org = firm(
        headcount=[posts, 3000],
        attrition=[mu, 0.1],
        wage=[wage, 49],
        temp_wage=[temp_wage, None],
        wage_growth=r,
        min_years=tau,
        max_hiring_ratio=1,
        max_promotion_rate=1e5,
    )
    p_min = (exp(mu * tau) - 1) * promoted / (mu * posts)
    root = promoted * sqrt(r * mu * exp((r + mu) * tau) / (1 - (mu - r) / mu * temp_wage / wage))
    critical = (root - promoted * (r * exp(mu * tau) + mu - r)) / ((mu - r) * mu * posts)
    assert regime == ("least" if critical < p_min else "everyone" if critical > 1 else "interior")
    assert wfopt.solve(org).plan.permanent_share[0] == pytest.approx(min(max(critical, p_min), 1), abs=1e-5)


@pytest.mark.parametrize(
    ("factor", "used", "unused"), [(0.99, "floaters", "temporary"), (1.01, "temporary", "floaters")]
)
def test_floaters_against_temporary_staff_is_all_or_nothing(paper, factor, used, unused):
    org, cheaper = paper, paper
    for level, (wage, mu) in enumerate(zip(WAGES, ATTRITION, strict=True), 1):
        entry = factor * 1.2 * wage * (mu - 0.01) / mu
        org = org.override({"floater_wage": entry, "floater_wage_growth": 0.01}, level=level)
        cheaper = cheaper.override({"temp_wage": min(factor, 1) * 1.2 * wage}, level=level)
    result = wfopt.solve(org)
    assert (result.plan[used][:4] > 500).all()
    assert (result.plan[unused] == 0).all()
    assert result.cost == pytest.approx(wfopt.solve(cheaper).cost, rel=1e-9)
