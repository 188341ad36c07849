"""An Organization is a model that has passed every check and cannot change.

`validate` makes one from a model's sections. Others are derived by overriding, by merging, or for a steady state.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, pairwise
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from wfopt._core.issues import InputError, Issue, Place, note, refusal, suggest, texts, warning, warnings_among
from wfopt._model.columns import (
    BUDGET,
    COLUMNS,
    COMPANY_LIMITS,
    DEFAULT_UNIT,
    ENDS,
    MODEL_FORMAT,
    MOST_LEVELS,
    NAMES,
    SETTINGS,
)
from wfopt._model.doubts import contradictions, likely_trainees, pools_of_one, todays_trainees, warnings_about
from wfopt._model.forecast_rows import ForecastRows, covered, is_about_a_path, read_forecast, written
from wfopt._model.levels import Levels, tabulate
from wfopt._model.moves import REDEPLOYMENT
from wfopt._model.naming import level_name
from wfopt._model.overrides import apply_overrides, as_flags, parse_override, read_overrides
from wfopt._model.path_rows import EndNames, read_paths, written_path
from wfopt._model.rows import (
    Draft,
    RawRows,
    Row,
    checked,
    has_known_period,
    overlay,
    read_level,
    read_values,
    rows_of,
    with_trend,
)

if TYPE_CHECKING:
    import pandas as pd


_SECTIONS = ("format", "defaults", "levels", "limits", "paths", "forecast")


_LEFT_BEHIND = "wfopt_left_behind"  # the key, in a frame's `attrs`, of what `to_frame` has no column for


_NO_AWARD = "This result is in today's money. The pay_award counts only in a roadmap."
_NO_REDEPLOYMENT = "Nobody is without a post in a steady state, so the redeployment paths count only in a roadmap."
_NO_BUDGET = "This result may cost more than limits.budget, which holds only in a roadmap."


@dataclass(frozen=True, repr=False)
class Organization:
    """Holds levels, wages, paths and limits. Make one with `wfopt.load`, `from_frame` or `from_dict`."""

    _rows: tuple[Row, ...] = field(hash=False)
    _settings: Row = field(hash=False)
    _limits: Row = field(hash=False)
    _issues: tuple[Issue, ...] = field(default=(), compare=False)  # what was noted while the model was read
    _sources: tuple[Path, ...] = field(default=(), compare=False)  # files that output must not replace
    _forecast: ForecastRows = field(default=(), hash=False)
    _paths: tuple[Row, ...] = field(default=(), hash=False)  # with the levels' keys as their ends
    _loaded_as: tuple[str, ...] = field(default=(), compare=False)  # the words of a command that load it, if any do

    @property
    def name(self) -> str:
        return self._settings.get("name", "")

    @property
    def currency(self) -> str:
        return self._settings.get("currency", "")

    @property
    def counts(self) -> str:
        """Say what the figures of staff count: "people" or "FTE"."""
        return self._settings.get("counts", "people")

    @property
    def paid_periods_per_year(self) -> float:
        return self._settings.get("paid_periods_per_year", 1.0)

    @cached_property
    def _has_known_period(self) -> bool:
        return has_known_period(self._rows, self._settings)

    @property
    def limits(self) -> Mapping[str, float]:
        """The company-wide limits."""
        return MappingProxyType(self._limits)

    @property
    def notes(self) -> tuple[str, ...]:
        """List what the reader passed over or found doubtful, such as an ignored column."""
        return texts(self._issues)

    @property
    def warnings(self) -> tuple[str, ...]:
        """List what may be a mistake in the model, or is only a guess. Every result repeats these."""
        return texts(warnings_among(self.issues))

    @cached_property
    def issues(self) -> tuple[Issue, ...]:
        """List the notes and the warnings as records."""
        return tuple(
            dict.fromkeys(
                (
                    *self._issues,
                    *warnings_about(self._rows, self._levels),
                    *todays_trainees(self._rows, self._levels),
                    *pools_of_one(self._levels),
                )
            )
        )

    @cached_property
    def _levels(self) -> Levels:
        return replace(tabulate(self._rows, self._paths, self.paid_periods_per_year, self._limits), counts=self.counts)

    def __repr__(self) -> str:
        return f"<Organization {self.name!r}: {len(self._rows)} levels, {self._levels.posts.sum():,.0f} posts>"

    @staticmethod
    def from_dict(model: Mapping[str, Any]) -> Organization:
        """Make an organisation from a mapping that is laid out like the TOML model file."""
        if not isinstance(model, Mapping):
            message = "from_dict takes a mapping like {'levels': [...]}."
            raise refusal("wrong_type", message, "For a file, use wfopt.load.")
        from wfopt._inputs.level_table import with_paths_read

        return validate(with_paths_read(model), "model")

    @staticmethod
    def from_frame(
        frame: pd.DataFrame,
        *,
        name: str | None = None,
        currency: str | None = None,
        paid_periods_per_year: float | None = None,
        counts: str | None = None,
        defaults: Mapping[str, Any] | None = None,
        limits: Mapping[str, Any] | None = None,
        paths: pd.DataFrame | Sequence[Mapping[str, Any]] | None = None,
    ) -> Organization:
        """Make an organisation from a DataFrame with one row per level. The keywords are the model file's keys."""
        import pandas as pd

        from wfopt._inputs.level_table import organization_from_table

        if not isinstance(frame, pd.DataFrame):
            raise refusal("wrong_type", f"from_frame takes a pandas DataFrame, not {type(frame).__name__}.")

        given = {
            "name": name,
            "currency": currency,
            "paid_periods_per_year": paid_periods_per_year,
            "counts": counts,
            "defaults": defaults,
            "limits": limits,
            "paths": paths,
        }
        given = {key: value for key, value in given.items() if value is not None}
        org = organization_from_table(frame, None, given, "from_frame")
        # The frame may have been cut or edited since, so what held for the whole model is named, and not put back.
        lost = [
            text
            for key, text in frame.attrs.get(_LEFT_BEHIND, {}).items()
            if key.partition(".")[0] not in given and key not in org._beside_the_levels()
        ]
        if not lost:
            return org
        message = f"to_frame() holds the levels alone, so this model lacks the original's {', '.join(lost)}."
        remedy = "Give from_frame the keywords for them, or keep the whole model with override() or to_dict()."
        return _noting(org, warning("left_behind", message, remedy, Place("from_frame")))

    def to_dict(self) -> dict[str, Any]:
        """Lay the model out like its TOML file, with the defaults written into every row."""
        levels = [{key: COLUMNS[key].write(value) for key, value in with_trend(row).items()} for row in self._rows]
        limits = {key: COMPANY_LIMITS[key].write(value) for key, value in self._limits.items()}
        model = {"format": MODEL_FORMAT, **self._settings, "levels": levels, "limits": limits}
        model |= {"paths": [written_path(row) for row in self._paths]} if self._paths else {}
        return model | ({"forecast": written(self._forecast)} if self._forecast else {})

    def to_frame(self) -> pd.DataFrame:
        """Make a DataFrame with one row per level, in the columns that the model uses."""
        import pandas as pd

        frame = pd.DataFrame(self.to_dict()["levels"])
        frame = frame[[key for key in COLUMNS if key in frame]]
        frame.attrs[_LEFT_BEHIND] = self._beside_the_levels()
        return frame

    def _beside_the_levels(self) -> dict[str, str]:
        """Describe, by its key, all that bears on a result and is not in the rows of the levels."""
        figures = {key: value for key, value in self._settings.items() if SETTINGS[key].is_number}
        figures |= {f"limits.{key}": value for key, value in self._limits.items()}
        neutral = {"paid_periods_per_year": 1, "pay_award": 0}
        described = {key: f"{key} = {value:.10g}" for key, value in figures.items() if value != neutral.get(key)}
        described |= {"counts": f"counts = {self.counts}"} if self.counts != "people" else {}
        return described | {key: key for key, rows in (("paths", self._paths), ("forecast", self._forecast)) if rows}

    def override(
        self, values: Mapping[str, Any], *, unit: str | None = None, level: str | int | None = None
    ) -> Organization:
        """Make a copy with columns, `limits.KEY` or settings replaced. None removes a value, and "x2" doubles it.

        Columns change in every row, or only in the rows of `unit` and `level`. A key can name its own, as in
        "attrition@Sales/Senior".
        """
        levels, place = self._levels, Place(unit=unit, level=None if level is None else str(level))
        chosen = covered(levels, place.unit, place.level)
        if not chosen.any():
            message = f"No row has unit {unit!r} and level {level!r}."
            raise refusal("unknown_level", message, "See to_frame() for the names.", place)
        draft = Draft(
            rows=list(self._rows),
            settings=dict(self._settings),
            limits=dict(self._limits),
            place=lambda at: levels.place(at).at(label=levels.label(at)),
            problems=[],
            notes=list(self._issues),
        )
        forecast = apply_overrides(draft, self._forecast, values, levels, chosen)
        words = (*self._loaded_as, *as_flags(values)) if self._loaded_as and unit is None and level is None else ()
        changed = _from_draft(draft, trusted=True)
        # A command takes each key once.
        is_typed = len({word.split("=")[1] for word in words if word.startswith("--set=")}) == sum(
            word.startswith("--set=") for word in words
        )
        return _consistent(
            replace(
                changed, _sources=self._sources, _forecast=forecast, _paths=self._paths, _loaded_as=words * is_typed
            )
        )


