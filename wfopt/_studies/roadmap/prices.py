"""The limits that bind in the years shown, and their prices."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from wfopt._organization.naming import where, year_name
from wfopt._presentation.wording import plain_price, step_size, total_money
from wfopt._programs.roadmap.problem import RoadmapProblem
from wfopt._solver.multistart import Optimum
from wfopt._solver.prices import Price, shadow_prices
from wfopt._studies.roadmap.figures import YearlyPrice


def yearly_prices(problem: RoadmapProblem, optimum: Optimum, options: Mapping[str, Any]) -> tuple[YearlyPrice, ...]:
    """Company-wide limits first, year by year; then the dearest."""
    if optimum.status == "feasible":
        return ()
    # A limit that is held at several moments of a year is worth the sum of them.
    by_name: dict[str, list[Price]] = {}
    for found in shadow_prices(problem, optimum, options):
        by_name.setdefault(found.limit.name, []).append(found)

    org, prices = problem.record.request.organization, []
    for parts in by_name.values():
        limit, known = parts[0].limit, [part.price for part in parts if part.price is not None]
        key, unit, level, year = limit.keys.values()
        price = sum(known) if len(known) == len(parts) else None
        if price or not limit.is_last_resort:
            gain = partial(total_money, org) if problem.minimises_cost else None
            sentence = plain_price(key, f"{where(unit, level)} in {year_name(year)}", price, gain)
            prices.append(
                YearlyPrice(
                    key, unit, level, year, limit.value or 0.0, price, any(part.tied for part in parts), sentence
                )
            )

    def rank(price: YearlyPrice) -> tuple[bool, float]:
        worth = abs(price.price or 0) * step_size(price.constraint)
        return (False, price.year) if price.level is None else (True, -worth)

    return tuple(sorted(prices, key=rank))
