import careers
import numpy as np
import pandas as pd
import pytest
from helpers import refusal

import wfopt

ATTRITION = np.array([0.15, 0.08])
SNAPSHOTS = {"level": "grade", "wage": "pay", "id": "id", "as_of": "year"}
LOG = {"level": "grade", "wage": "pay", "id": "id", "entered": "when", "left": "action"}
FLAGS = {"level": "grade", "wage": "pay", "left": "left", "years_in_level": "years"}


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
    assert [warning.split()[0] for warning in fit.organization.warnings] == ["temp_premium"]


def test_a_log_gives_the_same_staff_and_rates(history):
    fit = wfopt.calibrate(history[1], **LOG, window_start="2000-01-01", window_end="2024-12-31")
    assert list(fit.estimates.headcount) == list(careers.POSTS)
    assert list(fit.estimates.attrition) == pytest.approx(ATTRITION, rel=0.06)
    assert fit.estimates.min_years[0] == pytest.approx(careers.MIN_YEARS, abs=0.25)
    by_snapshots = wfopt.calibrate(history[0], **SNAPSHOTS).organization.to_frame().today[0]
    assert fit.organization.to_frame().today[0][:20] == pytest.approx(by_snapshots[:20], abs=1)


def test_a_history_is_known_by_its_figures(history):
    snapshots = history[0].query("year > 2021").drop(columns="hired").rename(columns={"id": "Pnr", "year": "Jahr"})
    assert '--id "Pnr" --as-of "Jahr"' in refusal(wfopt.calibrate, snapshots.assign(years=1, left="no"), **FLAGS)
    nameless = snapshots.drop(columns="Pnr").rename(columns={"Jahr": "Fiscal year"})
    assert "looks like a history" in refusal(wfopt.calibrate, nameless.assign(years=1, left="no"), **FLAGS)
    one_year = snapshots.query("Jahr == 2024").assign(
        years=1, left="no", manager=lambda d: d.Pnr % 40, born=lambda d: 1960 + d.Pnr % 37
    )
    assert wfopt.calibrate(one_year, **FLAGS).estimates.headcount.sum() == 2000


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


def test_a_retirement_wave_is_foreseen():
    def hazard(level, service, time):
        return np.where(service < 2, 0.15, np.where(service < 25, 0.02, 0.4))

    def bulge(rng, count):
        return np.where(rng.random(count) < 0.5, rng.uniform(11, 13, count), rng.uniform(0, 28, count))

    snapshots, log = careers.simulate(1, 20, hazard, bulge)
    fit = wfopt.calibrate(snapshots.query("year < 2010"), **SNAPSHOTS, hired="hired")
    forecast = pd.DataFrame(fit.organization.to_dict()["forecast"]).pivot(
        index="year", columns="level", values="attrition"
    )
    foreseen = forecast.to_numpy() @ careers.POSTS
    happened = (
        pd.to_datetime(log.query("action == 'Resigned'").when).dt.year.value_counts().sort_index().loc[2010:].to_numpy()
    )
    assert fit.attrition_by == "length of service"
    assert foreseen.max() > 2 * foreseen[0]
    assert abs(foreseen.argmax() - happened.argmax()) <= 1
    assert foreseen.sum() == pytest.approx(happened.sum(), rel=0.08)
    assert fit.estimates.attrition @ careers.POSTS * 10 < 0.75 * happened.sum()
    assert wfopt.roadmap(fit.organization, lookahead=0, starts=1).years.leavers[1:].to_numpy() == pytest.approx(
        foreseen, rel=0.1
    )


def test_attrition_by_age_from_a_single_list():
    rng = np.random.default_rng(0)
    age = rng.integers(45, 63, 4000)
    roster = pd.DataFrame(
        {"grade": 1, "pay": 100, "years": 10, "age": age, "left": rng.random(4000) < np.where(age >= 60, 0.4, 0.02)}
    )
    fit = wfopt.calibrate(roster, **FLAGS, born="age")
    assert fit.attrition_by == "age"
    assert fit.attrition_bands.attrition.iloc[-1] > 10 * fit.attrition_bands.attrition.iloc[0]


def test_titles_and_pay_from_a_table_of_levels(history):
    roster = history[0].assign(
        title=lambda d: np.where(d.grade == 2, "Chef, Head", np.where(d.id % 2, "Cook", "Waiter"))
    )
    levels = pd.DataFrame(
        {
            "level": ["Crew", "Crew", "Lead"],
            "titles": ["cook; Porter", "Waiter", "Chef, Head"],
            "wage": [20, None, 30],
            "temp_wage": 35,
        }
    )
    options = {"level": "title", "id": "id", "as_of": "year"}
    org = wfopt.calibrate(roster, levels=levels, **options).organization
    assert org.to_frame()[["level", "headcount", "wage"]].to_numpy().tolist() == [["Crew", 1500, 20], ["Lead", 500, 30]]
    assert not org.warnings
    assert "'Waiter' is not in" in refusal(wfopt.calibrate, roster, levels=levels.drop(index=1), **options)
    unpaid, levels = roster.drop(columns="pay"), levels.drop(columns="wage")
    assert "no pay for level 'Crew'" in refusal(wfopt.calibrate, unpaid, levels=levels, **options)


