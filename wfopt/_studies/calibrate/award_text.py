"""Puts the pay award that a history shows into words, for the summary and for the model file."""

from __future__ import annotations

from wfopt._organization.columns import SETTINGS
from wfopt._studies.calibrate.figures import CalibrationFigures

_LEAST_AWARD, _MOST_AWARD = SETTINGS["pay_award"].least, SETTINGS["pay_award"].most


def as_percent(share: float, sign: str = "") -> str:
    """Write a share to a tenth of a percent, and never as a negative zero. A `sign` of "+" marks positive ones."""
    return f"{round(share, 3) + 0.0:{sign}.1%}"


def suggested_award(fit: CalibrationFigures) -> str | None:
    """Write the setting that would give a model the award, or return None if there is none that a model can take."""
    if fit.pay_award is None or not _LEAST_AWARD <= round(fit.pay_award, 3) <= _MOST_AWARD:
        return None
    return f'pay_award = "{as_percent(fit.pay_award)}"'


def award_seen(fit: CalibrationFigures) -> str | None:
    """Say how pay has moved, as a sentence without its full stop, or return None if no award was estimated."""
    if fit.pay_award is None or fit.pay_award_low is None or fit.pay_award_high is None:
        return None
    seen = (
        f"Pay for the same level and seniority changed by {as_percent(fit.pay_award, '+')} a year "
        f"(95% interval {as_percent(fit.pay_award_low)} to {as_percent(fit.pay_award_high)})"
    )
    if suggested_award(fit):
        return seen
    return f"{seen}, but a model's pay_award must be from {_LEAST_AWARD:.0%} to {_MOST_AWARD:.0%}"
