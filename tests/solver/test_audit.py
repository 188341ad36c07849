"""The audit must be able to fail."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import wfopt
from wfopt._solver.audit import OPTIMAL_GAP, Audit
from wfopt._solver.ipopt import Stop
from wfopt._solver.linear import best_bound
from wfopt._solver.problem import Problem
from wfopt._steady.flows import complete_plan, moves_for
from wfopt._steady.optimum import bare_solve
from wfopt._steady.problem import Staffing
from wfopt._steady.program import vector_of


def test_certificate_fails_on_a_plan_half_a_percent_dear(paper):
    best, levels = wfopt.solve(paper), paper._levels
    staffing = Staffing(wfopt.build_model(paper))
    program, audit = staffing.program, staffing.audit

    def gap_and_excess(permanent):
        plan = complete_plan(levels, permanent, 0 * permanent, 1 - permanent, moves_for(levels, permanent, np.ones(5)))
        x = vector_of(levels, plan)
        assert max(breach.max() for breach in program.breaches(x)) < 1e-9
        bound = best_bound(audit, staffing.scaled, x, Stop("converged", 0, x, np.zeros(program.row_count)))
        assert bound.value <= best.cost * (1 + 1e-9)
        value = program.objective(x)
        return audit.gap(x, bound), value / best.cost - 1

    shares = best.plan.permanent_share.to_numpy()
    assert gap_and_excess(shares)[0] < 1e-6
    assert gap_and_excess(shares * [1.005, 1, 1, 1, 1])[0] > 1e-6
    gap, excess = gap_and_excess(shares + 0.36 * (1 - shares))
    assert excess == pytest.approx(0.005, abs=0.0005)
    assert gap >= excess / (1 + excess)


def test_certificate_fails_on_a_cost_half_a_percent_dear(paper):
    staffing, _, optimum, *_ = bare_solve(paper)
    dearer = staffing.audit.of(replace(staffing.program, offset=0.005 * optimum.objective))
    assert dearer.gap(optimum.x, optimum.bound) > OPTIMAL_GAP


def test_any_multipliers_give_a_true_bound_and_no_refutation(paper):
    staffing, _, optimum, *_ = bare_solve(paper.override({"limits.max_temporary_share": 0.2}))
    rng = np.random.default_rng(0)
    for noise in np.logspace(-9, 3, 40):
        multipliers = optimum.multipliers + noise * rng.normal(size=len(optimum.multipliers))
        x = optimum.x * (1 + noise * rng.normal(size=len(optimum.x)))
        assert staffing.audit.lower_bound(x, multipliers).value <= optimum.objective
        assert not staffing.audit.is_refuted_by(x, multipliers)


def test_a_point_that_is_slightly_off_is_not_feasible(paper):
    staffing, _, optimum, *_ = bare_solve(paper)
    assert staffing.audit.is_feasible(optimum.x)
    for column in np.flatnonzero(optimum.x):
        assert not staffing.audit.is_feasible(optimum.x * (1 + 1e-6 * (np.arange(len(optimum.x)) == column)))


def test_a_ray_must_stay_feasible_and_gain():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var(bounds=(0, None))
    model.goal = pyo.Objective(expr=model.y - model.x)
    model.link = pyo.Constraint(expr=model.x <= 2 * model.y)
    audit = Problem(model, [model.x, model.y], [1, 1]).audit
    rays = {(2, 1): True, (2.000001, 1): False, (1, 1): False, (-2, -2.5): False}
    assert {ray: audit.falls_for_ever_along(np.array(ray)) for ray in rays} == rays


def test_a_plan_below_the_bound_is_withheld(paper, monkeypatch):
    true_bound = Audit.lower_bound
    monkeypatch.setattr(Audit, "lower_bound", lambda *given: true_bound(*given)._replace(value=1.2e6))
    monkeypatch.setattr(Audit, "is_refuted_by", lambda *given: False)
    with pytest.raises(wfopt.SolverError, match="not feasible"):
        wfopt.solve(paper, starts=1)
