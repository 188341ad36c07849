"""Reads and holds the caller's choice of how hard to look for a solution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wfopt._errors import InputError, require_whole


class _Unasked(int):
    """Marks a number of starts that the caller did not choose, so that a large model may stop early."""


USUAL_STARTS = _Unasked(4)
_MOST_STARTS = 1000


class Search(NamedTuple):
    """Holds the number of starts, their seed, and the options for IPOPT."""

    starts: int
    seed: int
    options: dict[str, Any]
    may_stop_early: bool = False


def read_search(starts: int, seed: int, options: Mapping[str, Any] | None) -> Search:
    """Check a caller's arguments, and turn them into a Search."""
    require_whole("starts", starts, 1, _MOST_STARTS)
    require_whole("seed", seed, 0)
    if not isinstance(options or {}, Mapping):
        raise InputError("ipopt_options is a mapping, such as {'max_iter': 100}.")
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in (options or {}).items()}
    return Search(int(starts), int(seed), plain, may_stop_early=isinstance(starts, _Unasked))
