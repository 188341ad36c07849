"""Populations from which a simulation can start."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import Levels


class Population(Protocol):
    """Per level. The payrolls hold the exponential part of wages only, without a pay scale's rises."""

    junior_payroll: Array
    ready_payroll: Array
    years_waited: Array

    def beyond(self, level: Array, seniority: Array) -> Array:
        """People of each `level` with at least that `seniority`."""
        ...


class Nobody:
    def __init__(self, size: int) -> None:
        self.junior_payroll = self.ready_payroll = self.years_waited = np.zeros(size)

    def beyond(self, level: Array, seniority: Array) -> Array:
        return np.zeros(len(level))


class ListedPopulation:
    """Groups of people, each at one level and one exact seniority."""

    def __init__(self, levels: Levels, level: Array, seniority: Array, people: Array) -> None:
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
