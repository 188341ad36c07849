"""Picking columns, joining files, choosing rows and adding up statistics."""

import pandas as pd
import pytest
from helpers import DATA, refusal

import wfopt

DOWNLOADS = DATA / "downloads"
STAFF = pd.read_csv(DOWNLOADS / "years_and_months_in_words.csv")
YEARS = {year: pd.read_csv(DOWNLOADS / f"one_file_a_year_{year}.csv") for year in (2022, 2023, 2024)}
GRADES = pd.DataFrame({"Grade": [1, 2], "Headcount": [310, 47], "Mean pay": [30_000, 50_000], "Leavers": [31, 3]})
PARTS = pd.concat([GRADES.assign(Region="North"), GRADES.assign(Region="South", Headcount=[123, 19], Leavers=[9, 2])])
WHOLE = GRADES.assign(Headcount=[433, 66], Leavers=[40, 5])


def figures(fit):
    return fit.estimates[["headcount", "leavers", "promotions", "payroll"]].fillna(0).to_numpy().tolist()


@pytest.fixture
def saved(tmp_path):
    def save(tables):
        for name, table in tables.items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        return [tmp_path / f"{name}.csv" for name in tables]

    return save


@pytest.fixture(scope="module")
def history():
    return figures(wfopt.calibrate(pd.concat(table.assign(year=year) for year, table in YEARS.items())))


