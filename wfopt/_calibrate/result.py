"""Defines the calibration that users get, and the files that it writes."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from wfopt._calibrate.edits import (
    BLANK_CHECKSUM,
    EDITABLE,
    FINGERPRINT,
    hash_lines,
    may_hold_work,
    sealed,
    what_is_lost,
)
from wfopt._calibrate.model_file import calibrated_toml
from wfopt._calibrate.report import summarise
from wfopt._calibrate.roster.table import LeftOut
from wfopt._core.issues import Issue, texts, warning
from wfopt._model.doubts import likely_mistakes
from wfopt._model.organization import Organization
from wfopt._report.files import TABLE_FILES, free_name, require_writable
from wfopt._report.output import Output
from wfopt._report.tree import Block
from wfopt._report.workbook import as_csv
from wfopt._tables.text import as_path

_ABOUT_THE_FINGERPRINT = "By the next lines, calibrate knows your edits, and keeps this file before it writes another."


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Output):
    """Holds a model that was estimated from a roster, and the estimates behind it.

    `organization` solves as it stands, and `save("model.toml")` writes it with its assumptions marked.
    `estimates` has a row per level, with 95% intervals in the `_low` and `_high` columns.
    `reconciliation` leads from the rows read to the model's people, FTE and payroll, with each loss and its reason.
    `attrition_bands` has attrition by `attrition_by`, which is "length of service", "age" or None.
    `retirements` counts each level's staff who reach an `age` in each of ten years, and in year 0 those who have. That
    is the `retirement_age` if one was given, and otherwise the age at which a sharp rise in leaving was found, if any.
    `track_record` sets the later years' leavers beside their forecast from the earlier ones, with its 80% range.
    `pay_award` is the yearly rise of pay for the same level and seniority, or None unless snapshots show it. It is only
    a suggestion, and is not in `organization`. `pay_award_low` and `pay_award_high` are its 95% interval.
    `payroll_record` sets the later years' payroll beside its forecasts from earlier ones, without and with an award.
    `habits` sets each level's yearly hires, promotions in and leavers, over a history's last `habit_years`, beside
    those of business as usual. `share_of_moves_on_paths` is of all the moves between levels in those years.
    `command` names every column that was used, and is None unless some were picked.
    """

    _kind = "calibration"
    _main_table = "estimates"
    _suffixes = (".toml", *TABLE_FILES)

    method: str
    assumptions: dict[str, Any]
    overrides: dict[str, Any]
    left_out: tuple[LeftOut, ...]
    estimates: pd.DataFrame
    reconciliation: pd.DataFrame
    attrition_by: str | None
    attrition_bands: pd.DataFrame
    track_record: pd.DataFrame
    organization: Organization
    payroll_record: pd.DataFrame
    habits: pd.DataFrame
    habit_years: float | None
    share_of_moves_on_paths: float | None
    pay_award: float | None
    pay_award_low: float | None
    pay_award_high: float | None
    _issues: tuple[Issue, ...]
    _observed: tuple[set[str], ...]  # by level, the keys of the limits that are only habits
    command: str | None = None
    retirement_age: float | None = None
    retirements: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def issues(self) -> tuple[Issue, ...]:
        """List the warnings on the figures, and then the rest. The model's guesses are in `assumptions` instead."""
        org, own = self.organization, sorted(self._issues, key=_is_about_reading)
        return tuple(dict.fromkeys((*own, *org._issues, *likely_mistakes(org._rows, org._levels))))

    @property
    def notes(self) -> tuple[str, ...]:
        """List what was noted while the files were read and the model was made."""
        return texts((*filter(_is_about_reading, self._issues), *self.organization._issues))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a file. One that was edited is kept beside it, and a UserWarning lists the edits not carried over."""
        require_writable(as_path(path), self._suffixes, self.organization._sources)
        about_kept = self._about_kept([as_path(path)])
        super().save(path)
        for issue in about_kept:
            warnings.warn(str(issue), stacklevel=2)

    def _summary(self) -> list[Block]:
        return summarise(self)

    def _render(self, suffix: str) -> bytes:
        if suffix not in EDITABLE:
            return super()._render(suffix)
        if suffix == ".csv":
            return sealed(as_csv(self.estimates.assign(**{FINGERPRINT: BLANK_CHECKSUM})), suffix)
        if suffix == ".toml":
            model = calibrated_toml(self)
            lines = "".join(f"# {FINGERPRINT}: {line}\n" for line in (BLANK_CHECKSUM, *hash_lines(model, suffix)))
            return sealed(model + f"\n# {_ABOUT_THE_FINGERPRINT}\n{lines}".encode(), suffix)
        hashes = {f"{FINGERPRINT} {at}": line for at, line in enumerate(hash_lines(super()._render(suffix), suffix))}
        return sealed(self._workbook(hashes), suffix)

    def _copies(self, paths: Iterable[Path]) -> dict[Path, Path]:
        return {path: free_name(path, "kept") for path in paths if may_hold_work(path)}

    def _about_kept(self, paths: Iterable[Path]) -> list[Issue]:
        """Warn of what saving to these paths will keep, and of what it will not carry over."""
        issues = []
        for path, copy in self._copies(paths).items():
            lost = what_is_lost(path, self._render(path.suffix.lower()))
            issues.append(warning("edited_file_kept", f"The earlier {path} is kept as {copy}. {lost}"))
        return issues


def _is_about_reading(issue: Issue) -> bool:
    """Tell a note, or a warning on how a whole file was read, from a warning on the figures that came of it."""
    return issue.severity == "note" or (issue.place.file is not None and issue.place.row is None)
