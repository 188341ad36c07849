"""The limits that a model may set. Each is one record, which serves both the steady program and the roadmap.

A limit reads `amount ≤ limit · base`, or `≥` if its key starts with "min_". The amount and the base are linear in the
plan, so that the steady program stays convex. The simulator's checks restate each limit in their own arithmetic.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from wfopt._core.arrays import Array
from wfopt._model.column import Column


class Workforce(Protocol):
    """What a limit can be about. Each array runs over the levels, and in a roadmap over the years too.

    Entries are numbers when a plan is judged, and Pyomo expressions when a program is written.
    """

    @property
    def posts(self) -> Array:
        """The posts to be filled."""

    @property
    def permanent(self) -> Array:
        """Permanent staff. In a roadmap, staff are counted at the year's end."""

    @property
    def floaters(self) -> Array:
        """Floaters."""

    @property
    def temporary(self) -> Array:
        """Temporary staff."""

    @property
    def ready(self) -> Array:
        """Permanent staff who have served min_years."""

    @property
    def external_hires(self) -> Array:
        """Permanent staff hired a year, with those who leave at once."""

    @property
    def floater_hires(self) -> Array:
        """Floaters hired a year."""

    @property
    def promotions(self) -> Array:
        """People promoted out of the level a year."""

    @property
    def promoted_in(self) -> Array:
        """People promoted into the level a year."""

    @property
    def arrivals(self) -> Array:
        """The external hires who stay, and those promoted in. Hiring ratios leave out people who are redeployed."""

    @property
    def ready_outflow(self) -> Array:
        """All who leave the ready pool in a year, for whatever reason."""

    @property
    def moved(self) -> Array:
        """People a year on each path. This and the next two run over the paths, and not over the levels."""

    @property
    def source_staff(self) -> Array:
        """The permanent staff of each path's source. In a roadmap, it is the mean of the year's two ends."""

    @property
    def target_arrivals(self) -> Array:
        """All who join the permanent staff of each path's target in a year, those who are redeployed included."""


class Choices(NamedTuple):
    """What is open at each level. A limit on a choice that is not open restricts nothing, and is left out."""

    temporary: Array
    floaters: Array
    promotion_in: Array
    promotion_out: Array


@dataclass(frozen=True, kw_only=True)
class LimitKind:
    """The declaration of one limit. Without a `base`, the limit is a number of people.

    A company-wide limit is on the sums of its amount and its base over all levels. A price is for a change of one
    `step`. The pages and the roadmap begin its sentence with `loosening`, and `solve` calls the step `step_name`.
    Where those speak of people, `in_fte` has the two for a model that counts FTE.
    """

    key: str
    column: Column
    amount: Callable[[Workforce], Array]
    base: Callable[[Workforce], Array] | None = None
    is_company_wide: bool = False
    is_yearly: bool = False  # whether it is on something that only a roadmap has
    needs: str | None = None  # the field of `Choices` without which it restricts nothing
    idle_at: float = np.nan  # the value at which it restricts nothing
    loosening: str
    step: float
    step_name: str
    in_fte: tuple[str, str] | None = None

    def words(self, counts: str) -> tuple[str, str]:
        """Give `loosening` and `step_name` for a model that `counts` people or FTE."""
        return self.in_fte if self.in_fte and counts == "FTE" else (self.loosening, self.step_name)

    @property
    def is_floor(self) -> bool:
        return self.key.startswith("min_")

    @property
    def is_share(self) -> bool:
        return self.column.kind == "share"

    @property
    def is_ratio(self) -> bool:
        """Whether it sets one flow or pool against another, so that its base may be zero."""
        return self.base is not None and not self.is_share


def _share_of_posts(
    key: str,
    meaning: str,
    amount: Callable[[Workforce], Array],
    loosening: str,
    *,
    needs: str | None = None,
    is_company_wide: bool = False,
) -> LimitKind:
    return LimitKind(
        key=key,
        column=Column("share", meaning, in_forecast=True),
        amount=amount,
        base=lambda staff: staff.posts,
        is_company_wide=is_company_wide,
        needs=needs,
        idle_at=0 if key.startswith("min_") else 1,
        loosening=loosening,
        step=0.01,
        step_name="a point",
    )


