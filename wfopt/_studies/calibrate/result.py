"""Joins a calibration's figures to its summary and its files, and keeps any edited file that those would replace."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from wfopt._errors import some
from wfopt._presentation.blocks import Block
from wfopt._presentation.files import free_name, require_writable
from wfopt._studies.calibrate.figures import CalibrationFigures
from wfopt._studies.calibrate.fingerprints import (
    BLANK_CHECKSUM,
    FINGERPRINT,
    Contents,
    contents_of,
    hash_lines,
    hashed,
    is_unedited,
    sealed,
)
from wfopt._studies.calibrate.model_text import calibrated_toml
from wfopt._studies.calibrate.summary import summarise
from wfopt._tables.text import as_path

_EDITABLE = (".toml", ".xlsx", ".csv")
_ABOUT_THE_FINGERPRINT = "By the next lines, calibrate knows your edits, and keeps this file before it writes another."
_MOST_EDITS_LISTED = 50


class Calibration(CalibrationFigures):
    __doc__ = CalibrationFigures.__doc__

    def save(self, path: str | PathLike[str]) -> None:
        """Write a file. One that was edited is kept beside it, and a UserWarning lists the edits not carried over."""
        require_writable(as_path(path), self._suffixes, self.organization._sources)
        about_kept = self._about_kept([as_path(path)])
        super().save(path)
        for warning in about_kept:
            warnings.warn(warning, stacklevel=2)

    def _summary(self) -> list[Block]:
        return summarise(self)

    def _render(self, suffix: str) -> bytes:
        if suffix not in _EDITABLE:
            return super()._render(suffix)
        from wfopt._presentation.spreadsheets import as_csv, as_xlsx

        if suffix == ".csv":
            return sealed(as_csv(self.estimates.assign(**{FINGERPRINT: BLANK_CHECKSUM})), suffix)
        if suffix == ".toml":
            model = calibrated_toml(self)
            lines = "".join(f"# {FINGERPRINT}: {line}\n" for line in (BLANK_CHECKSUM, *hash_lines(model, suffix)))
            return sealed(model + f"\n# {_ABOUT_THE_FINGERPRINT}\n{lines}".encode(), suffix)
        hashes = {f"{FINGERPRINT} {at}": line for at, line in enumerate(hash_lines(super()._render(suffix), suffix))}
        sheets = self._sheets() | {"_properties": hashes}
        return sealed(as_xlsx(sheets, self._main_table, self._blocks(None), self.organization), suffix)

    def _copies(self, paths: Iterable[Path]) -> dict[Path, Path]:
        there = [path for path in paths if path.suffix.lower() in _EDITABLE and path.is_file()]
        return {path: free_name(path, "kept") for path in there if _may_hold_work(path)}

    def _warned_of_replacing(self, paths: Iterable[Path]) -> Calibration:
        """Put first among the warnings what saving to these paths will keep, and what it will not carry over."""
        return replace(self, _own_warnings=(*self._about_kept(paths), *self._own_warnings))

    def _about_kept(self, paths: Iterable[Path]) -> list[str]:
        return [
            f"The earlier {path} is kept as {copy}. {_what_is_lost(path, self._render(path.suffix.lower()))}"
            for path, copy in self._copies(paths).items()
        ]


def _may_hold_work(path: Path) -> bool:
    """Tell whether a file holds anything but what calibrate wrote."""
    try:
        content = path.read_bytes()
        return bool(content) and not is_unedited(content, path.suffix.lower())
    except Exception:  # Whatever is wrong with a file, it is kept.
        return True


def _what_is_lost(path: Path, new_content: bytes) -> str:
    """Say what the file at `path` has that its replacement lacks."""
    new = contents_of(new_content, path.suffix.lower())
    try:
        old = contents_of(path.read_bytes(), path.suffix.lower())
    except Exception:  # The libraries raise many kinds of error for a damaged file.
        return "It cannot be read, so its edits cannot be listed. None is carried over."
    edits = some(_edits(old, new), _MOST_EDITS_LISTED)
    if not edits:
        return "The new file lacks none of your values, but comments and layout are not carried over."
    if old.hashes:
        return f"These edits are not carried over: {edits}."
    return f"Its edits cannot be told from earlier estimates. These values are not carried over: {edits}."


def _edits(old: Contents, new: Contents) -> list[str]:
    """Word each value that was typed or deleted in the old file, and that the new one has otherwise."""
    edits = []
    for place, key in old.values | new.values:
        was, written = old.values.get((place, key)), old.hashes.get(hashed(place, key))
        now = new.values.get((place, key), new.values.get(("defaults", key)) if place.startswith("levels") else None)
        if was != now and written != (None if was is None else hashed(was)):
            edit = f"{key} deleted" if was is None else f"{key} = {was}"
            edits.append(f"{edit} ({f'{place}; ' if place else ''}now {now or 'not given'})")
    return edits
