"""A steady plan says who fills the posts of each level, and how many people move."""

from __future__ import annotations

from typing import NamedTuple

from wfopt._arrays import Array


class Plan(NamedTuple):
    """A plan holds arrays whose last axis runs over the levels. Their entries are numbers or Pyomo variables."""

    permanent_share: Array
    floater_share: Array
    temporary_share: Array
    promotions: Array  # people a year, out of the level
    ready: Array  # people past min_years
    moves: Array  # people a year on each of `Levels.moves`; they add up to `promotions`


BY_LEVEL = Plan._fields[:-1]