def _in_a_roadmap(
    key: str,
    column: Column,
    amount: Callable[[Any], Array],
    loosening: str,
    base: Callable[[Any], Array] | None = None,
    in_fte: str | None = None,
) -> LimitKind:
    """Declare a cap on one of the ways to cut: a level's share of its `base`, or else the company's people."""
    step, step_name = (0.01, "a point") if base else (1, "one person")
    return LimitKind(
        key=key,
        column=column,
        amount=amount,
        base=base,
        is_company_wide=base is None,
        is_yearly=True,
        loosening=loosening,
        step=step,
        step_name=step_name,
        in_fte=(in_fte, "one FTE") if in_fte else None,
    )


def _outside_hires(staff: Workforce) -> Array:
    return staff.external_hires + staff.floater_hires


_KINDS = (
    _share_of_posts(
        "min_permanent",
        "Least share of the level's posts held by permanent staff.",
        lambda staff: staff.permanent,
        "Requiring 1% fewer of the posts to be permanent",
    ),
    _share_of_posts(
        "max_permanent",
        "Greatest share of the level's posts held by permanent staff.",
        lambda staff: staff.permanent,
        "Letting 1% more of the posts be permanent",
    ),
    _share_of_posts(
        "max_temporary",
        "Greatest share of the level's posts held by temporary staff.",
        lambda staff: staff.temporary,
        "Letting 1% more of the posts be temporary",
        needs="temporary",
    ),
    _share_of_posts(
        "max_floater",
        "Greatest share of the level's posts held by floaters.",
        lambda staff: staff.floaters,
        "Letting floaters hold 1% more of the posts",
        needs="floaters",
    ),
    LimitKind(
        key="min_hiring_ratio",
        column=Column(
            "number",
            "Least arrivals per internal promotion into the level.",
            least=1,
            most=1e6,
            in_forecast=True,
            default=1,
        ),
        amount=lambda staff: staff.arrivals,
        base=lambda staff: staff.promoted_in,
        needs="promotion_in",
        idle_at=1,
        loosening="Requiring one outside hire fewer for every ten promoted",
        step=0.1,
        step_name="0.1",
    ),
    LimitKind(
        key="max_hiring_ratio",
        column=Column(
            "number",
            "Most arrivals per internal promotion; 1 forbids external hires.",
            least=1,
            most=1e6,
            in_forecast=True,
        ),
        amount=lambda staff: staff.arrivals,
        base=lambda staff: staff.promoted_in,
        needs="promotion_in",
        loosening="Allowing one outside hire more for every ten promoted",
        step=0.1,
        step_name="0.1",
    ),
    LimitKind(
        key="max_promotion_rate",
        column=Column(
            "number",
            "Most promotions out of the level, a year per ready person.",
            positive=True,
            least=1e-6,
            most=1e6,
            in_forecast=True,
            default=5,
        ),
        amount=lambda staff: staff.promotions,
        base=lambda staff: staff.ready,
        needs="promotion_out",
        loosening="Allowing one promotion more for every ten people ready",
        in_fte=("Allowing one FTE more to be promoted for every ten FTE ready", "0.1"),
        step=0.1,
        step_name="0.1",
    ),
    LimitKind(
        key="max_wait",
        column=Column(
            "number",
            "Longest mean wait, in years, of those ready for promotion.",
            positive=True,
            least=1e-6,
            most=1e6,
            in_forecast=True,
        ),
        amount=lambda staff: staff.ready,
        base=lambda staff: staff.ready_outflow,
        needs="promotion_out",
        loosening="Allowing a year's longer wait for promotion",
        step=1,
        step_name="a year",
    ),
    LimitKind(
        key="min_hires",
        column=Column(
            "number", "Fewest external hires a year into the level, floaters included.", in_forecast=True, since=3
        ),
        amount=_outside_hires,
        idle_at=0,
        loosening="Requiring one outside hire fewer",
        in_fte=("Requiring one FTE less of outside hires", "one FTE a year"),
        step=1,
        step_name="one hire a year",
    ),
    LimitKind(
        key="max_hires",
        column=Column(
            "number", "Most external hires a year into the level, floaters included.", in_forecast=True, since=3
        ),
        amount=_outside_hires,
        loosening="Allowing one outside hire more",
        in_fte=("Allowing one FTE more of outside hires", "one FTE a year"),
        step=1,
        step_name="one hire a year",
    ),
    _share_of_posts(
        "max_temporary_share",
        "Greatest share of all posts held by temporary staff.",
        lambda staff: staff.temporary,
        "Letting 1% more of all posts be temporary",
        is_company_wide=True,
    ),
    _share_of_posts(
        "max_floater_share",
        "Greatest share of all posts held by floaters.",
        lambda staff: staff.floaters,
        "Letting floaters hold 1% more of all posts",
        is_company_wide=True,
    ),
    LimitKind(
        key="max_external_hires",
        column=Column("number", "Most external hires a year, permanent staff and floaters.", in_forecast=True),
        amount=_outside_hires,
        is_company_wide=True,
        loosening="Allowing one outside hire more",
        in_fte=("Allowing one FTE more of outside hires", "one FTE a year"),
        step=1,
        step_name="one hire a year",
    ),
    _in_a_roadmap(
        "max_voluntary_exits",
        Column("share", "Share of the staff at a year's start who would take a paid exit.", in_forecast=True, since=4),
        lambda staff: staff.plan.voluntary_exits,
        "Having 1% more of the staff volunteer",
        base=lambda staff: staff.at_start,
    ),
    _in_a_roadmap(
        "max_short_time",
        Column("share", "Share of the permanent staff's hours that may be given up.", in_forecast=True, since=4),
        lambda staff: staff.plan.short_time,
        "Letting 1% more of the hours be given up",
        base=lambda staff: staff.permanent,
    ),
    _in_a_roadmap(
        "max_cut",
        Column("share", "Share of the level's posts that a roadmap may abolish to meet a budget.", since=4),
        lambda staff: staff.plan.cut,
        "Letting 1% more of the posts be cut",
        base=lambda staff: staff.posts + staff.plan.cut,
    ),
    _in_a_roadmap(
        "max_layoffs",
        Column("number", "Most layoffs in a year.", in_forecast=True, since=4),
        lambda staff: staff.plan.layoffs,
        "Allowing one layoff more",
        in_fte="Allowing one FTE more of layoffs",
    ),
    _in_a_roadmap(
        "max_surplus",
        Column("number", "Most people on full pay without a post, at a year's end.", in_forecast=True, since=4),
        lambda staff: staff.plan.surplus,
        "Keeping one person more without a post",
        in_fte="Keeping one FTE more without a post",
    ),
)
# The option max_layoffs is no key of a model. A forecast holds it as a limit of its last year, on the layoffs so far.
ALL_LAYOFFS = _in_a_roadmap(
    "max_layoffs_in_all",
    Column("number"),
    lambda staff: staff.plan.layoffs.cumsum(axis=0),
    "Allowing one layoff more",
    in_fte="Allowing one FTE more of layoffs",
)
_KINDS_ON_A_PATH = (
    LimitKind(
        key="max_people",
        column=Column("number", "Most people a year on the path; 0 closes it.", in_forecast=True, since=3),
        amount=lambda staff: staff.moved,
        loosening="Allowing one person more",
        in_fte=("Allowing one FTE more", "one FTE a year"),
        step=1,
        step_name="one person a year",
    ),
    LimitKind(
        key="max_share",
        column=Column(
            "rate",
            "Most people a year, as a share of the source's permanent staff.",
            most=1e3,
            in_forecast=True,
            since=3,
        ),
        amount=lambda staff: staff.moved,
        base=lambda staff: staff.source_staff,
        loosening="Letting 1% more of the staff go",
        step=0.01,
        step_name="a point",
    ),
    LimitKind(
        key="max_arrival_share",
        column=Column(
            "rate", "Greatest share of the destination's arrivals who come this way.", most=1, in_forecast=True, since=4
        ),
        amount=lambda staff: staff.moved,
        base=lambda staff: staff.target_arrivals,
        loosening="Letting one more in every ten arrivals come",
        step=0.1,
        step_name="ten points",
    ),
)
LIMITS = {kind.key: kind for kind in _KINDS}
PATH_LIMITS = {kind.key: kind for kind in _KINDS_ON_A_PATH}
EVERY_LIMIT = LIMITS | PATH_LIMITS | {ALL_LAYOFFS.key: ALL_LAYOFFS}
YEARLY_LIMITS = tuple(key for key, kind in EVERY_LIMIT.items() if kind.is_yearly)


def in_force(given: Callable[[str], Array], choices: Choices) -> Mapping[str, Array]:
    """Work out each level's limits from the `given` values, with NaN wherever one restricts nothing."""
    limits = {}
    for key, kind in LIMITS.items():
        if not kind.is_company_wide:
            values = np.nan_to_num(given(key), nan=kind.column.default)
            is_open = True if kind.needs is None else getattr(choices, kind.needs)
            limits[key] = np.where((values != kind.idle_at) & is_open, values, np.nan)
    return limits
