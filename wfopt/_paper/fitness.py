"""Offers the steady program to any search: a plan is a vector of bounded genes, with a cost and a violation."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wfopt._core.arrays import Array
from wfopt._core.issues import Place, refusal
from wfopt._core.words import counted
from wfopt._inputs.plan_file import MOVES_IN_ATTRS, without_traces
from wfopt._model.levels import Plan
from wfopt._model.naming import end_name, short_end
from wfopt._model.organization import Organization, for_a_steady_state
from wfopt._report.tables import level_table, move_table
from wfopt._steady.cost import add_up, curved_terms, linear_costs
from wfopt._steady.flows import TOLERANCE, Flows, breaches, complete_plan, least_ratio, moves_for, ratio, ready_pool

_HIGHEST_RATIO_SHOWN = 1e6
_GENES = Place(column="genes")


class Fitness:
    """Costs steady plans that are given as genes, and measures how far they break the limits.

    `names` and `bounds` describe the genes. A gene beyond a bound counts as that bound. There are four kinds, and a
    choice that the model leaves no room for has no gene:

    - `permanent_share` is a level's share of posts that are permanent.
    - `promoted_share` is the share of its arrivals who are promoted into it, which is 1 / hiring ratio.
    - `floater_part` runs from the fewest floaters to the most that its other posts allow. The rest are temporary.
    - `path_weight` shares the promotions into a level among its ways in, in proportion.
    """

    def __init__(self, org: Organization) -> None:
        self.organization = for_a_steady_state(org)
        for at in np.flatnonzero(self.organization._levels.is_trainee)[:1]:
            remedy = "Give that level a headcount in place of trainee, such as the number that wfopt.solve finds."
            message = f"fitness has no gene for the number of trainees, at {self.organization._levels.label(at)}."
            raise refusal("trainees_fixed", message, remedy, self.organization._levels.place(at, "trainee"))
        self._levels = levels = self.organization._levels
        limits, moves = levels.limits, levels.moves
        self._most_temporary = np.nan_to_num(limits["max_temporary"], nan=1.0) * levels.has_temporary
        self._most_floaters = np.nan_to_num(limits["max_floater"], nan=1.0) * levels.has_floaters
        least_share = np.fmax(limits["min_permanent"], np.maximum(1 - self._most_temporary - self._most_floaters, 0))
        most_share = np.maximum(np.nan_to_num(limits["max_permanent"], nan=1.0), least_share)
        has_both = (self._most_temporary > 0) & (self._most_floaters > 0)

        is_capped_at_zero = np.any([cap[: len(moves)] == 0 for cap in levels.paths.limits.values()], axis=0)
        is_open = (most_share[moves.source] > 0) & ~is_capped_at_zero
        ways_in = moves.into(is_open)
        least_promoted, most_promoted = self._promotion_bounds(ways_in > 0)
        is_only_way = is_open & (ways_in[moves.target] == 1)

        self._fixed = np.concatenate([least_share, least_promoted, np.zeros(len(levels)), is_only_way])
        highest = np.concatenate([most_share, most_promoted, has_both, is_open])
        self._free = np.flatnonzero(highest > self._fixed)
        self._low, self._high = self._fixed[self._free], highest[self._free]

    @property
    def bounds(self) -> Array:
        """A row for each gene, with its lowest and its highest value."""
        return np.column_stack([self._low, self._high])

    @property
    def names(self) -> tuple[str, ...]:
        """Each gene's kind and place, such as "permanent_share[Care/Nurse]"."""
        levels, moves = [short_end(end_name(*key)) for key in self._levels.keys], self._levels.moves
        ends = zip(moves.source, moves.target, strict=True)
        names = [f"{kind}[{at}]" for kind in ("permanent_share", "promoted_share", "floater_part") for at in levels]
        names += [f"path_weight[{levels[source]} -> {levels[target]}]" for source, target in ends]
        return tuple(names[at] for at in self._free)

    def cost(self, genes: ArrayLike) -> Any:
        """Give the cost per wage period: a float for one plan, or an array for a population with a plan in each row.

        An infeasible plan has a cost too, which may lie below the optimum.
        """
        return float_or_array(self._cost(self._flows(self._checked(genes))))

    def violation(self, genes: ArrayLike) -> Any:
        """Add up the breaches of the limits, each as a share of its size. It is 0 if the plan is feasible.

        Like `cost`, it gives a float for one plan and an array for a population.
        """
        return float_or_array(self._violation(self._flows(self._checked(genes))))

    def plan(self, genes: ArrayLike) -> pd.DataFrame:
        """Tabulate one plan as `evaluate` takes it. If the model has paths, the table's `attrs` hold the moves."""
        vector = self._checked(genes)
        if vector.ndim != 1:
            raise refusal("wrong_shape", "plan takes one plan, and not a population.", "Give one row of it.", _GENES)
        levels, flows = self._levels, self._flows(vector)
        columns = {name: getattr(flows.plan, name) for name in ("permanent_share", "floater_share", "temporary_share")}
        with np.errstate(over="ignore"):
            hiring_ratio = ratio(flows.arrivals, flows.promoted_in)
        # A ratio to next to nobody says nothing. Without it, `evaluate` goes by the promotions.
        hiring_ratio[(hiring_ratio < 1 - TOLERANCE) | (hiring_ratio > _HIGHEST_RATIO_SHOWN)] = np.nan
        table = level_table(levels, columns | {"promotions": flows.promotions, "hiring_ratio": hiring_ratio})
        if levels.paths.are_given:
            table.attrs[MOVES_IN_ATTRS] = move_table(levels, {"people": flows.moved}).to_dict("list")
        return table

    def __repr__(self) -> str:
        return f"<Fitness of {counted(len(self._levels), 'level')}, with {counted(len(self._free), 'gene')}>"

    def _checked(self, genes: ArrayLike) -> Array:
        """Refuse anything but finite genes of one plan or of a population, and bring them within their bounds."""
        size = len(self._free)
        remedy = f"Give {counted(size, 'number')}, one for each row of bounds, or a row of so many for each plan."
        try:
            values = np.asarray(genes, dtype=float)
        except (TypeError, ValueError):
            raise refusal("wrong_type", "The genes are not an array of numbers.", remedy, _GENES) from None
        if values.ndim not in (1, 2) or values.shape[-1] != size:
            raise refusal("wrong_shape", f"The genes have the shape {values.shape}.", remedy, _GENES)
        if not np.isfinite(values).all():
            first = np.argwhere(~np.isfinite(values))[0]
            message = f"genes{first.tolist()}, which is {self.names[first[-1]]}, is {values[tuple(first)]}."
            raise refusal("not_finite", message, "Give a number within its bounds.", _GENES)
        return np.clip(values, self._low, self._high)

    def _flows(self, genes: Array) -> Flows:
        return Flows(self._levels, self._decoded(genes))

    def _decoded(self, genes: Array) -> Plan:
        """Make the plan of one vector of genes, or the plans of a population with one vector in each row."""
        values = np.tile(self._fixed, (*genes.shape[:-1], 1))
        values[..., self._free] = genes
        share, promoted, part, weight = np.split(values, len(self._levels) * np.arange(1, 4), axis=-1)
        permanent, moves = self._permanent_staff(share, promoted, weight)
        flexible = 1 - permanent
        fewest = np.minimum(np.maximum(flexible - self._most_temporary, 0), self._most_floaters)
        floater = fewest + part * (np.minimum(flexible, self._most_floaters) - fewest)
        return complete_plan(self._levels, permanent, floater, flexible - floater, moves)

    def _promotion_bounds(self, has_way_in: Array) -> Array:
        """Give the lowest and the highest value of the gene for the promotions into each level."""
        least = np.nan_to_num(1 / self._levels.limits["max_hiring_ratio"])
        return np.where(has_way_in, [least, 1 / least_ratio(self._levels)], 0.0)

    def _permanent_staff(self, share: Array, promoted: Array, weight: Array) -> tuple[Array, Array]:
        """Work out the permanent shares, and the people a year on each move, from their genes."""
        levels, ways = self._levels, self._levels.moves
        permanent = without_traces(share, levels)
        mix = promoted[..., ways.target] * ways.shares_of_target(weight)
        moves = moves_for(levels, permanent, np.ones(len(levels)), mix=mix)
        # A trace of promotions out of an empty pool would pass as feasible, and yet have no cost on a pay scale.
        promotions = ways.out_of(moves)
        is_trace = promotions <= TOLERANCE * levels.attrition * levels.headcount
        is_trace &= ready_pool(levels, permanent, promotions) < 0
        return permanent, np.where(is_trace[..., ways.source], 0.0, moves)

    def _cost(self, flows: Flows) -> Array:
        curved = curved_terms(flows)
        # A pay scale has no cost for a negative pool. Its rises cost nothing at an empty one, and so they stay.
        return add_up(linear_costs(flows), curved._replace(cost=np.nan_to_num(curved.cost))).sum(axis=-1)

    def _violation(self, flows: Flows, tolerance: float = TOLERANCE) -> Array:
        return np.asarray(sum(np.maximum(breach - tolerance, 0).sum(axis=-1) for _, breach in breaches(flows)))


def fitness(org: Organization) -> Fitness:
    """Give the model's steady plans as bounded genes, with a fast cost and violation, for a search of your own."""
    return Fitness(org)


def float_or_array(values: Array) -> Any:
    return values if np.ndim(values) else float(values)
