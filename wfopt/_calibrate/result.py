"""Defines the calibration that users get, and writes its files: the model as TOML, with its assumptions marked."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from wfopt._calibrate.edits import (
    BLANK_CHECKSUM,
    EDITABLE,
    FINGERPRINT,
    hash_lines,
    may_hold_work,
    sealed,
    what_is_lost,
)
from wfopt._calibrate.model import GUESSES
from wfopt._calibrate.report import award_seen, suggested_award, summarise
from wfopt._calibrate.roster.table import LeftOut
from wfopt._core.issues import Issue, texts, warning
from wfopt._model.columns import COLUMNS, MODEL_FORMAT, NAMES, SETTINGS
from wfopt._model.doubts import likely_mistakes
from wfopt._model.organization import Organization
from wfopt._model.rows import TREND, TREND_COLUMNS
from wfopt._report.files import TABLE_FILES, free_name, require_writable
from wfopt._report.output import Output
from wfopt._report.tree import Block, printable
from wfopt._report.workbook import as_csv
from wfopt._tables.text import as_path

_ABOUT_THE_FINGERPRINT = "By the next lines, calibrate knows your edits, and keeps this file before it writes another."

_ABOUT_PATHS = (
    "The routes by which people moved up in recent years. Business as usual fills each level by these shares, and "
    "hires the rest. A max_arrival_share keeps a plan near the share that was seen. To open that path, raise the "
    "figure or delete its line."
)
_HABIT = "observed: a habit, not a rule"
_PATH_REMARKS = {
    "max_people": "observed: nobody took this step",
    "usual_share": "observed",
    "max_arrival_share": _HABIT,
}
_COMMENT_WIDTH = 98  # With its mark, a line of comment is 100 characters wide.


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


def calibrated_toml(fit: Calibration) -> bytes:
    """Write the model as a TOML file, with comments that say which values are estimated, given or guessed."""
    model = fit.organization.to_dict()
    rows = model["levels"]
    shared = {key: rows[0][key] for key in fit.overrides if all(row.get(key) == rows[0].get(key, ...) for row in rows)}
    if any(TREND in row for row in fit.organization._rows):  # A scale and its trend are read together, from one row.
        shared = {key: value for key, value in shared.items() if key not in ("pay_scale", *TREND_COLUMNS)}
    lines = _head(fit, model, shared)

    estimates = fit.estimates.set_index(list(NAMES)).to_dict("index")
    org = fit.organization
    for row, own, key, observed in zip(rows, org._rows, org._levels.keys, fit._observed, strict=True):
        guessed = {name for name, _ in own.get("guessed", ())}
        by_default = {name for name in guessed & GUESSES.keys() if row[name] == COLUMNS[name].read(GUESSES[name])}
        written = {name: row[name] for name in COLUMNS if name in row and name not in shared and name not in by_default}
        if guessed == by_default:
            written.pop("guessed", None)
        lines += ["", *_level(written, estimates[key], guessed, observed)]
    if "paths" in model:
        lines += ["", *_comment(_ABOUT_PATHS)]
        for path in model["paths"]:
            lines += ["[[paths]]", *(_assignment(key, path[key], _PATH_REMARKS.get(key, "")) for key in path), ""]
    if "forecast" in model:
        lines += [""] * bool(lines[-1])
        how = f"by {fit.attrition_by}" if fit.retirement_age is None else f"with retirement at {fit.retirement_age:g}"
        lines += _comment(
            f"Attrition {how}, as today's staff and their replacements grow older. Year 1 follows the roster."
        )
        for change in model["forecast"]:
            lines += ["[[forecast]]", *(_assignment(key, value) for key, value in change.items()), ""]
    return ("\n".join(lines).rstrip() + "\n").encode()


def _head(fit: Calibration, model: dict[str, Any], shared: dict[str, Any]) -> list[str]:
    """Write what comes before the levels. `shared` holds the given values that are the same in every level."""
    lines = _comment(f"Estimated from a roster by wfopt calibrate. {fit.method} Brackets hold 95% intervals.")
    lines += [f"# {printable(fit.command)}"] if fit.command else []
    lines += [line for warning in fit.warnings for line in _comment(f"Warning: {warning}")]
    lines += [_assignment("format", MODEL_FORMAT), *(_assignment(key, model[key]) for key in SETTINGS if key in model)]
    if "paid_periods_per_year" not in model:
        lines.append("# paid_periods_per_year = 12  # if wages are monthly. ASSUMPTION until set: they are yearly.")
    lines += _award(fit)
    lines += ["", "[defaults]"]
    lines += [_assignment(key, value, "ASSUMPTION: a roster cannot tell") for key, value in fit.assumptions.items()]
    lines += [_assignment(key, value, "as given, not estimated") for key, value in shared.items()]
    usual_guesses = "; ".join(f"{key} = {guess}" for key, guess in fit.assumptions.items())
    if usual_guesses:
        lines += _comment("Results call these guesses until you change them above. To confirm one, take it out here.")
        lines.append(_assignment("guessed", usual_guesses))
    if model["limits"]:
        lines += ["", "[limits]", *(_assignment(key, value) for key, value in model["limits"].items())]
    return lines


def _award(fit: Calibration) -> list[str]:
    """Write the pay award that the history shows, as comments that leave the model as it is."""
    seen, setting = award_seen(fit), suggested_award(fit)
    if setting is None:
        return _comment(f"{seen}." if seen else "")
    advice = "The next line would change every price by that much each year. The discount rate should then be nominal."
    return [*_comment(f"{seen}. {advice}"), f"# {setting}"]


def _level(row: dict[str, Any], estimate: dict[str, Any], guessed: set[str], observed: set[str]) -> list[str]:
    """Write one level's table, with its warnings above and a remark beside each estimate."""
    lines = [*_comment(f"Warning: {estimate['warnings']}." if estimate["warnings"] else ""), "[[levels]]"]
    for key, value in row.items():
        remark = _interval(estimate.get(f"{key}_low", math.nan), estimate.get(f"{key}_high", math.nan))
        if key == "attrition" and key in guessed:
            remark += " ASSUMPTION: no leaver was seen"
        if key == "attrition" and not math.isnan(estimate["given_attrition"]):
            remark = "as given, not estimated"
        if key in observed:
            remark = _HABIT
        if key in TREND_COLUMNS and "pay_scale" in row:
            remark += " only describes pay_scale, which is what counts"
        if key == "pay_scale" and estimate["curve"] == "exponential":
            remark = f"{estimate['wage_growth']:.2%} a year, as far as seniorities were seen"
        lines.append(_assignment(key, value, remark.strip()))
    return lines


def _interval(low: float, high: float) -> str:
    """Write an interval in brackets: to four digits, or in whole numbers from a thousand up."""
    if math.isnan(low):
        return ""
    return f"[{low:.4g}, {high:.4g}]" if high < 1000 else f"[{low:.0f}, {high:.0f}]"


def _assignment(key: str, value: Any, remark: str = "") -> str:
    """Write `key = value` on one line, with the remark as a comment."""
    if isinstance(value, list):
        line = f"{key} = [{', '.join(f'{item:.15g}' for item in value)}]"
    else:
        line = tomli_w.dumps({key: int(value) if isinstance(value, float) and value.is_integer() else value}).rstrip()
    return f"{line}  # {remark}" if remark else line


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(text), _COMMENT_WIDTH)]
