"""Solves the scenarios together, and has the simulator check each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wfopt._arrays import accumulated
from wfopt._errors import InfeasibleError, SolverError
from wfopt._organization.scenarios import naming_scenario
from wfopt._programs.hedge.model import decisions_of, hedge_model, sharing
from wfopt._programs.hedge.problem import HedgeProblem
from wfopt._progress import silent
from wfopt._solver.search import Search
from wfopt._studies.hedge.alone import OwnPlan, costs_of, led_by
from wfopt._studies.hedge.figures import ScenarioPlan
from wfopt._studies.hedge.request import Futures
from wfopt._studies.roadmap.assembling import risk_inputs, tables_of
from wfopt._studies.roadmap.caveats import cheap_temporary_staff, guessed_premium
from wfopt._studies.roadmap.figures import RuleGivenWay
from wfopt._studies.roadmap.finding import Found, find, find_in_fine_steps
from wfopt._studies.roadmap.giving_way import giving_way_cautions, rules_given_way
from wfopt._studies.roadmap.over_budget import over_budget_error
from wfopt._studies.roadmap.planned import solving_notes, starts_of
from wfopt._studies.roadmap.risk import RiskInputs, assess
from wfopt._studies.starts import Start

_SAME = 1e-6  # Decisions are the same if they differ by less than this share of the largest level.
_NOBODY = 1e-5  # of a level's size


class Settings(NamedTuple):
    """Holds how a hedge is to be solved, checked and played."""

    search: Search
    verify: bool
    runs: int


class Hedged(NamedTuple):
    """Holds the part of a result that comes from the joint solve. Its fields are those of the result."""

    status: str
    gap: float | None
    starts: tuple[Start, ...]
    minimises_cost: bool
    scenarios: tuple[ScenarioPlan, ...]
    rules_given_way: tuple[RuleGivenWay, ...]
    caveats: tuple[str, ...]
    notes: tuple[str, ...]


def hedged(futures: Futures, own: Sequence[OwnPlan], settings: Settings, given: HedgeProblem | None = None) -> Hedged:
    """Find the hedge, in a program that is built here unless it is `given`. A given one gets the solution."""
    try:
        found = _found(futures, own, settings, given)
        if found.solved.is_over_budget:
            raise over_budget_error(found, settings.search, silent, embedded=given is not None)
    except InfeasibleError as error:
        raise led_by(_no_first_year(futures, error, is_edited=given is not None), error) from None
    except SolverError as error:
        names = ", ".join(f"'{future.name}'" for future in futures.each)
        raise SolverError(f"The hedge of {names}: {error}") from None
    _require_same_decisions(found, futures.commit_years)
    org, given_way = futures.request.organization, rules_given_way(found)
    caveats = (*guessed_premium(found.costed, org, None, 0.0), *cheap_temporary_staff(found.costed, org))
    result = Hedged(
        status=found.solved.optimum.status,
        gap=found.solved.optimum.gap,
        starts=starts_of(found),
        minimises_cost=found.problem.minimises_cost,
        scenarios=tuple(_scenarios(found, futures, own, settings, embedded=given is not None)),
        rules_given_way=given_way,
        caveats=caveats,
        notes=(*caveats, *futures.request.notes, *solving_notes(found), *giving_way_cautions(given_way)),
    )
    if given:
        given.load(found.x, found.solved.optimum.multipliers)
    return result


def _found(futures: Futures, own: Sequence[OwnPlan], settings: Settings, given: HedgeProblem | None) -> Found:
    if given:
        return find(given, settings.search, silent, verify=settings.verify)

    def problem_in(steps: int) -> HedgeProblem:
        problem = HedgeProblem(hedge_model(futures.each, futures.commit_years, steps, futures.request))
        problem.first_start = problem.point([each.plan for each in own], np.zeros(0))
        return problem

    first = sharing(futures.each[0], futures.each, futures.commit_years, max(each.steps for each in own))
    return find_in_fine_steps(first, problem_in, settings.search, silent, verify=settings.verify)


def _no_first_year(futures: Futures, error: InfeasibleError, *, is_edited: bool) -> str:
    names = dict.fromkeys(f"'{entry['scenario']}'" for entry in error.conflict if entry.get("scenario"))
    first = "first year" if futures.commit_years == 1 else f"plan for the first {futures.commit_years} years"
    suits = "suits" if error.proved else "was found that suits"
    edits = " with the constraints that were added in Pyomo" if is_edited else ""
    clash = f" The limits that clash are in {' and '.join(names)}." if names else ""
    return f"Each scenario has a plan of its own, but no {first} {suits} them all{edits}.{clash}"


def _require_same_decisions(found: Found, years: int) -> None:
    """Withhold a hedge whose scenarios decide differently in the years that they share."""
    decisions = [decisions_of(block.plan, years) for block in found.costed]
    difference = np.ptp(decisions, axis=0).max()
    if not difference <= _SAME * found.problem.parts[0].horizon.level_size.max():
        raise SolverError(
            f"The scenarios' decisions in the shared years differ by up to {difference:,.3g} people, so this is no "
            "hedge, and it is withheld. Look for a constraint same_… that was removed in Pyomo."
        )


def _scenarios(
    found: Found, futures: Futures, own: Sequence[OwnPlan], settings: Settings, *, embedded: bool
) -> Iterator[ScenarioPlan]:
    """Report each scenario's plan. Raise SolverError unless the simulator confirms it."""
    org, years = futures.request.organization, slice(futures.commit_years)
    for at, (future, part, block) in enumerate(zip(futures.each, found.problem.parts, found.costed, strict=True)):
        with naming_scenario(future.name):
            verification = found.checks[at].verdict(embedded=embedded) if found.checks else None
        inputs = risk_inputs(block, is_baseline=found.is_baseline)
        tables, alone = tables_of([block], [inputs], org), own[at].plan
        gone = alone.shed * accumulated(part.horizon.forecast.attrition, 1.0)
        cost, with_lookahead = costs_of(found, at)
        risk = RiskInputs((inputs,), org._levels)
        yield ScenarioPlan(
            name=future.name,
            probability=future.probability,
            discounted_cost=cost,
            own_discounted_cost=own[at].costs[0],
            discounted_cost_with_lookahead=with_lookahead,
            own_discounted_cost_with_lookahead=own[at].costs[1],
            own_next_year={
                "hires": float((alone.external_hires + alone.floater_hires)[0].sum()),
                "promotions": float(alone.promotions[0].sum()),
                "redeployed": float(alone.redeployed[0].sum()),
                "layoffs": float(alone.layoffs[0].sum()),
            },
            sheds_more_alone=bool((gone - part.horizon.without_post > _NOBODY * part.horizon.level_size)[years].any()),
            verification=verification,
            years=tables.years,
            levels=tables.levels,
            moves=tables.moves,
            risk=assess(risk, settings.runs, settings.search.seed) if settings.runs else None,
        )
