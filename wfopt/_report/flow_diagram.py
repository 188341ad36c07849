"""Draws an organisation as boxes, with a year's hires, moves and leavers as arrows whose width is people."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from wfopt._core.arrays import Array, sums
from wfopt._model.levels import Levels
from wfopt._model.moves import PROMOTION, REDEPLOYMENT
from wfopt._model.naming import end_name, short_end
from wfopt._report.tree import people, printable

# Each kind of movement has one colour, so that a page's diagram and its charts agree.
FLOW_COLOURS = {
    "hires": "#3fa796",
    "floater_hires": "#6b5ca5",
    PROMOTION: "#1f5a94",
    REDEPLOYMENT: "#d98612",
    "leavers": "#8b93a1",
    "layoffs": "#b4436c",
}
_MOST_BOXES = 30
_MOST_PATHS = 24  # Only this many of the moves beside the ladders are drawn, the largest.
_FEWEST = 0.05  # people; a smaller flow has no arrow
_COLUMNS = 4  # Further units go in another band, below.
_LETTERS = 19  # of a box's name
# These are in pixels. Each box has a cell, and arrows between distant boxes run in lanes along the cells' edges.
_CELL_WIDTH, _CELL_HEIGHT, _BOX_WIDTH, _BOX_HEIGHT = 236, 96, 128, 40
_SIDE_ARROW, _MARGIN, _HEADING, _LANE, _WIDEST, _HEAD = 36, 20, 22, 11, 14, 7
_LANES = (0, -1, 1)
_LEGEND = {
    "hires": "Hired",
    PROMOTION: "Promoted",
    REDEPLOYMENT: "Redeployed",
    "leavers": "Leave",
    "layoffs": "Laid off",
}

Point = tuple[float, float]


class YearsFlows(NamedTuple):
    """Holds each level's posts, its people a year who come and go, and those on each path or on each promotion."""

    posts: Array
    hires: Array
    leavers: Array
    layoffs: Array
    moved: Array


class Box(NamedTuple):
    """A box has its centre at `x` and `y`. `title` is its name in full."""

    x: float
    y: float
    name: str
    remark: str
    title: str


class Arrow(NamedTuple):
    """An arrow has a `line` and a `head` as SVG's lists of points, and its `label` at a point."""

    line: str
    head: str
    width: float
    colour: str
    label: str
    at: Point
    title: str


class Diagram(NamedTuple):
    """Holds all that the template draws. `headings` name the columns, and `legend` has each colour's meaning."""

    width: int
    height: int
    box_size: tuple[int, int]
    boxes: list[Box]
    headings: list[tuple[float, float, str]]
    arrows: list[Arrow]
    legend: dict[str, str]
    caption: str


class _Move(NamedTuple):
    source: int
    target: int
    kind: str
    people: float
    is_step: bool


