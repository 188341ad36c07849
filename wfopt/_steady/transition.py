"""Simulates the way from today's staff to the optimum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place, note, require_whole
from wfopt._core.words import counted
from wfopt._model.column import Column, read_argument
from wfopt._model.levels import Levels, Plan
from wfopt._model.organization import Organization, for_a_steady_state, with_sources
from wfopt._report import wording
from wfopt._report.output import Output
from wfopt._report.tables import stacked_table
from wfopt._report.tree import Block, Grid, Section, money, of_staff, people
from wfopt._simulation.dynamics import Baseline, Moment, Target, TowardPlan, refuse_long_run
from wfopt._simulation.staff import Turnover, one_off_costs, path_costs
from wfopt._steady.charts import draw_transition_cost, draw_transition_mix
from wfopt._steady.flows import Flows, least_ratio
from wfopt._steady.optimum import bare_solve
from wfopt._steady.plan import SolvedPlan, plan_of, trainees_as_posts
from wfopt._steady.today import PopulationSource, given_population, has_today, model_population

_CAVEAT = note(
    "not_cheapest",
    "This is one feasible path, not the cheapest one, which wfopt roadmap looks for. Nobody is laid off and "
    "max_promotion_rate holds throughout; the other limits hold at the end, not necessarily on the way.",
)
_AS_IF_YEARLY = note(
    "yearly_wages_assumed",
    "Savings are summed as if wages were yearly.",
    "If they are not, set paid_periods_per_year.",
    Place(column="paid_periods_per_year"),
)
_STOCKS = ("permanent", "floaters", "temporary", "ready")
_FLOWS = ("promotions", "external_hires", "floater_hires")
_MOST_LEVEL_STEPS = 20_000_000  # steps times levels, beyond which a year gets fewer than twelve steps
_NO_SAVING = 1e-9  # the part of the cost below which a saving is only rounding


@dataclass(frozen=True, eq=False, repr=False)
class Transition(Output):
    """Holds one path from today's staff to the optimum.

    `years` has the company year by year, and `levels` each level. Year 0 is today.

    Staff are counted at the end of a year, and costs per wage period are means over it. `cumulative_saving` and
    `discounted_saving` are sums of money. `payback_year` is the first from which the cumulative saving stays positive,
    or None.
    """

    _kind = "transition"
    _charts = (draw_transition_cost, draw_transition_mix)
    _main_table = "years"

    optimum: float
    payback_year: int | None
    discount_rate: float
    discounted_saving: float
    _issues: tuple[Issue, ...]
    years: pd.DataFrame
    levels: pd.DataFrame
    organization: Organization

    def _summary(self) -> list[Block]:
        org = self.organization
        return [
            transition_verdict(self),
            f"The optimum, in the long run, is {wording.rough_money(org, self.optimum)}.",
            Section(
                f"From today to the optimum ({wording.costs_in(org)})",
                transition_grid(self),
            ),
        ]


def transition(
    problem: Organization | SolvedPlan,
    *,
    years: int = 60,
    initial: PopulationSource | None = None,
    discount_rate: float | str = 0.05,
) -> Transition:
    """Run the optimal plan's hiring and promotion flows from today, against changing nothing.

    Today is `initial`, a table of level, years_in_level and people; else the model's `today`; else the
    all-permanent steady state. Posts left over count as temporary. Given a Result, its plan is the target.
    """
    org = problem.organization if isinstance(problem, SolvedPlan) else problem
    org = for_a_steady_state(org)
    if org._levels.is_trainee.any():
        best = problem._steady if isinstance(problem, SolvedPlan) else _solved(org)[0]
        problem = org = trainees_as_posts(org, "The transition", best)
    require_whole("years", years, 1, 2000)
    rate = read_argument("discount_rate", discount_rate, Column("rate", most=10))
    levels, notes = org._levels, [_CAVEAT]
    today, about_today = (
        model_population(org) if initial is None else given_population(levels, initial, levels.has_temporary)
    )
    notes += about_today
    if not org._has_known_period:
        notes.append(_AS_IF_YEARLY)
    steps_a_year = int(np.clip(_MOST_LEVEL_STEPS // (years * len(levels)), 1, 12))
    step, steps = 1 / steps_a_year, years * steps_a_year
    refuse_long_run(steps, len(levels))

    plan, cost = (problem._steady, problem.cost) if isinstance(problem, SolvedPlan) else _solved(org)
    flows = Flows(levels, plan)
    target = Target(flows.arrivals, flows.plan.moves, flows.floaters, flows.temporary)
    as_today = Baseline(levels, today, 1 / least_ratio(levels), step, steps)
    is_at_rest = initial is None and not has_today(org)
    baseline = _yearly(levels, as_today, as_today.today, 1 if is_at_rest else years, steps_a_year)
    baseline |= dict.fromkeys(range(len(baseline), years + 1), baseline[1])
    path = _yearly(levels, TowardPlan(levels, today, target, step, steps), as_today.today, years, steps_a_year)
    # Today's flows and hiring costs are those of carrying on as before.
    path[0] = baseline[0]

    by_level = stacked_table(levels, "year", path)
    table = _company_table(org, by_level, baseline)
    discounted = float((table.saving * org.paid_periods_per_year * np.exp(-np.log1p(rate) * table.year)).sum())
    last_behind = int(table.year[table.cumulative_saving <= 0].max())
    payback = last_behind + 1 if last_behind < years else None
    return Transition(
        optimum=cost,
        payback_year=payback,
        discount_rate=rate,
        discounted_saving=discounted,
        _issues=tuple(notes),
        years=table,
        levels=by_level,
        organization=with_sources(org, initial),
    )


def transition_grid(path: Transition) -> Grid:
    """Tabulate the first five years, some later ones, the payback year and the last."""
    last = int(path.years.year.max())
    every = 5 * max(last // 100, 1)
    shown = path.years[
        (path.years.year <= 5) | (path.years.year % every == 0) | path.years.year.isin([last, path.payback_year])
    ]
    rows = [
        [
            str(row.year),
            *map(people, (row.permanent, row.floaters, row.temporary)),
            *map(money, (row.cost, row.baseline_cost, row.saving)),
        ]
        for row in shown.itertuples()
    ]
    grid = Grid(["Year", "Permanent", "Floaters", "Temporary", "Cost", "Unchanged", "Saving"], rows)
    return of_staff(grid, path.organization.counts)


def transition_verdict(path: Transition) -> str:
    """Say whether and when the change pays back, and what it saves in all."""
    years = path.years
    horizon = counted(years.year.max(), "year")
    if not years.saving.any():
        return "The plan costs what changing nothing does, so there is nothing to pay back."
    dearer = int((years.saving < 0).sum())
    lead = (
        f"The change costs more than changing nothing in {counted(dearer, 'year')} of {years.year.max()}, and"
        if dearer
        else "The change"
    )
    payback = f"pays back in year {path.payback_year}" if path.payback_year else f"does not pay back within {horizon}"
    outcome = "saving" if path.discounted_saving >= 0 else "loss"
    total = wording.total_money(path.organization, abs(path.discounted_saving))
    return (
        f"{lead} {payback}. Discounted at {100 * path.discount_rate:g}% over {horizon}, it is a {outcome} of {total}."
    )


def _company_table(org: Organization, by_level: pd.DataFrame, baseline: dict[int, dict[str, Array]]) -> pd.DataFrame:
    """Sum the levels for each year, and add the saving against the baseline."""
    table = by_level.groupby("year", as_index=False)[["cost", *_STOCKS[:3], *_FLOWS]].sum()
    table.insert(2, "baseline_cost", [columns["cost"].sum() for columns in baseline.values()])
    saving = table.baseline_cost - table.cost
    saving = saving.where(saving.abs() > _NO_SAVING * table.baseline_cost, 0.0)
    table["saving"], table["cumulative_saving"] = saving, (saving * org.paid_periods_per_year).cumsum()
    return table


def _solved(org: Organization) -> tuple[Plan, float]:
    found = bare_solve(org, diagnosed=True)
    return plan_of(org._levels, found.columns, found.moves), found.cost


def _yearly(
    levels: Levels, policy: Baseline | TowardPlan, today: Moment, years: int, steps_a_year: int
) -> dict[int, dict[str, Array]]:
    """Run a policy, and give each year's mean cost and flows with the staff at its end. Year 0 is today."""

    def summary(end: Moment, pay: Array, moments: list[Moment]) -> dict[str, Array]:
        flows = {name: np.mean([getattr(moment, name) for moment in moments], axis=0) for name in _FLOWS}
        turnover = Turnover(**flows, layoffs=np.zeros(len(levels)))
        moves = np.mean([moment.moves for moment in moments], axis=0)
        one_off = one_off_costs(levels.costs, turnover) + path_costs(levels.moves, levels.paths.cost, moves)
        return {
            "cost": pay + one_off / levels.paid_periods_per_year,
            **{name: getattr(end, name) for name in _STOCKS},
            **flows,
        }

    summaries, before = {}, today
    for year in range(1, years + 1):
        moments = [policy.advance() for _ in range(steps_a_year)]
        if year == 1:
            summaries[0] = summary(today, today.pay, moments[:1])
        pay = np.trapezoid([before.pay, *(moment.pay for moment in moments)], dx=1 / steps_a_year, axis=0)
        summaries[year], before = summary(moments[-1], np.asarray(pay), moments), moments[-1]
    return summaries
