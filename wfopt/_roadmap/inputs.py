"""Reads what a request names, which is the forecast and today's staff, into the horizon that is planned."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Literal

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import Issue, Place, note, refusal, require_whole, warning
from wfopt._core.words import amount, some
from wfopt._inputs.forecast_file import LoadedForecast, load_forecast
from wfopt._inputs.yearly_plan import GivenPlan, read_yearly_plan, within_years
from wfopt._model.column import ShareOfToday
from wfopt._model.columns import BUDGET
from wfopt._model.doubts import likely_trainees
from wfopt._model.forecast import (
    Forecast,
    first_year_of,
    forecast_for,
    forecasts_of,
    length_of,
    require_terms_of_schemes,
    years_after,
)
from wfopt._model.forecast_rows import FIRST_CALENDAR_YEAR, LAST_CALENDAR_YEAR, LONGEST_ROADMAP, ForecastRows, written
from wfopt._model.limits import ALL_LAYOFFS
from wfopt._model.naming import year_name
from wfopt._model.organization import Organization, require_no_loss_in_promotion, require_organization, with_sources
from wfopt._model.rows import Row
from wfopt._model.scenarios import as_one_future, chosen_scenario, naming_scenario, probabilities
from wfopt._roadmap.baseline import baseline_plan, completed
from wfopt._roadmap.checking import refuse_vast
from wfopt._roadmap.cost import Costs
from wfopt._roadmap.fixed import require_agreement
from wfopt._roadmap.hedge_program import Future
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.limits import Limits
from wfopt._roadmap.request import Request
from wfopt._roadmap.trainees import too_late_to_pay_off
from wfopt._steady.today import Carried, any_population, has_today
from wfopt._tables.dates import FIRST_SHORT_YEAR

_DEFAULT_YEARS = 10
_ONLY_FUTURE = "forecast"  # the name of the one scenario of a forecast that names none
_FAR_OFF = 10  # A budget is suspect from this many times more, or less, than business as usual spends.
_NOTABLE_CASH = 0.005  # a share of today's
_NO_SCENARIOS = warning(
    "no_scenarios",
    "The forecast has no scenarios, so there is nothing to hedge, and this is its roadmap.",
    "Give it the columns 'scenario' and 'probability', or give a workbook with a sheet for each scenario and none "
    "named Forecast.",
)
_NO_RULES = warning(
    "no_rules",
    "This plan was made with rules=False, so it may shed people who have posts and hire beside them, and no check "
    "rules that out.",
)
_TOO_SHORT_FOR_TRAINING = warning(
    "short_lookahead",
    "The look-ahead is too short to show what the last trainees are worth. So they are hired as usual, or, under a "
    "budget or fixed decisions, not at all, which is no saving.",
    "Give a longer --lookahead.",
    Place(column="lookahead"),
)
_AS_IF_YEARLY = note(
    "wages_taken_as_yearly", "Costs are summed as if wages were yearly.", "If they are not, set paid_periods_per_year."
)


def read(request: Request) -> tuple[Horizon, Request]:
    """Read one future. The request comes back with what was found in reading it."""
    require_organization(request.organization)
    return read_loaded(request, load_forecast(request.forecast, request.organization._levels))


def read_futures(request: Request) -> tuple[list[Future], Request]:
    """Read each scenario of a hedge as `read` would read it alone. The request that comes back is for them all."""
    require_organization(request.organization)
    loaded = load_forecast(request.forecast, request.organization._levels, needs_scenarios=True)
    request, loaded = _with_budgets_in_money(request, loaded)
    org = request.organization
    issues: list[Issue] = []
    futures = [
        Future(name, probability, *read_loaded(replace(request, scenario=name), loaded))
        for name, probability in probabilities([org._forecast, loaded.rows], issues).items()
    ]
    if not futures:
        futures.append(Future(_ONLY_FUTURE, 1.0, *read_loaded(request, loaded)))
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


def read_loaded(request: Request, loaded: LoadedForecast) -> tuple[Horizon, Request]:
    """Read one future, whose forecast is `loaded` already."""
    request, loaded = _with_budgets_in_money(request, loaded)
    org, growth, table, issues = _with_budget(request), request.growth, loaded.rows, list(loaded.notes)
    today, about_today, carried = any_population(org, request.initial)
    every_scenario = forecasts_of(org, growth, table)
    scenario = chosen_scenario([org._forecast, table], request.scenario)
    own, table = as_one_future([org._forecast, table], scenario, issues)
    longest, org = loaded.rows or org._forecast, replace(org, _forecast=own)
    forecasts = forecasts_of(org, growth, table)

    fixed = _fixed(request)
    # The years are those of all the scenarios, so that the plans of each can be compared.
    if carried:
        first_year = _year_after(carried, request.first_year, org, forecasts, issues)
        org = _with_posts(org, carried.posts)
    else:
        first_year = _first_year(request.first_year, every_scenario, loaded.split_years, issues)
        if fixed and first_year == 1 and request.first_year is None and fixed.first_year >= FIRST_CALENDAR_YEAR:
            first_year = _first_year_of_plan(fixed, issues)
    shown = request.years or max(_DEFAULT_YEARS, length_of([longest], first_year))
    require_whole("years", shown, 1, LONGEST_ROADMAP)
    refuse_vast(org._levels, shown + request.lookahead)

    with naming_scenario(scenario):
        ahead = forecast_for(org, forecasts, first_year, shown, request.lookahead)
    ahead = _with_options(_carried_on(ahead, carried), request, fixed, issues)
    issues += _rows_out_of_reach(forecasts, ahead)
    if too_late_to_pay_off(ahead)[: ahead.shown].any():
        issues.append(_TOO_SHORT_FOR_TRAINING)
    if not org._has_known_period:
        issues.append(_AS_IF_YEARLY)

    decided = within_years(fixed, ahead.years.tolist(), shown) if fixed else ()
    if fixed:
        require_agreement(decided, ahead, needs_paths=False)
        issues += (*fixed.notes, *_other_posts(fixed, ahead))

    horizon = completed(Horizon(ahead, today, request.discount_rate, decided=decided))
    return horizon, replace(
        request,
        organization=with_sources(org, request.forecast, request.initial, request.fix, request.moves),
        forecast=written(table),
        scenario=scenario,
        starts_from=_starts_from(request),
        issues=(
            *issues,
            *ahead.notes,
            *about_today,
            *_late_budgets(forecasts, ahead),
            *_odd_budget(horizon),
            *(() if carried else _temporary_today(horizon)),
        ),
    )


def _carried_on(ahead: Forecast, carried: Carried | None) -> Forecast:
    """Give a forecast the floaters and the prices that an earlier roadmap has left."""
    if not carried:
        return ahead
    return replace(
        ahead, price_today=carried.price_index, floaters_today=carried.floaters, floater_pay_today=carried.floater_pay
    )


def with_most_layoffs(ahead: Forecast, most: float | None) -> Forecast:
    """Cap the layoffs of all the years planned."""
    cap = {} if most is None else {ALL_LAYOFFS.key: np.append(np.full(len(ahead) - 1, np.nan), most)}
    return replace(ahead, company_limits={**ahead.company_limits, **cap})


def _with_options(ahead: Forecast, request: Request, fixed: GivenPlan | None, issues: list[Issue]) -> Forecast:
    """Add the cap on all layoffs and whether the rules hold, and settle until when posts may be cut.

    That is the last year with a budget. In Pyomo, where the user may add a budget, it is the last year shown.
    """
    require_terms_of_schemes(ahead)
    levels, ahead = ahead.levels, with_most_layoffs(ahead, request.max_layoffs)
    cut_years = int(np.flatnonzero(~np.isnan(ahead.budget)).max(initial=-1)) + 1
    if request.embedded or (fixed and any(each.key == "cut" and each.people for each in fixed.decisions)):
        cut_years = ahead.shown
    if not cut_years and (ahead.limits["max_cut"] > 0).any():
        message = "No post is cut, because there is no budget."
        issues.append(note("no_budget", message, "Give one, as in --budget 90%.", Place(column="max_cut")))
    is_unpriced = np.isnan(ahead.costs["voluntary_exit_cost"]).all(axis=0)
    if len(at := np.flatnonzero(is_unpriced & (ahead.limits["max_voluntary_exits"] > 0).any(axis=0))):
        message = f"Nobody takes a paid exit at {levels.some_of(at)}, which has max_voluntary_exits but no price."
        issues.append(
            warning("no_effect", message, "Give a voluntary_exit_cost.", levels.place(at[0], "voluntary_exit_cost"))
        )
    cannot_hire = ((ahead.limits["max_hires"] == 0) | (ahead.limits["max_hiring_ratio"] == 1))[-1]
    issues += likely_trainees(levels, ahead.posts.max(axis=0) > 0, cannot_hire)
    if request.rules:
        require_no_loss_in_promotion(levels)
        for path in np.flatnonzero(
            levels.paths.loss * np.isnan(ahead.costs["layoff_cost"][:, levels.paths.source]).all(axis=0)
        ):
            message = f"Nobody can take {levels.path_label(path)}, because its loss counts as layoffs."
            issues.append(
                warning("no_effect", message, "Give a layoff_cost.", levels.place(levels.paths.source[path], "loss"))
            )
    else:
        issues.append(_NO_RULES)
    return replace(ahead, cut_years=cut_years, has_rules=request.rules)


def _with_budgets_in_money(request: Request, loaded: LoadedForecast) -> tuple[Request, LoadedForecast]:
    """Turn each budget that is written as a share of today's cash into money."""
    org, key = request.organization, f"limits.{BUDGET}"
    given = [request.budget, org.limits.get(BUDGET), *(row.get(key) for row in (*org._forecast, *loaded.rows))]
    if not any(isinstance(budget, ShareOfToday) for budget in given):
        return request, loaded
    today, _, carried = any_population(org, request.initial)
    ahead = _carried_on(forecast_for(_with_posts(org, carried.posts) if carried else org, [], 1, 1, 0), carried)
    cash = float(Costs(Horizon(ahead, today, 0.0)).today().cash(org.paid_periods_per_year).sum())

    def in_money(value: Any) -> Any:
        return float(f"{float(value) * cash:.9g}") if isinstance(value, ShareOfToday) else value

    def rows_in_money(*rows: Row) -> ForecastRows:
        return tuple({name: in_money(value) for name, value in row.items()} for row in rows)

    said = note("budget_as_share", f"A budget in percent is a share of today's cash, which is {amount(cash)} a year.")
    org = replace(org, _limits=rows_in_money(org._limits)[0], _forecast=rows_in_money(*org._forecast))
    loaded = loaded._replace(rows=rows_in_money(*loaded.rows), notes=[*loaded.notes, said])
    return replace(request, organization=org, budget=in_money(request.budget)), loaded


