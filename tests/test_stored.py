"""Saved results are read back whole."""

import json

import pandas as pd
import pytest
from helpers import DATA, codes, issues_of

import wfopt
from wfopt._stored import KINDS, Table

STORED = DATA / "format_1"
SOLVE, ROADMAP, WITH_RUNS = (STORED / "ac0c05c" / f"{name}.json" for name in ("solve", "roadmap", "roadmap_with_runs"))


@pytest.fixture
def edited(tmp_path):
    def write(path, edit):
        document = json.loads(path.read_text())
        edit(document)
        (tmp_path / "edited.json").write_text(json.dumps(document))
        return tmp_path / "edited.json"

    return write


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(STORED.rglob("*.json")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_result_opens_whole_and_is_saved_in_every_way(path, tmp_path):
    document, loaded = json.loads(path.read_text()), wfopt.load_result(path)
    assert loaded.to_dict() == document
    assert (list(loaded.warnings), list(loaded.notes)) == (document.get("warnings", []), document.get("notes", []))
    assert "Status: " + document["status"] in repr(loaded)
    assert loaded.plot().axes
    for suffix in ("json", "csv", "xlsx", "html"):
        loaded.save(tmp_path / f"again.{suffix}")
    assert json.loads((tmp_path / "again.json").read_text()) == document
    main_table = document.get("plan") or document.get("levels") or document["decisions"]
    column = "external_hires" if document["kind"] == "hedge" else "cost"
    assert list(pd.read_csv(tmp_path / "again.csv")[column]) == pytest.approx([row[column] for row in main_table])
    assert wfopt.load(tmp_path / "again.xlsx").to_frame().equals(loaded.organization.to_frame())
    page = (tmp_path / "again.html").read_text()
    assert f"wfopt {document['wfopt_version']}" in page
    has_runs = any(plan.get("risk") for plan in document.get("scenarios", [document]))
    assert ("middle 80% of 50 runs" in page, "middle 80%" in page) == (has_runs, has_runs)


@pytest.mark.parametrize("levels", [1, 3])
def test_a_new_roadmap_reads_back_as_it_was(levels, tmp_path):
    org = wfopt.Organization.from_frame(pd.read_csv(DATA / "accepted" / "levels.csv")[:levels])
    plan = wfopt.roadmap(org, growth="2%", years=2, lookahead=1, starts=1, runs=5)
    plan.save(tmp_path / "plan.json")
    loaded = wfopt.load_result(tmp_path / "plan.json")
    assert isinstance(loaded, type(plan))
    assert (loaded.to_dict(), repr(loaded)) == (plan.to_dict(), repr(plan))
    pd.testing.assert_frame_equal(loaded.levels, plan.levels, check_exact=True)
    pd.testing.assert_frame_equal(loaded.risk.years, plan.risk.years, check_exact=True)


@pytest.mark.parametrize("path", [SOLVE, ROADMAP])
def test_what_was_said_of_the_input_survives(path, edited):
    doubt, note = "a.csv: row 4 may be a total.", "a.csv: ignored column 'x'."
    loaded = wfopt.load_result(edited(path, lambda document: document.update(warnings=[doubt], notes=[note, doubt])))
    assert (loaded.warnings, loaded.notes) == ((doubt,), (note, doubt))
    assert {str(issue): issue.severity for issue in loaded.issues} == {note: "note", doubt: "warning"}
    assert f"Warning: {doubt}" in repr(loaded)
    assert doubt in wfopt.solve(loaded.organization).warnings


@pytest.mark.parametrize("path", [STORED / "yearly_result.json", ROADMAP])
def test_a_document_gains_no_warning_or_note(path, edited):
    def silence(document):
        document.update(warnings=[], notes=[])
        document["organization"]["levels"][0]["hiring_cost"] = 10
        document["organization"]["currency"] = "INR"  # Its wages may then be monthly.

    loaded = wfopt.load_result(edited(path, silence))
    assert loaded.organization.warnings
    assert loaded.organization.notes
    assert loaded.warnings == loaded.notes == ()


def test_keys_and_columns_of_a_later_release_are_kept(edited):
    def extend(document):
        document["budget"], document["risk"]["method"], document["starts"][0]["seconds"] = {"a": [1]}, "new", 2
        for row in document["years"]:
            row["advice"] = "wait"

    path = edited(WITH_RUNS, extend)
    loaded = wfopt.load_result(path)
    assert loaded.to_dict() == json.loads(path.read_text())
    assert set(loaded.years.advice) == {"wait"}


def test_a_column_added_since_gets_its_default_but_is_not_written(monkeypatch):
    tables = KINDS["roadmap"].tables
    monkeypatch.setitem(tables, "years", Table(tables["years"].columns, {"transfers": 0.0}))
    loaded = wfopt.load_result(ROADMAP)
    assert set(loaded.years.transfers) == {0}
    assert loaded.to_dict() == json.loads(ROADMAP.read_text())


@pytest.mark.parametrize(
    ("edit", "section", "words"),
    [
        (lambda document: document.pop("discounted_cost"), "discounted_cost", "missing"),
        (lambda document: document["years"][1].update(cost="x"), "years.1.cost", "number"),
        (lambda document: document["risk"]["years"][0].pop("cost_p10"), "risk.years.0.cost_p10", "required"),
        (lambda document: document["levels"].pop(), None, "levels are not the model's"),
        (lambda document: document["risk"]["years"].pop(), None, "years of its ranges"),
        (lambda document: document.update(years=[], levels=[]), None, "no year after today"),
        (lambda document: document.update(starts=[]), None, "starts"),
        (lambda document: document.update(settings={}), None, "settings"),
        (lambda document: document.update(warnings=3), "warnings", "list"),
    ],
)
def test_a_damaged_roadmap_is_refused(edit, section, words, edited):
    path = edited(WITH_RUNS, edit)
    issue = issues_of(wfopt.load_result, path)[0]
    assert (issue.code, issue.place) == ("damaged_file", wfopt.Place(str(path), section=section))
    assert words in issue.message


def test_another_document_is_refused(edited):
    assert codes(issues_of(wfopt.load_result, edited(SOLVE, lambda document: document.update(kind=[])))) == [
        "not_a_result"
    ]


def test_a_result_keeps_its_issues_through_a_file(paper, tmp_path):
    result = wfopt.solve(paper, starts=1, ipopt_options={"tol": 0.1, "compl_inf_tol": 0.1})
    result.save(tmp_path / "result.json")
    assert codes(result) == ["not_proved"]
    assert wfopt.load_result(tmp_path / "result.json").issues == result.issues
