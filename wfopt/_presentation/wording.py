"""Money, limits and prices in words."""

from __future__ import annotations

from collections.abc import Callable

from wfopt._organization.limits import LIMITS
from wfopt._organization.organization import Organization

_PERIODS = (
    (1, 1, "a year"),
    (4, 4, "a quarter"),
    (12, 12, "a month"),
    (26, 26.1, "a fortnight"),
    (52, 52.2, "a week"),
    (200, 366, "a day"),
    (1200, 3000, "an hour"),
)
_SPOKEN_FROM = 1e7


def amount(value: float) -> str:
    """Whole units, or three digits of a small amount."""
    return f"{value:,.0f}" if abs(value) >= 99.95 or value == 0 else f"{value:.3g}"


def period(org: Organization) -> str:
    """Named only if the model says how long it is: a bare wage of 35 is hardly a year's."""
    stated = org._settings.get("paid_periods_per_year", 0)
    return next((name for low, high, name in _PERIODS if low <= stated <= high), "per wage period")


def money_unit(org: Organization) -> str:
    return f"{org.currency} {period(org)}".strip()


def money(org: Organization, value: float) -> str:
    return f"{amount(value)} {money_unit(org)}"


def rough_money(org: Organization, value: float) -> str:
    """For a sentence, which cannot carry nine digits."""
    return money(org, value) if abs(value) < _SPOKEN_FROM else f"{roughly(value, 4)} {money_unit(org)}"


def costs_in(org: Organization) -> str:
    """For a heading."""
    return f"costs {'in ' * bool(org.currency)}{money_unit(org)}"


def price_sentence(key: str, place: str, price: float | None, units: str | None) -> str:
    """What loosening a limit gains. `units` is None if the objective is not the cost."""
    if price is None:
        return f"{key}{place} binds together with other limits, and its own price was not worked out."
    if price == 0:
        return f"{key}{place} binds together with another limit, so loosening it alone gains nothing."
    kind = LIMITS[key]
    gain = amount(abs(price) * kind.step)
    outcome = f"improves the objective by {gain}" if units is None else f"saves {gain} {units}"
    return f"At the margin, {kind.step_name} {'less' if kind.is_floor else 'more'} of {key}{place} {outcome}."


def roughly(value: float, digits: int = 3) -> str:
    """As money is spoken of."""
    for size, name in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if 0.9995 * size <= abs(value) < 999.5 * size:
            return f"{value / size:.{digits}g} {name}"
    return amount(float(f"{value:.{digits}g}"))


def total_money(org: Organization, value: float) -> str:
    """A sum of money, as against a cost per wage period."""
    return f"{roughly(value)} {org.currency}".strip()


def plain_price(key: str, place: str, price: float | None, as_money: Callable[[float], str] | None) -> str:
    """What loosening a limit gains, without the limit's key. `as_money` is None if the objective is not the cost."""
    change = LIMITS[key].loosening + place
    if price is None:
        return f"{change} cannot be priced alone, as that limit binds together with others."
    if price == 0:
        return f"{change} would gain nothing alone, as another limit binds too."
    gain = abs(price) * LIMITS[key].step
    return f"{change} would " + (
        f"save about {as_money(gain)}." if as_money else f"improve the objective by {roughly(gain)}."
    )
