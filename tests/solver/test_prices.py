import pytest
from helpers import firm, with_limit

import wfopt
from wfopt._steady.optimum import bare_solve


def slope_when_loosened(org, price):
    step = 1e-5 * max(price.limit, 1) * (-1 if price.constraint.startswith("min_") else 1)
    loosened = with_limit(org, price.constraint, price.unit, price.level, price.limit + step)
    return (bare_solve(loosened).cost - bare_solve(org).cost) / step


def test_price_of_the_papers_cap(paper):
    result = wfopt.solve(paper.override({"limits.max_temporary_share": "20%"}))
    assert result.cost == pytest.approx(1_128_602.08, rel=1e-8)
    [price] = result.shadow_prices
    assert price.price == pytest.approx(-59_800, abs=50)
    assert price.sentence == "At the margin, a point more of max_temporary_share saves 598 USD an hour."


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("min_permanent", 0.6),
        ("min_permanent", 1),
        ("max_permanent", 0.9),
        ("max_permanent", 0),
        ("max_temporary", 0.5),
        ("max_temporary", 0),
        ("max_floater", 0.1),
        ("min_hiring_ratio", 1.3),
        ("max_promotion_rate", 0.4),
        ("max_wait", 1),
        ("limits.max_floater_share", 0.05),
        ("limits.max_temporary_share", 0),
        ("limits.max_external_hires", 400),
    ],
)
def test_prices_equal_finite_differences(paper, key, value):
    org = paper.override({"floater_wage": 40, "floater_wage_growth": 0} if "floater" in key else {}, level=1)
    org = org.override({key: value}, level=4 if (key, value) == ("max_permanent", 0) else None)
    prices = wfopt.solve(org).shadow_prices
    assert any(price.constraint == key.removeprefix("limits.") and price.price for price in prices)
    for price in prices:
        assert price.price == pytest.approx(slope_when_loosened(org, price), rel=5e-3, abs=1)


def test_price_of_a_cap_on_the_hiring_ratio():
    org = firm(headcount=[1000, 800], attrition=0.1, wage=[30, 50], hiring_cost=[40, 0], max_hiring_ratio=2)
    [price] = wfopt.solve(org).shadow_prices
    assert (price.constraint, price.level) == ("max_hiring_ratio", "2")
    assert price.price == pytest.approx(slope_when_loosened(org, price), rel=1e-3)


def test_limits_that_say_the_same_do_not_share_out_a_price(paper):
    prices = wfopt.solve(paper.override({"min_permanent": 0.8, "max_temporary": 0.2}, level=2)).shadow_prices
    assert {(p.constraint, p.price, p.tied) for p in prices} == {("min_permanent", 0, True), ("max_temporary", 0, True)}
