"""Simulates the paper's dynamics (1)-(6) for an all-permanent organisation."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place, note, refusal, require_positive, suggest
from wfopt._core.words import capitalised, one_of
from wfopt._model.column import Column, read_argument
from wfopt._model.levels import Levels
from wfopt._model.limits import LIMITS, YEARLY_LIMITS
from wfopt._model.organization import Organization, on_ladders, with_sources
from wfopt._report.charts import figure_legend, grades, panels
from wfopt._report.output import Output
from wfopt._report.tables import stacked_table
from wfopt._report.tree import Block, Section, by_level, figure, of_staff, people
from wfopt._simulation.dynamics import ConstantHeadcount, Upwind, promote_from_within, rate_caps, refuse_long_run
from wfopt._simulation.staff import Staff
from wfopt._steady.flows import least_ratio, ratio
from wfopt._steady.plan import trainees_as_posts
from wfopt._steady.today import PopulationSource, starting_population

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_SETTLED_WITHIN = 1e-3

_METHODS = ("characteristics", "upwind")
# A simulation obeys the first two limits, and meets the others by having permanent staff alone.
_MET: tuple[str, ...] = ("max_promotion_rate", "min_hiring_ratio", "min_permanent")
_MET += ("max_temporary", "max_floater", "max_temporary_share", "max_floater_share")
_DEFAULT_STEP = 0.05  # years
_MOST_LEVEL_STEPS = 2e7  # steps times levels, beyond which the default step is lengthened
_STAYS_TO_SETTLE = 14  # mean stays in a level, after which less than a millionth of the first staff remain
_MOST_SERIES_ROWS = 200_000
_PROFILE_FRACTIONS = (0, 1 / 32, 1 / 8, 1)  # the moments of the run at which seniority is recorded


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Output):
    """Holds a simulation of an all-permanent organisation.

    `series` has each level over time, `final` its last moment, and `profiles` its staff by seniority.

    `settled` says whether ready shares and mean waits have stayed within 1e-3 for the last tenth of the run, and for
    longer than min_years.
    """

    _kind = "simulation"
    _main_table = "series"

    method: str
    years: float
    step: float
    settled: bool
    _issues: tuple[Issue, ...]
    final: pd.DataFrame
    series: pd.DataFrame
    profiles: pd.DataFrame
    organization: Organization

    def plot(self) -> Figure:
        return _figure(self)

    def _summary(self) -> list[Block]:
        headers = [
            "Promotions\nper ready",
            "Hires\nper post",
            "Mean wait\nin years",
            "Ready\nshare",
            "Promoted\na year",
            "Hired\na year",
        ]

        def cells(row: Any) -> list[str]:
            rates = (row.promotion_rate, row.hiring_rate, row.mean_wait, row.ready_share)
            return [*map(figure, rates), people(row.promotions), people(row.external_hires)]

        state = "It has settled." if self.settled else _what_still_moves(self)
        return [
            Section(
                f"After {self.years:g} years, all posts permanent",
                of_staff(by_level(self.final, headers, cells), self.organization.counts),
                f"Method: {self.method}, in steps of {self.step:.3g} years. {state}",
            ),
        ]


def simulate(
    org: Organization,
    *,
    years: float | None = None,
    initial: PopulationSource | None = None,
    external_share: float | str | None = None,
    method: Literal["characteristics", "upwind"] = "characteristics",
    step: float | None = None,
    seniority_step: float | None = None,
) -> Simulation:
    """Run the organisation forward with every post permanent and every headcount constant.

    Vacancies are filled from the level below as far as max_promotion_rate allows, after `external_share` of
    them (by default, what min_hiring_ratio asks) has gone to outsiders. `initial` is a table of level,
    years_in_level and people; without it nobody has been promoted so far. `years` defaults to long enough
    to settle. "upwind" is the paper's scheme (33), and needs step ≤ seniority_step.
    """
    org = trainees_as_posts(on_ladders(org, "simulate"), "simulate")
    levels = org._levels
    if method not in _METHODS:
        raise refusal(
            "bad_option", f"There is no method '{method}'.", suggest(method, _METHODS), Place(column="method")
        )
    if seniority_step is not None and method != "upwind":
        raise refusal(
            "bad_option",
            "Only the upwind method has a seniority step.",
            "Choose that method, or leave it out.",
            Place(column="seniority_step"),
        )
    for name, value in (("years", years), ("step", step), ("seniority_step", seniority_step)):
        if value is not None:
            require_positive(name, value, 10_000)
    years = years or min(10 * math.ceil((levels.min_years + _STAYS_TO_SETTLE / levels.attrition).max() / 10), 1000)
    width = seniority_step or step or _DEFAULT_STEP
    step = step or (width if method == "upwind" else max(_DEFAULT_STEP, years * len(levels) / _MOST_LEVEL_STEPS))
    refuse_long_run(years / step, len(levels))
    steps = max(math.ceil(years / step - 1e-9), 1)

    internal_share = 1 / least_ratio(levels)
    if external_share is not None:
        internal_share[:] = 1 - read_argument("external_share", external_share, Column("share"))
    start, notes = starting_population(levels, initial)
    staff: Staff | Upwind
    advance: Callable[[], Any]
    if method == "upwind":
        Upwind.require_stable(step, width)
        staff = Upwind(levels, start, internal_share, years / steps, steps, width)
        advance = staff.advance
    else:
        policy = ConstantHeadcount(levels, start, internal_share, years / steps, steps)
        staff, advance = policy.staff, policy.advance

    states, profiles = _record(levels, staff, advance, internal_share, years=years, steps=steps)
    series = stacked_table(levels, "time", states)
    final = series.tail(len(levels)).drop(columns="time").reset_index(drop=True)
    return Simulation(
        method=method,
        years=float(years),
        step=years / steps,
        settled=_has_settled(levels, states),
        _issues=(*notes, *_limits_ignored(org)),
        final=final,
        series=series,
        profiles=profiles,
        organization=with_sources(org, initial),
    )


def _what_still_moves(run: Simulation) -> str:
    """Say what has not settled by the end of the run."""
    late = run.series[run.series.time >= run.years / 2].groupby(["unit", "level"]).ready_share
    if (late.max() - late.min()).max() < _SETTLED_WITHIN:
        return "The flows are steady, but the mean wait has not settled yet; run more years for its steady value."
    return "It has not settled yet; run more years for the steady state."


def _record(
    levels: Levels,
    staff: Staff | Upwind,
    advance: Callable[[], Any],
    internal_share: Array,
    *,
    years: float,
    steps: int,
) -> tuple[dict[float, dict[str, Array]], pd.DataFrame]:
    """Run the steps, and record the state at even intervals and the staff by seniority at a few moments."""
    samples = max(min(400, _MOST_SERIES_ROWS // len(levels)), 10)
    sampled = {*range(0, steps, math.ceil(steps / samples)), steps}
    profiled = {round(fraction * steps) for fraction in _PROFILE_FRACTIONS}
    states, profiles = {}, []
    for index in range(steps + 1):
        if index in sampled:
            states[round(index * years / steps, 10)] = _state(levels, staff, internal_share)
        if index in profiled:
            profiles.append(_profile(levels, staff, round(index * years / steps, 10)))
        if index < steps:
            advance()
    return states, pd.concat(profiles, ignore_index=True)


def _limits_ignored(org: Organization) -> list[Issue]:
    """Write a note on the model's limits that a simulation does not obey, if there are any."""
    stated = {*org.limits, *(key for row in org._rows for key in row)}
    ignored = [key for key in LIMITS if key in stated and key not in (*_MET, *YEARLY_LIMITS)]
    if not ignored:
        return []
    message = f"A simulation fills every post with permanent staff, and ignores {', '.join(ignored)}."
    return [note("limits_ignored", message, "To plan within the limits, use wfopt roadmap.", Place(column=ignored[0]))]


