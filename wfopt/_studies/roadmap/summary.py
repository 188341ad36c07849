"""A roadmap in words and tables."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from wfopt._organization.naming import year_name
from wfopt._presentation.blocks import (
    MOST_ROWS,
    MOST_YEARS,
    Block,
    Grid,
    Heading,
    by_level,
    counted,
    money,
    shortened,
    thinned,
)
from wfopt._presentation.wording import money_unit, total_money
from wfopt._studies.roadmap.figures import RoadmapFigures
from wfopt._studies.roadmap.risk_summary import risk_grid, risk_sentences
from wfopt._studies.roadmap.tables import FLOWS
from wfopt._studies.roadmap.whole_people import in_whole_people
from wfopt._studies.starts import converged, proof_sentence

AS_GOOD = 1e-3  # a saving below this share is within what the simulator confirms
_STARTS_AGREE = 1e-5
_MOST_PRICES, _MOST_BREAKS = 6, 3
_STAFF = {
    "permanent": "Permanent",
    "floaters": "Floaters",
    "temporary": "Temporary",
    "vacant": "Vacant",
    "surplus": "Surplus",
}
_MOVES = {
    "leavers": "Leave",
    "external_hires": "Hire",
    "floater_hires": "Hire\nfloaters",
    "promotions": "Promote\nout",
    "layoffs": "Lay\noff",
}
_TODAY = {
    "initial": "Today's staff are those of the table given.",
    "today": "Today's staff are the model's.",
    "steady state": "Today's staff are not given, so a steady, all-permanent workforce stands in for them.",
}


def summarise(plan: RoadmapFigures) -> list[Block]:
    whole = in_whole_people(plan.levels, plan.organization._levels)
    blocks: list[Block] = [
        verdict(plan),
        Heading(f"{plan.organization.name or 'Roadmap'}: what to do in {coming_year(plan)}"),
        next_year_grid(plan, whole),
        Heading("Year by year"),
        staff_grid(whole),
        cost_grid(plan),
        *saving_sentences(plan),
        *oddities(plan),
        status_sentence(plan),
        check_sentence(plan),
        today_sentence(plan),
    ]
    if plan.risk:
        blocks += [Heading("How sure it is"), risk_grid(plan.risk), *risk_sentences(plan, plan.risk)]
    if prices := [price.sentence for price in plan.shadow_prices]:
        blocks += [Heading("Limits that bind"), *shortened(prices, _MOST_PRICES), price_caveat(plan)]
    return blocks


def coming_year(plan: RoadmapFigures) -> str:
    return year_name(int(plan.years.year[1]))


def shares_saved(plan: RoadmapFigures) -> tuple[float, float]:
    """Over the years shown, and with the look-ahead."""
    shown, in_all = plan.baseline_discounted_cost, plan.baseline_discounted_cost_with_lookahead
    return plan.saving / (shown or math.inf), plan.saving_with_lookahead / (in_all or math.inf)


def verdict(plan: RoadmapFigures) -> str:
    shown, in_all = shares_saved(plan)
    horizon = counted(len(plan.years) - 1, "year")
    change = "about the same" if abs(shown) < AS_GOOD else f"{abs(shown):.1%} {'less' if shown > 0 else 'more'}"
    if plan.baseline_breaks:
        return f"Business as usual would break a limit. This roadmap meets them all, and costs {change} over {horizon}."
    if plan.is_baseline:
        return "Business as usual is as good as any plan found, so it is the roadmap."
    if not plan.minimises_cost:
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
        return (
            f"Business as usual is as good{' or better' * (shown <= -AS_GOOD)} over {horizon}, in which this roadmap "
            f"costs {change}. It pays off only later, saving {in_all:.1%} with the look-ahead."
        )
    saving = total_money(plan.organization, plan.saving)
    return f"This roadmap saves {shown:.1%} over {horizon} against business as usual: {saving}, discounted."


def saving_sentences(plan: RoadmapFigures) -> list[str]:
    org, (shown, in_all) = plan.organization, shares_saved(plan)

    def outcome(saving: float, part: float) -> str:
        if abs(part) < 5e-5:
            return "the same"
        return f"{total_money(org, abs(saving))} {'less' if part > 0 else 'more'} ({abs(part):.2%})"

    sentences = [
        f"Cost over {counted(len(plan.years) - 1, 'year')}, discounted at {100 * plan.discount_rate:g}%: "
        f"{total_money(org, plan.discounted_cost)}. Against business as usual, that is {outcome(plan.saving, shown)}"
        + (
            f"; with {counted(plan.lookahead, 'year')} of look-ahead, {outcome(plan.saving_with_lookahead, in_all)}."
            if plan.lookahead
            else "."
        ),
        "Business as usual refills every post with permanent staff, promotes from within and lays nobody off.",
    ]
    if not plan.lookahead:
        sentences[0] += " Without a look-ahead, the last years may save at the expense of those after them."
    if plan.baseline_breaks:
        more = " and others" * (len(plan.baseline_breaks) > _MOST_BREAKS)
        breaks = "; ".join(plan.baseline_breaks[:_MOST_BREAKS])
        sentences[1] += f" It cannot be followed, so its cost is only a yardstick. It breaks: {breaks}{more}."
    return sentences


def oddities(plan: RoadmapFigures) -> list[str]:
    """What the rules allow, but a planner must not overlook."""
    table, levels = plan.levels, plan.organization._levels
    promoted_in = levels.moves.into(
        table.promotions.to_numpy().reshape(-1, len(levels))[:, levels.moves.source]
    ).ravel()
    replaced = np.minimum(table.layoffs, table.external_hires + promoted_in)
    without_post = np.minimum(table.surplus, promoted_in)

    def from_when(count: Any) -> str:
        first = year_name(int(table.year[(count > 1e-3 * count.max()).idxmax()]))
        return f"Note: from {first} on, about {count.sum():,.0f}"

    notes = []
    if replaced.sum() >= 0.5:
        notes.append(
            f"{from_when(replaced)} of the layoffs are at levels that take in new people in the same year. "
            "If that is ruled out, set layoff_cost to none for those years."
        )
    if without_post.sum() >= 0.5:
        notes.append(f"{from_when(without_post)} people are promoted to levels that have no post for them that year.")
    return notes


def status_sentence(plan: RoadmapFigures) -> str:
    starts = converged(plan.starts)
    if plan.status != "local":
        return proof_sentence(plan.status, plan.gap, starts)
    if sum(start.cost is not None for start in plan.starts) == 1:
        agreement = "so there is nothing to compare it with"
    elif plan.start_spread <= _STARTS_AGREE:
        agreement = f"and they agree to {max(plan.start_spread, 1e-15):.0e}"
    else:
        agreement = f"but they differ by up to {plan.start_spread:.3%}; more starts may find a cheaper one"
    return f"Status: local. The program is not convex, so no proof rules out a cheaper roadmap; {starts}, {agreement}."


def check_sentence(plan: RoadmapFigures) -> str:
    error = max(math.ceil(plan.verification.cost_error * 1e5), 1) / 1e5
    return (
        f"Check: passed. An independent simulation confirms the staff, the limits, and each year's cost to {error:.3%}."
    )


def price_caveat(plan: RoadmapFigures) -> str:
    steadiness = ", and count steady hiring as worth money" * (plan.status == "local" and not plan.is_baseline)
    return f"These prices are discounted, hold for small changes{steadiness}. For a large change, plan again."


def today_sentence(plan: RoadmapFigures) -> str:
    return _TODAY[plan.starts_from]


def next_year_grid(plan: RoadmapFigures, whole: pd.DataFrame, most: int = MOST_ROWS) -> Grid:
    """What to do, then the staff at the year's end."""
    year = whole[whole.year == plan.years.year[1]]
    columns = (
        _used(year, _MOVES, "leavers", "external_hires", "promotions")
        | {"headcount": "Posts"}
        | _used(year, _STAFF, "permanent")
    )
    grid = by_level(year, list(columns.values()), lambda row: [f"{getattr(row, name):,}" for name in columns], most)
    return grid._replace(rows=[*grid.rows, ["Total", *(f"{year[name].sum():,}" for name in columns)]])


