"""Entry wages show when named levels are plainly not listed lowest first.

Only a ladder that is upside down or sorted by name is refused. Any other pay cut may be real, as between two career
tracks, and `doubts` warns of it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any

from wfopt._errors import some

# Each is a ratio of the wage before a promotion to the wage after it.
_CLEAR_CUT = 1.05
_DEEP_CUT = 1.15
# Three titles are in alphabetical order by chance one time in six, and four one time in 24, so they need a deeper cut.
_DEEP_CUT_AMONG_FEW = {3: 1.4, 4: 1.3}

_MOST_LEVELS = 200  # A longer ladder is not checked, because every pair of levels is compared.
_GRADE_SUFFIX = re.compile(r"(\d+[a-z]?|\b[IVX]+|\b[A-Z])$")


def order_fault(names: Sequence[str], wages: Sequence[Any]) -> str | None:
    """Say why one unit's levels cannot be meant in this order, with the remedy; None if they can."""
    if not all(isinstance(wage, float) for wage in wages) or not 1 < len(names) <= _MOST_LEVELS:
        return None
    if _is_sorted_by_name(names, wages):
        cause = "seem to be out of order, sorted by name"
    elif _is_upside_down(names, wages):
        cause = "seem to be listed top first"
    else:
        return None
    return (
        f"going by their wages, the levels {cause}. List the lowest level first: the wages suggest "
        f"{order_by_wage(names, wages)}. If this order is meant, number the levels; if these are two career tracks, "
        "give each a unit."
    )


def order_by_wage(names: Sequence[str], wages: Sequence[float]) -> str:
    """List the names as text, lowest wage first."""
    return some([name for _, name in sorted(zip(wages, names, strict=True), key=lambda pair: pair[0])], 40)


def _is_upside_down(names: Sequence[str], wages: Sequence[float]) -> bool:
    """Say whether pay falls all the way, or would but for an odd row such as "Not stated"."""
    if wages[-1] < wages[0] and all(after <= before for before, after in pairwise(wages)):
        return True
    if _have_rising_numbers(names):
        return False
    steps = [before > _CLEAR_CUT * after for before, after in pairwise(wages)]
    pairs = [before > _CLEAR_CUT * after for before, after in combinations(wages, 2)]
    return 2 * sum(steps) > len(steps) and 2 * sum(pairs) > len(pairs)


def _is_sorted_by_name(names: Sequence[str], wages: Sequence[float]) -> bool:
    """Say whether the names are in alphabetical order, and pay falls too much for that to be chance."""
    if list(names) != sorted(names, key=str.casefold) or _have_rising_numbers(names):
        return False
    cuts = [before / after for before, after in pairwise(wages) if before > _DEEP_CUT * after > 0]
    if not cuts:
        return False
    # Engineer 1 and Engineer 2 are one title, for they are in alphabetical order whenever they are in the right one.
    titles = {_GRADE_SUFFIX.sub("", name).strip() for name in names}
    if len(titles) == 1:
        return any(after < before for before, after in pairwise(_numbers(names)))  # as in Band 10, Band 5
    return len(titles) > 2 and (len(cuts) > 1 or cuts[0] > _DEEP_CUT_AMONG_FEW.get(len(titles), _DEEP_CUT))


def _numbers(names: Sequence[str]) -> list[int]:
    """List the first number in each name. The list is empty unless every name has one."""
    numbers = [int(digits[0]) for name in names if (digits := re.search(r"\d{1,9}", name))]
    return numbers if len(numbers) == len(names) else []


def _have_rising_numbers(names: Sequence[str]) -> bool:
    """Say whether the names give the order themselves, as Band 5 and Band 6 do."""
    numbers = _numbers(names)
    return bool(numbers) and all(before < after for before, after in pairwise(numbers))
