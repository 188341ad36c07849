"""Lays out the report of a solve. Whatever it shows beyond the result is worked out first, and handed to it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wfopt._core.issues import Issue, note
from wfopt._core.words import amount, capitalised, marked_as, shortened, staff_unit
from wfopt._model.naming import where
from wfopt._model.organization import Organization
from wfopt._model.overrides import WHY_ATTRITION_SAVES
from wfopt._report.charts import COLOURS, grades
from wfopt._report.flow_diagram import Diagram, YearsFlows, flow_diagram
from wfopt._report.output import Output
from wfopt._report.sections import (
    MOST_PRICES,
    MOST_ROWS_ON_A_PAGE,
    assumptions,
    converged,
    price_list,
    proof,
    proof_sentence,
)
from wfopt._report.tree import (
    KINDS,
    MOST_ROWS,
    Bars,
    Block,
    Bullets,
    Chart,
    Detail,
    Fold,
    Grid,
    Headline,
    KeyFigures,
    Remark,
    Section,
    by_level,
    labelled,
    of_staff,
    people,
    share,
)
from wfopt._report.wording import money, money_unit, plain_price, rough_money
from wfopt._steady import charts
from wfopt._steady.flows import Flows, all_permanent_plan
from wfopt._steady.plan import plan_grids, steady_move_grid, totals
from wfopt._steady.sensitivity import ERROR, IfWrong, attrition_saves, sensitivity_grid
from wfopt._steady.sweep import Sweep, break_even_sentence
from wfopt._steady.today import has_today
from wfopt._steady.transition import Transition, transition, transition_grid, transition_verdict

if TYPE_CHECKING:
    from wfopt._steady.solve import Result

_QUICK_UP_TO = 200  # the most levels for which a report in brief runs a transition
_NO_SAVING = 1e-8  # the part of the baseline's cost below which a saving counts as none
_MOST_UNITS_UNFOLDED = 20
_FLEXIBLE_UNITS_SHOWN = 10
_USE_A_ROADMAP = "For what to do in each coming year, use wfopt roadmap."
_ASSUMED = (
    "Posts, wages and attrition stay as given, so money is today's. Attrition includes retirement, and does not "
    "respond to seniority, pay or prospects.",
    "Permanent staff, floaters and temporary staff do a post equally well, and can be hired in any number. Skills, "
    "morale, continuity and employment law count only through the limits.",
    "Pay depends on the years in the level alone, and restarts at the entry wage on promotion.",
)
_IN_FRACTIONS = "{counts} are counted in fractions, as long-run averages. A small level will vary around them."
_FROM_PYOMO = (
    "The model was solved from Pyomo, where it may have been given constraints or an objective that are not shown here."
)


def summarise(result: Result, path: Transition | None, if_wrong: IfWrong | None = None) -> list[Block]:
    """List the report's blocks: the cost and the saving, then the plan, and lastly the proof.

    `path` is the transition to the plan. It and `if_wrong` are shown if they were worked out.
    """
    org, status, check = result.organization, _status_sentence(result), _check_sentence(result)
    assumed = [*_ASSUMED, _IN_FRACTIONS.format(counts=capitalised(org.counts))]
    grids = plan_grids(result.plan, org.counts)
    return [
        Detail(Remark(f"{status} {_own_notes(result)}", "alert")) if result.status != "optimal" else None,
        None if _is_confirmed(result) else Detail(Remark(check, "alert")),
        Detail(_cost_sentence(result, rough_money), brief=[_cost_sentence(result, money)]),
        _key_figures(result),
        Detail(lambda: _changes(result, path), brief=[_saving_sentence(result), _way_there(result, path)]),
        Headline(org.name or "Staffing plan"),
        Detail(lambda: _plan(result), brief=[*grids, *steady_move_grid(result), *_ties(result)]),
        Detail(_if_wrong(result, if_wrong)) if if_wrong else None,
        Detail(lambda: [_transition(path)]) if path else None,
        _prices(result),
        assumptions(org, [*assumed, _FROM_PYOMO] if result.embedded else assumed),
        proof([status, Detail(_lower_bound(result)), check], result.wfopt_version, result.solver),
    ]


def quick_transition(result: Result) -> Transition | None:
    """Run the transition for a report in brief, if there is a saving to reach and that takes no time."""
    return transition(result) if _saves(result) and len(result.plan) <= _QUICK_UP_TO else None


def _saves(result: Result) -> bool:
    return result.saving > _NO_SAVING * result.baseline_cost


def _is_cheapest(result: Result) -> bool:
    """Tell whether the plan is proved to cost least. A model that was changed in Pyomo may have another objective."""
    return result.status == "optimal" and not result.embedded


def _is_confirmed(result: Result) -> bool:
    return bool(result.verification and result.verification.passed)


def _own_notes(study: Output) -> str:
    return " ".join(text for text in study.notes if text not in study.organization.notes)


def _cost_sentence(result: Result, as_money: Callable[[Organization, float], str]) -> Remark:
    """State the cost, with any doubt about it."""
    cost = as_money(result.organization, result.cost)
    sentence = f"{'The cheapest' if _is_cheapest(result) else 'This'} steady mix of staff costs {cost}."
    if result.status != "optimal":
        sentence += " It is not proved to be the best."
    if not _is_confirmed(result):
        sentence += " The simulator has not confirmed it."
    return Remark(sentence, "lead", stress=cost)


def _key_figures(result: Result) -> KeyFigures:
    plan, part = result.plan, result.saving / result.baseline_cost
    return KeyFigures(
        [
            ("Cost", amount(result.cost), money_unit(result.organization)),
            ("Extra cost" if part < -_NO_SAVING else "Long-run saving", f"{abs(part):.1%}", "against all permanent"),
            ("Permanent staff", share(plan.permanent[plan.headcount > 0].sum() / plan.headcount.sum()), "of all posts"),
        ]
    )


def _saving_sentence(result: Result) -> str:
    """Say what the plan saves, or costs extra, against an all-permanent organisation."""
    org, part = result.organization, result.saving / result.baseline_cost
    baseline = f"an all-permanent organisation ({rough_money(org, result.baseline_cost)})"
    if abs(part) < _NO_SAVING:
        return f"Saving: none in the long run, against {baseline}."
    size = f"{rough_money(org, abs(result.saving))}, or {100 * abs(part):.{1 if abs(part) > 5e-4 else 4}f}%"
    if part > 0:
        return f"Saving: a long-run {size}, against {baseline}."
    # An unfinished solve, or a user's own objective, may be dearer without any limit being the cause.
    reason = ", which is ruled out by the limits" if _is_cheapest(result) else ""
    return f"Extra cost: a long-run {size}, against {baseline}{reason}."


def _way_there(result: Result, path: Transition | None) -> str:
    """Say whether getting to the plan pays back, which a long-run saving does not tell."""
    if path:
        return f"{transition_verdict(path)} {_USE_A_ROADMAP}"
    if _saves(result):
        return f"Getting there may cost more for years; wfopt transition shows if it pays back. {_USE_A_ROADMAP}"
    return _USE_A_ROADMAP


def _changes(result: Result, path: Transition | None) -> list[Block]:
    """Say how the plan differs from an all-permanent organisation, and whether the change pays back."""
    plan, levels = result.plan, result.organization._levels
    today, posts = Flows(levels, all_permanent_plan(levels)), plan.headcount.sum()
    unit = staff_unit(levels.counts)
    moves = [
        f"{people(plan[kind].sum())}{unit} ({share(plan[kind].sum() / posts)}) go to {name}"
        for kind, name in (("temporary", "temporary staff"), ("floaters", "floaters"))
        if plan[kind].any()
    ]
    all_posts = f"{people(posts)}{unit} posts"
    changes = [f"Of {all_posts}, {' and '.join(moves)}." if moves else f"All {all_posts} stay permanent."]
    for name, before, after in (
        ("Promotions", today.plan.promotions.sum(), plan.promotions.sum()),
        ("External hires", today.external_hires.sum(), plan.external_hires.sum() + plan.floater_hires.sum()),
    ):
        direction = "rise" if after > before else "fall"
        change = "stay at" if people(before) == people(after) else f"{direction} from {people(before)} to"
        changes.append(f"{name} {change} {people(after)}{unit} a year.")
    against = (
        "Changes are from an organisation in which every post is permanent and vacancies are filled by promotion "
        "wherever possible. That need not be how things stand now."
    )
    if has_today(result.organization):
        against += " The way there starts from today's staff, as the model gives them."
    return [
        Bullets([_saving_sentence(result), *changes, *map(labelled, _ties(result))]),
        Remark(_way_there(result, path), "plain", stress=transition_verdict(path) if path else ""),
        Remark(against, "quiet"),
    ]


def _ties(result: Result) -> list[Issue]:
    """Warn where promoting costs the same as hiring, so that the split between them is arbitrary."""
    levels, plan = result.organization._levels, result.plan
    flat = (levels.wages.growth == 0) & (np.bincount(levels.wages.rise_level, minlength=len(levels)) == 0)
    could_be_more = plan.promotion_rate.to_numpy() < levels.limits["max_promotion_rate"] * (1 - 1e-6)
    moves, hiring_cost = levels.moves, levels.costs["hiring_cost"]
    hires_as_dearly = (plan.external_hires.to_numpy() > 0)[moves.target] & (
        hiring_cost[moves.target] == hiring_cost[moves.source]
    )
    hired_above = moves.out_of(hires_as_dearly & (levels.paths.cost[: len(moves)] == 0)) > 0
    tied = np.flatnonzero(flat & could_be_more & hired_above & (plan.promotions.to_numpy() > 0))
    if not len(tied):
        return []
    message = (
        f"wages are flat at {levels.some_of(tied)}, so promoting from there costs the same as hiring. "
        "Other numbers of promotions may be just as cheap."
    )
    return [note("promotions_tied", message)]


def _plan(result: Result) -> list[Block]:
    """Show the plan in full: its mix, its flows, and every level."""
    plan, units = result.plan, totals(result.plan, "unit")
    counts = result.organization.counts
    is_many = len(units) > _MOST_UNITS_UNFOLDED
    flexible = units.loc[(units.floaters + units.temporary).nlargest(_FLEXIBLE_UNITS_SHOWN).index]
    every_unit = _mix(units.head(MOST_ROWS_ON_A_PAGE), "Unit", counts) if len(units) > 1 else None
    return [
        Section(
            "The mix by level",
            _mix(totals(plan, grades(plan)).sort_index().iloc[::-1], "Level", counts),
            Section("The units with most flexible staff", _mix(flexible, "Unit", counts)) if is_many else None,
            Fold("The mix in every unit", every_unit, is_open=not is_many),
        ),
        Section("Who goes where each year", _diagram(result), *steady_move_grid(result, MOST_ROWS_ON_A_PAGE)),
        Section(
            "Promotion, hiring and seniority",
            "The first chart shows where each level's newcomers come from. The second shows how long its permanent "
            "staff have been there. Their number falls faster once they can be promoted.",
            Chart(charts.draw_flows, result, "Arrivals a year at each level, by promotion and by hiring"),
            Chart(charts.draw_profiles, result, "Permanent staff of each level by years of seniority"),
            Fold("Every level", _levels_grid(plan, counts), is_open=len(plan) <= MOST_ROWS),
        ),
    ]


def _mix(table: pd.DataFrame, heading: str, counts: str) -> Bars:
    rows = [
        (
            str(name),
            [
                (people(row[kind]), row[kind] / (max(row["headcount"], sum(row[each] for each in KINDS)) or 1))
                for kind in KINDS
            ],
        )
        for name, row in table.to_dict("index").items()
    ]
    return Bars(marked_as(heading, counts), COLOURS, rows)


def _diagram(result: Result) -> Diagram:
    """Draw a year of the steady state, in which as many leave a level as join it."""
    levels = result.organization._levels
    flows = Flows(levels, result._steady)
    hires = flows.external_hires + flows.floater_hires
    leavers = hires + flows.promoted_in - flows.promotions
    return flow_diagram(levels, YearsFlows(levels.posts, hires, leavers, np.zeros(len(levels)), flows.moved))


def _levels_grid(plan: pd.DataFrame, counts: str) -> Grid:
    def cells(row: Any) -> list[str]:
        wait = "-" if np.isnan(row.mean_wait + row.promotion_rate) else f"{row.mean_wait:.1f}"
        staff = [getattr(row, kind) for kind in KINDS]
        flows = (row.promotions, row.external_hires + row.floater_hires, row.ready)
        return [*map(people, (*staff, *flows)), wait, amount(row.cost)]

    headers = ["Promoted out a year", "Hired a year", "Ready to promote", "Mean wait, years", "Cost"]
    return of_staff(by_level(plan, [*map(str.title, KINDS), *headers], cells, MOST_ROWS_ON_A_PAGE), counts)


def _if_wrong(result: Result, found: IfWrong) -> Section:
    """Show what errors in the inputs would cost, and how the plan depends on the premium."""
    errors: list[Block] = []
    if found.errors:
        about = (
            f"Suppose that you follow this plan, and that one input turns out {ERROR:.0%} wrong at every level. The "
            f"table lists the inputs by what that would cost you. The loss ({money_unit(result.organization)}) is "
            "what the best plan for the true figure would have saved."
        )
        if attrition_saves(found.errors):
            about += f" {WHY_ATTRITION_SAVES}"
        errors = [about, sensitivity_grid(found.errors, result.cost)]
    return Section(
        "If the inputs are wrong", *errors, Section("Cost against the premium", *_curve(result, found.curve))
    )


def _curve(result: Result, curve: Sweep | None) -> list[Block]:
    if curve is None:
        reason = "the model was changed in Pyomo" if result.embedded else "the model is large; use wfopt sweep"
        return [f"Not drawn, because {reason}."]
    terms = "if every level could take temporary staff, which this model does not allow"
    if result.organization._levels.has_temporary.any():
        terms = "with one premium on the entry wage for all temporary staff"
    break_even = f" {break_even_sentence(curve.break_even_premium)}" if curve.break_even_premium else ""
    return [
        f"The charts show the cheapest plan {terms}.{break_even}",
        Chart(charts.draw_sweep_cost, curve, "Optimal cost against the premium for temporary staff"),
        Chart(charts.draw_sweep_mix, curve, "Optimal mix against the premium for temporary staff"),
    ]


def _transition(path: Transition) -> Section:
    """Show the way to the plan, with charts unless nothing changes on it."""
    changes: list[Block] = [
        Chart(charts.draw_transition_cost, path, "Cost year by year, against changing nothing"),
        Chart(charts.draw_transition_mix, path, "Permanent staff, floaters and temporary staff year by year"),
        Remark(_own_notes(path), "quiet"),
        Fold("Year by year", transition_grid(path)),
    ]
    return Section("The transition", transition_verdict(path), *(changes if path.years.saving.any() else []))


def _prices(result: Result) -> Section:
    """Say what loosening each limit would gain. A page says it without the limits' keys, if the gain is money."""
    org = result.organization
    sentences, as_money = [price.sentence for price in result.shadow_prices], partial(rough_money, org)

    def in_full() -> list[Block]:
        if not sentences and result.status == "feasible":
            return ["There are no prices, because the plan is not proved optimal."]
        if not sentences:
            return ["No limit of the model file holds this plan back."]
        plain = [
            plain_price(price.constraint, where(price.unit, price.level, price.to), price.price, as_money, org.counts)
            for price in result.shadow_prices
        ]
        caveat = "A price holds for small changes. For a large one, solve again."
        return price_list(sentences if result.embedded else plain, caveat)

    return Section("What the limits cost", Detail(in_full, brief=shortened(sentences, MOST_PRICES)))


def _status_sentence(result: Result) -> str:
    starts = converged(result.starts)
    if result.status == "local":
        optima = ", ".join(f"{value:,.8g}" for value in result.local_optima)
        return f"Status: local. The model may not be convex, so a better plan may exist; {starts}, to {optima}."
    return proof_sentence(result.status, result.gap, starts)


def _lower_bound(result: Result) -> str | None:
    if result.lower_bound is None:
        return None
    bound = f"{result.lower_bound // 0.01 / 100:,.2f}"  # rounded down, so that it is still a bound
    if result.embedded:
        return f"Lower bound: {bound}. No plan within the limits has a lower objective."
    return f"Lower bound: {bound} {money_unit(result.organization)}. No plan within the limits costs less."


def _check_sentence(result: Result) -> str:
    check = result.verification
    if check is None:
        return "Check: skipped. The simulator has not confirmed this plan."
    if not check.passed:
        return f"Check: FAILED. {'; '.join(check.failures[:3])}"
    return f"Check: passed. An independent simulation gives the same cost to {max(check.cost_error, 1e-15):.0e}."
