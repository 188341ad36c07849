"""A roadmap promotes along a model's paths, and redeploys people whose posts are gone."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from helpers import PATH_ROADMAPS, moved, opened, path, roadmap_case, slow_but, two_units
from rules import broken_rules

import wfopt
from wfopt._roadmap.figures import FLOWS, STOCKS
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.problem import Part
from wfopt._roadmap.whole_people import in_whole_people

KEPT = -np.expm1(-0.1) / 0.1  # who is left at a year's end, of a flow of one person a year
SHIFT = [
    {"year": 1, "unit": "A", "level": 2, "headcount": 120},
    {"year": 1, "unit": "B", "level": 1, "headcount": 500},
]


def planned(org, forecast=None, **options):
    return wfopt.roadmap(org, forecast, **{"years": 3, "lookahead": 0, "starts": 1} | options)


def shifting(*, max_people=None, **defaults):
    """A/2 loses 80 posts while B/1, which pays 13,000 less, gains 100."""
    way = path("A/2", "B/1", kind="redeployment", cost=2000, max_people=max_people)
    return two_units(way, forecast=SHIFT, **{"layoff_cost": 60_000, "hiring_cost": 5000} | defaults)


@pytest.mark.parametrize("name", slow_but(PATH_ROADMAPS, "tracks-00"))
def test_the_reference_roadmaps(name, monkeypatch):
    # Their objective puts no charge on the yearly change in empty posts.
    monkeypatch.setattr(Horizon, "may_zigzag", property(lambda horizon: np.zeros(horizon.shape, dtype=bool)))
    org, options = roadmap_case(name)
    plan = wfopt.roadmap(org, **options, starts=1)
    assert plan.discounted_cost == pytest.approx(PATH_ROADMAPS[name]["discounted_cost"], rel=3e-3)
    assert not broken_rules(plan) and not plan.rules_given_way

    whole, levels = in_whole_people(plan.levels, plan._on_paths(), org._levels), org._levels
    people = {name: whole.levels[name].to_numpy().reshape(len(plan.years), -1) for name in (*STOCKS, *FLOWS)}
    joined = people["external_hires"] + levels.paths.into(whole.on_paths)
    gone = people["leavers"] + people["layoffs"] + people["promotions"] + people["redeployed"]
    assert (np.diff(people["permanent"], axis=0) == (joined - gone)[1:]).all()
    assert np.abs(whole.on_paths - plan._on_paths()).max() < 2


def test_only_people_without_a_post_are_redeployed_and_they_keep_their_pay():
    plan = planned(shifting().override({"on_costs@B/1": "50%", "on_costs@A/2": "20%"}))
    people = (200 * np.exp(-0.1) - 120) / KEPT
    assert moved(plan, "A/2", "B/1") == pytest.approx([people, 0, 0], abs=1e-4)
    assert moved(plan, "A/2", "B/1", "baseline_people") == [0, 0, 0]
    source = plan.levels.query("unit == 'A' and level == '2'")
    assert source.redeployed.tolist() == pytest.approx([0, people, 0, 0], abs=1e-4)
    top_up = (45_000 - 32_000) * 1.5 * people
    first, second = top_up * (1 - KEPT) / 0.1 + 2000 * people, top_up * KEPT**2
    assert source.cost_moves.tolist() == pytest.approx([0, first, second, second * np.exp(-0.1)], rel=1e-5)
    assert plan.years.cash.tolist() == pytest.approx(plan.years.cost.tolist())
    assert "A/2 B/1 redeployment 64 0" in " ".join(str(plan).split())


def test_a_top_up_ends_when_the_new_scale_catches_up():
    org = shifting().override({"pay_scale@B/1": [32_000, 40_000, 46_000]})
    moves = planned(org, years=5).years.cost_moves
    assert moves[3] > 0 and moves[4] == 0


def test_the_protected_wage_is_the_mean_of_todays_ready_pool():
    def top_ups(today):
        org = shifting().override({"pay_scale@A/2": [45_000, 50_000, 58_000], "min_years@A/2": 1, "today@A/2": today})
        plan = planned(org)
        return plan.years.cost_moves[2] / plan.years.redeployed[1] / KEPT**2

    assert top_ups([100, 50, 50]) == pytest.approx(54_000 - 32_000, rel=1e-4)
    assert top_ups([200]) == pytest.approx(45_000 - 32_000, rel=1e-4)  # nobody is ready, so the whole level counts


@pytest.mark.slow
def test_a_forecast_changes_a_paths_cap_and_cost_and_a_workbook_keeps_that(tmp_path):
    org = two_units(path("A/1", "B/2", max_people=0), path("B/1", "B/2", max_people=0)).override(
        {"hiring_cost@B/2": 20_000}
    )
    rows = [{"year": 2} | path("A/1", "B/2", max_people=7), {"year": 3} | path("A/1", "B/2", cost=30_000)]
    plan = planned(org, pd.DataFrame(rows), growth=0)
    assert moved(plan, "A/1", "B/2") == pytest.approx([0, 7, 0], abs=1e-5)
    [price] = [price for price in plan.shadow_prices if (price.to, price.unit, price.year) == ("B/2", "A", 2)]
    assert price.price == pytest.approx(-20_000 / 1.05**2)
    for suffix in ("xlsx", "json"):
        plan.save(tmp_path / f"plan.{suffix}")
    assert planned(wfopt.load(tmp_path / "plan.xlsx")).objective == pytest.approx(plan.objective)
    assert str(wfopt.load_result(tmp_path / "plan.json")) == str(plan)


def test_business_as_usual_follows_the_usual_shares_as_far_as_pools_and_caps_allow():
    def usual(**keys):
        ways = path("A/1", "B/2", usual_share="20%", **keys), path("A/2", "B/2", usual_share="50%")
        plan = planned(two_units(*ways).override({"max_promotion_rate@A/2": 0.05}))
        assert not plan.baseline_breaks
        return [moved(plan, source, "B/2", "baseline_people")[0] for source in ("A/1", "A/2", "B/1")]

    assert usual() == pytest.approx([6, 10, 0])
    assert usual(max_share="0.4%") == pytest.approx([4, 10, 0])
    assert usual(max_arrival_share="10%") == pytest.approx([3, 10, 0])


@pytest.mark.parametrize(("key", "limit"), [("max_people", 30), ("max_arrival_share", 0.1)])
def test_the_simulator_checks_each_path(monkeypatch, key, limit):
    right, model = Part.enforced_forecast, shifting().to_dict()
    model["paths"][0][key] = limit

    def tighter(part):
        forecast = right(part)
        forecast.path_limits[key][:] *= 0.99
        return forecast

    monkeypatch.setattr(Part, "enforced_forecast", tighter)
    with pytest.raises(wfopt.SolverError, match=f"the path from 'A/2' to 'B/1': the simulated staff break {key}"):
        planned(wfopt.Organization.from_dict(model))


def test_a_conflict_names_the_path_and_the_years():
    org = two_units(path("A/1", "B/2", max_people=5), path("B/1", "B/2", max_people=0)).override({"max_hires@B/2": 0})
    with pytest.raises(wfopt.InfeasibleError, match="max_people on the path from 'A/1' to 'B/2' in year"):
        planned(org)


def test_the_runs_redeploy_and_promote_along_the_paths():
    org = shifting(attrition_spread=0)
    plan = planned(org, runs=600)
    ranges = plan.risk.years
    assert ranges.external_hires_mean.to_numpy() == pytest.approx(plan.years.external_hires.to_numpy(), rel=0.02)
    assert ranges.surplus_mean[1] < 3 and plan.risk.baseline_years.surplus_mean[1] == pytest.approx(61, rel=0.03)
    assert ranges.cost_mean.to_numpy() == pytest.approx(plan.years.cost.to_numpy(), rel=2e-3)

    ways = path("A/1", "B/2", usual_share="35%"), path("A/2", "B/2", usual_share="65%")
    from_within = planned(two_units(*ways).override({"max_hires@B/2": 0}), runs=300).risk.baseline_years
    assert from_within.unfilled_mean.max() == 0


def test_moves_is_a_pyomo_variable_in_each_block():
    model = pyo.ConcreteModel()
    model.east, model.west = pyo.Block(), pyo.Block()
    for block in (model.east, model.west):
        wfopt.build_roadmap(shifting(), years=2, lookahead=0, block=block)
    model.total = pyo.Objective(expr=model.east.discounted_cost + model.west.discounted_cost)
    model.east.moves["A", "2", "B", "1", 1].fix(5)
    plan = wfopt.roadmap(model, starts=1)
    assert moved(plan, "east/A/2", "east/B/1")[0] == pytest.approx(5)
    assert moved(plan, "west/A/2", "west/B/1")[0] == pytest.approx(model.west.moves["A", "2", "B", "1", 1].value)
    assert model.west.moves["A", "2", "B", "1", 1].value > 60


@pytest.mark.slow
def test_the_page_draws_the_levels_and_arrows_as_wide_as_their_people(tmp_path):
    model = shifting().to_dict()
    model["levels"] = [row | {"unit": row["unit"].replace("B", "<b>&")} for row in model["levels"]]
    model["paths"][0]["to"], model["forecast"][1]["unit"] = "<b>&/1", "<b>&"
    planned(wfopt.Organization.from_dict(model), runs=20).save(tmp_path / "plan.html")
    for page, _ in opened(tmp_path / "plan.html"):
        assert page.locator(".diagram rect").count() == 4
        assert page.locator(".diagram .unit").all_text_contents() == ["A", "<b>&"]
        arrows = page.locator(".diagram g:has(polyline)").evaluate_all(
            "all => all.map(g => [g.querySelector('title').textContent, +g.children[1].getAttribute('stroke-width')])"
        )
        widths = dict(arrows)
        assert widths["Redeployed: 64, A/2 to <b>&/1"] / widths["Leave: 100, A/1"] == pytest.approx(0.64, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("units", "levels", "boxes"), [(6, 5, 30), (8, 4, 8), (40, 1, 30)])
def test_the_page_falls_back_to_units_beyond_30_levels(tmp_path, units, levels, boxes):
    rows = [{"unit": f"U{unit}", "level": level} for unit in range(units) for level in range(levels)]
    org = wfopt.Organization.from_dict({"defaults": {"headcount": 50, "attrition": 0.1, "wage": 100}, "levels": rows})
    planned(org, years=1, runs=5).save(tmp_path / "plan.html")
    assert (tmp_path / "plan.html").read_text().count("<rect") == boxes
