"""A linear program under a convex one, with the tightest rows that cost nothing to find.

Each hinge and each square gets a column of its own, held up by rows. A hinge needs one. A square
has a few secants s ≥ (2k + 1)x − k(k + 1), which hold at every integer and are tight at k and
k + 1; their knots k follow the search. Every point of the convex program extends to one of the
linear program at the same cost, so that bounds carry over.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from graverfold import integers
from graverfold.integers import Ints, Mask
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.program import Box, Hinges, Objective, Program
from graverfold.reductions.lp import relax

SECANTS = 6


def with_rows(program: Program, added: Matrix, sides: Ints) -> Program:
    """The program with the further rows added·x ≤ sides, which set the number of columns."""
    matrix, rows, present = program.matrix, program.rows, np.ones(len(sides), bool)
    matrix = Matrix(
        np.append(matrix.indptr, matrix.indptr[-1] + added.indptr[1:]),
        np.append(matrix.indices, added.indices),
        np.append(matrix.data, added.data),
        (matrix.shape[0] + len(sides), added.shape[1]),
    )
    rows = Box(
        np.append(rows.lower, np.zeros(len(sides), np.int64)),
        np.append(rows.upper, sides),
        np.append(rows.has_lower, ~present),
        np.append(rows.has_upper, present),
    )
    return replace(program, matrix=matrix, rows=rows)


def with_small_coefficients(program: Program) -> Program:
    """The same integer points of a finite box, under a tighter relaxation.

    If a·x ≤ b can be exceeded by at most e, one step back along any |aⱼ| ≥ e already satisfies it,
    so aⱼ may shrink to ±e, with the side moved to keep the row's worst case.
    """
    matrix, rows, box = program.matrix, program.rows, program.columns
    signs = np.where(rows.has_upper, 1, -1)
    data = matrix.data * signs[matrix.rows]
    worst = np.where(data > 0, box.upper[matrix.indices], box.lower[matrix.indices])

    def most(entries: Ints) -> Ints:
        return integers.segment_sums(integers.multiply(entries, worst), matrix.indptr)

    excess = integers.subtract(most(data), np.where(rows.has_upper, rows.upper, -rows.lower))
    cap = excess[matrix.rows]
    large = (rows.has_lower != rows.has_upper)[matrix.rows] & (cap > 0) & (np.abs(data) > cap)
    if not large.any():
        return program
    data = integers.narrow(np.where(large, np.where(data > 0, cap, -cap), data))
    sides = integers.subtract(most(data), excess) * signs
    lower = integers.narrow(np.where(rows.has_upper, rows.lower, sides * rows.has_lower))
    upper = integers.narrow(np.where(rows.has_lower, rows.upper, sides * rows.has_upper))
    matrix = matrix.with_data(data * signs[matrix.rows])
    return replace(program, matrix=matrix, rows=replace(rows, lower=lower, upper=upper))


def with_small_costs(program: Program, budget: Budget) -> Program:
    """The same cost at every feasible point, less any huge multiple of the equations.

    Such a multiple is constant, but hides the rest of the cost from floats.
    """
    objective, equations = program.objective, program.rows.fixed
    unit = abs(int(np.gcd.reduce(objective.linear))) or 1
    costs = integers.floor_divide(objective.linear, unit)
    if integers.magnitude(costs) < 2**30 or not equations.any():
        return program
    duals = relax(replace(program, objective=Objective(costs)), budget).duals
    if duals is None:
        return program
    prices = integers.multiply(duals.floor_times() * equations, unit)
    linear = integers.subtract(objective.linear, program.matrix.T @ prices)
    offset = objective.offset + integers.dot(prices, program.rows.lower)
    if integers.magnitude(linear) >= integers.magnitude(objective.linear):
        return program
    return replace(program, objective=replace(objective, linear=linear, offset=offset))


class Linearization:
    """A cost v of `linear` stands for `offset + unit·v`. Its first columns are the program's."""

    def __init__(self, program: Program) -> None:
        self._program, objective, box = program, program.objective, program.columns
        nothing = np.zeros(0, np.int64)
        self._hinges = hinges = objective.hinges or Hinges(nothing, nothing, nothing)
        squares = nothing if objective.quadratic is None else objective.quadratic
        self._squared = np.flatnonzero(squares)
        own = box.take(self._squared)
        widths = integers.subtract(own.upper, own.lower)
        count = max(1, min(SECANTS, integers.magnitude(widths)))
        steps = integers.floor_divide(integers.multiply(widths[:, None], np.arange(count)), count)
        self._knots = integers.add(own.lower[:, None], steps)

        costs = np.concatenate([objective.linear, hinges.weights, squares[self._squared]])
        self.offset, self.unit = objective.offset, abs(int(np.gcd.reduce(costs, initial=0))) or 1
        self._objective = Objective(integers.floor_divide(costs, self.unit))
        reach = np.maximum(np.abs(own.lower), np.abs(own.upper))
        excess = np.maximum(integers.subtract(box.upper[hinges.columns], hinges.knots), 0)
        upper = np.concatenate([box.upper, excess, integers.multiply(reach, reach)])
        lower = np.concatenate([box.lower, np.zeros(len(upper) - len(box.lower), np.int64)])
        self._box = Box.between(lower, integers.narrow(upper))
        self.linear = self._assembled()

    def _assembled(self) -> Program:
        """Each added row is: slope · x − own column ≤ side."""
        hinges, n, bends = self._hinges, self._program.shape[1], len(self._hinges.columns)
        if len(self._box.lower) == n:
            return replace(self._program, objective=self._objective)
        knots, count = self._knots.ravel(), self._knots.shape[1]
        following = integers.add(knots, 1)
        slopes = np.concatenate([np.ones(bends, np.int64), integers.add(knots, following)])
        sides = np.concatenate([hinges.knots, integers.multiply(knots, following)])
        owners = np.concatenate([hinges.columns, np.repeat(self._squared, count)])
        own = n + np.concatenate([np.arange(bends), bends + np.arange(len(knots)) // count])
        added = Matrix(
            2 * np.arange(len(sides) + 1),
            np.column_stack([owners, own]).ravel(),
            np.column_stack([slopes, np.full(len(sides), -1)]).ravel(),
            (len(sides), len(self._box.lower)),
        )
        linear = replace(self._program, objective=self._objective, columns=self._box)
        return with_rows(linear, added, sides)

    def refine(self, floors: Ints, whole: Mask) -> bool:
        """Make the secants tight at a point with these floors. False if they already were."""
        if not self._squared.size:
            return False
        x = floors[self._squared, None]
        tight = (self._knots == x) | ((self._knots == x - 1) & whole[self._squared, None])
        loose = np.flatnonzero(~tight.any(axis=1))
        if not loose.size:
            return False
        knots = self._knots.astype(np.result_type(self._knots, x))
        near = knots[loose]
        crowded_left = 2 * (near < x[loose]).sum(axis=1) > knots.shape[1]
        spare = np.where(crowded_left, near.argmin(axis=1), near.argmax(axis=1))
        knots[loose, spare] = x[loose, 0]
        self._knots = integers.narrow(knots)
        self.linear = self._assembled()
        return True
