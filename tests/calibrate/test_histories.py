"""Snapshots and logs of a simulated workforce give back its parameters."""

import careers
import numpy as np
import pandas as pd
import pytest
from helpers import codes
from rosters import FLAGS, LOG, SNAPSHOTS, YEARLY_TABLES, about, issue, refused

import wfopt

ATTRITION = np.array([0.15, 0.08])


@pytest.fixture(scope="module")
def history():
    return careers.simulate(0, 25, lambda level, service, time: ATTRITION[level])


def test_known_parameters_from_snapshots(history):
    fit = wfopt.calibrate(history[0].sample(frac=1, random_state=0), **SNAPSHOTS)
    estimates, latest = fit.estimates, history[0].query("year == 2024")
    assert list(estimates.headcount) == list(careers.POSTS)
    assert list(estimates.attrition) == pytest.approx(ATTRITION, rel=0.06)
    assert estimates.promotions[0] == pytest.approx(24 * 500 * 0.08, rel=0.1)
    assert estimates.min_years[0] == careers.MIN_YEARS
    assert list(estimates.modelled_payroll) == pytest.approx(list(latest.groupby("grade").pay.sum()), rel=1e-5)
    assert list(estimates.first_year_wage) == pytest.approx(np.array(careers.ENTRY_PAY) * 1.01, rel=0.02)
    assert list(fit.assumptions) == ["temp_premium"]


def test_a_log_gives_the_same_staff_and_rates(history):
    fit = wfopt.calibrate(history[1], **LOG, window_start="2000-01-01", window_end="2024-12-31")
    assert list(fit.estimates.headcount) == list(careers.POSTS)
    assert list(fit.estimates.attrition) == pytest.approx(ATTRITION, rel=0.06)
    assert fit.estimates.min_years[0] == pytest.approx(careers.MIN_YEARS, abs=0.25)
    by_snapshots = wfopt.calibrate(history[0], **SNAPSHOTS).organization.to_frame().today[0]
    assert fit.organization.to_frame().today[0][:20] == pytest.approx(by_snapshots[:20], abs=1)


@pytest.mark.parametrize("left", [None, "status", "ended"])
def test_leavers_with_a_last_row_of_their_own(left):
    stayers = [(person, f"{year}-12-31", "ACTIVE", "1900-01-01") for person in range(40) for year in (2021, 2022, 2023)]
    leavers = [
        (99, "2021-12-31", "ACTIVE", "2023-04-01"),
        (99, "2022-12-31", "ACTIVE", "2023-04-01"),
        (99, "2023-04-01", "TERMINATED", "2023-04-01"),
    ]
    roster = pd.DataFrame(stayers + leavers, columns=["id", "year", "status", "ended"]).assign(grade=1, pay=100)
    [row] = wfopt.calibrate(roster, **SNAPSHOTS, left=left).estimates.itertuples()
    assert (row.headcount, row.leavers, row.person_years) == (40, 1, pytest.approx(81.25 * 365 / 365.25, abs=0.01))


def test_nobody_ever_leaves(history):
    survivors = history[0][history[0].id.isin(history[0].query("year == 2024").id)]
    fit = wfopt.calibrate(survivors, **SNAPSHOTS)
    assert codes(fit)[0] == "nobody_leaves"
    assert "above today's payroll" in issue(fit, "far_from_steady").message
    assert "guessed" in codes(about(wfopt.solve(fit.organization), "attrition"))


def test_a_row_without_a_level_makes_no_leaver():
    rows = [(person, year, "NA" if (person, year) == (0, 95) else 1) for person in range(40) for year in (94, 95)]
    estimates = wfopt.calibrate(
        pd.DataFrame(rows, columns=["id", "year", "grade"]).assign(pay=9), **SNAPSHOTS
    ).estimates
    assert (estimates.headcount[0], estimates.leavers[0]) == (40, 0)


PERIODS = {
    "fiscal": lambda year: f"FY{year % 100:02}",
    "two years": lambda year: f"{year - 1}/{year % 100:02}",
    "month": lambda year: f"{year}-12",
    "month first": lambda year: f"12/{year}",
    "month by name": lambda year: f"Dec-{year % 100:02}",
    "six digits": lambda year: 100 * year + 12,
    "two digits": lambda year: year % 100,
    "quarter": lambda year: f"Q4 {year}",
}


@pytest.mark.slow
@pytest.mark.parametrize("spelling", PERIODS)
def test_snapshots_dated_by_a_period(history, spelling):
    by_year = history[0].query("year > 2020").drop(columns="hired")
    by_period = by_year.assign(year=by_year.year.map(PERIODS[spelling]))
    found, expected = (wfopt.calibrate(roster, **SNAPSHOTS) for roster in (by_period, by_year))
    pd.testing.assert_frame_equal(found.estimates, expected.estimates)
    assert found.method == expected.method
    if spelling == "two digits":
        return  # Under an unknown heading, such small numbers could be anything.
    unnamed = by_period.rename(columns={"id": "Nom", "year": "Exercice"}).assign(years=1, left="no")
    assert '--id "Nom" --as-of "Exercice"' in refused(unnamed, "is_a_history", **FLAGS).remedy


@pytest.mark.parametrize("stray", ["?", 0])
@pytest.mark.parametrize("spelling", [int, PERIODS["fiscal"]])
def test_one_stray_date_costs_one_row(history, spelling, stray):
    roster = history[0].query("year > 2021").drop(columns="hired").sort_values("year")
    roster["year"] = [stray, *map(spelling, roster.year[1:])]
    fit = wfopt.calibrate(roster, **SNAPSHOTS)
    assert [rows.count for rows in fit.left_out] == [1]
    assert list(fit.estimates.headcount) == list(careers.POSTS)


def test_an_absence_is_no_leaving(saved, yearly_figures):
    stayers = list(set(YEARLY_TABLES[2022].id) & set(YEARLY_TABLES[2024].id))[:4]
    fit = wfopt.calibrate(saved(YEARLY_TABLES | {2023: YEARLY_TABLES[2023][~YEARLY_TABLES[2023].id.isin(stayers)]}))
    assert fit.estimates.leavers.tolist() == [row[1] for row in yearly_figures]
    assert "4 times" in issue(fit, "absences").message
