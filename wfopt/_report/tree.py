"""Defines a report: a tree of blocks that the terminal, the page, the notebook and the workbook's summary all show.

A page shows the tree in full. The others show it in brief, which is its sentences and grids without its details.
Every figure is worked out before the tree is built, so that showing it solves nothing. The functions at the end
write a grid's cells.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import pandas as pd

from wfopt._core.issues import Issue, texts, warnings_among
from wfopt._core.words import amount, shortened

if TYPE_CHECKING:
    from wfopt._report.flow_diagram import Diagram

# A bare string is a sentence, and None is left out. An Issue stands where it is put, and not among the other notes.
Block: TypeAlias = (
    "str | Remark | Issue | Headline | Bullets | Grid | KeyFigures | Bars | Chart | Diagram | Section | Detail | None"
)
BriefBlock: TypeAlias = "str | Remark | Headline | Grid"

# A report in brief has room for so many rows, lines of one kind, and years.
MOST_ROWS = 60
MOST_LINES = 30
MOST_YEARS = 40
KINDS = ("permanent", "floaters", "temporary")
_MOST_WARNINGS_FIRST = 5
_MOST_WARNINGS_UNFOLDED = 10  # on a page
_MOST_WARNINGS_IN_FRONT = 2
_ROUNDING_ERROR = 1e-12  # how far below 1 a share may be and still mean everybody
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Report(NamedTuple):
    """Holds a result's blocks, and its warnings and notes, which it places among them by their severity."""

    blocks: Sequence[Block]
    issues: Sequence[Issue] = ()

    @property
    def title(self) -> str:
        return next((block.text for block in self.blocks if isinstance(block, Headline)), "Report")

    def in_brief(self, most: int | None = MOST_LINES) -> list[BriefBlock]:
        """List the sentences, headlines and grids, with at `most` so many warnings and as many notes.

        The first warnings follow the opening sentences, which they qualify. The rest come before the proof.
        """
        body, proof = (list(_in_brief(part)) for part in self._body_and_proof())
        warnings, notes = ([line for line in lines if line not in (*body, *proof)] for lines in self.remarks(most))
        opening = len(list(takewhile(lambda block: isinstance(block, str | Remark), body)))
        first = warnings[:_MOST_WARNINGS_FIRST] if opening else []
        rest = _in_brief([Section("Notes", *warnings[len(first) :], *notes)])
        return [*body[:opening], *first, *body[opening:], *rest, *proof]

    def in_full(self) -> list[Block]:
        """List the blocks with their details. The warnings come first, and the notes before the proof."""
        body, proof = self._body_and_proof()
        inner = [
            each for block in self.blocks for each in (block.blocks if isinstance(block, Front | Proof) else [block])
        ]
        placed = texts(block for block in inner if isinstance(block, Issue))
        warnings, notes = ([text for text in group if text not in placed] for group in self._warnings_and_notes())
        alerts = [Remark(f"Warning: {text}", "alert") for text in warnings]
        notes_and_proof = [Section("Notes", Bullets(notes)), *proof]
        if body and isinstance(front := body[0], Front):
            # The first page must keep its room, and must still say that there are warnings.
            more_follow = Remark(
                (f"There are {len(alerts):,} warnings in all. The rest are under “More warnings”."), "alert"
            )
            at_once = [*alerts[:_MOST_WARNINGS_IN_FRONT], more_follow if alerts[_MOST_WARNINGS_IN_FRONT:] else None]
            later = Fold("More warnings", *alerts[_MOST_WARNINGS_IN_FRONT:], is_open=True)
            return list(
                _in_full([Front(*front.blocks[:2], *at_once, *front.blocks[2:]), later, *body[1:], *notes_and_proof])
            )
        first, more = alerts[:_MOST_WARNINGS_UNFOLDED], Fold("More warnings", *alerts[_MOST_WARNINGS_UNFOLDED:])
        return list(_in_full([*first, more, *body, *notes_and_proof]))

    def remarks(self, most: int | None = None) -> tuple[list[str], list[str]]:
        """Word the warnings and the notes, at `most` so many of each."""
        warnings, notes = self._warnings_and_notes()
        return (
            shortened([f"Warning: {text}" for text in warnings], most or len(warnings)),
            shortened([f"Note: {text}" for text in notes], most or len(notes)),
        )

    def _warnings_and_notes(self) -> tuple[list[str], list[str]]:
        warnings = dict.fromkeys(texts(warnings_among(self.issues)))
        return list(warnings), [text for text in texts(self.issues) if text not in warnings]

    def _body_and_proof(self) -> tuple[list[Block], list[Block]]:
        proof: list[Block] = [block for block in self.blocks if isinstance(block, Proof)]
        return [block for block in self.blocks if not isinstance(block, Proof)], proof


class Remark(NamedTuple):
    """Holds a sentence with a tone, and the words in it that a page should `stress`.

    A "command" may be copied into a shell, so a terminal must not fold it. The other tones show only on a page.
    """

    text: str
    tone: Literal["plain", "lead", "quiet", "alert", "footer", "command"]
    stress: str = ""


class Headline(NamedTuple):
    """Names the whole report. A page has it at the top. In brief it stands where it is put, after the answer."""

    text: str


class Bullets(NamedTuple):
    lines: Sequence[str]


