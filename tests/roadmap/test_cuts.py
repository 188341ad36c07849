import math
import shlex

import cuts
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from helpers import EXITS, codes, column, council, firm, issues_of, moved, path, roadmap_case, slow_but, two_units

import wfopt

KEPT = (1 - math.exp(-0.1)) / 0.1
ONE = firm(headcount=[1000], attrition=0.1, wage=50_000, layoff_cost=20_000)
MAY_CUT = ONE.override({"max_cut": "30%"})
SCHEMES = {"voluntary_exit_cost": 10_000, "max_voluntary_exits": "3%", "max_short_time": "5%", "short_time_pay": "10%"}
DOWN = [{"year": 1, "growth": -0.3}, {"year": 2, "growth": 0}]
SHORT = {"years": 4, "lookahead": 2}


@pytest.mark.parametrize("name", slow_but(list(EXITS), "capped-2", "yearly-2", "voluntary-1", "short-time-0", "all-0"))
def test_the_reference_cuts_are_proved(name):
    case, (org, options) = EXITS[name], roadmap_case(name)
    options |= {key: case[key] for key in ("max_layoffs", "minimise") if key in case}
    plan = wfopt.roadmap(org, years=6, steadiness=0, **options)
    assert (plan.status, plan.discounted_cost) == ("optimal", pytest.approx(case["discounted_cost"], rel=1e-6))
    assert plan.years.layoffs.sum() == pytest.approx(case["layoffs"], abs=1e-3)


@pytest.mark.parametrize(
    ("year", "budget", "posts", "hires", "layoffs"),
    [(3, 45e6, 900, [94.4, 0, 90, 90], 0), (2, "80%", 800, [0, 80, 80, 80], 110.2)],
)
def test_a_budget_is_met_by_cuts_and_by_attrition_first(year, budget, posts, hires, layoffs):
    plan = wfopt.roadmap(MAY_CUT, [{"year": year, "limits.budget": budget}], **SHORT)
    assert (plan.status, plan.years.headcount.iloc[-1]) == ("optimal", pytest.approx(posts))
    assert (plan.years.headcount + plan.years.cut).tolist() == pytest.approx([1000] * 5)
    assert column(plan, "external_hires", 0) == pytest.approx(hires, abs=0.05)
    assert column(plan, "layoffs", 0) == pytest.approx([layoffs, 0, 0, 0], abs=0.05)
    assert f"cuts {1000 - posts} of 1,000 posts" in " ".join(repr(plan).split())


def test_nothing_is_cut_without_a_budget_that_binds():
    dear = MAY_CUT.override({"hiring_cost": 900_000, "vacancy_cost": 10_000})
    assert not wfopt.roadmap(dear, budget="200%", **SHORT).years.cut.any()
    assert "no_budget" in codes(wfopt.roadmap(dear, **SHORT))


def test_a_level_that_may_cut_leaves_no_post_empty_for_the_budget():
    plan = wfopt.roadmap(MAY_CUT.override({"vacancy_cost": 60_000}), [{"year": 3, "limits.budget": "90%"}], **SHORT)
    assert (plan.years.vacant.max(), plan.years.cut.iloc[-1]) == pytest.approx((0, 100), abs=1e-3)


@pytest.mark.parametrize("org", [ONE, ONE.override({"max_cut": "2%"})])
def test_a_budget_that_cannot_be_met_names_max_cut(org):
    with pytest.raises(wfopt.InfeasibleError, match=r"(Give a|Raise) max_cut"):
        wfopt.roadmap(org, budget="90%", **SHORT)


def test_a_budget_in_percent_survives_the_models_own_files(tmp_path):
    org = ONE.override({"limits.budget": "120%"})
    assert wfopt.Organization.from_dict(org.to_dict()).to_dict()["limits"] == {"budget": "120%"}
    (table := tmp_path / "budget.csv").write_text("year,limits.budget\n2,110%\n")
    assert wfopt.roadmap(org, table, **SHORT).years.budget[1:3].tolist() == pytest.approx([60e6, 55e6])


