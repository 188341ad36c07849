"""What every result can do: become text, JSON and files, with its answer first and none of its notes lost."""

import base64
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from helpers import DATA, MODELS, PAPER, issues_of, opened, refusal

import wfopt

NAMES = ["<script>alert(1)</script>", "[bold]", "=1+1", "$x^$", "_hidden\x1b[31m"]
SHORT = ("--years=2", "--lookahead=1", "--starts=1")
PAY_CUT = "--set=wage@2=20"
PLANS = {
    "solve": (("solve", PAPER, PAY_CUT), "The cheapest steady mix of staff costs"),
    "roadmap": (("roadmap", PAPER, PAY_CUT, "--set=temp_premium=1%", *SHORT), "This plan takes cash"),
    "hedge": (("hedge", PAPER, PAY_CUT, "--forecast", MODELS / "futures.csv", *SHORT), "Depending on the future"),
}
LEVELS = "level,headcount,attrition,wage,Owner\nCaf\xe9,300,10%,40000,Ann\nChef,90,8%,55000,Bo\nTotal,390,,,\n"
NOTES = ("ignored column 'Owner'", "skipped as a total", "read as Windows-1252")
COMMANDS = [
    ("solve",),
    ("roadmap", "--years", 2, "--lookahead", 0, "--runs", 10),
    ("evaluate", "plan.csv"),
    ("simulate", "--years", 2),
    ("transition", "--years", 2),
    ("compare", "--runs", 1),
    ("sweep", "--vary", "min_years=1,2"),
]


@pytest.fixture(scope="module")
def awkward(paper):
    return wfopt.solve(
        wfopt.Organization.from_frame(paper.to_frame().assign(level=NAMES), name="<b>R&D</b>", currency="=$")
    )


@pytest.mark.slow
def test_json_loads_back_whole(company, tmp_path):
    result = wfopt.solve(company)
    result.save(tmp_path / "result.json")
    loaded = wfopt.load_result(tmp_path / "result.json")
    assert loaded.to_dict() == result.to_dict()
    assert loaded.organization == company
    assert loaded.solver.startswith("IPOPT 3.")
    pd.testing.assert_frame_equal(loaded.plan, result.plan, check_exact=True)


def test_files_of_format_1_still_open():
    stored = json.loads((DATA / "format_1" / "result.json").read_text())
    loaded, org = wfopt.load_result(DATA / "format_1" / "result.json"), wfopt.load(DATA / "format_1" / "model.toml")
    assert loaded.to_dict() == stored
    assert loaded.organization == org
    assert wfopt.solve(org).cost == pytest.approx(stored["cost"], rel=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade"),
        ({"cost": "x"}, "cost"),
        ({"plan": []}, "damaged"),
        ({"kind": "sweep"}, "not the result"),
    ],
)
def test_damaged_results(tmp_path, change, message):
    stored = json.loads((DATA / "format_1" / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(stored | change))
    assert message in refusal(wfopt.load_result, tmp_path / "result.json")


def test_names_stay_text_in_spreadsheets(awkward, tmp_path):
    for name in ("plan.csv", "plan.xlsx"):
        awkward.save(tmp_path / name)
        assert wfopt.evaluate(awkward.organization, tmp_path / name).feasible
    assert ",'=1+1," in (tmp_path / "plan.csv").read_text()
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}


@pytest.mark.slow
def test_names_stay_text_in_the_terminal_notebook_and_plots(awkward, tmp_path):
    assert all(name in repr(awkward) for name in NAMES[1:4])
    assert "\x1b" not in repr(awkward)
    assert "&lt;script&gt;" in awkward._repr_html_()
    assert "<b>" not in awkward._repr_html_()
    assert awkward.plot()._repr_png_().startswith(b"\x89PNG")
    awkward.save(tmp_path / "page.html")
    pictures = re.findall(r"base64,([^\"]+)", (tmp_path / "page.html").read_text(encoding="utf-8"))
    profile_labels = {text.strip() for text in ElementTree.fromstring(base64.b64decode(pictures[1])).itertext()}
    assert {"[bold]", "=1+1", "$x^$", "_hidden [31m"} <= profile_labels


