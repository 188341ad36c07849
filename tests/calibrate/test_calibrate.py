import numpy as np
import pandas as pd
import pytest
from helpers import refusal

import wfopt

TRUTH = pd.DataFrame(
    {"attrition": [0.25, 0.12, 0.08], "wage": [30_000, 45_000, 70_000], "wage_growth": [0.04, 0.03, 0.02]}
)
FLAGS = {"level": "grade", "wage": "pay", "left": "left", "years_in_level": "years"}
START, END = pd.Timestamp("2021-01-01"), pd.Timestamp("2023-12-31")
DATES = {
    "level": "grade",
    "wage": "pay",
    "left": "left",
    "entered": "entered",
    "window_start": START,
    "window_end": END,
}


def careers(seed, size):
    rng = np.random.default_rng(seed)
    grade = rng.integers(0, 3, size)
    truth = TRUTH.iloc[grade].reset_index(drop=True)

    def pay(years):
        return (truth.wage * np.exp(truth.wage_growth * years) * rng.lognormal(-(0.05**2) / 2, 0.05, size)).round(2)

    return rng, grade + 1, rng.exponential(1 / truth.attrition), pay


def flag_roster(seed=0, size=3000, window=1):
    rng, grade, stay, pay = careers(seed, size)
    years = rng.uniform(0, 12, size).round(2)
    return pd.DataFrame(
        {"grade": grade, "pay": pay(years), "years": years, "left": np.where(stay < window, "Yes", "No")}
    )


def dated_roster(seed=0, size=3000):
    rng, grade, stay, pay = careers(seed, size)
    entered = START + pd.to_timedelta(rng.integers(-3000, 1000, size), "D")
    left = entered + pd.to_timedelta((stay * 365.25).astype(int), "D")
    years = (np.minimum(left, END.to_datetime64()) - entered).days.to_numpy() / 365.25
    return pd.DataFrame({"grade": grade, "pay": pay(years), "entered": entered, "left": left.where(left <= END)})


@pytest.mark.parametrize(
    "fit",
    [
        lambda seed: wfopt.calibrate(flag_roster(seed), **FLAGS),
        lambda seed: wfopt.calibrate(flag_roster(seed, window=2.5), window_years=2.5, **FLAGS),
        lambda seed: wfopt.calibrate(dated_roster(seed), **DATES),
    ],
)
def test_intervals_hold_the_known_parameters(fit):
    estimates = [fit(seed).estimates for seed in range(30)]
    for name, truth in TRUTH.items():
        covered = np.mean([(e[f"{name}_low"] <= truth) & (truth <= e[f"{name}_high"]) for e in estimates])
        assert 0.88 <= covered < 1
        np.testing.assert_allclose(np.mean([e[name] for e in estimates], axis=0), truth, rtol=0.04)


def test_headcount_and_attrition_from_a_flag():
    roster = pd.DataFrame({"grade": 1, "pay": 100, "years": 1, "left": [True] * 143 + [False] * 400})
    row = wfopt.calibrate(roster, **FLAGS).estimates.iloc[0]
    assert (row.headcount, row.attrition) == (400, pytest.approx(0.3056, abs=1e-4))


@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y %H:%M", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]
)
def test_spellings_of_dates(tmp_path, spelling):
    roster = dated_roster(size=300)
    roster.to_csv(tmp_path / "roster.csv", index=False, date_format=spelling)
    assert (
        wfopt.calibrate(tmp_path / "roster.csv", **DATES).organization == wfopt.calibrate(roster, **DATES).organization
    )


def test_day_against_month_is_asked_for():
    roster = pd.DataFrame({"grade": 1, "pay": 100, "entered": "01/02/2020", "left": ["03/04/2022", "", ""]})
    assert "--date-order" in refusal(wfopt.calibrate, roster, **DATES)
    day_first, month_first = (
        wfopt.calibrate(roster, date_order=o, **DATES).estimates.attrition[0] for o in ("dmy", "mdy")
    )
    assert (day_first, month_first) == pytest.approx((365.25 / (2190 + 458), 365.25 / (2190 + 428)))
    assert "one way" in refusal(wfopt.calibrate, roster.assign(left=["13/04/2022", "04/13/2022", ""]), **DATES)


