"""Follows a plan that the user gives, costs it, lists what it breaks, and sets it beside the best roadmap.

A steady plan is handed on to `_steady/evaluate.py`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from pyomo.common.gc_manager import PauseGC

from wfopt._core.arrays import Array
from wfopt._core.issues import InfeasibleError, Issue, Place, SolverError, note, refusal, warning
from wfopt._core.progress import Listener, Progress
from wfopt._core.words import counted, shortened, some
from wfopt._inputs.yearly_plan import DECISIONS, ON_PATHS, GivenPlan, is_yearly, read_yearly_plan
from wfopt._model.blocks import ROADMAP_RECORD, records_in
from wfopt._model.columns import BUDGET
from wfopt._model.forecast import Forecast
from wfopt._model.levels import COMPANY_WIDE
from wfopt._model.limits import ALL_LAYOFFS, EVERY_LIMIT, PATH_LIMITS
from wfopt._model.naming import level_name, under, where, year_name
from wfopt._model.organization import Organization, require_organization, with_sources
from wfopt._report.tables import level_table, stacked_table
from wfopt._report.tree import (
    MOST_LINES,
    MOST_ROWS,
    Block,
    Bullets,
    Detail,
    Front,
    Headline,
    Remark,
    Section,
    by_level,
    people,
    percent,
)
from wfopt._report.wording import total_money
from wfopt._roadmap import front_page as front
from wfopt._roadmap import side_by_side as both
from wfopt._roadmap.advice import span_of
from wfopt._roadmap.baseline import baseline_plan, refilling
from wfopt._roadmap.checking import Check
from wfopt._roadmap.cost import CostParts
from wfopt._roadmap.cuts import cut_in_pieces, worth_of_a_post
from wfopt._roadmap.figures import AS_GOOD, tables_of, year_table, yearly_move_table
from wfopt._roadmap.fixed import ONE_PERSON, require_agreement
from wfopt._roadmap.horizon import Horizon
from wfopt._roadmap.inputs import read, undecided
from wfopt._roadmap.limits import NO_VACANCIES, RATE_CAP, Limits
from wfopt._roadmap.plan import YearlyPlan
from wfopt._roadmap.report import MOST_LEVELS_LISTED
from wfopt._roadmap.request import OPTIONS, ForecastSource, Request
from wfopt._roadmap.result import Roadmap
from wfopt._roadmap.rules import WHAT_BREAKING_MEANS, people_against_rules
from wfopt._roadmap.side_by_side import Case, SideBySide
from wfopt._roadmap.solution import CostedPlan
from wfopt._roadmap.study import plan_roadmap
from wfopt._simulation.check import Verification
from wfopt._simulation.yearly_check import COST_TOLERANCE
from wfopt._steady.evaluate import Evaluation, evaluate_steady
from wfopt._steady.solve import Result
from wfopt._steady.today import PopulationSource

OWN, BEST, USUAL = "Your plan", "Best roadmap", "Business as usual"
_FUTURE = ("forecast", "growth", "scenario")  # These options go together.
_RESIDUE = 1e-4  # of a level's size. Another solver may leave a figure so far below zero.
_MOST_YEARS_NAMED = 3
_KINDS_OF_COST = {
    "pay": "Pay",
    "temporary": "Temporary\nstaff",
    "hiring": "Hiring",
    "layoffs": "Layoffs",
    "voluntary_exits": "Paid\nexits",
    "moves": "Moves",
    "vacancies": "Lost\nwork",
}
_SENTENCES = {
    NO_VACANCIES: "{people} posts are empty{place}, but the model gives no vacancy_cost there",
    "layoff_cost": "{people} {counts} are laid off{place}, but the model gives no layoff_cost there",
    "trainee": "{people} {counts} are laid off{place}, but trainees are never laid off",
    "temp_wage": "{people} temporary staff work{place}, but the model gives no temp_wage or temp_premium there",
    "floater_wage": "{people} floaters are hired{place}, but the model gives no floater_wage there",
    "voluntary_exit_cost": "{people} {counts} are paid to leave{place}, but there is no voluntary_exit_cost",
    "short_time_pay": "{people} posts' hours are given up{place}, but the model gives no short_time_pay there",
    "floater_pool": "{actual:,.0f} floaters are to come or go{place}, but only {limit:,.0f} can within a pool, so the "
    "plan is followed without the other {people}",
    "cut_returns": "{people} posts return{place}, although they were cut before",
    "ready_pool": "{actual:,.0f} are to be promoted{place}, but the ready pool gives only {limit:,.0f}, so the "
    "plan is followed without the other {people}",
    "staff": "{actual:,.0f} are to be shed{place}, but there are only {limit:,.0f} to go, so the plan is followed "
    "without the other {people}",
}
_UNPRICED = (
    NO_VACANCIES,
    "trainee",
    "layoff_cost",
    "temp_wage",
    "floater_wage",
    "voluntary_exit_cost",
    "short_time_pay",
)


@dataclass(frozen=True)
class YearlyViolation:
    """Describes a limit that a plan breaks in a `year`, by an `amount` of people or, for a budget, of money.

    `actual` is the plan's figure in the terms of the `limit`, or None where it is a ratio to nobody. A limit on a path
    is at its source, and `to` names its destination.
    """

    constraint: str
    unit: str | None
    level: str | None
    year: int
    limit: float
    actual: float | None
    amount: float
    sentence: str
    to: str | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class YearlyEvaluation(SideBySide):
    """Holds a given yearly plan as it would turn out: its `years`, `levels`, `moves`, cost and `violations`.

    `optimum` is the discounted cost of the best roadmap found, and `excess` is discounted_cost / optimum − 1. A plan
    with violations has no excess. If either cuts posts, the excess counts those as the objective does.

    `differences` has, by level and kind, the plan's discounted cost less the roadmap's.
    All three are None if no roadmap was asked for or found. `cases` has the plan, that roadmap and business as usual.
    """

    _kind = "yearly_evaluation"
    _main_table = "levels"

    discounted_cost: float
    discounted_cost_with_lookahead: float
    baseline_discounted_cost: float
    feasible: bool
    violations: tuple[YearlyViolation, ...]
    optimum: float | None
    excess: float | None
    excess_with_lookahead: float | None
    differences: pd.DataFrame | None
    years: pd.DataFrame
    levels: pd.DataFrame
    moves: pd.DataFrame
    verification: Verification | None

    def _caveats_for(self, unit: str) -> list[str]:
        own = [each.sentence for each in self.violations if each.unit == unit and each.to is None]
        others = ["'Your plan' breaks limits elsewhere, or of the whole organisation."] * (
            len(own) < len(self.violations)
        )
        return [*shortened(own, MOST_LINES), *others, *super()._caveats_for(unit)]

    def _summary(self) -> list[Block]:
        sentences, own = [each.sentence for each in self.violations], self._shown[0]
        return [
            Front(
                Remark(front.cash_and_staff(own, OWN), "lead"),
                front.against_usual(own),
                front.one_off_cash(own),
                Remark(_verdict(self), "alert" if self.violations else "plain"),
                front.key_figures(own),
                front.people_affected(own),
                front.lost_work(own),
                *_best_in_cash(self),
                _ranking(self),
                both.not_proved(self),
                front.what_is_counted(self.organization),
                front.about_usual(),
                front.could_change([own]),
            ),
            Headline(f"{self.organization.name or 'Evaluation'}: your plan{under(self.settings.get('scenario'))}"),
            Section(
                "What it breaks",
                Detail(Bullets(shortened(sentences, MOST_LEVELS_LISTED)), brief=shortened(sentences, MOST_LINES)),
            ),
            Section("Side by side", *both.overview(self)),
            _differences(self),
            both.next_year(self),
            both.year_by_year(self),
            *both.closing(self, "Check: passed. An independent simulation confirms each plan's staff and costs."),
        ]


def evaluate(
    org: Organization,
    plan: str | PathLike[str] | pd.DataFrame | Result | Roadmap | Any,
    forecast: ForecastSource | None = None,
    *,
    sheet: str | None = None,
    moves: str | PathLike[str] | pd.DataFrame | None = None,
    optimum: bool = True,
    growth: float | str | None = None,
    budget: float | str | None = None,
    scenario: str | None = None,
    years: int | None = None,
    lookahead: int | None = None,
    initial: PopulationSource | None = None,
    discount_rate: float | str | None = None,
    first_year: int | None = None,
    steadiness: float | None = None,
    max_layoffs: float | None = None,
    starts: int | None = None,
    seed: int | None = None,
    progress: Listener | None = None,
) -> Evaluation | YearlyEvaluation:
    """Cost a plan, list the limits that it breaks, and compare it with the optimum, unless `optimum` is False.

    A steady plan has a row per level, with shares or people, and either hiring_ratio or promotions. A yearly plan has
    year, level and any of hires, promotions, layoffs and so on. It may also be a roadmap, or a solved Pyomo model from
    `build_roadmap`. Wherever it decides nothing, it does as usual. `moves` is a table of from, to and people, with a
    year if the plan is yearly. By default, a result's or a workbook's own moves are used.

    The other keywords are those of `roadmap`, and are for a yearly plan. A roadmap or a Pyomo model brings its own.
    """
    given = {
        name: value for name, value in locals().items() if name in OPTIONS and name != "moves" and value is not None
    }
    require_organization(org)
    records = list(records_in(plan, ROADMAP_RECORD).values())
    if not (records or isinstance(plan, Roadmap)) and (
        isinstance(plan, Result) or not is_yearly(plan, sheet, org._levels)
    ):
        steady = evaluate_steady(org, plan, sheet, moves, with_optimum=optimum)
        if given:
            message = f"{next(iter(given))} is for a yearly plan, and this is a steady one."
            raise refusal(
                "bad_option",
                message,
                "Leave it out, or give the plan a column 'year'.",
                Place(column=next(iter(given))),
            )
        return steady
    with PauseGC():
        fix, own = _plan_and_options(org, plan, records, moves, sheet)
        if not set(_FUTURE).isdisjoint(given):
            own = {name: value for name, value in own.items() if name not in _FUTURE}
        horizon, request = read(Request.of(with_sources(org, plan, moves), own | given | {"fix": fix}))
        return _evaluation(
            horizon,
            request,
            Progress(progress),
            {"PLAN": plan, "plan_sheet": sheet, "moves": moves},
            with_optimum=optimum,
        )


def _plan_and_options(
    org: Organization, plan: Any, records: list[Any], moves: Any, sheet: str | None
) -> tuple[GivenPlan, dict[str, Any]]:
    """Read a yearly plan, with the options under which it was made if it knows them."""
    if isinstance(plan, Roadmap) and plan._solution is not None and len(plan._solution.blocks) == 1:
        block, request = plan._solution.blocks[0], plan._solution.request
        horizon, decided = block.horizon, block.plan
    elif records:
        horizon, request, decided = records[0].horizon, records[0].request, _held_in(records)
    else:
        return read_yearly_plan(plan, moves, org._levels, sheet), {}
    years, levels = horizon.forecast.years[1:], horizon.levels
    table = stacked_table(
        levels, "year", {year: {key: getattr(decided, key)[at] for key in DECISIONS} for at, year in enumerate(years)}
    )
    on_paths = yearly_move_table(levels, years, [decided], [decided]) if moves is None else moves
    options = {
        name: value
        for name, value in request.asked.items()
        if OPTIONS[name].built_in and name not in ("fix", "moves", "minimise")
    }
    return read_yearly_plan(table, on_paths, org._levels)._replace(has_lookahead=True), options


def _held_in(records: list[Any]) -> YearlyPlan:
    """Take the plan from the variables of a Pyomo model."""
    if len(records) > 1:
        raise refusal("several_blocks", "The Pyomo model holds several roadmaps.", "Give the block of one of them.")
    layout = records[0].layout
    values = np.array([variable.value for variable in layout.vector_of(records[0].variables)], dtype=float)
    values[(values < 0) & (values > -_RESIDUE * layout.natural_sizes())] = 0
    if np.isnan(values[: layout.plan_size]).any():
        raise refusal(
            "not_solved", "Some variables of the Pyomo model have no value.", "Solve it, and load the solution."
        )
    return layout.state_from(values).plan


def _evaluation(
    horizon: Horizon, request: Request, progress: Progress, files: dict[str, Any], *, with_optimum: bool
) -> YearlyEvaluation:
    require_agreement(horizon.decided, horizon.forecast, needs_paths=True)
    progress("following the plan")
    # Anyone's plan may empty a ready pool, so the costs provide for that from its first decided exit on.
    exits = horizon.fixed_shed + horizon.levels.paths.out_of(np.nan_to_num(horizon.fixed[ON_PATHS]))
    horizon = replace(horizon, may_use_up_pool=np.logical_or.accumulate(exits > 0))
    limits, org, forecast = Limits(horizon), request.organization, horizon.forecast
    check = Check(CostedPlan.of(horizon, org, refilling(horizon, limits), baseline_plan(horizon, limits)), forecast)
    verification, own = check.verdict(None), check.figures
    violations = tuple(sorted(_violations(own, limits), key=lambda each: each.year))

    tables, costs = tables_of([own], org), own.discounted_costs
    usual, usual_costs = tables["baseline_levels"], own._replace(cost=own.baseline_cost).discounted_costs
    years, levels, moves = tables["years"], tables["levels"], tables["moves"]
    as_usual = years.assign(**year_table(usual, usual)), usual, moves.assign(people=moves.baseline_people)
    cases = [
        Case(OWN, "given", "", False, *costs, float(years.layoffs.sum()), years, levels, moves),
        Case(USUAL, "given", "", True, *usual_costs, 0.0, *as_usual),
    ]
    best, issues = None, [*request.issues, *_rules_broken(own)]
    if with_optimum:
        try:
            best = plan_roadmap(undecided(horizon), replace(request, fix=None), progress.part(0.1, 1), priced=False)
            issues += [issue if issue in request.issues else issue.at(Place(scenario=BEST)) for issue in best._issues]
            cases.insert(1, Case.of(BEST, best, as_found=True))
            if best.recommended == "baseline" and not best.is_baseline:
                issues.append(
                    note("as_good_as_usual", "Business as usual is as good as the best roadmap that was found.")
                )
        except (InfeasibleError, SolverError) as error:
            cases.insert(1, Case.of(BEST, error))
    # A plan that cuts more posts is cheaper for doing less, so the objective's charge for cuts counts in the ranking.
    ranked = [
        np.add(each.discounted_costs, _charge_for_cuts(each))
        for each in (own, *(best._solution.blocks if best else ()))
    ]
    is_comparable = best is not None and not violations and best.discounted_cost > 0
    return YearlyEvaluation(
        cases=tuple(cases),
        discounted_cost=costs[0],
        discounted_cost_with_lookahead=costs[1],
        baseline_discounted_cost=usual_costs[0],
        feasible=not violations,
        violations=violations,
        optimum=best.discounted_cost if best else None,
        excess=float(ranked[0][0] / ranked[1][0] - 1) if is_comparable else None,
        excess_with_lookahead=float(ranked[0][1] / ranked[1][1] - 1) if is_comparable else None,
        differences=_cost_differences(own, best._solution.blocks[0]) if best else None,
        years=years,
        levels=levels,
        moves=moves,
        verification=verification,
        _issues=tuple(issues),
        **both.as_asked(request, "evaluate", files, has_award=bool((forecast.price_index != 1).any())),
    )


def _charge_for_cuts(plan: CostedPlan) -> tuple[float, float]:
    by_year = (worth_of_a_post(plan.horizon) * cut_in_pieces(plan.horizon, plan.plan.cut)).sum(axis=1)
    return by_year[: plan.horizon.forecast.shown].sum(), by_year.sum()


def _cost_differences(own: CostedPlan, best: CostedPlan) -> pd.DataFrame:
    shown = slice(own.horizon.forecast.shown)
    parts = own.horizon.weights[shown] @ (np.array(own.cost) - np.array(best.cost))[:, shown]
    columns = {f"cost_{name}": part for name, part in zip(CostParts._fields, parts, strict=True)}
    return level_table(own.horizon.levels, columns | {"cost": parts.sum(axis=0)})


def _violations(own: CostedPlan, limits: Limits) -> Iterator[YearlyViolation]:
    """List what the plan breaks by a person or more, in the years shown."""
    horizon, plan, forecast, levels = own.horizon, own.plan, own.horizon.forecast, own.horizon.levels
    decided_promotions = levels.moves.out_of(np.nan_to_num(horizon.fixed[ON_PATHS][:, : len(levels.moves)]))
    nobody = np.zeros(horizon.shape)
    for key, (asked, allowed) in {
        "ready_pool": (decided_promotions, plan.promotions),
        "staff": (horizon.fixed_shed, plan.shed),
        "layoff_cost": (plan.layoffs * np.isnan(forecast.costs["layoff_cost"]) * ~levels.is_trainee, nobody),
        "trainee": (plan.layoffs * levels.is_trainee, nobody),
        "temp_wage": (plan.temporary * (forecast.temp_wage == 0), nobody),
        "floater_wage": (plan.floater_hires * ~levels.has_floaters, nobody),
        "voluntary_exit_cost": (plan.voluntary_exits * np.isnan(forecast.costs["voluntary_exit_cost"]), nobody),
        "short_time_pay": (plan.short_time * np.isnan(forecast.costs["short_time_pay"]), nobody),
        "cut_returns": (
            np.maximum.accumulate(plan.cut / np.maximum(forecast.posts[1:], _RESIDUE)) * forecast.posts[1:],
            plan.cut,
        ),
        "floater_pool": (
            np.nansum([horizon.fixed["floaters_in"], horizon.fixed["floaters_out"]], axis=0),
            plan.floaters_in + plan.floaters_out,
        ),
        NO_VACANCIES: (plan.vacant * np.isnan(forecast.costs[NO_VACANCIES]), nobody),
    }.items():
        for year, at in np.argwhere((asked - allowed > ONE_PERSON)[: forecast.shown]).tolist():
            limit, actual = float(allowed[year, at]), float(asked[year, at])
            yield _violation(forecast, key, year, at, limit, actual, actual - limit)

    was_cut = decided_promotions - plan.promotions > ONE_PERSON
    for family in (family for family in limits.of(plan, in_full=True) if family.key != NO_VACANCIES):
        base = np.maximum(family.base, 0)
        beyond = (family.amount - family.limit * base - family.allowance) * (-1 if family.is_floor else 1)
        # One person more or fewer in the base of a ratio moves its bound by the whole ratio.
        is_broken = beyond > ONE_PERSON * (np.maximum(family.limit, 1) if EVERY_LIMIT[family.key].is_ratio else 1)
        if family.key == ALL_LAYOFFS.key:
            so_far, most = plan.layoffs.sum(axis=1).cumsum(), float(family.limit[0])
            for year in np.flatnonzero(so_far > most + ONE_PERSON)[:1].tolist():
                yield _violation(forecast, "max_layoffs", year, COMPANY_WIDE, most, float(so_far[-1]), float(beyond[0]))
            continue
        if family.key == RATE_CAP:
            is_broken &= ~was_cut[family.year, family.level]
        rows = np.flatnonzero(is_broken & (family.year < forecast.shown))
        worst = {(int(family.year[row]), int(family.level[row])): row for row in rows[np.argsort(beyond[rows])]}
        for (year, at), row in sorted(worst.items()):
            ratio = float(family.amount[row] / base[row]) if base[row] > _RESIDUE else None
            yield _violation(forecast, family.key, year, at, float(family.limit[row]), ratio, float(beyond[row]))
    yield from _overruns(own)


def _violation(
    forecast: Forecast, key: str, year: int, at: int, limit: float, actual: float | None, amount: float
) -> YearlyViolation:
    """Word a violation at the level or on the path with the position `at`, in the year with this index."""
    unit, level, to = None, None, None
    if key in PATH_LIMITS:
        unit, level, to = forecast.levels.ends(at)
    elif at != COMPANY_WIDE:
        unit, level = forecast.levels.keys[at]
    place, counts = where(unit, level, to), forecast.levels.counts
    if key in _SENTENCES:
        what = _SENTENCES[key].format(people=people(amount), counts=counts, place=place, limit=limit, actual=actual)
    else:
        write = percent if EVERY_LIMIT[key].column.takes_percent else people
        figure = "unbounded" if actual is None else write(actual)
        what = f"{key}{place} is {write(limit)} and the plan's figure is {figure}, a miss of {people(amount)} {counts}"
    sentence = f"In {forecast.year_name(year)}, {what}."
    return YearlyViolation(key, unit, level, int(forecast.years[year + 1]), limit, actual, amount, sentence, to)


def _overruns(own: CostedPlan) -> Iterator[YearlyViolation]:
    """List the budgets that are overrun by more than the simulator's tolerance, and more than one person's pay."""
    forecast, org = own.horizon.forecast, own.organization
    cash = own.cost.cash(org.paid_periods_per_year).sum(axis=1)
    one_person = cash / np.maximum((own.plan.permanent + own.plan.floaters + own.plan.temporary).sum(axis=1), 1)
    for year in np.flatnonzero(cash - forecast.budget > np.maximum(one_person, COST_TOLERANCE * cash)).tolist():
        budget, over = float(forecast.budget[year]), float(cash[year] - forecast.budget[year])
        sentence = (
            f"In {forecast.year_name(year)}, it overruns the budget of {total_money(org, budget, 5)} by "
            f"{total_money(org, over)}."
        )
        yield YearlyViolation(
            BUDGET, None, None, int(forecast.years[year + 1]), budget, float(cash[year]), over, sentence
        )


def _rules_broken(own: CostedPlan) -> Iterator[Issue]:
    """Warn of each rule that the plan breaks. The rules bind only the optimiser."""
    forecast, levels = own.horizon.forecast, own.horizon.levels
    for rule, broken_by in people_against_rules(own.horizon, own.plan).items():
        is_broken: Array = broken_by[: forecast.shown] > ONE_PERSON
        for at in np.flatnonzero(is_broken.any(axis=0)).tolist():
            first, *later = np.flatnonzero(is_broken[:, at]).tolist()
            what = WHAT_BREAKING_MEANS[rule].format(
                people=people(broken_by[first, at]), counts=levels.counts, place=level_name(*levels.keys[at])
            )
            likewise = f" Likewise in {some(list(map(forecast.year_name, later)), _MOST_YEARS_NAMED)}." if later else ""
            message = f"In {forecast.year_name(first)}, {what}. A roadmap would not choose that.{likewise}"
            yield warning("rule_broken", message, place=levels.place(at).at(year=int(forecast.years[first + 1])))


def _verdict(result: YearlyEvaluation) -> str:
    """Say whether the plan can be followed."""
    if result.violations:
        broken = counted(
            len({(each.constraint, each.unit, each.level, each.to) for each in result.violations}), "limit"
        )
        lacks = " Its cost leaves out what has no price." * any(
            each.constraint in _UNPRICED for each in result.violations
        )
        when = year_name(result.violations[0].year)
        return f"Your plan breaks {broken}, first in {when}, so it is not ranked against the best.{lacks}"
    return "It meets every limit."


def _ranking(result: YearlyEvaluation) -> str | None:
    """Say how far the plan is from the best, by the discounted cost."""
    if result.excess is None or result.excess_with_lookahead is None or result.optimum is None:
        return None
    span, later = span_of(result.years), result.excess_with_lookahead
    if abs(result.excess) < AS_GOOD:
        return f"Your plan is as good as the best roadmap found over {span}."
    if any(case.years is not None and case.years.cut.any() for case in result.cases):
        standing = f"{abs(result.excess):.1%} {'worse' if result.excess > 0 else 'better'}"
        return f"With its cuts counted as lost work, your plan is {standing} than the best roadmap found."
    difference = total_money(result.organization, abs(result.discounted_cost - result.optimum))
    verdict = (
        f"With any lost work counted, your plan costs {abs(result.excess):.1%} "
        f"{'more' if result.excess > 0 else 'less'} than the best roadmap found over {span}: {difference}, discounted."
    )
    if result.excess > 0:
        return verdict
    if later > -AS_GOOD:
        return f"{verdict} That does not last: it only puts costs off until later."
    if any(issue.code == "rule_broken" for issue in result.issues):
        return f"{verdict} It does what the rules forbid a roadmap, as the warnings say."
    return f"{verdict} The roadmap also pays for even hiring, which --steadiness 0 turns off."


def _best_in_cash(result: YearlyEvaluation) -> Iterator[str]:
    """Give the best roadmap's cash and layoffs, against the plan's."""
    own, *others = result._shown
    for best in (plan for plan in others if plan.name == BEST):
        more, layoffs = best.cash - own.cash, best.totals.layoffs.sum()
        spends = (
            "as much"
            if abs(more) < AS_GOOD / 10 * own.cash
            else f"{own.money(abs(more))} {'more' if more > 0 else 'less'}"
        )
        yield (
            f"The best roadmap spends {spends} over {own.span}, and lays off {f'{layoffs:,}' if layoffs else 'nobody'}."
        )


def _differences(result: YearlyEvaluation) -> Block:
    """Show what the plan costs more than the best roadmap, by level and kind of cost."""
    table = result.differences
    if table is None or result.optimum is None or table.cost.abs().sum() < AS_GOOD / 10 * result.optimum:
        return None
    headings = {
        f"cost_{name}": heading for name, heading in _KINDS_OF_COST.items() if table[f"cost_{name}"].abs().max() >= 1
    }
    headings["cost"] = "In all"

    def grid(most: int) -> Block:
        found = by_level(
            table, [*headings.values()], lambda row: [_signed(getattr(row, key)) for key in headings], most
        )
        return found._replace(rows=[*found.rows, ["Total", *(_signed(table[key].sum()) for key in headings)]])

    about = f"A plus is what your plan costs more than the best roadmap over {span_of(result.years)}, discounted."
    if result.violations:
        about += " Your plan breaks limits that the roadmap keeps, so a minus is no saving that can be had."
    return Section("What each difference is worth", about, Detail(grid(MOST_LEVELS_LISTED), brief=[grid(MOST_ROWS)]))


def _signed(value: float) -> str:
    return f"{value:+,.0f}" if round(value) else "0"
