"""A calibration accounts for its file, and warns of whatever is lost or jumps."""

import re

import careers
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT, refusal

import wfopt

ROSTERS = ROOT / "tests" / "data" / "rosters"
FIGURES = ["rows", "people", "fte", "payroll"]
SNAPSHOTS = {"level": "grade", "wage": "pay", "id": "id", "as_of": "year"}
LOG = {"level": "grade", "wage": "pay", "id": "id", "entered": "when", "left": "action"}
LIST = {"level": "grade", "wage": "pay", "overrides": {"attrition": 0.1}}


def history(seed=0, posts=(90, 30)):
    return careers.simulate(seed, 4, lambda level, service, time: 0.1, posts=posts)


def snapshots(seed=0, posts=(90, 30)):
    return history(seed, posts)[0].drop(columns="hired")


def today(roster):
    return roster[roster.year == roster.year.max()]


def lines(fit):
    """Give the reconciliation by item, after checking that each total follows from the one before."""
    table = fit.reconciliation
    running = pd.Series(np.nan, FIGURES)
    for _, line in table[table.kind.isin(["total", "change"])].iterrows():
        figures = line[FIGURES].astype(float)
        if line.kind == "total":
            assert list(figures[running.notna()]) == pytest.approx(list(running.dropna()), rel=1e-8), line["item"]
        running = figures if line.kind == "total" else running + figures
    assert line["item"] == "In the model"
    assert line.fte == pytest.approx(fit.organization.to_frame().headcount.sum())
    return table.set_index("item")


def staff_and_payroll(fit):
    return pytest.approx(tuple(lines(fit).loc["In the model", ["fte", "payroll"]]), rel=1e-5)


def warning(fit, words):
    [found] = [each for each in fit.warnings if words in each]
    return found


def alarms(fit):
    return [each for each in fit.warnings if re.search("Dropped|last snapshot|share one", each)]


def spoiled(roster, rng):
    """Give a roster part-timers, and blank some cells of each column."""
    roster = roster.assign(share=rng.choice([1, 1, 1, 0.8, 0.5], len(roster)))
    roster = roster.assign(pay=(roster.pay * roster.share).round()).astype(object)
    for name in {"grade", "pay", "id", "year", "when"} & set(roster):
        roster.loc[rng.random(len(roster)) < 0.03, name] = ""
    return roster


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["snapshots", "log", "list"])
def test_random_rosters_add_up(kind, seed):
    rng = np.random.default_rng(seed)
    yearly, log = history(seed)
    if kind == "snapshots":
        roster = spoiled(pd.concat([yearly, yearly.sample(15, random_state=seed)], ignore_index=True), rng)
        options = SNAPSHOTS | {"window_end": "2002-12-31"}
    elif kind == "log":
        roster, options = spoiled(log, rng), LOG | {"window_end": "2002-12-31"}
    else:
        roster = spoiled(today(yearly).drop(columns=["id", "year"]).reset_index(drop=True), rng)
        roster["gone"], options = rng.choice(["yes", "no", "no", "no"], len(roster)), LIST | {"left": "gone"}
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
    fit = wfopt.calibrate(table, **LIST, count="n", as_of="year")
    found = lines(fit)
    assert list(found.rows[:4]) == [12, -8, -1, 3]
    assert staff_and_payroll(fit) == (500, 500_000)
    assert "--level" in warning(fit, "'grade' is empty or not stated")
    assert "--to 2023-12-31" in warning(fit, "500 people, against 1,000")


def test_rows_that_were_not_chosen_are_accounted_for():
    fit = wfopt.calibrate(snapshots(), **SNAPSHOTS, where={"grade": 1})
    assert list(lines(fit).rows[:3]) == [480, -120, 360]
    assert not alarms(fit)


def test_leavers_and_earlier_snapshots_raise_no_alarm():
    roster = snapshots()
    fit = wfopt.calibrate(roster, **SNAPSHOTS)
    assert not alarms(fit)
    assert lines(fit).people["people who have left"] == 120 - roster.id.nunique()
    assert not alarms(wfopt.calibrate(history()[1], **LOG))


@pytest.mark.parametrize(("lost", "warns"), [(2, False), (3, True)])
def test_a_loss_is_measured_against_today(lost, warns):
    roster = snapshots().astype(object)
    roster.loc[today(roster).index[:lost], "id"] = ""
    assert any("'id' is empty" in each for each in wfopt.calibrate(roster, **SNAPSHOTS).warnings) == warns