@pytest.mark.parametrize(
    ("pay", "curve", "warning"),
    [
        (lambda years: 100 * np.exp(0.3 * years), "pay scale", "attrition"),
        (lambda years: np.where(years < 2, 100, 140), "pay scale", "does not rise at one steady rate"),
        (lambda years: 100 - years, "flat", "fall with seniority"),
    ],
)
def test_shapes_of_the_wage_curve(pay, curve, warning):
    roster = flag_roster()
    fit = wfopt.calibrate(roster.assign(pay=pay(roster.years)), **FLAGS)
    assert set(fit.estimates.curve) == {curve}
    assert any(warning in each for each in fit.warnings)
    assert wfopt.solve(fit.organization).status == "optimal"


def test_thin_levels_reveal_nobody(tmp_path):
    chief = pd.DataFrame({"grade": [4], "pay": [187_654.0], "years": [3], "left": ["No"], "team": ["a"]})
    roster = pd.concat([flag_roster(size=300).assign(team="a"), chief, chief.assign(grade=1, pay=31_337, team="b")])
    fit = wfopt.calibrate(roster, unit="team", **FLAGS)
    fit.save(tmp_path / "model.toml")
    written = (tmp_path / "model.toml").read_text()
    assert "187654" not in written
    assert "31337" not in written
    assert "thin" in fit.warnings[-1]
    assert "no leaver" in fit.warnings[-1]
    assert wfopt.load(tmp_path / "model.toml") == fit.organization


def test_rows_left_out_are_reported():
    roster = flag_roster(size=300).astype(object)
    roster.loc[0, "grade"], roster.loc[1, "left"], roster.loc[[2, 3], "pay"] = None, "maybe", ["n/a", -5]
    fit = wfopt.calibrate(roster, **FLAGS)
    assert [(group.count, group.rows) for group in fit.left_out] == [(1, (1,)), (1, (2,)), (2, (3, 4))]
    assert fit.estimates.headcount.sum() + fit.estimates.leavers.sum() == 298


def test_named_levels_need_an_order():
    roster = flag_roster(size=300).replace({"grade": {1: "Junior", 2: "Mid", 3: "Lead"}})
    assert '--order "Junior,Mid,Lead"' in refusal(wfopt.calibrate, roster, **FLAGS)
    assert "'Lead' is not in the order" in refusal(wfopt.calibrate, roster, order=["Junior", "Mid"], **FLAGS)
    assert list(wfopt.calibrate(roster, order=["junior", "mid", "lead"], **FLAGS).estimates.level) == [
        "Junior",
        "Mid",
        "Lead",
    ]


def test_pay_for_different_periods_is_not_averaged():
    roster = flag_roster(size=300)
    is_odd = roster.index % 4 == 0
    hourly, monthly = (roster.assign(pay=roster.pay.mask(is_odd, roster.pay / periods)) for periods in (2080, 12))
    assert "in 75 rows. It seems to mix periods" in refusal(wfopt.calibrate, hourly, **FLAGS)
    assert "another period" in " ".join(wfopt.calibrate(monthly, **FLAGS).warnings)
    assert "another period" not in " ".join(wfopt.calibrate(roster, **FLAGS).warnings)


def test_words_that_stand_for_no_leaving_date():
    roster = dated_roster(size=300)
    worded = roster.assign(left=roster.left.dt.strftime("%Y-%m-%d").fillna("Present"))
    assert wfopt.calibrate(worded, **DATES).organization == wfopt.calibrate(roster, **DATES).organization


def test_a_stray_cell_among_numbered_levels_is_named():
    roster = flag_roster(size=300).astype({"grade": str})
    roster.loc[7, "grade"] = "#DIV/0!"
    assert "whole numbers, except '#DIV/0!'" in refusal(wfopt.calibrate, roster, **FLAGS)


def test_full_width_numbers_order_themselves():
    roster, wide = flag_roster(size=300), {grade: chr(0xFF10 + grade) for grade in (1, 2, 3)}
    found = wfopt.calibrate(roster.assign(grade=roster.grade.map(wide)), **FLAGS).estimates
    assert list(found.level) == list(wide.values())
    assert list(found.headcount) == list(wfopt.calibrate(roster, **FLAGS).estimates.headcount)


