"""Who may be laid off, promoted or contracted."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, MODELS, codes, firm, refusal
from rules import broken_rules, by_level

import wfopt
from wfopt._roadmap.ranges import targets_of
from wfopt._simulation import chance
from wfopt._simulation.cohorts import Dice

CASES = DATA / "cases"
SHORT = {"years": 5, "lookahead": 3, "starts": 1}
FREEZE = [{"year": 3, "limits.max_external_hires": 0}, {"year": 4, "limits.max_external_hires": "none"}]


def case(name, **overrides):
    return wfopt.load(CASES / f"{name}.csv", overrides=overrides)


@pytest.fixture(scope="module")
def shrinking():
    return wfopt.roadmap(wfopt.load(MODELS / "shrinking.toml"), MODELS / "shrinking_forecast.csv", starts=1)


@pytest.mark.slow
def test_layoffs_end_with_the_cut(shrinking):
    late = wfopt.roadmap(case("late_layoffs"), CASES / "late_layoffs_forecast.csv", starts=1)
    assert list(late.years.layoffs.round(2)) == [0, 5.25, 5.75] + [0] * 8
    assert shrinking.years.layoffs[1:3].min() > 50
    assert not shrinking.years.layoffs[3:].any()


def test_a_cap_that_never_binds_keeps_no_spare_directors():
    plan = wfopt.roadmap(case("spare_directors", **{"limits.max_external_hires": 1e6}), starts=1)
    assert plan.discounted_cost == pytest.approx(195.8e6, rel=5e-4)
    assert not plan.years.surplus.any()


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"min_years": 0, "max_promotion_rate": 100},
        {"max_promotion_rate": 0.01, "wage_growth": 0.02},
        {"pay_scale": [30000, 30500, 31000, 31500, 32000]},
    ],
)
def test_a_site_can_be_empty_in_a_year(overrides):
    plan = wfopt.roadmap(case("site_closes", **overrides), CASES / "site_closes_forecast.csv", **SHORT)
    assert list(plan.years.permanent) == pytest.approx([100, 0, 0, 0, 0, 0], abs=1e-4)
    assert plan.years.layoffs[1] == pytest.approx(100 * 0.1 / np.expm1(0.1))
    assert plan.discounted_cost < 2e6
    assert plan.status == ("local" if {"wage_growth", "pay_scale"} & set(overrides) else "optimal")


@pytest.mark.slow
@pytest.mark.parametrize("pay", [{"wage_growth": 0.02}, {"pay_scale": [30000 + 900 * year for year in range(9)]}])
def test_steadiness_keeps_nobody_on_at_a_site_that_has_closed(pay):
    """The lower level promotes, so it has a steadiness term. That must not spread its layoffs over years."""
    org = firm(headcount=[200, 40], attrition=0.08, min_years=3, wage=30000, layoff_cost=15000).override(pay)
    closure = [{"year": 2, "level": level, "headcount": 0} for level in (1, 2)]
    plan, unsteady = (wfopt.roadmap(org, closure, steadiness=each, years=4, lookahead=0, starts=1) for each in (1, 0))
    assert plan.years.permanent[2:].max() < 0.5
    assert plan.discounted_cost == pytest.approx(unsteady.discounted_cost, rel=1e-3)


def test_the_longest_serving_juniors_go_first():
    """Half of the staff earn 40 and half 10. Nobody is ready, and the posts fall to under half."""
    org = firm(headcount=[100], attrition=1e-4, min_years=20, pay_scale=(10, 10, 10, 10, 40), layoff_cost=1)
    today = pd.DataFrame({"level": 1, "years_in_level": [0.5, 6], "people": 50})
    plan = wfopt.roadmap(org, [{"year": 1, "headcount": 40}], initial=today, years=2, lookahead=0, starts=1)
    assert plan.years.cost[2] == pytest.approx(40 * 10, rel=1e-3)


def test_a_pool_that_fills_within_the_year_promotes_that_year():
    plan = wfopt.roadmap(
        case("nearly_ready"), initial=CASES / "nearly_ready_staff.csv", years=3, lookahead=3, starts=1, runs=200
    )
    assert by_level(plan, "promotions")[1] == pytest.approx([2, 0])
    assert by_level(plan, "permanent")[1] == pytest.approx([100, 20])
    assert plan.risk.years.unfilled_p50[1] == plan.risk.years.temporary_p50[1] == 0


def test_a_pool_that_fills_on_the_last_day_gives_few_promotions():
    today = pd.DataFrame({"level": ["Clerk", "Manager"], "years_in_level": [1.002, 5], "people": [100, 20]})
    with pytest.raises(wfopt.InfeasibleError):
        wfopt.roadmap(case("nearly_ready"), initial=today, years=3, lookahead=3, starts=1)


def test_a_level_opens():
    plan = wfopt.roadmap(
        case("new_level", wage_growth=0.02), CASES / "new_level_forecast.csv", years=3, lookahead=3, starts=1, runs=20
    )
    assert list(by_level(plan, "permanent")[:, 2]) == pytest.approx([0, 0, 10, 10], abs=1e-5)


@pytest.mark.parametrize(("level", "cost"), [("Manager", 5e6), ("Adviser", 3.6e6)])
def test_a_steady_state_has_no_level_without_posts(level, cost):
    org = case("new_level").override({"headcount": 10}, level="Manager").override({"headcount": 0}, level=level)
    result = wfopt.solve(org)
    assert (result.cost, len(result.plan)) == (pytest.approx(cost), 2)
    assert f"no posts at level '{level}'" in result.notes[0]
    assert wfopt.evaluate(org, result).cost == wfopt.transition(org, years=2).optimum == pytest.approx(cost)
    assert wfopt.sweep(org, {f"headcount@{level}": [0, 1]}).points.cost[0] == pytest.approx(cost)
    assert "no steady state" in refusal(wfopt.solve, org.override({"headcount": 0}))


def test_the_bound_on_spare_staff_gives_way_to_a_freeze_by_no_more_than_it_must():
    """Nobody can be promoted, so the managers who leave during the freeze must be hired before it."""
    org = firm(headcount=[100, 50], attrition=0.1, wage=[10, 20], min_years=[50, 0], today=[(100,), (50,)])
    plan = wfopt.roadmap(org, FREEZE, **SHORT)
    [entry] = plan.rules_given_way
    assert (entry.rule, entry.level, entry.year) == ("surplus", "2", 2)
    assert entry.people == pytest.approx(50 * np.expm1(0.1), rel=1e-4)
    assert "max_external_hires in year 3" in entry.sentence
    assert (entry.sentence in plan.warnings, plan.status) == (True, "local")


@pytest.mark.slow
def test_a_level_with_people_to_spare_takes_in_only_what_a_limit_forces():
    org = firm(headcount=[100, 50], attrition=0.05, wage=[10, 20], max_wait=[10, None], max_promotion_rate=100)
    plan = wfopt.roadmap(org, [{"year": 1, "level": 2, "headcount": 30}], **SHORT)
    assert broken_rules(plan) == []
    assert "no_intake_beside_surplus" in {entry.rule for entry in plan.rules_given_way}
    assert all("max_wait" in entry.limits[0] for entry in plan.rules_given_way)
    # A wait of 10 years needs a tenth of the pool to leave it each year, and attrition takes half of that.
    assert by_level(plan, "promotions")[1, 0] == pytest.approx(0.05 * by_level(plan, "ready")[1, 0], rel=1e-3)


def test_a_guessed_premium_is_not_acted_on(paper):
    cheap = paper.override({"temp_premium": 0.05})
    rows = [row | {"guessed": "temp_premium = 5%"} for row in cheap.to_dict()["levels"]]
    guessed = wfopt.Organization.from_dict(cheap.to_dict() | {"levels": rows})
    trusting, plan = (wfopt.roadmap(org, **SHORT) for org in (cheap, guessed))
    assert trusting.years.temporary[1] > 500 and trusting.saving_if_guesses_hold is None
    assert not plan.years.temporary.any()
    assert plan.saving_if_guesses_hold == pytest.approx(plan.discounted_cost - trusting.discounted_cost, rel=1e-4)

    frozen = wfopt.roadmap(guessed, FREEZE, **SHORT)
    assert frozen.years.temporary[3] > 0
    assert (frozen.levels.temporary <= frozen.baseline_levels.temporary * (1 + 2e-6)).all()


@pytest.mark.slow
def test_the_parts_of_the_saving_add_up(shrinking):
    parts = shrinking.saving_parts
    assert sum(parts.values()) == pytest.approx(shrinking.saving)
    laid_off = by_level(shrinking, "layoffs") @ [9000, 20000, 42000]
    assert parts["layoffs"] == pytest.approx(-(laid_off / 1.05 ** np.arange(11)).sum())
    usual = shrinking.baseline_levels
    assert list(usual.groupby("year").cost.sum()) == pytest.approx(list(shrinking.years.baseline_cost))
    assert shrinking.levels.baseline_promotions.equals(usual.promotions.rename("baseline_promotions"))


def test_a_roadmap_that_is_not_checked_says_so(paper, monkeypatch):
    monkeypatch.setattr("wfopt._simulation.yearly_check.replay", None)
    plan = wfopt.roadmap(paper, verify=False, **SHORT)
    assert plan.verification is None and "unchecked" in codes(plan)


@pytest.mark.slow
def test_the_runs_by_chance_lay_off_only_people_without_a_post(shrinking, monkeypatch):
    [block], seen, hire = shrinking._solution.blocks, [], chance._Game._hire

    def watched(game, year):
        hires = hire(game, year)
        seen.append((year.shed, hires + game._levels.moves.into(year.moves), game._spare_posts(year.number + 1)))
        return hires

    monkeypatch.setattr(chance._Game, "_hire", watched)
    horizon, factors = block.horizon, np.linspace(0.3, 2, 200)[:, None] * np.ones(3)
    chance.play(horizon.forecast, horizon.today, targets_of(horizon, block.plan), factors, Dice(0))
    layoffs, arrivals, empty_posts = map(np.array, zip(*seen, strict=True))
    assert layoffs.any() and arrivals.any()
    assert not (layoffs * arrivals).any()
    assert not (layoffs * empty_posts > 0).any()
    assert not (arrivals * empty_posts < 0).any()


@pytest.mark.slow
def test_a_level_that_nobody_is_left_in_costs_nothing():
    levels = [
        dict(level=1, headcount=291, attrition=0.149, wage=38, wage_growth=0.03, layoff_cost=13, min_years=1),
        dict(level=2, headcount=145, attrition=0.19, wage=51, wage_growth=0.024, layoff_cost=30, min_years=1),
    ]
    org = wfopt.Organization.from_dict({"levels": levels})
    plan = wfopt.roadmap(org, [{"year": 3, "growth": -1}], years=7, lookahead=0, starts=1)
    closed = plan.levels.query("level == '2' and year >= 5")
    assert closed.permanent.tolist() == pytest.approx([0, 0, 0], abs=1e-6)
    assert closed.cost.tolist() == pytest.approx([0, 0, 0], abs=1e-3)


@pytest.mark.slow
def test_layoffs_need_a_cost_and_lost_posts():
    org = firm(headcount=[1000, 100], attrition=0.02, wage=[30, 50], top_wage=[90, 60], years_to_top=10)
    cut = [{"year": 2, "level": 1, "headcount": 800}]
    assert wfopt.roadmap(org, cut, **SHORT).years.surplus[2] > 100
    plan = wfopt.roadmap(org.override({"layoff_cost": 1}), cut, steadiness=0, **SHORT)
    # Nobody is hired in year 1 to stand in for a senior who could then be laid off too.
    without_post = (1000 * np.exp(-0.02) - 800) * 0.02 / -np.expm1(-0.02)
    assert (plan.years.layoffs[1], plan.years.surplus[1]) == (0, 0)
    assert plan.years.layoffs.sum() + plan.years.promotions[2] == pytest.approx(without_post, abs=0.01)
    assert plan.recommended == "roadmap" and plan.saving > 0


@pytest.mark.slow
def test_nobody_is_promoted_to_a_post_that_never_exists(company):
    plan = wfopt.roadmap(company, **SHORT)
    assert plan.years.surplus.max() == 0
    assert "no post for them" not in " ".join(repr(plan).split())
    capped = wfopt.roadmap(company.override({"limits.max_external_hires": 1000}), **SHORT)
    assert not capped.years.surplus.any()
