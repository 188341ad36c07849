"""Who may move where. Everything that promotes people asks this, and assumes nothing about the order of the rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._model.limits import PATH_LIMITS
from wfopt._model.rows import Row

PROMOTION, REDEPLOYMENT = "promotion", "redeployment"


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


@dataclass(frozen=True, eq=False)
class Paths(Links):
    """Holds every way from one level to another as arrays: the steps of the ladders, and what the model adds.

    The first `promotion_count` paths are the promotions, and the redeployments follow. Each kind is in level order.
    `limits` are by key, with NaN where none is given. `usual_share` has an entry for each promotion.
    """

    promotion_count: int
    is_step: Array  # of a unit's ladder
    are_given: bool  # whether the model lists any path
    cost: Array
    loss: Array  # the share of those who set out who do not arrive
    limits: Mapping[str, Array]
    usual_share: Array

    @cached_property
    def promotions(self) -> Moves:
        first = slice(self.promotion_count)
        return Moves(self.source[first], self.target[first], self.level_count)

    @cached_property
    def redeployments(self) -> Links:
        rest = slice(self.promotion_count, None)
        return Links(self.source[rest], self.target[rest], self.level_count)

    @property
    def kinds(self) -> list[str]:
        return [PROMOTION] * self.promotion_count + [REDEPLOYMENT] * len(self.redeployments)

    @cached_property
    def position(self) -> dict[tuple[int, int], int]:
        """Each path's number, by its source and its target."""
        return {ends: at for at, ends in enumerate(zip(self.source.tolist(), self.target.tolist(), strict=True))}

    def arriving(self, on_paths: Array) -> Array:
        """Take from the people on the first paths, or on all, those who are lost on the way."""
        return on_paths * (1 - self.loss[: on_paths.shape[-1]]) if self.loss.any() else on_paths

    def usual_shares(self, least_ratio: Array, limits: Mapping[str, Array] | None = None) -> Array:
        """Give each promotion's share of its target's arrivals in business as usual, within a least hiring ratio.

        It keeps to max_arrival_share too. The paths' own `limits` hold, unless those of a forecast are given.
        """
        share = np.fmin(self.usual_share, (limits or self.limits)["max_arrival_share"][..., : self.promotion_count])
        return share / np.maximum(least_ratio * self.promotions.into(share), 1)[..., self.promotions.target]

    def most_promoted(self, limits: Mapping[str, Array], staff: Array) -> Array:
        """Give the most people a year whom these `limits` allow on each promotion, given each level's `staff`."""
        most = np.fmin(limits["max_people"], limits["max_share"] * staff[..., self.source])
        return np.nan_to_num(most, nan=np.inf)[..., : self.promotion_count]


def tabulate_paths(keys: Sequence[tuple[str, str]], rows: Sequence[Row]) -> Paths:
    """Join the ladders of the levels with these `keys` to validated rows, whose ends are such keys."""
    ladders = Moves.ladders([unit for unit, _ in keys])
    steps: dict[tuple[int, int], Row] = {(at, at + 1): {} for at in ladders.source.tolist()}
    position = {key: at for at, key in enumerate(keys)} if rows else {}
    ways = steps | {(position[row["from"]], position[row["to"]]): row for row in rows}
    ordered = sorted(ways, key=lambda ends: (ways[ends].get("kind") == REDEPLOYMENT, ends))
    source, target = np.array(ordered, dtype=int).reshape(-1, 2).T

    def column(key: str) -> Array:
        return np.array([ways[ends].get(key, np.nan) for ends in ordered]) if rows else np.full(len(ordered), np.nan)

    count = len(ways) - sum(row.get("kind") == REDEPLOYMENT for row in rows)
    is_step, stated = np.array([ends in steps for ends in ordered], dtype=bool), column("usual_share")
    # Once any way into a level has a usual share, the others have none. Otherwise the ladder has it all.
    is_stated = np.isin(target, target[~np.isnan(stated)])
    return Paths(
        source=source,
        target=target,
        level_count=len(keys),
        promotion_count=count,
        is_step=is_step,
        are_given=bool(rows),
        cost=np.nan_to_num(column("cost")),
        loss=np.nan_to_num(column("loss")),
        limits={key: column(key) for key in PATH_LIMITS},
        usual_share=np.where(is_stated, np.nan_to_num(stated), is_step)[:count],
    )


def circle_among(links: Iterable[tuple[Any, Any]]) -> list[Any]:
    """List the levels of one circle of links from source to target, ending with the first again. It may be empty."""
    graph: TopologicalSorter[Any] = TopologicalSorter()
    for source, target in links:
        graph.add(target, source)
    try:
        graph.prepare()
    except CycleError as error:
        return error.args[1]
    return []
