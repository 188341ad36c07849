"""Model files that wfopt writes: the starter, and a calibrated model."""

from __future__ import annotations

import io
import math
import os
import textwrap
import tomllib
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from wfopt._errors import InputError
from wfopt._organization.columns import COLUMNS, MODEL_FORMAT, SETTINGS
from wfopt._organization.organization import Organization
from wfopt._reports.blocks import printable
from wfopt._reports.files import write_whole

if TYPE_CHECKING:
    from wfopt._studies.calibrate import Calibration


def write_starter(path: Path) -> None:
    starters = {".toml": _starter_toml, ".xlsx": _starter_xlsx, ".csv": _starter_csv}
    if os.path.lexists(path):
        raise InputError(f"{path}: it exists already, and is left as it is. Choose another name.")
    if path.suffix.lower() not in starters:
        raise InputError(f"{path}: cannot write this kind of file. End the name in {', '.join(starters)}.")
    write_whole({path: starters[path.suffix.lower()]()})


def _starter_toml() -> bytes:
    return resources.files("wfopt._reports").joinpath("templates/starter.toml").read_bytes()


def _starter_table() -> Any:
    return Organization.from_dict(tomllib.loads(_starter_toml().decode())).to_frame()


def _starter_csv() -> bytes:
    return _starter_table().to_csv(index=False, float_format="%g").encode()


def _starter_xlsx() -> bytes:
    import pandas as pd

    from wfopt._inputs.level_table import COMPANY_COLUMNS
    from wfopt._reports.spreadsheets import open_workbook

    example = _starter_table()
    order = list(dict.fromkeys(["unit", *example, *COLUMNS]))
    guide = [(key, COLUMNS[key].meaning) for key in order]
    guide += [
        ("", ""),
        ("How to use it", "Replace the example rows of the Levels sheet. An empty cell takes the default."),
        ("Company-wide", f"Add a column with one value: {', '.join(COMPANY_COLUMNS)}."),
        ("Pay scales", "Separate the yearly wages with semicolons: 30000; 31500; 33000."),
        (
            "Solving",
            "wfopt solve FILE.xlsx --set currency=EUR --set limits.max_temporary_share=20% --out report.html",
        ),
    ]
    content = io.BytesIO()
    with open_workbook(content) as book:
        sheet = book.add_table("Levels", example.reindex(columns=order))
        for column, key in enumerate(order):
            sheet.write_comment(0, column, COLUMNS[key].meaning, {"x_scale": 2})
        book.add_table("Guide", pd.DataFrame(guide, columns=["column", "meaning"]))
    return content.getvalue()


def calibrated_toml(fit: Calibration) -> bytes:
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
