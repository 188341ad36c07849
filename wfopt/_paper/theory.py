"""Offers section 2 of the paper as functions. Every post is permanent."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array, accumulated
from wfopt._core.issues import InfeasibleError, Place, refusal
from wfopt._model.organization import Organization, on_ladders
from wfopt._report.tables import level_table, stacked_table
from wfopt._steady.flows import (
    Flows,
    least_ratio,
    moves_for,
    permanent_plan,
    promotion_capacity,
    ratio,
)
from wfopt._steady.plan import trainees_as_posts
from wfopt._steady.today import PopulationSource, SteadyPopulation, starting_population

HiringRatios: TypeAlias = float | Sequence[float] | Array | pd.Series | None

_MOMENTS = 2001  # the times up to min_years at which the ready pool is looked at


def least_hiring_ratios(org: Organization, *, capped: bool = False) -> pd.DataFrame:
    """Find the least α at which each ready pool (19) is not negative, by the descending algorithm.

    A ratio above 1 empties the pool below it, so any usable ratio is larger. With `capped`, the pool also
    obeys max_promotion_rate, and the ratios can be used as they are.
    """
    org = trainees_as_posts(on_ladders(org, "The paper's theory"), "The paper's theory")
    levels, everyone = org._levels, np.ones(len(org._levels))
    rate = levels.limits["max_promotion_rate"] if capped else everyone * np.nan
    moves = moves_for(levels, everyone, everyone, capacity=promotion_capacity(levels, 1.0, rate))
    flows = Flows(levels, permanent_plan(levels, moves))
    return level_table(
        levels, {"hiring_ratio": ratio(flows.arrivals, flows.promoted_in), "promotions": flows.plan.promotions}
    )


def stationary_profiles(
    org: Organization, hiring_ratios: HiringRatios = None, *, seniority: Sequence[float] | Array | None = None
) -> pd.DataFrame:
    """Work out the stationary density of Propositions 2.3 and 2.6, in people per year of seniority.

    `hiring_ratios` is one number or one per level, and defaults to min_hiring_ratio.
    """
    flows = _with_ratios(org, hiring_ratios)
    levels = flows.levels
    empty = np.flatnonzero(flows.plan.ready <= 0)
    if len(empty):
        raise InfeasibleError(
            f"There is no stationary state: the ready pool (19) at {levels.label(empty[-1])} is not positive. "
            "Use hiring ratios above those of least_hiring_ratios."
        )
    grid = np.linspace(0, 30, 121) if seniority is None else _numbers("seniority", seniority).ravel()
    if not len(grid) or not (grid >= 0).all():
        raise refusal("bad_option", "seniority must hold years, each zero or more.", place=Place(column="seniority"))
    population, everywhere = SteadyPopulation(flows), np.arange(len(levels))
    densities = {
        years: {"density": population.density(everywhere, np.full(len(levels), years))} for years in grid.tolist()
    }
    return stacked_table(levels, "seniority", densities)


def well_posedness(
    org: Organization, initial: PopulationSource | None = None, hiring_ratios: HiringRatios = None
) -> pd.DataFrame:
    """Check conditions (11)/(18) on the initial population, and (12)/(19) on the parameters.

    `least_ready` is the smallest ready pool up to min_years, on a grid of 2,001 moments; `steady_ready` is the
    pool from then on. A level that promotes is `well_posed` if both are positive.
    """
    flows = _with_ratios(org, hiring_ratios)
    levels = flows.levels
    start, _ = starting_population(levels, initial)
    mu, tau, everywhere = levels.attrition, levels.min_years, np.arange(len(levels))
    least = np.full(len(levels), np.inf)
    for fraction in np.linspace(0, 1, _MOMENTS):
        time = fraction * tau
        still_junior = np.exp(-mu * time) * (levels.headcount - start.beyond(everywhere, tau - time))
        least = np.minimum(least, levels.headcount - still_junior - flows.arrivals * accumulated(mu, time))
    well_posed = ~levels.moves.has_way_out | ((least > 0) & (flows.plan.ready > 0))
    return level_table(levels, {"least_ready": least, "steady_ready": flows.plan.ready, "well_posed": well_posed})


def _with_ratios(org: Organization, given: HiringRatios) -> Flows:
    """Work out the all-permanent flows under the given hiring ratios, or else the least allowed."""
    org = trainees_as_posts(on_ladders(org, "The paper's theory"), "The paper's theory")
    levels = org._levels
    ratios = least_ratio(levels) if given is None else _numbers("hiring_ratios", given)
    if ratios.shape not in ((), (len(levels),)) or not ((ratios >= 1) | ~levels.moves.has_way_in).all():
        raise refusal(
            "bad_option",
            f"hiring_ratios must be one number, or {len(levels)} numbers (one per level), each 1 or more.",
            place=Place(column="hiring_ratios"),
        )
    everyone = np.ones(len(levels))
    return Flows(levels, permanent_plan(levels, moves_for(levels, everyone, ratios * everyone)))


def _numbers(name: str, given: object) -> Array:
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise refusal("bad_option", f"{name} is {given!r}.", "Give numbers.", Place(column=name)) from None
