"""Blocks on a terminal. Everything goes through rich.Text, so no name is taken for markup."""

from __future__ import annotations

import io
from collections.abc import Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wfopt._presentation.blocks import Block, Grid, Heading, printable

_LEAST_NAME_WIDTH = 14
_GAP = 2


def show(blocks: Sequence[Block], console: Console) -> None:
    for earlier, block in zip([None, *blocks], blocks, strict=False):
        if isinstance(block, Heading):
            console.print(Text("\n" * isinstance(earlier, str) + printable(block.text), style="bold"))
        elif isinstance(block, Grid):
            for part in _parts(block, console.width):
                # A figure is never cut short: a single column that cannot fit runs over instead.
                console.width, usual = max(_least_width(_widths(part), part.names), console.width), console.width
                console.print(_table(part), "")
                console.width = usual
        else:
            console.print(Text(printable(block)))


def as_text(blocks: Sequence[Block]) -> str:
    text = io.StringIO()
    show(blocks, Console(file=text, width=80, force_jupyter=False, color_system=None))
    return "\n".join(line.rstrip() for line in text.getvalue().rstrip().splitlines())


def _parts(grid: Grid, room: int) -> list[Grid]:
    """A table that is too wide is split, and each part repeats the names."""
    widths, repeated = _widths(grid), list(range(max(grid.names, 1)))
    parts = [list(repeated)]
    for at in range(len(repeated), len(widths)):
        if (
            len(parts[-1]) > len(repeated)
            and _least_width([widths[each] for each in (*parts[-1], at)], grid.names) > room
        ):
            parts.append(list(repeated))
        parts[-1].append(at)
    return [
        Grid(
            [grid.headers[at] for at in part],
            [[row[at] for at in part] if len(row) > 1 else row for row in grid.rows],
            grid.names,
        )
        for part in parts
    ]


def _widths(grid: Grid) -> list[int]:
    full_rows = [row for row in grid.rows if len(row) > 1]
    widths = [
        max(cell_len(line) for cell in (header, *(row[at] for row in full_rows)) for line in cell.split("\n"))
        for at, header in enumerate(grid.headers)
    ]
    widths[0] += len(full_rows) < len(grid.rows)  # rows under a heading are indented
    return widths


def _least_width(widths: list[int], names: int) -> int:
    """Names may be folded."""
    return sum(min(width, _LEAST_NAME_WIDTH) if at < names else width for at, width in enumerate(widths)) + _GAP * (
        len(widths) - 1
    )


def _table(grid: Grid) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for at, header in enumerate(grid.headers):
        is_name = at < grid.names
        table.add_column(
            Text("\n".join(map(printable, header.split("\n")))),
            justify="left" if is_name else "right",
            no_wrap=not is_name,
            overflow="fold",
        )
    grouped = any(len(row) == 1 for row in grid.rows)
    for row in grid.rows:
        cells = [Text(printable(cell)) for cell in row]
        if len(row) == 1:
            cells[0].stylize("bold")
        elif grouped and row[0] != "Total":
            cells[0].pad_left(1)
        table.add_row(*cells)
    return table
