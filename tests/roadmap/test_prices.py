"""The price of a limit is the slope of the objective."""

import pytest
from helpers import firm

import wfopt

FREEZE = [{"year": 1, "limits.max_external_hires": 0}, {"year": 3, "limits.max_external_hires": "none"}]


@pytest.mark.parametrize(("premium", "as_usual"), [(0.2, True), (0.15, False)])
def test_the_price_of_a_freeze_is_its_slope(paper, premium, as_usual):
    paper = paper.override({"temp_premium": premium})
    plan, thawed = (
        wfopt.roadmap(wfopt.build_roadmap(paper, forecast, years=5, lookahead=3, steps_a_year=2), starts=1)
        for forecast in (FREEZE, [*FREEZE, {"year": 2, "limits.max_external_hires": 1}])
    )
    assert not plan.years.external_hires[:3].any()
    assert plan.is_baseline == as_usual
    price = plan.shadow_prices[1]
    assert (price.constraint, price.year, price.tied) == ("max_external_hires", 2, True)
    priced = "discounted_cost_with_lookahead" if as_usual else "objective"
    assert price.price == pytest.approx(getattr(thawed, priced) - getattr(plan, priced), rel=0.02)
    assert "one outside hire more in year 2" in price.sentence


def test_the_price_of_a_budget_is_the_slope_of_the_objective():
    org = firm(
        headcount=[600, 200], attrition=0.1, wage=[40_000, 60_000], wage_growth=0.03, min_years=2, vacancy_cost=150_000
    )

    def within(amount):
        forecast = [{"year": 1, "limits.budget": amount}, {"year": 2, "limits.budget": "none"}]
        return wfopt.roadmap(org, forecast, years=3, lookahead=3, starts=1)

    budget = round(0.98 * within("none").years.cash[1])
    tight, looser = within(budget), within(budget + 1e4)
    [price] = [price for price in tight.shadow_prices if price.constraint == "budget"]
    assert (price.year, price.limit) == (1, budget)
    assert price.price == pytest.approx((looser.objective - tight.objective) / 1e4, rel=1e-2)
    assert f"in year 1 would gain about {-price.price:.3g} more than it costs" in price.sentence
