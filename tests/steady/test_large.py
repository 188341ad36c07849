"""A large organisation's program is written without Pyomo, and must be the one that Pyomo's model gives."""

import numpy as np
import pytest
from helpers import CASES, MODELS, case, firm, path, two_units

import wfopt
from wfopt._model.limits import LIMITS
from wfopt._steady import large
from wfopt._steady.large import LARGE_FROM, LargeStaffing
from wfopt._steady.problem import Staffing

LIMIT_VALUES = {"share": 0.4, "number": 3}
ON_LEVELS = {key: LIMIT_VALUES[kind.column.kind] for key, kind in LIMITS.items() if not kind.is_company_wide}
COMPANY_WIDE = {key: LIMIT_VALUES[kind.column.kind] for key, kind in LIMITS.items() if kind.is_company_wide}


def models():
    yield from ((name, case(name)) for name in CASES)
    given = {"attrition": 0.1, "wage": 40, "temp_premium": 0.2}
    yield "one level", firm(headcount=[100], **given)
    given |= {"floater_wage": 50, "hiring_cost": 900, "early_leavers": 0.1}
    yield "every limit", firm(COMPANY_WIDE, headcount=[900, 400, 100], **given, **ON_LEVELS)
    yield "paths", two_units(path("A/1", "B/2", cost=500, max_people=4, max_share=0.02, max_arrival_share=0.1))
    for name in ("paper", "company", "two_tracks"):
        yield name, wfopt.load(MODELS / f"{name}.toml")


@pytest.mark.parametrize(
    "org", [pytest.param(org, id=name, marks=pytest.mark.slow if name in CASES else ()) for name, org in models()]
)
def test_the_program_is_the_one_read_from_pyomo(org):
    direct, read = LargeStaffing(org), Staffing(wfopt.build_model(org))
    ours, theirs = direct.program, read.program
    for name in ("lower", "upper", "row_lower", "row_upper", "row_constants", "linear_cost", "offset"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-12, err_msg=name)
    np.testing.assert_allclose(ours.matrix.toarray(), theirs.matrix.toarray(), rtol=1e-12)
    for x in read.starts(3, seed=0):
        assert ours.objective(x) == pytest.approx(theirs.objective(x), rel=1e-12)
        np.testing.assert_allclose(ours.gradient(x), theirs.gradient(x), rtol=1e-10)
    assert ours.is_convex
    assert direct.parts[0].name == read.parts[0].name
    np.testing.assert_equal(direct.parts[0].rows, read.parts[0].rows)


def copies(org, count):
    """Make a company of so many units that are alike."""
    model = org.to_dict()
    model["levels"] = [row | {"unit": f"U{number}"} for number in range(count) for row in model["levels"]]
    return wfopt.Organization.from_dict(model)


def test_a_large_company_is_solved_without_pyomo(paper, monkeypatch):
    monkeypatch.delattr(large, "standalone_model")
    count = LARGE_FROM // 5
    result, one = wfopt.solve(copies(paper, count)), wfopt.solve(paper)
    assert (result.status, result.verification.passed) == ("optimal", True)
    assert result.cost == pytest.approx(count * one.cost, rel=1e-8)


@pytest.mark.slow
def test_a_large_company_s_conflict_is_named(paper):
    company = copies(paper, LARGE_FROM // 5).override({"limits.max_external_hires": 1, "limits.max_temporary_share": 0})
    with pytest.raises(wfopt.InfeasibleError, match=r"limits\.max_external_hires"):
        wfopt.solve(company)
