"""Reads a caller's arguments into a horizon, and builds the Pyomo model of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from os import PathLike
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pyomo.core as pyo

from wfopt._core.arrays import Array
from wfopt._core.issues import InputError, require_whole
from wfopt._core.values import Caution
from wfopt._core.words import amount, some
from wfopt._inputs.forecast_file import LoadedForecast, load_forecast
from wfopt._model.blocks import require_empty_block
from wfopt._model.column import Column, read_argument
from wfopt._model.columns import BUDGET, COMPANY_LIMITS
from wfopt._model.forecast import Forecast, by_level, first_year_of, forecast_for, forecasts_of, length_of, years_after
from wfopt._model.forecast_rows import (
    FIRST_CALENDAR_YEAR,
    FORECAST_VALUES,
    LAST_CALENDAR_YEAR,
    LONGEST_ROADMAP,
    ForecastRows,
    written,
)
from wfopt._model.levels import Levels
from wfopt._model.naming import year_name
from wfopt._model.organization import Organization, in_part, merged, require_organization, with_sources
from wfopt._model.rows import Row
from wfopt._model.scenarios import as_one_future, chosen_scenario, naming_scenario
from wfopt._roadmap.baseline import baseline_plan, completed
from wfopt._roadmap.cost import Costs
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._roadmap.pool import Pool
from wfopt._roadmap.problem import Part
from wfopt._roadmap.program import fill
from wfopt._simulation.yearly_check import COST_TOLERANCE
from wfopt._steady.today import PopulationSource, any_population, has_today
from wfopt._tables.dates import FIRST_SHORT_YEAR

# Warns of a budget that seems to be in other units, or that is given for years in which it does not hold.

_FAR_OFF = 10  # A budget is suspect from this many times more, or less, than business as usual spends.


def budget_doubts(horizon: Horizon, forecasts: Sequence[ForecastRows]) -> Iterator[Caution]:
    forecast = horizon.forecast
    with_budgets = [tuple(row for row in rows if row.get(f"limits.{BUDGET}") is not None) for rows in forecasts]
    if late := years_after(with_budgets, int(forecast.years[1]), forecast.shown):
        yield Caution(
            f"The budget for {some([year_name(year) for year in late], 10)} has no effect, because a budget holds "
            "only in the years shown. Give more --years."
        )
    if not np.isnan(forecast.budget).all():
        yield from _other_units(horizon)


def _other_units(horizon: Horizon) -> Iterator[Caution]:
    """Warn of the first year whose budget is far from the cash of business as usual."""
    forecast, costs, periods = horizon.forecast, Costs(horizon), horizon.levels.paid_periods_per_year
    usual = costs.in_numbers(baseline_plan(horizon, Limits(horizon))).cash(periods).sum(axis=1)
    # A budget that stays as it is while the company winds down is in the right units.
    most = np.maximum(usual, costs.today().cash(periods).sum())
    for year in np.flatnonzero((forecast.budget < usual / _FAR_OFF) | (forecast.budget > most * _FAR_OFF))[:1]:
        yield Caution(
            f"The budget of {amount(forecast.budget[year])} in {forecast.year_name(year)} is far from the "
            f"{amount(usual[year])} that business as usual spends. Check its units: it is the whole company's money "
            "for a whole year, and not in thousands or millions. If wages are not yearly, check paid_periods_per_year."
        )


DEFAULT_YEARS, DEFAULT_LOOKAHEAD, DEFAULT_DISCOUNT_RATE = 10, 20, 0.05
MOST_LEVEL_YEARS = 75_000  # A roadmap may have this many levels × years.
MOST_PATH_YEARS = 225_000  # It may have this many paths × years, the steps of the ladders included.
_MOST_RISE_YEARS = 1_125_000  # It may have this many steps of pay scales × years.
_ROOM_FOR_FINER_STEPS = 3.75  # One program gets finer steps only while it is this many times within those limits.
_STEPS_FOR_AN_EMPTY_POOL = 8
MOST_STEPS = 16  # A year is cut into at most this many steps.

ForecastSource: TypeAlias = str | PathLike[str] | pd.DataFrame | Sequence[Mapping[str, Any]]


class Options(NamedTuple):
    """Holds the options as the caller gave them, before any check."""

    forecast: ForecastSource | None = None
    growth: float | str | None = None
    years: int | None = None
    lookahead: int = DEFAULT_LOOKAHEAD
    initial: PopulationSource | None = None
    discount_rate: float | str = DEFAULT_DISCOUNT_RATE
    first_year: int | None = None
    steadiness: float = 1.0
    budget: float | str | None = None
    scenario: str | None = None


class Request(NamedTuple):
    """Holds what the result must report of how a roadmap was asked for."""

    organization: Organization
    steadiness: float
    starts_from: Literal["initial", "today", "steady state"]
    settings: dict[str, Any]
    notes: tuple[str, ...]


def build_roadmap(
    org: Organization,
    forecast: ForecastSource | None = None,
    *,
    growth: float | str | None = None,
    budget: float | str | None = None,
    scenario: str | None = None,
    years: int | None = None,
    lookahead: int = DEFAULT_LOOKAHEAD,
    initial: PopulationSource | None = None,
    discount_rate: float | str = DEFAULT_DISCOUNT_RATE,
    first_year: int | None = None,
    steadiness: float = 1.0,
    steps_a_year: int | None = None,
    block: Any = None,
) -> Any:
    """Build the roadmap's program as a plain Pyomo model, indexed by (unit, level, year). Hand it to `roadmap`.

    The keywords are those of `roadmap`. `steps_a_year` is how finely the ready pool's pay is followed; by default,
    as finely as business as usual needs. With `block`, an empty Block of a larger model, the components go there
    and no objective is added: use `block.discounted_cost + block.unsteadiness` in your own.
    """
    import pyomo.environ  # noqa: F401  (Pyomo's writers and solvers, which our own solve does without)

    if block is not None:
        require_empty_block(block)
    if steps_a_year is not None:
        require_whole("steps_a_year", steps_a_year, 1, MOST_STEPS)
    options = Options(
        forecast=forecast,
        growth=growth,
        budget=budget,
        scenario=scenario,
        years=years,
        lookahead=lookahead,
        initial=initial,
        discount_rate=discount_rate,
        first_year=first_year,
        steadiness=steadiness,
    )
    horizon, request = read_request(org, options)
    horizon = fine_without_a_check(horizon) if steps_a_year is None else replace(horizon, steps=int(steps_a_year))
    return model_of(horizon, request, block)


def model_of(horizon: Horizon, request: Request, block: Any = None) -> Any:
    """Build the program in `block`, or else in a new model with an objective."""
    home = pyo.ConcreteModel(name="wfopt roadmap") if block is None else block
    return fill(home, horizon, request.steadiness, request, with_objective=block is None)


def read_request(org: Organization, options: Options, loaded: LoadedForecast | None = None) -> tuple[Horizon, Request]:
    """Check the options, and read the forecast and today's staff that they name. The forecast may be `loaded`."""
    require_organization(org)
    org = with_budget(org, options)
    require_whole("lookahead", options.lookahead, 0, LONGEST_ROADMAP - 1)
    rate = read_argument("discount_rate", options.discount_rate, Column("rate", most=1))
    steadiness = read_argument("steadiness", options.steadiness, Column("number", most=1e4))
    growth = None if options.growth is None else read_argument("growth", options.growth, FORECAST_VALUES["growth"])
    loaded = loaded or load_forecast(options.forecast, org._levels)
    table, notes = loaded.rows, list(loaded.notes)

    # The years are those of all the scenarios, so that the plans of each can be compared.
    first_year = _first_year(options.first_year, forecasts_of(org, growth, table), loaded.split_years, notes)
    shown = (
        max(DEFAULT_YEARS, length_of([table or org._forecast], first_year)) if options.years is None else options.years
    )
    require_whole("years", shown, 1, LONGEST_ROADMAP)
    refuse_vast(org._levels, shown + options.lookahead)
    scenario = chosen_scenario([org._forecast, table], options.scenario)
    own, table = as_one_future([org._forecast, table], scenario, notes)
    org = replace(org, _forecast=own)
    forecasts = forecasts_of(org, growth, table)
    with naming_scenario(scenario):
        ahead = forecast_for(org, forecasts, first_year, int(shown), int(options.lookahead))
    notes += _rows_out_of_reach(forecasts, ahead)
    today, about_today = any_population(org, options.initial)
    if "paid_periods_per_year" not in org._settings:
        notes.append("Costs are summed as if wages were yearly. If they are not, set paid_periods_per_year.")

    horizon = completed(Horizon(ahead, today, rate))
    request = Request(
        organization=with_sources(org, options.forecast, options.initial),
        steadiness=steadiness,
        starts_from=_starts_from(org, options),
        settings={"growth": growth, "forecast": written(table), "steadiness": steadiness, "scenario": scenario},
        notes=(*notes, *ahead.notes, *about_today, *budget_doubts(horizon, forecasts)),
    )
    return horizon, request


