"""A search sees a plan as a vector of bounded genes, and ranks it by its fitness."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import Levels
from wfopt._organization.plan import Plan
from wfopt._steady_state.cost import level_costs
from wfopt._steady_state.flows import Flows, all_permanent_plan, complete_plan, least_ratio, moves_for, ratio
from wfopt._steady_state.limits import breaches

_HIGHEST_RATIO = 4.0  # An uncapped hiring ratio is searched at least this far.
_RATIO_FOR_REQUIRED_HIRES = 25.0
_ROUNDING = 1e-12  # A breach of this share of a limit is only rounding.
_INFEASIBLE = 1e6  # This is the least fitness of an infeasible plan. The baseline's cost counts as 1.


class Search(NamedTuple):
    """A search ends with its best genes, and the best cost by generation, which is NaN until a plan is feasible."""

    genes: Array
    history: list[float]


class Genes:
    """The genes are the permanent shares, the hiring ratios and the floaters' part of the flexible posts, unless fixed.

    A ratio without a max_hiring_ratio ranges up to 4, or twice what an all-permanent organisation needs. With
    min_hires it ranges up to 50 at least.
    """

    def __init__(self, levels: Levels) -> None:
        self._levels, limits = levels, levels.limits
        self._most_temporary = np.nan_to_num(limits["max_temporary"], nan=1.0) * levels.has_temporary
        self._most_floaters = np.nan_to_num(limits["max_floater"], nan=1.0) * levels.has_floaters
        least_share = np.fmax(limits["min_permanent"], np.maximum(1 - self._most_temporary - self._most_floaters, 0))
        most_share = np.maximum(np.nan_to_num(limits["max_permanent"], nan=1.0), least_share)

        baseline = Flows(levels, all_permanent_plan(levels))
        self._baseline_cost = float(level_costs(baseline).sum())
        needed = np.nan_to_num(ratio(baseline.arrivals, baseline.promoted_in), nan=1.0)
        # Where hires are required, they may be nearly all of the arrivals.
        needed = np.where(limits["min_hires"] > 0, np.maximum(needed, _RATIO_FOR_REQUIRED_HIRES), needed)
        uncapped = np.isnan(limits["max_hiring_ratio"])
        most_ratio = np.where(uncapped, np.maximum(_HIGHEST_RATIO, 2 * needed), limits["max_hiring_ratio"])
        all_external = uncapped & (levels.moves.into(most_share[levels.moves.source]) == 0)
        lowest_ratio, highest_ratio = np.where(all_external, np.inf, [least_ratio(levels), most_ratio])

        both = (self._most_temporary > 0) & (self._most_floaters > 0)
        self._fixed = np.concatenate([least_share, lowest_ratio, np.zeros(len(levels))])
        highest = np.concatenate([most_share, highest_ratio, both])
        self._free = np.flatnonzero(highest > self._fixed)
        self.low, self.high = self._fixed[self._free], highest[self._free]

    def plan(self, genes: Array) -> Plan:
        """Make the plan of one vector of genes, or the plans of a population with one vector in each row."""
        values = np.tile(self._fixed, (*genes.shape[:-1], 1))
        values[..., self._free] = genes
        permanent, hiring_ratio, split = np.split(values, 3, axis=-1)
        flexible = 1 - permanent
        fewest = np.minimum(np.maximum(flexible - self._most_temporary, 0), self._most_floaters)
        floater = fewest + split * (np.minimum(flexible, self._most_floaters) - fewest)
        moves = moves_for(self._levels, permanent, hiring_ratio)
        return complete_plan(self._levels, permanent, floater, flexible - floater, moves)

    def fitness(self, genes: Array) -> Array:
        """Rank feasible plans by their cost, and after them the others by their violation. Lower is better."""
        flows = Flows(self._levels, self.plan(genes))
        violation = sum(np.maximum(breach - _ROUNDING, 0).sum(axis=-1) for _, breach in breaches(flows))
        with np.errstate(all="ignore"):
            cost = level_costs(flows).sum(axis=-1) / self._baseline_cost
        return np.where((violation == 0) & np.isfinite(cost), cost, _INFEASIBLE * (1 + violation))

    def cost(self, fitness: float) -> float:
        """Turn a fitness back into a cost, or into NaN if the plan is infeasible."""
        return float(fitness * self._baseline_cost) if fitness < _INFEASIBLE else np.nan
