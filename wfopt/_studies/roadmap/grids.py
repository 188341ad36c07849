"""Lays out a roadmap's staff, flows and costs as grids of text."""

from __future__ import annotations

import pandas as pd

from wfopt._presentation.blocks import (
    MOST_ROWS,
    MOST_YEARS,
    Block,
    Grid,
    by_level,
    money,
    thinned,
)
from wfopt._presentation.moves import move_grid
from wfopt._presentation.wording import money_unit
from wfopt._studies.roadmap.advice import Advice
from wfopt._studies.roadmap.figures import RoadmapFigures
from wfopt._studies.roadmap.tables import FLOWS

_STAFF = {
    "permanent": "Permanent",
    "floaters": "Floaters",
    "temporary": "Temporary",
    "vacant": "Vacant",
    "surplus": "Surplus",
}
FLOW_HEADINGS = {
    "leavers": "Leave",
    "external_hires": "Hire",
    "floater_hires": "Hire\nfloaters",
    "promotions": "Promote\nout",
    "redeployed": "Redeploy\nout",
    "layoffs": "Lay\noff",
}
_AS_USUAL = {
    "external_hires": "Hire\nas usual",
    "promotions": "Promote\nas usual",
    "temporary": "Temporary\nas usual",
    "vacant": "Vacant\nas usual",
    "surplus": "Surplus\nas usual",
}
_ALWAYS_SHOWN = ("leavers", "external_hires", "promotions", "headcount", "permanent")


def next_year_grids(advice: Advice, most: int = MOST_ROWS) -> list[Grid]:
    """Show each level's flows in the coming year and its staff at that year's end, beside business as usual.

    With that beside them, the flows and the staff have a grid each, so that both fit a terminal.
    """
    is_next = advice.whole.year == advice.shown.years.year[1]
    year = advice.whole[is_next]
    if advice.usual is None:
        return [level_grid(year, _people_columns(year), most)]
    usual = advice.usual[is_next]
    flows: dict[str, str] = {}
    staff: dict[str, str] = {}
    for name, heading in _people_columns(pd.concat([year, usual])).items():
        columns = flows if name in FLOWS else staff
        columns[name] = heading
        if name in _AS_USUAL:
            columns[f"usual_{name}"] = _AS_USUAL[name]
    both = year.join(usual.add_prefix("usual_"))
    return [level_grid(both, columns, most) for columns in (flows, staff)]


def next_year_moves(advice: Advice, most: int = MOST_ROWS) -> list[Block]:
    """List the coming year's moves that are not steps of a ladder, beside business as usual."""
    columns = {"People": advice.moved} | ({} if advice.usually_moved is None else {"As usual": advice.usually_moved})
    return move_grid(advice.shown.organization._levels, columns, "{:,.0f}".format, most)


def level_grid(year: pd.DataFrame, columns: dict[str, str], most: int) -> Grid:
    grid = by_level(year, list(columns.values()), lambda row: [f"{getattr(row, name):,}" for name in columns], most)
    return grid._replace(rows=[*grid.rows, ["Total", *(f"{year[name].sum():,}" for name in columns)]])


def staff_grid(whole: pd.DataFrame, most: int = MOST_YEARS) -> Grid:
    """Show the totals by year of `whole`, a table of levels in whole people."""
    columns = _people_columns(whole)
    totals = whole.groupby("year")[list(columns)].sum()
    rows = [[str(year), *(f"{people:,}" for people in row)] for year, *row in totals.itertuples()]
    rows[0] = ["Today", *("-" if name in FLOWS else cell for name, cell in zip(columns, rows[0][1:], strict=True))]
    return Grid(["Year", *columns.values()], thinned(rows, most))


def cost_grid(roadmap: RoadmapFigures, most: int = MOST_YEARS) -> Grid:
    """Show each year's cost beside that of business as usual, unless the two are one."""
    rows: list[list[str]] = []
    for row in roadmap.years.itertuples():
        # The saving is that of the figures as shown, so that the row adds up.
        cost, baseline = (float(money(value).replace(",", "")) for value in (row.cost, row.baseline_cost))
        rows.append([str(row.year) if rows else "Today", money(cost), money(baseline), money(baseline - cost)])
    difference = "Lower\nby" if roadmap.baseline_breaks else "Saving"
    headers = ["Year", f"Cost\n{money_unit(roadmap.organization)}", "Business\nas usual", difference]
    width = 2 if roadmap.is_baseline else len(headers)
    return Grid(headers[:width], [row[:width] for row in thinned(rows, most)])


def _people_columns(table: pd.DataFrame) -> dict[str, str]:
    """Give the headings of the flows, posts and staff, leaving out optional columns that have nobody in them."""
    columns = FLOW_HEADINGS | {"headcount": "Posts"} | _STAFF
    return {name: heading for name, heading in columns.items() if name in _ALWAYS_SHOWN or table[name].any()}