def validate(
    model: Mapping[str, Any],
    source: str,
    *,
    overrides: Mapping[str, Any] | None = None,
    notes: Sequence[Issue] = (),
    trusted: bool = False,
) -> Organization:
    """Check a whole model, and raise one InputError with all its faults.

    Its levels, paths and forecast are each a list, or RawRows if a reader knows where they stand. `notes` are about the
    file that holds the rest. The order of a `trusted` model's levels is not questioned.
    """
    require_format(model.get("format", MODEL_FORMAT), MODEL_FORMAT, source)
    levels, paths, forecast = (rows_of(model, key, Place(source)) for key in ("levels", "paths", "forecast"))
    # Plain overrides come before the checks, so that they can mend a model. The others need its levels and values.
    plain = {key: value for key, value in (overrides or {}).items() if parse_override(key, value).is_plain}
    draft = _read_sections(model, levels, Place(source), plain, [*levels.problems, *forecast.problems])
    draft.notes[:0] = (*notes, *levels.notes, *forecast.notes)
    try:
        org = _from_draft(draft, trusted=trusted)
    except InputError as error:
        read_forecast(forecast, None, error.issues)  # The forecast's faults are reported along with the others.
        raise InputError(error.issues) from None
    if "paths" in model:
        org = _with_paths(org, paths)
    if "forecast" in model:
        problems: list[Issue] = []
        org = replace(org, _forecast=read_forecast(forecast, org._levels, problems))
        if problems:
            raise InputError(problems)
    if overrides and (org._forecast or len(plain) < len(overrides)):
        return org.override(overrides)
    return _consistent(org)