def with_budget(org: Organization, options: Options) -> Organization:
    if options.budget is None:
        return org
    return org.override({f"limits.{BUDGET}": read_argument(BUDGET, options.budget, COMPANY_LIMITS[BUDGET])})


def _starts_from(org: Organization, options: Options) -> Literal["initial", "today", "steady state"]:
    if options.initial is not None:
        return "initial"
    return "today" if has_today(org) else "steady state"


def can_be_finer(horizon: Horizon) -> bool:
    """Tell whether the program stays within its size limits with twice the steps a year."""
    steps = len(horizon.forecast) * horizon.steps
    return 2 * horizon.steps <= MOST_STEPS and _fits(horizon.levels, _ROOM_FOR_FINER_STEPS * steps)


def fine_enough(horizon: Horizon) -> Horizon:
    """Double the steps a year until finer ones no longer move the cost of business as usual."""
    baseline = baseline_plan(horizon, Limits(horizon))
    payroll = (baseline.permanent + baseline.temporary) * horizon.levels.wages.entry

    def pay(steps: int) -> Array:
        pool = Pool(replace(horizon, steps=steps))
        return pool.pay(pool.state_of(baseline))

    while can_be_finer(horizon):
        error = np.abs((pay(horizon.steps) - pay(3 * horizon.steps)).sum(axis=1))
        if (error <= COST_TOLERANCE / 4 * payroll.sum(axis=1)).all():
            break
        horizon = replace(horizon, steps=2 * horizon.steps)
    return horizon


