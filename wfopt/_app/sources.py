"""Brings files into a study: uploads, models and tables that were made elsewhere, and the example."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any

from starlette.datastructures import FormData, UploadFile

from wfopt._app.grids import TABLES, Grid
from wfopt._app.study import MODEL_FILE, STUDY, new_folder, settings_of
from wfopt._core.issues import InputError, Issue, Place, refusal
from wfopt._inputs.forecast_file import load_forecast
from wfopt._inputs.yearly_plan import read_yearly_plan
from wfopt._model.columns import COLUMNS, NAMES
from wfopt._model.forecast_rows import written
from wfopt._model.organization import Organization
from wfopt._model.path_rows import written_path
from wfopt._model_file import TABLE_SUFFIXES, load
from wfopt._report.files import file_names, is_a_device, write_whole
from wfopt._tables.reading import sheet_names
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
        grids = {name: Grid.read(TABLES[name], folder / TABLES[name].file) for name in names}
    return grids | {"settings": settings_of({"name": "Example council", "currency": "GBP"})}


def model_in(path: Path) -> tuple[dict[str, Grid], tuple[Issue, ...]]:
    """Read any model as tables, and give what was noted on the way.

    A single table is taken as it was typed, with any mistakes, so that they can be mended at their cells.
    """
    is_one_table = path.suffix.lower() != ".toml" and len(sheet_names(path)) < 2
    try:
        org = load(path)
    except InputError as error:
        if any(issue.code == "staff_file" for issue in error.issues):
            message = "it looks like a list of staff or a table of statistics, and not like a model."
            raise refusal("staff_file", message, "Give it as one of HR's files.", Place(path.name)) from None
        if not is_one_table or not any(issue.place.row for issue in error.issues):
            raise
    if is_one_table:
        return {"levels": Grid.read(TABLES["levels"], path)}, ()
    # A scale's trend only describes it. As columns, it would invite edits that change nothing.
    levels = [{key: COLUMNS[key].write(value) for key, value in row.items() if key in COLUMNS} for row in org._rows]
    rows = {"levels": levels, "paths": list(map(written_path, org._paths)), "forecast": written(org._forecast)}
    grids = {name: Grid.of(TABLES[name], own) for name, own in rows.items()}
    return grids | {"settings": settings_of(org.to_dict())}, org._issues


def table_in(name: str, path: Path, org: Organization | None) -> tuple[Grid, Iterable[Issue]]:
    """Read a file as one table, and give what was noted. A workbook may have a sheet for each scenario or decision."""
    table = TABLES[name]
    if org and name in ("forecast", "scenarios") and len(sheet_names(path)) > 1:
        rows, notes, _ = load_forecast(path, org._levels)
        return Grid.of(table, written(rows)), notes
    if org and name == "plan" and len(sheet_names(path)) > 1:
        plan = read_yearly_plan(path, None, org._levels)
        by_row: dict[tuple[int, int], dict[str, Any]] = {}
        for key, year, at, people, _ in sorted(plan.decisions, key=lambda each: (each.year, each.at)):
            if key in table.columns and year >= plan.first_year:
                names = dict(zip(NAMES, org._levels.keys[at], strict=True))
                by_row.setdefault((year, at), {"year": year, **names})[key] = people
        return Grid.of(table, list(by_row.values())), plan.notes
    return Grid.read(table, path), ()


def models_nearby() -> list[str]:
    """List the files in the folder that may be models, and the models that were kept."""
    own = {table.file for table in TABLES.values()} - ({"levels.csv", MODEL_FILE} if not STUDY.has_model else set())
    names = [
        name
        for name in sorted(each.name for each in Path().iterdir())
        if name.lower().endswith((".toml", *TABLE_SUFFIXES))
    ]
    kept = sorted(Path("kept").glob(f"*/{MODEL_FILE}"))
    return [name for name in names if name not in own] + [path.as_posix() for path in kept]
