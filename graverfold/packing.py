"""A program as the two kernels read it: every variable from 0, and all but the costs in words."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graverfold import integers
from graverfold.integers import Index, Ints
from graverfold.kernels import sparse
from graverfold.kernels.budget import Budget
from graverfold.kernels.sweep import together
from graverfold.matrix import Matrix
from graverfold.program import Box, Hinges, Objective, Program

Limbs: TypeAlias = NDArray[np.uint64]

LARGEST_RANGE = 2**55  # of a variable or a row: the kernels add up to 64 such numbers
SLOW_GCD = 2**4096


def _limbs(values: Ints) -> Limbs:
    """One row of two's-complement words for each number, least significant first."""
    if values.dtype != object:
        return np.ascontiguousarray(values).view(np.uint64).reshape(-1, 1)
    count = integers.magnitude(values).bit_length() // 64 + 1
    raw = b"".join(value.to_bytes(8 * count, "little", signed=True) for value in values.tolist())
    return np.frombuffer(raw, "<u8").reshape(-1, count)


@dataclass(frozen=True, slots=True)
class PackedCosts:
    """`dearest` bounds the sum over all variables of how much each one's cost varies."""

    linear: Limbs
    curvature: tuple[Limbs, Index, Index, Limbs] | None  # squares, hinge starts, knots, weights
    dearest: int
    dearest_variable: int

    @staticmethod
    def of(objective: Objective, upper: Index) -> PackedCosts:
        """For an objective whose knots lie within the bounds."""
        linear, hinges, curvature = objective.linear, objective.hinges, None
        steepest = abs(linear)
        if not objective.is_linear:
            none = np.zeros(0, np.int64)
            hinges = hinges or Hinges(none, none, none)
            squares = np.zeros_like(upper) if objective.quadratic is None else objective.quadratic
            starts = np.searchsorted(hinges.columns, np.arange(len(upper) + 1))
            curvature = _limbs(squares), starts, hinges.knots, _limbs(hinges.weights)
            steepest = integers.add(steepest, integers.multiply(squares, upper))
            steepest = integers.add(steepest, integers.segment_sums(hinges.weights, starts))
        swing = integers.multiply(steepest, upper)
        dearest = integers.total(swing)
        return PackedCosts(_limbs(linear), curvature, dearest, integers.magnitude(swing))

    def of_same_terms(self, objective: Objective, upper: Index) -> PackedCosts:
        """For this objective with its variables in another order."""
        if objective.is_linear:
            return replace(self, linear=_limbs(objective.linear))
        return PackedCosts.of(objective, upper)


@dataclass(frozen=True, slots=True)
class Packed:
    """The point z stands for origin + z in the program, where it costs offset + unit·objective(z).

    No variable is fixed. Both sides of each row lie within what its activity can reach.
    """

    columns: Matrix
    upper: Index
    row_lower: Index
    row_upper: Index
    reach: Index
    objective: Objective
    costs: PackedCosts
    origin: Ints
    offset: int
    unit: int

    def cutoff(self, value: int | None) -> int | None:
        """The cost that a point must be below to beat `value` in the program."""
        if value is None:
            return None
        return max(-self.costs.dearest, min(-((self.offset - value) // self.unit), self.limit))

    @property
    def limit(self) -> int:
        return self.costs.dearest + 1

    def box(self, lower: Index, upper: Index) -> Box:
        """A part of the packed box, in the program's terms."""
        return Box.between(integers.add(self.origin, lower), integers.add(self.origin, upper))

    def reordered(self, rows: Index, columns: Index, budget: Budget) -> Packed:
        by_rows = (self.row_lower, self.row_upper, self.reach)
        jobs: list[Callable[[], Any]] = [
            partial(self.objective.take, columns),
            *(partial(values.take, columns) for values in (self.upper, self.origin)),
            *(partial(values.take, rows) for values in by_rows),
        ]
        objective, upper, origin, lower_sides, upper_sides, reach = together(
            budget, len(columns), *jobs
        )
        return Packed(
            self.columns.submatrix(columns, rows, budget),
            upper,
            lower_sides,
            upper_sides,
            reach,
            objective,
            self.costs.of_same_terms(objective, upper),
            origin,
            self.offset,
            self.unit,
        )


def _reduced(objective: Objective, upper: Index) -> tuple[Objective, int]:
    """The objective less its value at 0 and over a common divisor, and that divisor."""
    linear, squares, hinges = objective.linear, objective.quadratic, objective.hinges
    parts = (linear, squares, None if hinges is None else hinges.weights)
    unit = 1
    if len(linear) <= 500 or linear.dtype != object or integers.magnitude(linear) < SLOW_GCD:
        unit = math.gcd(*(int(np.gcd.reduce(part)) for part in parts if part is not None)) or 1
    if hinges is not None:  # a knot outside the domain bends nothing within it
        knots = np.minimum(np.maximum(hinges.knots, 0), upper[hinges.columns]).astype(np.int64)
        hinges = Hinges(hinges.columns, knots, integers.floor_divide(hinges.weights, unit))
    if unit > 1:
        linear = integers.floor_divide(linear, unit)
        squares = None if squares is None else integers.floor_divide(squares, unit)
    return Objective(linear, 0, squares, hinges), unit


def pack(program: Program, budget: Budget) -> Packed | None:
    """Pack a program with a finite box and no fixed variable; None if it does not fit words.

    A row that no point of the box can meet comes out with its lower side above its upper.
    """
    origin, matrix = program.columns.lower, program.matrix
    if origin.any():
        program = program.shifted(origin)
    upper, rows = integers.narrow(program.columns.upper), program.rows
    if matrix.data.dtype == object or integers.magnitude(upper) > LARGEST_RANGE:
        return None
    upper = np.ascontiguousarray(upper)
    if matrix.largest * integers.total(upper) > integers.WORD and (
        integers.magnitude(matrix.with_data(np.abs(matrix.data)) @ upper) > LARGEST_RANGE
    ):
        return None
    least, most = sparse.spans(matrix.indptr, matrix.indices, matrix.data, upper, budget)
    reach = most - least
    if integers.magnitude(reach) > LARGEST_RANGE:
        return None
    row_lower = np.where(rows.has_lower, np.minimum(np.maximum(rows.lower, least), most + 1), least)
    row_upper = np.where(rows.has_upper, np.maximum(np.minimum(rows.upper, most), least - 1), most)
    sides = row_lower.astype(np.int64, copy=False), row_upper.astype(np.int64, copy=False)
    budget.check()
    objective, unit = _reduced(program.objective, upper)
    offset = program.objective.offset
    if program.objective.hinges is not None:
        offset += program.objective.hinges.at(np.zeros_like(upper))
    costs = PackedCosts.of(objective, upper)
    return Packed(
        matrix.transposed(budget), upper, *sides, reach, objective, costs, origin, offset, unit
    )