def fine_without_a_check(horizon: Horizon) -> Horizon:
    """Choose the steps of a program that will not be built again. A pool that may run out needs short ones."""
    horizon = fine_enough(horizon)
    may_run_out = Pool(horizon).needed.hazard.any(axis=0) & horizon.pool_may_be_overdrawn
    while may_run_out.any() and horizon.steps < _STEPS_FOR_AN_EMPTY_POOL and can_be_finer(horizon):
        horizon = replace(horizon, steps=2 * horizon.steps)
    return horizon


def _first_year(given: int | None, forecasts: list[ForecastRows], split_years: set[int], notes: list[str]) -> int:
    """Settle the coming year. Each of the `split_years` begins in the calendar year before it."""
    earliest = first_year_of(forecasts)
    if given is None:
        now = date.today().year
        if earliest - (earliest in split_years) > now + 1:
            notes.append(
                Caution(
                    f"The forecast starts in {earliest}, so that is taken for the coming year, though it is now {now}. "
                    f"Say which year comes next, as in --first-year {now + 1}."
                )
            )
        return earliest
    if given != 1 or earliest > 1:
        require_whole("first_year", given, FIRST_CALENDAR_YEAR, LAST_CALENDAR_YEAR)
    if 1 < earliest < given:
        notes.append(f"The forecast starts in {earliest}. What it says before {given} holds from {given} on.")
    return int(given)


