"""Judges by its name, headcount and wage whether a row of a level table is the total of some other rows."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from wfopt._organization.rows import is_numbered
from wfopt._tables.body import is_plainly_a_total, sounds_like_a_total

MOST_ROUNDING = 0.005  # Rounding may move a total this far from the sum of its rows, as a share of it.
_MOST_WAGE_ROUNDING = 0.015  # Rounding may move a round mean wage this far, as a share of it.
_ROUND_STEPS = (1000, 500, 100, 50, 10, 5, 1)
# A sum is no accident if its chance is below these. People choose round numbers to add up, so those need more proof.
_NO_ACCIDENT, _NO_ACCIDENT_IF_ROUND = 1e-2, 1e-3


@dataclass(frozen=True)
class Line:
    """Holds one row of the table. A figure that is missing or unreadable is NaN."""

    position: int
    unit: Any
    level: Any
    headcount: float
    wage: float

    @property
    def name(self) -> str:
        return ", ".join(str(name) for name in (self.unit, self.level) if name is not None)

    @property
    def has_wage(self) -> bool:
        return not math.isnan(self.wage)

    @cached_property
    def sounds_like_a_total(self) -> bool:
        return sounds_like_a_total(self.unit if self.level is None else self.level)

    @property
    def is_plainly_a_total(self) -> bool:
        return is_plainly_a_total(self.unit if self.level is None else self.level)


class Parts:
    """Holds the rows that another row may be the total of."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self.lines = lines
        self.posts = sum(line.headcount for line in lines)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def wages(self) -> list[float]:
        return sorted(line.wage for line in self.lines if line.has_wage)

    @cached_property
    def _payroll(self) -> float:
        return sum(line.wage * line.headcount for line in self.lines)

    @cached_property
    def _rounded_to(self) -> int:
        """Find whether the headcounts seem to be rounded to 10, to 5 or to 1."""
        for step in (10, 5):
            if all(line.headcount % step == 0 for line in self.lines):
                return step
        return 1

    def add_up_to(self, total: Line) -> bool:
        """Tell whether the row has these rows' posts, allowing for figures that were each rounded to 1, 5 or 10."""
        if not self.lines or not self.come_within(MOST_ROUNDING, total):
            return False
        step = min(self._rounded_to, max(_round_step(total.headcount), 1))
        return abs(self.posts - total.headcount) <= step * (len(self) + 1) / 2

    def come_within(self, share: float, total: Line) -> bool:
        return abs(self.posts - total.headcount) <= share * total.headcount

    def add_up_beyond_chance(self, total: Line, tries: float = 1) -> bool:
        """Tell whether a real level would hardly come this close to the sum, in any of `tries` places.

        A level could have had any headcount of about this size that is as round as the table's are. So 100 is one
        of ten such beside 60 and 40, and 437 is one of hundreds beside 312, 84 and 41.
        """
        counts = [line.headcount for line in self.lines]
        step = statistics.median(map(_round_step, [*counts, total.headcount]))
        chance = tries * (step + 2 * abs(self.posts - total.headcount)) / total.headcount
        unround = sum(count > 10 and count % 5 != 0 for count in counts)
        if unround < 2:
            return chance < _NO_ACCIDENT_IF_ROUND
        # The longer a ladder is, the more seldom one of its levels holds half of all posts.
        return chance * 0.5 ** (unround - 2) < _NO_ACCIDENT

    def are_paid_around(self, total: Line) -> bool:
        """Tell whether the row's wage lies strictly among theirs, as any kind of average does."""
        return bool(self.wages) and self.wages[0] < total.wage < self.wages[-1]

    def have_mean_wage(self, total: Line) -> bool:
        """Tell whether the row's wage is their mean by headcount, perhaps rounded."""
        if not self.posts > 0 or not total.wage > 0:
            return False
        rounding = min(max(_round_step(total.wage) / 2 / total.wage, MOST_ROUNDING), _MOST_WAGE_ROUNDING)
        return math.isclose(total.wage, self._payroll / self.posts, rel_tol=rounding)

    def show_in_wage_of(self, total: Line) -> bool:
        """Tell whether the row's wage is that of a total: empty where theirs are not, their mean, or their payroll."""
        if not total.has_wage:
            return bool(self.wages)
        is_their_mean = self.are_paid_around(total) and self.have_mean_wage(total)
        is_their_payroll = len(self) > 1 and math.isclose(total.wage, self._payroll)
        return is_their_mean or is_their_payroll

    def are_numbered_like(self, line: Line) -> bool:
        """Tell whether the row is the next of their numbered grades, and not a total with a code such as 0 or 99."""
        if not is_numbered([str(line.level)]) or int(line.level) == 0:
            return False
        numbers = [int(other.level) for other in self.lines if is_numbered([str(other.level)])]
        return not numbers or int(line.level) <= 2 * max(numbers)


def _round_step(figure: float) -> float:
    """Find the largest round number that divides a figure: 50 for 350, 1 for 351, and a tenth for any fraction."""
    return max((step for step in _ROUND_STEPS if figure % step == 0), default=0.1)


def is_total_of(line: Line, parts: Parts, tries: float = 1) -> bool:
    """Tell whether a row has the posts of `parts`, and a second sign of a total or a sum that is no accident."""
    if not parts.add_up_to(line) or parts.are_numbered_like(line):
        return False
    if len(parts) == 1:
        # Two levels are often of one size, and one of them may be the Total Rewards Lead.
        return line.is_plainly_a_total or (
            line.sounds_like_a_total and (not line.has_wage or parts.have_mean_wage(line))
        )
    if line.sounds_like_a_total or parts.show_in_wage_of(line):
        return True
    lacks_a_name = line.level is None or (line.unit is None and parts.lines[0].unit is not None)
    if lacks_a_name and parts.are_paid_around(line):
        return True
    return line.headcount > 0 and not is_entry_level(line, parts) and parts.add_up_beyond_chance(line, tries)


def is_entry_level(line: Line, parts: Parts) -> bool:
    """Tell whether a row comes first and is paid least.

    No average is that low, and an entry level is often as large as all the others together.
    """
    comes_first = line.position < parts.lines[0].position
    return comes_first and bool(parts.wages) and line.wage <= parts.wages[0] and line.wage < parts.wages[-1]