@pytest.mark.parametrize(
    ("other", "choices"),
    [
        ({"salary": STAFF.pay * 1.2}, "--wage pay or --wage salary"),
        ({"band": STAFF.grade // 2}, "--level grade or --level band"),
    ],
)
def test_two_columns_that_could_be_meant_are_listed(other, choices):
    assert choices in refusal(wfopt.calibrate, STAFF.assign(**other))


def test_a_named_column_wins():
    fit = wfopt.calibrate(STAFF.assign(salary=1000, cost=2 * STAFF.pay), wage="cost")
    assert fit.estimates.payroll.sum() == 2 * 7_628_800


def test_a_heading_is_not_enough():
    fit = wfopt.calibrate(STAFF.assign(salary="monthly", **{"overtime pay": 17}))
    assert "--wage pay " in fit.command


def test_nothing_is_picked_for_a_complete_command():
    named = {"level": "grade", "wage": "pay", "years_in_level": "years", "left": "left"}
    fit = wfopt.calibrate(STAFF.assign(fte=0.5), **named)
    assert (fit.command, fit.estimates.headcount.sum()) == (None, 142)


def test_no_level_lists_the_headings():
    assert "--level: 'thing', 'pay'" in refusal(wfopt.calibrate, STAFF.rename(columns={"grade": "thing"}))


@pytest.mark.parametrize(
    "pattern", ["staff_{}", "{}-12-31 staff", "extract 7 Dec {}", "{}Q4"], ids=["year", "day", "month", "quarter"]
)
def test_files_are_dated_by_their_names_in_any_order(saved, history, pattern):
    files = saved({pattern.format(year): YEARS[year] for year in (2024, 2022, 2023)})
    assert figures(wfopt.calibrate(files)) == history


def test_files_are_dated_in_turn(saved, history):
    files = saved(dict(zip("abc", YEARS.values(), strict=True)))
    assert "--as-of DATE once for each file" in refusal(wfopt.calibrate, files)
    assert figures(wfopt.calibrate(files, as_of=list(YEARS))) == history


def test_headings_match_across_files(saved, history):
    first = YEARS[2022].rename(columns={"id": " ID", "grade": "GRADE_", "pay": "Annual Salary"})
    fit = wfopt.calibrate(saved(YEARS | {2022: first}))
    assert figures(fit) == history
    assert any("'Annual Salary' is taken for the other files' 'pay'" in note for note in fit.notes)


def test_a_renamed_column_that_is_not_plain_is_named_with_both_headings(saved, history):
    files = saved(YEARS | {2022: YEARS[2022].rename(columns={"pay": "A"}).assign(B=5)})
    assert '--wage "pay|OTHER HEADING"' in refusal(wfopt.calibrate, files)
    assert figures(wfopt.calibrate(files, wage="pay|A")) == history


def test_a_key_of_several_columns(history):
    roster = pd.concat(table.assign(year=year) for year, table in YEARS.items())
    number = pd.factorize(roster.id)[0]
    split = roster.drop(columns="id").assign(family=number // 10, given=number % 10)
    assert figures(wfopt.calibrate(split, id=["family", "given"])) == history


@pytest.mark.parametrize("step", [1, -1])
def test_of_two_rows_for_a_person_and_date_the_higher_level_counts(history, step):
    roster = pd.concat(table.assign(year=year) for year, table in YEARS.items())
    second_jobs = roster[roster.grade == 3].assign(grade=1, pay=500_000)
    assert figures(wfopt.calibrate(pd.concat([roster, second_jobs][::step]))) == history


def test_where_chooses_rows():
    three = pd.concat([PARTS, GRADES.assign(Region="East", Headcount=[75, 8])])
    assert figures(wfopt.calibrate(three, where={"region": ["north", "South"]})) == figures(wfopt.calibrate(WHOLE))
    assert "North" in refusal(wfopt.calibrate, three, where={"Region": "Nort"})


@pytest.mark.parametrize("name", ["Total", "All regions", "Ruritania"])
def test_a_total_is_never_added_to_its_parts(name):
    assert figures(wfopt.calibrate(pd.concat([WHOLE.assign(Region=name), PARTS]))) == figures(wfopt.calibrate(WHOLE))


def test_dates_are_never_added_together():
    years = pd.concat([GRADES.assign(Year=2023), WHOLE.assign(Year=2024)])
    assert "--where Census_year=2024" in refusal(wfopt.calibrate, years.rename(columns={"Year": "Census_year"}))
    three_grades = pd.concat([years, years[years.Grade == 2].assign(Grade=3)])
    assert wfopt.calibrate(three_grades).estimates.headcount.tolist() == [433, 66, 66]


def test_different_measures_are_never_added_together():
    both = pd.concat([GRADES.assign(Type="Headcount"), GRADES.assign(Type="FTE")])
    assert "--where Type=Headcount" in refusal(wfopt.calibrate, both)


def test_leavers_go_with_a_count():
    assert "go with --count" in refusal(wfopt.calibrate, STAFF, leavers="pay")


@pytest.mark.parametrize(
    ("heading", "cells"), [("Leavers", [31, 3]), ("Leavers (%)", [10, 300 / 47]), ("Leavers", [0.1, 3 / 47])]
)
def test_leavers_are_told_from_their_rate(heading, cells):
    table = GRADES.drop(columns="Leavers").assign(**{heading: cells})
    assert wfopt.calibrate(table).estimates.attrition.tolist() == pytest.approx([0.1, 3 / 47])


def test_an_organogram_counts_its_posts():
    posts = {"Grade": [1, 1, 2], "Payscale Minimum (£)": [20, 20, 30], "Number of Posts in FTE": [1.0, 8.5, 0.5]}
    options = {"overrides": {"attrition": 0.1}}
    assert "perhaps 'Payscale Minimum (£)'" in refusal(wfopt.calibrate, pd.DataFrame(posts), **options)
    fit = wfopt.calibrate(pd.DataFrame(posts), wage="Payscale Minimum (£)", **options)
    assert fit.estimates.headcount.tolist() == [9.5, 0.5]


def test_an_absence_is_no_leaving(saved, history):
    stayers = list(set(YEARS[2022].id) & set(YEARS[2024].id))[:4]
    fit = wfopt.calibrate(saved(YEARS | {2023: YEARS[2023][~YEARS[2023].id.isin(stayers)]}))
    assert fit.estimates.leavers.tolist() == [row[1] for row in history]
    assert any("come back count as staying, which happens 4 times" in note for note in fit.notes)


def test_rows_that_are_left_out_are_named_with_their_file(saved):
    files = saved(YEARS | {2023: pd.concat([YEARS[2023], YEARS[2023].tail(1)])})
    [repeated] = wfopt.calibrate(files).left_out
    assert repeated.reason.endswith("2023.csv)")


@pytest.mark.parametrize(("mark", "decimal"), [(",", "."), (".", ",")])
def test_a_column_with_ambiguous_thousands_is_still_picked(mark, decimal):
    table = GRADES.assign(**{"Headcount": [f"3{mark}100", f"1{mark}200"], "Mean pay": [f"30{mark}000", f"50{mark}000"]})
    assert "--decimal" in refusal(wfopt.calibrate, table)
    assert wfopt.calibrate(table, decimal=decimal).estimates.payroll.tolist() == [93e6, 60e6]
