import numpy as np
import pytest
from scipy import stats

from wfopt._simulation.cohorts import Dice, lasting_factors

MANY = 40_000


def furthest_from(drawn, law):
    values = np.unique(drawn)
    return np.abs(np.searchsorted(np.sort(drawn), values, side="right") / len(drawn) - law.cdf(values)).max()


@pytest.mark.parametrize(("count", "chance"), [(1, 0.5), (7, 0.9), (200, 0.1), (400, 0.9), (10**6, 0.3)])
def test_binomial(count, chance):
    drawn = Dice(0).binomial(np.full(MANY, float(count)), np.array(chance))
    assert furthest_from(drawn, stats.binom(count, chance)) < 0.01


@pytest.mark.parametrize(("successes", "chance"), [(1, 0.5), (30, 0.9), (5000, 0.95)])
def test_failures(successes, chance):
    drawn = Dice(0).failures(np.full(MANY, float(successes)), np.array(chance))
    assert furthest_from(drawn, stats.nbinom(successes, chance)) < 0.01


def test_apportioning_keeps_the_sum_and_the_means():
    amounts = np.array([0.3, 0.0, 2.45, 1.25])
    drawn = Dice(0).apportioned(np.tile(amounts, (MANY, 1)))
    assert set(drawn.sum(axis=1)) == {4}
    assert drawn.mean(axis=0) == pytest.approx(amounts, abs=0.01)


def test_lasting_factors():
    factors = lasting_factors(np.random.default_rng(0).standard_normal((MANY, 1)), np.array([0.0, 0.2, 0.5]))
    assert factors.mean(axis=0) == pytest.approx(1, abs=0.01)
    assert factors.std(axis=0) == pytest.approx([0, 0.2, 0.5], abs=0.01)
    assert stats.spearmanr(factors[:, 1], factors[:, 2]).statistic == pytest.approx(1)