def _consistent(org: Organization) -> Organization:
    """Refuse a model whose trainees or pools of floaters contradict its other settings."""
    has_any = any("trainee" in row or "floater_pool" in row for row in org._rows)
    if has_any and (faults := list(contradictions(org._rows, org._levels))):
        raise InputError(faults)
    return org


def _read_sections(
    model: Mapping[str, Any], levels: RawRows, source: Place, overrides: Mapping[str, Any], problems: list[Issue]
) -> Draft:
    """Read the settings, defaults, limits and levels, with plain overrides laid over them."""
    for key in model:
        if key not in SETTINGS and key not in _SECTIONS:
            message = f"unknown key '{key}'."
            problems.append(Issue("unknown_key", message, _top_level_remedy(key), source.at(column=str(key))))
    settings = _read_section({key: model[key] for key in SETTINGS if key in model}, SETTINGS, source, problems)
    defaults = _read_section(model.get("defaults", {}), COLUMNS, source.at(section="[defaults]"), problems)
    limits = _read_section(model.get("limits", {}), COMPANY_LIMITS, source.at(section="[limits]"), problems)
    new_columns, new_limits, new_settings = read_overrides(overrides, problems)
    if not levels.is_a_list() or not levels.rows:
        remedy = 'Add a [[levels]] section for each, or table = "levels.csv".'
        raise InputError([*problems, Issue("no_levels", "there are no levels.", remedy, source)])
    if len(levels.rows) > MOST_LEVELS:
        message = f"{len(levels.rows):,} levels is past the limit of {MOST_LEVELS:,}."
        raise refusal("too_large", message, "Split the model.", source)

    def place(index: int) -> Place:
        raw = levels.rows[index]
        names = {key: str(raw[key]) for key in NAMES if isinstance(raw.get(key), str | int)}
        return levels.place(index).at(**names, label=level_name(None, names["level"]) if "level" in names else None)

    draft = Draft([], settings | new_settings, limits | new_limits, place, problems, notes=[])
    for index, raw in enumerate(levels.rows):
        faults: list[Issue] = []
        doubts: list[Issue] = []
        if new_columns:
            raw = {key: value for key, value in raw.items() if key not in new_columns}
        draft.rows.append(overlay(overlay(defaults, read_level(raw, faults, doubts)), new_columns))
        draft.problems += [fault.at(place(index)) for fault in faults]
        draft.notes += [doubt.at(place(index)) for doubt in doubts]
    return draft


