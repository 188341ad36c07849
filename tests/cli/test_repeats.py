"""No option is reduced to its last value in silence."""

from pathlib import Path

import openpyxl
import pytest
import typer
from helpers import PAPER, two_units

from wfopt._cli.app import app

QUICK = ("--lookahead", 0, "--starts", 1)
COMMANDS = typer.main.get_command(app).commands
NEEDED = {"calibrate": ["--out", "m.toml"], "evaluate": ["plan.csv"], "sweep": ["--vary", "wage=1"]}
SINGLE = [
    (name, option.opts[0], option.metavar == "TABLE" or option.name == "scenario")
    for name, command in COMMANDS.items()
    for option in command.params
    if option.param_type_name == "option" and not option.multiple and not option.is_flag
]


def issues_in(document, code):
    """The severity and the option of each issue with this code in a command's JSON."""
    return [(issue["severity"], issue["place"]["column"]) for issue in document["issues"] if issue["code"] == code]


@pytest.mark.slow
@pytest.mark.parametrize(("command", "flag", "stops"), [each for each in SINGLE if each[0] != "app"])
def test_every_option_of_every_command(cli, command, flag, stops):
    error = cli(command, "absent.csv", *NEEDED.get(command, ()), flag, 1, f"{flag}=2", "--json", status=2)
    assert (("error", flag) in issues_in(error, "option_repeated")) == stops
    assert f"{flag} is given 2 times ('1', '2')" in (error["error"] if stops else error["warnings"][0])


def test_the_app_has_no_json_and_warns_on_the_terminal(cli, monkeypatch):
    ports = []
    monkeypatch.setattr("wfopt._app.server.serve", lambda _, port, opens_browser: ports.append(port))
    assert "--port is given 2 times" in cli("app", "--port", 1, "--port", 2).output
    assert ports == [2]


def test_every_option_that_names_a_file_stops():
    files = {flag for _, flag, stops in SINGLE if stops}
    assert files >= {"--forecast", "--initial", "--paths", "--moves", "--levels", "--scenario"}


@pytest.mark.slow
def test_the_warning_is_in_every_output(cli):
    outputs = [part for suffix in ("json", "html", "xlsx", "svg") for part in ("--out", f"plan.{suffix}")]
    done = cli("roadmap", PAPER, "--years", 3, "--years", 2, *QUICK, "--runs", 5, *outputs)
    said = "--years is given 2 times"
    assert f"Warning: {said}" in done.stdout
    assert all(said in Path(f"plan.{suffix}").read_text(encoding="utf-8") for suffix in ("json", "html", "svg"))
    assert any(f"Warning: {said}" in str(row[0]) for row in openpyxl.load_workbook("plan.xlsx")["About"].values)
    assert not issues_in(cli("solve", PAPER, "--json"), "option_repeated")


def test_opposite_flags(cli):
    result = cli("solve", PAPER, "--verify", "--no-verify", "--json")
    assert issues_in(result, "option_repeated") == [("warning", "--verify")]
    assert "'--no-verify'" in result["warnings"][0]


def test_one_scenario_or_file_given_twice_only_warns(cli):
    Path("f.csv").write_text("scenario,year,growth\nUp,1,2%\nDown,1,0%\n")
    twice = ("--forecast", "f.csv", "--forecast", "./f.csv", "--scenario", "Up", "--scenario", "up")
    plan = cli("roadmap", PAPER, *twice, "--years", 1, *QUICK, "--json")
    assert plan["scenario"] == "Up"
    assert sorted(issues_in(plan, "option_repeated")) == [("warning", "--forecast"), ("warning", "--scenario")]


@pytest.mark.parametrize(("command", "flag"), [("solve", "--set"), ("sweep", "--vary")])
def test_a_key_given_twice_stops(cli, command, flag):
    failure = cli(command, PAPER, flag, "wage=1", flag, "wage=2", "--json", status=2)
    assert issues_in(failure, "option_repeated") == [("error", flag)]
    assert "wage" in failure["error"]


@pytest.mark.slow
def test_a_figure_that_another_option_gives_too(cli):
    def warnings(*arguments):
        return issues_in(cli(*arguments, "--json"), "option_replaced")

    assert warnings("sweep", PAPER, "--set", "temp_premium=9%", "--vary", "temp_premium=20%")
    assert not warnings("sweep", PAPER, "--set", "temp_premium=9%", "--vary", "temp_premium=x2")
    assert warnings("roadmap", PAPER, "--set", "limits.budget=1", "--budget", "1e12", "--years", 1, *QUICK)


def test_an_override_that_a_later_one_replaces():
    def warnings(values):
        return [issue.message for issue in two_units().override(values).issues if issue.code == "no_effect"]

    assert "attrition@A/1" in warnings({"attrition@A/1": 0.2, "attrition@A": 0.3})[0]
    assert warnings({"attrition@A": 0.2, "attrition@A/": 0.3})
    assert not warnings({"attrition@A": 0.2, "attrition@A/1": 0.3, "attrition": 0.1, "attrition@B": "x2"})
