"""The steady program's constraints. Each function is one family, and gives its name to the Pyomo component.

The symbols are in docs/glossary.md, and numbers in brackets are the paper's equations.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from operator import eq, ge, le
from typing import Any, NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._steady_state import flows as formulas
from wfopt._steady_state.flows import Flows
from wfopt._steady_state.limits import LimitFamily, limit_families


class Family(NamedTuple):
    """Requires `relation(amount, bound)` at each `level`, which may be COMPANY_WIDE or a path."""

    level: Array
    amount: Array
    relation: Callable[[Any, Any], Any]
    bound: int


def constraint_families(flows: Flows) -> Iterator[tuple[str, Family]]:
    """List the families with their keys, in the order of the program's rows."""
    yield "posts_filled", posts_filled(flows)
    if flows.levels.paths.are_given:
        yield "promoting", promoting(flows)
    yield "ready_pool", ready_pool(flows)
    yield "p_min", p_min(flows)
    yield "no_layoffs", no_layoffs(flows)
    for limit in limit_families(flows):
        yield limit.key, within_limit(limit)


def posts_filled(flows: Flows) -> Family:
    """Every post is permanent, a floater's or temporary (29): p + g + t / N = 1."""
    plan = flows.plan
    filled = plan.permanent_share + plan.floater_share + plan.temporary_share
    return Family(np.arange(len(flows.levels)), filled, eq, 1)


def promoting(flows: Flows) -> Family:
    """A level's promotions are its moves out: C = Σ moves out."""
    sources = np.flatnonzero(flows.levels.moves.has_way_out)
    difference = flows.plan.promotions - flows.levels.moves.out_of(flows.plan.moves)
    return Family(sources, difference[sources], eq, 0)


def ready_pool(flows: Flows) -> Family:
    """The ready pool is the permanent staff less the juniors (19): A = e^−μτ N p − C (1 − e^−μτ) / μ."""
    plan = flows.plan
    difference = plan.ready - formulas.ready_pool(flows.levels, plan.permanent_share, plan.promotions)
    return Family(np.arange(len(flows.levels)), difference, eq, 0)


def p_min(flows: Flows) -> Family:
    """A level has enough permanent staff to supply its promotions (24): p ≥ C (e^μτ − 1) / (μ N)."""
    sources = np.flatnonzero(flows.levels.moves.has_way_out)
    margin = flows.plan.permanent_share - formulas.least_permanent_share(flows.levels, flows.plan.promotions)
    return Family(sources, margin[sources], ge, 0)


def no_layoffs(flows: Flows) -> Family:
    """No more people move into a level than leave it, which is (14) with α ≥ 1: μ N p + C − Σ moves in ≥ 0."""
    receiving = np.flatnonzero(flows.levels.moves.has_way_in)
    return Family(receiving, flows.external_hires[receiving], ge, 0)


def within_limit(limit: LimitFamily) -> Family:
    """A limit holds wherever it is set: amount ≤ limit · base, or ≥ for a floor.

    One of them is the cap C ≤ P_max · A, which keeps the ready pool from running empty.
    """
    return Family(limit.level, limit.amount - limit.limit * limit.base, ge if limit.is_floor else le, 0)
