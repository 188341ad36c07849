"""Whether named levels are plainly not listed lowest first, going by their entry wages."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from wfopt._errors import some

_CLEAR = 1.05  # a difference in pay that is no accident
_FAR = 1.15
_MOST_LEVELS = 200


def order_fault(names: Sequence[str], wages: Sequence[Any]) -> str | None:
    """One pay cut on the way up may be real, as between two career tracks, and is only warned of."""
    if (
        not all(isinstance(wage, float) for wage in wages)
        or len(names) > _MOST_LEVELS
        or not _is_plainly_wrong(names, wages)
    ):
        return None
    by_wage = some([name for _, name in sorted(zip(wages, names, strict=True), key=lambda pair: pair[0])], 40)
    cause = "seem to be listed top first" if wages[0] == max(wages) else "seem to be out of order"
    return (
        f"going by their wages, the levels {cause}. List the lowest level first: the wages suggest {by_wage}. "
        "If this order is meant, number the levels; if these are two career tracks, give each a unit."
    )


def _is_plainly_wrong(names: Sequence[str], wages: Sequence[float]) -> bool:
    if wages[-1] < wages[0] and all(high <= low for low, high in pairwise(wages)):
        return True
    numbers = [int(digits[0]) for name in names if (digits := re.search(r"\d{1,9}", name))]
    if len(numbers) == len(names) and all(low < high for low, high in pairwise(numbers)):
        return False  # as in Band 5, Band 6
    cuts = [low > _CLEAR * high for low, high in itertools.combinations(wages, 2)]
    stems = {name.rpartition(" ")[0] if " " in name else name[:-1] for name in names}
    is_alphabetical = (
        len(names) > 2 and list(names) == sorted(names, key=str.casefold) and (len(stems) > 1 or bool(numbers))
    )
    return (
        (len(cuts) > 1 and 2 * sum(cuts) >= len(cuts))
        or wages[0] > _FAR * min(wages)
        or (is_alphabetical and any(low > _FAR * high for low, high in pairwise(wages)))
    )
