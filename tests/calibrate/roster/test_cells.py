"""Dates, numbers and lengths of time give the same model however they are spelled."""

from datetime import date

import pandas as pd
import pytest
from rosters import DATES, FLAGS, advised, case, dated_roster, flag_roster, refused, totals

import wfopt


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
    assert "--date-order" in refused(roster, "ambiguous_dates", **DATES).remedy
    day_first, month_first = (
        wfopt.calibrate(roster, date_order=o, **DATES).estimates.attrition[0] for o in ("dmy", "mdy")
    )
    assert (day_first, month_first) == pytest.approx((365.25 / (2190 + 458), 365.25 / (2190 + 428)))
    assert refused(roster.assign(left=["13/04/2022", "04/13/2022", ""]), "mixed_date_orders", **DATES)


def test_a_number_that_could_be_read_in_two_ways_is_asked_about():
    roster = flag_roster(size=300).assign(pay="35,000", years=1)
    fault = refused(roster, "ambiguous_number", **FLAGS)
    assert (fault.place.row, fault.place.column, "--decimal" in fault.remedy) == (1, "pay", True)
    assert wfopt.calibrate(roster, decimal=".", **FLAGS).estimates.wage[0] == 35_000


@pytest.mark.slow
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
    assert refused(tmp_path / "roster.csv", "ambiguous_number", **FLAGS).place.row == 202


@pytest.mark.slow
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


def test_years_and_months_in_words(calibrated):
    fit = calibrated("years_and_months_in_words")
    assert [level["today"][0] for level in fit["organization"]["levels"]] == [11, 3, 1]


def as_serials(days):
    return [str((date.fromisoformat(day) - date(1899, 12, 30)).days) if day else "" for day in days]


def test_serial_dates_give_the_same_model():
    staff = case("left_status_without_date")
    serials = staff.assign(**{name: as_serials(staff[name]) for name in ("Hire Date", "Termination Date")})
    pd.testing.assert_frame_equal(wfopt.calibrate(serials).estimates, wfopt.calibrate(staff).estimates)


def test_serial_dates_under_foreign_headings():
    named = {"level": "Nível", "wage": "Remuneração"}
    staff = case("leaving_dates_under_foreign_heading")
    staff = staff.assign(**{name: as_serials(staff[name]) for name in ("Admissão", "Desligamento")})
    fit = wfopt.calibrate(staff, **named, overrides={"attrition": "10%"})
    mended = wfopt.calibrate(staff, **named, **advised(fit, "Desligamento"))
    assert totals(mended) == (95, 4_020_000)
    assert "--hired Admissão" in mended.command
