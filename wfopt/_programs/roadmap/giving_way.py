"""Where the rules of a solved roadmap gave way to its limits, or to the user's own bounds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._programs.roadmap.bounds import upper_bounds
from wfopt._programs.roadmap.parts import Part
from wfopt._yearly.plan import YearlyPlan

TAKES_NOBODY_IN = "no_intake_beside_surplus"


class GaveWay(NamedTuple):
    """One rule, with the people by whom it was `allowed` to give way and by whom it `did`, by year and level."""

    rule: str
    allowed: Array
    did: Array


def rules_in(part: Part, upper: Array, x: Array) -> Iterator[GaveWay]:
    """Compare the bounds `upper` under which `x` was found with what the rules ask of one block."""
    most, plan, horizon = part.plan(upper), part.plan(x), part.horizon
    for rule in upper_bounds(horizon):
        if rule.gives_way_to is not None:
            bounded = np.isfinite(rule.most)
            allowed, did = (
                np.where(bounded, np.maximum(getattr(each, rule.variable) - np.where(bounded, rule.most, 0), 0), 0)
                for each in (most, plan)
            )
            yield GaveWay(rule.key, allowed, did)

    def both(people: YearlyPlan) -> Array:
        intake = people.external_hires + people.floater_hires + people.temporary + people.vacant
        lesser = np.minimum(people.shed + people.surplus, intake + horizon.levels.paths.into(people.on_paths))
        return np.where(horizon.has_people_to_spare, lesser, 0)

    # A choice that was left open, with no bound on either side, allows nothing.
    yield GaveWay(TAKES_NOBODY_IN, np.nan_to_num(both(most), posinf=0), both(plan))
