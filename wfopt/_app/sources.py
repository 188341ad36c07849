"""Brings files into a study: uploads, models and tables that were made elsewhere, and the example."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Any

from starlette.datastructures import FormData, UploadFile

from wfopt._app.grids import TABLES, Grid
from wfopt._app.study import MODEL_FILE, STUDY, Study, inside, new_folder, settings_of
from wfopt._core.issues import InputError, Issue, Place, refusal
from wfopt._core.words import Unreadable
from wfopt._inputs.forecast_file import load_forecast
from wfopt._inputs.yearly_plan import ON_PATHS, read_yearly_plan
from wfopt._model.columns import COLUMNS, NAMES
from wfopt._model.forecast_rows import written
from wfopt._model.levels import Levels
from wfopt._model.naming import end_name
from wfopt._model.path_rows import written_path
from wfopt._model_file import TABLE_SUFFIXES, load
from wfopt._report.files import file_names, is_a_device, write_whole
from wfopt._tables.cells import read_rows
from wfopt._tables.reading import read_table, sheet_names
from wfopt._tables.text import reading_within


@contextmanager
def uploaded(form: FormData, suffixes: Sequence[str], *, keep: bool = True) -> Iterator[list[Path]]:
    """Put the files of a form into a new folder of originals, under safe names. If they are refused, none stays."""
    uploads = [each for each in form.getlist("files") if isinstance(each, UploadFile) and each.filename]
    if not uploads:
        raise refusal("missing_file", "No file was chosen.", "Choose one, or drop it on the page.")
    names = [Path(PureWindowsPath(str(each.filename)).name.removesuffix(".gz")) for each in uploads]
    for name in (name for name in names if name.suffix.lower() not in suffixes):
        remedy = f"Give one that ends in {', '.join(suffixes)}."
        raise refusal("unknown_kind", "this kind of file cannot be read here.", remedy, Place(name.name))
    folder = new_folder("originals")
    try:
        paths: list[Path] = []
        for upload, name, stem in zip(uploads, names, file_names(name.stem for name in names), strict=True):
            # A model may name its tables, so a plain name stays as it is.
            is_plain = re.fullmatch(r"\w[\w .()-]{0,100}", name.name) and not is_a_device(name.stem)
            paths.append(folder / (name.name if is_plain and folder / name.name not in paths else stem + name.suffix))
            write_whole({paths[-1]: upload.file.read()})
        yield paths
    except BaseException:
        keep = False
        raise
    finally:
        if not keep:
            shutil.rmtree(folder)
            if not any(folder.parent.iterdir()):
                folder.parent.rmdir()


def example() -> dict[str, Grid]:
    """Give the tables of the example that is installed with wfopt, which is an invented council."""
    folder = Path(__file__).with_name("example").resolve()
    with reading_within(folder):
        names = [name for name, table in TABLES.items() if name != "settings" and (folder / table.file).exists()]
        grids = {name: Grid.read(TABLES[name], folder / TABLES[name].file, []) for name in names}
    return grids | {"settings": settings_of({"name": "Example council", "currency": "GBP"})}


def model_in(path: Path) -> tuple[dict[str, Grid], Sequence[Issue]]:
    """Read any model as tables, and give what was noted on the way.

    Delimited text is taken as it was typed, with any mistakes, so that they can be mended at their cells. Anything else
    is taken as the readers understand it, because a workbook's numbers, written as text, could mean something else.
    """
    if path.name == MODEL_FILE and path.parent.parent.name == "kept" and (kept := Study(path.parent)).has_model:
        return {name: kept.grid(name) for name in filter(kept.has_rows, TABLES)}, ()
    is_text = path.suffix.lower() != ".toml" and not sheet_names(path)
    try:
        org = load(path)
    except InputError as error:
        if any(issue.code == "staff_file" for issue in error.issues):
            message = "it may be a list of staff or a table of statistics, and no model."
            advice = Issue("staff_file", message, "If so, give it as one of HR's files.", Place(path.name))
            raise InputError([advice, error.issues[0]]) from None
        if not is_text or not any(issue.place.row for issue in error.issues):
            raise
    if is_text:
        return _as_typed("levels", path)
    # A scale's trend only describes it. As columns, it would invite edits that change nothing.
    levels = [{key: COLUMNS[key].write(value) for key, value in row.items() if key in COLUMNS} for row in org._rows]
    rows = {"levels": levels, "paths": list(map(written_path, org._paths)), "forecast": written(org._forecast)}
    grids = {name: Grid.of(TABLES[name], own) for name, own in rows.items()}
    return grids | {"settings": settings_of(org.to_dict())}, org._issues


def tables_in(name: str, path: Path) -> tuple[dict[str, Grid], Sequence[Issue]]:
    """Read a file for one table, and give what was noted. A workbook may bring other tables with it."""
    table = TABLES[name]
    if name == "levels":
        grids, notes = model_in(path)
        if "settings" in grids:
            # What the staff are counted in, and the wage period, go with the levels.
            own, new = (next(iter(grid.records), {}) for grid in (STUDY.grid("settings"), grids["settings"]))
            own = {key: text for key, text in own.items() if key not in ("counts", "paid_periods_per_year")}
            grids["settings"] = Grid.of(TABLES["settings"], [own | new])
        return {name: grid for name, grid in grids.items() if grid.rows}, notes
    if not sheet_names(path):
        read_table(path, table.layout)  # This refuses a file that is empty, or is for something else.
        return _as_typed(name, path)
    if name in ("paths", "moves", "titles"):
        found = read_table(path, table.layout)
        rows = read_rows(found, table.layout)
        found.problems += [
            Issue(cell.code, f"{key} {cell.message}", cell.remedy, found.place(at, key))
            for at, row in enumerate(rows)
            for key, cell in row.items()
            if isinstance(cell, Unreadable)
        ]
        if found.problems:
            raise InputError(found.problems)
        return {name: Grid.of(table, rows)}, found.notes
    if not (org := STUDY.check().organization):
        raise refusal("no_model", "A workbook is read against the model, which has a mistake.", "Mend that first.")
    if name == "plan":
        return _plan_in(path, org._levels)
    forecast = load_forecast(path, org._levels)
    return {name: Grid.of(table, written(forecast.rows))}, forecast.notes


def _as_typed(name: str, path: Path) -> tuple[dict[str, Grid], Sequence[Issue]]:
    notes: list[Issue] = []
    return {name: Grid.read(TABLES[name], path, notes)}, notes


def _plan_in(path: Path, levels: Levels) -> tuple[dict[str, Grid], Sequence[Issue]]:
    plan, moves = read_yearly_plan(path, None, levels), list[dict[str, Any]]()
    by_level: dict[tuple[int, int], dict[str, Any]] = {}
    for key, year, at, people, _ in sorted(plan.decisions, key=lambda each: (each.year, each.at)):
        if year >= plan.first_year and key == ON_PATHS:
            unit, level, to = levels.ends(at)
            moves.append({"year": year, "from": end_name(str(unit), str(level)), "to": to, "people": people})
        elif year >= plan.first_year:
            names = dict(zip(NAMES, levels.keys[at], strict=True))
            by_level.setdefault((year, at), {"year": year, **names})[key] = people
    grids = {"plan": Grid.of(TABLES["plan"], list(by_level.values()))}
    return grids | ({"moves": Grid.of(TABLES["moves"], moves)} if moves else {}), plan.notes


def models_nearby() -> dict[str, str]:
    """Name, by their paths, the files in the folder that may be models, and then the kept models, the latest first."""
    own = {table.file for table in TABLES.values()} - (set() if STUDY.has_model else {"levels.csv", MODEL_FILE})
    names = sorted(each.name for each in Path().iterdir() if each.name.lower().endswith((".toml", *TABLE_SUFFIXES)))
    found = {name: name for name in names if name not in own}
    kept = {path: path.stat().st_mtime for path in inside("kept").glob(f"*/{MODEL_FILE}") if path.is_file()}
    for path in sorted(kept, key=kept.__getitem__, reverse=True):
        title = next(iter(Study(path.parent).grid("settings").records), {}).get("name", "the model")
        found[path.as_posix()] = f"{path.parent}: {title}, until {datetime.fromtimestamp(kept[path]):%d %b %Y, %H:%M}"
    return found
