"""IPOPT takes options and callbacks without printing anything or holding up other solves."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import MODELS, issues_of

import wfopt

OPTIMUM = 1_115_844.788


@pytest.mark.parametrize("value", [float("nan"), float("inf"), None, -1])
def test_an_option_that_is_no_number_is_refused(paper, value):
    [issue] = issues_of(wfopt.solve, paper, ipopt_options={"tol": value})
    assert (issue.code, issue.place.column) == ("bad_option", "ipopt_options") and "tol" in str(issue)


@pytest.mark.slow
def test_valid_options_print_nothing():
    options = {"max_wall_time": 60, "max_iter": 100.0, "warm_start_init_point": False}
    code = f"import wfopt; wfopt.solve(wfopt.load({str(MODELS / 'paper.toml')!r}), ipopt_options={options})"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120, check=True)
    assert (done.stdout, done.stderr) == (b"", b"")


def test_a_progress_callback_may_solve_in_any_thread(paper):
    costs = []

    def solve_another(done, total, text):
        if text.endswith("iteration 1"):
            costs.append(pool.submit(wfopt.solve, paper).result(timeout=60).cost)
            costs.append(wfopt.solve(paper).cost)

    with ThreadPoolExecutor(1) as pool:
        costs.append(wfopt.solve(paper, starts=1, progress=solve_another).cost)
    assert costs == pytest.approx([OPTIMUM] * 3)