def _read_section(raw: Any, columns: Mapping[str, Any], place: Place, problems: list[Issue]) -> Row:
    """Read one table of keys and values, and add its faults to `problems`."""
    if not isinstance(raw, Mapping):
        problems.append(Issue("wrong_type", "this must be a table of KEY = VALUE lines.", place=place))
        return {}
    faults: list[Issue] = []
    values = read_values(raw, columns, faults)
    problems += [fault.at(place) for fault in faults]
    return values


def _top_level_remedy(key: str) -> str:
    if key in COMPANY_LIMITS:
        return "Put it under [limits]."
    if key in COLUMNS and key != "level":
        return "Put it under [defaults] or in a [[levels]] section."
    return suggest(key, [*SETTINGS, *_SECTIONS, "table", "sheet"])


def _from_draft(draft: Draft, *, trusted: bool) -> Organization:
    draft = checked(draft, trusted=trusted)
    return Organization(tuple(draft.rows), draft.settings, draft.limits, tuple(draft.notes))


def _with_paths(org: Organization, raw: RawRows) -> Organization:
    """Add the paths, unless their sheet turns out to hold something else."""
    keys = org._levels.keys
    if raw.doubtful and not EndNames(keys).knows_any(row.get(end) for row in raw.rows for end in ENDS):
        why = "none of its rows has a level of the model under 'from' or 'to'"
        message = f"ignored sheet '{raw.source.sheet}': {why}."
        return _noting(org, warning("ignored_sheet", message, place=Place(raw.source.file)))
    return replace(org, _paths=read_paths(raw, keys), _issues=(*org._issues, *raw.notes))


def _noting(org: Organization, issue: Issue) -> Organization:
    return org if issue in org._issues else replace(org, _issues=(*org._issues, issue))


def require_format(stated: object, newest: int, source: str) -> None:
    """Refuse a format number that is malformed or newer than `newest`."""
    place = Place(source, column="format")
    if type(stated) is not int or stated < 1:
        raise refusal("bad_format", f"format is {stated!r}.", f"Write format = {newest}.", place)
    if stated > newest:
        message = f"format {stated} is newer than this wfopt reads (format {newest})."
        raise refusal("newer_format", message, "Upgrade wfopt.", place)


def with_sources(org: Organization, *inputs: object) -> Organization:
    """Record which of `inputs` are files, so that no output replaces them."""
    paths = tuple(Path(given).absolute() for given in inputs if isinstance(given, str | PathLike))
    return replace(org, _sources=org._sources + paths) if paths else org


def require_organization(candidate: object) -> None:
    if not isinstance(candidate, Organization):
        remedy = "Make one with wfopt.load(path) or Organization.from_frame(frame)."
        raise refusal("wrong_type", f"Expected an Organization, not {type(candidate).__name__}.", remedy)


def merged(parts: Mapping[str, Organization]) -> Organization:
    """Join organisations, naming their units "part/unit". Company-wide limits belong to a part and are left out."""
    first, *others = parts.values()
    if not others:
        return first
    if any(
        (org.currency, org.paid_periods_per_year) != (first.currency, first.paid_periods_per_year) for org in others
    ):
        names = ", ".join(parts)
        message = f"The blocks {names} differ in currency or paid_periods_per_year, so their costs cannot be added."
        raise refusal("mixed_currencies", message, "Give them the same.")
    if any(org.counts != first.counts for org in others):
        message = f"Of the blocks {', '.join(parts)}, some count people and some FTE, so their staff cannot be added."
        raise refusal("mixed_counts", message, "Give them the same setting of counts.", Place(column="counts"))
    rows = tuple(
        row | {key: f"{name}/{row.get(key, DEFAULT_UNIT)}" for key in ("unit", *row.keys() & {"floater_pool"})}
        for name, org in parts.items()
        for row in org._rows
    )
    notes = tuple(dict.fromkeys(issue for org in parts.values() for issue in org._issues))
    sources = tuple(path for org in parts.values() for path in org._sources)
    paths = tuple(in_part(row, name) for name, org in parts.items() for row in org._paths)
    return Organization(rows, first._settings, {}, notes, sources, _paths=paths)


