"""Puts a transition into words and tables."""

from __future__ import annotations

from wfopt._presentation import wording
from wfopt._presentation.blocks import Block, Grid, Heading, counted, money, people
from wfopt._studies.transition.figures import TransitionFigures


def transition_grid(path: TransitionFigures) -> Grid:
    """Tabulate the first five years, some later ones, the payback year and the last."""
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


def transition_verdict(path: TransitionFigures) -> str:
    """Say whether and when the change pays back, and what it saves in all."""
    years = path.years
    horizon = counted(years.year.max(), "year")
    if not years.saving.any():
        return "The plan costs what changing nothing does, so there is nothing to pay back."
    dearer = int((years.saving < 0).sum())
    lead = (
        f"The change costs more than changing nothing in {counted(dearer, 'year')} of {years.year.max()}, and"
        if dearer
        else "The change"
    )
    payback = f"pays back in year {path.payback_year}" if path.payback_year else f"does not pay back within {horizon}"
    outcome = "saving" if path.discounted_saving >= 0 else "loss"
    total = wording.total_money(path.organization, abs(path.discounted_saving))
    return (
        f"{lead} {payback}. Discounted at {100 * path.discount_rate:g}% over {horizon}, it is a {outcome} of {total}."
    )


def summarise(path: TransitionFigures) -> list[Block]:
    org = path.organization
    return [
        transition_verdict(path),
        f"The optimum, in the long run, is {wording.rough_money(org, path.optimum)}.",
        Heading(f"From today to the optimum ({wording.costs_in(org)})"),
        transition_grid(path),
    ]
