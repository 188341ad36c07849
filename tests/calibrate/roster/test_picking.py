"""Columns that are not named are picked by their headings and their cells, and a doubt stops that."""

import shlex

import pandas as pd
import pytest
from rosters import DOWNLOADS, GRADES, STAFF, refused

import wfopt


@pytest.mark.parametrize(
    ("other", "choices"),
    [
        ({"salary": STAFF.pay * 1.2}, "--wage pay or --wage salary"),
        ({"band": STAFF.grade // 2}, "--level grade or --level band"),
    ],
)
def test_two_columns_that_could_be_meant_are_listed(other, choices):
    assert choices in refused(STAFF.assign(**other), "several_columns").remedy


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
    assert "--level: 'thing', 'pay'" in refused(STAFF.rename(columns={"grade": "thing"}), "missing_column").remedy


@pytest.mark.parametrize(
    ("heading", "cells"), [("Leavers", [31, 3]), ("Leavers (%)", [10, 300 / 47]), ("Leavers", [0.1, 3 / 47])]
)
def test_leavers_are_told_from_their_rate(heading, cells):
    table = GRADES.drop(columns="Leavers").assign(**{heading: cells})
    assert wfopt.calibrate(table).estimates.attrition.tolist() == pytest.approx([0.1, 3 / 47])


def test_an_organogram_counts_its_posts():
    posts = {"Grade": [1, 1, 2], "Payscale Minimum (£)": [20, 20, 30], "Number of Posts in FTE": [1.0, 8.5, 0.5]}
    options = {"overrides": {"attrition": 0.1}}
    assert "perhaps 'Payscale Minimum (£)'" in refused(pd.DataFrame(posts), "no_pay", **options).remedy
    fit = wfopt.calibrate(pd.DataFrame(posts), wage="Payscale Minimum (£)", **options)
    assert fit.estimates.headcount.tolist() == [9.5, 0.5]


@pytest.mark.parametrize(("mark", "decimal"), [(",", "."), (".", ",")])
def test_a_column_with_ambiguous_thousands_is_still_picked(mark, decimal):
    table = GRADES.assign(**{"Headcount": [f"3{mark}100", f"1{mark}200"], "Mean pay": [f"30{mark}000", f"50{mark}000"]})
    assert "--decimal" in refused(table, "ambiguous_number").remedy
    assert wfopt.calibrate(table, decimal=decimal).estimates.payroll.tolist() == [93e6, 60e6]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["several_rows_per_grade", "statistics_many_years_and_bodies"])
def test_solve_prints_a_command_that_reads_statistics(cli, name):
    command = cli("solve", DOWNLOADS / f"{name}.csv", status=2).output.splitlines()[-1]
    cli(*shlex.split(command)[1:])
    assert cli("solve", "model.toml", "--json")["status"] == "optimal"
