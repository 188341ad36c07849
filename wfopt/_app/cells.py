"""Finds the cell that an issue or a limit is about, and words the link that leads there."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode

from wfopt._app.grids import TABLES, Grid, label_of, name_of_row
from wfopt._app.questions import in_the_apps_words
from wfopt._app.runs import Run
from wfopt._app.study import MODEL_FILE, STUDY
from wfopt._core.issues import Issue, Place
from wfopt._core.words import capitalised, likeness
from wfopt._model.columns import COLUMNS, DEFAULT_UNIT, NAMES
from wfopt._model.forecast_rows import SCENARIO_COLUMNS
from wfopt._model.naming import end_name, where, year_name

MOST_ISSUES = 200


class Cell(NamedTuple):
    """Names a table and, as far as they are known, the position of a row and the key of a column."""

    table: str
    row: int | None = None
    column: str | None = None


def cells_of(places: Iterable[Place]) -> Iterator[Cell | None]:
    """Find the cell, or at least the table, where each of some issues lies."""
    by_file = {table.file: name for name, table in TABLES.items()}
    for place in places:
        name = by_file.get(Path(place.file).name) if place.file else "levels" if place.level else None
        if name in ("settings", None):
            keys = [key for key in (place.column, f"limits.{place.column}") if key in TABLES["settings"].columns]
            if keys:
                yield Cell("settings", 0, keys[0])
            elif place.column in SCENARIO_COLUMNS:
                yield Cell("scenarios", 0, place.column)
            elif place.column in COLUMNS and place.file in (None, MODEL_FILE):
                yield Cell("levels", None, place.column)
            else:
                yield Cell(name) if name else None
            continue
        grid = STUDY.grid(name)
        row = place.row - grid.first_number if place.row else _row_of(grid, place.unit, place.level)
        column = grid.table.key(place.heading or place.column or "") or None
        yield Cell(name, row if row is None or row >= 0 else None, column)


def cell_of_limit(limit: Mapping[str, Any], forecasts: Iterable[str]) -> Cell | None:
    """Find the cell that sets one of the limits in a conflict, in one of some `forecasts` or in the model."""
    key, unit, level, to = (limit.get(part) for part in ("constraint", *NAMES, "to"))
    if key == "fix":
        name = "moves" if to and STUDY.has_rows("moves") else "plan"
        return next(cells_of([Place(TABLES[name].file, row=limit["row"], column=limit["decision"])]))
    column = str(key) if level else f"limits.{key}"
    names = {"unit": unit, "level": level, "scenario": limit.get("scenario"), "to": to}
    names["from"] = to and end_name(str(unit), str(level))
    for name in forecasts:
        rows = [
            (int(row["year"]), at)
            for at, row in enumerate(STUDY.grid(name).records)
            if column in row and row.get("year", "").isdecimal() and _is_about(row, names)
        ]
        if begun := [each for each in rows if each[0] <= (limit.get("year") or each[0])]:
            return Cell(name, max(begun)[1], column)
    if to:
        paths = enumerate(STUDY.grid("paths").records)
        return Cell("paths", next((at for at, row in paths if _is_about(row, names)), None), column)
    if level:
        return Cell("levels", _row_of(STUDY.grid("levels"), unit, level), column) if column in COLUMNS else None
    return Cell("settings", 0, column) if column in TABLES["settings"].columns else None


def _is_about(row: Mapping[str, str], names: Mapping[str, Any]) -> bool:
    """Tell whether a row holds for these names. It may leave any out, and a path's end may lack its unit."""
    return all(
        likeness(row[key]) in (own := likeness(str(name)), own.partition("/")[2])
        for key, name in names.items()
        if key in row
    )


def _row_of(grid: Grid, unit: str | None, level: str | None) -> int | None:
    names = {"unit": unit or DEFAULT_UNIT, "level": level}
    return next((at for at, row in enumerate(grid.records) if "level" in row and _is_about(row, names)), None)


def _address(cell: Cell | None) -> str | None:
    query = (
        {key: value for key, value in cell._asdict().items() if key != "table" and value is not None} if cell else {}
    )
    return cell and f"/tables/{cell.table}?{urlencode(query)}"


def links_to(issues: Iterable[Issue], among: Collection[str] = tuple(TABLES)) -> list[dict[str, Any]]:
    """Word each issue, with its cell and the address that leads there, if that is `among` some tables."""
    issues, links = list(issues)[:MOST_ISSUES], []
    for issue, cell in zip(issues, cells_of(issue.place for issue in issues), strict=True):
        cell = cell if cell and cell.table in among else None
        text = in_the_apps_words(f"{issue.message} {issue.remedy}".strip() if cell else str(issue))
        text = capitalised(text) if cell else text
        rows = STUDY.grid(cell.table).records[cell.row : cell.row + 1] if cell and cell.row is not None else []
        place = ", ".join(filter(None, [TABLES[cell.table].title, *map(name_of_row, rows)])) if cell else ""
        links.append({"severity": issue.severity, "text": text, "place": place, "cell": cell, "href": _address(cell)})
    return links


def errors_in(tables: Sequence[str]) -> list[Issue]:
    errors = [issue for issue in STUDY.check().issues if issue.severity == "error"]
    cells = cells_of(issue.place for issue in errors)
    return [issue for issue, cell in zip(errors, cells, strict=True) if not cell or cell.table in tables]


def mistakes_in(tables: Sequence[str]) -> list[dict[str, Any]]:
    return links_to(errors_in(tables))


def clashing(run: Run) -> Iterator[dict[str, Any]]:
    """Lead from each limit of a conflict to where it is set: the question's form, or a table's cell."""
    forecasts, seen = [name for name in ("scenarios", "forecast") if name in run.order["tables"]], set()
    for limit in (*run.outcome.get("conflict", ()), *run.outcome.get("remedy", ())):
        key = limit.get("decision", limit["constraint"])
        if key in run.order["typed"]:
            place, href = "The question", f"/ask/{run.order['question']}?like={run.number}#{key}"
        elif cell := cell_of_limit(limit, forecasts):
            place, href = TABLES[cell.table].title, str(_address(cell))
        else:
            continue
        text = label_of(key) + where(limit.get("unit"), limit.get("level"), limit.get("to"))
        if href not in seen:
            seen.add(href)
            when = f" in {year_name(limit['year'])}" if limit["constraint"] == "fix" else ""
            yield {"severity": "error", "text": text + when, "place": place, "href": href}
