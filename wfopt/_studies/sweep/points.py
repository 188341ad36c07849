"""Solves the points of a sweep."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from wfopt._errors import InfeasibleError, InputError, SolverError
from wfopt._organization.absent import for_a_steady_state
from wfopt._organization.columns import OVERRIDABLE
from wfopt._organization.merge import merged
from wfopt._organization.organization import Organization
from wfopt._organization.what_if import what_if
from wfopt._solver.audit import OPTIMAL_GAP
from wfopt._studies.steady.optimum import bare_solve
from wfopt._values import as_percent

Point = dict[str, Any]

FIGURES = (
    "cost",
    "gap",
    "permanent_share",
    "floater_share",
    "temporary_share",
    "promotions",
    "external_hires",
)
_LEVELS_A_BATCH = 150
_MOST_POINTS_A_BATCH = 25
_HIGHEST_PREMIUM = 10.0  # where the search for the break-even premium gives up
_PREMIUM_WITHIN = 1e-4  # how closely the break-even premium is found
_NO_TEMPORARY_STAFF = 1e-7  # the share of a level's posts below which temporary staff count as none


def batch_size(org: Organization) -> int:
    """Choose how many points to solve at once, from the model alone, so that workers cannot change a result."""
    return int(np.clip(_LEVELS_A_BATCH // len(org._levels), 1, _MOST_POINTS_A_BATCH))


def solve_points(org: Organization, values: Sequence[dict[str, float]], multiplied: Collection[str]) -> list[Point]:
    """Solve a batch of points.

    A small solve is mostly overhead, so points without company-wide limits are solved as the units of one program.
    Each has its own lower bound, and one that is not proved optimal that way is solved again alone.
    """
    variants: list[Organization | Point] = []
    for point in values:
        try:
            changes = {
                key: f"x{value!r}" if key in multiplied else OVERRIDABLE[what_if(key, None).key].write(value)
                for key, value in point.items()
            }
            variants.append(for_a_steady_state(org.override(changes)))
        except InputError as fault:
            variants.append({"status": "invalid", "message": fault.problems[0]})
    valid = [variant for variant in variants if isinstance(variant, Organization)]
    are_alike = len({len(variant._levels) for variant in valid}) == 1 and not valid[0].limits
    solved = _together(valid) if len(valid) > 1 and are_alike else []
    if len(solved) < len(valid):
        solved = [{}] * len(valid)
    remaining = (
        point if point.get("status") == "optimal" else _together([variant])[0]
        for variant, point in zip(valid, solved, strict=True)
    )
    return [next(remaining) if isinstance(variant, Organization) else variant for variant in variants]


def _together(variants: list[Organization]) -> list[Point]:
    """Solve the variants as one program, and give each one's figures. A failure gives a single point."""
    try:
        result = bare_solve(merged({str(number): variant for number, variant in enumerate(variants)}))
    except InfeasibleError:
        return [
            {
                "status": "infeasible",
                "message": "No plan meets the limits. Solve this point to see which conflict.",
            }
        ]
    except SolverError as fault:
        return [{"status": "failed", "message": str(fault)}]

    def total(column: str) -> Any:
        return result.columns[column].reshape(len(variants), -1).sum(axis=1)

    cost, posts = total("cost"), total("headcount")
    gap = np.abs(cost - result.bound_by_level.reshape(len(variants), -1).sum(axis=1)) / cost
    shares = [total(kind) / posts for kind in ("permanent", "floaters", "temporary")]
    figures = np.array([cost, gap, *shares, total("promotions"), total("external_hires") + total("floater_hires")])
    return [
        {"status": "optimal" if row[1] <= OPTIMAL_GAP else "feasible", **dict(zip(FIGURES, row, strict=True))}
        for row in figures.T.tolist()
    ]


def break_even_premium(org: Organization, known: dict[float, float]) -> float | None:
    """Find the premium above which no temporary staff are used, by bisection from the `known` temporary shares.

    Give None if they are used at no premium, or still at 1,000%.
    """

    def uses_temporary(premium: float) -> bool:
        if premium not in known:
            found = bare_solve(org.override({"temp_premium": as_percent(premium)}))
            known[premium] = found.columns["temporary_share"].max()
        return known[premium] > _NO_TEMPORARY_STAFF

    low = max(filter(uses_temporary, known), default=0.0)
    high = min((premium for premium in known if premium > low), default=max(low, _HIGHEST_PREMIUM))
    if not uses_temporary(low) or uses_temporary(high):
        return None
    while high - low > _PREMIUM_WITHIN:
        middle = (low + high) / 2
        low, high = (middle, high) if uses_temporary(middle) else (low, middle)
    return (low + high) / 2
