"""The immutable, validated organisation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from wfopt._arrays import Array
from wfopt._errors import InputError, suggest
from wfopt._organization.column import read_argument
from wfopt._organization.columns import COLUMNS, COMPANY_LIMITS, MODEL_FORMAT, MOST_LEVELS, OVERRIDABLE, SETTINGS
from wfopt._organization.doubts import warnings_about
from wfopt._organization.forecast_rows import ForecastRows, covered, read_forecast, written
from wfopt._organization.levels import Levels, tabulate
from wfopt._organization.naming import level_name
from wfopt._organization.rows import Row, order_rows, overlay, read_level, read_values, row_faults, settled
from wfopt._organization.trend import with_trend
from wfopt._organization.what_if import (
    FACTOR,
    WHY_ATTRITION_SAVES,
    WhatIf,
    forecast_after,
    in_scope,
    multiplied,
    what_if,
)
from wfopt._values import Caution

if TYPE_CHECKING:
    import pandas as pd

_SECTIONS = ("format", "defaults", "levels", "limits", "forecast")


@dataclass(frozen=True, repr=False)
class Organization:
    """A hierarchy with its wages and limits. Make one with `wfopt.load`, `from_frame` or `from_dict`.

    `notes` holds what the reader passed over or found doubtful, such as an ignored column.
    """

    _rows: tuple[Row, ...] = field(hash=False)
    _settings: Row = field(hash=False)
    _limits: Row = field(hash=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    _sources: tuple[Path, ...] = field(default=(), compare=False)  # files that output must not replace
    _forecast: ForecastRows = field(default=(), hash=False)

    @property
    def name(self) -> str:
        return self._settings.get("name", "")

    @property
    def currency(self) -> str:
        return self._settings.get("currency", "")

    @property
    def paid_periods_per_year(self) -> float:
        return self._settings.get("paid_periods_per_year", 1.0)

    @property
    def limits(self) -> Mapping[str, float]:
        """The company-wide limits."""
        return MappingProxyType(self._limits)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What may be a mistake in the model, or is only a guess. Every result repeats these."""
        cautions = [note for note in self.notes if isinstance(note, Caution)]
        return (*cautions, *warnings_about(self._rows, self._levels))

    @cached_property
    def _levels(self) -> Levels:
        return tabulate(self._rows, self.paid_periods_per_year, self._limits)

    def __repr__(self) -> str:
        return f"<Organization {self.name!r}: {len(self._rows)} levels, {self._levels.headcount.sum():,.0f} posts>"

    @staticmethod
    def from_dict(model: Mapping[str, Any]) -> Organization:
        """From a mapping laid out like the TOML model file."""
        if not isinstance(model, Mapping):
            raise InputError("from_dict takes a mapping like {'levels': [...]}. For a file, use wfopt.load.")
        return validate(model, "model")

    @staticmethod
    def from_frame(
        frame: pd.DataFrame,
        *,
        name: str | None = None,
        currency: str | None = None,
        paid_periods_per_year: float | None = None,
        defaults: Mapping[str, Any] | None = None,
        limits: Mapping[str, Any] | None = None,
    ) -> Organization:
        """From a DataFrame with one row per level. The keywords are the model file's keys."""
        from wfopt._inputs.level_table import organization_from_frame

        given = {
            "name": name,
            "currency": currency,
            "paid_periods_per_year": paid_periods_per_year,
            "defaults": defaults,
            "limits": limits,
        }
        return organization_from_frame(frame, {key: value for key, value in given.items() if value is not None})

    def to_dict(self) -> dict[str, Any]:
        """The model laid out like its TOML file, with defaults written into every row."""
        levels = [{key: COLUMNS[key].write(value) for key, value in with_trend(row).items()} for row in self._rows]
        model = {"format": MODEL_FORMAT, **self._settings, "levels": levels, "limits": dict(self._limits)}
        return model | ({"forecast": written(self._forecast)} if self._forecast else {})

    def to_frame(self) -> pd.DataFrame:
        """One row per level, in the columns that the model uses."""
        import pandas as pd

        frame = pd.DataFrame(self.to_dict()["levels"])
        return frame[[key for key in COLUMNS if key in frame]]

    def override(
        self, values: Mapping[str, Any], *, unit: str | None = None, level: str | int | None = None
    ) -> Organization:
        """A copy with columns, `limits.KEY` or settings replaced. None removes a value, and "x2" doubles it.

        Columns change in every row, or only in the rows of `unit` and `level`. A key can name its own, as in
        "attrition@Sales/Senior".
        """
        chosen = covered(self._levels, unit, None if level is None else str(level))
        if not chosen.any():
            raise InputError(f"No row has unit {unit!r} and level {level!r}. See to_frame() for the names.")
        changes = [what_if(key, value) for key, value in values.items()]
        problems: list[str] = []
        columns, limits, settings = read_overrides(
            {each.key: each.value for each in changes if each.is_plain}, problems
        )
        rows = [overlay(row, columns) if is_chosen else row for row, is_chosen in zip(self._rows, chosen, strict=True)]
        limits, forecast = self._limits | limits, self._forecast
        for change in sorted(changes, key=lambda change: not change.is_plain):
            at = chosen & in_scope(change, self._levels)
            factor = (
                read_argument(f"override: the factor of {change.key}", change.value, FACTOR)
                if change.multiplies
                else None
            )
            if not change.is_plain:
                _apply(change, factor, rows, at, limits, problems)
            forecast = forecast_after(forecast, change, factor, self._levels, at)
        notes = [*self.notes, *(WHY_ATTRITION_SAVES for each in changes if each.key == "attrition" and each.multiplies)]
        changed = _assemble(rows, self._settings | settings, limits, self._levels.label, problems, notes, trusted=True)
        return replace(changed, _sources=self._sources, _forecast=forecast)


