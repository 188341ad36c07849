"""Prints a report in brief. Everything goes through rich.Text, so that no name is taken for markup."""

from __future__ import annotations

import io
from collections.abc import Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wfopt._report.tree import BriefBlock, Grid, Headline, Remark, printable

_LEAST_NAME_WIDTH = 14  # characters to which a column of names may be folded
_GAP = 2  # characters between columns


def show(blocks: Sequence[BriefBlock], console: Console) -> None:
    """Print the blocks, with each table fitted to the console's width."""
    for earlier, block in zip([None, *blocks], blocks, strict=False):
        if isinstance(block, Headline):
            blank_line = "\n" if isinstance(earlier, str | Remark) else ""
            console.print(Text(blank_line + printable(block.text), style="bold"))
        elif isinstance(block, Grid):
            for part in _parts(block, console.width):
                # A figure is never cut short: a single column that cannot fit runs over instead.
                usual = console.width
                console.width = max(_least_width(_widths(part), part.names), usual)
                console.print(_table(part), "")
                console.width = usual
        elif isinstance(block, Remark):
            console.print(Text(printable(block.text)), soft_wrap=block.tone == "command")
        else:
            console.print(Text(printable(block)))


def as_text(blocks: Sequence[BriefBlock]) -> str:
    text = io.StringIO()
    show(blocks, Console(file=text, width=80, force_jupyter=False, color_system=None))
    return "\n".join(line.rstrip() for line in text.getvalue().rstrip().splitlines())


def _parts(grid: Grid, room: int) -> list[Grid]:
    """Split a table that is wider than `room` into parts, each of which repeats the names."""
    widths, repeated = _widths(grid), list(range(max(grid.names, 1)))
    parts = [list(repeated)]
    for at in range(len(repeated), len(widths)):
        has_figures = len(parts[-1]) > len(repeated)
        needed = _least_width([widths[each] for each in (*parts[-1], at)], grid.names)
        if has_figures and needed > room:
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
    """Measure each column's longest line."""
    full_rows = [row for row in grid.rows if len(row) > 1]
    widths = [
        max(cell_len(line) for cell in (header, *(row[at] for row in full_rows)) for line in cell.split("\n"))
        for at, header in enumerate(grid.headers)
    ]
    if len(full_rows) < len(grid.rows):
        widths[0] += 1  # Rows under a heading are indented.
    return widths


def _least_width(widths: list[int], names: int) -> int:
    """Work out how narrow a table can be if its first `names` columns are folded."""
    folded = [min(width, _LEAST_NAME_WIDTH) for width in widths[:names]]
    return sum(folded) + sum(widths[names:]) + _GAP * (len(widths) - 1)


def _table(grid: Grid) -> Table:
    """Turn a grid into a Rich table, with names to the left and figures to the right."""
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
