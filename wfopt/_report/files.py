"""Writes files whole or not at all, and never over an input."""

from __future__ import annotations

import itertools
import json
import os
import re
import shutil
import unicodedata
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from wfopt._core.issues import InputError, Place, refusal
from wfopt._core.workers import interrupt_put_off

TABLE_FILES = (".json", ".csv", ".xlsx")
PICTURE_FILES = (".png", ".svg", ".pdf")
_LONGEST_STEM = 50  # characters, of up to four bytes each
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # Windows keeps these names for itself.
# These keys are the files that this process has put in place, in order. The command line names them after Ctrl-C.
WRITTEN: dict[Path, None] = {}


def require_writable(path: Path, allowed: Sequence[str], inputs: Iterable[Path]) -> None:
    """Refuse a path that is an input, lacks an `allowed` extension, or cannot hold a file."""
    try:
        is_an_input = path.exists() and any(given.exists() and path.samefile(given) for given in inputs)
        has_room = path.parent.is_dir() and (path.is_file() or not path.exists())
    except (OSError, ValueError) as reason:
        raise _unwritable(path, reason) from None
    place = Place(str(path))
    if is_an_input:
        raise refusal("output_is_input", "this is an input, and would be overwritten.", "Choose another name.", place)
    if path.suffix.lower() not in allowed:
        remedy = f"End the name in {', '.join(allowed)}."
        raise refusal("unknown_output_kind", "cannot write this kind of file.", remedy, place)
    if not has_room:
        raise refusal("unwritable", "cannot write a file here.", "Name a file in a folder that exists.", place)


def as_json(document: Mapping[str, Any]) -> str:
    """Write JSON with a line for each key and each row of a table.

    The standard library's own indenting is several times slower.
    """
    encode = json.JSONEncoder(allow_nan=False, check_circular=False, default=lambda value: value.item()).encode

    def written(value: Any, indent: str) -> str:
        inner = indent + " "
        if isinstance(value, Mapping) and value:
            lines = (f"{inner}{encode(str(key))}: {written(item, inner)}" for key, item in value.items())
            return "{" + ",".join(lines) + indent + "}"
        if isinstance(value, list) and value:
            return "[" + ",".join(inner + encode(item) for item in value) + indent + "]"
        return encode(value)

    return written(document, "\n") + "\n"


def csv_bytes(text: str) -> bytes:
    """Encode CSV text, with a byte order mark only if it is not ASCII.

    Excel needs the mark to read UTF-8, and other readers are better off without it.
    """
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def file_names(names: Iterable[str]) -> list[str]:
    """Turn any names into stems of files that are safe on every system, and distinct even where case is ignored."""
    stems: dict[str, str] = {}
    for name in names:
        kept = (
            c if c.isalnum() or c == " " or unicodedata.combining(c) else "-"
            for c in unicodedata.normalize("NFKC", name)
        )
        stem = re.sub(r"[ -]*-[ -]*", "-", "".join(kept))[:_LONGEST_STEM].strip(" -") or "unit"
        stem += "-unit" * is_a_device(stem)
        numbered = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        free = next(each for each in numbered if each.casefold() not in stems)
        stems[free.casefold()] = free
    return list(stems.values())


def is_a_device(stem: str) -> bool:
    return bool(_DEVICE.fullmatch(stem))


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as reason:
        raise _unwritable(folder, reason) from None


def free_name(path: Path, word: str) -> Path:
    """Give the first name beside `path` that is not taken, such as model.WORD-1.toml."""
    names = (path.with_name(f"{path.stem}.{word}-{number}{path.suffix}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def write_whole(contents: Mapping[Path, bytes], copies: Mapping[Path, Path] | None = None) -> None:
    """Write every file in full beside its destination, and only then move them all into place.

    Before any is moved, the old files among `copies` are copied to the new names given there.
    """
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            target = path.resolve()
            drafts[path] = target.with_name(f".wfopt-{uuid.uuid4().hex}.tmp")
            with drafts[path].open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, drafts[path])
        with interrupt_put_off():  # Ctrl-C leaves all the files new, or all as they were.
            for path, copy in (copies or {}).items():
                with path.open("rb") as old, copy.open("xb") as file:
                    shutil.copymode(path, copy)
                    shutil.copyfileobj(old, file)
            for path, draft in drafts.items():
                draft.replace(path.resolve())
                WRITTEN[path] = None
    except OSError as reason:
        raise _unwritable(path, reason) from None
    finally:
        for draft in drafts.values():
            if os.path.lexists(draft):
                draft.unlink()


def _unwritable(path: Path, reason: Exception) -> InputError:
    message = f"cannot be written ({getattr(reason, 'strerror', reason)})."
    return refusal("unwritable", message, "Close it if it is open, or choose another place.", Place(str(path)))
