"""A calibration accounts for its file, and warns of whatever is lost or jumps."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, codes
from rosters import CURRENT, LOG, SNAPSHOTS, issue, lines, small_history, snapshots, staff_and_payroll, today

import wfopt


def alarms(fit):
    return set(codes(fit)) & {"rows_lost", "staff_jump", "pay_jump", "shared_id"}


def spoiled(roster, rng):
    """Give a roster part-timers, and blank some cells of each column."""
    roster = roster.assign(share=rng.choice([1, 1, 1, 0.8, 0.5], len(roster)))
    roster = roster.assign(pay=(roster.pay * roster.share).round()).astype(object)
    for name in {"grade", "pay", "id", "year", "when"} & set(roster):
        roster.loc[rng.random(len(roster)) < 0.03, name] = ""
    return roster


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
@pytest.mark.parametrize("kind", ["snapshots", "log", "list"])
def test_random_rosters_add_up(kind, seed):
    rng = np.random.default_rng(seed)
    yearly, log = small_history(seed)
    if kind == "snapshots":
        roster = spoiled(pd.concat([yearly, yearly.sample(15, random_state=seed)], ignore_index=True), rng)
        options = SNAPSHOTS | {"window_end": "2002-12-31"}
    elif kind == "log":
        roster, options = spoiled(log, rng), LOG | {"window_end": "2002-12-31"}
    else:
        roster = spoiled(today(yearly).drop(columns=["id", "year"]).reset_index(drop=True), rng)
        roster["gone"], options = rng.choice(["yes", "no", "no", "no"], len(roster)), CURRENT | {"left": "gone"}
    table = lines(wfopt.calibrate(roster, **options, fte="share"))
    in_file = [len(roster), roster.share.sum(), pd.to_numeric(roster.pay, errors="coerce").sum()]
    assert list(table.loc["Read", ["rows", "fte", "payroll"]]) == pytest.approx(in_file)
    assert abs(table.payroll.get("wages are rounded", 0)) < 1e-4 * table.payroll["In the model"]
    assert (table.query("kind == 'change'")[["rows", "people", "fte"]] <= 0).all(axis=None)


def test_statistics_add_up_and_are_compared_by_date():
    def rows(year, people):
        grades = {"1": people, "2": 100, "Not stated": 50, "Total": people + 150}
        return [(year, grade, count, 1000) for grade, count in grades.items()]

    table = pd.DataFrame([*rows(2022, 880), *rows(2023, 900), *rows(2024, 400)], columns=["year", "grade", "n", "pay"])
    fit = wfopt.calibrate(table, **CURRENT, count="n", as_of="year")
    found = lines(fit)
    assert list(found.rows[:4]) == [12, -8, -1, 3]
    assert staff_and_payroll(fit) == (500, 500_000)
    assert "--level" in issue(fit, "rows_lost").remedy
    assert str(issue(fit, "staff_jump")) == (
        "The last snapshot has 500 people, against 1,000 in the one before. It may be incomplete, which makes "
        "headcount too low and attrition too high. If so, end the window at the snapshot before, with --to 2023-12-31."
    )


def test_rows_that_were_not_chosen_are_accounted_for():
    fit = wfopt.calibrate(snapshots(), **SNAPSHOTS, where={"grade": 1})
    assert list(lines(fit).rows[:3]) == [480, -120, 360]
    assert not alarms(fit)


def test_leavers_and_earlier_snapshots_raise_no_alarm():
    roster = snapshots()
    fit = wfopt.calibrate(roster, **SNAPSHOTS)
    assert not alarms(fit)
    assert lines(fit).people["people who have left"] == 120 - roster.id.nunique()
    assert not alarms(wfopt.calibrate(small_history()[1], **LOG))


@pytest.mark.parametrize(("lost", "warns"), [(2, False), (3, True)])
def test_a_loss_is_measured_against_today(lost, warns):
    roster = snapshots().astype(object)
    roster.loc[today(roster).index[:lost], "id"] = ""
    assert ("rows_lost" in codes(wfopt.calibrate(roster, **SNAPSHOTS))) == warns


def test_a_few_well_paid_people_are_a_loss_of_payroll():
    roster = pd.DataFrame({"grade": ["Crew"] * 99 + ["Chief"], "pay": [100] * 99 + [600]})
    fit = wfopt.calibrate(
        roster, **CURRENT, levels=pd.DataFrame({"level": ["Crew", "none"], "titles": ["Crew", "Chief"]})
    )
    assert "5.7% of today's payroll" in issue(fit, "rows_lost").message
    assert "--levels" in issue(fit, "rows_lost").remedy


def test_every_output_has_the_table(tmp_path):
    fit = wfopt.calibrate(snapshots(), **SNAPSHOTS)
    assert re.search(r"In the model +120 +120 +120", str(fit))
    assert fit.to_dict()["reconciliation"][0]["rows"] == 480
    fit.save(tmp_path / "fit.xlsx")
    assert "Reconciliation" in openpyxl.load_workbook(tmp_path / "fit.xlsx").sheetnames


def test_pay_to_date_in_the_last_year():
    path = DATA / "rosters" / "last_year_pay_to_date.csv"
    advice = issue(wfopt.calibrate(path), "pay_jump").remedy
    fit = wfopt.calibrate(path, window_end=re.search(r"--to ([\d-]+)", advice)[1])
    assert list(lines(fit).loc["In the model", ["fte", "payroll"]]) == pytest.approx([75, 3_625_000], rel=0.005)
    assert not alarms(fit)


@pytest.mark.parametrize(("factor", "cause"), [(11 / 12, "pay to date"), (0.25, "pay to date"), (1.3, "longer period")])
def test_a_jump_in_pay(factor, cause):
    roster = snapshots()
    roster.loc[today(roster).index, "pay"] *= factor
    jump = issue(wfopt.calibrate(roster, **SNAPSHOTS), "pay_jump")
    assert (jump.place.year, cause in jump.message, "--to 2002-12-31" in jump.remedy) == (2003, True, True)


def test_a_jump_in_staff():
    roster = snapshots()
    short = roster.drop(today(roster).index[:20])
    fall = issue(wfopt.calibrate(short, **SNAPSHOTS), "staff_jump")
    assert "100 people, against 120" in fall.message and "--to 2002-12-31" in fall.remedy
    gap = roster.drop(roster.query("year == 2002").index[:40])
    rise = issue(wfopt.calibrate(gap, **SNAPSHOTS), "staff_jump")
    assert "120 people, against 80" in rise.message and "the snapshot between" in rise.remedy
    growing = pd.DataFrame([(n, 2020 + age) for age in range(4) for n in range(int(100 * 1.25**age))])
    assert not alarms(wfopt.calibrate(growing.set_axis(["id", "year"], axis=1).assign(grade=1, pay=9), **SNAPSHOTS))


def test_business_as_usual_is_the_roadmaps_without_award_or_on_costs():
    years = np.arange(200) % 10 * (np.arange(200) < 40)
    young = pd.DataFrame({"grade": 1, "years": years, "pay": 1000 * 1.08**years})
    plain = wfopt.calibrate(young, **CURRENT, years_in_level="years")
    loaded = {"overrides": {"attrition": 0.1, "pay_award": "5%", "on_costs": "30%"}}
    fit = wfopt.calibrate(young, **CURRENT | loaded, years_in_level="years")
    usual = wfopt.roadmap(plain.organization, years=3, lookahead=0, starts=1).years.baseline_cost[1:]
    assert list(fit.reconciliation.query("kind == 'usual'").payroll) == pytest.approx(list(usual), rel=1e-4)
    assert "above today's payroll" in issue(fit, "payroll_drifts").message
    assert (issue(fit, "payroll_drifts").place.level, issue(fit, "payroll_drifts").place.year) == ("1", 3)
    assert "payroll_drifts" not in codes(wfopt.calibrate(young.drop(columns="years"), **CURRENT))