class Grid(NamedTuple):
    """Holds a table whose cells are already written as text.

    The first `names` columns are text and the rest figures. A row of one cell heads the rows below it.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1


class KeyFigures(NamedTuple):
    """Holds the figures that a page shows large, each as a label, the figure and a remark."""

    figures: Sequence[tuple[str, str, str]]


class Bars(NamedTuple):
    """Holds a page's table in which each row is a bar, split into the parts that `colours` names.

    A row has its name, and the count and the share of each part.
    """

    heading: str
    colours: Mapping[str, str]
    rows: Sequence[tuple[str, Sequence[tuple[str, float]]]]


class Chart(NamedTuple):
    """Holds a chart that only a page draws, by `draw(axes, subject)`. The `description` is for those who cannot see."""

    draw: Callable[[Any, Any], None]
    subject: Any
    description: str


class Section:
    """Holds blocks under a title. A section with nothing to show is left out."""

    def __init__(self, title: str, *blocks: Block) -> None:
        self.title, self.blocks = title, blocks


class Front(Section):
    """Holds the answer, which is a page's first printed page and stands alone. Warnings follow its first two blocks."""

    def __init__(self, *blocks: Block) -> None:
        super().__init__("", *filter(None, blocks))


class Proof(Section):
    """Holds what the solver and the check did. A report gives its answer first, and this last."""


class Fold(Section):
    """Holds blocks that a page folds away under the title. In brief they are shown without it."""

    def __init__(self, title: str, *blocks: Block, is_open: bool = False) -> None:
        super().__init__(title, *blocks)
        self.is_open = is_open


class Detail:
    """Holds what only a page has room for, and the blocks that take its place in `brief`.

    Blocks that are slow to lay out are given as a function, which only a page calls.
    """

    def __init__(self, *parts: Block | Callable[[], Iterable[Block]], brief: Sequence[Block] = ()) -> None:
        self.parts, self.brief = parts, brief


def labelled(issue: Issue) -> str:
    return f"{issue.severity.title()}: {issue}"


def _in_brief(blocks: Iterable[Block]) -> Iterator[BriefBlock]:
    """Flatten the tree. A section's title becomes a headline, and pictures and key figures are left out."""
    for block in blocks:
        match block:
            case str() | Remark() | Headline() | Grid():
                yield block
            case Issue():
                yield labelled(block)
            case Bullets():
                yield from block.lines
            case Detail():
                yield from _in_brief(block.brief)
            case Fold() | Front():
                yield from _in_brief(block.blocks)
            case Section() if inside := list(_in_brief(block.blocks)):
                yield from (Headline(block.title), *inside)


def _in_full(blocks: Iterable[Block]) -> Iterator[Block]:
    """Lay out each detail, and leave out what is empty."""
    for block in blocks:
        match block:
            case None | Bullets(lines=[]):
                pass
            case Detail():
                for part in block.parts:
                    yield from _in_full(part() if callable(part) else [part])
            case Fold():
                if inside := list(_in_full(block.blocks)):
                    yield Fold(block.title, *inside, is_open=block.is_open)
            case Front():
                yield Front(*_in_full(block.blocks))
            case Section():
                if inside := list(_in_full(block.blocks)):
                    yield Section(block.title, *inside)
            case _:
                yield block


def by_level(
    table: pd.DataFrame, headers: Sequence[str], cells: Callable[[Any], list[str]], most: int = MOST_ROWS
) -> Grid:
    """Make a table with a row for each level, under its unit's name if there are several units."""
    several = table.unit.nunique() > 1
    rows, unit = [], None
    for row in table.head(most).itertuples():
        if several and row.unit != unit:
            unit = row.unit
            rows.append([unit])
        rows.append([row.level, *cells(row)])
    if len(table) > most:
        rows.append([f"... {len(table) - most:,} more"])
    return Grid(["Level", *headers], rows)


def of_staff(grid: Grid, counts: str) -> Grid:
    """Say in a table's first heading what its figures count, unless that is people."""
    return (
        grid
        if counts == "people"
        else grid._replace(headers=[f"{grid.headers[0]} ({counts})".strip(), *grid.headers[1:]])
    )


def thinned(rows: list[list[str]], most: int) -> list[list[str]]:
    """Thin out a table of more than `most` years to the first ten, some at even intervals, and the last."""
    every = 1 if len(rows) <= most + 1 else 5 * math.ceil(len(rows) / 100)
    return [row for year, row in enumerate(rows) if year <= 10 or year % every == 0 or year == len(rows) - 1]


def printable(text: str) -> str:
    """Remove from a user's text the characters that would steer a terminal."""
    return _CONTROL.sub(" ", text)


def _or_dash(write: Callable[[float], str]) -> Callable[[Any], str]:
    return lambda value: "-" if value is None or math.isnan(value) else write(value)


@_or_dash
def people(count: float) -> str:
    """Write a number of people, with a decimal only if it is a fraction below ten."""
    if abs(count) >= 9.95 or count == round(count):
        return f"{count:,.0f}"
    return f"{count:.1f}" if abs(count) >= 0.05 else "<0.1"


@_or_dash
def share(part: float) -> str:
    """Write a share in whole percent, so that only nobody is 0% and only everybody is 100%."""
    if 0 < part < 0.005:
        return "<1%"
    if 0.995 <= part < 1 - _ROUNDING_ERROR:
        return ">99%"
    return f"{part:.0%}"


@_or_dash
def excess(part: float) -> str:
    """Write a percentage to three decimals, or as a power of ten if those would all be zero."""
    if abs(part) >= 5e-6:
        return f"{part:.3%}"
    return f"{100 * part:.0e}%" if part else "0%"


money = _or_dash(amount)
percent = _or_dash(lambda value: f"{value:.1%}")
figure = _or_dash(lambda value: f"{value:.4f}")
