"""A run gives the command's figures, and leaves the app and the study whole however it ends."""

import io
import json
import os
import shlex
import signal
import time
import zipfile
from pathlib import Path

import pytest
from helpers import MODELS
from served import App

pytestmark = pytest.mark.slow

SHORT = {"first_year": "2027", "years": "4", "lookahead": "2", "starts": "1"}
CUT = SHORT | {"budget": "88 %", "budget_from": "2029", "max_cut": "20%"}
LONG = {"years": "150", "lookahead": "100", "starts": "50"}
needs_linux = pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs Linux")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    with App(tmp_path_factory.mktemp("study")) as app:
        app.post("/begin", source="example")
        yield app


@pytest.mark.parametrize(
    ("question", "form", "flags", "figure"),
    [
        ("roadmap", SHORT | {"scenario": "Deeper cut", "discount_rate": "3,5%"}, "--discount-rate=3.5%", "years"),
        ("roadmap", SHORT | {"fix": "on"}, "--fix=plan.csv", "years"),
        ("evaluate", SHORT, "plan.csv", "years"),
        ("whatif", SHORT | {"vary": "attrition", "values": "x0.5; 8%"}, "--vary=attrition=x0.5,8%", "cases"),
        ("cut", CUT, "--set=max_cut=20% --forecast=target.csv", "years"),
        ("tradeoff", SHORT, "tradeoff", "cases"),
        ("hedge", SHORT, "--forecast=scenarios.csv", "decisions"),
        ("solve", {}, "solve model.toml", "plan"),
    ],
)
def test_each_question_gives_what_its_command_gives(study, cli, monkeypatch, question, form, flags, figure):
    run = study.ask(question, **form)
    assert study.finished(run) == "done"
    monkeypatch.chdir(folder := study.folder / "runs" / run)
    command = json.loads((folder / "outcome.json").read_text())["command"]
    words = shlex.split(command)
    assert set(flags.split()) <= set(words) and command in study.get(f"/runs/{run}").text
    assert json.loads((folder / "result.json").read_text())[figure] == cli(*words[1:], "--json")[figure]
    if question != "solve":
        packs = zipfile.ZipFile(io.BytesIO(study.get(f"/runs/{run}/packs.zip").content))
        assert sorted(packs.namelist()) == ["Care.html", "Care.xlsx", "Corporate.html", "Corporate.xlsx"]


def test_the_example_is_the_council_and_the_commands_read_the_studys_own_files(study, cli):
    flags, council = ["--years=3", "--lookahead=0", "--starts=1", "--json"], MODELS / "council"
    expected = cli("roadmap", council / "levels.csv", "--forecast", council / "cuts.csv", *flags)
    assert cli("roadmap", study.folder / "model.toml", *flags)["years"] == expected["years"]


@pytest.mark.parametrize(
    ("question", "form", "field"),
    [
        ("roadmap", {"years": "ten"}, "years"),
        ("roadmap", {"years": "2.5"}, "years"),
        ("roadmap", {"seed": "1e999"}, "seed"),
        ("roadmap", {"growth": "5"}, "growth"),
        ("cut", {"budget": "12%", "max_cut": "10%"}, "budget"),
        ("cut", {"max_cut": "10%"}, "budget"),
        ("cut", {"budget": "90%"}, "max_cut"),
        ("cut", {"budget": "90%", "max_cut": "300%"}, "max_cut"),
        ("whatif", {"vary": "attrition"}, "values"),
        ("whatif", {"vary": "attrition", "values": "5%; lots"}, "values"),
    ],
)
def test_a_mistake_in_a_form_is_at_its_field_and_starts_nothing(study, question, form, field):
    before, answer = study.files(), study.post(f"/ask/{question}", **form)
    assert f'aria-describedby="{field}-help" aria-invalid="true"' in answer.text
    assert all(f'value="{text}"' in answer.text for text in form.values())
    assert (answer.status, study.files()) == (400, before)


def worker_of(app):
    """Wait until the app's one run is solving, and give its process."""
    while not app.progress(1)["percent"] and app.progress(1)["stage"] == "starting":
        time.sleep(0.1)
    [child] = [
        pid
        for task in Path(f"/proc/{app.process.pid}/task").iterdir()
        for pid in (task / "children").read_text().split()
    ]
    return int(child)


def has_ended(pid):
    for _ in range(300):
        stat = Path(f"/proc/{pid}/stat")
        if not stat.exists() or stat.read_text().split()[2] == "Z":
            return True
        time.sleep(0.1)
    return False


