"""Reads what a request names, which is the forecast and today's staff, into the horizon that is planned."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Literal

import numpy as np

from wfopt._core.issues import Issue, Place, note, require_whole, warning
from wfopt._core.words import amount, some
from wfopt._inputs.forecast_file import LoadedForecast, load_forecast
from wfopt._model.columns import BUDGET
from wfopt._model.forecast import Forecast, first_year_of, forecast_for, forecasts_of, length_of, years_after
from wfopt._model.forecast_rows import FIRST_CALENDAR_YEAR, LAST_CALENDAR_YEAR, LONGEST_ROADMAP, ForecastRows, written
from wfopt._model.naming import year_name
from wfopt._model.organization import Organization, require_organization, with_sources
from wfopt._model.scenarios import as_one_future, chosen_scenario, naming_scenario, probabilities
from wfopt._roadmap.baseline import baseline_plan, completed
from wfopt._roadmap.cost import Costs
from wfopt._roadmap.hedge_program import Future
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._roadmap.request import Request
from wfopt._roadmap.size import refuse_vast
from wfopt._steady.today import any_population, has_today
from wfopt._tables.dates import FIRST_SHORT_YEAR

_DEFAULT_YEARS = 10
_ONLY_FUTURE = "forecast"  # the name of the one scenario of a forecast that names none
_FAR_OFF = 10  # A budget is suspect from this many times more, or less, than business as usual spends.
_NO_SCENARIOS = warning(
    "no_scenarios",
    "The forecast has no scenarios, so there is nothing to hedge, and this is its roadmap.",
    "Give it the columns 'scenario' and 'probability', or give a workbook with a sheet for each scenario and none "
    "named Forecast.",
)
_AS_IF_YEARLY = note(
    "wages_taken_as_yearly", "Costs are summed as if wages were yearly.", "If they are not, set paid_periods_per_year."
)


def read(request: Request) -> tuple[Horizon, Request]:
    """Read one future. The request comes back with what was found in reading it."""
    require_organization(request.organization)
    return _read(request, load_forecast(request.forecast, request.organization._levels))


def read_futures(request: Request) -> tuple[list[Future], Request]:
    """Read each scenario of a hedge as `read` would read it alone. The request that comes back is for them all."""
    org = request.organization
    require_organization(org)
    loaded = load_forecast(request.forecast, org._levels, needs_scenarios=True)
    issues: list[Issue] = []
    futures = [
        Future(name, probability, *_read(replace(request, scenario=name), loaded))
        for name, probability in probabilities([org._forecast, loaded.rows], issues).items()
    ]
    if not futures:
        futures.append(Future(_ONLY_FUTURE, 1.0, *_read(request, loaded)))
        issues.append(_NO_SCENARIOS)
    _, _, horizon, first = futures[0]
    require_whole("commit_years", request.commit_years, 1, horizon.forecast.shown)
    refuse_vast(org._levels, len(horizon.forecast), len(futures))
    return futures, replace(
        first,
        organization=replace(first.organization, _forecast=_with_budget(request)._forecast),
        forecast=written(loaded.rows),
        scenario=None,
        commit_years=int(request.commit_years),
        issues=(*issues, *(issue for future in futures for issue in future.request.issues)),
    )


def _read(request: Request, loaded: LoadedForecast) -> tuple[Horizon, Request]:
    org, growth, table, issues = _with_budget(request), request.growth, loaded.rows, list(loaded.notes)

    # The years are those of all the scenarios, so that the plans of each can be compared.
    first_year = _first_year(request.first_year, forecasts_of(org, growth, table), loaded.split_years, issues)
    shown = request.years or max(_DEFAULT_YEARS, length_of([table or org._forecast], first_year))
    require_whole("years", shown, 1, LONGEST_ROADMAP)
    refuse_vast(org._levels, shown + request.lookahead)

    scenario = chosen_scenario([org._forecast, table], request.scenario)
    own, table = as_one_future([org._forecast, table], scenario, issues)
    org = replace(org, _forecast=own)
    forecasts = forecasts_of(org, growth, table)
    with naming_scenario(scenario):
        ahead = forecast_for(org, forecasts, first_year, shown, request.lookahead)
    issues += _rows_out_of_reach(forecasts, ahead)
    today, about_today = any_population(org, request.initial)
    if "paid_periods_per_year" not in org._settings:
        issues.append(_AS_IF_YEARLY)

    horizon = completed(Horizon(ahead, today, request.discount_rate))
    return horizon, replace(
        request,
        organization=with_sources(org, request.forecast, request.initial),
        forecast=written(table),
        scenario=scenario,
        starts_from=_starts_from(request),
        issues=(*issues, *ahead.notes, *about_today, *_late_budgets(forecasts, ahead), *_odd_budget(horizon)),
    )


def _with_budget(request: Request) -> Organization:
    org = request.organization
    return org if request.budget is None else org.override({f"limits.{BUDGET}": request.budget})


def _starts_from(request: Request) -> Literal["initial", "today", "steady state"]:
    if request.initial is not None:
        return "initial"
    return "today" if has_today(request.organization) else "steady state"


def _first_year(given: int | None, forecasts: list[ForecastRows], split_years: set[int], issues: list[Issue]) -> int:
    """Settle the coming year. Each of the `split_years` begins in the calendar year before it."""
    earliest = first_year_of(forecasts)
    starts, place = f"The forecast starts in {earliest}", Place(year=earliest)
    if given is None:
        now = date.today().year
        if earliest - (earliest in split_years) > now + 1:
            message = f"{starts}, so that is taken for the coming year, though it is now {now}."
            remedy = f"Say which year comes next, as in --first-year {now + 1}."
            issues.append(warning("forecast_starts_late", message, remedy, place))
        return earliest
    if given != 1 or earliest > 1:
        require_whole("first_year", given, FIRST_CALENDAR_YEAR, LAST_CALENDAR_YEAR)
    if 1 < earliest < given:
        message = f"{starts}. What it says before {given} holds from {given} on."
        issues.append(note("forecast_starts_early", message, place=place))
    return int(given)


def _rows_out_of_reach(forecasts: list[ForecastRows], ahead: Forecast) -> Iterator[Issue]:
    """Warn of rows that lie after the last year planned, or much later than may be meant."""
    if late := years_after(forecasts, int(ahead.years[1]), len(ahead)):
        yield warning(
            "forecast_out_of_reach",
            f"The forecast's rows for {some([year_name(year) for year in late], 10)} have no effect: the last year "
            f"planned, look-ahead included, is {ahead.year_name(-1)}.",
            "Give more --years or a longer --lookahead.",
            Place(year=late[0]),
        )
    for start in {min(row["year"] for row in rows) for rows in forecasts if rows}:
        if FIRST_SHORT_YEAR <= start < 100:
            message = f"The forecast starts in year {start}, where the coming year is 1."
            yield warning("forecast_starts_late", message, f"If 20{start} is meant, write that.", Place(year=start))


def _late_budgets(forecasts: Sequence[ForecastRows], ahead: Forecast) -> Iterator[Issue]:
    """Warn of a budget that is given for years in which it does not hold."""
    with_budgets = [tuple(row for row in rows if row.get(f"limits.{BUDGET}") is not None) for rows in forecasts]
    if late := years_after(with_budgets, int(ahead.years[1]), ahead.shown):
        yield warning(
            "budget_out_of_reach",
            f"The budget for {some([year_name(year) for year in late], 10)} has no effect, because a budget holds "
            "only in the years shown.",
            "Give more --years.",
            Place(column=f"limits.{BUDGET}", year=late[0]),
        )


def _odd_budget(horizon: Horizon) -> Iterator[Issue]:
    """Warn of the first year whose budget is far from the cash of business as usual. It may be in other units."""
    forecast = horizon.forecast
    if np.isnan(forecast.budget).all():
        return
    costs, periods = Costs(horizon), horizon.levels.paid_periods_per_year
    usual = costs.in_numbers(baseline_plan(horizon, Limits(horizon))).cash(periods).sum(axis=1)
    # A budget that stays as it is while the company winds down is in the right units.
    most = np.maximum(usual, costs.today().cash(periods).sum())
    for year in np.flatnonzero((forecast.budget < usual / _FAR_OFF) | (forecast.budget > most * _FAR_OFF))[:1]:
        yield warning(
            "budget_in_other_units",
            f"The budget of {amount(forecast.budget[year])} in {forecast.year_name(year)} is far from the "
            f"{amount(usual[year])} that business as usual spends.",
            "Check its units: it is the whole company's money for a whole year, and not in thousands or millions. "
            "If wages are not yearly, check paid_periods_per_year.",
            Place(column=f"limits.{BUDGET}", year=int(forecast.years[year + 1])),
        )
