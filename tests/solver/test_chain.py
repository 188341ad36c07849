import numpy as np
import pytest
from helpers import CASES, case

import wfopt
from wfopt._solver.chain import Chain
from wfopt._solver.ipopt import Ipopt
from wfopt._steady.problem import Staffing


@pytest.mark.parametrize("name", ["basic-024", "extended-091", "extended-023"])
def test_shortcuts_alone_reach_the_optimum(name):
    """The careful second attempt would hide a fault in the pivots, the padding or the presolve."""
    staffing = Staffing(wfopt.build_model(case(name)))
    program, scaled, (pivots, groups) = staffing.program, staffing.scaled, staffing.structure()
    chain = Chain(scaled, pivots, staffing.implied_rows())
    stop = Ipopt(chain, {}, manner="quick", groups=groups).run(staffing.starts(1, 0)[0])
    assert program.objective(stop.x) == pytest.approx(CASES[name]["cost"], rel=1e-7)
    x, multipliers = scaled.solution(stop.x, stop.multipliers)
    assert staffing.audit.is_feasible(np.clip(stop.x, program.lower, program.upper))
    inside = (x > scaled.program.lower + 1e-4) & (x < scaled.program.upper - 1e-4)
    assert np.abs(scaled.program.reduced_cost(x, multipliers)[inside]).max() < 1e-6
