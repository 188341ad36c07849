"""Totals are skipped, levels are kept, and a row that could be either is warned of."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA

import wfopt

CASES = DATA / "cases"
LADDER = [("Analyst", 300, 40_000), ("Senior", 90, 55_000), ("Manager", 40, 80_000)]
UNROUND = [("AA", 312, 20), ("AO", 187, 25), ("EO", 93, 31), ("HEO", 41, 39), ("SEO", 14, 50)]
COLUMNS = {"level": "grade", "wage": "pay", "years_in_level": "years", "left": "left"}


def load(rows):
    frame = pd.DataFrame(rows, columns=["unit", "level", "headcount", "wage"][-len(rows[0]) :])
    return wfopt.Organization.from_frame(frame.assign(attrition=0.1))


def posts(org):
    return list(org.to_frame().headcount)


def in_unit(unit, rows):
    return [(unit, *row) for row in rows]


@pytest.mark.parametrize(
    ("name", "cost", "phrases"),
    [
        ("trainee_taken_for_total", 7_140_000, ["pay cut", "'Trainee' is counted as a level"]),
        ("stale_total", 20_150_000, ["says 445 posts where the rows have 430"]),
    ],
)
def test_cases(cli, name, cost, phrases):
    result = cli("solve", CASES / f"{name}.csv", "--json")
    assert result["cost"] == pytest.approx(cost)
    assert all(phrase in " ".join(result["warnings"]) for phrase in phrases)


@pytest.mark.parametrize(
    "total",
    [
        ("Total", 445, None),
        ("Total", 120, None),
        ("Total", 445, 46_860),
        ("Total", 445, 175_000),
        ("Total", 200, 46_860),
        ("All pay bands", 445, None),
        ("All pay bands", 445, 46_860),
    ],
)
def test_a_stale_total_is_skipped_first_or_last(total):
    for rows in ([*LADDER, total], [total, *LADDER]):
        org = load(rows)
        assert org == load(LADDER)
        assert f"says {total[1]} posts where the rows have 430" in org.warnings[0]


def test_a_stale_subtotal_is_set_against_its_own_unit():
    levels = in_unit("A", LADDER) + in_unit("B", UNROUND)
    org = load([*levels[:3], ("A", "Total", 445, None), *levels[3:], ("All", "Total", 1077, None)])
    assert org == load(levels)
    [warning] = org.warnings
    assert "445 posts where the rows have 430" in warning


def test_a_stale_unit_of_totals():
    levels = in_unit("A", LADDER) + in_unit("B", LADDER)
    org = load(levels + in_unit("Total", [("Analyst", 610, 40_000), ("Senior", 180, 55_000), ("Manager", 80, 80_000)]))
    assert org == load(levels)
    assert "610 posts where the rows have 600" in org.warnings[0]


@pytest.mark.parametrize(
    "row",
    [
        ("Company", 445, 46_860),
        ("Company", 445, 175_000),
        ("Company", 430, 50_000),
        ("Company", 430, 175_000),
        ("Total employees", 445, 60_000),
        ("Total", 6, 90_000),
    ],
)
def test_a_row_with_one_sign_is_kept_with_a_warning(row):
    org = load([*LADDER, row])
    assert posts(org) == [300, 90, 40, row[1]]
    assert f"'{row[0]}' is counted as a level" in org.warnings[0]


@pytest.mark.parametrize("wage", [28, 165])
def test_a_sum_of_unround_figures_needs_no_second_sign(wage):
    assert load([*UNROUND, ("Yhteensä", 647, wage)]) == load(UNROUND)


def test_an_entry_level_is_kept_whatever_its_size():
    org = load([("Trainee", 647, 15), *UNROUND])
    assert posts(org)[0] == 647
    assert "counted as a level" in org.warnings[0]
    assert not load([("Trainee", 430, 30_000), *LADDER]).warnings


def test_a_job_that_sounds_like_a_total_and_is_as_large_as_the_next():
    org = load([("Analyst", 30, 20), ("Total Rewards Lead", 10, 30), ("Head", 10, 50)])
    assert (posts(org), org.warnings) == ([30, 10, 10], ())


def test_a_large_level_whose_name_means_total_in_another_language():
    assert posts(load([("Ensemble", 40, 30), ("Soloist", 12, 45), ("Principal", 8, 60)])) == [40, 12, 8]


def test_ladders_with_round_headcounts_never_lose_a_level():
    rng = np.random.default_rng(1)
    for _ in range(200):
        size, step = rng.integers(2, 7), rng.choice([5, 10, 50, 100])
        counts = sorted((step * rng.integers(1, 25, size)).tolist(), reverse=True)
        wages = (30_000 + 1000 * np.cumsum(rng.integers(8, 25, size))).tolist()
        # The entry level is as large as all the others, and half the time it is paid a little more than the next.
        counts, wages = [sum(counts), *counts], [wages[0] + rng.choice([-5000, 100]).item(), *wages]
        mean = np.average(wages[1:], weights=counts[1:])
        if abs(wages[0] / mean - 1) > 0.02:  # with the others' mean wage too, it is their total
            assert posts(load(list(zip("ZYXWVUT", counts, wages, strict=False)))) == counts


def test_true_totals_are_found():
    rng = np.random.default_rng(2)
    for _ in range(200):
        size = rng.integers(2, 7)
        counts = (rng.choice([1, 10, 100]) * rng.integers(5, 90, size)).tolist()
        wages = (20_000 + np.cumsum(rng.integers(3000, 20_000, size))).tolist()
        mean = round(np.average(wages, weights=counts))
        signs = [("Total", wages[0]), ("Total", None), ("Kaikki", None), ("Kaikki", mean), ("Kaikki", round(mean, -2))]
        name, wage = signs[rng.integers(len(signs))]
        rows = list(zip("ZYXWVU", counts, wages, strict=False))
        rows.insert(rng.choice([0, size]), (name, sum(counts), wage))
        assert posts(load(rows)) == counts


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
    assert f"row {at + 2}: skipped as a total" in " ".join(fit.notes)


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
