import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import approx_fprime

import wfopt
from wfopt._steady.problem import Staffing


def test_derivatives_are_exact(paper):
    model = wfopt.build_model(paper)
    p, q = model.permanent_share["all", "1"], model.temporary_share["all", "2"]
    model.y = pyo.Var(bounds=(1, 30))
    model.mixed = pyo.Constraint(expr=pyo.exp(p * q) / model.y + pyo.sqrt(1 + p) * pyo.log(model.y) - 2**q <= 5)
    model.other = pyo.Constraint(expr=-pyo.tanh(model.level_cost["all", "1"] / 1e5) + model.y**q + p**3 == 1)
    staffing = Staffing(model)
    program, units = staffing.scaled.program, staffing.scaled.units
    rng = np.random.default_rng(0)
    x, multipliers = rng.uniform(0.2, 0.8, program.size), rng.normal(size=program.row_count)

    for variable, value in zip(staffing.variables, x * units.columns, strict=True):
        variable.set_value(value, skip_validation=True)
    assert program.objective(x) * units.objective == pytest.approx(pyo.value(model.cost))
    assert ((program.row_upper - program.rows(x)) * units.rows)[-2] == pytest.approx(model.mixed.uslack())

    slope = approx_fprime(x, lambda at: program.objective(at) + multipliers @ program.rows(at))
    assert program.reduced_cost(x, multipliers) == pytest.approx(slope, abs=1e-5)
    hessian = np.zeros((program.size, program.size))
    np.add.at(hessian, (program.terms.hessian_row, program.terms.hessian_column), program.hessian(x, multipliers, 1))
    assert hessian == pytest.approx(np.tril(approx_fprime(x, program.reduced_cost, 1e-8, multipliers)), abs=1e-5)
