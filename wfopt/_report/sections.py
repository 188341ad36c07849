"""Lays out what the reports of a solve, a roadmap and a hedge have in common: prices, assumptions and the proof."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from wfopt._core.words import amount, capitalised, counted, marked_as, shortened, staff_unit
from wfopt._model.column import Column, ShareOfToday
from wfopt._model.columns import COLUMNS, COLUMNS_AND_LIMITS, ENDS, NAMES, PATH_COLUMNS, SETTINGS
from wfopt._model.forecast_rows import FORECAST_COLUMNS, SCENARIO_COLUMNS
from wfopt._model.limits import EVERY_LIMIT
from wfopt._model.moves import PROMOTION
from wfopt._model.naming import end_name, short_end
from wfopt._model.organization import Organization
from wfopt._model.rows import Row
from wfopt._report.output import Start
from wfopt._report.tree import (
    MOST_LINES,
    MOST_ROWS,
    Block,
    Bullets,
    Detail,
    Fold,
    Grid,
    Proof,
    Remark,
    Section,
    by_level,
    people,
)

MOST_ROWS_ON_A_PAGE = 3000
MOST_PRICES = 6  # in brief
_MOST_PRICES_UNFOLDED = 10
_PAPER = (
    "The model is that of Perthame, Ribes, Touahri and Salort, "
    "“A model for cost efficient Workforce Organizational Dynamics and its optimization”."
)


def price_list(prices: Sequence[str], caveat: str) -> list[Block]:
    """List the first prices for a page, and fold the others away."""
    others = shortened(prices[_MOST_PRICES_UNFOLDED:], MOST_ROWS_ON_A_PAGE)
    return [Bullets(prices[:_MOST_PRICES_UNFOLDED]), Fold("The other limits", Bullets(others)), Remark(caveat, "quiet")]


def assumptions(org: Organization, sentences: Sequence[str], forecast: Sequence[Row] = ()) -> Section:
    """List for a page what is assumed, and all the inputs."""
    return Section(
        "Assumptions", Detail(Bullets(sentences), lambda: [_forecast(forecast, org.counts), *_inputs(org), _paths(org)])
    )


def proof(sentences: Sequence[Block], version: str, solver: str) -> Proof:
    """End a report with what was proved and checked, and a page with what made it."""
    scope = Remark("These vouch for the arithmetic, not for the assumptions or the inputs.", "quiet")
    footer = Remark(f"wfopt {version} with {solver}. {_PAPER}", "footer")
    return Proof("Proof and check", *sentences, Detail(scope, footer))


def converged(starts: Sequence[Start]) -> str:
    return f"{sum(start.cost is not None for start in starts)} of {counted(len(starts), 'start')} converged"


def proof_sentence(status: str, gap: float | None, starts: str) -> str:
    """Say whether the solution of a convex program was proved optimal."""
    if status == "optimal":
        return f"Status: optimal, proved to a gap of {gap:.0e}; {starts}."
    shortfall = "no lower bound was found" if gap is None else f"the gap to the lower bound is {gap:.1e}"
    return f"Status: feasible, but not proved optimal: {shortfall}; {starts}."


def _inputs(org: Organization) -> list[Block]:
    """Say once the inputs that all levels share, and tabulate the others."""

    def text(key: str, value: Any) -> str:
        return _input_text(COLUMNS_AND_LIMITS[key], value, org.counts)

    def with_unit(key: str, value: Any) -> str:
        return text(key, value) + (
            staff_unit(org.counts) if _is_staff(key) and not isinstance(value, ShareOfToday) else ""
        )

    keys = [key for key in COLUMNS if key not in (*NAMES, "guessed")]
    columns = {key: [row.get(key) for row in org._rows] for key in keys}
    values = {key: column for key, column in columns.items() if any(value is not None for value in column)}
    shared = {key: with_unit(key, column[0]) for key, column in values.items() if len(set(column)) == 1}
    varying = {key: column for key, column in values.items() if key not in shared}
    shared |= {key: with_unit(key, value) for key, value in org.limits.items()}
    if "pay_award" in org._settings:
        shared["pay_award"] = _input_text(SETTINGS["pay_award"], org._settings["pay_award"])
    if "max_promotion_rate" not in values:
        shared["max_promotion_rate"] = f"{COLUMNS['max_promotion_rate'].default:g} (the default)"
    names = pd.DataFrame({"unit": org._levels.units, "level": org._levels.names})
    grid = by_level(
        names,
        [_heading(key, org.counts) for key in varying],
        lambda row: [text(key, column[row.Index]) for key, column in varying.items()],
        MOST_ROWS_ON_A_PAGE,
    )
    throughout = "; ".join(f"{key} = {value}" for key, value in shared.items())
    return [
        f"Throughout: {throughout}." if shared else None,
        Fold("The inputs by level", grid if varying else None, is_open=len(grid.rows) <= MOST_ROWS),
    ]


def _paths(org: Organization) -> Block:
    keys = [key for key, column in PATH_COLUMNS.items() if column.is_number and any(key in row for row in org._paths)]
    rows = [
        [
            *(short_end(end_name(*row[end])) for end in ENDS),
            row.get("kind", PROMOTION),
            *(_input_text(PATH_COLUMNS[key], row.get(key)) for key in keys),
        ]
        for row in org._paths[:MOST_ROWS_ON_A_PAGE]
    ]
    grid = Grid(["From", "To", "Kind", *(_heading(key, org.counts) for key in keys)], rows, 3)
    return Fold("The paths", grid, is_open=len(rows) <= MOST_LINES) if rows else None


def _forecast(rows: Sequence[Row], counts: str) -> Block:
    """Tabulate the rows of a forecast, as they are written."""
    rows = rows[:MOST_ROWS_ON_A_PAGE]
    keys = [key for key in FORECAST_COLUMNS if any(key in row for row in rows)]

    def cell(row: Row, key: str) -> str:
        is_for_all = key == "scenario" or (key in NAMES and "from" not in row)
        value = row.get(key, "all" if is_for_all else "")
        return str(value) if isinstance(value, str) or key == "year" else _input_text(FORECAST_COLUMNS[key], value)

    grid = Grid(
        [capitalised(_heading(key.removeprefix("limits."), counts)) for key in keys],
        [[cell(row, key) for key in keys] for row in rows],
        len({"year", *SCENARIO_COLUMNS, *NAMES, *ENDS}.intersection(keys)),
    )
    return Fold("The forecast", grid, is_open=len(rows) <= MOST_LINES) if len(keys) > 1 else None


def _is_staff(key: str) -> bool:
    """Tell whether an input is a number of posts or of staff."""
    return key == "headcount" or (key in EVERY_LIMIT and EVERY_LIMIT[key].base is None)


def _heading(key: str, counts: str) -> str:
    """Head an input's column with its key in words, and with FTE if it holds those."""
    if key == "max_people":
        return f"max {counts}"
    words = key.replace("_", " ")
    return marked_as(words, counts) if _is_staff(key) or key == "today" else words


def _input_text(column: Column, value: Any, counts: str = "people") -> str:
    """Write one input briefly. A list is summed up rather than spelled out."""
    if value is None:
        return "-"
    if column.kind in ("name", "flag"):
        return "yes" if value is True else str(value)
    if column.kind == "counts":
        return f"{people(sum(value))} {counts}"
    if column.kind == "scale":
        return f"{amount(value[0])} to {amount(value[-1])} over {len(value)} steps"
    return f"{100 * value:.4g}%" if column.takes_percent or isinstance(value, ShareOfToday) else f"{value:,.8g}"
