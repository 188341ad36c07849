"""A roadmap's limits as the solver names and loosens them."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from wfopt._organization.columns import BUDGET
from wfopt._organization.forecast import Forecast
from wfopt._organization.levels import COMPANY_WIDE
from wfopt._organization.naming import under, where
from wfopt._programs.limits import LimitState, destination, staffing_limit, unit_in_block
from wfopt._programs.roadmap.bounds import UpperBound
from wfopt._solver.problem import Limit
from wfopt._yearly.limits import NO_VACANCIES, YearlyLimit


def yearly_limit(forecast: Forecast, block: str | None, family: YearlyLimit, at: int, row: int) -> Limit:
    """Describe entry `at` of a family, which is that `row` of the program, with its place and its year."""
    year, position = family.year[at], family.level[at]
    if to := destination(block, forecast.levels, family.key, position):
        position = forecast.levels.paths.source[position]
    unit, level = (None, None) if position == COMPANY_WIDE else forecast.levels.keys[position]
    unit = unit_in_block(block, unit)
    posts = forecast.posts.max(axis=0).sum() if level is None else forecast.posts[:, position].max()
    amount, base = float(family.amount[at]), float(family.base[at])
    state = LimitState(float(family.limit[at]), amount / base if base > 0 else math.nan, base, float(posts))
    limit, when = staffing_limit(row, family.key, unit, level, state, to), _when(forecast, year)
    limit = limit._replace(name=limit.name + when, keys=limit.keys | _time_keys(forecast, year), kind=family.key)
    if family.key == NO_VACANCIES:
        return limit._replace(
            name=f"without a vacancy_cost, no post may be empty{where(unit, level)}{when}",
            value=None,
            value_that_fits=None,
            base=0.0,
            instead=f"give a vacancy_cost, so that posts may stay empty{where(unit, level)}{when}",
        )
    # While only attrition can meet it, a change to the limit changes nothing. A base of 0 says so.
    return limit._replace(base=0.0) if np.broadcast_to(family.allowance, family.year.shape)[at] else limit


def budget_limit(forecast: Forecast, block: str | None, year: int, row: int) -> Limit:
    """Describe the budget of one year, which is that `row` of the program."""
    name = f"limits.{BUDGET}{where(block, None)}{_when(forecast, year)}"
    return Limit(
        row,
        name,
        keys={"constraint": BUDGET, "unit": block, "level": None} | _time_keys(forecast, year),
        value=float(forecast.budget[year]),
        show="{:,.10g}".format,
        kind=BUDGET,
        instead=f"raise {name}",
    )


def bound_limit(forecast: Forecast, block: str | None, rule: UpperBound, year: int, position: int) -> Limit:
    """Name a rule that bounds a variable. Unless it only lacks a price, it is the last thing to be loosened."""
    own_unit, level = forecast.levels.keys[position]
    unit = unit_in_block(block, own_unit)
    place = where(unit, level) + _when(forecast, year)
    return Limit(
        row=0,  # a bound has no row until a conflict is looked for
        name=rule.reason + place,
        keys={"constraint": rule.key, "unit": unit, "level": level} | _time_keys(forecast, year),
        instead=rule.remedy + place,
        is_overall=False,
        is_last_resort=not rule.lacks_a_price,
    )


def _when(forecast: Forecast, year: int) -> str:
    return f"{under(forecast.scenario)} in {forecast.year_name(year)}"


def _time_keys(forecast: Forecast, year: int) -> dict[str, Any]:
    return {"year": int(forecast.years[year + 1])} | ({"scenario": forecast.scenario} if forecast.scenario else {})


def over_runs_of_years(limits: list[Limit]) -> list[Limit]:
    """Join a limit's successive years into one, as in "… in 2027-2030", with the loosest value that any needs."""
    runs: dict[tuple[Any, ...], list[list[Limit]]] = {}
    for limit in sorted(limits, key=lambda limit: limit.keys["year"] or 0):
        year, place = limit.keys["year"], [value for key, value in limit.keys.items() if key != "year"]
        own = runs.setdefault((*place, limit.value, limit.value_that_fits is None), [])
        if own and year and own[-1][-1].keys["year"] == year - 1:
            own[-1].append(limit)
        else:
            own.append([limit])
    return [run[0] if len(run) == 1 else _as_one(run) for own in runs.values() for run in own]


def _as_one(run: list[Limit]) -> Limit:
    first, until = run[0], f"-{run[-1].keys['year']}"
    loosest = max(run, key=lambda limit: abs((limit.value_that_fits or 0) - (limit.value or 0)))

    def spanning(text: str) -> str:
        return re.sub(r"\byear (?=\d+$)", "years ", text) + until

    return first._replace(
        name=spanning(first.name),
        instead=first.instead and spanning(first.instead),
        value_that_fits=loosest.value_that_fits,
    )
