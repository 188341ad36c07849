"""What a staff file's columns may be for, and how each is known by its heading and by its cells."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._calibrate.roster.leaving import (
    LONGEST_CAREER,
    as_years,
    is_foreign_date,
    numbers_in,
    read_statuses,
    stands_for_no_day,
)
from wfopt._calibrate.roster.suspicions import holds_times
from wfopt._core.arrays import Array
from wfopt._tables.layout import without_brackets
from wfopt._tables.numbers import is_blank, looks_numeric

_SAMPLED = 3000  # A column's kind is told from this many of its cells, spread over the file.
_MOSTLY = 0.9
_MOST_STATUSES = 30
_FEWEST_ROWS_A_DATE = 3  # A column that dates snapshots has at least this many rows for each date.
_LARGEST_SHARE, _HIGHEST_RATING, _OLDEST = 1.5, 10, 100
_SERIAL_DATES = (10_000, 60_000)  # Spreadsheets give these numbers to the days from 1927 to 2064.
THOUSANDS = re.compile(
    r"\b(thousands?|ths|tsd|tausend|milliers|miles de \w+|milhares|migliaia|(in|en|x) ?1[ ,.]?000|000s)\b"
    r"|['’(]000\b|\((1[ ,.]?000s?|k|miles)\)|千人",
    re.IGNORECASE,
)


class Cells:
    """Tells what kind of thing a column holds."""

    def __init__(self, cells: Array) -> None:
        self.all = cells
        # The step is irregular, so that it does not keep time with a file whose rows repeat in a pattern.
        spread = np.random.default_rng(0).choice(len(cells), _SAMPLED) if len(cells) > _SAMPLED else slice(None)
        self._sample = np.array([cell for cell in cells[spread].tolist() if not is_blank(cell)], dtype=object)

    @cached_property
    def codes(self) -> Array:
        return pd.factorize(self.all)[0]

    @property
    def distinct(self) -> int:
        return int(self.codes.max()) + 1

    @cached_property
    def numbers(self) -> Array:
        """The sample's numbers, or none unless nearly all of it is numbers.

        A cell such as "1,200" is a number with either decimal mark. Reading the column will ask which is meant.
        """
        marks = (None, ".") if len(self._sample) else ()
        readings = (numbers_in(as_years(self._sample), decimal) for decimal in marks)
        found = next((numbers for numbers in readings if numbers is not None), np.zeros(0))
        return found[~np.isnan(found)]

    def without_marks(self) -> Cells:
        """Give the sample's numbers alone if they are most of it, and otherwise the column as it is."""
        is_number = np.array([looks_numeric(cell) for cell in self._sample], dtype=bool)
        return Cells(self._sample[is_number]) if len(is_number) > is_number.sum() > len(is_number) / 2 else self

    def is_filled(self) -> bool:
        return bool(len(self._sample))

    def lie_within(self, least: float, most: float) -> bool:
        return bool(len(self.numbers)) and ((self.numbers >= least) & (self.numbers <= most)).mean() >= _MOSTLY

    def are_amounts(self) -> bool:
        return self.lie_within(0, np.inf) and bool(self.numbers.any())

    def are_counts(self) -> bool:
        """A column of ones, or of shares of a post, counts nobody: each of its rows is a person."""
        return self.are_amounts() and bool((self.numbers > _LARGEST_SHARE).any())

    def are_mostly_ones(self) -> bool:
        """Tell whether these could be counts of posts by job: never none, most often one, and sometimes many."""
        values, rows = np.unique(self.numbers, return_counts=True)
        return bool(len(values) and values[0] == 1 and rows.argmax() == 0 and values[-1] > _HIGHEST_RATING)

    def are_serial_numbers(self) -> bool:
        return self.distinct == len(self.all) > _HIGHEST_RATING and bool(np.ptp(self.numbers) < 2 * len(self.all))

    def are_few(self, most: int) -> bool:
        return self.is_filled() and len(set(self._sample)) <= most and self.distinct <= most

    def are_dates(self) -> bool:
        """Tell whether the cells are times, if only in a spelling that is not known, and not numbers of years."""
        return not self.lie_within(0, _OLDEST) and (self.are_times() or any(map(is_foreign_date, self._sample[:30])))

    def are_serial_dates(self) -> bool:
        """Tell whether the cells could be a spreadsheet's numbers for days, as amounts of pay also could."""
        return self.lie_within(*_SERIAL_DATES)

    def are_years(self) -> bool:
        return self.lie_within(0, LONGEST_CAREER)

    def are_times(self) -> bool:
        real = np.array([cell for cell in self._sample if not stands_for_no_day(cell)], dtype=object)
        return holds_times(real)

    def are_snapshots(self) -> bool:
        return self.are_times() and self.distinct * _FEWEST_ROWS_A_DATE <= len(self.all)

    def are_statuses(self) -> bool:
        if not self.are_few(_MOST_STATUSES):
            return False
        statuses = read_statuses(self.all)
        return bool(statuses.unknown.sum() <= (1 - _MOSTLY) * statuses.left.sum())

    def are_like(self, other: Cells) -> bool:
        """Tell whether two columns could be one: their numbers are of a size, or they share most of their values."""
        if len(self.numbers) and len(other.numbers):
            return bool(abs(np.median(self.numbers) - np.median(other.numbers)) <= abs(np.median(other.numbers)) / 3)
        return bool(pd.Series(self._sample).isin(other.all).mean() > 0.5)

    def are_actions(self) -> bool:
        return self.distinct <= _MOST_STATUSES and bool(read_statuses(self.all).leaving_phrases)


