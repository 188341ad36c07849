"""Every kind of result as blocks of text and tables."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from wfopt._organization.organization import OVERRIDABLE
from wfopt._reports import result_summary
from wfopt._reports.blocks import (
    Block,
    Grid,
    Heading,
    by_level,
    counted,
    excess,
    figure,
    money,
    people,
    percent,
    share,
    shortened,
)
from wfopt._studies import wording
from wfopt._studies.output import Output

if TYPE_CHECKING:
    from wfopt._studies.calibrate import Calibration
    from wfopt._studies.compare import Comparison
    from wfopt._studies.evaluate import Evaluation
    from wfopt._studies.paper import Paper
    from wfopt._studies.simulate import Simulation
    from wfopt._studies.sweep import Sweep
    from wfopt._studies.transition import Transition

_MOST_LINES = 30


def summarise(output: Output) -> list[Block]:
    notes = [f"Note: {note}" for note in getattr(output, "notes", ())]
    return [*_SUMMARIES[output._kind](output), *shortened(notes, _MOST_LINES)]


def _evaluation(found: Evaluation) -> list[Block]:
    org = found.organization
    blocks: list[Block] = [Heading("Feasible plan" if found.feasible else "Infeasible plan")]
    blocks += result_summary.plan_grids(found.plan)
    blocks.append(
        "Cost: undefined for this plan." if found.cost is None else f"Cost: {wording.money(org, found.cost)}."
    )
    if found.optimum is None:
        blocks.append("The model has no feasible plan at all; solve it to see which limits conflict.")
    else:
        blocks.append(f"Optimum: {wording.money(org, found.optimum)}.")
    if found.excess is not None:
        caveat = "" if found.feasible else ", but the plan cannot be carried out, so this cost cannot be had"
        blocks.append(f"Excess over the optimum: {excess(round(found.excess, 8))}{caveat}.")
    if found.violations:
        blocks += [Heading("Violations"), *shortened([v.sentence for v in found.violations], _MOST_LINES)]
    return blocks


def _simulation(run: Simulation) -> list[Block]:
    headers = [
        "Promotion\nrate P",
        "Hiring\nrate h",
        "Mean wait\nT, years",
        "Ready\nshare",
        "Promoted\na year",
        "Hired\na year",
    ]

    def cells(row: Any) -> list[str]:
        rates = (row.promotion_rate, row.hiring_rate, row.mean_wait, row.ready_share)
        return [*map(figure, rates), people(row.promotions), people(row.external_hires)]

    state = "It has settled." if run.settled else "It has not settled yet; run more years for the steady state."
    return [
        Heading(f"After {run.years:g} years, all posts permanent"),
        by_level(run.final, headers, cells),
        f"Method: {run.method}, in steps of {run.step:.3g} years. {state}",
    ]


def transition_grid(path: Transition) -> Grid:
    last = int(path.years.year.max())
    every = 5 * max(last // 100, 1)
    shown = path.years[
        (path.years.year <= 5) | (path.years.year % every == 0) | path.years.year.isin([last, path.payback_year])
    ]
    rows = [
        [
            str(row.year),
            *map(people, (row.permanent, row.floaters, row.temporary)),
            *map(money, (row.cost, row.baseline_cost, row.saving)),
        ]
        for row in shown.itertuples()
    ]
    return Grid(["Year", "Permanent", "Floaters", "Temporary", "Cost", "Unchanged", "Saving"], rows)


def transition_verdict(path: Transition) -> str:
    years, currency = path.years, path.organization.currency
    horizon = counted(years.year.max(), "year")
    if not years.saving.any():
        return "The plan costs what today's organisation does, so there is nothing to pay back."
    dearer = int((years.saving < 0).sum())
    lead = (
        f"The change costs more than changing nothing in {counted(dearer, 'year')} of {years.year.max()}, and"
        if dearer
        else "The change"
    )
    payback = f"pays back in year {path.payback_year}" if path.payback_year else f"does not pay back within {horizon}"
    outcome = "saving" if path.discounted_saving >= 0 else "loss"
    total = f"{money(abs(path.discounted_saving))} {currency}".strip()
    return (
        f"{lead} {payback}. Discounted at {100 * path.discount_rate:g}% over {horizon}, it is a {outcome} of {total}."
    )


def _transition(path: Transition) -> list[Block]:
    org = path.organization
    return [
        Heading(f"From today to the optimum (costs are {wording.money_unit(org)})"),
        transition_grid(path),
        f"The optimum, in the long run, is {wording.money(org, path.optimum)}.",
        transition_verdict(path),
    ]


def _comparison(race: Comparison) -> list[Block]:
    rows = [
        [
            row.method,
            f"{row.feasible_runs} of {row.runs}",
            *map(excess, (row.best_excess, row.median_excess, row.worst_excess)),
            f"{row.median_seconds:.2f}",
        ]
        for row in race.summary.itertuples()
    ]
    failures = [
        f"{method.name} found no feasible plan in {counted(method.costs.count(None), 'run')}."
        for method in race.methods
        if None in method.costs
    ]
    return [
        Heading(f"Excess over the certified optimum, {wording.money(race.organization, race.optimum)}"),
        Grid(["Method", "Feasible", "Best", "Median", "Worst", "Seconds"], rows),
        *failures,
    ]


def break_even_sentence(premium: float) -> str:
    return f"Temporary staff stop paying above a premium of {premium:.1%}."


def _sweep(grid: Sweep) -> list[Block]:
    points = grid.points
    shown = points.iloc[np.unique(np.linspace(0, len(points) - 1, min(len(points), 41)).round().astype(int))]
    rows = [
        [
            *(
                f"{100 * row[key]:.4g}%" if OVERRIDABLE[key].takes_percent else f"{row[key]:,.6g}"
                for key in grid.varied
            ),
            row["status"],
            money(row["cost"]),
            *(share(row[f"{kind}_share"]) for kind in ("permanent", "floater", "temporary")),
        ]
        for row in shown.to_dict("records")
    ]
    headers = [key.removeprefix("limits.") for key in grid.varied] + [
        "Status",
        "Cost",
        "Perm.",
        "Float.",
        "Temp.",
    ]
    blocks: list[Block] = [
        Heading(f"Sweep (costs are {wording.money_unit(grid.organization)})"),
        Grid(headers, rows, 0),
    ]
    if len(shown) < len(points):
        counts = ", ".join(f"{count:,} {status}" for status, count in points.status.value_counts().items())
        blocks.append(f"{len(shown)} of {len(points):,} points are shown ({counts}). A saved table has them all.")
    faults = points[points.status.isin(["invalid", "failed"])].drop_duplicates("status")
    blocks += [f"First {row.status} point: {row.message}" for row in faults.itertuples()]
    if grid.break_even_premium is not None:
        blocks.append(break_even_sentence(grid.break_even_premium))
    if grid.interrupted:
        blocks.append(f"Interrupted after {counted(len(points), 'finished point')}.")
    return blocks


def _calibration(fit: Calibration) -> list[Block]:
    def cells(row: Any) -> list[str]:
        interval = f"{100 * row.attrition_low:.1f}-{100 * row.attrition_high:.1f}"
        growth = "scale" if row.curve == "pay scale" else percent(row.wage_growth)
        growth_interval = (
            "-"
            if np.isnan(row.wage_growth_low)
            else f"{100 * row.wage_growth_low:.1f} to {100 * row.wage_growth_high:.1f}"
        )
        return [
            people(row.headcount),
            percent(row.attrition),
            interval,
            money(row.wage),
            growth,
            growth_interval,
        ]

    headers = ["Staff", "Attrition", "95%\ninterval", "Entry\nwage", "Wage\ngrowth", "95%\ninterval"]
    blocks: list[Block] = [Heading("Estimates"), by_level(fit.estimates, headers, cells), fit.method]
    if fit.assumptions:
        assumed = " and ".join(f"{key} = {value}" for key, value in fit.assumptions.items())
        blocks.append(f"Assumed, because a roster cannot tell: {assumed}. Replace these with your own.")
    blocks += shortened([f"Warning: {warning}" for warning in fit.warnings], _MOST_LINES)
    for group in fit.left_out:
        rows = ", ".join(map(str, group.rows)) + ", ..." * (group.count > len(group.rows))
        blocks.append(f"Left out: {counted(group.count, 'row')} ({rows}) where {group.reason}.")
    return blocks


def _paper(tables: Paper) -> list[Block]:
    def dynamics(table: Any, headers: list[str]) -> Grid:
        rows = [
            [quantity, level, f"{printed:g}", *map(figure, computed)]
            for quantity, level, printed, *computed in table.dropna(subset="printed").itertuples(index=False)
        ]
        return Grid(["Quantity", "Level", "Printed", "Exact", "Upwind", *headers], rows)

    costs = [
        [
            "none" if np.isnan(row.premium) else share(row.premium),
            row.reading,
            f"{row.printed / 1e6:.2f} M",
            f"{row.optimum:,.2f}",
            f"{row.printed_plan_cost:,.2f}{' ' if row.printed_plan_feasible else '*'}",
        ]
        for row in tables.table_4.itertuples()
    ]
    return [
        Heading("Table 1: low turnover"),
        dynamics(tables.table_1, []),
        "Upwind is scheme (33) with both steps 0.05. The paper does not state its grid.",
        Heading("Table 2: high turnover, with 1,200 posts at level 4 (inferred; 1,000 is printed)"),
        dynamics(tables.table_2, ["Exact, 1,000"]),
        Heading("Table 4: cost in USD an hour"),
        Grid(["Premium", "Reading", "Printed", "Optimum", "Printed plan"], costs, 2),
        "* As rounded, the printed plan has a negative ready pool, so it is infeasible.",
        "The printed costs fit a top level with no wage growth (inferred).",
    ]


_SUMMARIES: dict[str, Callable[[Any], list[Block]]] = {
    "result": result_summary.summarise,
    "evaluation": _evaluation,
    "simulation": _simulation,
    "transition": _transition,
    "comparison": _comparison,
    "sweep": _sweep,
    "calibration": _calibration,
    "paper": _paper,
}