def test_a_few_well_paid_people_are_a_loss_of_payroll():
    roster = pd.DataFrame({"grade": ["Crew"] * 99 + ["Chief"], "pay": [100] * 99 + [600]})
    fit = wfopt.calibrate(roster, **LIST, levels=pd.DataFrame({"level": ["Crew", "none"], "titles": ["Crew", "Chief"]}))
    assert "--levels" in warning(fit, "5.7% of today's payroll")


def test_every_output_has_the_table(tmp_path):
    fit = wfopt.calibrate(snapshots(), **SNAPSHOTS)
    assert re.search(r"In the model +120 +120 +120", str(fit))
    assert fit.to_dict()["reconciliation"][0]["rows"] == 480
    fit.save(tmp_path / "fit.xlsx")
    assert "Reconciliation" in openpyxl.load_workbook(tmp_path / "fit.xlsx").sheetnames


def test_pay_to_date_in_the_last_year():
    path = ROSTERS / "last_year_pay_to_date.csv"
    advice = warning(wfopt.calibrate(path), "pay to date")
    fit = wfopt.calibrate(path, window_end=re.search(r"--to ([\d-]+)", advice)[1])
    assert list(lines(fit).loc["In the model", ["fte", "payroll"]]) == pytest.approx([75, 3_625_000], rel=0.005)
    assert not alarms(fit)


@pytest.mark.parametrize(("factor", "cause"), [(11 / 12, "pay to date"), (0.25, "pay to date"), (1.3, "longer period")])
def test_a_jump_in_pay(factor, cause):
    roster = snapshots()
    roster.loc[today(roster).index, "pay"] *= factor
    assert "--to 2002-12-31" in warning(wfopt.calibrate(roster, **SNAPSHOTS), cause)


def test_a_jump_in_staff():
    roster = snapshots()
    short = roster.drop(today(roster).index[:20])
    assert "--to 2002-12-31" in warning(wfopt.calibrate(short, **SNAPSHOTS), "100 people, against 120")
    gap = roster.drop(roster.query("year == 2002").index[:40])
    assert "the snapshot between" in warning(wfopt.calibrate(gap, **SNAPSHOTS), "120 people, against 80")
    growing = pd.DataFrame([(n, 2020 + age) for age in range(4) for n in range(int(100 * 1.25**age))])
    assert not alarms(wfopt.calibrate(growing.set_axis(["id", "year"], axis=1).assign(grade=1, pay=9), **SNAPSHOTS))


def test_business_as_usual_is_the_roadmaps_without_award_or_on_costs():
    years = np.arange(200) % 10 * (np.arange(200) < 40)
    young = pd.DataFrame({"grade": 1, "years": years, "pay": 1000 * 1.08**years})
    plain = wfopt.calibrate(young, **LIST, years_in_level="years")
    loaded = {"overrides": {"attrition": 0.1, "pay_award": "5%", "on_costs": "30%"}}
    fit = wfopt.calibrate(young, **LIST | loaded, years_in_level="years")
    usual = wfopt.roadmap(plain.organization, years=3, lookahead=0, starts=1).years.baseline_cost[1:]
    assert list(fit.reconciliation.query("kind == 'usual'").payroll) == pytest.approx(list(usual), rel=1e-4)
    assert "above today's payroll" in warning(fit, "no pay award")
    assert not any("no pay award" in each for each in wfopt.calibrate(young.drop(columns="years"), **LIST).warnings)


def in_halves(roster):
    """Give every fifth person two half posts."""
    roster = roster.assign(share=np.where(roster.id % 5, 1, 0.5), site="North")
    roster["pay"] *= roster.share
    return pd.concat([roster, roster.query("share < 1").assign(site="South")], ignore_index=True)


def test_two_part_posts():
    fit = wfopt.calibrate(ROSTERS / "one_person_two_part_posts.csv")
    assert staff_and_payroll(fit) == (80, 3_803_843)
    assert list(lines(fit).loc["a person's part posts are added up", FIGURES]) == [-14, 0, 0, 0]


