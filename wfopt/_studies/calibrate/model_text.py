"""A calibrated model as TOML, with its intervals and assumptions marked."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import tomli_w

from wfopt._organization.columns import COLUMNS, MODEL_FORMAT, SETTINGS
from wfopt._presentation.blocks import printable
from wfopt._studies.calibrate.figures import CalibrationFigures


def calibrated_toml(fit: CalibrationFigures) -> bytes:
    model = fit.organization.to_dict()
    first_row = model["levels"][0]
    shared = {key: first_row[key] for key in fit.overrides if all(key in row for row in model["levels"])}
    lines = _comment(f"Estimated from a roster by wfopt calibrate. {fit.method} Brackets hold 95% intervals.")
    lines += [
        _assignment("format", MODEL_FORMAT),
        *(_assignment(key, model[key]) for key in SETTINGS if key in model),
    ]
    if "paid_periods_per_year" not in model:
        lines.append("# paid_periods_per_year = 12  # if wages are monthly. ASSUMPTION until set: they are yearly.")
    lines += ["", "[defaults]"]
    lines += [_assignment(key, value, "ASSUMPTION: a roster cannot tell") for key, value in fit.assumptions.items()]
    lines += [_assignment(key, value, "as given, not estimated") for key, value in shared.items()]
    if model["limits"]:
        lines += ["", "[limits]", *(_assignment(key, value) for key, value in model["limits"].items())]

    for row, estimate in zip(model["levels"], fit.estimates.to_dict("records"), strict=True):
        lines += [
            "",
            *_comment(f"Warning: {estimate['warnings']}." if estimate["warnings"] else ""),
            "[[levels]]",
        ]
        for key in (key for key in COLUMNS if key in row and key not in shared and key not in fit.assumptions):
            low, high = estimate.get(f"{key}_low", math.nan), estimate.get(f"{key}_high")
            remark = (
                "" if math.isnan(low) else f"[{low:.4g}, {high:.4g}]" if high < 1000 else f"[{low:.0f}, {high:.0f}]"
            )
            if key == "attrition" and not estimate["leavers"]:
                remark += " ASSUMPTION: no leaver was seen"
            lines.append(_assignment(key, row[key], remark))
    return ("\n".join(lines) + "\n").encode()


def _assignment(key: str, value: Any, remark: str = "") -> str:
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    line = f"{key} = {value}" if isinstance(value, list) else tomli_w.dumps({key: value}).rstrip()
    return f"{line}  # {remark}" if remark else line


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(text), 98)]
