"""Whole numbers by chance.

Each draw is a rising function of one normal number, so two policies that are given the same numbers have the same luck.
"""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from wfopt._arrays import Array

_NORMAL_FROM = 25.0  # a variance above which a corrected normal law is as good as the exact one


class Dice:
    """Arrays of draws. The same seed gives the same normal numbers, as long as the shapes asked for are the same."""

    def __init__(self, seed: Any) -> None:
        self._rng = np.random.default_rng(seed)

    def uniform(self, shape: tuple[int, ...]) -> Array:
        return self._rng.random(shape)

    def binomial(self, count: Array, chance: Array) -> Array:
        count, chance = np.broadcast_arrays(count, chance)
        rare, flipped = np.minimum(chance, 1 - chance), chance > 0.5
        odds = rare / (1 - rare)
        law = _Law(
            count * rare, count * rare * (1 - rare), 1 - 2 * rare, count * np.log1p(-rare), -odds, (count + 1) * odds
        )
        drawn = np.minimum(self._draw(law), count)
        return np.where(flipped, count - drawn, drawn)

    def failures(self, successes: Array, chance: Array) -> Array:
        """Before that many successes."""
        successes, chance = np.broadcast_arrays(successes, chance)
        mean = successes * (1 - chance) / chance
        return self._draw(
            _Law(
                mean,
                mean / chance,
                2 / chance - 1,
                successes * np.log(chance),
                1 - chance,
                (successes - 1) * (1 - chance),
            )
        )

    def rounded(self, amounts: Array, offset: Array | None = None) -> Array:
        """Up or down, without bias."""
        return np.floor(amounts + (self.uniform(amounts.shape) if offset is None else offset) + 1e-9 * (amounts > 0))

    def apportioned(self, amounts: Array, offset: Array | None = None) -> Array:
        """Each rounded up or down, without bias, so that their sum along the last axis is rounded too."""
        offset = self.uniform(amounts.shape[:-1]) if offset is None else offset
        return np.diff(self.rounded(np.cumsum(amounts, axis=-1), offset[..., None]), prepend=0)

    def _draw(self, law: _Law) -> Array:
        normal = self._rng.standard_normal(law.mean.shape)
        drawn = np.maximum(np.rint(law.mean + np.sqrt(law.variance) * normal + law.skew * (normal**2 - 1) / 6), 0)
        drawn[law.variance < _NORMAL_FROM] = 0
        at = np.flatnonzero((law.variance < _NORMAL_FROM) & (law.mean > 0))
        chance, a, b = np.exp(law.log_chance_of_none.ravel()[at]), law.a.ravel()[at], law.b.ravel()[at]
        left_over = ndtr(normal.ravel()[at]) - chance
        for value in itertools.count(1):
            going_on = np.flatnonzero((left_over > 0) & (chance > 1e-300))
            if not len(going_on):
                break
            at, a, b = at[going_on], a[going_on], b[going_on]
            chance = chance[going_on] * (a + b / value)
            left_over = left_over[going_on] - chance
            np.put(drawn, at, value)
        return drawn


class Means(Dice):
    """Every draw is its mean, and people may be fractions."""

    def binomial(self, count: Array, chance: Array) -> Array:
        return count * chance

    def failures(self, successes: Array, chance: Array) -> Array:
        return successes * (1 - chance) / chance

    def rounded(self, amounts: Array, offset: Array | None = None) -> Array:
        return amounts


class _Law(NamedTuple):
    """P(k) = (a + b / k) · P(k − 1). `skew` is the third central moment over the variance."""

    mean: Array
    variance: Array
    skew: Array
    log_chance_of_none: Array
    a: Array
    b: Array


def lasting_factors(normal: Array, spread: Array) -> Array:
    """Lognormal, with mean 1 and `spread` as its coefficient of variation."""
    sigma = np.sqrt(np.log1p(spread**2))
    return np.exp(sigma * normal - sigma**2 / 2)
