"""Chooses the plan to show first, and says what to do next year and where the saving comes from."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfopt._arrays import Array
from wfopt._organization.naming import under, year_name
from wfopt._presentation.wording import roughly
from wfopt._studies.roadmap.figures import AS_GOOD, RoadmapFigures
from wfopt._studies.roadmap.sentences import coming_year
from wfopt._studies.roadmap.tables import year_table
from wfopt._studies.roadmap.whole_people import in_whole_people

_ACTIONS = {
    "layoffs": "lay off {}",
    "redeployed": "redeploy {}",
    "external_hires": "hire {}",
    "floater_hires": "hire {} as floaters",
    "promotions": "promote {}",
    "temporary": "have {} on temporary contracts",
    "vacant": "leave {} of the posts empty",
    "surplus": "keep {} on the payroll without a post",
}
_SPENT_ON = {"temporary": "temporary staff", "vacancies": "empty posts", "moves": "moving people"}
_GAPS = {"temporary": "Temporary staff", "vacant": "Empty posts"}
_NOTABLE_RISE = 0.02  # of all posts
_EVERY_DIGIT = 12


class Advice(NamedTuple):
    """Holds the plan that is `shown` first, and its levels in `whole` people.

    `usual` is business as usual in whole people, if it is to stand beside that plan. `sets_plan_aside` says that
    business as usual is shown in place of the plan that was found. The last two are the whole people on each path in
    the coming year.
    """

    shown: RoadmapFigures
    whole: pd.DataFrame
    usual: pd.DataFrame | None
    sets_plan_aside: bool
    moved: Array
    usually_moved: Array | None


def advise(roadmap: RoadmapFigures) -> Advice:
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


def recommended_plan(roadmap: RoadmapFigures) -> RoadmapFigures:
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


def title(roadmap: RoadmapFigures) -> str:
    subject = "the plan found for" if _lacks_what_it_recommends(roadmap) else "what to do in"
    return f"{roadmap.organization.name or 'Roadmap'}: {subject} {coming_year(roadmap)}{under(roadmap.scenario)}"


def advice_sentences(advice: Advice) -> list[str]:
    """Say what to do in the coming year, and what the difference in cost is made of."""
    if _lacks_what_it_recommends(advice.shown):
        return ["This file has only the cost of business as usual. Plan again to see its hires and promotions."]
    return [_next_year(advice) + _later_layoffs(advice) + _later_gaps(advice), *_parts_sentence(advice.shown)]


def _lacks_what_it_recommends(roadmap: RoadmapFigures) -> bool:
    return roadmap.recommended == "baseline" and not roadmap.is_baseline and roadmap.baseline_levels is None


def _next_year(advice: Advice) -> str:
    """Word the totals of next year's table: those that differ from business as usual, if it stands beside them."""
    label, when = advice.shown.years.year[1], coming_year(advice.shown)
    own = advice.whole[advice.whole.year == label]
    if advice.usual is None:
        as_usual = ", carry on as usual:" if advice.shown.is_baseline else ","
        return f"In {when}{as_usual} {in_words(dict(own[list(_ACTIONS)].sum()))}."
    usual, steps = advice.usual[advice.usual.year == label], []
    for name, action in _ACTIONS.items():
        ours, theirs = own[name].sum(), usual[name].sum()
        if ours != theirs:
            zero = "none" if name == "vacant" else "nobody"  # The other actions count people, and not posts.
            count = f"{ours:,}" if ours else zero
            steps.append(f"{action.format(count)} (as usual: {f'{theirs:,}' if theirs else 'none'})")
        elif (own[name] != usual[name]).any():
            steps.append(f"{action.format(f'{ours:,}')} (as many as usual, but at other levels)")
    if not steps and (advice.moved != advice.usually_moved).any():
        steps.append("move as many people as usual, but along other paths")
    if not steps:
        return f"In {when}, do as usual: in whole people, this roadmap is no different yet."
    return f"What to do differently in {when}: {_listed(steps)}."


def in_words(people: Mapping[Any, int]) -> str:
    """Word a year's totals, by column, as things to do."""
    steps = [action.format(f"{people[name]:,}") for name, action in _ACTIONS.items() if people.get(name)]
    return _listed(steps) or "hire and promote nobody"


def _later_layoffs(advice: Advice) -> str:
    """Give the layoffs of all the years shown, if next year's are not the whole of them."""
    layoffs = advice.whole.groupby("year").layoffs.sum()
    if not layoffs.iloc[2:].any():
        return ""
    return f" Layoffs come to {layoffs.sum():,} by the end of {year_name(int(layoffs.index[layoffs > 0][-1]))}."


def _later_gaps(advice: Advice) -> str:
    """Give the peaks of temporary staff and of empty posts, if they lie well above next year's."""
    years, sentences = advice.whole.groupby("year")[["headcount", *_GAPS]].sum().iloc[1:], ""
    for name, subject in _GAPS.items():
        peak = years[name].idxmax()
        if years[name][peak] - years[name].iloc[0] > _NOTABLE_RISE * years.headcount.max():
            sentences += f" {subject} rise to {years[name][peak]:,} in {year_name(int(peak))}."
    return sentences


def _parts_sentence(roadmap: RoadmapFigures) -> list[str]:
    """Split the difference from business as usual into parts that add up to it as it is printed."""
    if not roadmap.saving_parts or abs(roadmap._shares_saved[0]) < AS_GOOD:
        return []
    total = float(f"{roadmap.saving:.3g}")
    last_digit = math.floor(math.log10(abs(total))) - 2
    step = 10.0**last_digit
    exact = np.array(list(roadmap.saving_parts.values())) / step
    steps = np.rint(exact)
    # The parts that rounding moved furthest take up what is missing from the total.
    missing = round(total / step - steps.sum())
    steps[np.argsort(np.sign(missing) * (steps - exact), kind="stable")[: abs(missing)]] += np.sign(missing)

    def money(value: float) -> str:
        figure = roughly(value, _EVERY_DIGIT) if value >= 1e6 else f"{value:,.{max(-last_digit, 0)}f}"
        return f"{figure} {roadmap.organization.currency}".strip()

    def change(saved: float) -> str:
        return f"{money(abs(saved))} {'less' if saved > 0 else 'more'}"

    parts = sorted(zip(steps * step, roadmap.saving_parts, strict=True), reverse=True)
    less = _listed([f"{change(saved)} on {_SPENT_ON.get(name, name)}" for saved, name in parts if saved > 0])
    more = _listed([f"{change(saved)} on {_SPENT_ON.get(name, name)}" for saved, name in parts[::-1] if saved < 0])
    spending = ", against ".join(filter(None, (less, more) if total > 0 else (more, less)))
    if total > 0 and not roadmap.baseline_breaks:
        return [f"The saving comes from spending {spending}."]
    return [f"It spends {change(total)} than business as usual, discounted: {spending}."]


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
