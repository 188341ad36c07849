"""Likenesses of real files that used to give a wrong number, or none."""

import gzip
import json
import re
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from helpers import DATA, refusal

import wfopt

CASES = DATA / "cases"
FLAG = ["--level", "grade", "--wage", "pay", "--years-in-level", "years", "--left", "left", "--out", "model.toml"]
DATES = [*FLAG[:4], "--entered", "since", "--left", "exit", "--from", "2023-01-01", "--to", "2024-12-31", *FLAG[-2:]]
HEADER = "unit,level,headcount,attrition,wage\n"


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "levels.csv").write_text(text, encoding=encoding)
        return wfopt.load(tmp_path / "levels.csv", **options)

    return read


def rows(*levels):
    return HEADER + "".join(f"{unit},{level},{count},10%,{wage}\n" for unit, level, count, wage in levels)


@pytest.mark.parametrize(
    ("name", "posts", "skipped"),
    [("total_all_bands", 640, "All pay bands"), ("total_gesamt", 120, "Gesamt"), ("unit_named_total", 165, None)],
)
def test_totals(cli, name, posts, skipped):
    assert sum(row["headcount"] for row in cli("solve", CASES / f"{name}.csv", "--json")["plan"]) == posts
    said = cli("solve", CASES / f"{name}.csv").output
    assert said.count(skipped) == 1 if skipped else "skipped" not in said


OPS, SALES = (
    [("Ops", "Junior", 100, 30), ("Ops", "Senior", 55, 50)],
    [("Sales", "Junior", 40, 35), ("Sales", "Senior", 12, 60)],
)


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
def test_totals_in_any_language_and_place(load, levels):
    org = load(rows(*levels))
    assert org == load(rows(*OPS, *SALES))
    assert sum("skipped" in note for note in org.notes) <= 2


@pytest.mark.parametrize(
    "levels",
    [
        [("A", "Clerk", 240, 20), ("A", "Officer", 200, 30), ("A", "Head", 40, 50)],
        [("A", "Intern", 10, 20), ("A", "Junior", 30, 30), ("A", "Full", 40, 50)],
        [("A", "Analyst", 30, 20), ("A", "Total Rewards Lead", 7, 30), ("A", "Total", 3, 50)],
        [("A", "Clerk", 100, 20), ("B", "Clerk", 50, 30), ("C", "Clerk", 150, 25)],
    ],
)
def test_levels_that_only_look_like_totals(load, levels):
    assert list(load(rows(*levels)).to_frame().headcount) == [count for _, _, count, _ in levels]


GRADES = [("A", "AA", 100, 20), ("A", "AO", 40, 27), ("A", "EO", 25, 30), ("A", "HEO", 10, 51)]


@pytest.mark.parametrize("is_heading", [False, True])
def test_subtotals_between_levels_under_any_name(load, is_heading):
    groups = [[*GRADES[:2], ("A", "Clerical", 140, 22)], [*GRADES[2:], ("A", "Executive", 35, 36)]]
    levels = [row for *own, total in groups for row in ([total, *own] if is_heading else [*own, total])]
    assert load(rows(*levels, ("A", "Everyone", 175, 24.8))) == load(rows(*GRADES))


def test_a_second_career_track_is_no_subtotal(load):
    org = load(rows(*GRADES[:2], ("A", "Technician", 140, 25), *GRADES[2:]))
    assert org.to_frame().headcount.sum() == 315
    assert "pay cut" in org.warnings[0]


@pytest.mark.parametrize(("code", "posts"), [(0, 160), (99, 160), (4, 320)])
def test_a_total_with_a_code_among_numbered_levels(load, code, posts):
    org = load(rows(("A", 1, 100, 30), ("A", 2, 40, 40), ("A", 3, 20, 50), ("A", code, 160, 35)))
    assert org.to_frame().headcount.sum() == posts


def test_a_total_that_does_not_add_up_is_skipped_with_one_warning(load):
    org = load(rows(*GRADES, ("A", "Total", 190, 25)))
    assert org == load(rows(*GRADES))
    [warning] = org.warnings
    assert "says 190 posts where the rows have 175" in warning


def test_a_total_in_a_plan_is_skipped(paper):
    plan = pd.DataFrame({"Grade": [1, 2, 3, 4, 5, "Total"], "permanent_share": 1})
    assert wfopt.evaluate(paper, plan).cost == pytest.approx(1_150_323.84)


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("alphabetical", "Trainee, Clerk, Officer, Head"),
        ("band_10_first", "Band 5, Band 6, Band 7, Band 10"),
        ("top_first_with_unknown", "Trainee, Clerk, Officer, Head"),
    ],
)
def test_levels_out_of_order(cli, name, order):
    assert order in cli("solve", CASES / f"{name}.csv", status=2).stderr


