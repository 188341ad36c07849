"""Plans as vectors of genes in a box, and their fitness."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.levels import Levels
from wfopt._organization.plan import Plan
from wfopt._steady_state.cost import level_costs
from wfopt._steady_state.flows import Flows, all_permanent_plan, complete_plan, least_ratio, moves_for, ratio
from wfopt._steady_state.limits import breaches

_HIGHEST_RATIO = 4.0
_ROUNDING = 1e-12
_INFEASIBLE = 1e6


class Search(NamedTuple):
    """The best genes of a run, and the best cost by generation; NaN while nothing feasible is known."""

    genes: Array
    history: list[float]


class Genes:
    """Permanent shares, then hiring ratios, then floaters' part of the flexible posts. Fixed ones are left out.

    A ratio without a max_hiring_ratio ranges up to 4, or twice what an all-permanent organisation needs.
    """

    def __init__(self, levels: Levels) -> None:
        self._levels, limits = levels, levels.limits
        self._most_temporary = np.nan_to_num(limits["max_temporary"], nan=1.0) * levels.has_temporary
        self._most_floaters = np.nan_to_num(limits["max_floater"], nan=1.0) * levels.has_floaters
        least_share = np.fmax(limits["min_permanent"], np.maximum(1 - self._most_temporary - self._most_floaters, 0))
        most_share = np.maximum(np.nan_to_num(limits["max_permanent"], nan=1.0), least_share)

        baseline = Flows(levels, all_permanent_plan(levels))
        self._unit_cost = float(level_costs(baseline).sum())
        needed = np.nan_to_num(ratio(baseline.arrivals, baseline.promoted_in), nan=1.0)
        uncapped = np.isnan(limits["max_hiring_ratio"])
        most_ratio = np.where(uncapped, np.maximum(_HIGHEST_RATIO, 2 * needed), limits["max_hiring_ratio"])
        all_external = uncapped & (levels.moves.into(most_share[levels.moves.source]) == 0)
        ratios = np.where(all_external, np.inf, [least_ratio(levels), most_ratio])

        both = (self._most_temporary > 0) & (self._most_floaters > 0)
        self._fixed = np.concatenate([least_share, ratios[0], np.zeros(len(levels))])
        highest = np.concatenate([most_share, ratios[1], both])
        self._free = np.flatnonzero(highest > self._fixed)
        self.low, self.high = self._fixed[self._free], highest[self._free]

    def plan(self, genes: Array) -> Plan:
        """Of one vector of genes, or of a population with one in each row."""
        values = np.tile(self._fixed, (*genes.shape[:-1], 1))
        values[..., self._free] = genes
        permanent, hiring_ratio, split = np.split(values, 3, axis=-1)
        flexible = 1 - permanent
        fewest = np.minimum(np.maximum(flexible - self._most_temporary, 0), self._most_floaters)
        floater = fewest + split * (np.minimum(flexible, self._most_floaters) - fewest)
        moves = moves_for(self._levels, permanent, hiring_ratio)
        return complete_plan(self._levels, permanent, floater, flexible - floater, moves)

    def fitness(self, genes: Array) -> Array:
        """Lower is better: feasible plans by cost, then the others by their violation."""
        flows = Flows(self._levels, self.plan(genes))
        violation = sum(np.maximum(breach - _ROUNDING, 0).sum(axis=-1) for _, breach in breaches(flows))
        with np.errstate(all="ignore"):
            cost = level_costs(flows).sum(axis=-1) / self._unit_cost
        return np.where((violation == 0) & np.isfinite(cost), cost, _INFEASIBLE * (1 + violation))

    def cost(self, fitness: float) -> float:
        return float(fitness * self._unit_cost) if fitness < _INFEASIBLE else np.nan
