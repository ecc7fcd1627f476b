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
    """The basic solution of any list of statuses, which is first mended into a basis."""

    def __init__(self, lp: Linear, statuses: Basis, budget: Budget) -> None:
        (m, n), bounds, basic = lp.matrix.shape, lp.bounds, statuses == BASIC
        self.lp, self._budget = lp, budget
        self.factor = Factor(lp.extended.submatrix(None, basic), budget)
        rows, columns = self.factor.pivots
        if not len(rows) == m == basic.sum():  # keep the independent columns, add activities
            independent = np.flatnonzero(basic)[columns]
            basic = np.arange(n + m) >= n
            basic[n + rows], basic[independent] = False, True
            self.factor = Factor(lp.extended.submatrix(None, basic), budget)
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
        z = nonbasic.astype(object)
        z[self.basic] = self.factor.solve(-(self.lp.extended @ integers.narrow(nonbasic)))
        return z

    def priced(self, costs: Ints) -> tuple[Numbers, Numbers]:
        """The duals y that make the basis cost nothing, and costs − [A −I]ᵀy."""
        y = self.factor.solve_transposed(costs[self.basic])
        entries = self.lp.extended.submatrix(y != 0, ~self.basic).T
        factors = y[y != 0][entries.indices]
        for start in range(0, len(factors), 20_000):
            self._budget.check()
            factors[start : start + 20_000] *= entries.data[start : start + 20_000]
        reduced = np.zeros(len(costs), object)
        sums = integers.reduce_segments(np.add, factors, entries.indptr, 0)
        reduced[~self.basic] = costs[~self.basic] - sums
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
        return largest(self.excess)

    @cached_property
    def dual_error(self) -> Number:
        return largest(self.gains(self.reduced_costs))


@dataclass(frozen=True)
class Outcome:
    """An optimal vertex; a feasible one and a ray in z; or any vertex and a Farkas vector."""

    status: Status
    vertex: Vertex
    ray: Numbers | None = None


def largest(values: Numbers) -> Number:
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
