"""Users can name the classes of what they get, and send it to another process."""

import pickle
import subprocess
import sys

import pandas as pd
import pytest
from helpers import DATA, codes, firm

import wfopt

STORED = DATA / "format_1" / "099e502"
SHORT = {"years": 2, "lookahead": 0, "starts": 1}
FUTURES = [
    {"scenario": name, "year": 2, "level": 1, "headcount": posts} for name, posts in (("up", 110), ("flat", 100))
]
STUDIES = [
    pytest.param("Calibration", lambda org: wfopt.calibrate(DATA / "format_1" / "roster.csv"), marks=pytest.mark.slow),
    ("Comparison", lambda org: wfopt.compare(org, runs=1)),
    ("Evaluation", lambda org: wfopt.evaluate(org, pd.DataFrame({"level": [1], "permanent_share": 1}))),
    pytest.param("Hedge", lambda org: wfopt.hedge(org, FUTURES, jobs=1, **SHORT), marks=pytest.mark.slow),
    ("Hedge", lambda org: wfopt.load_result(STORED / "hedge.json")),
    pytest.param("Paper", lambda org: wfopt.paper(), marks=pytest.mark.slow),
    ("Result", wfopt.solve),
    ("Result", lambda org: wfopt.load_result(STORED / "solve.json")),
    pytest.param("Roadmap", lambda org: wfopt.roadmap(org, **SHORT), marks=pytest.mark.slow),
    ("Roadmap", lambda org: wfopt.load_result(STORED / "roadmap.json")),
    ("Simulation", lambda org: wfopt.simulate(org, years=1)),
    ("Sweep", lambda org: wfopt.sweep(org, {"layoff_cost": [1, 2]})),
    ("Transition", lambda org: wfopt.transition(org, years=1)),
]


@pytest.mark.parametrize(("name", "study"), STUDIES)
def test_a_result_is_of_its_public_class_and_pickles_with_its_issues(name, study):
    org = firm(headcount=[100], attrition=0.1, wage=3000, hiring_cost=10)  # Such a wage may be monthly.
    result = study(org)
    copy = pickle.loads(pickle.dumps(result))
    assert isinstance(result, getattr(wfopt, name)) and type(copy) is type(result)
    assert copy.to_dict() == result.to_dict()
    assert copy.issues == result.issues
    assert org.issues and (result.organization != org or set(org.issues) <= set(copy.issues))
    assert all(isinstance(issue, wfopt.Issue) and isinstance(issue.place, wfopt.Place) for issue in copy.issues)


def test_an_input_error_pickles_with_its_issues(paper):
    with pytest.raises(wfopt.InputError) as caught:
        wfopt.solve(paper, starts=0)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (codes(copy), copy.issues, str(copy)) == (["bad_option"], caught.value.issues, str(caught.value))


def test_an_infeasible_error_pickles_with_its_conflict(paper):
    with pytest.raises(wfopt.InfeasibleError) as caught:
        wfopt.solve(paper.override({"min_permanent": "100%", "limits.max_external_hires": 10}))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert copy.conflict and (vars(copy), str(copy)) == (vars(caught.value), str(caught.value))


def test_importing_the_package_imports_nothing_else():
    code = "import sys; before = set(sys.modules); import wfopt; print(*sorted(set(sys.modules) - before))"
    imported = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert imported.split() == ["wfopt", "wfopt._version"]
