"""Whom the app lets in and what it touches, over real HTTP."""

import re
import socket
from pathlib import Path

import pytest
from helpers import MODELS
from served import App

from wfopt._app.pages import pages
from wfopt._app.runs import Runs

pytestmark = pytest.mark.slow

FILLED = {"suffix": "js", "action": "delete", "name": "levels", "number": "1", "file": "report.html"}
ROUTES = [
    (min(route.methods), re.sub(r"\{(\w+).*?\}", lambda part: FILLED[part[1]], route.path))
    for route in pages(Runs(), print).routes
]
LEVELS = b"level,headcount,attrition,wage\nSecret level,10,10%,30000\n"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    with App(tmp_path_factory.mktemp("study")) as app:
        app.post("/begin", source="example")
        assert app.finished(app.ask("solve")) == "done"
        yield app


def test_no_route_answers_without_the_token_or_the_cookie(study):
    before = study.files()
    for method, path in (*ROUTES, ("GET", "/nowhere")):
        for query, cookie in (("", ""), ("?token=wrong", study.cookie[:-1]), ("?token=%C3%A9", "")):
            assert study.request(method, path + query, Cookie=cookie).status == 401, path
    assert study.files() == before


def test_the_token_is_exchanged_for_a_strict_cookie_and_leaves_the_address(study):
    answer = study.request("GET", study.address.removeprefix(study.origin), Cookie="")
    assert (answer.status, answer.headers["location"]) == (303, "/")
    assert {"httponly", "samesite=strict"} <= set(answer.headers["set-cookie"].lower().split("; "))
    assert len(token := study.address.partition("=")[2]) > 40 and token not in answer.headers["set-cookie"]


def test_another_host_is_refused(study):
    for method, path in ROUTES:
        for host in (f"other.invalid:{study.port}", "127.0.0.1"):
            assert study.request(method, path, Host=host).status == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "", "Sec_Fetch_Site": "same-site"},
    ],
)
def test_a_change_from_another_origin_is_refused(study, headers):
    before = study.files()
    assert {study.request(method, path, **headers).status for method, path in ROUTES if method == "POST"} == {403}
    assert study.files() == before


def test_no_get_changes_the_study(study):
    before = study.files()
    for _, path in ROUTES:
        assert study.get(f"{path}?source=empty&column=max_cut&row=3&run=1").status < 500
    assert study.files() == before


def test_only_the_apps_own_script_may_run(study):
    for path in ("/", "/runs/1", "/runs/1/report.html", "/nowhere"):
        policy = study.get(path).headers["content-security-policy"].split("; ")
        assert {"default-src 'none'", f"script-src {study.origin}/app.js", "frame-ancestors 'none'"} <= set(policy)


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="needs Linux")
def test_it_listens_on_the_loopback_address_alone(study):
    tables = "".join(path.read_text() for path in Path("/proc/net").glob("tcp*"))
    assert set(re.findall(rf": (\w+):{study.port:04X} \w+:0000 0A", tables)) == {"0100007F"}


def test_a_port_that_is_taken_is_named(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}" in cli("app", tmp_path, "--port", port, "--no-browser", status=2).output


def test_an_upload_past_the_readers_limit_is_refused(study):
    assert study.request("POST", "/staff/upload", Content_Length=str(10**9)).status == 413


def test_nothing_outside_the_folder_is_read(app, tmp_path):
    (outside := tmp_path / "outside.csv").write_bytes(LEVELS)
    (app.folder / "link.csv").symlink_to(outside)
    (app.folder / "own.csv").write_bytes(LEVELS.replace(b"Secret", b"Own"))
    models = [f'table = "{name}"' for name in (outside, "../outside.csv", "link.csv")]
    models += [f'table = "own.csv"\n{key} = "../outside.csv"' for key in ("paths", "forecast")]
    answers = [app.post("/begin", file=name) for name in (str(outside), "../outside.csv", "link.csv")]
    for model in models:
        (app.folder / "other.toml").write_text(model)
        answers.append(app.post("/begin", file="other.toml"))
    answers.append(app.upload("/begin", {"m.toml": b'table = "../../../outside.csv"'}))
    assert {(answer.status, "inside the study's folder" in answer.text) for answer in answers} == {(400, True)}

    app.post("/begin", file="own.csv")
    (app.folder / "levels.csv").unlink()
    (app.folder / "levels.csv").symlink_to(outside)
    assert not any("Secret" in app.get(path).text for path in ("/", "/tables/levels", "/ask"))


def test_nothing_outside_the_folder_is_written(council, tmp_path):
    (outside := tmp_path / "outside").mkdir()
    for name in ("../../../up.csv", "..\\..\\..\\up.csv", f"{outside}/up.csv", "...csv", "con.csv"):
        council.upload("/begin", {name: LEVELS})
    for name in ("runs", "hr-files", "plan.csv"):
        (council.folder / name).unlink(missing_ok=True)
        (council.folder / name).symlink_to(outside / name if "." in name else outside)
    assert council.upload("/staff/upload", {"staff.csv": LEVELS}).status == 400
    assert council.upload("/tables/plan/file", {"plan.csv": b"year,level,hires\n1,A,2\n"}).status == 400
    (council.folder / "plan.csv").unlink()
    assert council.post("/ask/solve").status == 400
    assert (sorted(tmp_path.iterdir()), list(outside.iterdir())) == ([outside, council.folder], [])


def test_a_download_is_one_of_the_runs_own_files(study):
    assert {study.get(f"/runs/1/{name}").status for name in ("run.json", "..%2F..%2Flevels.csv", "..")} == {404}


def test_a_rosters_rows_reach_no_log_and_no_report_and_go_when_it_is_deleted(app):
    header, *rows = (MODELS / "insurer" / "staff.csv").read_text().splitlines()
    roster = "\n".join([f"Name,{header}", *(f"Private{at},{row}" for at, row in enumerate(rows))])
    app.upload("/staff/upload", {"staff.csv": roster.encode()})
    assert app.finished("hr-files") == "done"
    assert "Private0" in app.get("/staff").text
    assert b"Private" not in (app.folder / "hr-files" / "report.html").read_bytes()
    (mine := app.folder / "hr-files" / "mine.txt").write_text("put here by the user")
    app.post("/staff/accept", delete="on")
    assert app.finished(app.ask("solve")) == "done"
    assert [path for path, content in app.files().items() if b"Private" in content] == []
    assert mine.exists() and "Private" not in app.stop()
