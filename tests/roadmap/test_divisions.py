"""Units that nothing joins are planned apart, and give what one program of them all gives."""

from dataclasses import replace

import pandas as pd
import pytest
from helpers import path

import wfopt
from wfopt._cli import running
from wfopt._roadmap import divisions, solving, stocks
from wfopt._simulation import replay

BRIEF = {"years": 3, "lookahead": 0}
CUT = [
    {"year": 1, "unit": "A", "growth": -0.3},
    {"year": 1, "unit": "C", "growth": 0.2},
    {"year": 2, "unit": "A", "growth": 0},
]
PATHS = [path("A/1", "C/1", kind="redeployment"), path("A/1", "C/2", max_people=3)]


def company(paths=PATHS, **changes):
    levels = [
        {"unit": unit, "level": level, "headcount": size / level**2, "wage": 20_000 * (1 + level), "attrition": rate}
        for unit, size, rate in (("A", 900, 0.1), ("B", 500, 0.15), ("C", 700, 0.08), ("D", 300, 0.12))
        for level in (1, 2)
    ]
    defaults = {"wage_growth": 0.04, "min_years": 2, "temp_premium": 0.05, "max_temporary": 0.2, "layoff_cost": 150_000}
    return wfopt.Organization.from_dict({"defaults": defaults, "levels": levels, "paths": paths}).override(changes)


@pytest.fixture(autouse=True)
def small_divisions(monkeypatch):
    monkeypatch.setattr(divisions, "_FEWEST_LEVELS", 1)


@pytest.fixture
def sizes(monkeypatch):
    """The levels of each program that this process solves in full."""
    seen, solve = [], divisions.solve_horizon

    def watched(horizon, request, *rest):
        if request.verify:
            seen.append(len(horizon.levels))
        return solve(horizon, request, *rest)

    monkeypatch.setattr(divisions, "solve_horizon", watched)
    return seen


def test_paths_join_units_into_divisions():
    assert [at.tolist() for at in divisions._divisions_of(company()._levels)] == [[0, 1, 4, 5], [2, 3], [6, 7]]


@pytest.mark.slow
@pytest.mark.parametrize("is_listed", [False, True])
def test_apart_is_the_same_as_whole(is_listed, monkeypatch):
    monkeypatch.setattr(solving, "fine_enough", lambda horizon, **_: replace(horizon, steps=16))
    org = company()
    staff = org.to_frame()[["unit", "level"]].merge(pd.DataFrame({"years_in_level": [0.5, 1.5, 6]}), how="cross")
    initial = staff.assign(people=org.to_frame().headcount.repeat(3).to_numpy() / 3) if is_listed else None
    options = {"initial": initial, "years": 3, "lookahead": 3}
    split = wfopt.roadmap(org, CUT, runs=5, **options)
    whole = wfopt.roadmap(wfopt.build_roadmap(org, CUT, steps_a_year=16, **options))
    assert split.objective == pytest.approx(whole.objective, rel=1e-6)
    assert split.baseline_discounted_cost == pytest.approx(whole.baseline_discounted_cost, rel=1e-9)
    assert split.verification.cost == pytest.approx(split.discounted_cost, rel=1e-3)
    for ours, theirs in ((split.levels, whole.levels), (split.moves, whole.moves)):
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-3, atol=0.5)
    assert split.moves.query("kind == 'redeployment'").people.sum() > 20
    assert len(split.starts) == 3
    assert {price.unit for price in split.shadow_prices} == {price.unit for price in whole.shadow_prices}


def test_linear_divisions_prove_the_whole():
    plan = wfopt.roadmap(company(wage_growth=0), growth=0.05, **BRIEF)
    assert (plan.status, plan.lower_bound) == ("optimal", pytest.approx(plan.objective, rel=1e-6))


@pytest.mark.slow
@pytest.mark.parametrize("slack", [{"limits.max_temporary_share": 0.5}, {"limits.budget": 1e9}])
def test_a_company_wide_limit_that_holds_anyway_changes_nothing(sizes, slack):
    limited, free = (wfopt.roadmap(company(**limits), starts=1, **BRIEF) for limits in (slack, {}))
    assert limited.discounted_cost == free.discounted_cost
    assert 8 not in sizes


def test_a_company_wide_limit_that_binds_is_kept(sizes):
    plan = wfopt.roadmap(company(**{"limits.max_temporary_share": 0.01}), starts=1, **BRIEF)
    assert (plan.years.temporary / plan.years.headcount).max() == pytest.approx(0.01)
    assert sizes == [8]


@pytest.mark.slow
def test_a_remedy_mends_every_division():
    rows = [{"year": 1, "unit": unit, "level": 1, "max_hires": 0, "max_temporary": 0} for unit in "BD"]
    with pytest.raises(wfopt.InfeasibleError) as caught:
        wfopt.roadmap(company(), rows, starts=1, **BRIEF)
    assert {entry["unit"] for entry in caught.value.remedy} == {"B", "D"}


def test_progress_on_a_pipe_does_not_repeat_a_line(monkeypatch, capsys):
    monkeypatch.setattr(running, "_SECONDS_BETWEEN_LINES", 0)
    with running._progress() as tell:
        for done in (0, 0, 1, 1):
            tell(done, 2, "working")
    assert capsys.readouterr().err == "working (0% done)\nworking (50% done)\n"


def test_the_trial_doubles_the_divisions_tried():
    batches = list(divisions._doubling_batches(list(range(11))))
    assert batches == [[0, 1], [2, 3], [4, 5, 6, 7], [8, 9, 10]]


@pytest.mark.slow
def test_batches_that_save_memory_change_no_figure(monkeypatch):
    org = company(paths=[])
    whole = wfopt.roadmap(org, starts=1, **BRIEF)
    monkeypatch.setattr(stocks, "_MOST_AVERAGED_AT_ONCE", 7)
    monkeypatch.setattr(replay, "_MOST_CELLS_AT_ONCE", 1)
    batched = wfopt.roadmap(org, starts=1, **BRIEF)
    assert batched.baseline_discounted_cost == pytest.approx(whole.baseline_discounted_cost, rel=1e-12)
    assert batched.verification.cost == pytest.approx(whole.verification.cost, rel=1e-9)
