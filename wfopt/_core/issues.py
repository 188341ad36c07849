"""Describes what is wrong or doubtful as records, and defines the errors that carry them.

An Issue becomes text only where it is shown. Code that must tell issues apart asks for their code or their place.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from numbers import Real
from typing import Any, Literal, Self

from wfopt._core.words import plural, some

_MOST_PROBLEMS_SHOWN = 100
_MOST_REPEATS = 3  # A fault that recurs more often than this is given once.
_MOST_ROWS_LISTED = 20
_MOST_CHOICES_LISTED = 40
_LEAST_LIKENESS = 0.6  # A name must be this similar to an unknown one, from 0 to 1, to be suggested for it.


@dataclass(frozen=True)
class Place:
    """Says where an issue lies, as far as that is known.

    `file` is the input's path, or a word for one that has none, such as "model". `section` is a part of a model file,
    such as "[defaults]". `row` is counted as a spreadsheet counts it. `column` is a column's key or heading, or the
    name of an option. In a TOML file, `row` counts the sections of one kind, and `line` is where that one begins.
    `heading` is given where the column's key does not lead to the cell, as in a table with a column for each year.
    `label` has further words by which a reader finds the place, such as "level 'Senior'".
    """

    file: str | None = None
    sheet: str | None = None
    section: str | None = None
    row: int | None = None
    column: str | None = None
    unit: str | None = None
    level: str | None = None
    year: int | None = None
    scenario: str | None = None
    line: int | None = None
    heading: str | None = None
    label: str | None = None

    def at(self, **parts: Any) -> Self:
        """Give a narrower place, as in `table.at(row=3)`."""
        return replace(self, **parts)

    def __str__(self) -> str:
        """Lead the reader to the row. The rest of the place is left to the message, which can word it better."""
        if self.file is None:
            return self.label or ""
        if not self.row:
            within = self.section or self.label
        elif self.section:
            within = f"{self.section} {self.row}"
        else:
            within = f"row {self.row}" + (f" at line {self.line}" if self.line else "")
            within += f" ({self.label})" if self.label else ""
        parts = (self.file, self.sheet and f"sheet '{self.sheet}'", within, self.heading and f"column '{self.heading}'")
        return ", ".join(part for part in parts if part)


NOWHERE = Place()


@dataclass(frozen=True)
class Issue:
    """Says what is wrong or worth knowing, where, and what to do about it.

    An "error" stops the work. A "warning" may mean a wrong result, and a "note" tells how the input was taken.
    The `code` names the kind of issue for programs. The `message` and the `remedy` are for people.
    """

    code: str
    message: str
    remedy: str = ""
    place: Place = NOWHERE
    severity: Literal["error", "warning", "note"] = "error"

    def at(self, place: Place) -> Self:
        """Put the issue in a wider place, such as its row. What it knows of its own place is kept."""
        known = {part: value for part, value in vars(self.place).items() if value is not None}
        return replace(self, place=place.at(**known))

    def __str__(self) -> str:
        lead = f"Scenario '{self.place.scenario}': " if self.place.scenario else ""
        lead += f"{self.place}: " if self.place.file or self.place.label else ""
        return f"{lead}{self.message} {self.remedy}" if self.remedy else lead + self.message


def warning(code: str, message: str, remedy: str = "", place: Place = NOWHERE) -> Issue:
    return Issue(code, message, remedy, place, "warning")


def note(code: str, message: str, remedy: str = "", place: Place = NOWHERE) -> Issue:
    return Issue(code, message, remedy, place, "note")


def refusal(code: str, message: str, remedy: str = "", place: Place = NOWHERE) -> InputError:
    """Make the error for a single fault in the input."""
    return InputError(Issue(code, message, remedy, place))


def texts(issues: Iterable[Issue]) -> tuple[str, ...]:
    """Word each issue, and leave out repeats."""
    return tuple(dict.fromkeys(map(str, issues)))


def warnings_among(issues: Iterable[Issue]) -> tuple[Issue, ...]:
    return tuple(issue for issue in issues if issue.severity == "warning")


class WfoptError(Exception):
    """Every error that wfopt raises on purpose derives from this one."""


class InputError(WfoptError, ValueError):
    """The input is bad. `issues` holds every fault found as a record, with its place and its remedy.

    `problems` has them as text. There, a fault that recurs in many rows is given once, with the rows' numbers.
    """

    def __init__(self, problems: str | Issue | Sequence[str | Issue]) -> None:
        given = [problems] if isinstance(problems, str | Issue) else problems
        self.issues = [each if isinstance(each, Issue) else Issue("bad_input", each) for each in given]
        self.problems = _one_for_each_cause(self.issues)
        super().__init__(self.problems)

    def add(self, issue: Issue) -> None:
        """Say one thing more, after the faults."""
        self.issues.append(issue)
        self.problems.append(str(issue))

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
        remedy = f"Give a number above 0 and at most {most:g}."
        raise refusal("bad_option", f"{name} is {value!r}.", remedy, Place(column=name))


def require_whole(name: str, value: object, least: int, most: int | None = None) -> None:
    """Refuse an argument that is not a whole number in range."""
    number: Any = value
    whole = hasattr(value, "__index__") and not isinstance(value, bool)
    if not whole or number < least or (most is not None and number > most):
        allowed = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise refusal("bad_option", f"{name} is {value!r}.", f"Give a whole number {allowed}.", Place(column=name))


def _one_for_each_cause(issues: Sequence[Issue]) -> list[str]:
    """Word the issues, merging those of one kind that recur down a column."""
    causes: dict[Any, list[Issue]] = {}
    for number, issue in enumerate(issues):
        place = issue.place
        cause: tuple[Any, ...] = (issue.code, place.file, place.sheet, place.column)
        if issue.code == "unknown_level":  # Each wrong name has its own remedy.
            cause += (place.unit if place.column == "unit" else place.level,)
        causes.setdefault(cause if place.row and not place.section else number, []).append(issue)
    merged: list[str] = []
    for first, *others in causes.values():
        if len(others) < _MOST_REPEATS:
            merged += map(str, (first, *others))
        else:
            rows = list(dict.fromkeys(issue.place.row for issue in others))
            merged.append(f"{first} Likewise in {plural('row', rows)} {some(rows, _MOST_ROWS_LISTED)}.")
    return merged
