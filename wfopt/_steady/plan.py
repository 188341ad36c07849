"""Turns a steady plan into the tables that users see, and has the simulator check it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import warning
from wfopt._model.columns import ONLY_WITH_POSTS
from wfopt._model.levels import BY_LEVEL, Levels, Plan
from wfopt._model.organization import Organization, for_a_steady_state
from wfopt._report.output import Output
from wfopt._report.tables import move_grid
from wfopt._report.tree import KINDS, MOST_ROWS, Block, Grid, by_level, of_staff, people, share
from wfopt._report.wording import counted_in
from wfopt._simulation.check import Decisions, Outcome, Verification, settle, verify
from wfopt._steady.cost import level_costs
from wfopt._steady.flows import TOLERANCE, Flows, all_permanent_plan, least_permanent_share, ratio

_SUMS = ["headcount", *KINDS, "promotions", "external_hires", "floater_hires"]

_MIX_HEADERS = ["Posts", "Permanent", "Floaters", "Temporary", "Promoted\na year", "Hired\na year"]


class SteadyPlan(Output):
    """`plan` has a row per level of `organization`, and `moves` one per promotion path."""

    _main_table = "plan"

    plan: pd.DataFrame
    moves: pd.DataFrame | None

    @property
    def _steady(self) -> Plan:
        """Give the plan as arrays. A result that was stored without its moves has only ladders."""
        on_ladders = self.plan.promotions.to_numpy(float)[self.organization._levels.moves.source]
        moves = on_ladders if self.moves is None else self.moves.people.to_numpy(float)
        return plan_of(self.organization._levels, self.plan, moves)


class SolvedPlan(SteadyPlan):
    """A plan that meets the limits, at this `cost`."""

    cost: float


@dataclass(frozen=True)
class ShadowPrice:
    """A limit that binds. `price` is the change in cost per unit rise of `limit`.

    If `tied`, it binds together with another, and `price` is the slope on the side that loosens it. A limit on a
    path is at its source, and `to` names its destination.
    """

    constraint: str
    unit: str | None
    level: str | None
    limit: float
    price: float | None
    tied: bool
    sentence: str
    to: str | None = None


def plan_columns(levels: Levels, plan: Plan) -> dict[str, Array]:
    """Work out the numeric columns of a plan's table. A ratio to nobody is NaN."""
    flows = Flows(levels, plan)
    has_pool = np.where(plan.ready > 0, 1.0, np.nan)
    return {
        "headcount": levels.posts,
        "permanent_share": np.where(levels.is_trainee, 1.0, plan.permanent_share),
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
        "p_min": least_permanent_share(levels, plan.promotions) * ~levels.is_trainee,
        "cost": level_costs(flows),
    }


def plan_of(levels: Levels, table: pd.DataFrame | Mapping[str, Array], moves: Array) -> Plan:
    """Read a plan back from its table, and the people on each move."""
    plan = Plan(**{name: np.asarray(table[name], dtype=float) for name in BY_LEVEL}, moves=moves)
    of_trainees = ratio(np.asarray(table["permanent"], dtype=float), levels.headcount)
    return plan._replace(permanent_share=np.where(levels.is_trainee, of_trainees, plan.permanent_share))


def trainees_as_posts(org: Organization, study: str, plan: Plan | None = None) -> Organization:
    """Give each level of trainees as many posts as a plan has trainees, for a study that cannot choose their number.

    By default, that plan is business as usual.
    """
    levels = org._levels
    if not levels.is_trainee.any():
        return org
    people = Flows(levels, plan or all_permanent_plan(levels)).permanent * (1 + TOLERANCE)
    rows = tuple(
        {key: value for key, value in row.items() if key not in ("trainee", *ONLY_WITH_POSTS)} | {"headcount": count}
        if "trainee" in row
        else row
        for row, count in zip(org._rows, people.tolist(), strict=True)
    )
    message = f"{study} keeps the number of trainees fixed, at {people[levels.is_trainee].sum():,.1f}."
    return for_a_steady_state(replace(org, _rows=rows, _issues=(*org._issues, warning("trainees_fixed", message))))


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


def totals(plan: pd.DataFrame, by: Any) -> pd.DataFrame:
    return plan.groupby(by, sort=False)[_SUMS].sum()


def _mix_cells(row: Any) -> list[str]:
    everybody = max(row.headcount, sum(getattr(row, kind) for kind in KINDS)) or np.nan  # Trainees have no posts.
    staff = [f"{people(getattr(row, kind))} {share(getattr(row, kind) / everybody):>4}" for kind in KINDS]
    return [
        people(row.headcount),
        *staff,
        people(row.promotions),
        people(row.external_hires + row.floater_hires),
    ]


def steady_move_grid(result: SteadyPlan, most: int = MOST_ROWS) -> list[Block]:
    org = result.organization
    return move_grid(org._levels, {f"{counted_in(org)}\na year": result._steady.moves}, people, most)


def plan_grids(plan: pd.DataFrame, counts: str = "people") -> list[Block]:
    """Tabulate a plan by level or, if it has too many levels, by unit."""
    total = ["Total", *_mix_cells(plan[_SUMS].sum())]
    trainees = plan.permanent[plan.headcount == 0].sum()
    about_trainees = (
        f"Of the permanent staff, {people(trainees)} are trainees, who have no posts." if trainees else None
    )
    if len(plan) <= MOST_ROWS:
        grid = of_staff(by_level(plan, _MIX_HEADERS, _mix_cells), counts)
        return [grid._replace(rows=[*grid.rows, total]), about_trainees]
    units = totals(plan, "unit")
    largest = units.nlargest(20, "headcount") if len(units) > 20 else units
    rows = [[str(row.Index), *_mix_cells(row)] for row in largest.itertuples()]
    shown = f"The {len(largest)} largest of {len(units):,} units" if len(largest) < len(units) else "Totals by unit"
    return [
        of_staff(Grid(["Unit", *_MIX_HEADERS], [*rows, total]), counts),
        f"{shown}. A saved result has all {len(plan):,} levels.",
        about_trainees,
    ]
