"""Writes the starter model as TOML, CSV or a workbook."""

from __future__ import annotations

import io
import os
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

import pandas as pd

from wfopt._core.issues import InputError
from wfopt._model.columns import COLUMNS, COMPANY_COLUMNS, PATH_COLUMNS
from wfopt._model.organization import Organization
from wfopt._report.files import write_whole
from wfopt._report.workbook import open_workbook


def write_starter(path: Path) -> None:
    """Write the starter model in the form that the extension names, unless the file exists."""
    starters = {".toml": _starter_toml, ".xlsx": _starter_xlsx, ".csv": _starter_csv}
    if os.path.lexists(path):
        raise InputError(f"{path}: it exists already, and is left as it is. Choose another name.")
    if path.suffix.lower() not in starters:
        raise InputError(f"{path}: cannot write this kind of file. End the name in {', '.join(starters)}.")
    write_whole({path: starters[path.suffix.lower()]()})


def _starter_toml() -> bytes:
    return resources.files(__package__).joinpath("starter.toml").read_bytes()


def _starter_table() -> Any:
    return Organization.from_dict(tomllib.loads(_starter_toml().decode())).to_frame()


def _starter_csv() -> bytes:
    return _starter_table().to_csv(index=False, float_format="%g").encode()


def _starter_xlsx() -> bytes:
    """Make a workbook with the example levels, every column, and a guide to them."""
    example = _starter_table()
    order = list(dict.fromkeys(["unit", *example, *COLUMNS]))
    order.remove("guessed")
    guide = [(key, COLUMNS[key].help) for key in order]
    guide += [
        ("", ""),
        ("How to use it", "Replace the example rows of the Levels sheet. An empty cell takes the default."),
        ("Company-wide", f"Add a column with one value: {', '.join(COMPANY_COLUMNS)}."),
        ("Pay awards", "For a roadmap in each year's money, add --set pay_award=3% to the command."),
        ("Paths", f"For careers beside the ladder, add a sheet named Paths, with columns {', '.join(PATH_COLUMNS)}."),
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
            sheet.write_comment(0, column, COLUMNS[key].help, {"x_scale": 2})
        book.add_table("Guide", pd.DataFrame(guide, columns=["column", "meaning"]))
    return content.getvalue()
