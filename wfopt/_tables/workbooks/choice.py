"""Chooses the sheet of a workbook that holds the table."""

from __future__ import annotations

from collections.abc import Callable

from wfopt._errors import InputError, suggest
from wfopt._tables.workbooks.book import Workbook
from wfopt._values import Caution

_HOW_TO_CHOOSE = 'with --sheet, or sheet = "..." in the model file.'


def named_sheet(book: Workbook, source: str, sheet: str) -> str:
    """Find the sheet that the user named, whatever its letter case."""
    if named := [name for name in book.names if name.strip().casefold() == str(sheet).strip().casefold()]:
        return named[0]
    raise InputError(f"{source}: there is no sheet '{sheet}'. {suggest(sheet, book.names)}")


def fitting_sheet(
    book: Workbook, source: str, fit: Callable[[str], tuple[bool, int]], preferred: str | None, notes: list[str]
) -> str:
    """Choose the sheet that holds the table: the `preferred` one, or else a visible one before a hidden one.

    `fit` tells whether a sheet has all the columns needed, and how many known ones it has.
    """
    fits = {}
    for name in sorted(book.names, key=lambda name: name in book.hidden):
        try:
            fits[name] = fit(name)
        except InputError:
            # A hidden sheet that cannot be read does no harm once another sheet holds the table.
            if name not in book.hidden or not any(is_whole for is_whole, _ in fits.values()):
                raise
    whole = [name for name, (is_whole, _) in fits.items() if is_whole]
    visible = [name for name in whole if name not in book.hidden]
    candidates = [name for name in whole if name == preferred] or visible or whole
    if len(candidates) > 1:
        raise InputError(
            f"{source}: several sheets hold such a table ({', '.join(candidates)}). Choose one {_HOW_TO_CHOOSE}"
        )
    chosen = candidates[0] if candidates else max(fits, key=fits.__getitem__)
    if chosen in book.hidden:
        notes.append(Caution(f"{source}: read the hidden sheet '{chosen}'. Choose another {_HOW_TO_CHOOSE}"))
    elif chosen != preferred:
        notes += [
            f"{source}: read sheet '{chosen}', not the hidden sheet '{name}'." for name in whole if name != chosen
        ]
    return chosen
