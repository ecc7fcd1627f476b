"""The log of presolve: what each rule left, and how its points and rays go back."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graverfold.integers import Index, Ints
from graverfold.program import Program


class Step(NamedTuple):
    """A rule's result, with the rows and columns that it kept; None stands for all.

    `undo(x, is_ray)` is None where points and rays stay as they are.
    """

    program: Program
    undo: Callable[[Ints, bool], Ints] | None = None
    rows: Index | None = None
    columns: Index | None = None


class Presolved:
    """`program`, whose rows and columns stand for the original `rows` and `columns`."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.rows, self.columns = (np.arange(size) for size in program.shape)
        self._log: list[Callable[[Ints, bool], Ints]] = []

    def apply(self, step: Step | None) -> None:
        if step is None:
            return
        self.program = step.program
        if step.undo is not None:
            self._log.append(step.undo)
        if step.rows is not None:
            self.rows = self.rows[step.rows]
        if step.columns is not None:
            self.columns = self.columns[step.columns]

    def lift(self, x: Ints) -> Ints:
        """A feasible point of the original for one of `program`, at the same cost."""
        for undo in reversed(self._log):
            x = undo(x, False)
        return x

    def lift_ray(self, ray: Ints) -> Ints:
        for undo in reversed(self._log):
            ray = undo(ray, True)
        return ray
