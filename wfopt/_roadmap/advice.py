"""Chooses the plan to show first, and words it: what to do next year, what that saves, and how far it is proved."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._core.arrays import Array
from wfopt._core.words import counted, roughly
from wfopt._model.columns import BUDGET
from wfopt._model.naming import under, where, year_name
from wfopt._report.sections import converged, proof_sentence
from wfopt._report.wording import plain_price, total_money
from wfopt._roadmap.figures import AS_GOOD, SHOWN_AS_ZERO, year_table
from wfopt._roadmap.front_page import CASH
from wfopt._roadmap.whole_people import HALF_A_PERSON, in_whole_people

if TYPE_CHECKING:
    from wfopt._roadmap.hedge_result import Hedge
    from wfopt._roadmap.result import Roadmap

_STARTS_AGREE = 1e-5  # Starts agree if their objectives differ by at most this share.
_FLOAT_PRECISION = 1e-15  # No closer agreement than this share is claimed.
_ROUNDING = 1e-9  # An objective within this share of the cost has no other term.
_DIGITS_TO_COMPARE = 5  # Planners subtract the costs of two runs, which often differ by under a percent.
_MOST_BREAKS = 3  # This many of the limits that business as usual breaks are named.
TODAYS_STAFF = {
    "initial": "Today's staff are those of the table given.",
    "today": "Today's staff are those in the model's column 'today'.",
    "steady state": "Today's staff are not given, so a steady, all-permanent workforce stands in for them.",
}
MONEY_BASIS = {
    "today": "Sums are at today's prices, as no pay_award is given. The discount rate should leave out inflation.",
    "each year": "Sums are at each year's prices, raised by the pay_award. The discount rate should include inflation.",
}
_ACTIONS = {
    "cut": "cut {} of the posts",
    "layoffs": "lay off {}",
    "voluntary_exits": "pay {} to leave",
    "redeployed": "redeploy {}",
    "external_hires": "hire {}",
    "floater_hires": "hire {} as floaters",
    "promotions": "promote {}",
    "temporary": "have {} on temporary contracts",
    "short_time": "give up the hours of {} on short time",
    "vacant": "leave {} of the posts empty",
    "surplus": "keep {} on the payroll without a post",
}
_GAPS = {"temporary": "Temporary staff", "vacant": "Empty posts"}
_NOTABLE_RISE = 0.02  # of all posts
_EVERY_DIGIT = 12


class Advice(NamedTuple):
    """Holds the plan that is `shown` first, and its levels in `whole` people.

    `usual` is business as usual in whole people, if it is to stand beside that plan. `sets_plan_aside` says that
    business as usual is shown in place of the plan that was found. The last two are the whole people on each path in
    the coming year.
    """

    shown: Roadmap
    whole: pd.DataFrame
    usual: pd.DataFrame | None
    sets_plan_aside: bool
    moved: Array
    usually_moved: Array | None


def advise(roadmap: Roadmap) -> Advice:
    """Put the recommended plan first. A roadmap that was stored without business as usual can only show itself."""
    shown, levels = recommended_plan(roadmap), roadmap.organization._levels
    own, usual = in_whole_people(shown.levels, shown._on_paths(), levels), None
    if not shown.is_baseline and shown.baseline_levels is not None:
        usual = in_whole_people(shown.baseline_levels, shown._on_paths(as_usual=True), levels)
    return Advice(
        shown=shown,
        whole=own.levels,
        usual=None if usual is None else usual.levels,
        moved=own.on_paths[1],
        usually_moved=None if usual is None else usual.on_paths[1],
        sets_plan_aside=shown is not roadmap,
    )


def recommended_plan(roadmap: Roadmap) -> Roadmap:
    """Give the roadmap itself, or a copy with the staff, costs and ranges of business as usual if that is advised."""
    usual = roadmap.baseline_levels
    if roadmap.recommended == "roadmap" or roadmap.is_baseline or usual is None:
        return roadmap
    return replace(
        roadmap,
        is_baseline=True,
        levels=usual,
        moves=None if roadmap.moves is None else roadmap.moves.assign(people=roadmap.moves.baseline_people),
        years=roadmap.years.assign(**year_table(usual, usual)),
        discounted_cost=roadmap.baseline_discounted_cost,
        discounted_cost_with_lookahead=roadmap.baseline_discounted_cost_with_lookahead,
        risk=roadmap.risk.of_baseline() if roadmap.risk else None,
    )


def title(roadmap: Roadmap) -> str:
    subject = "the plan found for" if _lacks_what_it_recommends(roadmap) else "what to do in"
    return f"{roadmap.organization.name or 'Roadmap'}: {subject} {coming_year(roadmap)}{under(roadmap.scenario)}"


def coming_year(roadmap: Roadmap) -> str:
    return year_name(int(roadmap.years.year[1]))


def recommendation(roadmap: Roadmap) -> str | None:
    """Say which plan to follow, or what it was chosen for, unless that is simply the least cost."""
    breaks, (shown, _) = roadmap.baseline_breaks, roadmap._shares_saved
    if roadmap.settings.get("minimise") == "layoffs":
        return (
            "It has the fewest layoffs "
            f"{'that any plan can have' if roadmap.status == 'optimal' else 'that were found'}."
        )
    if breaks and all(name.startswith(f"limits.{BUDGET}") for name in breaks):
        return "It keeps to the budget if as many staff leave as expected."
    if breaks:
        return (
            "It keeps what is fixed."
            if roadmap.fixed is not None
            else "It meets every limit, and business as usual would break one."
        )
    if roadmap.is_baseline:
        return "Business as usual is as good as any plan found, so it is the roadmap."
    if not roadmap.minimises_cost:
        return "It is the best found for the objective that was set in Pyomo."
    if roadmap.recommended == "baseline":
        when = f"over {span_of(roadmap.years)}" if shown < AS_GOOD else "in the end"
        edits = " It may not follow the edits made in Pyomo." if roadmap.embedded else ""
        return f"Business as usual is as good as the plan found {when}, so it is recommended.{edits}"
    return None


def discounted(roadmap: Roadmap) -> str | None:
    """Compare the discounted cost with that of business as usual, unless the two plans are one."""
    if roadmap.is_baseline:
        return None
    shown, _ = roadmap._shares_saved
    change = "about the same as" if abs(shown) < AS_GOOD else f"{abs(shown):.1%} {'below' if shown > 0 else 'above'}"
    has_lost_work = abs((roadmap.saving_parts or {}).get("vacancies", 0)) > SHOWN_AS_ZERO * roadmap.discounted_cost
    counting = "With lost work counted and later years discounted" if has_lost_work else "With later years discounted"
    return f"{counting}, its cost is {change} that of business as usual."


def posts_lost(advice: Advice) -> pd.DataFrame:
    """Tabulate each level's posts `today`, those `cut`, and those that the forecast has `planned` to lose, or `added`.

    Over the years shown, their holders go in one of four ways, or are still `idle` at the end.
    """
    by_level = advice.whole.groupby(["unit", "level"], sort=False)
    first, last, total = by_level.first(), by_level.last(), by_level.sum(numeric_only=True)
    table = pd.DataFrame({"today": first.headcount, "cut": last.cut, "idle": last.surplus + last.short_time})
    lost = first.headcount - last.headcount - last.cut
    table["planned"], table["added"] = lost.clip(lower=0), (-lost).clip(lower=0)
    table = table.assign(
        redeployed=total.redeployed - total.lost, voluntary_exits=total.voluntary_exits, layoffs=total.layoffs
    )
    others = table[["redeployed", "voluntary_exits", "layoffs", "idle"]].sum(axis=1)
    return table.assign(attrition=(table.cut + table.planned - others).clip(lower=0)).reset_index()


def the_cut(advice: Advice) -> str | None:
    """Say how many posts the plan abolishes, and how their holders go."""
    total = posts_lost(advice).sum(numeric_only=True)
    if not total.cut:
        return None
    besides = f", besides {total.planned:,} that the forecast loses" if total.planned else ""
    ways = {
        "attrition": "attrition (leavers are not replaced)",
        "redeployed": "redeployment",
        "voluntary_exits": "voluntary exit",
        "layoffs": "layoff",
    }
    how = _listed([f"{f'{total[name]:,}' if total[name] else 'none'} by {way}" for name, way in ways.items()])
    added = f" The forecast adds {counted(total.added, 'post')}." if total.added else ""
    return f"It cuts {total.cut:,} of {total.today:,} posts ({total.cut / total.today:.0%}){besides}: {how}.{added}"


def cost_of_fix(result: Roadmap | Hedge, cost: float, years: pd.DataFrame) -> str | None:
    """Say what the fixed decisions add to a plan's discounted `cost`."""
    shown, in_all = result.cost_of_fix, result.cost_of_fix_with_lookahead
    if result.fixed is None:
        return None
    if shown is None or in_all is None:
        return "No plan was found without the fixed decisions, so what they cost is not known."
    if max(abs(shown), abs(in_all)) < SHOWN_AS_ZERO * cost:
        return "The fixed decisions cost next to nothing, against the plan that is free of them."

    def change(more: float) -> str:
        return f"{total_money(result.organization, abs(more))} {'more' if more > 0 else 'less'}"

    sentence = (
        f"With the fixed decisions, the plan's discounted cost over {span_of(years)} is {change(shown)} "
        f"({abs(shown) / (cost - shown):.2%}) than that of a plan without them."
    )
    if result.lookahead and change(in_all) != change(shown):
        sentence += f" With the {counted(result.lookahead, 'year')} after those, it is {change(in_all)}."
    if in_all < 0:
        sentence += " The free plan is held to the rules on layoffs, and pays for even hiring."
    return sentence