def test_a_failed_write_loses_nothing(awkward, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    [issue] = issues_of(awkward.save, tmp_path / "plan.csv")
    assert (issue.code, issue.place.file) == ("unwritable", str(tmp_path / "plan.csv"))
    assert "No space left" in issue.message
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.csv", "earlier")]


@pytest.mark.slow
def test_the_page_in_a_browser(awkward, tmp_path):
    rows = pd.concat([awkward.organization.to_frame()[:3].assign(unit=f"Unit {number}") for number in range(100)])
    result = wfopt.solve(wfopt.Organization.from_frame(rows, name="<b>R&D</b>", limits={"max_temporary_share": 0.1}))
    result.save(path := Path(tmp_path / "page.html"))
    for page, width in opened(path):
        assert page.inner_text("h1") == "<b>R&D</b>"
        assert f"{result.cost / 1e6:.1f} million" in page.inner_text(".lead")
        assert f"{result.cost:,.0f}" in page.inner_text(".figures")
        assert NAMES[0] in page.inner_text(".mix")
        assert page.locator("h2").count() == 8
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.evaluate("document.documentElement.scrollHeight") < 8000


@pytest.mark.parametrize(("name", "code"), [("plan.doc", "unknown_output_kind"), ("nowhere/plan.csv", "unwritable")])
def test_a_file_that_cannot_be_written_is_named(awkward, tmp_path, name, code):
    [issue] = issues_of(awkward.save, tmp_path / name)
    assert (issue.code, issue.place.file) == (code, str(tmp_path / name))


@pytest.mark.parametrize("name", PLANS)
@pytest.mark.slow
def test_a_plan_has_its_answer_then_its_warnings_then_its_tables_then_its_proof(name, cli, tmp_path):
    arguments, answer = PLANS[name]
    shown = cli(*arguments, "--out", "page.html").stdout
    assert shown.startswith(answer)
    assert shown.index("A promotion is a pay cut") < shown.index("───") < shown.index("Proof and check")
    above, proof = shown.split("Proof and check")
    assert "converged" in proof and "───" not in proof
    assert not re.search("Status:|converged|IPOPT", above)

    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert re.findall("<h2>(.*?)</h2>", page)[-1] == "Proof and check"
    if name != "solve":
        assert "not proved to be the cheapest" in " ".join(shown.partition("───")[0].split())
        assert "not proved to be the cheapest" in page.partition("<table")[0]


@pytest.mark.slow
def test_an_evaluation_starts_with_its_verdict(cli):
    cli("solve", PAPER, "--out", "plan.csv")
    assert cli("evaluate", PAPER, "plan.csv").stdout.startswith("This plan meets every limit.")
    assert cli("evaluate", PAPER, "plan.csv", "--set=max_temporary=0").stdout.startswith("This plan is infeasible")


@pytest.mark.slow
def test_a_calibration_starts_with_its_size_and_guesses_and_joins_like_warnings(cli):
    arguments = ("calibrate", MODELS / "insurer" / "staff.csv", "--unit", "Department", "--out")
    assert cli(*arguments, "a.toml").stdout.startswith("The model has a staff of 1,325 in 6 levels.\nGuessed")
    [warning] = cli(*arguments, "b.toml", "--json")["warnings"]
    assert warning.startswith("Each of 6 levels: its pay does not rise at one steady rate")
    assert all(f"'{unit}/{level}'" in warning for unit in ("Claims", "Online") for level in ("Agent", "Team leader"))


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
@pytest.mark.slow
def test_notes_on_the_input_are_in_every_output(cli, command):
    Path("levels.csv").write_bytes(LEVELS.encode("cp1252"))
    Path("plan.csv").write_text("level,permanent_share\nCaf\xe9,1\nChef,1\n", encoding="utf-8")
    name, *options = command
    files = ["out.json", "out.xlsx", "out.svg", *["out.html"] * (name in ("solve", "roadmap"))]
    done = cli(name, "levels.csv", *options, *(word for file in files for word in ("--out", file)))
    outputs = [
        done.output,
        " ".join(json.loads(Path("out.json").read_text())["notes"]),
        " ".join(map(str, pd.read_excel("out.xlsx", "About", header=None, engine="calamine")[0])),
        *(Path(file).read_text(encoding="utf-8").replace("&#39;", "'") for file in files[2:]),
    ]
    for text in outputs:
        assert [note for note in NOTES if note not in " ".join(text.split())] == []


def test_notes_are_said_even_if_there_is_no_result(cli):
    Path("levels.csv").write_bytes(LEVELS.encode("cp1252"))
    said = cli("solve", "levels.csv", "--set", "limits.max_external_hires=0", status=3).stderr
    assert [note for note in NOTES if note not in said] == []


@pytest.mark.slow
def test_text_needs_neither_charts_nor_templates():
    program = f"""
import sys, wfopt
org = wfopt.load({str(PAPER)!r})
print(wfopt.solve(org), wfopt.roadmap(org, years=1, lookahead=0, starts=1, runs=5))
print([name for name in ("matplotlib", "jinja2", "xlsxwriter") if name in sys.modules])
"""
    shown = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout
    assert shown.splitlines()[-1] == b"[]"
