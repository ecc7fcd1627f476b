"""The all-integer minimisation program that reductions and searches work on.

    min objective(x)   subject to   A x in rows,  x in columns,  x integer.

Nothing here is ever changed in place.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from graverfold import integers
from graverfold.integers import Index, Ints, Mask
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix


@dataclass(frozen=True, slots=True)
class Box:
    """A range for each coordinate. An absent side is stored as 0 beside a false flag."""

    lower: Ints
    upper: Ints
    has_lower: Mask
    has_upper: Mask

    @staticmethod
    def between(lower: Ints, upper: Ints) -> Box:
        present = np.ones(len(lower), bool)
        return Box(lower, upper, present, present)

    @property
    def is_finite(self) -> bool:
        return bool(self.has_lower.all() and self.has_upper.all())

    @property
    def is_empty(self) -> bool:
        return bool((self.has_lower & self.has_upper & (self.lower > self.upper)).any())

    @property
    def fixed(self) -> Mask:
        return np.asarray(self.has_lower & self.has_upper & (self.lower == self.upper))

    def contains(self, x: Ints) -> bool:
        return not ((self.has_lower & (x < self.lower)) | (self.has_upper & (x > self.upper))).any()

    def clip(self, x: Ints) -> Ints:
        x = np.where(self.has_lower & (x < self.lower), self.lower, x)
        return integers.narrow(np.where(self.has_upper & (x > self.upper), self.upper, x))

    def take(self, where: Index | Mask) -> Box:
        lower, upper = integers.narrow(self.lower[where]), integers.narrow(self.upper[where])
        return Box(lower, upper, self.has_lower[where], self.has_upper[where])

    def shifted(self, origin: Ints) -> Box:
        """The box of x − origin."""
        lower = integers.subtract(self.lower, origin * self.has_lower)
        upper = integers.subtract(self.upper, origin * self.has_upper)
        return Box(lower, upper, self.has_lower, self.has_upper)

    def intersection(self, other: Box) -> Box:
        raised = other.has_lower & (~self.has_lower | (other.lower > self.lower))
        lowered = other.has_upper & (~self.has_upper | (other.upper < self.upper))
        return Box(
            integers.narrow(np.where(raised, other.lower, self.lower)),
            integers.narrow(np.where(lowered, other.upper, self.upper)),
            self.has_lower | other.has_lower,
            self.has_upper | other.has_upper,
        )


@dataclass(frozen=True, slots=True)
class Hinges:
    """The terms weights[k] · max(0, x[columns[k]] − knots[k]): columns sorted, weights > 0."""

    columns: Index
    knots: Ints
    weights: Ints

    def at(self, x: Ints) -> int:
        excess = np.maximum(integers.subtract(x[self.columns], self.knots), 0)
        return integers.dot(self.weights, excess)


@dataclass(frozen=True, slots=True)
class Objective:
    """offset + linear·x + Σ quadratic[j]·x[j]² + hinges: separable, convex and whole."""

    linear: Ints
    offset: int = 0
    quadratic: Ints | None = None
    hinges: Hinges | None = None

    @property
    def is_linear(self) -> bool:
        return self.quadratic is None and self.hinges is None

    @property
    def curved(self) -> Mask:
        """The variables whose cost is not linear."""
        mask = np.zeros(len(self.linear), bool) if self.quadratic is None else self.quadratic != 0
        if self.hinges is not None:
            mask[self.hinges.columns] = True
        return mask

    def at(self, x: Ints) -> int:
        value = self.offset + integers.dot(self.linear, x)
        if self.quadratic is not None:
            value += integers.dot(self.quadratic, integers.multiply(x, x))
        return value if self.hinges is None else value + self.hinges.at(x)

    def shifted(self, origin: Ints) -> Objective:
        """The objective z ↦ self.at(origin + z)."""
        linear, hinges, offset = self.linear, self.hinges, self.at(origin)
        if self.quadratic is not None:
            half_slope = integers.multiply(self.quadratic, origin)
            linear = integers.add(linear, integers.multiply(half_slope, 2))
        if hinges is not None:
            offset -= hinges.at(origin)
            hinges = replace(hinges, knots=integers.subtract(hinges.knots, origin[hinges.columns]))
        return Objective(linear, offset, self.quadratic, hinges)

    def take(self, columns: Index) -> Objective:
        """The terms of the given variables, in that order, without the offset."""
        quadratic = hinges = None
        if self.quadratic is not None and self.quadratic[columns].any():
            quadratic = integers.narrow(self.quadratic[columns])
        if self.hinges is not None:
            renamed = np.full(len(self.linear), -1)
            renamed[columns] = np.arange(len(columns))
            owners = renamed[self.hinges.columns]
            kept = np.argsort(owners, kind="stable")[np.count_nonzero(owners < 0) :]
            if kept.size:
                knots, weights = self.hinges.knots[kept], self.hinges.weights[kept]
                hinges = Hinges(owners[kept], integers.narrow(knots), integers.narrow(weights))
        return Objective(integers.narrow(self.linear[columns]), 0, quadratic, hinges)


@dataclass(frozen=True, slots=True)
class Program:
    objective: Objective
    matrix: Matrix
    rows: Box
    columns: Box

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape

    def is_feasible(self, x: Ints) -> bool:
        return self.columns.contains(x) and self.rows.contains(self.matrix @ x)

    def shifted(self, origin: Ints) -> Program:
        """The program in z = x − origin, where z costs what x does."""
        rows = self.rows.shifted(self.matrix @ origin)
        objective = self.objective.shifted(origin)
        return Program(objective, self.matrix, rows, self.columns.shifted(origin))

    def part(self, rows: Index, columns: Index, budget: Budget | None = None) -> Program:
        """These rows and columns alone, with no offset."""
        matrix = self.matrix.submatrix(rows, columns, budget)
        objective = self.objective.take(columns)
        return Program(objective, matrix, self.rows.take(rows), self.columns.take(columns))

    def fixing(self, fixed: Mask, x: Ints) -> Program:
        """The program in the other variables, once those in `fixed` take their values in `x`."""
        origin = integers.narrow(x * fixed)
        moved = self.shifted(origin)
        rest = moved.part(np.arange(self.shape[0]), np.flatnonzero(~fixed))
        offset = self.objective.at(origin) - rest.objective.at(origin[~fixed])
        return replace(rest, objective=replace(rest.objective, offset=offset))