def _state(levels: Levels, staff: Staff | Upwind, internal_share: Array) -> dict[str, Array]:
    """Give the stocks of this moment, and the flows (35) that they call for."""
    leavers, ready = levels.attrition * levels.headcount, staff.ready
    moves = promote_from_within(levels, leavers, rate_caps(levels) * ready, internal_share)
    promotions = levels.moves.out_of(moves)
    hires = (leavers + promotions - levels.moves.into(moves)) / levels.hires_who_stay
    return {
        "headcount": staff.headcount,
        "ready": ready,
        "promotions": promotions,
        "external_hires": hires,
        "promotion_rate": np.where(~levels.moves.has_way_out, np.nan, ratio(promotions, ready)),
        "hiring_rate": hires / levels.headcount,
        "mean_wait": staff.mean_wait,
        "ready_share": ready / levels.headcount,
    }


def _profile(levels: Levels, staff: Staff | Upwind, time: float) -> pd.DataFrame:
    """Count the people in bands of seniority. The last band is open, so it has no density."""
    width = 0.25 if len(levels) <= 200 else 2.0
    edges = np.arange(0, math.ceil(levels.min_years.max()) + 20 + width / 2, width)
    level = np.repeat(np.arange(len(levels)), len(edges))
    beyond = staff.beyond(level, np.tile(edges, len(levels))).reshape(len(levels), -1)
    people = -np.diff(beyond, append=0)
    people[np.abs(people) < 1e-13 * levels.headcount[:, None]] = 0  # rounding in the difference
    bands = {
        edge: {"people": band, "density": band / (width if edge < edges[-1] else np.nan)}
        for edge, band in zip(edges.tolist(), people.T, strict=True)
    }
    table = stacked_table(levels, "seniority", bands)
    table.insert(0, "time", time)
    return table


