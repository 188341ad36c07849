"""Shares out one year's openings among the promotions that lead to them, in whole people."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.forecast import Forecast
from wfopt._organization.moves import Tier
from wfopt._simulation.draws import Dice


class OpeningsShared:
    """Each move gets its `share` of its target's openings, within the caps on paths and the floors on hires.

    Arrays run over the runs first. `most` has the whole people that each path's caps allow, given the `staff` at the
    year's start.
    """

    def __init__(self, forecast: Forecast, year: int, share: Array, staff: Array, dice: Dice) -> None:
        levels, self._dice, self._share = forecast.levels, dice, share
        self._moves, self._has_branches = levels.moves, levels.paths.are_given
        self._reserved = np.nan_to_num(forecast.limits["min_hires"][year]) * (1 - levels.early_leavers)
        self._from_within = levels.moves.into(share)
        limits = {key: limit[year] for key, limit in forecast.path_limits.items()}
        most = np.fmin(limits["max_people"], limits["max_share"] * staff[:, levels.paths.source])
        # Nothing is drawn that plain ladders do not need, so that a seed gives them the runs it always did.
        self.most = np.nan_to_num(most if np.isnan(most).all() else dice.rounded(most), nan=np.inf)
        self._offset = dice.uniform(staff.shape) if self._has_branches else None

    def wanted(self, tier: Tier, openings: Array) -> Array:
        """Give the people who are wanted on the moves of a tier, given each level's `openings`."""
        target = self._moves.target[tier.moves]
        needed = openings[:, target]
        promoted = np.clip(needed - self._reserved[target], 0, needed * self._from_within[target])
        if self._offset is None:
            wanted = self._dice.rounded(promoted)
        else:
            # The ways into a level are rounded together, so that they add up to its rounded total.
            before, until = (
                self._dice.rounded(promoted * part[tier.moves], self._offset[:, target]) for part in self._parts
            )
            wanted = until - before
        return np.minimum(wanted, self.most[:, tier.moves])

    def granted(self, tier: Tier, wanted: Array, promotions: Array) -> Array:
        """Share each level's `promotions` among its moves, where they are fewer than were `wanted`."""
        rationed = tier.rationed(wanted, promotions[:, tier.levels])
        return self._dice.apportioned(rationed) if self._has_branches else rationed

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """Lay each level's ways in end to end from 0 to 1, and give where each one begins and ends."""
        part, order = self._moves.shares_of_target(self._share), np.argsort(self._moves.target, kind="stable")
        running = np.cumsum(part[order])
        first = np.searchsorted(self._moves.target[order], self._moves.target[order])
        end = np.zeros(len(part))
        end[order] = running - (running - part[order])[first]
        return end - part, end
