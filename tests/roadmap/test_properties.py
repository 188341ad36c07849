"""What holds for any model under cuts, peaks and freezes."""

import numpy as np
import pytest
from helpers import firm, slow_but
from rules import broken_rules

import wfopt

YEARS = 7
IDLE_LIMITS = [
    {"limits.max_external_hires": 1e7},
    {"max_wait": 500},
    {"limits.max_floater_share": 0.99},
    {"max_permanent": 1, "min_permanent": 0.001},
]


def random_case(seed):
    rng = np.random.default_rng(seed)
    depth = rng.integers(1, 4)

    def each(low, high, chance=1.0):
        return [round(rng.uniform(low, high), 3) if rng.random() < chance else None for _ in range(depth)]

    wages = 30 * np.cumprod(rng.uniform(1.15, 1.5, depth))
    pay = [
        {"wage": list(wages)},
        {"wage": list(wages), "wage_growth": each(0, 0.035)},
        {"pay_scale": [tuple(wage * (1 + 0.04 * np.arange(5))) for wage in wages]},
    ][seed % 3]
    org = firm(
        headcount=list(np.round(1000 * np.cumprod(rng.uniform(0.2, 0.8, depth)))),
        attrition=each(0.04, 0.2),
        min_years=list(rng.choice([0, 1, 2, 2.5], depth)),
        temp_premium=each(0.1, 0.6, 0.6),
        hiring_cost=each(1, 8, 0.7),
        layoff_cost=each(3, 40, 0.8),
        vacancy_cost=each(100, 200, 0.3),
        **pay,
    )
    size, start = rng.uniform(0.1, 0.45), int(rng.integers(1, 4))
    changes = {"cut": [-size, 0], "peak": [size, 0, 1 / (1 + size) - 1, 0], "freeze": [0]}
    kind = rng.choice(list(changes))
    scope = {"level": int(rng.integers(depth)) + 1} if rng.random() < 0.3 else {}
    forecast = [{"year": start + later, "growth": rate, **scope} for later, rate in enumerate(changes[kind])]
    if kind == "freeze" or rng.random() < 0.2:
        forecast += [
            {"year": start + 1 + later, "limits.max_external_hires": cap} for later, cap in enumerate([0, 1e6])
        ]
    return org, forecast


@pytest.mark.parametrize("seed", slow_but(range(24), 0, 14))
def test_rules_limits_and_business_as_usual(seed):
    org, forecast = random_case(seed)
    plan = wfopt.roadmap(org, forecast, years=YEARS, lookahead=0, starts=1)
    assert broken_rules(plan) == []
    if not plan.baseline_breaks:
        assert plan.rules_given_way == ()
        assert plan.discounted_cost <= plan.baseline_discounted_cost * (1 + 1e-8)

    limited = wfopt.roadmap(org.override(IDLE_LIMITS[seed % 4]), forecast, years=YEARS, lookahead=0, starts=1)
    assert limited.discounted_cost == pytest.approx(plan.discounted_cost, rel=1e-5)


@pytest.mark.parametrize("seed", slow_but(range(9), 0))
@pytest.mark.parametrize("scaled", ["money", "people"])
def test_scaling_all_money_or_all_people_scales_the_plan(seed, scaled):
    org, forecast = random_case(seed)
    columns = {"money": ("wage", "pay_scale", "hiring_cost", "layoff_cost", "vacancy_cost"), "people": ("headcount",)}
    model = org.to_dict()
    for row in model["levels"]:
        row |= {key: (1000 * np.array(row[key])).tolist() for key in columns[scaled] if key in row}
    plan, larger = (
        wfopt.roadmap(each, forecast, years=YEARS, lookahead=0, starts=1)
        for each in (org, wfopt.Organization.from_dict(model))
    )
    assert larger.discounted_cost == pytest.approx(1000 * plan.discounted_cost, rel=1e-6)
    people = larger.levels.permanent / (1000 if scaled == "people" else 1)
    assert list(people) == pytest.approx(list(plan.levels.permanent), abs=0.05)
