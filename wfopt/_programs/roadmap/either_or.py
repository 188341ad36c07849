"""The rule that a level with people to spare takes nobody in, as a choice in each year in which some have no post.

Without it, the optimum promotes people into the level where a layoff is cheapest, and lays off there.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wfopt._arrays import Array
from wfopt._programs.roadmap.problem import RoadmapProblem
from wfopt._solver.program import Program

_NOBODY = 1e-7  # of a level's size


@dataclass(frozen=True, eq=False)
class Choice:
    """One level in one year, which either sheds or keeps people without a post, or else takes people in.

    Each side is a list of the program's columns. `level` tells the level from all others, in other blocks too.
    """

    level: tuple[int, int]
    shedding_columns: list[int]
    intake_columns: list[int]
    nobody: float
    has_posts: bool

    def shedding(self, x: Array) -> float:
        return float(x[self.shedding_columns].sum())

    def intake(self, x: Array) -> float:
        return float(x[self.intake_columns].sum())

    def sheds(self, x: Array) -> bool:
        return self.shedding(x) > self.nobody

    def has_both(self, x: Array) -> bool:
        return self.sheds(x) and self.intake(x) > self.nobody

    def closed(self, program: Program, upper: Array, *, intake: bool) -> Array:
        """Give the `upper` bounds with one side at zero, or as near to that as the user's own bounds allow."""
        columns, upper = self.intake_columns if intake else self.shedding_columns, upper.copy()
        upper[columns] = program.lower[columns]
        return upper

    def turned(self, program: Program, unclosed: Array, *, intake: bool) -> Array:
        """Give the program's upper bounds with one side closed, and the other back at the `unclosed` ones."""
        upper, other = program.upper.copy(), self.shedding_columns if intake else self.intake_columns
        upper[other] = np.maximum(upper[other], unclosed[other])
        return self.closed(program, upper, intake=intake)


def choices_in(problem: RoadmapProblem) -> list[Choice]:
    """List the choices of every block, each level's in the order of its years."""
    choices = []
    for number, part in enumerate(problem.parts):
        columns, horizon = part.columns_of, part.horizon
        paths, on_paths = horizon.levels.paths, columns.on_paths
        for year, level in np.argwhere(horizon.has_people_to_spare).tolist():
            intake = (columns.external_hires, columns.floater_hires, columns.temporary, columns.vacant)
            moves_in = on_paths[year, paths.target == level].tolist()
            redeployed = columns.redeployments[year, paths.redeployments.source == level].tolist()
            choice = Choice(
                level=(number, level),
                shedding_columns=[columns.layoffs[year, level], columns.surplus[year, level], *redeployed],
                intake_columns=[*(table[year, level] for table in intake), *moves_in],
                nobody=_NOBODY * horizon.level_size[level],
                has_posts=bool(horizon.forecast.posts[year + 1, level] > 0),
            )
            choices.append(choice)
    return choices
