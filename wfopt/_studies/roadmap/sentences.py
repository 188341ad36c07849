"""Says in sentences what a roadmap saves, and how far it was proved and checked."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wfopt._organization.naming import year_name
from wfopt._presentation.blocks import (
    counted,
)
from wfopt._presentation.wording import total_money
from wfopt._studies.roadmap.figures import RoadmapFigures
from wfopt._studies.starts import converged, proof_sentence

AS_GOOD = 1e-3  # A saving below this share is within what the simulator confirms.
_SHOWN_AS_ZERO = 5e-5  # A share below this prints as 0.00%.
_STARTS_AGREE = 1e-5  # Starts agree if their objectives differ by at most this share.
_FLOAT_PRECISION = 1e-15  # No closer agreement than this share is claimed.
_ONSET = 1e-3  # An oddity begins where it first passes this share of its peak.
_HALF_A_PERSON = 0.5  # Fewer people than this round to nobody.
_MOST_BREAKS = 3  # This many of the limits that business as usual breaks are named.
_TODAY = {
    "initial": "Today's staff are those of the table given.",
    "today": "Today's staff are the model's.",
    "steady state": "Today's staff are not given, so a steady, all-permanent workforce stands in for them.",
}


def coming_year(roadmap: RoadmapFigures) -> str:
    return year_name(int(roadmap.years.year[1]))


def shares_saved(roadmap: RoadmapFigures) -> tuple[float, float]:
    """Give the share of the baseline cost that is saved over the years shown, and with the look-ahead."""
    shown, in_all = roadmap.baseline_discounted_cost, roadmap.baseline_discounted_cost_with_lookahead
    return roadmap.saving / (shown or math.inf), roadmap.saving_with_lookahead / (in_all or math.inf)


def verdict(roadmap: RoadmapFigures) -> str:
    """Say whether the roadmap is better than business as usual, and by how much."""
    shown, in_all = shares_saved(roadmap)
    horizon = counted(len(roadmap.years) - 1, "year")
    direction = "less" if shown > 0 else "more"
    change = "about the same" if abs(shown) < AS_GOOD else f"{abs(shown):.1%} {direction}"
    if roadmap.baseline_breaks:
        return f"Business as usual would break a limit. This roadmap meets them all, and costs {change} over {horizon}."
    if roadmap.is_baseline:
        return "Business as usual is as good as any plan found, so it is the roadmap."
    if not roadmap.minimises_cost:
        return (
            "This roadmap is the best found for the objective that was set in Pyomo. "
            f"Against business as usual, its staff cost {change} over {horizon}."
        )
    if in_all <= -AS_GOOD:
        return f"Business as usual is {-in_all:.1%} cheaper in all than this roadmap, which serves the edits in Pyomo."
    if in_all < AS_GOOD and shown < AS_GOOD:
        return "Business as usual is as good: this roadmap saves less than 0.1%."
    if in_all < AS_GOOD:
        return (
            f"Business as usual is as good in the end. This roadmap costs {change} over {horizon}, "
            "but saves less than 0.1% with the look-ahead."
        )
    if shown < AS_GOOD:
        as_good = "as good or better" if shown <= -AS_GOOD else "as good"
        return (
            f"Business as usual is {as_good} over {horizon}, in which this roadmap "
            f"costs {change}. It pays off only later, saving {in_all:.1%} with the look-ahead."
        )
    saving = total_money(roadmap.organization, roadmap.saving)
    return f"This roadmap saves {shown:.1%} over {horizon} against business as usual: {saving}, discounted."


def saving_sentences(roadmap: RoadmapFigures) -> list[str]:
    """State the discounted cost and saving, and explain what business as usual is."""
    org = roadmap.organization
    shown, in_all = shares_saved(roadmap)

    def outcome(saving: float, part: float) -> str:
        if abs(part) < _SHOWN_AS_ZERO:
            return "the same"
        return f"{total_money(org, abs(saving))} {'less' if part > 0 else 'more'} ({abs(part):.2%})"

    cost = (
        f"Cost over {counted(len(roadmap.years) - 1, 'year')}, discounted at {100 * roadmap.discount_rate:g}%: "
        f"{total_money(org, roadmap.discounted_cost)}. "
        f"Against business as usual, that is {outcome(roadmap.saving, shown)}"
    )
    if roadmap.lookahead:
        lookahead = counted(roadmap.lookahead, "year")
        cost += f"; with {lookahead} of look-ahead, {outcome(roadmap.saving_with_lookahead, in_all)}."
    else:
        cost += ". Without a look-ahead, the last years may save at the expense of those after them."
    baseline = "Business as usual refills every post with permanent staff, promotes from within and lays nobody off."
    if roadmap.baseline_breaks:
        more = " and others" if len(roadmap.baseline_breaks) > _MOST_BREAKS else ""
        breaks = "; ".join(roadmap.baseline_breaks[:_MOST_BREAKS])
        baseline += f" It cannot be followed, so its cost is only a yardstick. It breaks: {breaks}{more}."
    return [cost, baseline]


def oddities(roadmap: RoadmapFigures) -> list[str]:
    """Point out what the rules allow, but a planner must not overlook."""
    table, levels = roadmap.levels, roadmap.organization._levels
    promoted_in = levels.moves.into(
        table.promotions.to_numpy().reshape(-1, len(levels))[:, levels.moves.source]
    ).ravel()
    replaced = np.minimum(table.layoffs, table.external_hires + promoted_in)
    without_post = np.minimum(table.surplus, promoted_in)

    def from_when(count: Any) -> str:
        first = year_name(int(table.year[(count > _ONSET * count.max()).idxmax()]))
        return f"Note: from {first} on, about {count.sum():,.0f}"

    notes = []
    if replaced.sum() >= _HALF_A_PERSON:
        notes.append(
            f"{from_when(replaced)} of the layoffs are at levels that take in new people in the same year. "
            "If that is ruled out, set layoff_cost to none for those years."
        )
    if without_post.sum() >= _HALF_A_PERSON:
        notes.append(f"{from_when(without_post)} people are promoted to levels that have no post for them that year.")
    return notes


def status_sentence(roadmap: RoadmapFigures) -> str:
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
    return f"Status: local. The program is not convex, so no proof rules out a cheaper roadmap; {starts}, {agreement}."


def check_sentence(roadmap: RoadmapFigures) -> str:
    """Say how closely the simulator confirms the costs, rounded up to a thousandth of a percent."""
    if roadmap.verification is None:
        return "Check: skipped. The simulator has not confirmed this roadmap."
    error = max(math.ceil(roadmap.verification.cost_error * 1e5), 1) / 1e5
    return (
        f"Check: passed. An independent simulation confirms the staff, the limits, and each year's cost to {error:.3%}."
    )


def price_caveat(roadmap: RoadmapFigures) -> str:
    counts_steadiness = roadmap.status == "local" and not roadmap.is_baseline
    steadiness = ", and count steady hiring as worth money" if counts_steadiness else ""
    return f"These prices are discounted, hold for small changes{steadiness}. For a large change, plan again."


def today_sentence(roadmap: RoadmapFigures) -> str:
    return _TODAY[roadmap.starts_from]
