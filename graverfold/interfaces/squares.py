"""Removes the continuous variables that CVXPY adds to square an affine expression.

For (a·x + b)² it writes t² with the row a·x + b = t, where t is free and in no other row. With g
the gcd of a, the sum u = a·x / g is an integer whenever x is, and t = g·u + b. So t's cost becomes
a cost of u: of x itself if the row has one variable, and otherwise of an integer that replaces t.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import compress

import numpy as np

from graverfold import rationals
from graverfold.integers import Mask
from graverfold.matrix import RationalMatrix
from graverfold.problem import Problem, data_of
from graverfold.rationals import Exact


@dataclass(frozen=True, slots=True)
class Definition:
    """x[column] = slope · u + intercept, where u = Σ weight · x[j] over `weights`, by `row`."""

    column: int
    row: int
    weights: dict[int, int]
    slope: Fraction
    intercept: Fraction

    def whole_part(self, x: list[Exact]) -> Exact:
        return sum(weight * x[j] for j, weight in self.weights.items())


def _definitions(problem: Problem) -> list[Definition]:
    data = data_of(problem)
    pattern, values = data.matrix.numerators, data.matrix.values
    free = ~(data.integer | data.lower.finite | data.upper.finite)
    found = []
    for column in np.flatnonzero(free & (pattern.T.lengths == 1)).tolist():
        row = int(pattern.T.indices[pattern.T.indptr[column]])
        span = range(pattern.indptr[row], pattern.indptr[row + 1])
        terms = {int(pattern.indices[k]): Fraction(values[k]) for k in span}
        own, side = terms.pop(column), data.row_upper[row]
        if side == data.row_lower[row] and data.integer[list(terms)].all():
            top = math.gcd(*(a.numerator for a in terms.values()))
            gcd = Fraction(top, math.lcm(*(a.denominator for a in terms.values())))
            weights = {j: int(a / gcd) for j, a in terms.items()}
            found.append(Definition(column, row, weights, -gcd / own, Fraction(side) / own))
    return found


class Substitution:
    """`problem` is the given one with those variables gone, and has the same optimum."""

    def __init__(self, given: Problem) -> None:
        self._definitions = _definitions(given)
        self._kept = np.ones(given.shape[1], bool)
        kept_rows = np.ones(given.shape[0], bool)
        for definition in self._definitions:
            if len(definition.weights) < 2:
                self._kept[definition.column] = kept_rows[definition.row] = False
        self.problem = self._substituted(given, kept_rows) if self._definitions else given

    def _substituted(self, given: Problem, kept_rows: Mask) -> Problem:
        data, kept = data_of(given), self._kept
        pattern, entries = data.matrix.numerators, data.matrix.values.tolist()
        costs, offset = data.costs.tolist(), given.offset
        squares = (data.quadratic or rationals.vector(0, "quadratic", len(costs))).tolist()
        lower, upper, integer = data.row_lower.tolist(), data.row_upper.tolist(), given.integer
        for d in self._definitions:
            cost, square = Fraction(costs[d.column]), Fraction(squares[d.column])
            costs[d.column] = squares[d.column] = 0
            offset += (cost + square * d.intercept) * d.intercept
            for j, sign in ({d.column: 1} if kept[d.column] else d.weights).items():
                costs[j] += (cost + 2 * square * d.intercept) * d.slope * sign
                squares[j] += square * d.slope**2
            for k in range(pattern.indptr[d.row], pattern.indptr[d.row + 1]):
                entries[k] = d.weights.get(int(pattern.indices[k]), -1)
            lower[d.row] = upper[d.row] = 0
            integer[d.column] = True
        chosen = kept_rows[pattern.rows]
        matrix = RationalMatrix.from_entries(
            (np.cumsum(kept_rows) - 1)[pattern.rows[chosen]],
            (np.cumsum(kept) - 1)[pattern.indices[chosen]],
            rationals.vector(entries, "A").take(chosen),
            (int(kept_rows.sum()), int(kept.sum())),
        )
        return Problem(
            rationals.vector(costs, "c").take(kept),
            matrix,
            row_lower=rationals.vector(lower, "row_lower").take(kept_rows),
            row_upper=rationals.vector(upper, "row_upper").take(kept_rows),
            lower=data.lower.take(kept),
            upper=data.upper.take(kept),
            offset=offset,
            integer=integer[kept],
            quadratic=rationals.vector(squares, "quadratic").take(kept),
            variable_names=given.variable_names and compress(given.variable_names, kept),
        )

    def reduce(self, x: list[Exact]) -> list[Exact]:
        """A point of the given problem, whose added variables are ignored, as one of `problem`."""
        x = list(x)
        for definition in self._definitions:
            x[definition.column] = definition.whole_part(x)
        return list(compress(x, self._kept))

    def lift(self, reduced: list[Exact]) -> list[Exact]:
        values = iter(reduced)
        x = [next(values) if kept else 0 for kept in self._kept]
        for d in self._definitions:
            x[d.column] = d.slope * d.whole_part(x) + d.intercept
        return x
