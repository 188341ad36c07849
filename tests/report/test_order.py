"""Every summary and page gives its answer first, then what qualifies it, and the solver's detail last."""

import re

import pytest
from helpers import MODELS

PAPER = MODELS / "paper.toml"
SHORT = ("--years=2", "--lookahead=1", "--starts=1")
PAY_CUT = "--set=wage@2=20"
PLANS = {
    "solve": (("solve", PAPER, PAY_CUT), "The cheapest steady mix of staff costs"),
    "roadmap": (("roadmap", PAPER, PAY_CUT, "--set=temp_premium=1%", *SHORT), "This roadmap saves"),
    "hedge": (("hedge", PAPER, PAY_CUT, "--forecast", MODELS / "futures.csv", *SHORT), "In 2027, whichever future"),
}


@pytest.mark.parametrize("name", PLANS)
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


def test_a_skipped_check_is_told_beside_the_cost(cli):
    assert "The simulator has not confirmed it" in " ".join(cli("solve", PAPER, "--no-verify").stdout.split()[:25])


def test_an_evaluation_starts_with_its_verdict(cli):
    cli("solve", PAPER, "--out", "plan.csv")
    assert cli("evaluate", PAPER, "plan.csv").stdout.startswith("This plan meets every limit.")
    assert cli("evaluate", PAPER, "plan.csv", "--set=max_temporary=0").stdout.startswith("This plan is infeasible")


def test_a_calibration_starts_with_its_size_and_guesses_and_joins_like_warnings(cli):
    arguments = ("calibrate", MODELS / "insurer" / "staff.csv", "--unit", "Department", "--out")
    assert cli(*arguments, "a.toml").stdout.startswith("The model has a staff of 1,325 in 6 levels.\nGuessed")
    [warning] = cli(*arguments, "b.toml", "--json")["warnings"]
    assert warning.startswith("Each of 6 levels: its pay does not rise at one steady rate")
    assert all(f"'{unit}/{level}'" in warning for unit in ("Claims", "Online") for level in ("Agent", "Team leader"))
