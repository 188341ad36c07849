"""Reads the JSON files that wfopt wrote."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from wfopt._errors import InputError
from wfopt._tables.text import decode, read_bytes


def read_json(path: Path) -> Any:
    text = decode(read_bytes(path), str(path), [])
    try:
        return json.loads(text, parse_constant=int)  # Passing NaN or Infinity to int refuses them.
    except (ValueError, RecursionError) as reason:
        raise InputError(f"{path}: not valid JSON ({reason}). Give a file that wfopt solve --out wrote.") from None