def not_proved(roadmap: Roadmap) -> list[str]:
    """Say, beside the advice, that a plan is only the best one found."""
    if roadmap.status == "optimal" or roadmap.is_baseline:
        return []
    return ["This is the best roadmap found, not proved to be the cheapest."]


def advice_sentences(advice: Advice) -> list[str]:
    """Say what to do in the coming year."""
    if _lacks_what_it_recommends(advice.shown):
        return ["This file has only the cost of business as usual. Plan again to see its hires and promotions."]
    return [_next_year(advice) + _later_gaps(advice)]


def _lacks_what_it_recommends(roadmap: Roadmap) -> bool:
    return roadmap.recommended == "baseline" and not roadmap.is_baseline and roadmap.baseline_levels is None


def _next_year(advice: Advice) -> str:
    """Word the totals of next year's table: those that differ from business as usual, if it stands beside them."""
    label, when = advice.shown.years.year[1], coming_year(advice.shown)
    own = advice.whole[advice.whole.year == label]
    if advice.usual is None:
        as_usual = ", carry on as usual:" if advice.shown.is_baseline else ","
        return f"In {when}{as_usual} {in_words(dict(own[list(_ACTIONS)].sum()))}."
    usual, steps = advice.usual[advice.usual.year == label], []
    for name, action in _actions(own.floater_hires.any()).items():
        ours, theirs = own[name].sum(), usual[name].sum()
        if ours != theirs:
            zero = "none" if name in ("vacant", "cut") else "nobody"  # The other actions count people, and not posts.
            count = f"{ours:,}" if ours else zero
            steps.append(f"{action.format(count)} (instead of {f'{theirs:,}' if theirs else 'none'})")
        elif (own[name] != usual[name]).any():
            steps.append(f"{action.format(f'{ours:,}')} (as many as usual, but at other levels)")
    if not steps and (advice.moved != advice.usually_moved).any():
        steps.append("move as many as usual, but along other paths")
    if not steps:
        return f"In {when}, do as usual: in whole numbers, this roadmap is no different yet."
    return f"What to do differently in {when}: {_listed(steps)}."


