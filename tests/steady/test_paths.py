"""The steady studies follow a model's paths."""

import pickle

import pandas as pd
import pyomo.environ as pyo
import pytest
from helpers import PATH_OPTIMA, codes, issues_of, moved, path, slow_but, two_units

import wfopt
from wfopt._steady.plan import check_plan, plan_columns

# B's own juniors are too few for its senior level, whose outside hires are dear.
SHORT = two_units(path("B/1", "B/2", max_people=10), path("A/1", "B/2", cost=1000, max_share="1.5%")).override(
    {"hiring_cost@B/2": 20_000, "hiring_cost@A/2": 9000}
)
WAGES = 1000 * 30_000 + 200 * 45_000 + 400 * 32_000 + 300 * 50_000


@pytest.mark.parametrize("name", slow_but(PATH_OPTIMA, *list(PATH_OPTIMA)[::20]))
def test_the_reference_optima(name):
    org, cost = wfopt.Organization.from_dict(PATH_OPTIMA[name]["model"]), PATH_OPTIMA[name]["cost"]
    if cost is None:
        with pytest.raises(wfopt.InfeasibleError):
            wfopt.solve(org, starts=1)
        return
    result = wfopt.solve(org, starts=1)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-6))
    for plan in (result, result.plan):
        again = wfopt.evaluate(org, plan)
        assert again.feasible and again.cost == pytest.approx(cost, rel=1e-6)


def test_paths_are_taken_up_to_their_caps_which_have_prices():
    result = wfopt.solve(SHORT)
    assert (moved(result, "A/1", "B/2"), moved(result, "B/1", "B/2")) == pytest.approx((15, 10))
    assert result.plan.promotions.tolist() == pytest.approx([35, 0, 10, 0])
    assert result.plan.cost[0] == pytest.approx(30e6 + 15 * 1000)
    assert result.cost == pytest.approx(WAGES + 15 * 1000 + 5 * 20_000)
    prices = {(price.constraint, price.unit, price.level, price.to): price.price for price in result.shadow_prices}
    assert prices == pytest.approx({("max_share", "A", "1", "B/2"): -19e6, ("max_people", "B", "1", "B/2"): -20_000})
    assert "A/1 B/2 promotion 15" in " ".join(str(result).split())


def test_the_baseline_follows_the_usual_shares_within_the_caps():
    usual = two_units(path("A/1", "B/2", usual_share="40%", cost=1000), hiring_cost=100)
    # B/2 takes 12 from A/1 and hires the other 18. A/2 takes its 20 up the ladder.
    assert wfopt.solve(usual).baseline_cost == pytest.approx(WAGES + 12 * 1000 + 100 * (132 + 40 + 18))
    capped = two_units(path("A/1", "B/2", usual_share="40%", cost=1000, max_people=5))
    assert wfopt.solve(capped).baseline_cost == pytest.approx(WAGES + 5 * 1000)


def test_a_conflict_names_the_path_and_the_cap_that_would_do():
    with pytest.raises(wfopt.InfeasibleError) as caught:
        wfopt.solve(SHORT.override({"max_hires@B/2": 0}))
    assert "max_share on the path from 'A/1' to 'B/2' = 1.5%" in str(caught.value)
    assert {"constraint": "max_people", "unit": "B", "level": "1", "to": "B/2", "limit": 10} in caught.value.conflict


@pytest.mark.parametrize(("moves", "broken"), [([19, 16, 10], "max_share"), ([21, 14, 11], "max_people")])
def test_the_simulator_checks_each_path(moves, broken):
    levels, plan = SHORT._levels, wfopt.solve(SHORT)._steady
    failures = check_plan(levels, plan_columns(levels, plan), pd.Series(moves, dtype=float).to_numpy()).failures
    assert any(failure.endswith(f"to 'B/2': the simulated staff break {broken}") for failure in failures)


def test_a_share_of_arrivals_is_kept_and_checked():
    org = two_units(path("A/1", "B/2", usual_share="40%", max_arrival_share="25%"), path("B/1", "B/2", max_people=0))
    result = wfopt.solve(org.override({"hiring_cost@B/2": 1e6}))
    assert moved(result, "A/1", "B/2") == pytest.approx(7.5)  # of 30 arrivals
    assert result.baseline_cost == pytest.approx(WAGES + 22.5 * 1e6)
    levels = two_units(path("A/1", "B/2", max_arrival_share="24%"))._levels
    failures = check_plan(levels, plan_columns(levels, result._steady), result._steady.moves).failures
    assert failures == ("the path from 'A/1' to 'B/2': the simulated staff break max_arrival_share",)


