"""Likenesses of real rosters, each with the right figures or the option that its refusal names."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from helpers import DATA

import wfopt

pytestmark = pytest.mark.slow

CASES = DATA / "cases"
FLAG = ["--level", "grade", "--wage", "pay", "--years-in-level", "years", "--left", "left", "--out", "model.toml"]
DATES = [*FLAG[:4], "--entered", "since", "--left", "exit", "--from", "2023-01-01", "--to", "2024-12-31", *FLAG[-2:]]
COLUMNS = {"level": "grade", "wage": "pay", "years_in_level": "years", "left": "left"}


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("dollars", FLAG, {"headcount": [17], "payroll": [17 * 53_507]}),
        ("yearly_snapshots", [*FLAG, "--id", "id", "--as-of", "year"], {"headcount": [11], "leavers": [1]}),
        ("job_actions", [*DATES, "--id", "id"], {"headcount": [6, 4], "leavers": [2, 0]}),
        ("exit_1900", DATES, {"headcount": [27], "attrition": [0.051]}),
        ("no_entry_date", DATES, {"headcount": [30], "attrition": [0.083]}),
        ("flag_over_eight_years", [*FLAG, "--window-years", 8], {"attrition": [0.051]}),
        ("status_phrases", FLAG, {"headcount": [22], "leavers": [8]}),
        ("status_phrases", [*FLAG, "--left-words", "voluntarily terminated"], {"headcount": [24], "leavers": [6]}),
        ("on_leave", FLAG, {"headcount": [26], "attrition": [0.143]}),
        ("steep_first_year", FLAG, {"wage": [40_000], "first_year_wage": [40_000]}),
        (
            "leavers_on_old_pay",
            [*DATES, "--from", "2015-01-01"],
            {"payroll": [1_204_000], "modelled_payroll": [1_204_000]},
        ),
        ("young_workforce", FLAG, {"payroll": [1_612_724], "modelled_payroll": [1_612_724]}),
    ],
)
def test_rosters(cli, name, options, right):
    estimates = pd.DataFrame(cli("calibrate", CASES / f"{name}.csv", *options, "--json")["estimates"])
    for column, values in right.items():
        assert list(estimates[column]) == pytest.approx(values, rel=1e-5, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "options", "remedy"),
    [
        ("yearly_snapshots", FLAG, '--id "id" --as-of "year"'),
        ("job_actions", DATES, '--id "id"'),
        ("flag_over_eight_years", FLAG, "--window-years 8"),
    ],
)
def test_rosters_that_stop(cli, name, options, remedy):
    assert remedy in cli("calibrate", CASES / f"{name}.csv", *options, status=2).stderr
    assert not list(Path().iterdir())


def test_the_suggested_order_and_the_draft_work_as_they_are(cli):
    command = ("calibrate", CASES / "comma_in_title.csv", *FLAG)
    suggestion = re.search(r"would be: (.*)", cli(*command, status=2).stderr)[1]
    draft = Path("model_levels.csv").read_text()
    for remedy in (shlex.split(suggestion), ["--levels", "model_levels.csv"]):
        assert [row["level"] for row in cli(*command, *remedy, "--json")["estimates"]][:2] == [
            "Clerk",
            "Manager, Sales",
        ]
    Path("model_levels.csv").write_text(draft + "edited")
    assert "there already" in cli(*command, status=2).stderr
    assert Path("model_levels.csv").read_text() == draft + "edited"


def test_pay_stops_rising_where_the_data_ends(cli):
    cli("calibrate", CASES / "young_workforce.csv", *FLAG)
    assert max(wfopt.load("model.toml").to_frame().pay_scale[0]) == pytest.approx(47_889, rel=1e-4)
    assert 1.65e6 < cli("solve", "model.toml", "--json")["baseline_cost"] < 1.78e6


@pytest.fixture
def calibrate(tmp_path):
    """Calibrate from the people of a clean roster, with more lines put in at the given places."""
    header, *people, _ = (CASES / "roster_total_with_count.csv").read_text().splitlines()

    def run(added):
        lines = list(people)
        for at in sorted(added, reverse=True):
            lines.insert(at, added[at])
        (tmp_path / "roster.csv").write_text("\n".join([header, *lines]))
        return wfopt.calibrate(tmp_path / "roster.csv", **COLUMNS)

    run.people = [line.split(",") for line in people]
    return run


def staff_and_payroll(fit):
    return fit.estimates.headcount.sum(), round(fit.estimates.payroll.sum())


@pytest.mark.parametrize(
    "total",
    [
        "Total,36,1300200,,",
        "Total,32,1161000,,",
        "Total,36,1250000,108,4",
        "Total,36,,,",
        "Yhteensä,36,1300200,,",
        ",36,1300200,3,4",
        "36,Total,1300200,108,4",
        "Average,36,36116.67,3,",
    ],
)
@pytest.mark.parametrize("at", [0, 36])
def test_the_total_of_a_roster(calibrate, total, at):
    fit = calibrate({at: total})
    assert staff_and_payroll(fit) == (32, 1_161_000)
    assert at + 2 in [issue.place.row for issue in fit.issues if issue.code in ("skipped_total", "skipped_row")]


@pytest.mark.parametrize("name", ["Subtotal", "Yhteensä"])
def test_the_subtotals_of_a_roster(calibrate, name):
    pay = [int(person[2]) for person in calibrate.people if person[1] == "1"]
    second = f"{name},2,{1_300_200 - sum(pay)},,\nKaikki,36,1300200,,"
    fit = calibrate({len(pay): f"{name},1,{sum(pay)},,", 36: second})
    assert staff_and_payroll(fit) == (32, 1_161_000)


@pytest.mark.parametrize("person", ["Sum,2,46000,2.5,", "All Saints,2,46000,,", "Chief,3,400000,4,"])
def test_a_person_is_no_total(calibrate, person):
    assert staff_and_payroll(calibrate({36: person}))[0] == 33


def test_a_person_paid_like_everyone_together_is_warned_of(calibrate):
    fit = calibrate({36: "Kaikki,3,1250000,4,"})
    assert "row 38: it is counted as a person" in " ".join(fit.warnings)
