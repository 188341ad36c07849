"""Early leavers, and a level's floor and cap on hires, in every study."""

import numpy as np
import pytest
from helpers import firm, refusal

import wfopt


def clerks(**columns):
    return firm(**{"headcount": [1000], "attrition": 0.1, "wage": 50_000} | columns)


def ladder(limits=None, **columns):
    given = {"headcount": [600, 200], "attrition": 0.1, "wage": [40_000, 60_000], "wage_growth": 0.03, "min_years": 2}
    return firm(limits, **given | columns)


def planned(org, *forecast, **options):
    return wfopt.roadmap(org, list(forecast) or None, **{"years": 3, "lookahead": 3, "starts": 1} | options)


def test_early_leavers_are_hired_and_paid_for_in_every_study():
    org = clerks(early_leavers="20%", hiring_cost=4000)
    steady, roadmap = wfopt.solve(org), planned(org, runs=400)
    assert steady.plan.external_hires[0] == pytest.approx(125)
    assert steady.cost == pytest.approx(50e6 + 125 * 4000)
    assert wfopt.evaluate(org, steady.plan).cost == pytest.approx(steady.cost)
    assert wfopt.simulate(org, years=5).series.external_hires.to_numpy() == pytest.approx(125)
    assert wfopt.transition(steady, years=3).years.external_hires.iloc[-1] == pytest.approx(125, rel=1e-2)
    assert roadmap.years.external_hires[1:].to_numpy() == pytest.approx(125)
    assert roadmap.years.leavers[1:].to_numpy() == pytest.approx(125)
    assert roadmap.years.cost[1:].to_numpy() == pytest.approx(steady.cost)
    assert roadmap.risk.years.external_hires_mean[1:].to_numpy() == pytest.approx(125, rel=0.04)
    assert roadmap.risk.years.unfilled_mean.max() == 0


def test_early_leavers_use_up_a_cap_on_hires():
    org = clerks(early_leavers="20%", temp_premium="50%", max_hires=100)
    assert wfopt.solve(org).plan.permanent[0] == pytest.approx(800)
    kept = 800 + 200 * np.exp(-0.1)
    roadmap = planned(org, runs=200)
    assert roadmap.years.permanent[1] == pytest.approx(kept)
    assert roadmap.baseline_levels.permanent[1] == pytest.approx(kept)
    assert roadmap.risk.years.external_hires_p90.max() == 100


def test_a_hiring_ratio_counts_only_the_hires_who_stay():
    org = ladder(early_leavers="50%", min_hiring_ratio=2, max_hiring_ratio=2)
    assert wfopt.solve(org).plan.external_hires[1] == pytest.approx(20)
    assert planned(org).baseline_levels.external_hires.iloc[-1] == pytest.approx(20)


def test_floaters_count_toward_a_levels_cap_on_hires():
    org = clerks(floater_wage=51_000, temp_premium="50%", max_hires=60)
    plan = wfopt.solve(org).plan
    assert (plan.external_hires + plan.floater_hires)[0] == pytest.approx(60)
    assert plan.temporary[0] == pytest.approx(400)


def test_a_floor_on_hires_holds_promotions_back_and_has_a_price():
    org = ladder(min_hires=[None, 15])
    steady = wfopt.solve(org)
    assert steady.plan.external_hires[1] == pytest.approx(15)
    [price] = [price for price in steady.shadow_prices if price.constraint == "min_hires"]
    looser = wfopt.solve(ladder(min_hires=[None, 14.99]))
    assert price.price == pytest.approx((steady.cost - looser.cost) / 0.01, rel=1e-2)

    roadmap = planned(org, runs=200)
    assert not roadmap.baseline_breaks
    top = roadmap.levels[roadmap.levels.level == "2"][1:]
    assert top.baseline_external_hires.to_numpy() == pytest.approx(15)
    assert (top.external_hires > 15 - 1e-5).all()


def test_a_floor_on_hires_in_a_forecast_takes_people_on_ahead_of_need():
    rows = {"year": 2, "min_hires": 150}, {"year": 3, "min_hires": 0}
    roadmap = planned(clerks(), *rows, runs=200)
    assert roadmap.years.external_hires[2] == pytest.approx(150)
    assert roadmap.years.surplus[2] == pytest.approx(50 * -np.expm1(-0.1) / 0.1)
    assert roadmap.risk.years.external_hires_p10[2] == 150
    assert roadmap.risk.years.surplus_mean[2] == pytest.approx(roadmap.years.surplus[2], rel=0.1)


def test_a_levels_floor_comes_first_under_the_companys_cap():
    org = ladder({"max_external_hires": 30}, min_hires=[None, 15], temp_premium="50%")
    usual = planned(org).baseline_levels
    assert usual.external_hires[usual.year == 1].tolist() == pytest.approx([15, 15])


def test_a_steady_state_that_cannot_take_the_required_hires_is_explained():
    with pytest.raises(wfopt.InfeasibleError) as caught:
        wfopt.solve(clerks(min_hires=150))
    assert caught.value.remedy == [{"constraint": "min_hires", "unit": "all", "level": "1", "limit": 100}]


def test_the_heuristics_and_sweeps_follow_the_keys():
    org = ladder(min_hires=[None, 18], early_leavers="10%", on_costs="20%", hiring_cost=3000)
    assert wfopt.compare(org, runs=1).summary.best_excess.to_numpy() == pytest.approx(0, abs=1e-3)
    swept = wfopt.sweep(clerks(), {"on_costs": [0, 0.3], "early_leavers": [0, 0.5]}).points
    assert sorted(swept.cost) == pytest.approx([50e6, 50e6, 65e6, 65e6])
    assert sorted(swept.external_hires) == pytest.approx([100, 100, 200, 200])


def test_bad_values_stop_with_their_place_and_a_remedy():
    assert "row 1 (level '1'): early_leavers is 100%. Give at most 99%." in refusal(clerks, early_leavers=["100%"])
    assert "min_hires (9) is above max_hires (5). Swap them" in refusal(clerks, min_hires=9, max_hires=5)
    in_one_row = refusal(planned, clerks(), {"year": 2, "min_hires": 9, "max_hires": 5})
    assert "forecast, row 1: min_hires (9) is above max_hires (5)" in in_one_row
    in_two_places = refusal(planned, clerks(max_hires=5), {"year": 2, "min_hires": 9})
    assert "At level '1' in year 2, min_hires (9) is above max_hires (5)" in in_two_places
