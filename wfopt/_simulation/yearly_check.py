"""The independent check of a roadmap: its figures, and the model's limits, against a replay of its decisions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wfopt._arrays import Array
from wfopt._organization.forecast import Forecast
from wfopt._organization.population import Population
from wfopt._simulation.replay import YearlyDecisions, replay

COST_TOLERANCE = 1e-3  # of a year's cost
_LEVEL_COST_TOLERANCE = 1e-2
_STAFF_TOLERANCE = 1e-5  # of a level's posts
_RATE_TOLERANCE = 2e-2  # of max_promotion_rate between the moments at which the program holds it


class Claims(NamedTuple):
    """By year and level."""

    permanent: Array
    floaters: Array
    ready: Array
    surplus: Array
    cost: Array


class YearlyCheck:
    def __init__(self, forecast: Forecast, today: Population, decisions: YearlyDecisions, claims: Claims) -> None:
        self._outlook, self._decisions, self._claims = forecast, decisions, claims
        self._found = replay(forecast, today, decisions)
        self._staff_today = today.beyond(np.arange(len(forecast.levels)), np.zeros(len(forecast.levels)))
        self._few = _STAFF_TOLERANCE * np.maximum(forecast.posts.max(axis=0), self._staff_today)
        self.cost = self._found.cost.sum(axis=1)
        nothing = self._few * forecast.levels.wages.entry
        self.cost_errors = np.abs(claims.cost.sum(axis=1) - self.cost) / np.maximum(
            self.cost, nothing.sum() / COST_TOLERANCE
        )
        self._dear_enough = _LEVEL_COST_TOLERANCE * self._found.cost + 100 * nothing

    def wrong_costs(self) -> Iterator[str]:
        said = self._claims.cost.sum(axis=1)
        for year in np.flatnonzero(~(self.cost_errors <= COST_TOLERANCE)):
            yield _mismatch(f"{self._outlook.year_name(year)}, cost", said[year], self.cost[year])
        yield from self._mismatches("cost", self._claims.cost, self._found.cost, self._dear_enough)

    def wrong_staff(self) -> Iterator[str]:
        claims, found, decisions = self._claims, self._found, self._decisions
        filled = found.permanent + found.floaters + decisions.temporary + decisions.vacant - claims.surplus
        yield from self._mismatches("permanent staff", claims.permanent, found.permanent, self._few)
        yield from self._mismatches("floaters", claims.floaters, found.floaters, self._few)
        yield from self._mismatches("ready pool", claims.ready, found.ready, 10 * self._few)
        yield from self._mismatches("posts", self._outlook.posts[1:], filled, self._few)

    def broken_limits(self) -> Iterator[str]:
        forecast, decisions, found = self._outlook, self._decisions, self._found
        levels, limits, posts = forecast.levels, forecast.limits, forecast.posts[1:]
        promoted_in, exits = levels.from_below(decisions.promotions), decisions.promotions + decisions.layoffs
        arrivals = decisions.external_hires + promoted_in
        posts_gone = np.maximum(self._staff_today - forecast.posts[0], 0) + np.cumsum(
            np.maximum(forecast.posts[:-1] - posts, 0), axis=0
        )
        by_attrition_alone = self._staff_today * np.exp(-forecast.attrition.cumsum(axis=0))
        for key, smaller, larger in (
            ("the rule that no flow is negative", -np.min([*decisions, self._claims.surplus], axis=0), 0),
            ("the top of the ladder", decisions.promotions * levels.is_top, 0),
            ("temp_wage", decisions.temporary * (forecast.temp_wage == 0), 0),
            ("floater_wage", found.floaters * ~levels.has_floaters, 0),
            ("vacancy_cost", decisions.vacant * np.isnan(forecast.vacancy_cost), 0),
            ("layoff_cost", decisions.layoffs * np.isnan(forecast.layoff_cost), 0),
            ("the rule that layoffs are for posts that are gone", decisions.layoffs.cumsum(axis=0), posts_gone),
            ("min_permanent", limits["min_permanent"] * posts, found.permanent),
            ("max_permanent", found.permanent, np.maximum(limits["max_permanent"] * posts, by_attrition_alone)),
            ("max_temporary", decisions.temporary, limits["max_temporary"] * posts),
            ("max_floater", found.floaters, limits["max_floater"] * posts),
            ("min_hiring_ratio", limits["min_hiring_ratio"] * promoted_in, arrivals),
            ("max_hiring_ratio", arrivals, limits["max_hiring_ratio"] * promoted_in),
            ("max_promotion_rate", exits / forecast.exit_rate, found.ready + 10 * self._few),
            (
                "max_promotion_rate",
                exits / forecast.exit_rate,
                (1 + _RATE_TOLERANCE) * found.least_ready + 10 * self._few,
            ),
            (
                "max_wait",
                found.ready - 10 * self._few,
                limits["max_wait"] * (forecast.attrition * found.ready + exits + self._few),
            ),
        ):
            for year, level in np.argwhere(smaller > larger + self._few):
                yield f"{self._place(year, level)}: the simulated staff break {key}"

        totals = {
            "max_temporary_share": (decisions.temporary, posts.sum(axis=1)),
            "max_floater_share": (found.floaters, posts.sum(axis=1)),
            "max_external_hires": (decisions.external_hires + decisions.floater_hires, 1.0),
        }
        for key, limit in forecast.company_limits.items():
            people, base = totals[key]
            for year in np.flatnonzero(people.sum(axis=1) > limit * base + self._few.sum()):
                yield f"{forecast.year_name(year)}: the simulated staff break {key}"

    def _mismatches(self, name: str, said: Array, seen: Array, allowed: Array) -> Iterator[str]:
        for year, level in np.argwhere(~(np.abs(said - seen) <= allowed)):
            yield _mismatch(f"{self._place(year, level)}, {name}", said[year, level], seen[year, level])

    def _place(self, year: int, level: int) -> str:
        return f"{self._outlook.year_name(year)}, {self._outlook.levels.label(level)}"


def _mismatch(what: str, said: float, seen: float) -> str:
    return f"{what}: the roadmap says {said:,.8g}, the simulator {seen:,.8g}"