def test_numbers_that_count_down_keep_their_order():
    roster = flag_roster(size=300)
    org = wfopt.calibrate(roster.assign(grade=4 - roster.grade), order=[3, 2, 1], **FLAGS).organization
    assert list(org.to_frame().level) == ["Level 3", "Level 2", "Level 1"]


def test_bad_rosters():
    roster = flag_roster(size=300)
    assert "Did you mean 'grade'" in refusal(wfopt.calibrate, roster, **FLAGS | {"level": "grde"})
    assert "--from" in refusal(wfopt.calibrate, roster.replace({"Yes": "2022-01-01", "No": ""}), **FLAGS)
    assert "--decimal" in refusal(wfopt.calibrate, roster.assign(pay="35,000", years=1), **FLAGS)
    assert wfopt.calibrate(roster.assign(pay="35,000", years=1), decimal=".", **FLAGS).estimates.wage[0] == 35_000
    assert "nobody is still employed" in refusal(wfopt.calibrate, roster.assign(left="yes"), **FLAGS)


def test_the_written_model_solves_and_marks_its_assumptions(cli, tmp_path):
    flag_roster().to_csv("roster.csv", index=False, sep=";", decimal=",")
    command = (
        "calibrate",
        "roster.csv",
        "--level",
        "Grade",
        "--wage",
        "pay",
        "--years-in-level",
        "years",
        "--left",
        "left",
    )
    assert "cover 1 year" in " ".join(cli(*command, "--out", "model.toml", "--set", "min_years=3").stdout.split())
    written = (tmp_path / "model.toml").read_text()
    assert 'temp_premium = "25%"  # ASSUMPTION' in written
    assert "min_years = 3  # as given" in written
    assert cli("solve", "model.toml", "--json")["status"] == "optimal"
    assert "is an input" in cli(*command, "--out", "roster.csv", status=2).stderr


@pytest.mark.parametrize("odd_cell", [31_000.5, "n/a", "", "£31,000.50"])
def test_a_long_roster_is_read_like_a_short_one(tmp_path, monkeypatch, odd_cell):
    roster = flag_roster().astype(object)
    roster.loc[2000, "pay"] = odd_cell
    (tmp_path / "roster.csv").write_text("Staff list\n\n" + roster.to_csv(index=False) + "\nSource: HR\n", "utf-8")
    row_by_row = wfopt.calibrate(tmp_path / "roster.csv", **FLAGS)
    monkeypatch.setattr("wfopt._tables.reading._BULK_FROM", 0)
    monkeypatch.setattr("wfopt._tables.reading._take_rows", None)
    in_bulk = wfopt.calibrate(tmp_path / "roster.csv", **FLAGS)
    assert (in_bulk.organization, in_bulk.left_out) == (row_by_row.organization, row_by_row.left_out)
    assert in_bulk.notes == row_by_row.notes != ()


def test_a_late_thousands_mark_in_a_long_roster_is_not_taken_for_a_point(tmp_path, monkeypatch):
    monkeypatch.setattr("wfopt._tables.reading._BULK_FROM", 0)
    (tmp_path / "roster.csv").write_text("grade;pay;years;left\n" + "1;900;2;no\n" * 200 + "1;1.100;3;no\n")
    assert "row 202: pay is '1.100', which is ambiguous" in refusal(wfopt.calibrate, tmp_path / "roster.csv", **FLAGS)


@pytest.mark.parametrize("last", ["2500,5", "2.500,5", "2.500", "2,500", "", "n/a"])
def test_decimal_commas_read_the_same_in_bulk(last, tmp_path, monkeypatch):
    rows = [f"1;{2000 + n},25;{n % 9},5;{'€1,000' if n % 2 else '€0,50'};{int(n % 10 == 0)}" for n in range(300)]
    path = tmp_path / "roster.csv"
    path.write_text("\n".join(["grade;pay;years;share;left", *rows, f"1;{last};1,5;1;0"]), encoding="utf-8")
    columns = {"level": "grade", "wage": "pay", "years_in_level": "years", "left": "left", "fte": "share"}
    row_by_row = wfopt.calibrate(path, **columns).estimates
    monkeypatch.setattr("wfopt._tables.reading._BULK_FROM", 0)
    pd.testing.assert_frame_equal(wfopt.calibrate(path, **columns).estimates, row_by_row)
    assert row_by_row.headcount[0] == 150 + 60 + 1
