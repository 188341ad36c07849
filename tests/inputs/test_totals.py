"""Totals are skipped, levels are kept, and a row that could be either is warned of."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, cells, codes

import wfopt

CASES = DATA / "cases"
LADDER = [("Analyst", 300, 40_000), ("Senior", 90, 55_000), ("Manager", 40, 80_000)]
UNROUND = [("AA", 312, 20), ("AO", 187, 25), ("EO", 93, 31), ("HEO", 41, 39), ("SEO", 14, 50)]


OPS, SALES = (
    [("Ops", "Junior", 100, 30), ("Ops", "Senior", 55, 50)],
    [("Sales", "Junior", 40, 35), ("Sales", "Senior", 12, 60)],
)


GRADES = [("A", "AA", 100, 20), ("A", "AO", 40, 27), ("A", "EO", 25, 30), ("A", "HEO", 10, 51)]


def load(rows):
    frame = pd.DataFrame(rows, columns=["unit", "level", "headcount", "wage"][-len(rows[0]) :])
    return wfopt.Organization.from_frame(frame.assign(attrition=0.1))


@pytest.fixture
def from_csv(tmp_path):
    def read(*levels):
        lines = "".join(f"{unit},{level},{count},10%,{wage}\n" for unit, level, count, wage in levels)
        (tmp_path / "levels.csv").write_text("unit,level,headcount,attrition,wage\n" + lines, encoding="utf-8")
        return wfopt.load(tmp_path / "levels.csv")

    return read


def posts(org):
    return list(org.to_frame().headcount)


def in_unit(unit, rows):
    return [(unit, *row) for row in rows]


@pytest.mark.parametrize(
    ("name", "cost", "doubts"),
    [
        ("trainee_taken_for_total", 7_140_000, {"pay_cut", "possible_total"}),
        ("stale_total", 20_150_000, {"stale_total"}),
    ],
)
def test_cases(name, cost, doubts):
    result = wfopt.solve(wfopt.load(CASES / f"{name}.csv"), starts=1)
    assert result.cost == pytest.approx(cost)
    assert doubts <= set(codes(result))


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
        assert cells(org)[0] == ("stale_total", rows.index(total) + 1, "headcount")
        assert f"{total[1]} posts where the rows have 430" in org.warnings[0]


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
    assert (cells(org)[0], org.issues[0].place.level) == (("possible_total", 4, "level"), row[0])


@pytest.mark.parametrize("wage", [28, 165])
def test_a_sum_of_unround_figures_needs_no_second_sign(wage):
    assert load([*UNROUND, ("Yhteensä", 647, wage)]) == load(UNROUND)


def test_an_entry_level_is_kept_whatever_its_size():
    org = load([("Trainee", 647, 15), *UNROUND])
    assert posts(org)[0] == 647
    assert cells(org) == [("possible_total", 1, "level")]
    assert not load([("Trainee", 430, 30_000), *LADDER]).warnings


def test_a_job_that_sounds_like_a_total_and_is_as_large_as_the_next():
    org = load([("Analyst", 30, 20), ("Total Rewards Lead", 10, 30), ("Head", 10, 50)])
    assert (posts(org), org.warnings) == ([30, 10, 10], ())


def test_a_large_level_whose_name_means_total_in_another_language():
    assert posts(load([("Ensemble", 40, 30), ("Soloist", 12, 45), ("Principal", 8, 60)])) == [40, 12, 8]


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.parametrize(
    ("name", "posts", "skipped"),
    [("total_all_bands", 640, "All pay bands"), ("total_gesamt", 120, "Gesamt"), ("unit_named_total", 165, None)],
)
@pytest.mark.slow
def test_a_skipped_total_is_said_once(cli, name, posts, skipped):
    assert wfopt.load(CASES / f"{name}.csv").to_frame().headcount.sum() == posts
    said = cli("solve", CASES / f"{name}.csv", "--starts=1").output
    assert said.count(skipped) == 1 if skipped else "skipped" not in said


@pytest.mark.parametrize(
    "levels",
    [
        [("Ops", "Yhteensä", 155, 37), *OPS, *SALES],
        [*OPS, ("Ops", "Toplam", 155, 37), *SALES, ("Sales", "Toplam", 52, 41), ("Hepsi", "Toplam", 207, 38)],
        [("", "Kaikki", 207, 38), *OPS, *SALES],
        [*OPS, ("Ops total", "", 155, 37), *SALES, ("Summa Sales", "", 52, ""), ("Grand total", "All", 207, 175)],
        [*OPS, *SALES, ("All units", "Junior", 140, 31), ("All units", "Senior", 67, 52)],
        [*OPS, *SALES, ("Összesen", "Mind", 208, 38)],
    ],
)
def test_totals_in_any_language_and_place(from_csv, levels):
    org = from_csv(*levels)
    assert org == from_csv(*OPS, *SALES)
    assert set(codes(org)) <= {"skipped_total", "skipped_row"} and len(org.notes) <= 2


@pytest.mark.parametrize(
    "levels",
    [
        [("A", "Clerk", 240, 20), ("A", "Officer", 200, 30), ("A", "Head", 40, 50)],
        [("A", "Intern", 10, 20), ("A", "Junior", 30, 30), ("A", "Full", 40, 50)],
        [("A", "Analyst", 30, 20), ("A", "Total Rewards Lead", 7, 30), ("A", "Total", 3, 50)],
        [("A", "Clerk", 100, 20), ("B", "Clerk", 50, 30), ("C", "Clerk", 150, 25)],
    ],
)
def test_levels_that_only_look_like_totals(from_csv, levels):
    assert list(from_csv(*levels).to_frame().headcount) == [count for _, _, count, _ in levels]


@pytest.mark.parametrize("is_heading", [False, True])
def test_subtotals_between_levels_under_any_name(from_csv, is_heading):
    groups = [[*GRADES[:2], ("A", "Clerical", 140, 22)], [*GRADES[2:], ("A", "Executive", 35, 36)]]
    levels = [row for *own, total in groups for row in ([total, *own] if is_heading else [*own, total])]
    assert from_csv(*levels, ("A", "Everyone", 175, 24.8)) == from_csv(*GRADES)


def test_a_second_career_track_is_no_subtotal(from_csv):
    org = from_csv(*GRADES[:2], ("A", "Technician", 140, 25), *GRADES[2:])
    assert org.to_frame().headcount.sum() == 315
    assert codes(org) == ["pay_cut"]


@pytest.mark.parametrize(("code", "posts"), [(0, 160), (99, 160), (4, 320)])
def test_a_total_with_a_code_among_numbered_levels(from_csv, code, posts):
    org = from_csv(("A", 1, 100, 30), ("A", 2, 40, 40), ("A", 3, 20, 50), ("A", code, 160, 35))
    assert org.to_frame().headcount.sum() == posts


def test_a_total_that_does_not_add_up_is_skipped_with_one_warning(from_csv):
    org = from_csv(*GRADES, ("A", "Total", 190, 25))
    assert org == from_csv(*GRADES)
    [warning] = org.warnings
    assert "says 190 posts where the rows have 175" in warning


def test_a_total_in_a_plan_is_skipped(paper):
    plan = pd.DataFrame({"Grade": [1, 2, 3, 4, 5, "Total"], "permanent_share": 1})
    assert wfopt.evaluate(paper, plan).cost == pytest.approx(1_150_323.84)
