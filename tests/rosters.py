"""Rosters with known parameters, the keywords that read them, and ways to look at a calibration."""

import re
import shlex
from functools import cache

import careers
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, issues_of

import wfopt

DOWNLOADS = DATA / "downloads"

GIVEN = {"wage": 40000, "attrition": "10%"}
SNAPSHOTS = {"level": "grade", "wage": "pay", "id": "id", "as_of": "year"}
LOG = {"level": "grade", "wage": "pay", "id": "id", "entered": "when", "left": "action"}
FLAGS = {"level": "grade", "wage": "pay", "left": "left", "years_in_level": "years"}
CURRENT = {"level": "grade", "wage": "pay", "overrides": {"attrition": 0.1}}
FIGURES = ["rows", "people", "fte", "payroll"]
START, END = pd.Timestamp("2021-01-01"), pd.Timestamp("2023-12-31")
DATES = {
    "level": "grade",
    "wage": "pay",
    "left": "left",
    "entered": "entered",
    "window_start": START,
    "window_end": END,
}

TRUTH = pd.DataFrame(
    {"attrition": [0.25, 0.12, 0.08], "wage": [30_000, 45_000, 70_000], "wage_growth": [0.04, 0.03, 0.02]}
)
STAFF = pd.read_csv(DOWNLOADS / "years_and_months_in_words.csv")
GRADES = pd.DataFrame({"Grade": [1, 2], "Headcount": [310, 47], "Mean pay": [30_000, 50_000], "Leavers": [31, 3]})
PARTS = pd.concat([GRADES.assign(Region="North"), GRADES.assign(Region="South", Headcount=[123, 19], Leavers=[9, 2])])
WHOLE = GRADES.assign(Headcount=[433, 66], Leavers=[40, 5])
YEARLY_TABLES = {year: pd.read_csv(DOWNLOADS / f"one_file_a_year_{year}.csv") for year in (2022, 2023, 2024)}


def _careers(seed, size):
    rng = np.random.default_rng(seed)
    grade = rng.integers(0, 3, size)
    truth = TRUTH.iloc[grade].reset_index(drop=True)

    def pay(years):
        return (truth.wage * np.exp(truth.wage_growth * years) * rng.lognormal(-(0.05**2) / 2, 0.05, size)).round(2)

    return rng, grade + 1, rng.exponential(1 / truth.attrition), pay


def flag_roster(seed=0, size=3000, window=1):
    rng, grade, stay, pay = _careers(seed, size)
    years = rng.uniform(0, 12, size).round(2)
    return pd.DataFrame(
        {"grade": grade, "pay": pay(years), "years": years, "left": np.where(stay < window, "Yes", "No")}
    )


def dated_roster(seed=0, size=3000):
    rng, grade, stay, pay = _careers(seed, size)
    entered = START + pd.to_timedelta(rng.integers(-3000, 1000, size), "D")
    left = entered + pd.to_timedelta((stay * 365.25).astype(int), "D")
    years = (np.minimum(left, END.to_datetime64()) - entered).days.to_numpy() / 365.25
    return pd.DataFrame({"grade": grade, "pay": pay(years), "entered": entered, "left": left.where(left <= END)})


@cache
def small_history(seed=0, posts=(90, 30)):
    return careers.simulate(seed, 4, lambda level, service, time: 0.1, posts=posts)


def snapshots(seed=0, posts=(90, 30)):
    return small_history(seed, posts)[0].drop(columns="hired")


def today(roster):
    return roster[roster.year == roster.year.max()]


def case(name):
    return pd.read_csv(DOWNLOADS / f"{name}.csv", sep=None, engine="python", dtype=str, keep_default_na=False)


def totals(fit):
    return fit.estimates.headcount.sum(), fit.estimates.payroll.sum()


def figures(fit):
    return fit.estimates[["headcount", "leavers", "promotions", "payroll"]].fillna(0).to_numpy().tolist()


def column(fit, name):
    return [row[name] for row in fit["estimates"]]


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


def issue(holder, code):
    """The one issue with this code that a calibration holds."""
    [found] = [each for each in holder.issues if each.code == code]
    return found


def refused(roster, code, **keywords):
    """The fault with which a roster is refused, which must have this code."""
    first = issues_of(wfopt.calibrate, roster, **keywords)[0]
    assert first.code == code, str(first)
    return first


def about(fit, heading):
    """The warnings that point at a column."""
    return [each for each in fit.issues if each.severity == "warning" and each.place.column == heading]


def advised(fit, heading):
    """Turn the options that end the one warning about a column into keywords."""
    (warning,) = about(fit, heading)
    words, keywords = shlex.split(re.search(r"--.*?(?=, with|\. |\.$)", warning.remedy)[0]), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        if flag == "--where":
            name, _, wanted = value.partition("=")
            keywords.setdefault("where", {}).setdefault(name, []).append(wanted)
        else:
            keywords[flag[2:].replace("-", "_")] = value
    return keywords
