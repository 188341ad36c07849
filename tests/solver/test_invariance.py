"""Other units, and additions that change nothing, change neither the verdict nor the optimum."""

import edits
import numpy as np
import pytest
from helpers import FEASIBLE, INFEASIBLE, slow_but

ALL_EDITS = edits.OF_THE_DATA + edits.OF_THE_MODEL


def check(edits_for, count, seed):
    rng = np.random.default_rng(seed)
    names = [*rng.choice(FEASIBLE, count, replace=False), *rng.choice(INFEASIBLE, count // 4, replace=False)]
    cases = zip(names, rng.integers(2**31, size=len(names)), strict=True)
    outcomes = {(name, draw): edits.outcome(name, edits_for(rng), draw) for name, draw in cases}
    unproved = {case: outcome for case, outcome in outcomes.items() if outcome not in ("optimal", "infeasible")}
    assert set(unproved.values()) <= {"feasible"}, unproved
    assert len(unproved) <= 0.02 * len(outcomes), unproved


@pytest.mark.parametrize(
    "edit",
    slow_but(ALL_EDITS, ALL_EDITS[0]),
    ids=lambda edit: edit.__name__,
)
def test_one_edit(edit):
    check(lambda rng: [edit], 12, ALL_EDITS.index(edit))


@pytest.mark.slow
def test_three_edits_at_once():
    check(lambda rng: list(rng.choice(ALL_EDITS, 3, replace=False)), 40, 100)