def _apply(
    change: WhatIf, factor: float | None, rows: list[Row], chosen: Array, limits: Row, problems: list[str]
) -> None:
    """The new values are checked like any others."""
    faults: list[str] = []
    key = change.key
    if factor is None or key not in OVERRIDABLE:
        columns = read_overrides({key: change.value}, faults)[0]
        new = dict.fromkeys(np.flatnonzero(chosen).tolist(), columns)
    else:
        found = {at: multiplied(rows[at], key, factor) for at in np.flatnonzero(chosen).tolist() if key in COLUMNS}
        if (limit := limits.get(key.removeprefix("limits."))) is not None:
            limits |= read_overrides({key: OVERRIDABLE[key].write(limit * factor)}, faults)[1]
        elif not any(found.values()):
            faults.append(f"override: the model has no {key} there to multiply. Give a value instead.")
        new = {
            at: read_overrides({name: COLUMNS[name].write(value) for name, value in own.items()}, faults)[0]
            for at, own in found.items()
        }
        for at in (at for at in new if "guessed" in rows[at]):  # a multiple of a guess is a guess
            new[at]["guessed"] = tuple((name, new[at].get(name, guess)) for name, guess in rows[at]["guessed"])
    for at, columns in new.items():
        rows[at] = overlay(rows[at], columns)
    problems += dict.fromkeys(faults)


def with_sources(org: Organization, *inputs: object) -> Organization:
    """Remembering those of `inputs` that are files."""
    paths = tuple(Path(given).absolute() for given in inputs if isinstance(given, str | PathLike))
    return replace(org, _sources=org._sources + paths) if paths else org


def require_organization(candidate: object) -> None:
    if not isinstance(candidate, Organization):
        raise InputError(
            f"Expected an Organization, not {type(candidate).__name__}. "
            "Make one with wfopt.load(path) or Organization.from_frame(frame)."
        )


