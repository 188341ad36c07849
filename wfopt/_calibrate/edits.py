"""Gives a calibration's files a fingerprint, by which their edits are found before they are replaced.

A fingerprint has a checksum of the whole file, which tells whether it was edited at all. In a model, it also has short
hashes of each value and its place. They tell the user's edits from the figures that a newer roster has moved.
"""

from __future__ import annotations

import base64
import csv
import hashlib
import io
import re
import textwrap
import tomllib
import warnings
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from wfopt._core.words import some

EDITABLE = (".toml", ".xlsx", ".csv")

FINGERPRINT = "fingerprint"  # the name of a TOML comment, of a workbook's properties, and of a CSV file's last column
BLANK_CHECKSUM = "wfopt-" + "0" * 16
_CHECKSUM = re.compile(rb"wfopt-[0-9a-f]{16}")
_PLACE_KEYS = ("unit", "level", "from", "to", "year", "scenario")
_EMPTY = (None, "")
_MODEL_SHEETS = ("Model", "Paths", "Forecast")
_HASH = 4  # characters of base 64
_LINE = 20 * _HASH  # characters; a workbook's property holds no more than 255
_MOST_EDITS_LISTED = 50


class _Contents(NamedTuple):
    """Holds a file's `values` as text, by place and key, and the `hashes` that its fingerprint has of them."""

    values: dict[tuple[str, str], str]
    hashes: dict[str, str]


def sealed(content: bytes, suffix: str) -> bytes:
    """Write a file's checksum in. Text has a place for it, and a workbook gets it as its archive's comment."""
    if suffix != ".xlsx":
        blank = _CHECKSUM.sub(BLANK_CHECKSUM.encode(), content)
        return blank.replace(BLANK_CHECKSUM.encode(), _checksum(blank.replace(b"\r\n", b"\n")))
    file = io.BytesIO(content)
    with zipfile.ZipFile(file, "a") as archive:
        archive.comment = _checksum(b"".join(map(archive.read, archive.namelist())))
    return file.getvalue()


def hash_lines(content: bytes, suffix: str) -> list[str]:
    """Write the hash of each place in a file, and then that of its value, in lines."""
    values = _contents_of(content, suffix).values
    return textwrap.wrap("".join(_hashed(*place) + _hashed(value) for place, value in values.items()), _LINE)


def may_hold_work(path: Path) -> bool:
    """Tell whether there is a file that a user may edit, and that holds anything but what calibrate wrote."""
    if path.suffix.lower() not in EDITABLE or not path.is_file():
        return False
    try:
        content = path.read_bytes()
        return bool(content) and not (_CHECKSUM.search(content) and sealed(content, path.suffix.lower()) == content)
    except Exception:  # Whatever is wrong with a file, it is kept.
        return True


def what_is_lost(path: Path, new_content: bytes) -> str:
    """Say what the file at `path` has that its replacement lacks."""
    new = _contents_of(new_content, path.suffix.lower())
    try:
        old = _contents_of(path.read_bytes(), path.suffix.lower())
    except Exception:  # The libraries raise many kinds of error for a damaged file.
        return "It cannot be read, so its edits cannot be listed. None is carried over."
    edits = some(_edits(old, new), _MOST_EDITS_LISTED)
    if not edits:
        return "The new file lacks none of your values, but comments and layout are not carried over."
    if old.hashes:
        return f"These edits are not carried over: {edits}."
    return f"Its edits cannot be told from earlier estimates. These values are not carried over: {edits}."


def _edits(old: _Contents, new: _Contents) -> list[str]:
    """Word each value that was typed or deleted in the old file, and that the new one has otherwise."""
    edits = []
    for place, key in old.values | new.values:
        was, written = old.values.get((place, key)), old.hashes.get(_hashed(place, key))
        now = new.values.get((place, key), new.values.get(("defaults", key)) if place.startswith("levels") else None)
        if was != now and written != (None if was is None else _hashed(was)):
            edit = f"{key} deleted" if was is None else f"{key} = {was}"
            edits.append(f"{edit} ({f'{place}; ' if place else ''}now {now or 'not given'})")
    return edits


def _hashed(*parts: str) -> str:
    return base64.b64encode(hashlib.sha256(repr(parts).encode()).digest()).decode()[:_HASH]


def _checksum(content: bytes) -> bytes:
    return b"wfopt-" + hashlib.sha256(content).hexdigest()[:16].encode()


def _contents_of(content: bytes, suffix: str) -> _Contents:
    """Read a file as it was typed, whether or not it is a valid model."""
    lines: list[str] = []
    if suffix == ".xlsx":
        sections, lines = _workbook(content)
    elif suffix == ".csv":
        text = content.decode("utf-8-sig", "replace")
        delimiter = max(",;\t", key=text.partition("\n")[0].count)
        sections = {"": _records(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))}
    else:
        text = content.decode("utf-8-sig", "replace")
        sections, lines = tomllib.loads(text), re.findall(rf"^# {FINGERPRINT}: ([\w+/]+)\s*$", text, re.MULTILINE)
    values: dict[tuple[str, str], str] = {}
    _gather(sections, "", values)
    return _Contents(values, dict(re.findall(f"(.{{{_HASH}}})(.{{{_HASH}}})", "".join(lines))))


def _workbook(content: bytes) -> tuple[dict[str, Any], list[str]]:
    """Read each sheet's rows, the model's first, and the lines of the fingerprint."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of each feature that it would not write back
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
        sheets = {sheet.title: list(sheet.values) for sheet in book}
    about = {row[0]: row[1] for row in sheets.pop("About", ()) if len(row) > 1}
    lines = [each.value for each in book.custom_doc_props.props if each.name.startswith(FINGERPRINT)]
    names = sorted(sheets, key=lambda name: name not in _MODEL_SHEETS)
    return about | {f"sheet {name}": _records(sheets[name]) for name in names}, lines


def _records(rows: Iterable[Sequence[Any]]) -> list[dict[str, Any]]:
    headings, *body = list(rows) or [()]
    filled = ({str(key): cell for key, cell in zip_longest(headings, row) if cell not in _EMPTY} for row in body)
    return list(filter(None, filled))


def _gather(table: Mapping[str, Any], place: str, values: dict[tuple[str, str], str]) -> None:
    """Add the values of a table and of those within it. A row is placed by its names, so rows may be moved."""
    for key, value in table.items():
        inner = ", ".join(filter(None, (place, key)))
        if isinstance(value, dict):
            _gather(value, inner, values)
        elif isinstance(value, list) and all(isinstance(row, dict) for row in value):
            for number, row in enumerate(value, 1):
                names = ", ".join(f"{name} {_text(row[name])}" for name in _PLACE_KEYS if name in row)
                figures = {name: cell for name, cell in row.items() if name not in _PLACE_KEYS}
                row_place = f"{inner}: {names or f'row {number}'}".removeprefix(": ")
                _gather(figures or {"row": "given"}, row_place, values)
        elif value not in _EMPTY and key != FINGERPRINT:
            # A forecast may have two rows for one place and key.
            values[place, key] = " and ".join(filter(None, (values.get((place, key)), _text(value))))


def _text(value: Any) -> str:
    """Write a value in one way, so that "8%" is 0.08, and a spreadsheet's last digit does not count."""
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    text = str(value).strip()
    try:
        return f"{float(text.removesuffix('%')) / (100 if text.endswith('%') else 1):.10g}"
    except ValueError:
        return text