@pytest.mark.parametrize(
    ("changes", "options", "key", "year"),
    [({}, {"max_layoffs": 100}, "max_layoffs", None), ({"limits.max_layoffs": 100}, {}, "max_layoffs", 1)],
)
def test_a_cap_on_layoffs_has_its_price(changes, options, key, year):
    def plan(more):
        cap = {name: value + more for name, value in (changes | options).items()}
        return wfopt.roadmap(
            ONE.override({key: cap[key] for key in changes}), DOWN, **{key: cap[key] for key in options}, **SHORT
        )

    capped = plan(0)
    prices = [each.price for each in capped.shadow_prices if each.constraint == key]
    assert capped.shadow_prices[0].year == year
    assert sum(prices) == pytest.approx(plan(1).objective - capped.objective, rel=1e-4)


def test_caps_that_leave_no_plan_make_no_rule_give_way():
    with pytest.raises(wfopt.InfeasibleError) as caught:
        wfopt.roadmap(ONE.override({"limits.max_surplus": 10}), DOWN, max_layoffs=10, **SHORT)
    assert {"max_layoffs", "max_surplus"} <= {each["constraint"] for each in caught.value.conflict}


def test_those_lost_on_a_path_are_laid_off_and_cost_as_much():
    org = two_units(path("A/1", "B/1", kind="redeployment", loss="25%"), layoff_cost=9000)
    plan = wfopt.roadmap(org, [{"year": 1, "unit": "A", "level": 1, "headcount": 700}], max_layoffs=5, **SHORT)
    assert (moved(plan, "A/1", "B/1")[0], plan.years.layoffs[1], plan.years.lost[1]) == pytest.approx((20, 5, 5))
    assert plan.years.cost_layoffs[1] == pytest.approx(5 * 9000)
    assert column(plan, "external_hires", 2)[0] == pytest.approx(40 + moved(plan, "B/1", "B/2")[0] - 15)


@pytest.mark.parametrize(
    ("changes", "lacking"),
    [({"voluntary_exit_cost": 5}, "max_voluntary_exits"), ({"max_short_time": 0.1}, "short_time_pay")],
)
def test_a_scheme_needs_its_terms(changes, lacking):
    [issue] = issues_of(wfopt.roadmap, ONE.override(changes))
    assert (issue.code, issue.place.column, issue.place.level) == ("missing_value", lacking, "1")


def test_a_promotion_may_lose_people_only_without_the_rules():
    org = two_units(path("A/1", "A/2", loss=0.2))
    assert codes(issues_of(wfopt.roadmap, org)) == codes(issues_of(wfopt.solve, org)) == ["misplaced_key"]
    plan = wfopt.roadmap(wfopt.build_roadmap(org, rules=False, **SHORT))
    assert "no_rules" in codes(plan)
    assert not plan.years.layoffs.any()


def test_long_short_time_and_shedding_before_growth_are_warned_of():
    slow = ONE.override({"attrition": 0.02, "layoff_cost": None} | SCHEMES)
    assert "long_short_time" in codes(wfopt.roadmap(slow, DOWN, **SHORT))
    assert "sheds_then_grows" in codes(wfopt.roadmap(ONE, [*DOWN, {"year": 3, "growth": 0.1}], **SHORT))


@pytest.fixture(scope="module")
def with_everything():
    org = two_units(path("A/1", "B/1", kind="redeployment", loss=0.2), layoff_cost=40_000, max_cut=0.3, **SCHEMES)
    forecast = [{"year": 1, "unit": "A", "level": 1, "headcount": 700}, {"year": 3, "limits.budget": "80%"}]
    plan = wfopt.roadmap(org, forecast, runs=100, **SHORT)
    assert plan.years[["cut", "voluntary_exits", "short_time", "lost"]].max().min() > 1
    return org, forecast, plan


def test_a_cut_comes_back_at_its_own_cost(with_everything, tmp_path):
    org, forecast, plan = with_everything
    plan.save(tmp_path / "plan.xlsx")
    result = wfopt.evaluate(org, tmp_path / "plan.xlsx", forecast, **SHORT)
    assert (result.discounted_cost, result.excess) == pytest.approx((plan.discounted_cost, 0), rel=1e-6, abs=1e-6)
    assert not result.warnings


def test_the_ranges_surround_a_cut(with_everything):
    plan = with_everything[2]
    assert (plan.risk.years.cash_p10 <= plan.years.cash * 1.001).all()
    assert (plan.risk.years.cash_p90 >= plan.years.cash * 0.999).all()
    assert plan.risk.years.unfilled_p90.max() < 5


