"""How hard to look for a solution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wfopt._errors import InputError, require_whole


class _Unasked(int):
    """A number of starts that the caller did not choose."""


USUAL_STARTS = _Unasked(4)


class Search(NamedTuple):
    starts: int
    seed: int
    options: dict[str, Any]  # IPOPT's
    may_stop_early: bool = False


def read_search(starts: int, seed: int, options: Mapping[str, Any] | None) -> Search:
    """From a caller's arguments."""
    require_whole("starts", starts, 1, 1000)
    require_whole("seed", seed, 0)
    if not isinstance(options or {}, Mapping):
        raise InputError("ipopt_options is a mapping, such as {'max_iter': 100}.")
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in (options or {}).items()}
    return Search(int(starts), int(seed), plain, may_stop_early=isinstance(starts, _Unasked))
