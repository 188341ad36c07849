"""The figures of a plan that a limit can be about."""

from __future__ import annotations

from typing import Protocol

from wfopt._arrays import Array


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