def validate(
    model: Mapping[str, Any],
    source: str,
    *,
    row_place: Callable[[int], str] | None = None,
    forecast_place: Callable[[int], str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    problems: Sequence[str] = (),
    notes: Sequence[str] = (),
    trusted: bool = False,
) -> Organization:
    """Check a whole model, and raise one InputError with all its faults after the reader's `problems`.

    The order of a `trusted` model's levels is not questioned.
    """
    require_format(model.get("format", MODEL_FORMAT), MODEL_FORMAT, source)
    found = list(problems)

    def section(raw: Any, columns: Mapping[str, Any], where: str) -> Row:
        faults: list[str] = []
        values = read_values(raw, columns, faults) if isinstance(raw, Mapping) else {}
        if not isinstance(raw, Mapping):
            faults.append("this must be a table of KEY = VALUE lines.")
        found.extend(f"{where}: {fault}" for fault in faults)
        return values

    for key in model:
        if key not in SETTINGS and key not in _SECTIONS:
            found.append(f"{source}: unknown key '{key}'. {_top_level_remedy(key)}")
    settings = section({key: model[key] for key in SETTINGS if key in model}, SETTINGS, source)
    defaults = section(model.get("defaults", {}), COLUMNS, f"{source}, [defaults]")
    limits = section(model.get("limits", {}), COMPANY_LIMITS, f"{source}, [limits]")
    # Plain overrides come before the checks, so that they can mend a model. The others need its levels and values.
    plain = {key: value for key, value in (overrides or {}).items() if what_if(key, value).is_plain}
    new_columns, new_limits, new_settings = read_overrides(plain, found)

    raw_rows = model.get("levels")
    if not isinstance(raw_rows, list | tuple) or not raw_rows or not all(isinstance(r, dict) for r in raw_rows):
        remedy = 'Add a [[levels]] section for each, or table = "levels.csv".'
        raise InputError([*found, f"{source}: there are no levels. {remedy}"])
    if len(raw_rows) > MOST_LEVELS:
        raise InputError(f"{source}: {len(raw_rows):,} levels is past the limit of {MOST_LEVELS:,}. Split the model.")

    def place(index: int) -> str:
        where = row_place(index) if row_place else f"{source}, row {index + 1}"
        name = raw_rows[index].get("level")
        return f"{where} ({level_name(None, str(name))})" if isinstance(name, str | int) else where

    rows, notes = [], list(notes)
    for index, raw in enumerate(raw_rows):
        faults: list[str] = []
        doubts: list[str] = []
        if new_columns:
            raw = {key: value for key, value in raw.items() if key not in new_columns}
        rows.append(overlay(overlay(defaults, read_level(raw, faults, doubts)), new_columns))
        found += [f"{place(index)}: {fault}" for fault in faults]
        notes += [Caution(f"{place(index)}: {doubt}") for doubt in doubts]

    def forecast_for(levels: Levels | None, problems: list[str]) -> ForecastRows:
        where = forecast_place or (lambda index: f"{source}, [[forecast]] {index + 1}")
        return read_forecast(model.get("forecast", ()), levels, source, where, problems)

    try:
        org = _assemble(rows, settings | new_settings, limits | new_limits, place, found, notes, trusted)
    except InputError as faults:
        forecast_for(None, faults.problems)
        raise
    forecast = forecast_for(org._levels, found) if "forecast" in model else ()
    if found:
        raise InputError(found)
    if forecast:
        org = replace(org, _forecast=forecast)
    return org.override(overrides) if overrides and (forecast or len(plain) < len(overrides)) else org


def require_format(stated: object, newest: int, source: str) -> None:
    if type(stated) is not int or stated < 1:
        raise InputError(f"{source}: format is {stated!r}. Write format = {newest}.")
    if stated > newest:
        raise InputError(f"{source}: format {stated} is newer than this wfopt reads (format {newest}). Upgrade wfopt.")


def read_overrides(values: Mapping[str, Any], problems: list[str]) -> tuple[Row, Row, Row]:
    """Overrides split into columns, company-wide limits and settings."""
    faults = [f"{key} is company-wide. Write limits.{key}." for key in values if key in COMPANY_LIMITS]
    read = read_values({key: value for key, value in values.items() if key not in COMPANY_LIMITS}, OVERRIDABLE, faults)
    problems += [f"override: {fault}" for fault in faults]
    return (
        {key: value for key, value in read.items() if key in COLUMNS},
        {key.removeprefix("limits."): value for key, value in read.items() if key.startswith("limits.")},
        {key: value for key, value in read.items() if key in SETTINGS},
    )


def _top_level_remedy(key: str) -> str:
    if key in COMPANY_LIMITS:
        return "Put it under [limits]."
    if key in COLUMNS and key != "level":
        return "Put it under [defaults] or in a [[levels]] section."
    return suggest(key, [*SETTINGS, *_SECTIONS, "table", "sheet"])


def _assemble(
    rows: list[Row],
    settings: Row,
    limits: Row,
    place: Callable[[int], str],
    problems: list[str],
    earlier_notes: Sequence[str],
    trusted: bool = False,
) -> Organization:
    rows = [settled(row) for row in rows]
    for index, row in enumerate(rows):
        problems += [f"{place(index)}: {fault}" for fault in row_faults(row)]
    notes = list(earlier_notes)
    ordered = order_rows(rows, place, problems, notes, trusted=trusted)
    if problems:
        raise InputError(problems)
    settings = _without_none(settings)
    notes += _silent_defaults(rows, settings)
    return Organization(tuple(ordered), settings, _without_none(limits), tuple(dict.fromkeys(notes)))


def _silent_defaults(rows: list[Row], settings: Row) -> list[str]:
    """Defaults that change the answer and are easy to fall into."""
    notes = []
    if "paid_periods_per_year" not in settings and any(row.get("hiring_cost") for row in rows):
        notes.append("hiring_cost is set against yearly wages. If they are not, set paid_periods_per_year.")
    if any(
        "floater_wage" in row and "floater_wage_growth" not in row and ("pay_scale" in row or "top_wage" in row)
        for row in rows
    ):
        notes.append("On levels with a pay scale, floaters' wages stay flat unless floater_wage_growth is set.")
    return notes


def _without_none(values: Row) -> Row:
    return {key: value for key, value in values.items() if value is not None}
