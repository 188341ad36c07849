"""Rows are one person's or several people's, whether ids repeat, change or are withheld."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, codes
from rosters import (
    CURRENT,
    DOWNLOADS,
    FIGURES,
    FLAGS,
    LOG,
    SNAPSHOTS,
    YEARLY_TABLES,
    about,
    figures,
    issue,
    lines,
    refused,
    small_history,
    snapshots,
    staff_and_payroll,
    today,
)

import wfopt

ROSTERS = DATA / "rosters"


def test_a_history_is_known_by_its_figures():
    roster = snapshots(posts=(450, 150)).rename(columns={"id": "Pnr", "year": "Jahr"}).assign(years=1, left="no")
    assert '--id "Pnr" --as-of "Jahr"' in refused(roster, "is_a_history", **FLAGS).remedy
    nameless = roster.drop(columns="Pnr").rename(columns={"Jahr": "Fiscal year"})
    assert refused(nameless, "is_a_history", **FLAGS).place.column == "Fiscal year"
    rng = np.random.default_rng(0)
    one_year = roster.query("Jahr == 2003").assign(
        manager=rng.integers(40, size=600), born=rng.integers(1960, 1997, 600)
    )
    assert wfopt.calibrate(one_year, **FLAGS).estimates.headcount.sum() == 600


def test_monthly_snapshots_without_any_id_are_known_by_their_wages():
    rng = np.random.default_rng(0)
    staff = pd.DataFrame({"grade": 1, "pay": rng.integers(30_000, 31_000, 300), "years": 2, "left": "no"})
    months = [f"2024-{month:02}" for month in range(1, 13)]
    history = pd.concat([staff.assign(Monat=month) for month in months])
    assert "12 values of 'Monat'" in refused(history, "is_a_history", **FLAGS).message
    others = history.assign(pay=rng.integers(30_000, 31_000, len(history)))
    assert wfopt.calibrate(others, **FLAGS).estimates.headcount[0] == 3600


def test_a_history_with_placeholders_is_still_no_list():
    roster = snapshots().drop(columns="year")
    roster["id"] = roster.id.astype(object).where(roster.id % 9 > 0, "WITHHELD")
    assert refused(roster, "is_a_history", **CURRENT).place.column == "id"


def in_halves(roster):
    """Give every fifth person two half posts."""
    roster = roster.assign(share=np.where(roster.id % 5, 1, 0.5), site="North")
    roster["pay"] *= roster.share
    return pd.concat([roster, roster.query("share < 1").assign(site="South")], ignore_index=True)


def test_two_part_posts():
    fit = wfopt.calibrate(ROSTERS / "one_person_two_part_posts.csv")
    assert staff_and_payroll(fit) == (80, 3_803_843)
    assert list(lines(fit).loc["a person's part posts are added up", FIGURES]) == [-14, 0, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("fte", ["Anteil", None])
@pytest.mark.parametrize("kind", ["snapshots", "log", "list", "list with --id"])
def test_part_posts_in_every_kind_of_roster(kind, fte):
    whole, options = {
        "snapshots": (snapshots(), SNAPSHOTS),
        "log": (small_history()[1], LOG),
        "list": (today(snapshots()).drop(columns="year"), CURRENT),
        "list with --id": (today(snapshots()).drop(columns="year"), CURRENT | {"id": "id"}),
    }[kind]
    halves = in_halves(whole.astype({"pay": float})).rename(columns={"share": "Anteil"})
    fit, expected = wfopt.calibrate(halves, **options, fte=fte), wfopt.calibrate(whole, **options)
    assert (120, expected.estimates.payroll.sum()) == staff_and_payroll(fit)
    assert lines(fit).people["In the model"] == 120
    assert list(fit.estimates.leavers) == list(expected.estimates.leavers)


@pytest.mark.slow
@pytest.mark.parametrize("key", ["id", ["id", "firm"]])
@pytest.mark.parametrize("copied", ["id % 4 == 0", "id % 4 == 0 and year == 2003"])
def test_copies_of_rows_are_neither_posts_nor_people(copied, key):
    roster = snapshots().assign(share=lambda d: np.where(d.id % 20, 1, 0.5), firm="A")
    twice = pd.concat([roster, roster.query(copied)])
    fit, expected = (wfopt.calibrate(each, **SNAPSHOTS | {"id": key}, fte="share") for each in (twice, roster))
    pd.testing.assert_frame_equal(fit.estimates, expected.estimates)
    assert "--fte" in issue(fit, "rows_lost").remedy


@pytest.mark.parametrize("step", [1, -1])
def test_of_two_rows_for_a_person_and_date_the_higher_level_counts(yearly_figures, step):
    roster = pd.concat(table.assign(year=year) for year, table in YEARLY_TABLES.items())
    second_jobs = roster[roster.grade == 3].assign(grade=1, pay=500_000)
    assert figures(wfopt.calibrate(pd.concat([roster, second_jobs][::step]))) == yearly_figures


def test_a_key_that_several_people_share():
    path = ROSTERS / "key_shared_by_several_people.csv"
    fit = wfopt.calibrate(path, **SNAPSHOTS | {"id": ["hired", "born"]})
    assert (130, today(pd.read_csv(path)).pay.sum()) == staff_and_payroll(fit)
    assert "--id" in issue(fit, "shared_id").remedy


@pytest.mark.slow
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
    assert "a further --id" in issue(wfopt.calibrate(roster, **SNAPSHOTS), "rows_lost").remedy
    assert wfopt.calibrate(roster, **SNAPSHOTS | {"id": ["id", "site"]}).estimates.headcount.sum() == 160


@pytest.mark.parametrize("named", [None, "Employee ID"])
def test_withheld_ids(named):
    fit = wfopt.calibrate(ROSTERS / "withheld_ids_taken_for_a_history.csv", id=named, overrides={"attrition": "7%"})
    assert staff_and_payroll(fit) == (90, 4_327_300)
    assert "11.8%" in issue(fit, "rows_lost").message


@pytest.mark.parametrize(
    ("placeholder", "every"), [("vertraulich", 30), ("***", 3), (0, 30), (999999, 30), ("70XX", 8)]
)
def test_other_placeholders(placeholder, every):
    roster = snapshots()
    roster["id"] = (roster.id + 7000).astype(object).where(roster.id % every > 0, placeholder)
    expected = (120, today(roster).pay.sum())
    assert expected == staff_and_payroll(wfopt.calibrate(today(roster).drop(columns="year"), **CURRENT))
    fit = wfopt.calibrate(roster, **SNAPSHOTS)
    assert expected == staff_and_payroll(fit)
    assert issue(fit, "withheld_ids").place.column == "id"


def test_ids_that_change_on_promotion_are_linked():
    fit = wfopt.calibrate(DOWNLOADS / "id_changes_on_promotion.csv", **SNAPSHOTS)
    assert (fit.estimates.leavers.sum(), fit.estimates.promotions.tolist()) == (36, [20, 6, 0])
    assert issue(fit, "changed_ids").message.startswith("26 people")


def test_ids_that_change_without_dates_to_link_them_get_a_warning():
    roster = pd.read_csv(DOWNLOADS / "id_changes_on_promotion.csv").drop(columns=["hired", "born"])
    assert codes(about(wfopt.calibrate(roster), "id")) == ["ids_may_change"]