@pytest.mark.parametrize(
    ("name", "warning"), [("grade_1_is_top", "Every promotion is a pay cut"), ("day_rate", "another period")]
)
def test_warnings_stand_in_every_output(cli, name, warning):
    shown = cli("solve", CASES / f"{name}.csv", "--out=a.json", "--out=a.xlsx", "--out=a.html").stdout
    shown_by_year = cli("roadmap", CASES / f"{name}.csv", "--years=1", "--lookahead=0", "--out=b.html").stdout
    about = " ".join(str(cell.value) for row in openpyxl.load_workbook("a.xlsx")["About"] for cell in row)
    texts = [shown, shown_by_year, about, *(Path(page).read_text(encoding="utf-8") for page in ("a.html", "b.html"))]
    texts += [json.loads(Path("a.json").read_text())["warnings"][0], wfopt.load_result("a.json").warnings[0]]
    assert all(warning in " ".join(text.split()) for text in texts)


def test_two_career_tracks_are_warned_of(load):
    track = [
        ("A", name, 50, wage)
        for name, wage in (("Junior", 40), ("Senior", 60), ("Principal", 110), ("Manager", 90), ("Director", 130))
    ]
    assert "give each a unit" in load(rows(*track)).warnings[0]


@pytest.mark.parametrize("twin", ["sales", "Sales.", "\uff33ales"])
def test_units_that_are_nearly_the_same(load, twin):
    assert f"'Sales' and '{twin}'" in load(rows(SALES[0], (twin, "Senior", 12, 60))).warnings[0]


def test_hr_headings(load):
    org = load(rows(*OPS, *SALES).replace(HEADER, "Department,Grade,FTE,Turnover,Salary (GBP)\n"))
    assert org == load(rows(*OPS, *SALES))
    assert "'Turnover' as attrition" in org.notes[0]
    assert "Name the one that is meant 'headcount'" in refusal(load, "Grade,FTE,Staff,Turnover,Salary\n1,5,6,10%,3\n")
    one_ladder = load("level,Department,headcount,attrition,wage,Salary\nClerk,Ops,9,10%,3,4\nHead,Board,2,10%,5,6\n")
    assert one_ladder == load("level,headcount,attrition,wage\nClerk,9,10%,3\nHead,2,10%,5\n")


@pytest.mark.parametrize("name", ["never_calculated", "prefixed_xml", "wrong_dimension"])
def test_formulas_without_a_value(cli, name):
    assert re.search(r"row 2 .*formula", cli("solve", CASES / f"formula_{name}.xlsx", status=2).stderr)
    book = openpyxl.load_workbook(CASES / f"formula_{name}.xlsx")
    book.active["H2"] = 0.8
    book.save("mended.xlsx")
    assert cli("solve", "mended.xlsx", "--json")["cost"] == pytest.approx(691_378, abs=1)


def test_code_pages(cli, load):
    for options in ((), ("--encoding", "cp1250")):
        assert cli("solve", CASES / "polish_cp1250.csv", *options, "--json")["plan"][0]["level"] == "Młodszy księgowy"
    assert "--encoding" in cli("solve", CASES / "polish_cp1250.csv").stderr
    assert "no encoding" in cli("solve", CASES / "polish_cp1250.csv", "--encoding", "rot13", status=2).stderr
    for encoding, name in (("cp1251", "Младший бухгалтер"), ("cp932", "課長補佐"), ("cp1252", "Geschäftsführer £")):
        assert load(rows(("A", name, 5, 3)), encoding).to_frame().level[0] == name
    columns = ("--level", "等級", "--wage", "給与", "--years-in-level", "年数", "--left", "退職", "--out", "model.toml")
    assert cli("calibrate", CASES / "shift_jis.csv", *columns, "--json")["estimates"][0]["headcount"] == 17


def test_gzip(tmp_path):
    packed = gzip.compress((CASES / "total_gesamt.csv").read_bytes())
    (tmp_path / "levels.csv.gz").write_bytes(packed)
    assert wfopt.load(tmp_path / "levels.csv.gz") == wfopt.load(CASES / "total_gesamt.csv")
    (tmp_path / "levels.csv.gz").write_bytes(packed[:-20])
    assert "damaged gzip" in refusal(wfopt.load, tmp_path / "levels.csv.gz")


def test_one_cause_gives_one_message(load):
    with pytest.raises(wfopt.InputError) as caught:
        load(HEADER + "".join(f"A,{level},10,{level + 5},30\n" for level in range(12)))
    [problem] = caught.value.problems
    assert all(phrase in problem for phrase in ("row 2", "did you mean 5%", "rows 3, 4", "13."))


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


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "levels.csv").write_bytes(rows(("Général", "Élève", 5, 3)).encode() + b"\n* caf\xe9\n")
    assert wfopt.load(tmp_path / "levels.csv").to_frame().level[0] == "Élève"
