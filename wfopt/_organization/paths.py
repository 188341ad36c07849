"""Paths holds every way from one level to another as arrays: the steps of the ladders, and what the model adds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.limits import PATH_LIMITS
from wfopt._organization.moves import Links, Moves
from wfopt._organization.rows import Row

PROMOTION, REDEPLOYMENT = "promotion", "redeployment"


@dataclass(frozen=True, eq=False)
class Paths(Links):
    """The first `promotion_count` paths are the promotions, and the redeployments follow. Each kind is in level order.

    `limits` are by key, with NaN where none is given. `usual_share` has an entry for each promotion.
    """

    promotion_count: int
    is_step: Array  # of a unit's ladder
    are_given: bool  # whether the model lists any path
    cost: Array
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
        limits={key: column(key) for key in PATH_LIMITS},
        usual_share=np.where(is_stated, np.nan_to_num(stated), is_step)[:count],
    )
