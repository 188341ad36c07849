"""Holds the figures of a calibration."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from wfopt._calibrate.roster.row_filter import LeftOut
from wfopt._core.issues import Issue, as_issues
from wfopt._core.values import Caution
from wfopt._model.doubts import likely_mistakes
from wfopt._model.organization import Organization
from wfopt._report.files import TABLE_FILES
from wfopt._report.output import Output


@dataclass(frozen=True, eq=False, repr=False)
class CalibrationFigures(Output):
    """Holds a model that was estimated from a roster, and the estimates behind it.

    `organization` solves as it stands, and `save("model.toml")` writes it with its assumptions marked.
    `estimates` has a row per level, with 95% intervals in the `_low` and `_high` columns.
    `reconciliation` leads from the rows read to the model's people, FTE and payroll, with each loss and its reason.
    `attrition_bands` has attrition by `attrition_by`, which is "length of service", "age" or None.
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
    _own_warnings: tuple[str, ...]
    left_out: tuple[LeftOut, ...]
    _issues: tuple[Any, ...]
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
    _observed: frozenset[tuple[int, str]]  # the level and the key of each limit that is only a habit
    pay_award: float | None = None
    pay_award_low: float | None = None
    pay_award_high: float | None = None
    command: str | None = None

    @property
    def issues(self) -> tuple[Issue, ...]:
        """List the notes and the warnings as records. The model's guesses are in `assumptions` instead."""
        org = self.organization
        own, mistakes = map(Caution, self._own_warnings), map(Caution, likely_mistakes(org._rows, org._levels))
        return as_issues((*own, *self._issues, *org._issues, *mistakes))