@pytest.mark.parametrize("pay", [[100, 50], [100, 100]], ids=["as earned", "full-time rate"])
def test_part_timers(pay):
    roster = pd.DataFrame({"grade": 1, "pay": pay * 20, "share": [1, 0.5] * 20, "years": 2, "left": "no"})
    [row] = wfopt.calibrate(roster, **FLAGS, fte="share").estimates.itertuples()
    assert (row.headcount, row.first_year_wage, row.payroll) == (30, 100, 3000)


def test_nobody_ever_leaves(history):
    survivors = history[0][history[0].id.isin(history[0].query("year == 2024").id)]
    fit = wfopt.calibrate(survivors, **SNAPSHOTS)
    assert "Nobody ever leaves" in fit.warnings[0]
    assert any("above today's payroll" in warning for warning in fit.warnings)
    assert any(warning.startswith("attrition") for warning in wfopt.solve(fit.organization).warnings)


def test_a_guess_stays_one_until_it_is_set(cli, tmp_path):
    roster = pd.DataFrame({"grade": [1, 2] * 20, "pay": [100, 150] * 20, "years": 3, "left": ["yes"] * 4 + ["no"] * 36})
    wfopt.calibrate(roster, **FLAGS).save("model.toml")

    def guessed(*arguments):
        return [warning.split()[0] for warning in cli("solve", *arguments, "--json")["warnings"]]

    assert guessed("model.toml", "--out", "plan.xlsx") == guessed("plan.xlsx") == ["min_years", "temp_premium"]
    assert guessed("model.toml", "--set", "min_years=2") == ["temp_premium"]
    assert guessed("model.toml", "--set", "temp_wage=200") == ["min_years"]
    (tmp_path / "model.toml").write_text(
        (tmp_path / "model.toml").read_text().replace("\nmin_years = 2", "\nmin_years = 3")
    )
    assert guessed("model.toml") == ["temp_premium"]


def test_a_column_that_says_who_stays_is_not_read_backwards():
    roster = pd.DataFrame({"grade": 1, "pay": 100, "years": 3, "Active": ["no"] * 4 + ["yes"] * 36})
    assert "--left-words no" in refusal(wfopt.calibrate, roster, **FLAGS | {"left": "Active"})
    assert wfopt.calibrate(roster, **FLAGS | {"left": "Active"}, left_words=["no"]).estimates.headcount[0] == 36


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
    "quarter": lambda year: f"Q4 {year}",
}


@pytest.mark.parametrize("spelling", PERIODS)
def test_snapshots_dated_by_a_period(history, spelling):
    by_year = history[0].query("year > 2020").drop(columns="hired")
    by_period = by_year.assign(year=by_year.year.map(PERIODS[spelling]))
    found, expected = (wfopt.calibrate(roster, **SNAPSHOTS) for roster in (by_period, by_year))
    pd.testing.assert_frame_equal(found.estimates, expected.estimates)
    assert found.method == expected.method
    unnamed = by_period.rename(columns={"id": "Nom", "year": "Exercice"}).assign(years=1, left="no")
    assert '--id "Nom" --as-of "Exercice"' in refusal(wfopt.calibrate, unnamed, **FLAGS)


def test_monthly_snapshots_without_any_id_are_known_by_their_wages():
    rng = np.random.default_rng(0)
    staff = pd.DataFrame({"grade": 1, "pay": rng.integers(30_000, 31_000, 300), "years": 2, "left": "no"})
    months = [f"2024-{month:02}" for month in range(1, 13)]
    history = pd.concat([staff.assign(Monat=month) for month in months])
    assert "12 values of 'Monat'" in refusal(wfopt.calibrate, history, **FLAGS)
    others = history.assign(pay=rng.integers(30_000, 31_000, len(history)))
    assert wfopt.calibrate(others, **FLAGS).estimates.headcount[0] == 3600


@pytest.mark.parametrize("stray", ["?", 0])
@pytest.mark.parametrize("spelling", [int, PERIODS["fiscal"]])
def test_one_stray_date_costs_one_row(history, spelling, stray):
    roster = history[0].query("year > 2021").drop(columns="hired").sort_values("year")
    roster["year"] = [stray, *map(spelling, roster.year[1:])]
    fit = wfopt.calibrate(roster, **SNAPSHOTS)
    assert [rows.count for rows in fit.left_out] == [1]
    assert list(fit.estimates.headcount) == list(careers.POSTS)
