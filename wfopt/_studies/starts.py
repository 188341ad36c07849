"""Describes the starts of a solve and its status."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from wfopt._presentation.blocks import counted


@dataclass(frozen=True)
class Start:
    """One run of IPOPT. `cost` and `objective` are None if it failed."""

    status: str
    cost: float | None
    objective: float | None
    iterations: int


def converged(starts: Sequence[Start]) -> str:
    return f"{sum(start.cost is not None for start in starts)} of {counted(len(starts), 'start')} converged"


def proof_sentence(status: str, gap: float | None, starts: str) -> str:
    """Say whether the solution of a convex program was proved optimal."""
    if status == "optimal":
        return f"Status: optimal, proved to a gap of {gap:.0e}; {starts}."
    shortfall = "no lower bound was found" if gap is None else f"the gap to the lower bound is {gap:.1e}"
    return f"Status: feasible, but not proved optimal: {shortfall}; {starts}."
