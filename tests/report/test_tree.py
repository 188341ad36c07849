"""One tree is shown in brief and in full, and showing it solves nothing."""

import io
import re
import sys
from contextlib import contextmanager
from pathlib import Path

import openpyxl
import pytest
from helpers import firm

import wfopt
from wfopt._core.issues import note, warning
from wfopt._report.page import as_page, notebook_view
from wfopt._report.terminal import as_text
from wfopt._report.tree import Bullets, Chart, Detail, Fold, Grid, Headline, KeyFigures, Proof, Remark, Report, Section
from wfopt._report.workbook import Sheets, as_xlsx

ORG = firm(headcount=[100, 20], attrition=0.1, wage=[30, 40], wage_growth=0.04, temp_premium=0.05)
QUICK = {"years": 2, "lookahead": 0, "starts": 1}
FUTURES = [{"scenario": "Calm", "year": 1, "growth": 0}, {"scenario": "Boom", "year": 1, "growth": 0.1}]


def body(report):
    return as_page(report).partition("<body>")[2]


def words(html):
    return re.sub("<[^>]*>", " ", html).split()


def about(report):
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx(Sheets({}, {}, (), opens_at_summary=True), report, ORG)))
    return [row[0] for row in book["About"].values]


def test_every_output_shows_the_same_tree():
    report = Report(
        [
            Remark("answer", "lead"),
            KeyFigures([("label", "7", "remark")]),
            Headline("title"),
            Section("section", Fold("fold", Grid(["header"], [["cell"]])), Bullets(["bullet"]), None),
            Detail("long", lambda: ["late"], brief=["short"]),
        ]
    )
    in_brief = ["answer", "title", "section", "header", "cell", "bullet", "short"]
    assert re.findall("[a-z]+", as_text(report.in_brief())) == words(notebook_view(report)) == in_brief
    assert about(report)[:5] == ["answer", "section", "bullet", "short", None]
    assert " ".join(words(body(report))) == "title answer label 7 remark section fold header cell bullet long late"


def test_a_section_with_nothing_to_show_is_left_out():
    report = Report(
        [Headline("title"), Section("empty", None, Fold("fold", Bullets([]))), Section("page", Detail("a"))]
    )
    assert as_text(report.in_brief()) == "title"
    assert words(body(report)) == ["title", "page", "a"]


def test_only_a_page_lays_out_details_and_draws_charts():
    calls = []
    chart = Chart(lambda axes, subject: calls.append(subject), "drawn", "about")
    report = Report([Detail(lambda: calls.append("laid out") or []), chart, chart, "between", chart])
    assert (as_text(report.in_brief()), words(notebook_view(report)), about(report)[0]) == (
        "between",
        ["between"],
        "between",
    )
    assert calls == []
    assert [row.count("<img") for row in body(report).split('<div class="charts">')] == [0, 2, 1]
    assert calls == ["laid out", "drawn", "drawn", "drawn"]


def test_issues_are_placed_by_their_severity_and_said_once():
    misleading, caveat = note("a", "Warning: only a note"), note("b", "caveat")
    issues = [misleading, caveat, note("c", "doubt"), warning("c", "doubt")]
    report = Report(["answer", caveat, Headline("title"), Proof("proof", "checked")], issues)
    assert [getattr(block, "text", block) for block in report.in_brief()] == [
        *("answer", "Note: caveat", "Warning: doubt", "title"),
        *("Notes", "Note: Warning: only a note", "proof", "checked"),
    ]
    page = "title Warning: doubt answer Note: caveat Notes Warning: only a note proof checked"
    assert " ".join(words(body(report))) == page


def test_many_warnings_do_not_bury_the_answer_and_a_page_loses_none():
    report = Report(["answer", Headline("title")], [warning("a", f"w{number}") for number in range(40)])
    lines = report.in_brief()
    assert (lines.index(Headline("title")), lines[-2:]) == (6, ["Warning: w29", "... and 10 more."])
    assert [part.count("Warning:") for part in body(report).split("<details>")] == [10, 30]
    assert "Warning: w39" in about(report)


def test_text_is_never_markup():
    bad = "<i>x</i>"
    blocks = [bad, Remark(bad, "lead", stress="x"), Bullets([bad]), KeyFigures([(bad, bad, bad)]), Grid([bad], [[bad]])]
    report = Report([Headline(bad), note("a", bad), Section(bad, Fold(bad, *blocks))], [warning("a", bad)])
    assert "<i>" not in as_page(report) + notebook_view(report)
    assert "&lt;i&gt;<b>x</b>&lt;/i&gt;" in as_page(report)


@contextmanager
def work_done():
    """Collects the functions of the solver and of the simulator that are called."""
    called, before = set(), sys.gettrace()
    folders = tuple(str(Path(wfopt.__file__).parent / name) for name in ("_solver", "_simulation"))

    def watch(frame, event, argument):
        if frame.f_code.co_filename.startswith(folders):
            called.add(frame.f_code.co_qualname)

    sys.settrace(watch)
    try:
        yield called
    finally:
        sys.settrace(before)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "charts"),
    [
        (lambda: wfopt.solve(ORG), 6),
        (lambda: wfopt.roadmap(ORG, **QUICK), 4),
        (lambda: wfopt.hedge(ORG, FUTURES, jobs=1, **QUICK), 3),
    ],
    ids=["solve", "roadmap", "hedge"],
)
def test_showing_a_report_solves_and_simulates_nothing(study, charts):
    with work_done() as called:
        report = study()._report(for_a_page=True)
    assert called
    with work_done() as called:
        page, *others = as_page(report), notebook_view(report), as_text(report.in_brief()), about(report)
    assert called == set()
    assert page.count("<img") == charts and all("Proof and check" in shown for shown in (page, *others))