def in_part(row: Row, part: str) -> Row:
    """Rename the units at the ends of a path's row, as `merged` does."""
    return row | {end: (f"{part}/{row[end][0]}", row[end][1]) for end in ENDS}


def for_a_steady_state(org: Any) -> Organization:
    """Require an Organization, and give it without what a steady state cannot have, with a note of each such thing."""
    require_organization(org)
    if org._settings.get("pay_award"):
        org = _noting(org, note("only_in_a_roadmap", _NO_AWARD, place=Place(column="pay_award")))
    if BUDGET in org.limits:
        org = _noting(org, warning("only_in_a_roadmap", _NO_BUDGET, place=Place(column=f"limits.{BUDGET}")))
    require_no_loss_in_promotion(org._levels)
    if len(org._levels.paths.redeployments):
        org = _noting(org, note("only_in_a_roadmap", _NO_REDEPLOYMENT, place=Place(column="kind")))
    return _without_empty_levels(org)


def require_no_loss_in_promotion(levels: Levels) -> None:
    for path in np.flatnonzero(levels.paths.loss[: len(levels.moves)])[:1]:
        message = f"There is a loss on {levels.path_label(path)}, which is a promotion."
        remedy = "Remove it. Only a redeployment has one, except in build_roadmap(..., rules=False)."
        raise refusal("misplaced_key", message, remedy, levels.place(levels.paths.source[path], "loss"))


def on_ladders(org: Any, study: str) -> Organization:
    """Give the organisation as the paper's studies see it: in a steady state, and with a warning if it loses paths."""
    require_organization(org)
    if org._paths:
        message = f"{study} knows only each unit's ladder, so this result leaves out the model's paths."
        forecast = tuple(row for row in org._forecast if not is_about_a_path(row))
        org = _noting(replace(org, _paths=(), _forecast=forecast), warning("paths_left_out", message))
    return for_a_steady_state(org)


def _without_empty_levels(org: Organization) -> Organization:
    levels = org._levels
    has_posts = levels.headcount > 0
    if has_posts.all():
        return org
    if not has_posts.any():
        message = "No level has any posts, so there is no steady state."
        raise refusal("no_posts", message, "Give a headcount, or use wfopt roadmap.", Place(column="headcount"))
    empty, cannot_hire = (
        np.flatnonzero(~has_posts),
        (levels.limits["max_hires"] == 0) | (levels.limits["max_hiring_ratio"] == 1),
    )
    org = replace(org, _issues=(*org._issues, *likely_trainees(levels, has_posts, cannot_hire)))
    message = f"There are no posts at {levels.some_of(empty)}, so it is left out of a steady state."
    if (~has_posts & levels.moves.has_way_in & levels.moves.has_way_out).any():
        message += " Promotions pass over it."
    kept = list(compress(levels.keys, has_posts))
    remaining, steps = set(kept), {(low, high) for low, high in pairwise(kept) if low[0] == high[0]}

    def stays(row: Row) -> bool:
        if not is_about_a_path(row):
            return bool((covered(levels, row.get("unit"), row.get("level")) & has_posts).any())
        return all(row[end] in remaining for end in ENDS)

    # A redeployment over a level that is left out would take the place of the ladder's new step.
    paths = [
        row
        for row in org._paths
        if stays(row) and not (row.get("kind") == REDEPLOYMENT and (row["from"], row["to"]) in steps)
    ]
    if len(paths) < len(org._paths):
        message += " So are the paths that lead to it or from it."
    return replace(
        org,
        _rows=tuple(compress(org._rows, has_posts)),
        _paths=tuple(paths),
        _forecast=tuple(filter(stays, org._forecast)),
        _issues=(*org._issues, note("no_posts", message, place=levels.place(empty[0], "headcount"))),
    )
