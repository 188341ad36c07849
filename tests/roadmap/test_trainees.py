import math

import pandas as pd
import pytest
from helpers import DATA, codes, column, issues_of, path, two_units

import wfopt

POLICE = wfopt.load(DATA / "cases" / "police_students.csv")
TRAINING = POLICE.override({"trainee@Student": True})
# 80 constables leave a year. They come from a ready pool of 80 / 5, and each has survived two years at 10%.
RECRUITS = (80 + 0.1 * 16) * math.exp(0.2)
SHORT = {"years": 6, "lookahead": 5}


def test_the_steady_state_recruits_what_is_needed_and_is_proved(tmp_path):
    result = wfopt.solve(TRAINING)
    assert (result.status, result.plan.external_hires[0]) == ("optimal", pytest.approx(RECRUITS, rel=1e-6))
    assert (result.plan.headcount[0], result.plan.permanent[0]) == (0, pytest.approx((RECRUITS - 80) / 0.1, rel=1e-6))
    assert result.baseline_cost == pytest.approx(result.cost)
    for plan in (result, result.plan[["level", "permanent_share", "hiring_ratio"]]):
        assert wfopt.evaluate(TRAINING, plan).cost == pytest.approx(result.cost, rel=1e-6)
    result.save(tmp_path / "page.html")


@pytest.mark.parametrize("changes", [{"wage_growth": 0.02}, {"min_hires@Student": 200}, {"min_years@Student": 0}])
def test_the_steady_state_stays_proved(changes):
    assert wfopt.solve(TRAINING.override(changes)).status == "optimal"


def test_trainees_may_feed_trainees():
    levels = [{"level": 1, "trainee": "yes"}, {"level": 2, "trainee": True}, {"level": 3, "headcount": 500}]
    defaults = {
        "headcount": 0,
        "attrition": 0.1,
        "min_years": 1,
        "wage": 100,
        "max_hiring_ratio": 1,
        "vacancy_cost": 900,
    }
    org = wfopt.Organization.from_dict({"defaults": defaults, "levels": levels})
    recruits = 50 * (1.02 * math.exp(0.1)) ** 2
    assert wfopt.solve(org).plan.external_hires[0] == pytest.approx(recruits, rel=1e-6)
    usual = wfopt.evaluate(org, [{"year": 1, "layoffs": 0}], optimum=False, **SHORT)
    assert column(usual, "external_hires", 0) == pytest.approx(recruits, rel=1e-6)


def test_a_roadmap_and_business_as_usual_recruit_ahead():
    plan = wfopt.roadmap(TRAINING, runs=200, **SHORT)
    assert plan.status == "optimal"
    assert column(plan, "external_hires", 0)[3:] == pytest.approx(RECRUITS, rel=5e-3)
    assert column(plan, "baseline_external_hires", 0)[4:] == pytest.approx(RECRUITS, rel=0.03)
    assert plan.baseline_levels.vacant.iloc[-1] < 1
    assert not (plan.years.surplus.any() or column(plan, "headcount", 0).any())
    assert plan.risk.years.external_hires_mean.iloc[-1] == pytest.approx(RECRUITS, rel=0.1)
    assert plan.risk.years.surplus_p90.max() == 0


def test_business_as_usual_recruits_two_years_before_the_posts_grow():
    growth = [{"year": 6, "level": "Constable", "headcount": 1100}]
    usual = wfopt.evaluate(TRAINING, [{"year": 1, "layoffs": 0}], growth, optimum=False, years=8, lookahead=0)
    assert column(usual, "external_hires", 0)[3] > 200
    assert column(usual, "vacant", 1)[5] < 30


def test_trainees_are_never_shed():
    plan = wfopt.roadmap(TRAINING.override({"layoff_cost": 1}), growth=-0.3, **SHORT)
    assert column(plan, "layoffs", 1).sum() > 100
    assert not column(plan, "layoffs", 0).any()


@pytest.mark.slow
def test_hedges_fixes_and_what_ifs_have_trainees():
    futures = [{"scenario": name, "year": 3, "growth": growth} for name, growth in (("Flat", 0), ("Up", 0.05))]
    flat, up = (column(each, "external_hires", 0) for each in wfopt.hedge(TRAINING, futures, **SHORT).scenarios)
    assert (flat[0], up[2] > flat[2] + 30) == (pytest.approx(up[0]), True)
    fixed = wfopt.roadmap(TRAINING, fix=[{"year": 1, "level": "Student", "hires": 40}], **SHORT)
    assert (column(fixed, "external_hires", 0)[0], fixed.cost_of_fix > 1e6) == (pytest.approx(40), True)
    assert "Trainees" in repr(wfopt.whatif(TRAINING, futures, **SHORT))


def test_a_level_without_posts_below_one_that_cannot_hire_is_warned_of():
    [issue] = [each for each in wfopt.roadmap(POLICE, **SHORT).issues if each.code == "likely_trainee"]
    assert (issue.severity, issue.place.level, issue.place.column) == ("warning", "Student", "trainee")


def test_a_headcount_of_trainees_is_todays():
    org = TRAINING.override({"headcount@Student": 300, "today@Student": None})
    plan = wfopt.roadmap(org, **SHORT)
    assert (plan.years.trainees[0], plan.years.headcount[0]) == pytest.approx((300, 1000))
    assert "trainees_today" in codes(plan)


def test_a_table_gives_trainees_and_keeps_them(tmp_path):
    TRAINING.to_frame().to_csv(tmp_path / "model.csv", index=False)
    assert wfopt.load(tmp_path / "model.csv").to_dict() == TRAINING.to_dict()
    assert wfopt.Organization.from_frame(pd.DataFrame(TRAINING.to_dict()["levels"])).to_dict() == TRAINING.to_dict()


@pytest.mark.parametrize(
    ("attempt", "level", "key"),
    [
        (lambda: TRAINING.override({"temp_premium@Student": 0.2}), "Student", "temp_premium"),
        (lambda: POLICE.override({"trainee@Constable": True, "vacancy_cost": None}), "Constable", "trainee"),
        (lambda: two_units(path("A/2", "B/1", kind="redeployment")).override({"trainee@B/1": True}), "1", "trainee"),
        (lambda: wfopt.roadmap(TRAINING, [{"year": 2, "level": "Student", "headcount": 50}]), "Student", "headcount"),
    ],
)
def test_settings_that_contradict_trainees_stop(attempt, level, key):
    [issue] = issues_of(attempt)
    assert (issue.code, issue.place.level, issue.place.column) == ("contradiction", level, key)
    assert issue.remedy


@pytest.mark.parametrize("lookahead", [0, 8])
def test_nothing_is_saved_by_leaving_nobody_in_training_at_the_end(lookahead):
    plan = wfopt.roadmap(TRAINING, years=6, lookahead=lookahead)
    assert abs(plan.saving_with_lookahead) < 5e-4 * plan.discounted_cost_with_lookahead
    assert column(plan, "external_hires", 0)[-1] == pytest.approx(RECRUITS, rel=0.03)
    assert ("short_lookahead" in codes(plan.issues)) == (lookahead == 0)


def test_a_plan_that_lays_off_trainees_is_told_that_it_cannot():
    own = wfopt.evaluate(TRAINING, [{"year": 1, "level": "Student", "layoffs": 30}], optimum=False, **SHORT)
    assert [each.constraint for each in own.violations] == ["trainee"]
