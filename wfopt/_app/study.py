"""Keeps a study, which is a folder of ordinary files.

The model is model.toml, which holds the settings and names the tables. Every path is taken from the study's folder,
which is the app's working directory, so that messages and commands have short names.
"""

from __future__ import annotations

import hashlib
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from wfopt._app.grids import TABLES, Grid
from wfopt._core.issues import InputError, Issue, Place, warning
from wfopt._core.words import Unreadable
from wfopt._inputs.forecast_file import load_forecast
from wfopt._inputs.yearly_plan import is_yearly, read_yearly_plan
from wfopt._model.columns import COMPANY_LIMITS, MODEL_FORMAT, SETTINGS
from wfopt._model.forecast_rows import ForecastRows
from wfopt._model.organization import Organization
from wfopt._model.scenarios import probabilities
from wfopt._model_file import load
from wfopt._report.files import make_folder, write_whole
from wfopt._tables.cells import number_in
from wfopt._tables.text import decode, read_bytes, require_within

MODEL = ("levels", "settings", "paths", "forecast")  # the tables that every question uses
_NAMED_BY = ("paths", "forecast")  # model.toml names each of these tables, under this key, while it has rows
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
        own = tomllib.loads(_model_file(Grid(TABLES["settings"], []), _NAMED_BY).decode())
        limits = model.pop("limits", {})
        return (
            "table" in model
            and all(key in SETTINGS or own.get(key) == value for key, value in model.items())
            and isinstance(limits, dict)
            and limits.keys() <= COMPANY_LIMITS.keys()
        )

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
        """Tell whether a table has rows, or at least may have, because it cannot be read."""
        return bool(self.grid(name).rows or self.grid(name).faults)

    def is_left_out(self, name: str) -> bool:
        """Tell whether a table of the model has rows, although model.toml does not name it."""
        return name in _NAMED_BY and name not in self._model() and self.has_rows(name)

    def save(self, name: str, grid: Grid) -> None:
        """Write a table. The model file goes with it if it must now name that table, or no longer may."""
        before, files = self._model(), {} if name == "settings" else {self.path(name): grid.as_csv()}
        named = [each for each in _NAMED_BY if (grid.rows if each == name else each in before)]
        model = _model_file(grid if name == "settings" else self.grid("settings"), named)
        if name in (*_NAMED_BY, "settings") and tomllib.loads(model.decode()) != before:
            if self.content("settings") != tomli_w.dumps(before).encode():  # It has comments, perhaps.
                self.keep(TABLES)
            files[self.path("settings")] = model
        if self.grid(name).faults:
            self.keep([name])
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
        grids = {name: Grid.of(TABLES[name], []) for name in ("levels", "settings")} | grids
        files = {name: grid.as_csv() for name, grid in grids.items() if grid.rows or name == "levels"}
        files["settings"] = _model_file(grids["settings"], [name for name in _NAMED_BY if name in files])
        # The other tables were for the earlier model. In a folder that has none, they are not the app's to remove.
        outdated = TABLES.keys() - {*files, "titles"} if self.has_model else set()
        kept = self.keep([*outdated, *(name for name in files if outdated or self.content(name) != files[name])])
        write_whole({self.path(name): content for name, content in files.items()})
        for name in outdated:
            self.path(name).unlink(missing_ok=True)
        return kept

    def copy_to(self, folder: Path, names: Iterable[str]) -> None:
        write_whole({folder / TABLES[name].file: content for name in names if (content := self.content(name))})

    def check(self) -> Checked:
        return _checked(self, tuple(map(self.version, TABLES)))


STUDY = Study()  # the study itself, as against a run's copy


def settings_of(model: Mapping[str, Any]) -> Grid:
    limits = model.get("limits", {})
    values = {key: model[key] for key in SETTINGS if key in model}
    return Grid.of(TABLES["settings"], [values | {f"limits.{key}": limits[key] for key in limits}]).typed(())


def _model_file(settings: Grid, named: Iterable[str]) -> bytes:
    """Write the settings, and the files of the levels and of the `named` tables. What is no figure stays as typed."""
    model: dict[str, Any] = {"format": MODEL_FORMAT, "table": TABLES["levels"].file}
    model |= {name: TABLES[name].file for name in named}
    for key, text in next(iter(settings.records), {}).items():
        value = number_in(text) if TABLES["settings"].columns[key].is_number else text
        section = model.setdefault("limits", {}) if key.startswith("limits.") else model
        section[key.removeprefix("limits.")] = text if isinstance(value, Unreadable | None) else value
    return tomli_w.dumps(model).encode()


@lru_cache(maxsize=2 * len(TABLES))
def _grid(name: str, path: Path, _version: str) -> Grid:
    try:
        return Grid.read(TABLES[name], path, [])
    except InputError as error:
        return Grid(TABLES[name], TABLES[name].common, faults=error.issues)


@lru_cache(maxsize=1)
def _checked(study: Study, _versions: tuple[str, ...]) -> Checked:
    """Read the tables as a run would. The scenarios and the plan can be read only against a sound model."""
    try:
        org = load(study.path("settings"))
    except InputError as error:
        return Checked(None, (), tuple(error.issues))
    issues, scenarios = list(org.issues), ForecastRows()
    for name in filter(study.is_left_out, _NAMED_BY):
        remedy = "To use it, press “Use this table” on its page."
        issues.append(warning("left_out", "this table is not part of the model.", remedy, Place(TABLES[name].file)))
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
    try:
        probabilities([org._forecast, scenarios], [])
    except InputError as error:  # Only a hedge needs them.
        issues += [replace(issue, severity="warning") for issue in error.issues]
    return Checked(org, scenarios, tuple(issues))
