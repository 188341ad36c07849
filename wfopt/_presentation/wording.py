"""Money, limits and prices in words."""

from __future__ import annotations

from collections.abc import Callable

from wfopt._organization.columns import is_share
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
_LOOSENINGS = {
    "min_permanent": "Requiring 1% fewer of the posts to be permanent",
    "max_permanent": "Letting 1% more of the posts be permanent",
    "max_temporary": "Letting 1% more of the posts be temporary",
    "max_floater": "Letting floaters hold 1% more of the posts",
    "min_hiring_ratio": "Requiring one outside hire fewer for every ten promoted",
    "max_hiring_ratio": "Allowing one outside hire more for every ten promoted",
    "max_promotion_rate": "Allowing one promotion more for every ten people ready",
    "max_wait": "Allowing a year's longer wait for promotion",
    "max_temporary_share": "Letting 1% more of all posts be temporary",
    "max_floater_share": "Letting floaters hold 1% more of all posts",
    "max_external_hires": "Allowing one outside hire more",
}
_SPOKEN_FROM = 1e7
_STEP = {"max_external_hires": "one hire a year", "max_wait": "a year"}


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


def step_size(key: str) -> float:
    """The change in a limit that its sentence prices."""
    return 0.01 if is_share(key) else 1.0 if key in _STEP else 0.1


def price_sentence(key: str, place: str, price: float | None, units: str | None) -> str:
    """What loosening a limit gains. `units` is None if the objective is not the cost."""
    if price is None:
        return f"{key}{place} binds together with other limits, and its own price was not worked out."
    if price == 0:
        return f"{key}{place} binds together with another limit, so loosening it alone gains nothing."
    step = "a point" if is_share(key) else _STEP.get(key, "0.1")
    gain = amount(abs(price) * step_size(key))
    outcome = f"improves the objective by {gain}" if units is None else f"saves {gain} {units}"
    return f"At the margin, {step} {'less' if key.startswith('min_') else 'more'} of {key}{place} {outcome}."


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
    change = _LOOSENINGS[key] + place
    if price is None:
        return f"{change} cannot be priced alone, as that limit binds together with others."
    if price == 0:
        return f"{change} would gain nothing alone, as another limit binds too."
    gain = abs(price) * step_size(key)
    return f"{change} would " + (
        f"save about {as_money(gain)}." if as_money else f"improve the objective by {roughly(gain)}."
    )