class Sign(NamedTuple):
    """A heading's letters match the `pattern` whole, and the column's cells `fit`."""

    pattern: str
    fit: Callable[[Cells], bool]


_STEP = "(level|grade|band|rank)"
_JOB = "(job|role|position|post|title)"
_OF = "(job|pay|salary|staff|employee|emp|academic|faculty|current|career|position|afc|civilservice|responsibility)*"
_LABEL = "(name|code|title|desc|description|number|no)?"
_PLAIN = "(annual|yearly|monthly|base|basic|mean|median|average|avg|current|employee|fte|fulltime|actual|rateof)*"
_PAY = "(salary|salaries|pay|wages?|income)"
_IN = "(rate|amount|annual|peryear|perannum|permonth|pa|gbp|usd|eur)*"
_NOT_PAY = (
    "(?!.*(band|grade|level|range|scale|step|type|hike|increase|overtime|bonus|other|frequency|period|date|id$|code"
    "|min|max|floor|ceiling|gap|basis|benefit|longevity|ratio|percent|group))"
)
_STAFF = "(staff|employees|people|posts|positions|jobs|workers)"
_NOT_STAFF = "(?!.*(pay|salary|cost|report|manag|supervis|leav|join|percent|rate|vacan|change))"
_PERSON = "(emp|empl|employee|person|personnel|staff|worker|payroll|unique|badge)"
_LEAVING = "(termination|terminated|term|leaving|leave|left|exit|separation|resignation|end)"
_LEAVERS = "(leaver|exit|separation|departure|termination)s?"
_RATE = "(rate|percent)"
_ON = "(date|dt|on)(key)?"