def flow_diagram(levels: Levels, flows: YearsFlows) -> Diagram:
    """Draw a box for each level or, if there are too many to read, for each unit."""
    by_level = len(levels) <= _MOST_BOXES
    box_of, names = (np.arange(len(levels)), levels.names) if by_level else _units(levels, flows.posts)
    column_of = levels.unit_number if by_level else np.arange(len(names))
    posts, hires, leavers, layoffs = (sums(box_of, figure, len(names)) for figure in flows[:4])
    moves, within = _moves_between(levels, flows.moved, box_of, are_levels=by_level)
    centres, band_tops, height = _centres(column_of)

    titles = [short_end(end_name(*key)) for key in levels.keys] if by_level else names
    noun = "posts" if levels.counts == "people" else levels.counts
    remarks = [
        f"{people(count)} {noun}" + (f", {people(moved)} move" if moved >= _FEWEST else "")
        for count, moved in zip(posts, within, strict=True)
    ]
    boxes = [Box(*at, _short(name), *texts) for at, name, *texts in zip(centres, names, remarks, titles, strict=True)]
    beside = sorted((move for move in moves if not move.is_step), key=lambda move: -move.people)
    pen = _Pen(boxes, max(hires.max(), leavers.max(), layoffs.max(), *(move.people for move in moves), _FEWEST))
    for move in (*beside[:_MOST_PATHS], *(move for move in moves if move.is_step)):
        pen.move(move)
    for box, *figures in zip(boxes, hires, leavers, layoffs, strict=True):
        pen.sides(box, *figures)

    units = list(dict.fromkeys(levels.units)) if by_level and levels.has_units else []
    caption = f"A wider arrow stands for more {levels.counts}."
    if not by_level:
        caption += f" With over {_MOST_BOXES} levels, each box is a unit, and says how many move within it."
    if len(beside) > _MOST_PATHS:
        caption += f" Of {len(beside):,} moves beside the ladders, the {_MOST_PATHS} largest are drawn."
    return Diagram(
        width=2 * _MARGIN + _CELL_WIDTH * min(int(column_of.max()) + 1, _COLUMNS),
        height=height,
        box_size=(_BOX_WIDTH, _BOX_HEIGHT),
        boxes=boxes,
        headings=[(_x_of(at), band_tops[at // _COLUMNS] + 15, _short(unit, 28)) for at, unit in enumerate(units)],
        arrows=pen.arrows,
        legend={FLOW_COLOURS[kind]: name for kind, name in _LEGEND.items() if kind in pen.kinds},
        caption=caption,
    )


def _units(levels: Levels, posts: Array) -> tuple[Array, list[str]]:
    """Give each level's box and the boxes' names. If there are too many units, the smallest share one."""
    names = list(dict.fromkeys(levels.units)) if levels.has_units else ["All levels"]
    if len(names) <= _MOST_BOXES:
        return levels.unit_number, names
    largest = np.sort(np.argsort(-sums(levels.unit_number, posts, len(names)), kind="stable")[: _MOST_BOXES - 1])
    box_of_unit = np.full(len(names), len(largest))
    box_of_unit[largest] = np.arange(len(largest))
    return box_of_unit[levels.unit_number], [
        *(names[at] for at in largest),
        f"{len(names) - len(largest):,} other units",
    ]


def _moves_between(levels: Levels, moved: Array, box_of: Array, *, are_levels: bool) -> tuple[list[_Move], Array]:
    """Add up the moves of each kind between two boxes, and give with them the people who move within each box."""
    paths, kinds = levels.paths, levels.paths.kinds
    totals: dict[tuple[int, int, str, bool], float] = {}
    within = np.zeros(box_of.max() + 1)
    for path in np.flatnonzero(moved).tolist():
        source, target = int(box_of[paths.source[path]]), int(box_of[paths.target[path]])
        if source == target:
            within[source] += moved[path]
        else:
            key = source, target, kinds[path], are_levels and bool(paths.is_step[path])
            totals[key] = totals.get(key, 0.0) + moved[path]
    return [_Move(*key[:3], count, key[3]) for key, count in totals.items() if count >= _FEWEST], within


def _x_of(column: int) -> float:
    return _MARGIN + (column % _COLUMNS + 0.5) * _CELL_WIDTH


def _centres(column_of: Array) -> tuple[list[Point], list[float], int]:
    """Stack each column's boxes from the bottom up. Give their centres, the top of each band, and the whole height."""
    rung = np.arange(len(column_of)) - np.searchsorted(column_of, column_of)
    band = column_of // _COLUMNS
    rows = np.array([rung[band == number].max() + 1 for number in range(band.max() + 1)])
    bottoms = np.cumsum(_HEADING + _MARGIN + rows * _CELL_HEIGHT)
    centres = [
        (_x_of(int(column)), float(y))
        for column, y in zip(column_of, bottoms[band] - (rung + 0.5) * _CELL_HEIGHT, strict=True)
    ]
    return centres, [0.0, *bottoms.tolist()], int(bottoms[-1]) + _MARGIN


def _short(name: str, letters: int = _LETTERS) -> str:
    """Shorten a name in its middle, since names often differ only at their end."""
    name = printable(name)
    return name if len(name) <= letters else f"{name[: letters - 7]}…{name[-6:]}"


class _Pen:
    """Draws arrows between boxes, each in a lane of its own as far as there are lanes."""

    def __init__(self, boxes: list[Box], most_people: float) -> None:
        self._boxes, self._most_people = boxes, most_people
        self._uses: Counter[tuple[object, ...]] = Counter()
        self.arrows: list[Arrow] = []
        self.kinds: set[str] = set()

    def sides(self, box: Box, hires: float, leavers: float, layoffs: float) -> None:
        """Draw the hires who come in from the left, and those who go out to the right."""
        left, right = box.x - _BOX_WIDTH / 2, box.x + _BOX_WIDTH / 2
        apart = 10 if min(leavers, layoffs) >= _FEWEST else 0
        for kind, count, start, y, label_y in (
            ("hires", hires, left - _SIDE_ARROW, box.y, -14),
            ("leavers", leavers, right, box.y - apart, -14),
            ("layoffs", layoffs, right, box.y + apart, 16),
        ):
            if count >= _FEWEST:
                label_at = start + _SIDE_ARROW / 2, y + label_y
                self._draw([(start, y), (start + _SIDE_ARROW, y)], kind, count, label_at, box.title)

    def move(self, move: _Move) -> None:
        """Draw a move from the top of one box into the bottom of another."""
        source, target = self._boxes[move.source], self._boxes[move.target]
        top, bottom = source.y - _BOX_HEIGHT / 2, target.y + _BOX_HEIGHT / 2
        title = f"{source.title} to {target.title}"
        if move.is_step:
            self._draw([(source.x, top), (target.x, bottom)], move.kind, move.people, (source.x, top - 9), title)
            return
        side = 1 if source.x > target.x else -1  # of the target, from which the arrow comes
        start_x = self._port(source, "top", -side if source.x != target.x else side)
        end_x = self._port(target, "bottom", side)
        above, below = source.y - _CELL_HEIGHT / 2, target.y + _CELL_HEIGHT / 2
        first_lane = above + self._lane("across", above)
        if above == below:
            middle = [(start_x, first_lane), (end_x, first_lane)]
            label_at = (start_x + end_x) / 2, first_lane
        else:
            edge = target.x + side * _CELL_WIDTH / 2
            x, last_lane = edge + self._lane("down", edge), below + self._lane("across", below)
            middle = [(start_x, first_lane), (x, first_lane), (x, last_lane), (end_x, last_lane)]
            label_at = (x + end_x) / 2, last_lane
        self._draw([(start_x, top), *middle, (end_x, bottom)], move.kind, move.people, label_at, title)

    def _port(self, box: Box, edge: str, side: int) -> float:
        return box.x + side * (_BOX_WIDTH / 2 - 21 + self._lane(box, edge, side))

    def _lane(self, *where: object) -> float:
        self._uses[where] += 1
        return _LANE * _LANES[(self._uses[where] - 1) % len(_LANES)]

    def _draw(self, points: list[Point], kind: str, count: float, label_at: Point, title: str) -> None:
        width, tip = max(_WIDEST * count / self._most_people, 1.0), np.array(points[-1])
        along = np.sign(tip - points[-2])  # Every last stretch is upright or level.
        base, across = tip - _HEAD * along, along[::-1] * (width / 2 + 3)
        self.kinds.add(kind)
        self.arrows.append(
            Arrow(
                line=" ".join(f"{x:g},{y:g}" for x, y in (*points[:-1], base)),
                head=" ".join(f"{x:.1f},{y:.1f}" for x, y in (tip, base + across, base - across)),
                width=round(width, 2),
                colour=FLOW_COLOURS[kind],
                label=people(count),
                at=label_at,
                title=f"{_LEGEND[kind]}: {people(count)}, {printable(title)}",
            )
        )