def staff_grid(whole: pd.DataFrame, most: int = MOST_YEARS) -> Grid:
    """The totals of `whole`, by year."""
    columns = (
        _used(whole, _MOVES, "leavers", "external_hires", "promotions")
        | {"headcount": "Posts"}
        | _used(whole, _STAFF, "permanent")
    )
    totals = whole.groupby("year")[list(columns)].sum()
    rows = [[str(year), *(f"{people:,}" for people in row)] for year, *row in totals.itertuples()]
    rows[0] = ["Today", *("-" if name in FLOWS else cell for name, cell in zip(columns, rows[0][1:], strict=True))]
    return Grid(["Year", *columns.values()], thinned(rows, most))


def cost_grid(plan: RoadmapFigures, most: int = MOST_YEARS) -> Grid:
    rows: list[list[str]] = []
    for row in plan.years.itertuples():
        # The saving is that of the figures as shown, so that the row adds up.
        cost, baseline = (float(money(value).replace(",", "")) for value in (row.cost, row.baseline_cost))
        rows.append([str(row.year) if rows else "Today", money(cost), money(baseline), money(baseline - cost)])
    return Grid(["Year", f"Cost\n{money_unit(plan.organization)}", "Business\nas usual", "Saving"], thinned(rows, most))


def _used(table: pd.DataFrame, columns: dict[str, str], *always: str) -> dict[str, str]:
    return {name: heading for name, heading in columns.items() if name in always or table[name].any()}
