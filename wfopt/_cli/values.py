"""The values of --vary and --ipopt."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from wfopt._errors import InputError
from wfopt._organization.columns import read_argument


def sweep_values(key: str, text: str) -> list[Any]:
    """LOW:HIGH:COUNT, or a list A,B,C."""
    from wfopt._studies.sweep import MOST_POINTS, varied_column

    if ":" not in text:
        return list(text.split(","))
    column, (*ends, count) = varied_column(key), text.split(":")
    if len(ends) != 2 or not count.strip().isdecimal() or not 1 <= int(count[:12]) <= MOST_POINTS:
        raise InputError(
            f"--vary {key}={text}: write LOW:HIGH:COUNT with a COUNT of 1 to {MOST_POINTS:,}, like 5%:40%:8."
        )
    low, high = (read_argument(f"--vary {key}", end, column) for end in ends)
    values = (low + (high - low) * step / max(int(count) - 1, 1) for step in range(int(count)))
    return [column.write(float(f"{value:.12g}")) for value in values]


def ipopt_value(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
