"""Blocks on a terminal. Everything goes through rich.Text, so no name is taken for markup."""

from __future__ import annotations

import io
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wfopt._presentation.blocks import Block, Grid, Heading, printable

_LEAST_NAME_WIDTH = 8


def show(blocks: Sequence[Block], console: Console) -> None:
    for before, block in zip([None, *blocks], blocks, strict=False):
        if isinstance(block, Heading):
            console.print(Text("\n" * isinstance(before, str) + printable(block.text), style="bold"))
        elif isinstance(block, Grid):
            table, width = _table(block, console.width)
            # A figure is never cut short: a table that cannot fit runs over instead.
            console.width, usual = max(width, console.width), console.width
            console.print(table, "")
            console.width = usual
        else:
            console.print(Text(printable(block)))


def as_text(blocks: Sequence[Block]) -> str:
    text = io.StringIO()
    show(blocks, Console(file=text, width=80, force_jupyter=False, color_system=None))
    return "\n".join(line.rstrip() for line in text.getvalue().rstrip().splitlines())


def _table(grid: Grid, room: int) -> tuple[Table, int]:
    full_rows = [row for row in grid.rows if len(row) > 1]
    widths = [
        max(len(line) for cell in (header, *(row[at] for row in full_rows)) for line in cell.split("\n"))
        for at, header in enumerate(grid.headers)
    ]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for at, header in enumerate(grid.headers):
        is_name = at < grid.names
        table.add_column(Text(header), justify="left" if is_name else "right", no_wrap=not is_name, overflow="fold")
    grouped = len(full_rows) < len(grid.rows)
    for row in grid.rows:
        cells = [Text(printable(cell)) for cell in row]
        if len(row) == 1:
            cells[0].stylize("bold")
        elif grouped and row[0] != "Total":
            cells[0].pad_left(1)
        table.add_row(*cells)
    least = sum(min(width, _LEAST_NAME_WIDTH) if at < grid.names else width for at, width in enumerate(widths))
    return table, max(room, least + 2 * (len(widths) - 1))
