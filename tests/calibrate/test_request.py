"""The options of a calibration are checked, and written out as a command that gives the same model."""

import shlex

import pytest
from rosters import DOWNLOADS, STAFF, refused


def test_the_printed_command_gives_the_same_model(cli, calibrated):
    picked = calibrated("hire_date_is_entry_date")
    again = cli(*shlex.split(picked["command"])[1:], "--json")
    assert again["organization"] == picked["organization"]


def test_the_printed_command_has_every_option_that_was_given(cli):
    given = "--where grade=1 --where grade=2 --left-words yes --window-years 2.0 --order 1,2 --set min_years=1"
    given += " --decimal . --date-order dmy --encoding cp1252 --no-observed-limits --out model.toml"
    fit = cli("calibrate", DOWNLOADS / "years_and_months_in_words.csv", *given.split(), "--json")
    assert fit["command"].endswith(given.replace("1,2", '"1,2"'))


@pytest.mark.parametrize(
    ("keywords", "option"),
    [
        ({"leavers": "pay"}, "count"),
        ({"count": "pay", "left": "left"}, "count"),
        ({"leavers": "pay", "attrition": "pay"}, "leavers"),
        ({"years_in_level": "years", "entered": "years"}, "entered"),
        ({"order": "1,2", "levels": STAFF}, "order"),
        ({"order": "1,1"}, "order"),
        ({"where": "grade=1"}, "where"),
        ({"date_order": "ymd"}, "date_order"),
        ({"window_start": "2024-01-01"}, "window_end"),
        ({"window_start": "2024-01-01", "window_end": "2023-01-01"}, "window_start"),
        ({"window_years": 0}, "window_years"),
    ],
)
def test_options_that_cannot_go_together(keywords, option):
    assert refused(STAFF, "bad_option", **keywords).place.column == option