def test_a_deeper_cut_is_not_ranked_better_for_doing_less():
    own = pd.DataFrame([{"year": 1, "level": 1, "cut": 280, "layoffs": 194}])
    result = wfopt.evaluate(MAY_CUT, own, [{"year": 3, "limits.budget": "90%"}], **SHORT)
    assert result.discounted_cost < result.optimum
    assert result.excess > 0.1
    too_deep = wfopt.evaluate(MAY_CUT, own.assign(cut=400), optimum=False, **SHORT)
    assert (too_deep.violations[0].constraint, too_deep.violations[0].amount) == ("max_cut", pytest.approx(100))


def test_a_cut_can_be_fixed():
    plan = wfopt.roadmap(MAY_CUT, fix=[{"year": 1, "level": 1, "cut": 150}], **SHORT)
    assert column(plan, "cut", 0) == pytest.approx([150] * 4)


@pytest.mark.slow
def test_a_hedge_shares_its_paid_exits_and_cuts_but_not_its_short_time():
    futures = [
        {"scenario": name, "year": 1, "headcount": posts, "level": 1} for name, posts in (("Bad", 850), ("Worse", 820))
    ]
    hedge = wfopt.hedge(MAY_CUT.override(SCHEMES), [*futures, {"year": 2, "limits.budget": "80%"}], **SHORT)
    bad, worse = (each.years.iloc[1] for each in hedge.scenarios)
    assert (bad.voluntary_exits, bad.cut) == pytest.approx((worse.voluntary_exits, worse.cut), abs=1e-4)
    assert bad.voluntary_exits > 1
    assert worse.short_time > bad.short_time + 1


def test_another_solver_finds_the_same_cut():
    forecast = [{"year": 2, "limits.budget": 40e6}]
    model = wfopt.build_roadmap(MAY_CUT.override(SCHEMES), forecast, either_or="binary", **SHORT)
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 1e-9})
    assert pyo.value(model.total_cost) == pytest.approx(
        wfopt.roadmap(MAY_CUT.override(SCHEMES), forecast, **SHORT).objective, rel=1e-6
    )


@pytest.mark.slow
def test_hiring_is_even_under_a_level_budget():
    hires = wfopt.roadmap(council(), council("budget"), first_year=2027, starts=1).years.external_hires[5:]
    assert np.ptp(hires) < 0.1 * hires.mean()


@pytest.mark.parametrize("seed", slow_but([1, 2, 3, 4, 6, 7, 8, 9, 11, 12, 13, 14, 36], 1, 3))
def test_a_cut_has_no_loophole(seed):
    assert not set(cuts.loopholes(cuts.planned(seed)))


def test_the_tradeoff_runs_from_the_fewest_layoffs_to_the_cheapest(cli, tmp_path):
    ONE.to_frame().to_csv(tmp_path / "my model.csv", index=False)
    options = ["--growth=-20%", "--years=2", "--lookahead=0", "--set", "layoff_cost=10000"]
    cases = cli("tradeoff", "my model.csv", *options, "--jobs=1", "--json", "--out=t.json")["cases"]
    assert (len(cases), cases[0]["layoffs"]) == (6, 0)
    assert (np.diff([case["layoffs"] for case in cases]) > 1).all()
    assert (np.diff([case["objective"] for case in cases]) < 0).all()
    cash = [sum(year["cash"] for year in case["years"]) for case in cases]
    assert cases[0]["cash_per_layoff_avoided"] == pytest.approx((cash[0] - cash[1]) / cases[1]["layoffs"])
    for case in cases[0], cases[2]:
        assert cli(*shlex.split(case["command"])[1:], "--json")["discounted_cost"] == pytest.approx(
            case["discounted_cost"]
        )
    assert "no layoffs" in repr(wfopt.load_result(tmp_path / "t.json"))


def test_there_is_nothing_to_trade_without_layoffs():
    assert [case.name for case in wfopt.tradeoff(ONE, jobs=1, **SHORT).cases] == ["Cheapest"]


def test_a_max_cut_of_nothing_protects_a_level_from_empty_posts_too():
    org = two_units(vacancy_cost=70_000, max_cut=0.3).override({"max_cut@B": 0})
    plan = wfopt.roadmap(org, [{"year": 3, "limits.budget": "95%"}], **SHORT)
    assert (column(plan, "vacant") + column(plan, "cut"))[:, 2:].max() < 1e-4
