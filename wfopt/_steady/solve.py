"""Offers `solve`, and holds the result that users get. Its fields are the keys of its JSON."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from wfopt._core.issues import Issue, note
from wfopt._core.progress import Listener, Progress
from wfopt._model.blocks import ROADMAP_RECORD, unchecked_blocks
from wfopt._model.limits import EVERY_LIMIT
from wfopt._model.naming import where
from wfopt._model.organization import Organization
from wfopt._report import wording
from wfopt._report.files import PICTURE_FILES, TABLE_FILES
from wfopt._report.output import Start
from wfopt._report.tables import level_table, move_table
from wfopt._report.tree import Block
from wfopt._simulation.check import Verification
from wfopt._solver.ipopt import VERSION
from wfopt._solver.multistart import USUAL_STARTS, Optimum, Run, read_search
from wfopt._solver.prices import shadow_prices
from wfopt._steady.charts import draw_flows, draw_mix
from wfopt._steady.optimum import SteadyOptimum, find_optimum
from wfopt._steady.plan import ShadowPrice, SolvedPlan, baseline_cost
from wfopt._steady.problem import Staffing
from wfopt._steady.report import quick_transition, summarise
from wfopt._steady.sensitivity import what_if_wrong
from wfopt._steady.transition import transition
from wfopt._version import __version__

_SAME_OPTIMUM = 1e-7  # the relative difference in objective within which two starts found the same optimum
_STOPPED_EARLY = note(
    "stopped_early",
    "The first start was proved optimal, so on this large model the others were not run.",
    "Give starts to have them.",
)
_NOT_A_ROADMAP = (
    "solve does not keep a roadmap's rules on layoffs either, so the objective may be too good to be true. "
    "wfopt.roadmap keeps them, and checks its own blocks and those from build_model."
)


@dataclass(frozen=True, eq=False, repr=False)
class Result(SolvedPlan):
    """The cheapest plan. Money is per wage period.

    `status` is "optimal" if `gap` is at most 1e-6, "feasible" if it is wider, and "local" if the user's
    additions leave convexity unknown. `objective`, `lower_bound`, `gap` and `local_optima` are of the
    model's objective, which is `cost` unless the user changed it. `notes` says what stood in the way of a proof.
    """

    _kind = "result"
    _charts = (draw_mix, draw_flows)
    _suffixes = (*TABLE_FILES, ".html", *PICTURE_FILES)

    status: Literal["optimal", "feasible", "local"]
    cost: float
    baseline_cost: float
    objective: float
    lower_bound: float | None
    gap: float | None
    verification: Verification | None
    starts: tuple[Start, ...]
    local_optima: tuple[float, ...]
    shadow_prices: tuple[ShadowPrice, ...]
    duals: dict[str, float]
    embedded: bool
    solver: str
    wfopt_version: str
    settings: dict[str, Any]
    plan: pd.DataFrame
    organization: Organization
    notes: tuple[str, ...] = ()
    moves: pd.DataFrame | None = None
    _issues: tuple[Issue, ...] = ()

    def __post_init__(self) -> None:
        """Join the `notes` that a caller may give, as text, to those of the study and of the model."""
        noted = super().notes
        given = [note("other", text) for text in self.notes if text not in noted]
        object.__setattr__(self, "_issues", (*given, *self._issues))  # The result is frozen.
        object.__setattr__(self, "notes", super().notes)

    @property
    def saving(self) -> float:
        """Give the saving against `baseline_cost`, where all posts are permanent and promotion is from within."""
        return self.baseline_cost - self.cost

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"saving": self.saving}

    def _summary(self) -> list[Block]:
        return summarise(self, quick_transition(self))

    def _page_summary(self) -> list[Block]:
        return summarise(self, transition(self), what_if_wrong(self))


def solve(
    problem: Organization | Any,
    *,
    starts: int = USUAL_STARTS,
    seed: int = 0,
    verify: bool = True,
    ipopt_options: Mapping[str, Any] | None = None,
    progress: Listener | None = None,
) -> Result:
    """Find the cheapest steady plan of an Organization, or of a Pyomo model made with `build_model`.

    A model gets the solution loaded into its variables, and duals into its `dual` Suffix.
    Unless `starts` is given, a large model stops after the first if that is proved optimal.
    Raises InfeasibleError if no plan exists, and SolverError if IPOPT or the simulator's check fails.
    """
    search = read_search(starts, seed, ipopt_options)
    found = find_optimum(problem, search, Progress(progress), verify=verify, diagnosed=True)
    staffing, org, optimum = found.staffing, found.organization, found.optimum
    embedded = not isinstance(problem, Organization)
    duals = staffing.duals(optimum.multipliers)
    result = Result(
        status=optimum.status,
        cost=found.cost,
        baseline_cost=baseline_cost(org._levels),
        objective=staffing.sense * optimum.objective if embedded else found.cost,
        lower_bound=optimum.bound.value if optimum.bound and staffing.sense > 0 else None,
        gap=optimum.gap,
        verification=found.verification,
        starts=tuple(_start(staffing, run) for run in optimum.runs),
        local_optima=_distinct_optima(staffing, optimum) if optimum.status == "local" else (),
        shadow_prices=_prices(found, search.options),
        duals={staffing.constraints[row].name: float(duals[row]) for row in np.flatnonzero(~staffing.is_own_row)},
        embedded=embedded,
        solver=VERSION,
        wfopt_version=__version__,
        settings={"starts": search.starts, "seed": search.seed, "ipopt_options": search.options},
        plan=level_table(org._levels, found.columns),
        moves=move_table(org._levels, {"people": found.moves}),
        organization=org,
        _issues=(*unchecked_blocks(problem, ROADMAP_RECORD, _NOT_A_ROADMAP), *_notes(optimum, search.starts)),
    )
    if embedded:
        staffing.load(optimum.x, optimum.multipliers)
    return result


def _notes(optimum: Optimum, starts: int) -> Iterator[Issue]:
    if optimum.doubt:
        yield note("not_proved", optimum.doubt)
    if len(optimum.runs) < starts:
        yield _STOPPED_EARLY


def _start(staffing: Staffing, run: Run) -> Start:
    cost = objective = None
    if run.objective is not None:
        cost, objective = staffing.cost(run.x), staffing.sense * run.objective
    return Start(status=run.status, cost=cost, objective=objective, iterations=run.stop.iterations)


def _distinct_optima(staffing: Staffing, optimum: Optimum) -> tuple[float, ...]:
    """List the different objectives that the starts reached, the best first."""
    distinct: list[float] = []
    for value in sorted(run.objective for run in optimum.runs if run.objective is not None):
        if not distinct or value - distinct[-1] > _SAME_OPTIMUM * max(abs(value), optimum.run.scaled.units.objective):
            distinct.append(value)
    return tuple(staffing.sense * value for value in distinct)


def _prices(found: SteadyOptimum, options: dict[str, Any]) -> tuple[ShadowPrice, ...]:
    """Price the limits that bind: the company-wide ones first, and then the dearest.

    An unfinished solve has no prices, since its multipliers mean nothing yet.
    """
    if found.status == "feasible":
        return ()
    units = wording.money_unit(found.organization) if found.staffing.minimises_cost() else None
    prices = []
    for limit, price, tied in shadow_prices(found.staffing, found.optimum, options):
        key, unit, level, to = limit.keys["constraint"], limit.keys["unit"], limit.keys["level"], limit.keys.get("to")
        sentence = wording.price_sentence(key, where(unit, level, to), price, units, found.organization.counts)
        prices.append(ShadowPrice(key, unit, level, limit.value or 0.0, price, tied, sentence, to))
    prices.sort(key=lambda each: (each.level is not None, -abs(each.price or 0) * EVERY_LIMIT[each.constraint].step))
    return tuple(prices)