def undecided(horizon: Horizon) -> Horizon:
    """Give the horizon that would have been read without the fixed decisions."""
    return completed(Horizon(horizon.forecast, horizon.today, horizon.discount_rate))


def _fixed(request: Request) -> GivenPlan | None:
    if isinstance(request.fix, GivenPlan) or (request.fix is None and request.moves is None):
        return request.fix
    return read_yearly_plan(request.fix, request.moves, request.organization._levels)


def _first_year_of_plan(plan: GivenPlan, issues: list[Issue]) -> int:
    """Take a plan's first calendar year for the coming year, where the forecast has no calendar."""
    message = f"The plan starts in {plan.first_year}, so that is taken for the coming year."
    kind = note if plan.first_year <= date.today().year + 1 else warning
    issues.append(kind("first_year_of_plan", message, "If it is not, give --first-year.", Place(year=plan.first_year)))
    return plan.first_year


def _other_posts(plan: GivenPlan, ahead: Forecast) -> Iterator[Issue]:
    """Warn if a plan says that it was made for other posts than the forecast has."""
    cut = {(each.year, each.at): each.people for each in plan.decisions if each.key == "cut"}
    for _, year, at, remaining, place in plan.posts:
        posts = remaining + cut.get((year, at), 0)
        if (
            ahead.years[0] <= year <= ahead.years[-1]
            and abs(posts - (own := ahead.posts[year - ahead.years[0], at])) > 1
        ):
            message = (
                f"the plan is for {posts:,.0f} posts at {ahead.levels.label(at)} in {year_name(year)}, but here "
                f"there are {own:,.0f}."
            )
            yield warning("other_posts", message, "Give the forecast for which it was made.", place)
            return


