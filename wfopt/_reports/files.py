"""Writing files: of the kind that the extension names, whole or not at all, and never over an input."""

from __future__ import annotations

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from wfopt._errors import InputError
from wfopt._inputs.text import as_path
from wfopt._studies.output import Output

_TABLES = (".json", ".csv", ".xlsx")
_PICTURES = (".png", ".svg", ".pdf")
_SUFFIXES = {"result": (*_TABLES, ".html", *_PICTURES), "calibration": (".toml", *_TABLES), "paper": _TABLES}


def require_writable(path: Path, kind: str, inputs: Iterable[Path]) -> None:
    allowed = _SUFFIXES.get(kind, _TABLES + _PICTURES)
    try:
        if path.exists() and any(given.exists() and path.samefile(given) for given in inputs):
            raise InputError(f"{path}: this is an input, and would be overwritten. Choose another name.")
        if path.suffix.lower() not in allowed:
            raise InputError(f"{path}: cannot write this kind of file. End the name in {', '.join(allowed)}.")
        if not path.parent.is_dir() or (path.exists() and not path.is_file()):
            raise InputError(f"{path}: cannot write a file here. Name a file in a folder that exists.")
    except (OSError, ValueError) as reason:
        if isinstance(reason, InputError):
            raise
        raise _unwritable(path, reason) from None


def save(output: Output, *destinations: Any) -> None:
    paths = [as_path(destination) for destination in destinations]
    for path in paths:
        require_writable(path, output._kind, output.organization._sources)
    write_whole({path: _render(output, path.suffix.lower()) for path in paths})


def as_json(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=1, allow_nan=False, default=lambda value: value.item()) + "\n"


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Every file is complete beside its destination before any takes its place."""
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
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as reason:
        raise _unwritable(path, reason) from None
    finally:
        for draft in drafts.values():
            if os.path.lexists(draft):
                draft.unlink()


def _unwritable(path: Path, reason: Exception) -> InputError:
    return InputError(
        f"{path}: cannot be written ({getattr(reason, 'strerror', reason)}). "
        "Close it if it is open, or choose another place."
    )


def _render(output: Any, suffix: str) -> bytes:
    if suffix == ".json":
        return as_json(output.to_dict()).encode()
    if suffix in (".csv", ".xlsx"):
        from wfopt._reports.spreadsheets import as_csv, as_xlsx

        return as_csv(output) if suffix == ".csv" else as_xlsx(output)
    if suffix == ".toml":
        from wfopt._reports.model_text import calibrated_toml

        return calibrated_toml(output)
    if suffix == ".html":
        from wfopt._reports.page import page

        return page(output).encode()
    from wfopt._reports.plots import image, plot

    return image(plot(output), suffix[1:])