def in_words(people: Mapping[Any, int], qualifier: str = "") -> str:
    """Word a year's totals, by column, as things to do."""
    actions = _actions(bool(people.get("floater_hires")))
    steps = [action.format(f"{qualifier}{people[name]:,}") for name, action in actions.items() if people.get(name)]
    return _listed(steps) or "hire and promote nobody"


def _actions(hires_floaters: bool) -> dict[str, str]:
    return _ACTIONS | {"external_hires": "hire {} as permanent staff"} if hires_floaters else _ACTIONS


def _later_gaps(advice: Advice) -> str:
    """Give the peaks of temporary staff and of empty posts, if they lie well above next year's."""
    years, sentences = advice.whole.groupby("year")[["headcount", *_GAPS]].sum().iloc[1:], ""
    for name, subject in _GAPS.items():
        peak = years[name].idxmax()
        if years[name][peak] - years[name].iloc[0] > _NOTABLE_RISE * years.headcount.max():
            sentences += f" {subject} rise to {years[name][peak]:,} in {year_name(int(peak))}."
    return sentences


def cash_parts(roadmap: Roadmap) -> list[str]:
    """Split the difference in cash from business as usual into parts that add up to it as it is printed."""
    usual, periods = roadmap.baseline_levels, roadmap.organization.paid_periods_per_year
    if usual is None or "cash" not in usual:
        return []
    coming = usual.year > roadmap.years.year[0]
    saved = {
        label.lower(): (usual[name] - roadmap.levels[name])[coming].sum() * periods
        for name, label in CASH.items()
        if name in usual
    }
    total = float(f"{sum(saved.values()):.3g}")
    if abs(total) <= AS_GOOD / 2 * usual.cash[coming].sum():
        return []
    last_digit = math.floor(math.log10(abs(total))) - 2
    step = 10.0**last_digit
    exact = np.array(list(saved.values())) / step
    steps = np.rint(exact)
    # The parts that rounding moved furthest take up what is missing from the total.
    missing = round(total / step - steps.sum())
    steps[np.argsort(np.sign(missing) * (steps - exact), kind="stable")[: abs(missing)]] += np.sign(missing)

    def money(value: float) -> str:
        figure = roughly(value, _EVERY_DIGIT) if value >= 1e6 else f"{value:,.{max(-last_digit, 0)}f}"
        return f"{figure} {roadmap.organization.currency}".strip()

    def change(less: float) -> str:
        return f"{money(abs(less))} {'less' if less > 0 else 'more'}"

    parts = sorted(zip(steps * step, saved, strict=True), reverse=True)
    less = _listed([f"{change(part)} on {name}" for part, name in parts if part > 0])
    more = _listed([f"{change(part)} on {name}" for part, name in parts[::-1] if part < 0])
    spending = ", against ".join(filter(None, (less, more) if total > 0 else (more, less)))
    return [f"Against business as usual, it spends {spending}."]


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def cost_sentences(roadmap: Roadmap) -> list[str]:
    """State the discounted cost, compare it with that of business as usual, and explain what that is."""
    cost = (
        f"Cost over {span_of(roadmap.years)}, discounted at {100 * roadmap.discount_rate:g}%: "
        f"{total_money(roadmap.organization, roadmap.discounted_cost, _DIGITS_TO_COMPARE)}."
    )
    if not roadmap.is_baseline:
        cost += f" Against business as usual, that is {_comparison(roadmap)}"
    baseline = "Business as usual refills every post with permanent staff, promotes from within and lays nobody off."
    if roadmap.organization._paths:
        baseline += " It promotes up the ladders, or by the paths' usual_share, and redeploys nobody."
    usual = roadmap.baseline_levels
    if (
        usual is not None
        and (usual.temporary + usual.vacant)[usual.year > roadmap.years.year[0]].max() >= HALF_A_PERSON
    ):
        baseline += " Where a limit stops it from refilling a post, that post is temporary or empty."
    if roadmap.baseline_breaks:
        more = " and others" if len(roadmap.baseline_breaks) > _MOST_BREAKS else ""
        breaks = "; ".join(roadmap.baseline_breaks[:_MOST_BREAKS])
        baseline += f" It cannot be followed, so its cost is only a yardstick. It breaks: {breaks}{more}."
    return [cost, MONEY_BASIS[roadmap.money_basis], baseline]


