"""A retirement age: who reaches it, and what it does to the forecast of attrition."""

import json
import shlex

import ageing
import numpy as np
import pandas as pd
import pytest
from rosters import GRADES, SNAPSHOTS, issue, refused, small_history

import wfopt

LIST = {"level": "grade", "wage": "pay", "born": "age", "retirement_age": 60, "overrides": {"attrition": "5%"}}


def staff(ages, grade=1):
    return pd.DataFrame({"grade": grade, "pay": 30_000 * grade, "age": ages})


def forecast(fit):
    rows = pd.DataFrame(fit.organization.to_dict()["forecast"])
    return rows.pivot(index="year", columns="level", values="attrition").astype(float)


def reaching(fit, level="1"):
    return fit.retirements[fit.retirements.level == level].people.tolist()


def test_retirements_come_on_top_of_the_given_rate():
    fit = wfopt.calibrate(staff([57] * 20 + [30] * 80), **LIST)
    expected = np.full(10, 0.05)
    expected[2] += 0.2 * np.exp(-0.05 * 2.5)
    assert forecast(fit)["1"].to_numpy() == pytest.approx(expected, abs=5e-4)
    assert reaching(fit) == [0, 0, 0, 20, 0, 0, 0, 0, 0, 0, 0]
    assert fit.organization.to_frame().attrition.tolist() == [0.05]
    assert wfopt.roadmap(fit.organization, years=4).years.leavers[3] == pytest.approx(100 * expected[2], rel=0.01)


def test_those_past_the_age_retire_in_the_first_year():
    fit = wfopt.calibrate(staff([60] * 4 + [66] * 6 + [30] * 90), **LIST)
    assert forecast(fit)["1"].to_numpy() == pytest.approx([0.15] + [0.05] * 9, abs=1e-3)
    assert reaching(fit)[0] == 10
    assert issue(fit, "past_retirement_age").place.column == "retirement_age"


def test_a_birthday_at_the_end_of_a_year_counts_in_that_year():
    born = [day for year in range(1965, 1976) for day in (f"{year}-12-31", f"{year + 1}-01-01", f"{year + 1}-01-01")]
    fit = wfopt.calibrate(staff(born), **LIST, window_end="2025-12-31")
    assert reaching(fit) == [1] + [3] * 10


def test_replacements_who_arrive_late_in_life_retire_too():
    # They come at 56 and stay for four years, so a quarter of the posts turns over each year.
    years = (np.arange(96) + 0.5) / 24
    roster = staff(56 + years).assign(years=years)
    fit = wfopt.calibrate(roster, **LIST | {"overrides": {"attrition": "0.01%"}}, years_in_level="years")
    assert forecast(fit)["1"].mean() == pytest.approx(0.25, rel=0.05)


def test_retirements_that_the_roster_shows_do_not_count_twice():
    roster = ageing.roster(0, 3000, 300, ageing.wave(5, low=0.05))
    fit = wfopt.calibrate(roster, **ageing.KEYWORDS, retirement_age=60)
    leavers = forecast(fit).to_numpy() @ fit.estimates.headcount
    reach = fit.retirements.groupby("year").people.sum()
    assert leavers[1] == pytest.approx(0.05 * fit.estimates.headcount.sum() + 0.93 * reach[2], rel=0.1)
    assert leavers[1] < 0.8 * fit.estimates.attrition @ fit.estimates.headcount


def test_early_leaving_is_kept_beside_a_retirement_age():
    roster = ageing.roster(0, 3000, 28, ageing.wave_beside_early_leaving)
    keywords = ageing.KEYWORDS | {"hired": "hired", "retirement_age": 99}
    first_year = forecast(wfopt.calibrate(roster, **keywords)).loc[1]
    doubled = forecast(wfopt.calibrate(roster, **keywords, overrides={"attrition": "x2"})).loc[1]
    given = forecast(wfopt.calibrate(roster, **keywords, overrides={"attrition@2": "3%"})).loc[1]
    assert doubled.tolist() == pytest.approx((2 * first_year).tolist(), rel=0.05)
    assert given.tolist() == pytest.approx([first_year["1"], 0.03], rel=1e-3)


def test_a_history_counts_its_last_snapshot():
    history = small_history()[0]
    history = history.assign(age=history.year - 2003 + np.where(history.id % 4, 30, 58))
    fit = wfopt.calibrate(history, **SNAPSHOTS, born="age", retirement_age=60)
    assert fit.retirements.query("year == 2").people.sum() == (history.query("year == 2003").age == 58).sum()
    assert forecast(fit).idxmax().tolist() == [2, 2]


def test_shares_of_a_post_weigh_the_forecast_and_not_the_people():
    roster = staff([59] * 20 + [30] * 90).assign(fte=[0.5] * 20 + [1] * 90)
    fit = wfopt.calibrate(roster, **LIST, fte="fte")
    assert fit.retirements.loc[1, ["people", "fte"]].tolist() == [20, 10]
    assert forecast(fit)["1"][1] == pytest.approx(0.15, abs=0.005)


def test_people_of_unknown_age_retire_like_the_others():
    fit = wfopt.calibrate(staff([59] * 10 + [30] * 40 + [None] * 25), **LIST)
    assert forecast(fit)["1"][1] == pytest.approx(0.245, abs=0.005)
    assert issue(fit, "ages_unknown").severity == "warning"


def test_the_ages_of_a_few_people_cannot_be_told():
    fit = wfopt.calibrate(pd.concat([staff([55] * 10 + [30] * 40), staff([57, 40, 41], grade=2)]), **LIST)
    assert {row["people"] for row in fit.to_dict()["retirements"] if row["level"] == "2"} == {None}
    assert forecast(fit)["2"].nunique() == 1
    assert forecast(fit)["2"][1] > 0.07
    assert "10 reach 60 within 10 years" in repr(fit)


def test_a_wave_that_was_found_is_counted_too():
    fit = wfopt.calibrate(ageing.roster(0, 1700, 60, ageing.wave(0.6)), **ageing.KEYWORDS)
    assert fit.retirement_age is None
    assert set(fit.retirements.age) == {fit.attrition_bands.first_year.iloc[-1]}


def test_the_command_repeats_the_age_and_the_file_keeps_the_forecast(cli, saved):
    [path] = saved({"staff": staff([57] * 20 + [30] * 80)})
    fit = cli("calibrate", path, *shlex.split("--retirement-age 60 --set attrition=5% --out m.toml --json"))
    assert "--retirement-age 60 " in fit["command"]
    assert json.loads(json.dumps(wfopt.load("m.toml").to_dict()))["forecast"] == fit["organization"]["forecast"]


@pytest.mark.parametrize("age", [0, 6, 600, float("nan"), "sixty", True])
def test_an_age_that_cannot_be(age):
    assert refused(staff([40] * 9), "bad_option", **LIST | {"retirement_age": age}).place.column == "retirement_age"


@pytest.mark.parametrize("roster", [GRADES, staff([40] * 9).drop(columns="age")], ids=["statistics", "no ages"])
def test_a_retirement_age_needs_ages(roster):
    assert refused(roster, "bad_option", retirement_age=60).place.column == "retirement_age"