def _rows_out_of_reach(forecasts: list[ForecastRows], ahead: Forecast) -> Iterator[Caution]:
    """Warn of rows that lie after the last year planned, or much later than may be meant."""
    if late := years_after(forecasts, int(ahead.years[1]), len(ahead)):
        yield Caution(
            f"The forecast's rows for {some([year_name(year) for year in late], 10)} have no effect: the last year "
            f"planned, look-ahead included, is {ahead.year_name(-1)}. Give more --years or a longer --lookahead."
        )
    for start in {min(row["year"] for row in rows) for rows in forecasts if rows}:
        if FIRST_SHORT_YEAR <= start < 100:
            yield Caution(
                f"The forecast starts in year {start}, where the coming year is 1. If 20{start} is meant, write that."
            )


def _sizes(levels: Levels) -> dict[str, tuple[int, int]]:
    """Count the things that make a program large, each with its limit when it is multiplied by the years."""
    return {
        "levels": (len(levels), MOST_LEVEL_YEARS),
        "paths": (len(levels.paths), MOST_PATH_YEARS),
        "steps of pay scales": (len(levels.wages.rise), _MOST_RISE_YEARS),
    }


def _fits(levels: Levels, years: float) -> bool:
    return all(count * years <= most for count, most in _sizes(levels).values())


def refuse_vast(levels: Levels, years: int, scenarios: int = 1) -> None:
    """Refuse a program that is past the size limits, and name what is too many. Every scenario's years count."""
    shorter = "Ask for fewer years or a shorter look-ahead"
    if years > LONGEST_ROADMAP:
        raise InputError(
            f"{years:,} years, the look-ahead included, are past a roadmap's limits: {LONGEST_ROADMAP} years. "
            f"{shorter}."
        )
    each = f" in each of {scenarios} scenarios" if scenarios > 1 else ""
    problems = [
        f"{count:,} {things} over {years:,} years{each}, the look-ahead included, are past a roadmap's limits: "
        f"{most:,} {things} × years. {shorter}, or plan with at most {most // (years * scenarios):,} {things}."
        + (" The steps of the ladders count as paths." if things == "paths" else "")
        for things, (count, most) in _sizes(levels).items()
        if count * years * scenarios > most
    ]
    if problems:
        raise InputError(problems)


# Joins the requests of several roadmap blocks, so that their result reads like that of one company.

_LEAST_KNOWN_FIRST = ("steady state", "today", "initial")


def joined_request(parts: Sequence[Part]) -> Request:
    """Join the blocks' organisations, with units named "block/unit". Each one's forecast becomes the model's own."""
    requests: list[Request] = [part.record.request for part in parts]
    if len(requests) == 1:
        return requests[0]
    organization = merged({str(part.name): part.record.request.organization for part in parts})
    names = [request.settings["scenario"] for request in requests]
    by_block = "; ".join(f"{name} in {part.name}" for part, name in zip(parts, names, strict=True) if name)
    scenario = names[0] if len(set(names)) == 1 else by_block
    return requests[0]._replace(
        organization=replace(organization, _forecast=tuple(row for part in parts for row in _forecast_rows(part))),
        starts_from=min((request.starts_from for request in requests), key=_LEAST_KNOWN_FIRST.index),
        settings=requests[0].settings | {"growth": None, "forecast": [], "scenario": scenario},
        notes=tuple(note for request in requests for note in request.notes),
    )


def _forecast_rows(part: Part) -> Iterator[Row]:
    """Leave out a block's company-wide limits, which would read as limits on all the blocks together."""
    forecast, org, settings = part.horizon.forecast, part.record.request.organization, part.record.request.settings
    forecasts = forecasts_of(org, settings["growth"], load_forecast(settings["forecast"], org._levels)[0])
    for row in by_level(org, forecasts, int(forecast.years[1]), forecast.shown, len(forecast) - forecast.shown):
        if "level" in row:
            yield row | {"unit": f"{part.name}/{row.get('unit', org._levels.units[0])}"}
        elif "from" in row:
            yield in_part(row, str(part.name))
