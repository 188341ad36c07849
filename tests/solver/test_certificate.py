"""The certificate must be able to fail."""

import numpy as np
import pytest

import wfopt
from wfopt._programs.steady.staffing import Staffing
from wfopt._solver import certificate
from wfopt._steady_state.flows import complete_plan, descend


def test_certificate_fails_on_a_plan_half_a_percent_dear(paper):
    best, levels = wfopt.solve(paper), paper._levels
    staffing = Staffing(wfopt.build_model(paper))
    program = staffing.program

    def gap_and_excess(permanent):
        plan = complete_plan(levels, permanent, 0 * permanent, 1 - permanent, descend(levels, permanent, np.ones(5)))
        x = np.ravel(plan)
        assert program.violation(x) < 1e-9
        bound = certificate.lower_bound(program, x, np.zeros(program.row_count))
        assert bound <= best.cost * (1 + 1e-9)
        value = program.objective(x)
        return certificate.relative_gap(value, bound), value / best.cost - 1

    shares = best.plan.permanent_share.to_numpy()
    assert gap_and_excess(shares)[0] < 1e-6
    assert gap_and_excess(shares * [1.005, 1, 1, 1, 1])[0] > 1e-6
    gap, excess = gap_and_excess(shares + 0.36 * (1 - shares))
    assert excess == pytest.approx(0.005, abs=0.0005)
    assert gap >= excess / (1 + excess)


def test_certificate_fails_on_a_cost_half_a_percent_dear(paper):
    best = wfopt.solve(paper)
    assert certificate.relative_gap(1.005 * best.cost, best.lower_bound) > certificate.OPTIMAL_GAP
