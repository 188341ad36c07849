import numpy as np
import pandas as pd
import pytest
from helpers import CASES, FEASIBLE, case, codes, firm, slow_but

import wfopt
from wfopt._simulation.dynamics import Target, TowardPlan
from wfopt._steady.today import starting_population

SMALL = [name for name in FEASIBLE if len(CASES[name]["model"]["levels"]) < 9][::6]


@pytest.mark.parametrize("name", slow_but(SMALL, SMALL[0]))
def test_it_converges_to_the_optimum_within_the_rules(name, monkeypatch):
    org = case(name)
    result, levels = wfopt.solve(org, starts=1), org._levels
    years = int(12 / (levels.attrition - levels.wages.growth).min())  # payroll fades at this rate
    # The limit and the rules hold at any step, so three a year will do.
    monkeypatch.setattr("wfopt._steady.transition._MOST_LEVEL_STEPS", 3 * years * len(levels))
    path = wfopt.transition(result, years=years)
    assert path.years.cost.iloc[-1] == pytest.approx(result.cost, rel=1e-4)
    np.testing.assert_allclose(path.years.baseline_cost, result.baseline_cost, rtol=1e-9)

    def yearly(column):
        return path.levels[column].to_numpy().reshape(years + 1, -1)

    np.testing.assert_allclose(
        yearly("permanent") + yearly("floaters") + yearly("temporary"), [levels.headcount] * (years + 1)
    )
    assert not yearly("temporary")[:, ~levels.has_temporary].any()
    # Nobody is laid off: staff shrink no faster than attrition and promotion take them.
    stays, slack = np.exp(-levels.attrition), 1e-9 * levels.headcount
    assert (yearly("permanent")[1:] >= yearly("permanent")[:-1] * stays - yearly("promotions")[1:] - slack).all()
    assert (yearly("floaters")[1:] >= yearly("floaters")[:-1] * stays - slack).all()


def test_a_hiring_freeze_against_its_closed_form():
    mu, r = 0.1, 0.04
    path = wfopt.transition(firm(headcount=[100], attrition=mu, wage=10, wage_growth=r, temp_wage=12), years=50)
    start, years = 1000 * mu / (mu - r), np.arange(1, 51)

    def yearly_mean(rate):
        return (np.exp(-rate * (years - 1)) - np.exp(-rate * years)) / rate

    cost = start * yearly_mean(mu - r) + 1200 * (1 - yearly_mean(mu))
    np.testing.assert_allclose(path.years.cost[1:], cost, rtol=1e-5)
    assert path.payback_year == years[np.cumsum(start - cost) > 0][0]
    assert path.discounted_saving == pytest.approx(((start - cost) / 1.05**years).sum(), rel=1e-3)


def test_the_paper_pays_back_late(paper):
    path = wfopt.transition(paper)
    assert path.years.cost[5] > path.years.baseline_cost[5]
    assert path.years.cumulative_saving[path.payback_year - 1] < 0 < path.years.cumulative_saving[path.payback_year]
    assert wfopt.transition(paper, years=20).payback_year is None
    assert codes(path) == ["not_cheapest"] and "not the cheapest" in repr(path)


@pytest.mark.slow
def test_from_a_given_population_promotions_wait_for_the_ready(paper):
    today = pd.DataFrame({"level": range(1, 6), "years_in_level": 0, "people": [4000, 5200, 3800, 1800, 500]})
    path = wfopt.transition(paper, initial=today, years=250)
    assert path.years.cost[0] == pytest.approx(4000 * 35 + 1500 * 42 + 5200 * 49 + 3800 * 69 + 1800 * 96 + 500 * 134)
    assert not path.years.promotions[:4].any()
    assert path.years.cost.iloc[-1] == pytest.approx(path.optimum, rel=1e-5)


def test_promotions_stay_within_the_cap(paper):
    """The plan is made under a cap of 5, and then run under one of 0.05."""
    plan, slow = wfopt.solve(paper).plan, paper.override({"max_promotion_rate": 0.05})._levels
    inflow = plan.external_hires + plan.promotions.shift(fill_value=0)
    target = Target(*(column.to_numpy() for column in (inflow, plan.promotions[:-1], plan.floaters, plan.temporary)))
    course = TowardPlan(slow, starting_population(slow, None)[0], target, 0.25, 80)
    moments = [course.advance() for _ in range(80)]
    assert max((moment.promotions / moment.ready).max() for moment in moments) == pytest.approx(0.05)
