"""Turns a plan into the table that users see, and has the simulator check it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._organization.levels import Levels
from wfopt._organization.plan import BY_LEVEL, Plan
from wfopt._simulation.check import Decisions, Outcome, settle, verify
from wfopt._simulation.verification import Verification
from wfopt._steady_state.cost import level_costs
from wfopt._steady_state.flows import Flows, all_permanent_plan, least_permanent_share, ratio


def plan_columns(levels: Levels, plan: Plan) -> dict[str, Array]:
    """Work out the numeric columns of a plan's table. A ratio to nobody is NaN."""
    flows = Flows(levels, plan)
    has_pool = np.where(plan.ready > 0, 1.0, np.nan)
    return {
        "headcount": levels.headcount,
        "permanent_share": plan.permanent_share,
        "floater_share": plan.floater_share,
        "temporary_share": plan.temporary_share,
        "permanent": flows.permanent,
        "floaters": flows.floaters,
        "temporary": flows.temporary,
        "promotions": plan.promotions,
        "external_hires": flows.external_hires,
        "floater_hires": flows.floater_hires,
        "hiring_ratio": ratio(flows.arrivals, flows.promoted_in),
        "ready": plan.ready,
        "promotion_rate": np.where(~levels.moves.has_way_out, np.nan, ratio(plan.promotions, plan.ready)),
        "mean_wait": ratio(plan.ready, flows.ready_outflow) * has_pool,
        "p_min": least_permanent_share(levels, plan.promotions),
        "cost": level_costs(flows),
    }


def plan_of(table: pd.DataFrame | Mapping[str, Array], moves: Array) -> Plan:
    """Read a plan back from its table, and the people on each move."""
    return Plan(**{name: np.asarray(table[name], dtype=float) for name in BY_LEVEL}, moves=moves)


def baseline_cost(levels: Levels) -> float:
    return float(level_costs(Flows(levels, all_permanent_plan(levels))).sum())


def check_plan(levels: Levels, columns: dict[str, Array], moves: Array) -> Verification:
    """Hand the simulator the decisions alone, and hold the other columns against what it finds."""
    if not columns["cost"].any():  # The simulator measures its distance as a share of the cost.
        return Verification(passed=False, cost=0.0, cost_error=0.0, failures=("nobody fills the posts",))
    decisions = Decisions(
        external_hires=columns["external_hires"],
        moves=moves,
        floater_hires=columns["floater_hires"],
        temporary=columns["temporary"],
    )
    return verify(levels, settle(levels, decisions), Outcome(*(columns[name] for name in Outcome._fields)))