def _year_after(
    carried: Carried, given: int | None, org: Organization, forecasts: list[ForecastRows], issues: list[Issue]
) -> int:
    """Settle the coming year, where today's staff are those at the end of a year of an earlier roadmap.

    A forecast that counts its years from 1 goes on where that roadmap left it, if it leads to the posts that were left.
    """
    year, place = carried.year + 1, Place(column="first_year")
    has_calendar = first_year_of(forecasts) > 1
    if given not in (None, year) and (given != 1 or has_calendar or year >= FIRST_CALENDAR_YEAR):
        message = f"Today's staff are those at the end of {year_name(carried.year)}, so {year_name(given)} is not next."
        raise refusal("bad_option", message, "Leave first_year out.", place)
    if has_calendar and year < FIRST_CALENDAR_YEAR:
        year = first_year_of(forecasts)
    elif year < FIRST_CALENDAR_YEAR and given is None and carried.year:
        year = year if np.allclose(forecast_for(org, forecasts, 1, carried.year, 0).posts[-1], carried.posts) else 1
    year = given or year
    message = f"Today is the end of {year_name(carried.year)} in an earlier roadmap, with its posts and its prices."
    if len(org._levels.paths.redeployments):
        message += " The top-ups of people whom it redeployed are left out."
    issues.append(note("planned_again", message, place=Place(column="initial")))
    own, _, table = forecasts
    if (own or table) and not has_calendar and not 1 < year < FIRST_CALENDAR_YEAR and carried.year:
        message = "The forecast counts its years from 1, and its year 1 is taken for the coming year."
        issues.append(warning("forecast_starts_again", message, "If it is not, give it calendar years.", place))
    return year


def _with_posts(org: Organization, posts: Array) -> Organization:
    """Give the model other posts for today. Its own staff of today are then out of date."""
    rows = ({key: value for key, value in row.items() if key != "today"} for row in org._rows)
    return replace(org, _rows=tuple(row | {"headcount": own} for row, own in zip(rows, posts.tolist(), strict=True)))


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


def _temporary_today(horizon: Horizon) -> Iterator[Issue]:
    """Warn if today's cash, from which a saving is measured, rests on temporary staff who are only inferred."""
    if (posts := horizon.mismatch_today.temporary.sum()) >= 1:
        today, periods = Costs(horizon).today(), horizon.levels.paid_periods_per_year
        if (paid := today.temporary.sum() * periods) > _NOTABLE_CASH * today.cash(periods).sum():
            yield warning(
                "temporary_today",
                f"Today, {posts:,.0f} posts have no employee. They are taken to be held by temporary staff, so today's "
                f"cash includes {amount(paid)} for them.",
                "If they are empty, the real payroll is that much lower, and a budget is better given as an amount.",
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
