"""A Column reads and writes the values of one key. The columns themselves are declared in `columns.py`."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

from wfopt._core.issues import InputError, Issue, Place
from wfopt._core.words import Unreadable, as_percent

LONGEST_SCALE = 100  # years
_MOST_BITS = 1000  # A longer integer is near or past the largest float.
_LARGEST_NUMBERED_NAME = 1e15  # Below this, a float holds every whole number exactly.
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")


class ShareOfToday(float):
    """Holds an amount that was written as a percentage of today's. A roadmap turns it into money."""

    def __mul__(self, factor: float) -> ShareOfToday:
        return ShareOfToday(float(self) * factor)

    __rmul__ = __mul__


@dataclass(frozen=True)
class Column:
    """A column declares one key of a model. Reading, defaults, forecasts, `--set` and the starter follow from it."""

    kind: Literal["name", "number", "whole", "rate", "share", "scale", "counts", "guesses", "flag"]
    meaning: str = ""
    _: KW_ONLY
    positive: bool = False
    may_be_zero: bool = False  # whether exactly 0 is allowed although the column is `positive`
    least: float = 0.0
    most: float = 1e18
    default: float = math.nan  # NaN stands for "not given"
    is_required: bool = False
    in_forecast: bool = False  # whether a forecast may change it by year
    is_cost: bool = False  # whether it is a price that `Levels.costs` and `Forecast.costs` hold
    per_period: bool = False  # whether it is money per wage period, so that a heading may say "per hour"
    may_be_share: bool = False  # whether a percentage is read, as a ShareOfToday
    choices: tuple[str, ...] = ()  # the only names that it takes, in any case
    may_be_none: bool = False  # whether "none" switches a name off, and is not itself one
    since: int = 1  # the release that brought it, counted from 1; an older table may use its name otherwise
    replaces: tuple[str, ...] = ()  # columns that say the same thing in another way
    guessable: Mapping[str, Column] = field(default_factory=dict)  # the columns that a list of guesses may name

    @property
    def help(self) -> str:
        """Give the meaning, followed by the default if there is one."""
        return self.meaning if math.isnan(self.default) else f"{self.meaning} Default {self._shown(self.default)}."

    @property
    def takes_percent(self) -> bool:
        return self.kind in ("rate", "share")

    @property
    def is_number(self) -> bool:
        return self.kind in ("number", "whole", "rate", "share")

    @property
    def is_list(self) -> bool:
        return self.kind in ("scale", "counts")

    def read(self, value: Any) -> Any:
        """Check a value and give its canonical form. None, from "none", switches an optional column off."""
        if isinstance(value, Unreadable):
            raise BadValue(value.code, value.message, value.remedy)
        if self.kind == "name" and not (self.may_be_none and str(value).strip().lower() == "none"):
            return self._choice(read_name(value)) if self.choices else read_name(value)
        if value is None or (isinstance(value, str) and value.strip().lower() == "none"):
            return None
        if self.kind == "flag":
            return _read_flag(value)
        if self.kind == "guesses":
            return self._guesses(value)
        if self.kind == "counts":
            return self._list(value, "number", "numbers, one for each year of seniority", "[120, 95, 80]")
        return self._scale(value) if self.kind == "scale" else self._number(value)

    def write(self, value: Any) -> Any:
        """Give the value as a model file holds it, so that `read` gives it back exactly."""
        if self.kind == "guesses":
            return "; ".join(f"{key} = {self.guessable[key].write(guess)}".removesuffix(".0") for key, guess in value)
        if self.is_list:
            return list(value)
        is_percent = isinstance(value, ShareOfToday) or (self.takes_percent and value > 1)
        return as_percent(float(value)) if is_percent else value

    def _choice(self, name: str) -> str:
        for choice in self.choices:
            if choice.lower() == name.lower():
                return choice
        raise BadValue("unknown_choice", f"is {name!r}.", f"Give {' or '.join(self.choices)}.")

    def _shown(self, number: float) -> str:
        return as_percent(number) if self.takes_percent else f"{number:g}"

    def _number(self, value: Any) -> float:
        """Read one number, and check it against the column's bounds."""
        number, in_percent = read_number(value)
        if in_percent and self.may_be_share:
            if number <= 0:
                raise BadValue("too_low", f"is {value}.", "Give the share of today's that is left, such as 88%.")
            return ShareOfToday(number)
        if in_percent and not self.takes_percent:
            raise BadValue("not_a_rate", f"is {value!r}, but it is not a rate or a share.", "Write a plain number.")
        if self.takes_percent and number > 1 and not in_percent:
            remedy = f'Write "{number:g}%" or {number / 100:g}. A rate above 1 is written as text, like "120%".'
            raise BadValue("bare_percent", f"is {number:g}; did you mean {number:g}%?", remedy)
        if self.may_be_zero and number == 0:
            return 0.0
        if self.positive and number <= 0:
            or_none = ", or 0 for none" if self.may_be_zero else ""
            raise BadValue("too_low", f"is {value}.", f"Give a number above zero{or_none}.")
        if number < self.least:
            least = as_percent(self.least) if self.takes_percent and self.least < 0 else f"{self.least:g}"
            raise BadValue("too_low", f"is {value}.", f"Give {least} or more.")
        most = min(self.most, 1.0) if self.kind == "share" else self.most
        if number > most:
            raise BadValue("too_high", f"is {value}.", f"Give at most {self._shown(most)}.")
        if self.kind == "whole" and not number.is_integer():
            raise BadValue("not_whole", f"is {value}.", "Give a whole number.")
        return number

    def _list(self, value: Any, item: str, items: str, example: str) -> tuple[float, ...]:
        """Read a list of numbers. `item`, `items` and `example` word the messages."""
        if isinstance(value, str):
            if re.search(r"\d,\d", value) and not value.lstrip().startswith("["):
                raise BadValue("ambiguous_list", f"is {value!r}: one {item} or several?", f"Write it like {example}.")
            value = re.findall(r"[^][;|,\s]+", value)
        elif isinstance(value, Real):
            value = [value]
        if isinstance(value, dict) or not hasattr(value, "__len__") or not 0 < len(value) <= LONGEST_SCALE:
            raise BadValue("bad_list", f"needs 1 to {LONGEST_SCALE} {items}.", f"Write it like {example}.")
        return tuple(self._number(step) for step in value)

    def _scale(self, value: Any) -> tuple[float, ...]:
        """Read a pay scale, whose wages must never fall."""
        steps = self._list(value, "wage", "yearly wages", "[30000, 31500, 33000]")
        for year in range(1, len(steps)):
            if steps[year] < steps[year - 1]:
                message = f"falls from {steps[year - 1]:g} to {steps[year]:g} in year {year}."
                raise BadValue("falling_scale", message, "List wages that never fall with seniority.")
        return steps

    def _guesses(self, text: Any) -> tuple[tuple[str, float], ...]:
        """Read text such as "min_years = 2; temp_premium = 25%" into pairs of key and value."""
        pairs = [[word.strip() for word in part.split("=")] for part in str(text).split(";") if part.strip()]
        if not all(len(pair) == 2 and pair[0] in self.guessable for pair in pairs):
            remedy = 'Write it like "min_years = 2; temp_premium = 25%", or remove it.'
            raise BadValue("bad_list", f"is {text!r}.", remedy)
        return tuple((key, self.guessable[key].read(guess)) for key, guess in pairs)