def plan_set_aside(roadmap: Roadmap) -> list[str]:
    """Describe briefly the plan that was found, where business as usual is recommended in its place."""
    shown, in_all = roadmap._shares_saved
    cost = f"Against business as usual over {span_of(roadmap.years)}, it costs {_comparison(roadmap)}"
    if in_all >= AS_GOOD:
        cost += " It pays off only after the years shown."
    elif shown >= AS_GOOD:
        cost += " What it gains at first does not last."
    layoffs = roadmap.years.layoffs.sum()
    lays_off = f"It lays off about {layoffs:,.0f} in the years shown. " if layoffs > HALF_A_PERSON else ""
    return [cost, f"{lays_off}Its figures are in the JSON, the CSV, and the workbook's sheets Levels and Years."]


def span_of(years: pd.DataFrame) -> str:
    """Word how many years a table shows after today."""
    return counted(len(years) - 1, "year")


def _comparison(roadmap: Roadmap) -> str:
    """End a sentence with how much less or more the roadmap costs, over the years shown and with the look-ahead."""

    def outcome(saving: float, part: float) -> str:
        if abs(part) < SHOWN_AS_ZERO:
            return "the same"
        return f"{total_money(roadmap.organization, abs(saving))} {'less' if part > 0 else 'more'} ({abs(part):.2%})"

    shown, in_all = map(outcome, (roadmap.saving, roadmap.saving_with_lookahead), roadmap._shares_saved)
    if roadmap.lookahead:
        return f"{shown}; with {counted(roadmap.lookahead, 'year')} of look-ahead, {in_all}."
    return f"{shown}. Without a look-ahead, the last years may be cheap at the expense of those after them."


