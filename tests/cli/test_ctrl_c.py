"""Ctrl-C ends a command with status 130 and no traceback, wherever it falls. Each case sends it at a set place."""

import json
import os
import subprocess
import sys
import tomllib

import pytest
from helpers import MODELS

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals")

SOLVE = ["solve", MODELS / "paper.toml", "--starts", "1", "--out", "a.json", "--out", "b.csv"]
NOTHING_WRITTEN = "Stopped by Ctrl-C. No file was written."
PRELUDE = """
import os, runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)

def press():
    signal.raise_signal(signal.SIGINT)

def press_as_an_extension_would():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None

def press_in_a_finaliser():
    type("Doomed", (), {"__del__": lambda self: press()})()

def once(event, matches, act):
    waiting = [act]
    sys.addaudithook(lambda name, details: name == event and waiting and matches(*details) and waiting.pop()())
"""
AS_MODULE = "runpy.run_module('wfopt', run_name='__main__')"
SCRIPT = tomllib.loads((MODELS.parent / "pyproject.toml").read_text())["project"]["scripts"]["wfopt"]
AS_SCRIPT = "from {} import {} as main; main()".format(*SCRIPT.split(":"))


def run(folder, trap, arguments=SOLVE, start=AS_MODULE, status=130):
    (folder / "program.py").write_text(f"{PRELUDE}\n{trap}\nif __name__ == '__main__': {start}")
    done = subprocess.run([sys.executable, "program.py", *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stderr.splitlines()[-1], sorted({path.name for path in folder.iterdir()} - {"program.py"})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "start"), [("typer", AS_SCRIPT), ("typer", AS_MODULE), ("numpy", AS_SCRIPT), ("casadi", AS_MODULE)]
)
def test_ctrl_c_in_an_import_is_no_import_error(tmp_path, module, start):
    trap = f"once('import', lambda name, *_: name.startswith('{module}.'), press_as_an_extension_would)"
    assert run(tmp_path, trap, start=start) == (NOTHING_WRITTEN, [])


def test_ctrl_c_in_an_import_of_the_argument_parser_stops_the_command_before_it_runs(tmp_path):
    (tmp_path / "late").mkdir()
    (tmp_path / "late" / "library.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    trap = """
import typer
sys.path.append("late")
call = typer.Typer.__call__
typer.Typer.__call__ = lambda *given, **named: (__import__("library"), call(*given, **named))
"""
    assert run(tmp_path, trap, ["new", "model.toml"]) == (NOTHING_WRITTEN, ["late"])


@pytest.mark.slow
@pytest.mark.parametrize("how", ["press", "press_as_an_extension_would", "press_in_a_finaliser"])
def test_ctrl_c_while_a_file_is_drafted_leaves_nothing(tmp_path, how):
    trap = f"once('open', lambda path, *_: '.wfopt-' in str(path), {how})"
    assert run(tmp_path, trap, ["new", "model.toml"]) == (NOTHING_WRITTEN, [])


@pytest.mark.slow
def test_ctrl_c_between_two_outputs_replaces_both_and_says_so(tmp_path):
    (tmp_path / "a.json").write_text("old")
    said, files = run(tmp_path, "once('os.rename', lambda old, new, *_: str(new).endswith('b.csv'), press)")
    assert said == "Stopped by Ctrl-C. These files were written, each in full: a.json, b.csv"
    assert files == ["a.json", "b.csv"] and json.loads((tmp_path / "a.json").read_text())["status"] == "optimal"


@pytest.mark.slow
def test_a_worker_that_is_still_starting_takes_no_notice(tmp_path):
    arguments = ["sweep", MODELS / "paper.toml", "--vary", "temp_premium=0.1,0.2", "--jobs", "2", "--out", "a.csv"]
    trap = "if __name__ == '__mp_main__': press()"
    assert run(tmp_path, trap, arguments, AS_SCRIPT, status=0) == ("Wrote a.csv", ["a.csv"])


@pytest.mark.slow
def test_a_background_job_still_ignores_ctrl_c(tmp_path):
    trap = "signal.signal(signal.SIGINT, signal.SIG_IGN); once('import', lambda name, *_: name == 'typer', press)"
    assert run(tmp_path, trap, status=0) == ("Wrote b.csv", ["a.json", "b.csv"])


def test_nothing_is_imported_before_ctrl_c_is_taken_over():
    code = "import sys; before = set(sys.modules); import wfopt.__main__; print(*set(sys.modules) - before)"
    imported = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert sorted(imported) == ["wfopt", "wfopt.__main__", "wfopt._cli", "wfopt._cli.entry", "wfopt._version"]
