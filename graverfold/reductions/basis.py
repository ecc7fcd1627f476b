"""Linear programs with whole data, and their exact basic solutions.

    min costs·z   subject to   [A −I] z = 0,  z in bounds.

So z is x followed by the rows' activities, and every number but those of A sits in a cost or a
bound.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from graverfold import integers
from graverfold.integers import Ints, Mask
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.program import Box, Program
from graverfold.rationals import Rationals
from graverfold.reductions.elimination import Factor, Number, Numbers
from graverfold.reductions.highs import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Basis
from graverfold.reductions.slacks import joined, with_unit_columns
from graverfold.result import Status

_CHUNK = 20_000  # exact products between two looks at the budget


@dataclass(frozen=True)
class Linear:
    costs: Ints
    matrix: Matrix
    bounds: Box

    @staticmethod
    def of(program: Program) -> Linear:
        costs = np.concatenate([program.objective.linear, np.zeros(program.shape[0], np.int64)])
        return Linear(costs, program.matrix, joined(program.columns, program.rows))

    @cached_property
    def extended(self) -> Matrix:
        """[A −I]."""
        return with_unit_columns(self.matrix, np.arange(self.matrix.shape[0]))

    def slack_basis(self) -> Basis:
        """Every activity basic, and every column on the side that its cost prefers."""
        basis = np.where(self.costs < 0, AT_UPPER, AT_LOWER).astype(np.int8)
        basis[self.matrix.shape[1] :] = BASIC
        return basis

    def cone(self, radius: int | None = None) -> Linear:
        """The program over the directions that no bound blocks, with entries up to `radius`."""
        below, above = self.bounds.has_lower, self.bounds.has_upper
        lower, upper = ~below * -(radius or 0), ~above * (radius or 0)
        bounds = Box.between(lower, upper) if radius else Box(lower, upper, below, above)
        return Linear(self.costs, self.matrix, bounds)


class Vertex:
    """The basic solution of any list of statuses, which is first mended into a basis.

    Only the basic columns of A, on the rows whose activity is not basic, need factoring.
    """

    def __init__(self, lp: Linear, statuses: Basis, budget: Budget) -> None:
        n, bounds, basic = lp.matrix.shape[1], lp.bounds, statuses == BASIC
        self.lp, self._budget = lp, budget
        tight, inside = np.flatnonzero(~basic[n:]), np.flatnonzero(basic[:n])
        self._factor = Factor(lp.matrix.submatrix(tight, inside), budget)
        rows, columns = self._factor.pivots
        if not len(rows) == len(tight) == len(inside):  # keep a largest invertible part
            tight, inside, basic = tight[rows], inside[columns], np.arange(len(basic)) >= n
            basic[n + tight], basic[inside] = False, True
            self._factor = Factor(lp.matrix.submatrix(tight, inside), budget)
        self._tight, self._inside = tight, inside
        upper = bounds.has_upper & ((statuses == AT_UPPER) | ~bounds.has_lower)
        sides = [basic, upper, bounds.has_lower]
        self.basis: Basis = np.select(sides, [BASIC, AT_UPPER, AT_LOWER], AT_ZERO).astype(np.int8)
        self.basic: Mask = basic

    @cached_property
    def z(self) -> Numbers:
        bounds = self.lp.bounds
        return self.completed(
            np.where(self.basis == AT_UPPER, bounds.upper, bounds.lower) * ~self.basic
        )

    def completed(self, nonbasic: Ints) -> Numbers:
        """The point of the kernel that agrees with `nonbasic`, which is 0 on the basis."""
        matrix, z = self.lp.matrix, nonbasic.astype(object)
        x, activities = z[: matrix.shape[1]], z[matrix.shape[1] :]
        partial = matrix @ integers.narrow(nonbasic[: matrix.shape[1]])
        x[self._inside] = self._factor.solve(activities[self._tight] - partial[self._tight])
        loose = self.basic[matrix.shape[1] :]
        rest = _product(matrix.submatrix(loose, self._inside), x[self._inside], self._budget)
        activities[loose] = partial[loose] + rest
        return z

    def priced(self, costs: Ints) -> tuple[Numbers, Numbers]:
        """The duals y that make the basis cost nothing, and costs − [A −I]ᵀy."""
        columns, n = self.lp.matrix.T, self.lp.matrix.shape[1]
        known = integers.narrow(-costs[n:] * self.basic[n:])
        y, reduced = known.astype(object), costs.astype(object)
        reduced[:n] = integers.subtract(costs[:n], columns @ known)
        y[self._tight] = self._factor.solve_transposed(reduced[self._inside])
        outside = np.flatnonzero(~self.basic[:n])
        entries = columns.submatrix(outside, self._tight)
        reduced[outside] -= _product(entries, y[self._tight], self._budget)
        reduced[n:] += y
        reduced[self._inside] = 0
        return y, reduced

    @cached_property
    def _prices(self) -> tuple[Numbers, Numbers]:
        return self.priced(self.lp.costs)

    @property
    def duals(self) -> Numbers:
        return self._prices[0]

    @property
    def reduced_costs(self) -> Numbers:
        return self._prices[1]

    @cached_property
    def value(self) -> Number:
        return np.dot(self.lp.costs.astype(object), self.z)

    @cached_property
    def excess(self) -> Numbers:
        """How far each coordinate lies above its upper bound or, if negative, below its lower."""
        bounds, z, excess = self.lp.bounds, self.z, np.zeros(len(self.basis), object)
        low, high = bounds.has_lower & (z < bounds.lower), bounds.has_upper & (z > bounds.upper)
        excess[low], excess[high] = z[low] - bounds.lower[low], z[high] - bounds.upper[high]
        return excess

    def gains(self, reduced: Numbers) -> Numbers:
        """What each variable saves per unit that it moves off its bound, or 0."""
        rising = (self.basis != AT_UPPER) & (reduced < 0)
        falling = (self.basis != AT_LOWER) & (reduced > 0)
        self._budget.check()
        useful, gains = (rising | falling) & ~self.lp.bounds.fixed, np.zeros(len(reduced), object)
        gains[useful] = np.abs(reduced[useful])
        return gains

    @cached_property
    def primal_error(self) -> Number:
        return _largest(self.excess)

    @cached_property
    def dual_error(self) -> Number:
        return _largest(self.gains(self.reduced_costs))


@dataclass(frozen=True)
class Outcome:
    """An optimal vertex; a feasible one and a ray in z; or any vertex and a Farkas vector."""

    status: Status
    vertex: Vertex
    ray: Numbers | None = None


def _product(matrix: Matrix, x: Numbers, budget: Budget) -> Numbers:
    used = x != 0
    matrix = matrix.submatrix(None, used)
    terms = x[used][matrix.indices]
    for start in range(0, len(terms), _CHUNK):
        terms[start : start + _CHUNK] *= matrix.data[start : start + _CHUNK]
        budget.check()
    return integers.reduce_segments(np.add, terms, matrix.indptr, 0)


def _largest(values: Numbers) -> Number:
    return np.abs(values[values != 0]).max(initial=0)


def as_rationals(values: Numbers) -> Rationals:
    numbers = values.tolist()
    tops = integers.ints([int(number.numerator) for number in numbers])
    return Rationals(tops, integers.ints([int(number.denominator) for number in numbers]))


def as_numbers(values: Rationals) -> Numbers:
    pairs = zip(values.numerators.tolist(), values.denominators.tolist(), strict=True)
    return np.array([top if bottom == 1 else fmpq(top, bottom) for top, bottom in pairs], object)


def primitive(direction: Numbers) -> Ints:
    """The shortest whole vector in a direction."""
    exact = as_rationals(direction)
    whole = exact.floor_times(exact.common_denominator())
    return integers.floor_divide(whole, math.gcd(*whole.tolist()) or 1)
