"""Puts money, limits and prices into words."""

from __future__ import annotations

from collections.abc import Callable

from wfopt._core.words import amount, roughly
from wfopt._model.limits import EVERY_LIMIT
from wfopt._model.organization import Organization

# Each entry has the least and the most wage periods in a year that go by its name.
_PERIODS = (
    (1, 1, "a year"),
    (4, 4, "a quarter"),
    (12, 12, "a month"),
    (26, 26.1, "a fortnight"),
    (52, 52.2, "a week"),
    (200, 366, "a day"),
    (1200, 3000, "an hour"),
)
_SPOKEN_FROM = 1e7  # the amount from which a sentence says "million" instead of every digit


def period(org: Organization) -> str:
    """Name the wage period, but only if it is known: a bare wage of 35 is hardly a year's."""
    stated = org.paid_periods_per_year if org._has_known_period else 0
    for least, most, name in _PERIODS:
        if least <= stated <= most:
            return name
    return "per wage period"


def counted_in(org: Organization) -> str:
    """Name what the figures of staff count, for a heading."""
    return "People" if org.counts == "people" else org.counts


def staff_count(org: Organization, count: float) -> str:
    """Write a whole number of staff with what it counts."""
    return f"{count:,.0f} {'person' if round(count) == 1 and org.counts == 'people' else org.counts}"


def money_unit(org: Organization) -> str:
    return f"{org.currency} {period(org)}".strip()


def money(org: Organization, value: float) -> str:
    return f"{amount(value)} {money_unit(org)}"


def rough_money(org: Organization, value: float) -> str:
    """Write money per wage period for a sentence, where nine digits would be hard to read."""
    return money(org, value) if abs(value) < _SPOKEN_FROM else f"{roughly(value, 4)} {money_unit(org)}"


def costs_in(org: Organization) -> str:
    """Say in which unit a table's costs are, for its heading."""
    return f"costs in {money_unit(org)}" if org.currency else f"costs {money_unit(org)}"


def price_sentence(key: str, place: str, price: float | None, units: str | None, counts: str = "people") -> str:
    """Say what loosening a limit gains. `units` is None if the objective is not the cost."""
    if price is None:
        return f"{key}{place} binds together with other limits, and its own price was not worked out."
    if price == 0:
        return f"{key}{place} binds together with another limit, so loosening it alone gains nothing."
    kind = EVERY_LIMIT[key]
    _, step_name = kind.words(counts)
    gain = amount(abs(price) * kind.step)
    outcome = f"improves the objective by {gain}" if units is None else f"saves {gain} {units}"
    return f"At the margin, {step_name} {'less' if kind.is_floor else 'more'} of {key}{place} {outcome}."


def total_money(org: Organization, value: float, digits: int = 3) -> str:
    """Write a sum of money, which unlike a cost has no wage period."""
    return f"{roughly(value, digits)} {org.currency}".strip()


def plain_price(
    key: str,
    place: str,
    price: float | None,
    as_money: Callable[[float], str] | None,
    counts: str = "people",
    verb: str = "save",
) -> str:
    """Say what loosening a limit gains, without naming its key.

    `as_money` is None if the objective is not the cost. The `verb` is "gain" if that is not all cash.
    """
    loosening, _ = EVERY_LIMIT[key].words(counts)
    change = loosening + place
    if price is None:
        return f"{change} cannot be priced alone, as that limit binds together with others."
    if price == 0:
        return f"{change} would gain nothing alone, as another limit binds too."
    gain = abs(price) * EVERY_LIMIT[key].step
    return f"{change} would " + (
        f"{verb} about {as_money(gain)}." if as_money else f"improve the objective by {roughly(gain)}."
    )
