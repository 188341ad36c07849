"""The costs other than wages, as every simulator charges them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.moves import Links


class Turnover(NamedTuple):
    """People a year on whom a one-off cost may fall, by level."""

    external_hires: Array
    floater_hires: Array
    promotions: Array
    layoffs: Array


_CHARGED_ON: dict[str, Callable[[Turnover], Array]] = {
    "hiring_cost": lambda people: people.external_hires + people.floater_hires,
    "layoff_cost": lambda people: people.layoffs,
}
_CHARGED_WITH_THE_POSTS = ("vacancy_cost",)  # each simulator follows the empty posts in its own way


def one_off_costs(costs: Mapping[str, Array], people: Turnover) -> Array:
    """Add up each level's one-off costs, in money a year."""
    return np.sum([np.nan_to_num(costs[key]) * charged(people) for key, charged in _CHARGED_ON.items()], axis=0)


def path_costs(paths: Links, price: Array, people: Array) -> Array:
    """Charge each level for the `people` a year on these paths out of it, in money a year."""
    return paths.out_of(price[..., : len(paths)] * people)


def unknown_costs(costs: Mapping[str, Array]) -> Iterator[str]:
    """Report each cost that the model uses and no simulator charges, so that a check cannot pass over it."""
    for key, values in costs.items():
        if key not in (*_CHARGED_ON, *_CHARGED_WITH_THE_POSTS) and np.nan_to_num(values).any():
            yield f"the simulator does not know the cost {key}"
