import numpy as np
import pytest
from helpers import firm

import wfopt


@pytest.mark.slow
def test_compare(paper):
    race = wfopt.compare(paper, runs=2)
    genalg, evolution = race.methods
    assert race.lower_bound <= min(evolution.costs) < min(genalg.costs) < 1.01 * race.optimum
    assert len(genalg.histories[0]) == 250
    assert (np.diff(genalg.histories[0]) <= 0).all()
    assert wfopt.compare(paper, runs=1, seed=1).methods[0].costs == genalg.costs[1:]


def test_a_run_without_a_feasible_plan_says_so(paper):
    race = wfopt.compare(paper.override({"limits.max_external_hires": 0}), runs=1)
    assert race.methods[0].costs == (None,)
    assert "genalg found no feasible plan" in repr(race)
    assert race.plot().axes


def test_compare_with_nothing_to_choose():
    race = wfopt.compare(firm(headcount=[10], attrition=0.1, wage=5), runs=1)
    assert [method.costs[0] for method in race.methods] == pytest.approx([50, 50])


def test_progress_counts_the_runs_and_never_falls():
    heard = []
    wfopt.compare(firm(headcount=[10], attrition=0.1, wage=5), runs=2, progress=lambda *news: heard.append(news[:2]))
    assert heard == [(0, 4), (0, 4), (1, 4), (2, 4), (3, 4)]
