"""Whole numbers of people are drawn by chance here.

Each draw is a rising function of one normal number, so two policies that are given the same numbers have the same luck.
"""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from wfopt._arrays import Array

_NORMAL_FROM = 25.0  # a variance above which a corrected normal law is as good as the exact one
_ROUNDING = 1e-9  # An amount this little short of a whole number counts as that number.
_LEAST_CHANCE = 1e-300  # The tail of a law ends where its chances fall below this.


class Dice:
    """Dice draw arrays. The same seed gives the same normal numbers, as long as the same shapes are asked for."""

    def __init__(self, seed: Any) -> None:
        self._rng = np.random.default_rng(seed)

    def uniform(self, shape: tuple[int, ...]) -> Array:
        return self._rng.random(shape)

    def binomial(self, count: Array, chance: Array) -> Array:
        """Draw the successes in `count` trials."""
        count, chance = np.broadcast_arrays(count, chance)
        rare, flipped = np.minimum(chance, 1 - chance), chance > 0.5
        odds = rare / (1 - rare)
        law = _Law(
            mean=count * rare,
            variance=count * rare * (1 - rare),
            skew=1 - 2 * rare,
            log_chance_of_none=count * np.log1p(-rare),
            a=-odds,
            b=(count + 1) * odds,
        )
        drawn = np.minimum(self._draw(law), count)
        return np.where(flipped, count - drawn, drawn)

    def failures(self, successes: Array, chance: Array) -> Array:
        """Draw the failures that come before this many successes."""
        successes, chance = np.broadcast_arrays(successes, chance)
        mean = successes * (1 - chance) / chance
        law = _Law(
            mean=mean,
            variance=mean / chance,
            skew=2 / chance - 1,
            log_chance_of_none=successes * np.log(chance),
            a=1 - chance,
            b=(successes - 1) * (1 - chance),
        )
        return self._draw(law)

    def rounded(self, amounts: Array, offset: Array | None = None) -> Array:
        """Round up or down at random, without bias."""
        offset = self.uniform(amounts.shape) if offset is None else offset
        return np.floor(amounts + offset + _ROUNDING * (amounts > 0))

    def apportioned(self, amounts: Array, offset: Array | None = None) -> Array:
        """Round each amount up or down without bias, so that their sum along the last axis is rounded too."""
        offset = self.uniform(amounts.shape[:-1]) if offset is None else offset
        return np.diff(self.rounded(np.cumsum(amounts, axis=-1), offset[..., None]), prepend=0)

    def _draw(self, law: _Law) -> Array:
        """Draw from a law: by a corrected normal law if its variance is large, or else by adding up its chances."""
        normal = self._rng.standard_normal(law.mean.shape)
        drawn = np.maximum(np.rint(law.mean + np.sqrt(law.variance) * normal + law.skew * (normal**2 - 1) / 6), 0)
        drawn[law.variance < _NORMAL_FROM] = 0
        at = np.flatnonzero((law.variance < _NORMAL_FROM) & (law.mean > 0))
        chance, a, b = np.exp(law.log_chance_of_none.ravel()[at]), law.a.ravel()[at], law.b.ravel()[at]
        left_over = ndtr(normal.ravel()[at]) - chance
        for value in itertools.count(1):
            going_on = np.flatnonzero((left_over > 0) & (chance > _LEAST_CHANCE))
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
    """A law has the chances P(k) = (a + b / k) · P(k − 1). `skew` is its third central moment over its variance."""

    mean: Array
    variance: Array
    skew: Array
    log_chance_of_none: Array
    a: Array
    b: Array


def lasting_factors(normal: Array, spread: Array) -> Array:
    """Turn normal numbers into lognormal factors, with mean 1 and `spread` as their coefficient of variation."""
    sigma = np.sqrt(np.log1p(spread**2))
    return np.exp(sigma * normal - sigma**2 / 2)
