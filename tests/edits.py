"""Edits to a model that cannot change its verdict or its cheapest plan, each with a factor from 1e-9 to 1e9."""

import copy

import numpy as np
import pyomo.environ as pyo
from helpers import CASES

import wfopt

MONEY = ("wage", "top_wage", "temp_wage", "floater_wage", "hiring_cost", "pay_scale")


def _rescaled(document, keys, factor):
    for row in (document.get("defaults", {}), document.get("limits", {}), *document["levels"]):
        for key in row.keys() & set(keys):
            row[key] = (np.array(row[key]) * factor).tolist()


def money(document, factor):
    _rescaled(document, MONEY, factor)
    return factor


def people(document, factor):
    _rescaled(document, ("headcount", "max_external_hires"), factor)
    return factor


def _agency_bill(model, org):
    levels = org._levels
    return sum(
        n * w * model.temporary_share[key]
        for n, w, key in zip(levels.headcount, levels.temp_wage, levels.keys, strict=True)
    )


def _payroll(org):
    return float(org._levels.headcount @ org._levels.wages.entry)


def _any_level(model, rng):
    return list(model.levels)[rng.integers(len(model.levels))]


def _add(model, component):
    model.add_component(f"added_{len(model.component_map())}", component)
    return component


def row(model, org, factor, rng):
    rows = list(model.component_data_objects(pyo.Constraint))
    chosen = rows[rng.integers(len(rows))]
    lower, body, upper = chosen.to_bounded_expression(evaluate_bounds=True)
    chosen.set_value(
        (None if lower is None else factor * lower, factor * body, None if upper is None else factor * upper)
    )


def objective(model, org, factor, rng):
    model.total_cost.expr = factor * model.total_cost.expr


def named_sum(model, org, factor, rng):
    spend = _add(model, pyo.Var(domain=[pyo.Reals, pyo.NonNegativeReals][rng.integers(2)]))
    _add(model, pyo.Constraint(expr=spend == factor * _agency_bill(model, org)))


def named_sum_in_the_objective(model, org, factor, rng):
    spend = _add(model, pyo.Var(domain=[pyo.Reals, pyo.NonNegativeReals][rng.integers(2)]))
    _add(model, pyo.Constraint(expr=factor * spend == _agency_bill(model, org)))
    model.total_cost.expr = model.total_cost.expr - _agency_bill(model, org) + factor * spend


def named_cost(model, org, factor, rng):
    total = _add(model, pyo.Var())
    _add(model, pyo.Constraint(expr=factor * total == model.cost))


def named_objective(model, org, factor, rng):
    total, value = _add(model, pyo.Var()), model.total_cost.expr
    _add(model, pyo.Constraint(expr=factor * total == value if rng.integers(2) else factor * total >= value))
    model.total_cost.expr = factor * total


def slack_penalty(model, org, factor, rng):
    short = _add(model, pyo.Var(domain=pyo.NonNegativeReals))
    _add(model, pyo.Constraint(expr=1000 * model.permanent_share[_any_level(model, rng)] + short >= -rng.integers(2)))
    model.total_cost.expr = model.total_cost.expr + factor * _payroll(org) * short


def unused_penalty(model, org, factor, rng):
    idle = _add(model, pyo.Var(domain=pyo.NonNegativeReals))
    model.total_cost.expr = model.total_cost.expr + factor * _payroll(org) * idle


def loose_budget(model, org, factor, rng):
    capped = model.cost if rng.integers(2) else model.level_cost[_any_level(model, rng)]
    _add(model, pyo.Constraint(expr=factor * capped <= factor * _payroll(org) * 10 ** rng.uniform(2, 9)))


def soft_budget(model, org, factor, rng):
    over = _add(model, pyo.Var(domain=pyo.NonNegativeReals))
    _add(model, pyo.Constraint(expr=model.cost <= 100 * _payroll(org) + over))
    model.total_cost.expr = model.total_cost.expr + factor * over


def wide_bounds(model, org, factor, rng):
    heads = _add(model, pyo.Var(bounds=(-1e12 / factor, 1e12 / factor), initialize=rng.uniform()))
    _add(model, pyo.Constraint(expr=factor * heads == 500 * model.permanent_share[_any_level(model, rng)]))


OF_THE_DATA = (money, people)
OF_THE_MODEL = (
    *(row, objective, named_sum, named_sum_in_the_objective, named_cost, named_objective),
    *(slack_penalty, unused_penalty, loose_budget, soft_budget, wide_bounds),
)


def outcome(name, edits, seed, starts=1):
    """The status of a reference model after the edits: "wrong ..." if it, the cost or the bound is false."""
    rng = np.random.default_rng(seed)
    factors = {edit: 10 ** rng.uniform(-9, 9) for edit in edits}
    document, right = copy.deepcopy(CASES[name]["model"]), CASES[name]["cost"]
    scale = np.prod([edit(document, factors[edit]) for edit in edits if edit in OF_THE_DATA])
    org = wfopt.Organization.from_dict(document)
    model = wfopt.build_model(org)
    for edit in sorted(set(edits) - set(OF_THE_DATA), key=lambda edit: (edit is objective, edit.__name__)):
        edit(model, org, factors[edit], rng)
    try:
        result = wfopt.solve(model, starts=starts)
    except wfopt.InfeasibleError:
        return "infeasible" if right is None else "wrong: infeasible"
    except wfopt.SolverError as fault:
        return f"failed: {fault}"
    if right is None:
        return f"wrong: {result.status}"
    least = right * scale * factors.get(objective, 1)
    if result.lower_bound is not None and result.lower_bound > least * (1 + 2e-7):
        return "wrong: bound"
    if abs(result.cost / (right * scale) - 1) > 2e-6 or abs(result.objective / least - 1) > 2e-6:
        return f"wrong: {result.status} at another optimum"
    return result.status