def about_prices(roadmap: Roadmap) -> tuple[list[str], str]:
    """Say what opening each path that is held at its share is worth, and how far any price can be trusted."""
    caveat = (
        "These prices are discounted and hold only for small changes. Where a limit can barely be met, even one more "
        "is a large change, so plan again before you act on a price."
    )
    if not roadmap.minimises_cost:
        return [], caveat
    has_steadiness = roadmap.objective > roadmap.discounted_cost_with_lookahead * (1 + _ROUNDING)
    if has_steadiness and not roadmap.is_baseline:
        caveat += " They also put a value on keeping hiring even from year to year."
        caveat += " They count each post that is cut as lost work." * bool(roadmap.years.cut.any())
    return _paths_worth_opening(roadmap), caveat


def _paths_worth_opening(roadmap: Roadmap) -> list[str]:
    """Add up each path's prices, over all the years in which it is full."""
    by_path: dict[str, list[float]] = {}
    for price in roadmap.shadow_prices:
        if price.constraint == "max_arrival_share" and price.price:
            by_path.setdefault(where(price.unit, price.level, price.to), []).append(-price.price)
    sentences = []
    for path, gains in sorted(by_path.items(), key=lambda item: -sum(item[1])):
        place = f"{path}, in the {counted(len(gains), 'year')} in which it is full,"
        worth = plain_price("max_arrival_share", place, sum(gains), partial(total_money, roadmap.organization))
        sentences.append(f"{worth} To open that path, raise or delete its max_arrival_share.")
    return sentences


def status_sentence(roadmap: Roadmap) -> str:
    """Say what is proved about the roadmap, or else how well the starts agree."""
    starts = converged(roadmap.starts)
    if roadmap.status != "local":
        return proof_sentence(roadmap.status, roadmap.gap, starts)
    if sum(start.cost is not None for start in roadmap.starts) == 1:
        agreement = "so there is nothing to compare it with"
    elif roadmap.start_spread <= _STARTS_AGREE:
        agreement = f"and they agree to {max(roadmap.start_spread, _FLOAT_PRECISION):.0e}"
    else:
        agreement = f"but they differ by up to {roadmap.start_spread:.3%}; more starts may find a cheaper one"
    return f"Status: local. No proof rules out a cheaper roadmap; {starts}, {agreement}."


def check_sentence(roadmap: Roadmap) -> str:
    """Say how closely the simulator confirms the costs."""
    if roadmap.verification is None:
        return "Check: skipped. The simulator has not confirmed this roadmap."
    error = cost_error_text(roadmap.verification.cost_error)
    return f"Check: passed. An independent simulation confirms the staff, the limits, and each year's cost to {error}."


def cost_error_text(error: float) -> str:
    """Write the simulator's distance from a cost, rounded up to a thousandth of a percent."""
    return f"{max(math.ceil(error * 1e5), 1) / 1e5:.3%}"
