"""The independent check runs a plan's hiring and promotion decisions, and sees what comes of them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array
from wfopt._core.issues import SolverError
from wfopt._model.levels import Levels, Wages
from wfopt._model.population import Nobody
from wfopt._simulation.staff import Staff, Turnover, one_off_costs, path_costs, unknown_costs

_MOST_FAILURES_SHOWN = 10

_TOLERANCE = 1e-4  # A simulated figure may differ from the plan's by this share.
_STEPS = 24  # The simulation reaches the steady state in this many steps.
_LIFETIMES = 24  # After this many lifetimes of the slowest mode, exp(−24) of the empty start is left.
_UNCAPPED = 1e12  # This promotion rate stands for no cap.
_NEGLIGIBLE_SHARE = 1e-8  # A difference below this share of a level's size is only rounding.


@dataclass(frozen=True)
class Verification:
    """The simulator's verdict holds its own `cost`, the relative distance from the plan's, and any `failures`."""

    passed: bool
    cost: float
    cost_error: float
    failures: tuple[str, ...]

    def _require(self, advice: str) -> None:
        """Raise a SolverError that ends with `advice`, unless the plan has passed."""
        if not self.passed:
            failures = "".join(f"\n  - {failure}" for failure in self.failures[:_MOST_FAILURES_SHOWN])
            raise SolverError(
                f"The simulator does not confirm the solver's plan, so it is withheld:{failures}\n{advice}"
            )


class Decisions(NamedTuple):
    """The simulator is told only these: the flows in people a year, and the temporary staff engaged."""

    external_hires: Array
    moves: Array  # on each of `Levels.moves`
    floater_hires: Array
    temporary: Array


class Outcome(NamedTuple):
    """An outcome holds what a plan claims, or what the simulator finds, for each level."""

    permanent: Array
    floaters: Array
    ready: Array
    promotions: Array
    cost: Array


class Simulated(NamedTuple):
    """This holds the decisions that were simulated, and what came of them."""

    decisions: Decisions
    outcome: Outcome
    mean_wait: Array


def settle(levels: Levels, decisions: Decisions) -> Simulated:
    """Simulate the decisions from an empty organisation until nothing changes any more."""
    arrivals = decisions.external_hires * (1 - levels.early_leavers) + levels.moves.into(decisions.moves)
    promotions = levels.moves.out_of(decisions.moves)
    rate = np.where(~levels.moves.has_way_out, 0.0, np.nan_to_num(levels.limits["max_promotion_rate"], nan=_UNCAPPED))

    # Floaters march alongside, as further levels from which nobody is promoted.
    size, floating = len(levels), np.flatnonzero(decisions.floater_hires)

    def with_floaters(permanent: Array, floaters: Array) -> Array:
        return np.concatenate([permanent, floaters[floating]])

    own, none = levels.wages, np.zeros(size)
    wages = replace(
        own,
        entry=with_floaters(own.entry, levels.floater_wages.entry),
        growth=with_floaters(own.growth, levels.floater_wages.growth),
    )
    staff, promoted = _march(
        attrition=with_floaters(levels.attrition, levels.attrition),
        min_years=with_floaters(levels.min_years, none),
        wages=wages,
        arrivals=with_floaters(arrivals, decisions.floater_hires),
        wanted=with_floaters(promotions, none),
        rate=with_floaters(rate, none),
    )

    payroll, headcount = staff.payroll(), staff.headcount
    one_off = one_off_costs(levels.costs, Turnover(decisions.external_hires, decisions.floater_hires, promotions, none))
    one_off += path_costs(levels.moves, levels.paths.cost, decisions.moves)
    cost = payroll[:size] + decisions.temporary * levels.temp_wage + one_off / levels.paid_periods_per_year
    cost += np.bincount(floating, payroll[size:], size)
    floaters = np.bincount(floating, headcount[size:], size)
    outcome = Outcome(
        permanent=headcount[:size], floaters=floaters, ready=staff.ready[:size], promotions=promoted[:size], cost=cost
    )
    return Simulated(decisions, outcome, staff.mean_wait[:size])


def verify(levels: Levels, simulated: Simulated, claimed: Outcome) -> Verification:
    """Hold a plan's figures, and the model's limits, against the simulation of its decisions."""
    cost, claimed_cost = float(simulated.outcome.cost.sum()), float(claimed.cost.sum())
    failures = [
        *_mismatches(levels, simulated, claimed),
        *_broken_limits(levels, simulated),
        *_broken_path_limits(levels, simulated),
        *unknown_costs(levels.costs),
    ]
    error = abs(cost - claimed_cost) / claimed_cost
    if not error <= _TOLERANCE:
        failures.append(f"total cost: the plan says {claimed_cost:,.2f}, the simulator {cost:,.2f}")
    return Verification(not failures, cost, error, tuple(failures))


def combined(checks: list[Verification]) -> Verification:
    """Give one verdict on organisations that were checked separately."""
    failures = tuple(failure for check in checks for failure in check.failures)
    return Verification(
        passed=not failures,
        cost=sum(check.cost for check in checks),
        cost_error=max(check.cost_error for check in checks),
        failures=failures,
    )


def unknown_limits(limits: Mapping[str, Array | float], known: Collection[str]) -> Iterator[str]:
    """Report each limit that the model sets and a check does not test, so that the check cannot pass over it."""
    for key, values in limits.items():
        if key not in known and not np.isnan(values).all():
            yield f"the simulator does not know the limit {key}; see 'A limit' in docs/development.md"


def _march(
    attrition: Array, min_years: Array, wages: Wages, arrivals: Array, wanted: Array, rate: Array
) -> tuple[Staff, Array]:
    """Step the staff to their steady state, and return them with the last step's promotions.

    Each level has its own length of step, because its payroll settles at attrition less growth, which may be tiny.
    """
    horizon = min_years + wages.rise_year.max(initial=0) + _LIFETIMES / (attrition - wages.growth)
    staff = Staff(attrition, min_years, wages, Nobody(len(attrition)), horizon / _STEPS, _STEPS)
    for _ in range(_STEPS):
        promotions = np.minimum(wanted, staff.capacity(rate, arrivals, replaced=False))
        staff.advance(arrivals, promotions)
    return staff, promotions


def _mismatches(levels: Levels, simulated: Simulated, claimed: Outcome) -> Iterator[str]:
    """Report each figure of each level on which the plan and the simulator disagree."""
    found, posts = simulated.outcome, levels.headcount
    for name, said, seen, size in (
        ("permanent headcount", claimed.permanent, found.permanent, posts),
        ("floaters", claimed.floaters, found.floaters, posts),
        (
            "posts filled",
            levels.posts,
            found.permanent * ~levels.is_trainee + found.floaters + simulated.decisions.temporary,
            posts,
        ),
        ("ready pool", claimed.ready, found.ready, posts),
        ("promotions", claimed.promotions, found.promotions, posts * levels.attrition),
        ("cost", claimed.cost, found.cost, posts * levels.wages.entry),
    ):
        agrees = np.abs(said - seen) <= _TOLERANCE * np.abs(said) + _NEGLIGIBLE_SHARE * size
        for at in np.flatnonzero(~agrees):
            yield f"{levels.label(at)}, {name}: the plan says {said[at]:,.6g}, the simulator {seen[at]:,.6g}"


def _broken_limits(levels: Levels, simulated: Simulated) -> Iterator[str]:
    """Report each limit that the simulated staff break, and each one that is not tested here."""
    decisions, found, posts = simulated.decisions, simulated.outcome, levels.headcount
    promoted_in = levels.moves.into(decisions.moves)
    arrivals = decisions.external_hires * (1 - levels.early_leavers) + promoted_in
    hires = decisions.external_hires + decisions.floater_hires
    few, limits = _NEGLIGIBLE_SHARE * posts, levels.limits
    # Under each key, the first figure must not exceed the second.
    by_level = {
        "no_layoffs": (promoted_in, arrivals),
        "temp_wage": (decisions.temporary, posts * levels.has_temporary),
        "floater_wage": (found.floaters, posts * levels.has_floaters),
        "min_permanent": (limits["min_permanent"] * posts, found.permanent),
        "max_permanent": (found.permanent, limits["max_permanent"] * posts),
        "max_temporary": (decisions.temporary, limits["max_temporary"] * posts),
        "max_floater": (found.floaters, limits["max_floater"] * posts),
        "min_hiring_ratio": (limits["min_hiring_ratio"] * promoted_in, arrivals),
        "max_hiring_ratio": (arrivals, limits["max_hiring_ratio"] * promoted_in),
        "max_wait": (simulated.mean_wait * found.ready, limits["max_wait"] * found.ready),
        "min_hires": (limits["min_hires"], hires),
        "max_hires": (hires, limits["max_hires"]),
    }
    for key, (smaller, larger) in by_level.items():
        for at in np.flatnonzero(smaller > larger * (1 + _TOLERANCE) + few):
            yield f"{levels.label(at)}: the simulated staff break {key}"
    # The march itself never promotes faster than max_promotion_rate, so a breach shows as too few promotions.
    yield from unknown_limits(limits, {*by_level, "max_promotion_rate"})

    # Each total is given with the amount by which it may be off.
    totals = {
        "max_temporary_share": (decisions.temporary.sum() / posts.sum(), _NEGLIGIBLE_SHARE),
        "max_floater_share": (found.floaters.sum() / posts.sum(), _NEGLIGIBLE_SHARE),
        "max_external_hires": (hires.sum(), few.sum()),
    }
    for key, (total, negligible) in totals.items():
        limit = levels.company_limits.get(key, np.inf)
        if total > limit * (1 + _TOLERANCE) + negligible:
            yield f"the simulated staff break {key}: {total:,.6g} against {limit:,.6g}"
    yield from unknown_limits(levels.company_limits, totals)


def _broken_path_limits(levels: Levels, simulated: Simulated) -> Iterator[str]:
    """Report each path whose flow is negative, or more than its limits allow of the simulated staff."""
    people, source = simulated.decisions.moves, levels.moves.source
    limits = {key: limit[: len(people)] for key, limit in levels.paths.limits.items()}
    arrivals = simulated.decisions.external_hires * (1 - levels.early_leavers) + levels.moves.into(people)
    by_path = {
        "the rule that no flow is negative": (-people, np.zeros(len(people))),
        "max_people": (people, limits["max_people"]),
        "max_share": (people, limits["max_share"] * simulated.outcome.permanent[source]),
        "max_arrival_share": (people, limits["max_arrival_share"] * arrivals[levels.moves.target]),
    }
    for key, (smaller, larger) in by_path.items():
        for at in np.flatnonzero(smaller > larger * (1 + _TOLERANCE) + _NEGLIGIBLE_SHARE * levels.headcount[source]):
            yield f"{levels.path_label(at)}: the simulated staff break {key}"
    yield from unknown_limits(limits, by_path)
