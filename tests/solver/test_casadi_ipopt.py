"""Where cyipopt cannot be imported, the IPOPT in CasADi's wheel gives the same results in the same way."""

import json
import os
import signal
import subprocess
import sys
import tomllib
from ctypes import PyDLL
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import MODELS, issues_of
from packaging.requirements import Requirement

import wfopt
from wfopt._solver import casadi_ipopt, ipopt

PAPER = MODELS / "paper.toml"
OPTIMUM = 1_115_844.788


@pytest.fixture
def without_cyipopt(tmp_path):
    """Runs a command in a process where importing cyipopt fails, and returns the JSON that it prints."""

    def run(*arguments, failure="ModuleNotFoundError", status=0):
        (tmp_path / "cyipopt.py").write_text(f"raise {failure}")
        path = os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])
        command = [sys.executable, "-m", "wfopt", *map(str, arguments), "--json"]
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": path})
        assert done.returncode == status, done.stderr
        assert "Ipopt" not in done.stderr
        return json.loads(done.stdout)

    return run


@pytest.fixture
def ctrl_c():
    """Lets Ctrl-C raise, which it does not in tests that were started in the background."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture
def fallback(monkeypatch):
    monkeypatch.setattr(ipopt, "_binding", casadi_ipopt)
    ipopt._silenced.cache_clear()
    yield
    ipopt._silenced.cache_clear()


@pytest.mark.slow
@pytest.mark.parametrize("failure", ["ModuleNotFoundError", "ValueError('numpy.dtype size changed')"])
def test_a_model_is_solved_with_the_same_prices(without_cyipopt, company, failure):
    result, usual = without_cyipopt("solve", MODELS / "company.toml", failure=failure), wfopt.solve(company)
    assert result["solver"].startswith("IPOPT 3.") and "(CasADi " in result["solver"]
    assert result["status"] == "optimal" and result["verification"]["passed"]
    assert result["cost"] == pytest.approx(usual.cost, rel=1e-7)
    assert usual.shadow_prices
    prices = [each["price"] for each in result["shadow_prices"]]
    assert prices == pytest.approx([each.price for each in usual.shadow_prices], rel=1e-4)


@pytest.mark.slow
def test_a_roadmap_is_planned(without_cyipopt, paper):
    result = without_cyipopt("roadmap", PAPER, "--years", 3, "--lookahead", 0, "--starts", 1)
    assert "(CasADi " in result["solver"] and result["verification"]["passed"]
    usual = wfopt.roadmap(paper, years=3, lookahead=0, starts=1)
    assert result["discounted_cost"] == pytest.approx(usual.discounted_cost, rel=1e-6)


@pytest.mark.slow
def test_an_infeasible_model_is_explained(without_cyipopt, paper):
    limits = {"min_permanent": "100%", "limits.max_external_hires": 10}
    with pytest.raises(wfopt.InfeasibleError) as usual:
        wfopt.solve(paper.override(limits))
    result = without_cyipopt("solve", PAPER, *(f"--set={key}={value}" for key, value in limits.items()), status=3)
    assert (result["status"], result["error"]) == ("infeasible", str(usual.value))


@pytest.mark.parametrize("option", [{"tol": -1}, {"tol": None}, {"max_iter": 2**32 + 5}, {"no_such": "yes"}])
def test_a_bad_option_is_refused_in_silence(fallback, paper, capfd, option):
    [issue] = issues_of(wfopt.solve, paper, ipopt_options=option)
    assert (issue.code, issue.place.column) == ("bad_option", "ipopt_options")
    assert capfd.readouterr() == ("", "")


def test_options_apply_and_each_iteration_is_reported(fallback, paper, capfd):
    said = []
    with pytest.raises(wfopt.SolverError, match="iteration limit"):
        wfopt.solve(paper, starts=1, ipopt_options={"max_iter": 2.0}, progress=lambda *news: said.append(news[2]))
    assert [text[-1] for text in said if "iteration" in text][:4] == ["0", "1", "2", "0"]
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_in_a_progress_callback_ends_the_solve_and_spares_the_next(fallback, ctrl_c, paper, capfd):
    said = []

    def interrupt(done, total, text):
        said.append(text)
        if text.endswith("iteration 3"):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        wfopt.solve(paper, progress=interrupt)
    assert said[-1].endswith("iteration 3")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert wfopt.solve(paper, starts=1).cost == pytest.approx(OPTIMUM)
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(sys.platform == "win32", reason="it calls the C library")
def test_ctrl_c_between_callbacks_is_raised_when_the_solve_ends(ctrl_c):
    guard, reached = casadi_ipopt._Guard(), []
    with pytest.raises(KeyboardInterrupt), guard.raising_afterwards():
        PyDLL(None)["raise"](signal.SIGINT)
        reached.append(guard.call(reached.append, "a callback"))
    assert reached == [False]


def test_a_multiplier_has_cyipopts_sign():
    """The least x² with x ≥ 1 has 2x + λ = 0."""
    callbacks = SimpleNamespace(
        objective=lambda x: x[0] ** 2,
        gradient=lambda x: 2 * x,
        constraints=lambda x: x,
        jacobian=lambda x: np.ones(1),
        hessian=lambda x, multipliers, factor: np.array([2 * factor]),
        jacobianstructure=lambda: ([0], [0]),
        hessianstructure=lambda: ([0], [0]),
        intermediate=lambda *figures: True,
    )
    x, info = casadi_ipopt.Problem(1, 1, callbacks, [-9], [9], [1], [np.inf]).solve([3])
    assert (info["status"], *x, *info["mult_g"]) == pytest.approx((0, 1, -2))


@pytest.mark.parametrize(
    ("python", "system", "machine", "has_a_wheel"),
    [
        ("3.11", "linux", "x86_64", True),
        ("3.13", "linux", "aarch64", True),
        ("3.13", "darwin", "arm64", True),
        ("3.12", "win32", "AMD64", True),
        ("3.14", "linux", "x86_64", False),
        ("3.12", "darwin", "x86_64", False),
        ("3.12", "linux", "i686", False),
        ("3.12", "win32", "ARM64", False),
    ],
)
def test_cyipopt_is_required_only_where_it_has_a_wheel(python, system, machine, has_a_wheel):
    project = tomllib.loads((MODELS.parent / "pyproject.toml").read_text())["project"]
    [marker] = [Requirement(each).marker for each in project["dependencies"] if each.startswith("cyipopt")]
    platform = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    assert marker.evaluate(platform) is has_a_wheel