@pytest.mark.parametrize("fte", ["Anteil", None])
@pytest.mark.parametrize("kind", ["snapshots", "log", "list", "list with --id"])
def test_part_posts_in_every_kind_of_roster(kind, fte):
    whole, options = {
        "snapshots": (snapshots(), SNAPSHOTS),
        "log": (history()[1], LOG),
        "list": (today(snapshots()).drop(columns="year"), LIST),
        "list with --id": (today(snapshots()).drop(columns="year"), LIST | {"id": "id"}),
    }[kind]
    halves = in_halves(whole.astype({"pay": float})).rename(columns={"share": "Anteil"})
    fit, expected = wfopt.calibrate(halves, **options, fte=fte), wfopt.calibrate(whole, **options)
    assert (120, expected.estimates.payroll.sum()) == staff_and_payroll(fit)
    assert lines(fit).people["In the model"] == 120
    assert list(fit.estimates.leavers) == list(expected.estimates.leavers)


@pytest.mark.parametrize("key", ["id", ["id", "firm"]])
@pytest.mark.parametrize("copied", ["id % 4 == 0", "id % 4 == 0 and year == 2003"])
def test_copies_of_rows_are_neither_posts_nor_people(copied, key):
    roster = snapshots().assign(share=lambda d: np.where(d.id % 20, 1, 0.5), firm="A")
    twice = pd.concat([roster, roster.query(copied)])
    fit, expected = (wfopt.calibrate(each, **SNAPSHOTS | {"id": key}, fte="share") for each in (twice, roster))
    pd.testing.assert_frame_equal(fit.estimates, expected.estimates)
    assert "--fte" in warning(fit, "another row in the same snapshot")


def test_a_key_that_several_people_share():
    path = ROSTERS / "key_shared_by_several_people.csv"
    fit = wfopt.calibrate(path, **SNAPSHOTS | {"id": ["hired", "born"]})
    assert (130, today(pd.read_csv(path)).pay.sum()) == staff_and_payroll(fit)
    assert "--id" in warning(fit, "Several people share")


@pytest.mark.parametrize("names", [60, 400, 5000])
def test_namesakes_are_followed_by_level_and_pay(names):
    roster = snapshots(posts=(450, 150))
    number = np.random.default_rng(0).integers(names, size=roster.id.max() + 1)[roster.id]
    roster["Nom"] = [str(each).translate(str.maketrans("0123456789", "abcdefghij")) for each in number]
    roster["first"] = roster.groupby("id").year.transform("min")
    fit = wfopt.calibrate(roster, **SNAPSHOTS | {"id": "Nom" if names > 1000 else ["Nom", "first"]})
    expected = wfopt.calibrate(roster, **SNAPSHOTS).estimates
    assert (600, expected.payroll.sum()) == staff_and_payroll(fit)
    assert list(fit.estimates.attrition) == pytest.approx(list(expected.attrition), rel=0.1)


def test_numbers_that_two_sites_both_use():
    roster = pd.concat([snapshots(0).assign(site="North"), snapshots(1, (30, 10)).assign(site="South")])
    assert "a further --id" in warning(wfopt.calibrate(roster, **SNAPSHOTS), "another row in the same snapshot")
    assert wfopt.calibrate(roster, **SNAPSHOTS | {"id": ["id", "site"]}).estimates.headcount.sum() == 160


@pytest.mark.parametrize("named", [None, "Employee ID"])
def test_withheld_ids(named):
    fit = wfopt.calibrate(ROSTERS / "withheld_ids_taken_for_a_history.csv", id=named, overrides={"attrition": "7%"})
    assert staff_and_payroll(fit) == (90, 4_327_300)
    assert "11.8%" in warning(fit, "'Grade' is empty")


@pytest.mark.parametrize(
    ("placeholder", "every"), [("vertraulich", 30), ("***", 3), (0, 30), (999999, 30), ("70XX", 8)]
)
def test_other_placeholders(placeholder, every):
    roster = snapshots()
    roster["id"] = (roster.id + 7000).astype(object).where(roster.id % every > 0, placeholder)
    expected = (120, today(roster).pay.sum())
    assert expected == staff_and_payroll(wfopt.calibrate(today(roster).drop(columns="year"), **LIST))
    fit = wfopt.calibrate(roster, **SNAPSHOTS)
    assert expected == staff_and_payroll(fit)
    assert "--id" in warning(fit, "count as staff")


def test_a_history_with_placeholders_is_still_no_list():
    roster = snapshots().drop(columns="year")
    roster["id"] = roster.id.astype(object).where(roster.id % 9 > 0, "WITHHELD")
    assert "looks like a history" in refusal(wfopt.calibrate, roster, **LIST)