def test_evaluate_takes_the_moves_from_a_table_or_a_saved_result(tmp_path):
    result = wfopt.solve(SHORT)
    for suffix in ("json", "xlsx", "csv"):
        result.save(tmp_path / f"plan.{suffix}")
        assert wfopt.evaluate(SHORT, tmp_path / f"plan.{suffix}").cost == pytest.approx(result.cost)
    shares = result.plan[["unit", "level", "permanent_share"]]
    too_many = wfopt.evaluate(SHORT, shares, moves=pd.DataFrame([path("A/1", "B/2", people=30)]))
    assert too_many.cost == pytest.approx(WAGES + 30 * 1000 + 20 * 9000)
    assert [(each.constraint, each.to, each.actual) for each in too_many.violations] == [("max_share", "B/2", 0.03)]
    usual = wfopt.evaluate(SHORT, shares)
    assert usual.cost == pytest.approx(result.baseline_cost) and "moves_assumed" in codes(usual)
    [issue] = issues_of(wfopt.evaluate, SHORT, shares, moves=pd.DataFrame([path("A/2", "B/2", people=1)]))
    assert (issue.code, issue.place.row, issue.place.column) == ("unknown_path", 1, "to")
    [issue] = issues_of(wfopt.evaluate, SHORT, shares.assign(promotions=[35, 0, 10, 0]))
    assert issue.code == "moves_needed" and "--moves" in str(issue)
    [issue] = issues_of(wfopt.evaluate, SHORT, result.plan.assign(promotions=[5, 0, 10, 0]))
    assert issue.code == "promotions_disagree"


def test_a_sweep_and_a_transition_follow_the_paths():
    org = SHORT.override({"wage_growth": "2%", "min_years": 2})
    points = wfopt.sweep(org, {"attrition": [0.08, 0.1, 0.12]}).points
    assert set(points.status) == {"optimal"}
    result = wfopt.solve(org)
    assert points.cost[1] == pytest.approx(result.cost, rel=1e-7)
    years = wfopt.transition(result, years=150).years
    assert years.cost.iloc[-1] == pytest.approx(result.cost, rel=1e-5)
    assert years.baseline_cost.iloc[-1] == pytest.approx(result.baseline_cost, rel=1e-5)


@pytest.mark.slow
def test_the_papers_studies_use_the_ladders_and_say_so():
    ladders = wfopt.Organization.from_dict(SHORT.to_dict() | {"paths": []})
    compared, simulated = wfopt.compare(SHORT, runs=1), wfopt.simulate(SHORT, years=5)
    assert compared.optimum == pytest.approx(wfopt.solve(ladders).cost)
    assert simulated.final.equals(wfopt.simulate(ladders, years=5).final)
    assert all("leaves out the model's paths" in each.warnings[0] for each in (compared, simulated))


@pytest.mark.parametrize("org", [SHORT, two_units(hiring_cost=5000)], ids=["paths", "ladders"])
def test_moves_is_a_pyomo_variable(org):
    model = pickle.loads(pickle.dumps(wfopt.build_model(org).clone()))
    model.few = pyo.Constraint(expr=model.moves["A", "1", "A", "2"] == 3)
    result = wfopt.solve(model)
    assert moved(result, "A/1", "A/2") == pytest.approx(3)
    assert [variable.value for variable in model.moves.values()] == pytest.approx(result.moves.people.tolist())


def test_a_steady_state_leaves_out_redeployments_and_the_paths_of_an_empty_level():
    org = two_units(path("A/1", "B/1", kind="redeployment"), path("A/2", "B/2"), path("A/1", "B/2"))
    result = wfopt.solve(org.override({"headcount@A/2": 0}))
    assert list(zip(result.moves["from"], result.moves["to"], strict=True)) == [("A/1", "B/2"), ("B/1", "B/2")]
    assert any("redeployment paths count only in a roadmap" in note for note in result.notes)
