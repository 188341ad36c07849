"""Every key a model may hold: its meaning, its range, and how one value of it is read."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

from wfopt._errors import InputError
from wfopt._values import Unreadable, as_percent

MODEL_FORMAT = 1
MOST_LEVELS = 250_000
DEFAULT_UNIT = "all"
NAMES = ("unit", "level")  # the columns that say where a row belongs
DEFAULT_PROMOTION_RATE = 5.0
DEFAULT_ATTRITION_SPREAD = 0.2
LONGEST_SCALE = 100

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")


class BadValue(Exception):
    """One value is wrong. The text completes "<key> ..." and ends with the remedy."""


@dataclass(frozen=True)
class Column:
    kind: Literal["name", "number", "whole", "rate", "share", "scale", "counts", "guesses"]
    meaning: str
    positive: bool = False
    least: float = 0.0
    most: float = 1e18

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
        """The value in canonical form. None, from "none", switches an optional column off."""
        if type(value) is float and self.least < value <= 1 and self.kind in ("number", "rate", "share"):
            return value
        if isinstance(value, Unreadable):
            raise BadValue(value.reason)
        if self.kind == "name":
            return read_name(value)
        if value is None or (isinstance(value, str) and value.strip().lower() == "none"):
            return None
        if self.kind == "guesses":
            return _read_guesses(value)
        if self.kind == "counts":
            return self._list(value, "number", "numbers, one for each year of seniority", "[120, 95, 80]")
        return self._scale(value) if self.kind == "scale" else self._number(value)

    def write(self, value: Any) -> Any:
        """The value as a model file holds it, so that `read` gives it back exactly."""
        if self.kind == "guesses":
            return "; ".join(f"{key} = {COLUMNS[key].write(guess)}".removesuffix(".0") for key, guess in value)
        if self.is_list:
            return list(value)
        return as_percent(value) if self.takes_percent and value > 1 else value

    def _number(self, value: Any) -> float:
        number, in_percent = read_number(value)
        if in_percent and not self.takes_percent:
            raise BadValue(f"is {value!r}, but it is not a rate or a share. Write a plain number.")
        if self.takes_percent and number > 1 and not in_percent:
            raise BadValue(
                f'is {number:g}; did you mean {number:g}%? Write "{number:g}%" or {number / 100:g}. '
                'A rate above 1 is written as text, like "120%".'
            )
        if self.positive and number <= 0:
            raise BadValue(f"is {value}. Give a number above zero.")
        if number < self.least:
            least = as_percent(self.least) if self.takes_percent and self.least < 0 else f"{self.least:g}"
            raise BadValue(f"is {value}. Give {least} or more.")
        most = 1.0 if self.kind == "share" else self.most
        if number > most:
            raise BadValue(f"is {value}. Give at most {as_percent(most) if self.takes_percent else f'{most:g}'}.")
        if self.kind == "whole" and not number.is_integer():
            raise BadValue(f"is {value}. Give a whole number.")
        return number

    def _list(self, value: Any, item: str, items: str, example: str) -> tuple[float, ...]:
        if isinstance(value, str):
            if re.search(r"\d,\d", value) and not value.lstrip().startswith("["):
                raise BadValue(f"is {value!r}: one {item} or several? Write it like {example}.")
            value = re.findall(r"[^][;|,\s]+", value)
        elif isinstance(value, Real):
            value = [value]
        if isinstance(value, dict) or not hasattr(value, "__len__") or not 0 < len(value) <= LONGEST_SCALE:
            raise BadValue(f"needs 1 to {LONGEST_SCALE} {items}. Write it like {example}.")
        return tuple(self._number(step) for step in value)

    def _scale(self, value: Any) -> tuple[float, ...]:
        steps = self._list(value, "wage", "yearly wages", "[30000, 31500, 33000]")
        for year in range(1, len(steps)):
            if steps[year] < steps[year - 1]:
                raise BadValue(
                    f"falls from {steps[year - 1]:g} to {steps[year]:g} in year {year}. "
                    "List wages that never fall with seniority."
                )
        return steps


def _read_guesses(text: Any) -> tuple[tuple[str, float], ...]:
    pairs = [[word.strip() for word in part.split("=")] for part in str(text).split(";") if part.strip()]
    if not all(len(pair) == 2 and pair[0] in COLUMNS and COLUMNS[pair[0]].is_number for pair in pairs):
        raise BadValue(f'is {text!r}. Write it like "min_years = 2; temp_premium = 25%", or remove it.')
    return tuple((key, COLUMNS[key].read(guess)) for key, guess in pairs)


def read_argument(name: str, value: Any, column: Column) -> Any:
    """A function's argument, spelled like a value in a model file."""
    try:
        if (number := column.read(value)) is None:
            raise BadValue("is missing. Give a number.")
    except BadValue as fault:
        raise InputError(f"{name} {fault}") from None
    return number


def read_number(value: Any) -> tuple[float, bool]:
    """A finite number, and whether it was written as a percentage."""
    in_percent = False
    if isinstance(value, str):
        in_percent = value.rstrip().endswith("%")
        digits = value.strip().removesuffix("%").strip()
        if not _DECIMAL.fullmatch(digits):
            raise BadValue(f"is {value!r}, which is not a number. Write it like 1250.5, or a rate like 8%.")
        # Decimal keeps "7%" and 0.07 the very same float.
        number = float(Decimal(digits).scaleb(-2)) if in_percent else float(digits)
    elif type(value) is float or (isinstance(value, Real | Decimal) and not isinstance(value, bool)):
        number = math.inf if isinstance(value, int) and value.bit_length() > 1000 else float(value)
    else:
        raise BadValue(f"is {value!r}, which is not a number. Write it like 1250.5, or a rate like 8%.")
    if not math.isfinite(number):
        raise BadValue(f"is {value}. Give a finite number.")
    return number, in_percent


