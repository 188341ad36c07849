"""Whatever changes a Pyomo model's meaning is honoured or refused by name."""

import pyomo.environ as pyo
import pytest
from helpers import issues_of
from pyomo.core.base import constraint
from pyomo.core.expr import numeric_expr as ex
from pyomo.core.expr.numvalue import NumericValue
from pyomo.mpec import Complementarity, complements

import wfopt

CLERKS = {"level": "Clerk", "headcount": 100, "attrition": 0.1, "wage": 30000, "hiring_cost": 3000}
MANAGERS = {"level": "Manager", "headcount": 20, "attrition": 0.1, "wage": 60000, "hiring_cost": 9000}
ORG = wfopt.Organization.from_dict({"defaults": {"temp_premium": 0.2}, "levels": [CLERKS, MANAGERS]})


@pytest.fixture
def model():
    model = wfopt.build_model(ORG)
    model.x = pyo.Var([1, 2], bounds=(0, 1), initialize=1)
    model.one = pyo.Var(domain=pyo.Integers)
    model.one.fix(1)
    model.total_cost.expr += 1000 * model.x[1] + 2000 * model.x[2]
    return model


def solved_x(model):
    wfopt.solve(model, starts=1)
    return [model.x[1].value, model.x[2].value]


@pytest.mark.parametrize("name", ["sosno", "sos"])
@pytest.mark.parametrize("place", ["", "inner[2]."])
def test_ordered_sets_by_suffix_are_refused_on_any_block(model, name, place):
    model.inner = pyo.Block([1, 2])
    suffix = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    (model.inner[2] if place else model).add_component(name, suffix)
    suffix[model.x] = 1
    [issue] = issues_of(wfopt.solve, model)
    assert issue.code == "unsupported_pyomo" and f"'{place}{name}'" in str(issue)


def test_suffixes_that_declare_nothing_pass(model):
    model.both = pyo.Constraint(expr=model.x[1] + model.x[2] >= 1.5)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    model.scaling_factor, model.sosno, model.sos, model.ref = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in "1234")
    model.scaling_factor[model.x] = model.ref[model.x] = model.sos[model.x] = 10
    model.sos.deactivate()
    model.sosno[model.x] = 0
    assert solved_x(model) == pytest.approx([1, 0.5])
    assert model.dual[model.both] == pytest.approx(2000)


def test_a_complementarity_condition_meant_for_an_nl_file_is_refused(model):
    model.either = Complementarity(expr=complements(model.x[1] >= 0, model.x[2] >= 0))
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    [issue] = issues_of(wfopt.solve, model)
    assert issue.code == "unsupported_pyomo" and "'either.c'" in str(issue)


class Wrapped(NumericValue):
    def __init__(self, variable):
        self.variable = variable

    def __call__(self, exception=True):
        return self.variable.value

    def is_potentially_variable(self):
        return True


class Doubled(ex.UnaryFunctionExpression):
    def _apply_operation(self, result):
        return 2 * result[0]


@pytest.mark.parametrize("is_linear", [True, False])
@pytest.mark.parametrize(
    ("term", "name"),
    [
        (lambda m: m.x[m.one], "GetItemExpression"),
        (lambda m: Wrapped(m.x[1]), "Wrapped"),
        (lambda m: Doubled((m.x[1],), "exp", None), "Doubled"),
        (lambda m: ex.NPV_SumExpression([m.x[1], 0]), "NPV_SumExpression"),
    ],
)
def test_a_variable_in_an_unknown_kind_of_expression_is_not_taken_for_a_number(model, term, name, is_linear):
    model.odd = pyo.Constraint(expr=(term(model) + model.x[2] if is_linear else term(model) * model.x[2]) >= 0.5)
    [issue] = issues_of(wfopt.solve, model)
    assert issue.code == "unsupported_pyomo" and "'odd'" in issue.message and name in issue.message


def test_a_templated_constraint_is_refused(model, monkeypatch):
    monkeypatch.setattr(constraint, "TEMPLATIZE_CONSTRAINTS", True, raising=False)
    model.each = pyo.Constraint([1, 2], rule=lambda m, k: m.x[k] >= 0.5)
    [issue] = issues_of(wfopt.solve, model)
    assert issue.code == "unsupported_pyomo" and "'each[1]'" in str(issue)


@pytest.mark.parametrize(
    "bound",
    [
        lambda m: m.need[m.one],
        lambda m: abs(-1.5 * m.one),
        lambda m: pyo.Expr_if(m.one >= 1, m.need[1], 0),
        lambda m: pyo.floor(m.need[1]) + 0.5,
        lambda m: m.halved(3 * m.one),
    ],
)
def test_any_expression_of_constants_is_a_number(model, bound):
    model.need = pyo.Param([1, 2], initialize=1.5, mutable=True)
    model.halved = pyo.ExternalFunction(lambda number: number / 2)
    model.both = pyo.Constraint(expr=model.x[1] + model.x[2] - bound(model) >= 0)
    assert solved_x(model) == pytest.approx([1, 0.5])
