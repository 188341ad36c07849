"""Each command prints its result and writes its files, and bad input ends it with status 2."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import MODELS, PAPER, slow_but

import wfopt


@pytest.mark.parametrize("model", slow_but(sorted(path.name for path in MODELS.glob("*.toml")), "shrinking.toml"))
def test_solve_fits_80_columns(cli, model):
    shown = cli("solve", MODELS / model).stdout
    assert max(map(len, shown.splitlines())) <= 80
    assert all(word in shown for word in ("mix of staff costs", "Saving:", "optimal", "gap", "Check: passed"))


def test_solve_json(cli):
    document = cli("solve", PAPER, "--json", "--starts", "2", "--set", "limits.max_temporary_share=20%")
    assert (document["format"], document["status"], len(document["starts"])) == (1, "optimal", 2)
    assert document["lower_bound"] <= document["cost"] == pytest.approx(document["verification"]["cost"])
    assert document["shadow_prices"][0]["constraint"] == "max_temporary_share"
    assert document["plan"][0]["hiring_ratio"] is None


@pytest.mark.parametrize("name", ["model.toml", "model.xlsx", "model.csv"])
def test_new_solves_and_never_overwrites(cli, name):
    cli("new", name)
    written = Path(name).read_bytes()
    assert cli("solve", name, "--json")["cost"] == pytest.approx(41_492_868)
    assert "exists already" in cli("new", name, status=2).stderr
    assert Path(name).read_bytes() == written


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "table", "keys"),
    [
        (["simulate", "--years", "5"], "final", {"level", "promotion_rate", "hiring_rate", "mean_wait", "ready_share"}),
        (["transition", "--years", "5"], "years", {"year", "cost", "baseline_cost"}),
        (["compare", "--runs", "1"], "methods", {"name", "costs", "seconds"}),
        (
            ["sweep", "--vary", "temp_premium=10%:120%:3", "--vary", "min_years=1,2"],
            "points",
            {"values", "status", "cost"},
        ),
        (["evaluate", "plan.csv", "--set", "max_temporary=0.5"], "violations", {"constraint", "level", "limit"}),
    ],
)
def test_commands_print_and_write(cli, command, table, keys):
    cli("solve", PAPER, "--out", "plan.csv")
    arguments = [command[0], PAPER, *command[1:]]
    document = cli(*arguments, "--json")
    assert keys <= document[table][0].keys()
    shown = cli(*arguments, *(f"--out=out.{suffix}" for suffix in ("json", "csv", "xlsx", "png"))).stdout
    assert max(map(len, shown.splitlines())) <= 80
    assert json.loads(Path("out.json").read_text()).keys() == document.keys()
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_paper(cli):
    assert "1,115,844.79" in cli("paper", "--out", "tables.xlsx").stdout


@pytest.mark.parametrize(
    ("arguments", "code", "place", "named"),
    [
        (["solve", "gone.toml"], "missing_file", {"file": "gone.toml"}, "gone.toml"),
        (["solve", "."], "unreadable_file", {"file": "."}, "cannot be read"),
        (["solve", PAPER, "--set", "temp_premium"], "bad_option", {"column": "--set"}, "KEY=VALUE"),
        (["solve", PAPER, "--set", "temp_premum=0.1"], "unknown_key", {"column": "temp_premum"}, "'temp_premium'"),
        (["solve", PAPER, "--out", "plan.doc"], "unknown_output_kind", {"file": "plan.doc"}, ".xlsx"),
        (["solve", PAPER, "--out", "gone/plan.csv"], "unwritable", {"file": "gone/plan.csv"}, "folder that exists"),
        (["sweep", PAPER, "--vary", "temp_premium=0.1:0.2"], "bad_option", {"column": "--vary"}, "LOW:HIGH:COUNT"),
        (["sweep", PAPER, "--vary", "temp_premium=5:40:8"], "bad_option", {"column": "--vary temp_premium"}, "5%"),
    ],
)
def test_bad_input_is_exit_2(cli, arguments, code, place, named):
    [issue] = cli(*arguments, "--json", status=2)["issues"]
    assert issue["code"] == code
    assert place.items() <= issue["place"].items()
    assert named in cli(*arguments, status=2).stderr
    assert not list(Path().iterdir())


def test_new_needs_a_folder_that_exists(cli):
    assert "cannot be written" in cli("new", "gone/model.toml", status=2).stderr
    assert not list(Path().iterdir())


def test_an_input_is_never_overwritten(cli):
    cli("new", "levels.csv")
    Path("model.toml").write_text('table = "levels.csv"')
    before = Path("levels.csv").read_bytes()
    assert "is an input" in cli("solve", "model.toml", "--out", "a.json", "--out", "./levels.csv", status=2).stderr
    assert Path("levels.csv").read_bytes() == before
    assert not Path("a.json").exists()


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)


@pytest.mark.slow
def test_ipopts_log_stays_out_of_the_json():
    done = python("-m", "wfopt", "solve", PAPER, "--json", "--starts", "1", "--ipopt", "print_level=5")
    assert json.loads(done.stdout)["status"] == "optimal"
    assert "Number of Iterations" in done.stderr


def test_help_and_import_load_nothing_heavy():
    imported = {
        line.split("|")[-1].strip() for line in python("-X", "importtime", "-m", "wfopt", "--help").stderr.splitlines()
    }
    assert "wfopt" in imported
    assert not imported & {"numpy", "pandas", "pyomo", "cyipopt", "casadi", "scipy", "matplotlib"}


def test_every_public_name_resolves():
    assert all(getattr(wfopt, name) for name in wfopt.__all__)
    assert not hasattr(wfopt, "no_such_name")


@pytest.mark.parametrize(
    ("arguments", "name"), [(["solve"], "MODEL"), (["evaluate", PAPER], "PLAN"), (["new"], "FILE")]
)
def test_a_missing_argument_is_named(cli, arguments, name):
    assert f"'{name}'" in cli(*arguments, status=2).stderr