def _has_settled(levels: Levels, states: dict[float, dict[str, Array]]) -> bool:
    """Tell whether ready shares and mean waits stood still for the run's last tenth, and beyond min_years."""
    years = max(states)
    since = years - max(years / 10, levels.min_years.max() + 1)
    if since < 0:
        return False
    late = list(states.values())[sum(time <= since for time in states) - 1 :]
    spreads = [np.ptp(np.nan_to_num([state[name] for state in late]), axis=0) for name in ("ready_share", "mean_wait")]
    return bool(np.max(spreads) < _SETTLED_WITHIN)


def _figure(run: Simulation) -> Figure:
    """Draw the ready pools, promotions and hires over time, and the staff by seniority at the end."""
    grade, counts = grades(run.final), run.organization.counts

    def summed(table: pd.DataFrame, along: str, column: str) -> pd.DataFrame:
        repeated = grade[np.arange(len(table)) % len(grade)]
        return table.groupby([table[along].to_numpy(), repeated], observed=True)[column].sum(min_count=1).unstack()

    ready, posts = summed(run.series, "time", "ready"), summed(run.series, "time", "headcount")
    last = run.profiles[run.profiles.time == run.profiles.time.max()]
    tables = {
        "Ready for promotion, share of the level": ready / posts,
        f"Promotions a year per ready {one_of(counts)}": summed(run.series, "time", "promotions") / ready,
        "External hires a year per post": summed(run.series, "time", "external_hires") / posts,
        f"{capitalised(counts)} per year of seniority, year {run.years:g}": summed(last, "seniority", "density"),
    }
    # The run is long enough to settle to four digits, and what can be seen happens early on.
    moving = pd.concat(list(tables.values())[:3], axis=1).fillna(0)
    unsettled = moving.index[((moving - moving.iloc[-1]).abs() > 0.01 * moving.abs().max() + 1e-9).any(axis=1)]
    horizon = min(run.years, max(1.5 * max(unsettled, default=0), 10)) if run.settled else run.years
    with panels(2, 2, 2.9) as grid:
        for axes, (title, table) in zip(grid.flat, tables.items(), strict=True):
            lines = axes.plot(table.index, table.to_numpy())
            axes.set(title=title, xlabel="Year", xlim=(0, horizon))
        axes.set(xlabel="Years in the level", xlim=(0, table.index.max()))
        figure_legend(axes.figure, lines, list(table.columns), "Level")
    return axes.figure