class BadValue(Exception):
    """One value is wrong. The `fault` says how, without the name of its column."""

    def __init__(self, code: str, message: str, remedy: str) -> None:
        super().__init__(code, message, remedy)
        self.fault = Unreadable(code, message, remedy)

    def issue(self, name: str) -> Issue:
        """Word the fault as one of the column or option with this name."""
        return fault_in(name, self.fault.code, f"{name} {self.fault.message}", self.fault.remedy)


def fault_in(column: str, code: str, message: str, remedy: str = "") -> Issue:
    """Make an error in one column. Whoever knows the row adds it with `Issue.at`."""
    return Issue(code, message, remedy, Place(column=column))


def read_argument(name: str, value: Any, column: Column) -> Any:
    """Read a function's argument, which may be spelled like a value in a model file."""
    try:
        if (number := column.read(value)) is None:
            raise BadValue("missing_value", "is missing.", "Give a number.")
    except BadValue as bad:
        raise InputError(replace(bad.issue(name), code="bad_option")) from None
    return number


def read_number(value: Any) -> tuple[float, bool]:
    """Read a finite number, and say whether it was written as a percentage."""
    in_percent = False
    if isinstance(value, str) and _DECIMAL.fullmatch(digits := value.strip().removesuffix("%").strip()):
        in_percent = value.rstrip().endswith("%")
        # Decimal keeps "7%" and 0.07 the very same float.
        number = float(Decimal(digits).scaleb(-2)) if in_percent else float(digits)
    elif type(value) is float or (isinstance(value, Real | Decimal) and not isinstance(value, bool)):
        number = math.inf if isinstance(value, int) and value.bit_length() > _MOST_BITS else float(value)
    else:
        raise BadValue(
            "not_a_number", f"is {value!r}, which is not a number.", "Write it like 1250.5, or a rate like 8%."
        )
    if not math.isfinite(number):
        raise BadValue("not_finite", f"is {value}.", "Give a finite number.")
    return number, in_percent


def _read_flag(value: Any) -> bool | None:
    """Read yes or no. No is the same as not given."""
    word = str(value).strip().lower().removesuffix(".0")
    if word not in ("true", "yes", "y", "1", "false", "no", "n", "0"):
        raise BadValue("not_a_flag", f"is {value!r}.", "Write true or false.")
    return word in ("true", "yes", "y", "1") or None


def read_name(value: Any) -> str:
    """Read a unit's or level's name as text. The number 3.0 is the name "3"."""
    if isinstance(value, str):
        if name := unicodedata.normalize("NFC", value).replace("\xa0", " ").strip():
            return name
    elif isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < _LARGEST_NUMBERED_NAME:
        return str(int(float(value))) if float(value).is_integer() else str(value)
    raise BadValue("not_a_name", f"is {value!r}.", "Give a name or a number.")
