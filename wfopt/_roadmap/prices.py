"""Finds the limits that bind in the years shown, and their shadow prices."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from wfopt._core.words import roughly
from wfopt._model.columns import BUDGET
from wfopt._model.limits import EVERY_LIMIT, PATH_LIMITS, YEARLY_LIMITS
from wfopt._model.naming import where, year_name
from wfopt._report.wording import plain_price, total_money
from wfopt._roadmap.baseline import baseline_plan
from wfopt._roadmap.problem import Part, RoadmapProblem
from wfopt._roadmap.request import Request
from wfopt._roadmap.solution import YearlyPrice
from wfopt._solver.multistart import Optimum
from wfopt._solver.prices import Price, shadow_prices
from wfopt._solver.problem import Limit

_PLACE = ("constraint", "unit", "level", "year")
_MOST_SLOPES = 20  # Each slope plans business as usual again, so only this many limits get one.
_NUDGE = 1e-2  # A limit is loosened by this share of its step to measure a slope.
_ROUNDING = 1e-13  # A gain below this share of the cost is a rounding error.


def yearly_prices(
    problem: RoadmapProblem, optimum: Optimum, request: Request, *, is_baseline: bool
) -> tuple[YearlyPrice, ...]:
    """Price the limits that bind: company-wide ones first, year by year, and then the others, dearest first.

    `is_baseline` says that business as usual is the roadmap.
    """
    if optimum.status == "feasible" or not optimum.multipliers.any():
        return ()
    # A limit that is held at several moments of a year is worth the sum of them.
    by_name: dict[str, list[Price]] = {}
    for found in shadow_prices(problem, optimum, request.search.options):
        by_name.setdefault(found.limit.name, []).append(found)

    org, is_money, prices = request.organization, request.objective == "cost", []
    # Where work may be lost, a price counts that too, and so is no saving.
    is_all_cash = all(
        np.isnan(part.horizon.forecast.costs["vacancy_cost"]).all() and not part.horizon.may_cut.any()
        for part in problem.parts
    )
    for number, parts in enumerate(sorted(by_name.values(), key=lambda parts: not parts[0].limit.is_overall)):
        limit, known = parts[0].limit, [part.price for part in parts if part.price is not None]
        key, unit, level, year = (limit.keys[name] for name in _PLACE)
        to = limit.keys.get("to")
        price = sum(known) if len(known) == len(parts) else None
        if is_baseline and optimum.status != "optimal":
            # The multipliers are those of a plan that was not taken.
            # Nor does business as usual bend to a budget, so that has no slope.
            price = (
                _slope_of_baseline(problem.parts[0], limit)
                if number < _MOST_SLOPES and key not in (BUDGET, *YEARLY_LIMITS)
                else 0.0
            )
            if not price:
                continue
        if price or not limit.is_last_resort:
            gain = partial(total_money, org) if is_money else None
            place = f"{where(unit, level, to)} in {'all the years planned' if year is None else year_name(year)}"
            if key == BUDGET:
                sentence = _budget_price(org.currency, place, price, is_money=is_money)
            else:
                sentence = plain_price(key, place, price, gain, org.counts, "save" if is_all_cash else "gain")
            tied = any(part.tied for part in parts)
            prices.append(
                YearlyPrice(
                    constraint=key,
                    unit=unit,
                    level=level,
                    year=year,
                    limit=limit.value or 0.0,
                    price=price,
                    tied=tied,
                    sentence=sentence,
                    to=to,
                )
            )
    return in_order(prices)


def in_order(prices: Iterable[YearlyPrice]) -> tuple[YearlyPrice, ...]:
    def rank(price: YearlyPrice) -> tuple[bool, float]:
        if price.level is None:
            return False, price.year or 0
        return True, -abs(price.price or 0) * EVERY_LIMIT[price.constraint].step

    return tuple(sorted(prices, key=rank))


def _budget_price(currency: str, place: str, price: float | None, *, is_money: bool) -> str:
    """Say what one more unit of budget would gain. The objective counts that unit as spent."""
    change = f"One more {currency or 'unit'} of budget{place}"
    if price is None:
        return f"{change} cannot be priced alone, as the budget binds together with other limits."
    if price == 0:
        return f"{change} would gain nothing alone, as another limit binds too."
    if not is_money:
        return f"{change} would improve the objective by {roughly(abs(price))}."
    return f"{change} would gain about {f'{abs(price):.3g} {currency}'.strip()} more than it costs."


def _slope_of_baseline(part: Part, limit: Limit) -> float:
    """Measure how the cost of business as usual moves as one limit is loosened."""
    forecast, (key, unit, level, year) = part.horizon.forecast, (limit.keys[name] for name in _PLACE)
    nudge = _NUDGE * EVERY_LIMIT[key].step * (-1 if EVERY_LIMIT[key].is_floor else 1)
    index = year - forecast.years[1]
    if key in PATH_LIMITS:
        changed = replace(forecast, path_limits={**forecast.path_limits, key: forecast.path_limits[key].copy()})
        ends = [forecast.levels.ends(path) for path in range(len(forecast.levels.paths))]
        changed.path_limits[key][index, ends.index((unit, level, limit.keys["to"]))] += nudge
    elif level is None:
        changed = replace(
            forecast, company_limits={**forecast.company_limits, key: forecast.company_limits[key].copy()}
        )
        changed.company_limits[key][index] += nudge
    else:
        changed = replace(
            forecast,
            limits={**forecast.limits, key: forecast.limits[key].copy()},
            promotion_rate=forecast.promotion_rate.copy(),
        )
        values = changed.promotion_rate if key == "max_promotion_rate" else changed.limits[key]
        values[index, forecast.levels.keys.index((unit, level))] += nudge
    looser = baseline_plan(replace(part.horizon, forecast=changed), part.record.limits)
    gain = part.discounted_cost(part.baseline) - part.discounted_cost(looser)
    return -gain / nudge if gain > _ROUNDING * part.discounted_cost(looser) else 0.0
