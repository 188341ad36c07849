"""Who may move where. Everything that promotes people asks this, and assumes nothing about the order of the rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array


class Tier(NamedTuple):
    """Some `levels` of one height, and the `moves` out of them, level after level.

    A level's moves begin at its entry in `first_move`. `level_of` has each move's position among the `levels`.
    """

    levels: Array
    moves: Array
    first_move: Array
    level_of: Array

    def totals(self, by_move: Array) -> Array:
        """Add up the values of each level's moves."""
        return np.add.reduceat(by_move, self.first_move, axis=-1)

    def rationed(self, wanted: Array, capacity: Array) -> Array:
        """Cut each level's moves in proportion, so that together they stay within its `capacity`."""
        if len(self.moves) == len(self.levels):  # On ladders, no two moves share a capacity.
            return np.fmin(wanted, capacity)
        with np.errstate(invalid="ignore"):
            return np.fmin(wanted, capacity[..., self.level_of] * (wanted / self.totals(wanted)[..., self.level_of]))


@dataclass(frozen=True, eq=False)
class Links:
    """Some ways between `level_count` levels, each from a `source` level to a `target` level.

    Values "by move" and "by level" run along an array's last axis, and may be numbers or expressions.
    """

    source: Array
    target: Array
    level_count: int

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def has_way_in(self) -> Array:
        return np.bincount(self.target, minlength=self.level_count) > 0

    @cached_property
    def has_way_out(self) -> Array:
        return np.bincount(self.source, minlength=self.level_count) > 0

    def into(self, by_move: Array) -> Array:
        """Add up, for each level, the values of the moves that end there."""
        return self._summed(by_move, self.target)

    def out_of(self, by_move: Array) -> Array:
        """Add up, for each level, the values of the moves that start there."""
        return self._summed(by_move, self.source)

    def shares_of_target(self, by_move: Array) -> Array:
        """Give each move's share of all the moves into its target, or zero where those are none."""
        total = self.into(by_move)[..., self.target]
        return np.divide(by_move, total, out=np.zeros(total.shape), where=total > 0)

    def _summed(self, by_move: Array, level: Array) -> Array:
        if not isinstance(by_move, np.ndarray):  # It is the steady program's LinearArray.
            return by_move.summed_by(level, self.level_count)
        kind = object if by_move.dtype == object else float
        totals = np.full((*by_move.shape[:-1], self.level_count), 0.0, dtype=kind)
        if len(level) and np.bincount(level).max() > 1:
            np.add.at(totals.T, level, by_move.T)
        else:
            totals[..., level] = by_move  # on ladders there is nothing to add, which is several times faster
        return totals


class Moves(Links):
    """The promotions that are possible. They form no circle."""

    @classmethod
    def ladders(cls, units: Sequence[object]) -> Moves:
        """Let each level promote to the next one of its unit. `units` has each level's unit, lowest level first."""
        source = np.flatnonzero([own == following for own, following in pairwise(units)])
        return cls(source, source + 1, len(units))

    @cached_property
    def height(self) -> Array:
        """The most promotions that one can still get from each level."""
        ways_in: list[list[int]] = [[] for _ in range(self.level_count)]
        for source, target in zip(self.source.tolist(), self.target.tolist(), strict=True):
            ways_in[target].append(source)
        height, ways_left = [0] * self.level_count, np.bincount(self.source, minlength=self.level_count).tolist()
        settled = np.flatnonzero(~self.has_way_out).tolist()
        for level in settled:  # The list grows, by each level whose ways out all lead to settled ones.
            for source in ways_in[level]:
                height[source] = max(height[source], height[level] + 1)
                ways_left[source] -= 1
                if not ways_left[source]:
                    settled.append(source)
        return np.array(height)

    @cached_property
    def top_down(self) -> list[Tier]:
        """The levels that promote, in tiers. Each tier comes after all the levels that it promotes to."""
        order = np.lexsort((self.source, self.height[self.source]))
        edges = np.flatnonzero(np.diff(self.height[self.source[order]])) + 1
        tiers = []
        for moves in np.split(order, edges) if len(order) else ():
            levels, first_move, level_of = np.unique(self.source[moves], return_index=True, return_inverse=True)
            tiers.append(Tier(levels, moves, first_move, level_of))
        return tiers

    def fill(
        self,
        openings: Array,
        share: Array,
        *,
        capacity: Array | float = np.inf,
        most: Array | float = np.inf,
        reserved: Array | float = 0.0,
    ) -> Array:
        """Promote people into the openings, from the top down, and return the people a year on each move.

        `openings` are the arrivals that each level needs before it loses anyone to promotion. Each move supplies its
        `share` of its target's arrivals, but at `most` so many; with a share of NaN, exactly that many. No level gives
        more than its `capacity`, and the arrivals that are `reserved` for outside hires are left to them.
        """
        arrivals = np.array(openings, dtype=float)
        people = np.zeros((*arrivals.shape[:-1], len(self)))
        capacity, most = np.full(arrivals.shape, capacity), np.full(people.shape, most)
        reserved = np.full(arrivals.shape, reserved)
        mix = self.shares_of_target(np.nan_to_num(share)) if reserved.any() else None
        # Simulations call this at every step. On arrays so small, `take` is faster than indexing with `...`.
        for tier in self.top_down:
            target = self.target[tier.moves]
            needed = np.maximum(arrivals.take(target, -1), 0)
            wanted = np.fmin(share.take(tier.moves, -1) * needed, most.take(tier.moves, -1))
            if mix is not None:
                unreserved = mix[..., tier.moves] * (needed - reserved[..., target])
                wanted = np.where(reserved[..., target] > 0, np.clip(unreserved, 0, wanted), wanted)
            promoted = tier.rationed(wanted, capacity.take(tier.levels, -1))
            people[..., tier.moves] = promoted
            arrivals[..., tier.levels] += tier.totals(promoted)
        return people
