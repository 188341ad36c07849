"""Keeps a study, which is a folder of ordinary files.

The model is model.toml, which holds the settings and names the tables. Every path is taken from the study's folder,
which is the app's working directory, so that messages and commands have short names.
"""

from __future__ import annotations

import hashlib
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from wfopt._app.grids import TABLES, Grid
from wfopt._core.issues import InputError, Issue, Place
from wfopt._core.words import Unreadable
from wfopt._inputs.forecast_file import load_forecast
from wfopt._inputs.yearly_plan import is_yearly, read_yearly_plan
from wfopt._model.columns import MODEL_FORMAT, SETTINGS
from wfopt._model.forecast_rows import ForecastRows
from wfopt._model.organization import Organization
from wfopt._model_file import load
from wfopt._report.files import make_folder, write_whole
from wfopt._tables.cells import number_in
from wfopt._tables.text import decode, read_bytes, require_within

MODEL = ("levels", "settings", "paths", "forecast")  # the tables that every question uses
_NAMED_BY = {"table": "levels", "paths": "paths", "forecast": "forecast"}  # the tables by their keys in model.toml
MODEL_FILE = TABLES["settings"].file


def inside(*parts: str | Path) -> Path:
    """Give a path in the study's folder, and refuse it if a link leads out."""
    require_within(Path.cwd().resolve(), path := Path(*parts))
    return path


def new_folder(parent: str) -> Path:
    """Make the next of the numbered folders in another."""
    make_folder(inside(parent))
    numbers = [int(each.name) for each in Path(parent).iterdir() if each.name.isascii() and each.name.isdecimal()]
    make_folder(folder := inside(parent, str(max(numbers, default=0) + 1)))
    return folder


class Checked(NamedTuple):
    """Holds what the readers make of a study. There is no `organization` if the model has a mistake."""

    organization: Organization | None
    scenarios: ForecastRows
    issues: tuple[Issue, ...]


@dataclass(frozen=True)
class Study:
    """Reads and writes the tables in a folder: the study's own, or a run's copy of them."""

    folder: Path = Path()

    def path(self, name: str) -> Path:
        return inside(self.folder, TABLES[name].file)

    def content(self, name: str) -> bytes:
        return read_bytes(path) if (path := self.path(name)).exists() else b""

    def version(self, name: str) -> str:
        """Give a text that changes whenever a table's file does."""
        return hashlib.sha256(self.content(name)).hexdigest()[:16]

    @property
    def has_model(self) -> bool:
        """Tell whether there is a model.toml in the form that the grids edit."""
        model = self._model()
        names_its_tables = all(model.get(key) in (None, TABLES[name].file) for key, name in _NAMED_BY.items())
        has_no_other_keys = model.keys() <= {"format", "limits", *_NAMED_BY, *SETTINGS}
        limits = model.get("limits", {})
        has_known_limits = (
            isinstance(limits, dict) and {f"limits.{key}" for key in limits} <= TABLES["settings"].columns.keys()
        )
        is_of_this_format = model.get("format", MODEL_FORMAT) == MODEL_FORMAT
        return "table" in model and names_its_tables and has_no_other_keys and has_known_limits and is_of_this_format

    def _model(self) -> dict[str, Any]:
        with suppress(ValueError, RecursionError):
            return tomllib.loads(decode(self.content("settings"), Place(MODEL_FILE), []))
        return {}

    def grid(self, name: str) -> Grid:
        table = TABLES[name]
        if name == "settings":
            return settings_of(self._model())
        return _grid(name, self.path(name), self.version(name)) if self.content(name) else Grid(table, table.common)

    def has_rows(self, name: str) -> bool:
        return bool(self.grid(name).rows)

    def save(self, name: str, grid: Grid) -> None:
        """Write a table. The model file goes with it if it must now name that table, or no longer may."""
        grids = {each: grid if each == name else self.grid(each) for each in {*MODEL, name}}
        files = {} if name == "settings" else {self.path(name): grid.as_csv()}
        model = _model_file(grids)
        if name in MODEL and tomllib.loads(model.decode()) != self._model():
            if self.content("settings") != tomli_w.dumps(self._model()).encode():  # It has comments, perhaps.
                self.keep(["settings"])
            files[self.path("settings")] = model
        write_whole(files)

    def keep(self, names: Iterable[str]) -> Path | None:
        """Copy those of some tables that exist to a new folder of kept files, and give that folder."""
        contents = {TABLES[name].file: content for name in names if (content := self.content(name))}
        if not contents:
            return None
        folder = new_folder("kept")
        write_whole({folder / file: content for file, content in contents.items()})
        return folder

    def begin(self, grids: dict[str, Grid]) -> Path | None:
        """Take another model, and give the folder where the files that it replaces are kept, if there are any."""
        grids = {name: Grid.of(TABLES[name], []) for name in MODEL} | grids
        files = {name: grid.as_csv() for name, grid in grids.items()} | {"settings": _model_file(grids)}
        kept = self.keep(name for name in files if self.has_model or self.content(name) != files[name])
        write_whole({self.path(name): content for name, content in files.items()})
        return kept

    def copy_to(self, folder: Path, names: Iterable[str]) -> None:
        """Copy some tables. The copy of the model file names each table that has rows, as the grids show it."""
        files = {name: content for name in names if (content := self.content(name))}
        files["settings"] = _model_file({name: self.grid(name) for name in MODEL})
        write_whole({folder / TABLES[name].file: content for name, content in files.items()})

    def check(self) -> Checked:
        return _checked(self, tuple(map(self.version, TABLES)))


STUDY = Study()  # the study itself, as against a run's copy


def settings_of(model: Mapping[str, Any]) -> Grid:
    limits = model.get("limits", {})
    values = {key: model[key] for key in SETTINGS if key in model}
    return Grid.of(TABLES["settings"], [values | {f"limits.{key}": limits[key] for key in limits}]).typed(())


def _model_file(grids: Mapping[str, Grid]) -> bytes:
    """Write the settings, and the names of the tables that have rows. What is no figure stays as it was typed."""
    model: dict[str, Any] = {"format": MODEL_FORMAT}
    model |= {key: TABLES[name].file for key, name in _NAMED_BY.items() if grids[name].rows or key == "table"}
    for key, text in next(iter(grids["settings"].records), {}).items():
        value = number_in(text) if TABLES["settings"].columns[key].is_number else text
        section = model.setdefault("limits", {}) if key.startswith("limits.") else model
        section[key.removeprefix("limits.")] = text if isinstance(value, Unreadable | None) else value
    return tomli_w.dumps(model).encode()


@lru_cache(maxsize=2 * len(TABLES))
def _grid(name: str, path: Path, _version: str) -> Grid:
    return Grid.read(TABLES[name], path)


@lru_cache(maxsize=1)
def _checked(study: Study, _versions: tuple[str, ...]) -> Checked:
    """Read the tables as a run would. The scenarios and the plan can be read only against a sound model."""
    try:
        org = load(study.path("settings"))
    except InputError as error:
        return Checked(None, (), tuple(error.issues))
    issues, scenarios = list(org.issues), ForecastRows()
    for name in ("scenarios", "plan"):
        try:
            if name == "scenarios" and study.has_rows(name):
                scenarios, notes, _ = load_forecast(study.path(name), org._levels)
                issues += notes
            elif study.has_rows(name) and is_yearly(study.path(name), None, org._levels):
                moves = study.path("moves") if study.has_rows("moves") else None
                issues += read_yearly_plan(study.path(name), moves, org._levels).notes
        except InputError as error:
            issues += error.issues
    return Checked(org, scenarios, tuple(issues))