# For each role, the signs come from the surest to the weakest. A column that has a surer one wins over the others.
SIGNS: dict[str, tuple[Sign, ...]] = {
    "level": (
        Sign(f"{_OF}{_STEP}{_LABEL}|payscale|niveau|grado|stufe|entgeltgruppe", Cells.is_filled),
        Sign(f"({_OF}|working|class|payroll)({_JOB}s?|designation|classification|class){_LABEL}s?", Cells.is_filled),
    ),
    "wage": (
        Sign(f"{_PLAIN}{_PAY}{_IN}|salaire|salario|gehalt", Cells.are_amounts),
        Sign(f"{_NOT_PAY}.*({_PAY}|earnings|compensation|remuneration|(annual|hourly)(rate|rt)).*", Cells.are_amounts),
    ),
    "id": (
        Sign(f"{_PERSON}(id|no|nr|num|number|code|key)?|u?id|matricule", Cells.is_filled),
        Sign("(full|employee|staff)?name", Cells.is_filled),
        Sign("(player|member|officer|teacher|nurse|user|associate|agent)(id|no|number)", Cells.is_filled),
    ),
    "as_of": (
        Sign(
            "(fiscal|financial|academic|calendar|status|report|reporting|snapshot|record|data|pay|time)?"
            "(year|yr|quarter|month|period)(ending|end)?|(snapshot|asof|asat|census|report|record|extract)(date)?(key)?"
            "|fy|time|date|jahr|année|año",
            Cells.are_snapshots,
        ),
    ),
    "left": (
        Sign(
            "(has|is)?(left|leaver|terminated|termd|exit|exited|resigned|quit)(company|flag)?|attrition|turnover|churn"
            "|leaveornot|(employment|employee|emp|current)?status|(is)?active",
            Cells.are_statuses,
        ),
    ),
    "left on": (Sign(f"{_LEAVING}{_ON}|dateof{_LEAVING}|exit|left", Cells.are_times),),
    "action": (Sign("(job|hr)?(action|event)(type|name|desc|description)?", Cells.are_actions),),
    "acted on": (Sign(f"(effective|action|event){_ON}|effdt|when|date", Cells.are_times),),
    "years": (
        Sign(f"(years|yrs|time|tenure)(in|at)(current)?{_STEP}(years)?|years|seniority", Cells.are_years),
        Sign(f"(years|yrs|time|tenure)(in(current)?{_JOB}|since(last)?promotion)(years)?", Cells.are_years),
    ),
    "entered": (
        Sign(
            f"(in{_STEP})?since|entered|({_STEP}|{_JOB})(entry|start|entered|since)({_ON})?"
            f"|date(in|into|entered|ofentryto|appointedto)(current)?({_STEP}|{_JOB})",
            Cells.are_times,
        ),
    ),
    "hired": (
        Sign(
            f"(orig|original|first)?(hired?|join|joined|joining|start)({_ON}|year|yr)?|date(of|first)?(hired?|joining|joined)"
            "|(year|yr)(of)?hired?|joiningyear",
            Cells.are_times,
        ),
        Sign("(lengthof|yearsof|yrs|years)?service|yearsatcompany|tenure|timespendcompany", Cells.are_years),
    ),
    "born": (
        Sign(f"born|dob|birth({_ON}|year)|(date|year)ofbirth", Cells.are_times),
        Sign("age", lambda cells: cells.lie_within(10, _OLDEST)),
    ),
    "fte": (Sign("fte|fulltimeequivalent", lambda cells: cells.lie_within(0, _LARGEST_SHARE)),),
    "count": (
        Sign(
            "(total)?(headcount|hc|count|staff|staffinpost|employees|posts|people)"
            f"|(number|no)of{_STAFF}|(staff|employee)count",
            Cells.are_counts,
        ),
        Sign("(total)?(fte|ftes|fulltimeequivalents?)", Cells.are_counts),
        Sign(f"{_NOT_STAFF}(.*(headcount|(number|no)of{_STAFF}).*|{_STAFF}(in)?fte)", Cells.are_counts),
        Sign("(obs)?value|number|n", Cells.are_counts),
    ),
    "leavers": (Sign(f"(numberof|total)?{_LEAVERS}", Cells.are_amounts),),
    "attrition": (
        Sign(f"(annual|staff)?((attrition|turnover){_RATE}*|({_LEAVERS}|leaving){_RATE}+)", Cells.are_amounts),
        Sign(_LEAVERS, lambda cells: cells.are_amounts() and bool(cells.numbers.max() < 1)),
    ),
}
for _role in ("left on", "acted on", "entered", "hired", "born"):
    SIGNS[_role] += (Sign(f"(?=.*(date|dt|dob|since))({SIGNS[_role][0].pattern})", Cells.are_serial_dates),)


def letters(heading: Any) -> str:
    """Reduce a heading to its letters, without its part in brackets. A percent sign is spelled out at the end."""
    return re.sub(r"[\W\d_]", "", without_brackets(heading).casefold()) + "percent" * ("%" in str(heading))


def mentions_pay(heading: Any) -> bool:
    return bool(re.search(f"{_PAY}|earnings|compensation|remuneration|^base$", letters(heading)))


def has_sign(heading: Any, *roles: str) -> bool:
    """Tell whether a heading is one that a column with any of these roles may have."""
    return any(re.fullmatch(sign.pattern, letters(heading)) for role in roles for sign in SIGNS[role])


def may_be_the_level(heading: Any) -> bool:
    return has_sign(heading, "level")


def names_a_step(heading: Any) -> bool:
    """Tell a heading for steps of a ladder, such as "Grade", from one for jobs, such as "Title"."""
    return bool(re.fullmatch(SIGNS["level"][0].pattern, letters(heading)))


def has_a_role(heading: Any) -> bool:
    return has_sign(heading, *SIGNS)


def candidates(role: str, headings: dict[str, str], cells: Callable[[str], Cells]) -> list[str]:
    """List the keys of the columns that have the surest sign of a role that any has."""
    for pattern, fit in SIGNS[role]:
        found = [
            key for key, heading in headings.items() if re.fullmatch(pattern, letters(heading)) and fit(cells(key))
        ]
        if found:
            return found
    return []
