"""A Verification says whether the simulator confirms a plan."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import SolverError

_MOST_FAILURES_SHOWN = 10


@dataclass(frozen=True)
class Verification:
    """The simulator's verdict holds its own `cost`, the relative distance from the plan's, and any `failures`."""

    passed: bool
    cost: float
    cost_error: float
    failures: tuple[str, ...]

    def _require(self, advice: str) -> None:
        """Raise a SolverError that ends with `advice`, unless the plan has passed."""
        if not self.passed:
            failures = "".join(f"\n  - {failure}" for failure in self.failures[:_MOST_FAILURES_SHOWN])
            raise SolverError(
                f"The simulator does not confirm the solver's plan, so it is withheld:{failures}\n{advice}"
            )


def combined(checks: list[Verification]) -> Verification:
    """Give one verdict on organisations that were checked separately."""
    failures = tuple(failure for check in checks for failure in check.failures)
    return Verification(
        passed=not failures,
        cost=sum(check.cost for check in checks),
        cost_error=max(check.cost_error for check in checks),
        failures=failures,
    )


def unknown_limits(limits: Mapping[str, Array | float], known: Collection[str]) -> Iterator[str]:
    """Report each limit that the model sets and a check does not test, so that the check cannot pass over it."""
    for key, values in limits.items():
        if key not in known and not np.isnan(values).all():
            yield f"the simulator does not know the limit {key}; see 'A limit' in docs/development.md"
