"""Defines the errors that wfopt raises on purpose, and helps to word them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence, Sized
from difflib import get_close_matches
from numbers import Real
from typing import Any

_MOST_PROBLEMS_SHOWN = 100
_MOST_REPEATS = 3  # A fault that recurs more often than this is given once.
_MOST_ROWS_LISTED = 20
_MOST_CHOICES_LISTED = 40
_LEAST_LIKENESS = 0.6  # A name must be this similar to an unknown one, from 0 to 1, to be suggested for it.
_IN_A_ROW = re.compile(r"(.*?), row (\d+)(?: at line \d+|, column '.*?')?(?: \(level '.*?'\))?: (.*)", re.DOTALL)


class WfoptError(Exception):
    """Every error that wfopt raises on purpose derives from this one."""


class InputError(WfoptError, ValueError):
    """The input is bad. `problems` holds every fault found, each with its place and remedy.

    A fault that recurs in many rows is given once, with the rows' numbers.
    """

    def __init__(self, problems: str | Sequence[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else _one_for_each_cause(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        shown = self.problems[:_MOST_PROBLEMS_SHOWN]
        if hidden := len(self.problems) - len(shown):
            shown.append(f"... and {hidden:,} more.")
        return "\n".join(shown)


class InfeasibleError(WfoptError):
    """No plan meets the limits.

    `conflict` lists limits that cannot all hold, and `remedy` new values that make the model feasible.
    Each entry has the keys `constraint`, `unit`, `level` and `limit`. `proved` is false if no plan was found within
    a budget, but nothing proves that there is none. `conflict` then lists the budgets that were overrun.
    """

    def __init__(
        self,
        message: str,
        conflict: Sequence[dict[str, Any]] = (),
        remedy: Sequence[dict[str, Any]] = (),
        proved: bool = True,
    ) -> None:
        super().__init__(message)
        self.conflict = list(conflict)
        self.remedy = list(remedy)
        self.proved = proved


class SolverError(WfoptError):
    """IPOPT found no plan, or the simulator did not confirm the plan it found."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """Word the remedy for an unknown name: the nearest right one, or else a list of them."""
    known = list(choices)
    folded = {choice.lower(): choice for choice in known}
    if nearest := get_close_matches(str(word).lower(), folded, n=1, cutoff=_LEAST_LIKENESS):
        return f"Did you mean '{folded[nearest[0]]}'?"
    first = ", ".join(known[:_MOST_CHOICES_LISTED])
    more = ", ..." if len(known) > _MOST_CHOICES_LISTED else ""
    return f"Use one of: {first}{more}."


def require_positive(name: str, value: object, most: float) -> None:
    """Refuse an argument that is not a number above 0 and at most `most`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= most:
        raise InputError(f"{name} is {value!r}. Give a number above 0 and at most {most:g}.")


def require_whole(name: str, value: object, least: int, most: int | None = None) -> None:
    """Refuse an argument that is not a whole number in range."""
    number: Any = value
    whole = hasattr(value, "__index__") and not isinstance(value, bool)
    if not whole or number < least or (most is not None and number > most):
        allowed = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name} is {value!r}. Give a whole number {allowed}.")


def _one_for_each_cause(problems: Sequence[str]) -> list[str]:
    """Merge the problems that recur in many rows and differ only in their figures and levels."""
    causes: dict[Any, list[tuple[str, str]]] = {}
    for number, problem in enumerate(problems):
        match = _IN_A_ROW.fullmatch(problem)
        cause = (match[1], re.sub(r" \(level '.*?'\)|-?\d[\d.,]*", "", match[3])) if match else number
        causes.setdefault(cause, []).append((problem, match[2] if match else ""))
    merged = []
    for faults in causes.values():
        if len(faults) <= _MOST_REPEATS:
            merged += [problem for problem, _ in faults]
        else:
            rows = list(dict.fromkeys(row for _, row in faults[1:]))
            merged.append(f"{faults[0][0]} Likewise in {plural('row', rows)} {some(rows, _MOST_ROWS_LISTED)}.")
    return merged


def some(items: Sequence[object], most: int) -> str:
    """List the first few items, and say how many more there are."""
    first = ", ".join(map(str, items[:most]))
    return f"{first} and {len(items) - most:,} more" if len(items) > most else first


def listed(lines: Sequence[str], most: int = 12) -> list[str]:
    """Set out the first few lines as a list, and say how many more there are."""
    more = [f"... and {len(lines) - most:,} more"] if len(lines) > most else []
    return [f"  - {line}" for line in [*lines[:most], *more]]


def plural(noun: str, items: Sized) -> str:
    return f"{noun}s" if len(items) > 1 else noun