@needs_linux
@pytest.mark.parametrize(("ending", "said"), [("cancel", "You cancelled"), ("kill", "ran out of memory")])
def test_a_run_that_is_ended_leaves_the_app_and_the_study_whole(council, ending, said):
    before, run = council.files(), council.ask("roadmap", **LONG)
    worker = worker_of(council)
    council.post(f"/runs/{run}/cancel") if ending == "cancel" else os.kill(worker, signal.SIGKILL)
    assert has_ended(worker) and council.finished(run) != "done"
    assert said in council.get(f"/runs/{run}").text
    assert before.items() <= council.files().items()
    assert council.finished(council.ask("solve")) == "done"


@needs_linux
@pytest.mark.parametrize("ending", ["quit", signal.SIGINT, signal.SIGKILL])
def test_stopping_the_app_ends_its_runs_and_a_restart_has_everything(council, ending):
    council.edit("levels", cells=[[0, 2, "901"]])
    council.ask("roadmap", **LONG)
    worker = worker_of(council)
    council.post("/quit") if ending == "quit" else council.process.send_signal(ending)
    assert council.process.wait(30) == (-9 if ending == signal.SIGKILL else 0)
    assert has_ended(worker)
    with App(council.folder) as again:
        assert again.finished(1) == ("stopped" if ending == signal.SIGKILL else "interrupted")
        assert 'value="901"' in again.get("/tables/levels").text
        assert again.request("GET", "/", Cookie=council.cookie).status == 401


def test_a_roster_of_100_000_rows_is_read(app):
    header, *rows = (MODELS / "insurer" / "staff.csv").read_text().splitlines()
    many = [f"{at},{rows[at % len(rows)].partition(',')[2]}" for at in range(100_000)]
    app.upload("/staff/upload", {"staff.csv": "\n".join([header, *many]).encode()})
    assert app.finished("hr-files") == "done"
    assert "100,000 rows" in app.get("/staff").text


def test_a_picked_column_can_be_left_out_and_the_wage_period_stays(app):
    header, *rows = (MODELS / "insurer" / "staff.csv").read_text().splitlines()
    roster = "\n".join([header.replace("Salary", "Monthly salary") + ",FTE", *(f"{row},0.5" for row in rows)])
    app.upload("/staff/upload", {"staff.csv": roster.encode()})
    assert app.finished("hr-files") == "done"
    assert 'counts = "FTE"' in (model := app.folder / "hr-files" / "calibrated.toml").read_text()
    app.post("/staff/titles")
    app.post("/staff/read", fte="(none)", levels="on")
    assert app.finished("hr-files") == "done"
    assert "counts" not in model.read_text() and "\npaid_periods_per_year = 12" in model.read_text()


def test_damaged_runs_and_files_that_changed_elsewhere_harm_nothing_else(council):
    assert council.finished(council.ask("solve")) == "done"
    (council.folder / "runs" / "1" / "report.html").unlink()
    (council.folder / "runs" / "2").mkdir()
    (council.folder / "runs" / "2" / "run.json").write_text('{"versions": {}}')
    assert council.get("/runs").status == 200 and "missing or damaged" in council.get("/runs/1").text

    (council.folder / "hr-files").mkdir()
    (council.folder / "hr-files" / "staff.csv").write_text("the user's own")
    version, model = council.state("levels")["version"], council.folder / "model.toml"
    model.write_text(model.read_text().replace("forecast.csv", "other.csv"))
    before, edit = council.files(), json.dumps({"version": version, "cells": [[0, 2, "1"]]})
    assert council.request("POST", "/tables/levels", edit, Content_Type="application/json").status == 409
    assert council.upload("/staff/upload", {"staff.csv": b"grade,pay\n1,2\n"}).status == 400
    assert council.files() == before


def test_new_files_from_hr_leave_the_other_tables_or_can_be_undone(council):
    before = {name: (council.folder / name).read_bytes() for name in ("levels.csv", "forecast.csv", "plan.csv")}
    council.upload("/staff/upload", {"staff.csv": (MODELS / "insurer" / "staff.csv").read_bytes()})
    assert council.finished("hr-files") == "done"
    assert 'name="keep">' in council.get("/staff").text  # It is not ticked, since these are other levels.
    council.post("/staff/accept")
    council.post("/begin", file="kept/1/model.toml")
    assert {name: (council.folder / name).read_bytes() for name in before} == before
    council.post("/staff/accept", keep="on")
    assert [name for name in before if (council.folder / name).read_bytes() != before[name]] == ["levels.csv"]
    assert not council.state("levels")["can_undo"]
    assert (council.folder / "kept" / "3" / "plan.csv").read_bytes() == before["plan.csv"]
    assert "GBP" in (council.folder / "model.toml").read_text()
