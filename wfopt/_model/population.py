"""A population gives the permanent staff by seniority, from which a simulation or a roadmap starts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from wfopt._core.arrays import Array, accumulated, sums
from wfopt._model.levels import Levels


class Population(Protocol):
    """A population has these figures for each level. Its payrolls leave out the rises of a pay scale."""

    junior_payroll: Array
    ready_payroll: Array
    years_waited: Array

    def beyond(self, level: Array, seniority: Array) -> Array:
        """Count the people of each `level` with at least that `seniority`."""
        ...


class Nobody:
    """This population has no people in it."""

    def __init__(self, size: int) -> None:
        self.junior_payroll = self.ready_payroll = self.years_waited = np.zeros(size)

    def beyond(self, level: Array, seniority: Array) -> Array:
        return np.zeros(len(level))


class ListedPopulation:
    """This population consists of groups of people, each at one level and one exact seniority."""

    def __init__(self, levels: Levels, level: Array, seniority: Array, people: Array) -> None:
        self.level, self.seniority, self.people = level, seniority, people
        waited = seniority - levels.min_years[level]
        payroll = people * levels.wages.entry[level] * np.exp(levels.wages.growth[level] * seniority)
        self.junior_payroll = np.bincount(level, payroll * (waited < 0), len(levels))
        self.ready_payroll = np.bincount(level, payroll * (waited >= 0), len(levels))
        self.years_waited = np.bincount(level, people * np.maximum(waited, 0), len(levels))

        # NumPy orders complex numbers by real, then imaginary part: by level, then seniority.
        keys = level + 1j * seniority
        order = np.argsort(keys)
        self._keys = keys[order]
        self._before = np.concatenate([[0.0], np.cumsum(people[order])])
        self._level_ends = np.searchsorted(level[order], np.arange(len(levels)), side="right")

    def beyond(self, level: Array, seniority: Array) -> Array:
        first = np.searchsorted(self._keys, level + 1j * seniority)
        return self._before[self._level_ends[level]] - self._before[first]


class BandedPopulation:
    """People are spread evenly over each whole year of seniority. A level without `counts` is as in `otherwise`."""

    def __init__(self, levels: Levels, counts: Sequence[Sequence[float] | None], otherwise: Population) -> None:
        self._otherwise, self._given = otherwise, np.array([bands is not None for bands in counts])
        self._people = np.zeros((len(levels), max(len(bands or ()) for bands in counts) + 1))
        for level, bands in enumerate(counts):
            self._people[level, : len(bands or ())] = bands or ()
        self._from_band = np.cumsum(self._people[:, ::-1], axis=1)[:, ::-1]

        start, tau = np.arange(self._people.shape[1]), levels.min_years[:, None]
        ready_from = np.clip(tau, start, start + 1)
        growth = levels.wages.growth[:, None]

        def payroll(low: Array, high: Array) -> Array:
            with np.errstate(over="ignore", invalid="ignore"):
                paid = self._people * np.exp(growth * low) * accumulated(-growth, high - low)
            return levels.wages.entry * np.where(self._people > 0, paid, 0).sum(axis=1)

        waited = (self._people * (start + 1 - ready_from) * ((start + 1 + ready_from) / 2 - tau)).sum(axis=1)
        self.junior_payroll = np.where(self._given, payroll(start, ready_from), otherwise.junior_payroll)
        self.ready_payroll = np.where(self._given, payroll(ready_from, start + 1), otherwise.ready_payroll)
        self.years_waited = np.where(self._given, waited, otherwise.years_waited)

    def beyond(self, level: Array, seniority: Array) -> Array:
        seniority = np.clip(seniority, 0, None)
        band = np.minimum(seniority, self._people.shape[1] - 1).astype(int)
        own = self._from_band[level, band] - (seniority - band) * self._people[level, band]
        return np.where(self._given[level], own, self._otherwise.beyond(level, seniority))


def payroll_of(people: Population, levels: Levels) -> Array:
    """Work out each level's whole payroll, with the rises of its pay scale."""
    wages = levels.wages
    rises = wages.rise * people.beyond(wages.rise_level, wages.rise_year)
    return people.junior_payroll + people.ready_payroll + sums(wages.rise_level, rises, len(levels))


class _SomeLevels:
    """This population is that of the levels `at` in a larger one."""

    def __init__(self, whole: Population, at: Array) -> None:
        self._whole, self._at = whole, at
        self.junior_payroll, self.ready_payroll = whole.junior_payroll[at], whole.ready_payroll[at]
        self.years_waited = whole.years_waited[at]

    def beyond(self, level: Array, seniority: Array) -> Array:
        return self._whole.beyond(self._at[level], seniority)


def population_at(whole: Population, at: Array, levels: Levels) -> Population:
    """Take the people of some `levels`, which have the rising positions `at` in the whole organisation."""
    if not isinstance(whole, ListedPopulation):
        return _SomeLevels(whole, at)
    own = np.isin(whole.level, at)
    return ListedPopulation(levels, np.searchsorted(at, whole.level[own]), whole.seniority[own], whole.people[own])
