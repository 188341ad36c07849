"""Joins a calibration's figures to its summary and its model file."""

from __future__ import annotations

from wfopt._presentation.blocks import Block
from wfopt._studies.calibrate.figures import CalibrationFigures
from wfopt._studies.calibrate.model_text import calibrated_toml
from wfopt._studies.calibrate.summary import summarise


class Calibration(CalibrationFigures):
    __doc__ = CalibrationFigures.__doc__

    def _summary(self) -> list[Block]:
        return summarise(self)

    def _render(self, suffix: str) -> bytes:
        return calibrated_toml(self) if suffix == ".toml" else super()._render(suffix)