def read_name(value: Any) -> str:
    """A unit's or level's name as text; the number 3.0 is the name "3"."""
    if isinstance(value, str):
        if name := unicodedata.normalize("NFC", value).replace("\xa0", " ").strip():
            return name
    elif isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 1e15:
        return str(int(float(value))) if float(value).is_integer() else str(value)
    raise BadValue(f"is {value!r}. Give a name or a number.")


def is_share(key: str) -> bool:
    return key in COLUMNS_AND_LIMITS and COLUMNS_AND_LIMITS[key].kind == "share"


def _money(meaning: str) -> Column:
    return Column("number", meaning, positive=True, least=1e-9)


COLUMNS = {
    "unit": Column("name", "Business unit. Leave it out if there is only one."),
    "level": Column("name", "Name of the level. Whole numbers are ordered by value; list other names lowest first."),
    "headcount": Column("number", "Posts to fill.", positive=True, least=1e-12),
    "attrition": Column("rate", "Leavers a year per head, such as 8%.", positive=True, least=1e-6, most=50),
    "attrition_spread": Column(
        "rate", "How far attrition may turn out from that, as a share of it. Default 20%.", most=3
    ),
    "min_years": Column("number", "Years in the level before promotion. Default 0.", most=100),
    "wage": _money("Entry wage, per wage period."),
    "wage_growth": Column("rate", "Continuous yearly growth of the wage with seniority. Default 0.", most=50),
    "pay_scale": Column("scale", "Instead of wage: the wage in each year of seniority, the last for ever.", True, 1e-9),
    "top_wage": _money("Instead of wage_growth: the wage reached by equal yearly steps."),
    "years_to_top": Column("whole", "Years from wage to top_wage.", least=1, most=LONGEST_SCALE - 1),
    "temp_wage": _money("Cost of a temporary worker. Without it or temp_premium, no temporary staff."),
    "temp_premium": Column("rate", "Instead of temp_wage: the premium on the entry wage, such as 20%.", most=1e4),
    "floater_wage": _money("Floaters' entry wage. Without it, no floaters."),
    "floater_wage_growth": Column("rate", "Growth of floaters' wage. Default wage_growth.", most=50),
    "hiring_cost": Column("number", "One-off cost of an external hire. Default 0."),
    "layoff_cost": Column("number", "One-off cost of a layoff, in a roadmap. Without it, nobody is laid off."),
    "vacancy_cost": Column("number", "Cost of an empty post per wage period, in a roadmap. Without it, none is empty."),
    "today": Column("counts", "Today's permanent staff in each whole year of seniority, from the first."),
    "min_permanent": Column("share", "Least share of the level's posts held by permanent staff."),
    "max_permanent": Column("share", "Greatest share of the level's posts held by permanent staff."),
    "max_temporary": Column("share", "Greatest share of the level's posts held by temporary staff."),
    "max_floater": Column("share", "Greatest share of the level's posts held by floaters."),
    "min_hiring_ratio": Column(
        "number", "Least arrivals per internal promotion into the level. Default 1.", least=1, most=1e6
    ),
    "max_hiring_ratio": Column(
        "number", "Most arrivals per internal promotion; 1 forbids external hires.", least=1, most=1e6
    ),
    "max_promotion_rate": Column(
        "number", "Most promotions out of the level, a year per ready person. Default 5.", True, 1e-6, 1e6
    ),
    "max_wait": Column("number", "Longest mean wait, in years, of those ready for promotion.", True, 1e-6, 1e6),
    "guessed": Column("guesses", "Values that calibrate could only guess. Results say so until they are changed."),
}

COMPANY_LIMITS = {
    "max_temporary_share": Column("share", "Greatest share of all posts held by temporary staff."),
    "max_floater_share": Column("share", "Greatest share of all posts held by floaters."),
    "max_external_hires": Column("number", "Most external hires a year, permanent staff and floaters."),
}

LEVEL_LIMITS = tuple(key for key in COLUMNS if key.startswith(("min_", "max_")) and key != "min_years")
RATIOS = (
    "min_hiring_ratio",
    "max_hiring_ratio",
    "max_promotion_rate",
    "max_wait",
)  # limits on one flow or pool against another
COLUMNS_AND_LIMITS = COLUMNS | COMPANY_LIMITS


# Columns for what holds company-wide, so that a bare table can be a whole model.
COMPANY_COLUMNS = ("paid_periods_per_year", *(f"limits.{key}" for key in COMPANY_LIMITS))

SETTINGS = {
    "name": Column("name", "Title of reports."),
    "currency": Column("name", "Label of money."),
    "paid_periods_per_year": Column("number", "Wage periods in a year.", positive=True, least=1e-3, most=1e6),
}

OVERRIDABLE = (
    {key: column for key, column in COLUMNS.items() if key not in (*NAMES, "guessed")}
    | {f"limits.{key}": column for key, column in COMPANY_LIMITS.items()}
    | SETTINGS
)

# Giving the key displaces these, which describe the same thing another way.
ALTERNATIVES = {
    "pay_scale": ("wage", "wage_growth", "top_wage", "years_to_top"),
    "wage": ("pay_scale",),
    "wage_growth": ("pay_scale", "top_wage", "years_to_top"),
    "top_wage": ("pay_scale", "wage_growth"),
    "years_to_top": ("pay_scale", "wage_growth"),
    "temp_wage": ("temp_premium",),
    "temp_premium": ("temp_wage",),
}
