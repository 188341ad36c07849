"""Joins the steps between a model and what IPOPT sees, each with its way back."""

from __future__ import annotations

from typing import Protocol

from wfopt._arrays import Array
from wfopt._solver.pivots import Pivoted, Pivots
from wfopt._solver.presolve import Presolved
from wfopt._solver.program import Program
from wfopt._solver.scaling import Scaled


class Step(Protocol):
    """A step transforms a program. Its `program` is what it makes of the one before it."""

    program: Program

    def forward(self, x: Array) -> Array:
        """Turn a point of the program before into a point of this one."""
        ...

    def back(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        """Turn a solution of this program into a solution of the one before."""
        ...


class Chain:
    """Applies scaling, then the pivots if there are any, then presolve."""

    def __init__(self, scaled: Scaled, pivots: Pivots | None, left_out: Array) -> None:
        self._steps: list[Step] = [scaled]
        if pivots:
            self._steps.append(Pivoted(self.program, pivots))
        self._steps.append(Presolved(self.program, left_out))

    @property
    def program(self) -> Program:
        return self._steps[-1].program

    def forward(self, x: Array) -> Array:
        for step in self._steps:
            x = step.forward(x)
        return x

    def back(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        for step in reversed(self._steps):
            x, multipliers = step.back(x, multipliers)
        return x, multipliers
