"""The last check of a point, against the user's own numbers.

It shares no arithmetic with the search: SciPy multiplies a large matrix if the result provably fits
a word, and Python's own integers and fractions do the rest.
"""

from __future__ import annotations

from bisect import bisect_left
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from graverfold.problem import Corners, Problem, data_of, row, variable
from graverfold.rationals import Exact, Rationals

FEW_ENTRIES = 100  # Python has multiplied so many before SciPy has set up its matrix


def _fits(left: NDArray[Any], right: NDArray[Any]) -> bool:
    """Whether any sum of products of the two arrays' entries, one for each of `left`, is a word."""
    if left.dtype == object or right.dtype == object:
        return False
    sizes = [max(int(side.max(initial=0)), -int(side.min(initial=0))) for side in (left, right)]
    return sizes[0] * sizes[1] * len(left) < 2**63


def _dot(weights: Rationals, x: NDArray[Any]) -> Exact:
    if weights.is_whole and _fits(weights.numerators, x):
        return int(weights.numerators @ x)
    sums: dict[int, Exact] = {}
    tops, bottoms = weights.numerators.tolist(), weights.denominators.tolist()
    for top, bottom, value in zip(tops, bottoms, x.tolist(), strict=True):
        sums[bottom] = sums.get(bottom, 0) + top * value
    terms: list[Exact] = [Fraction(total, bottom) for bottom, total in sums.items() if total]
    while len(terms) > 2:  # in pairs, so that few sums have long denominators
        terms = [sum(terms[k : k + 2]) for k in range(0, len(terms), 2)]
    return sum(terms)


def _activity(problem: Problem, x: NDArray[Any]) -> NDArray[Any]:
    exact = data_of(problem).matrix
    matrix = exact.numerators
    few = len(matrix.data) <= FEW_ENTRIES
    if not few and exact.values.is_whole and _fits(matrix.data, x):
        return np.asarray(
            sp.csr_array((matrix.data, matrix.indices, matrix.indptr), matrix.shape) @ x
        )
    sums = np.zeros(matrix.shape[0], object)
    entries = exact.values.to_array().astype(object)
    np.add.at(sums, matrix.rows, entries * x.astype(object)[matrix.indices])
    return sums


def _outside(values: NDArray[Any], lower: Rationals, upper: Rationals) -> int | None:
    """The first place where a value passes a side. An infinite side is ±1/0, and never passed."""
    for side, sign in ((lower, 1), (upper, -1)):
        scaled = (values if side.is_whole else values.astype(object)) * side.denominators
        wrong = scaled < side.numerators if sign > 0 else scaled > side.numerators
        if wrong.any():
            return int(np.argmax(wrong))
    return None


def violation(problem: Problem, x: NDArray[Any]) -> str | None:
    """What is wrong with the point, in the user's names, or None if it is feasible."""
    data = data_of(problem)
    if x.dtype == object:
        for column in np.flatnonzero(data.integer).tolist():
            if x[column].denominator != 1:
                return f"{variable(problem, column)} is not an integer"
    if (j := _outside(x, data.lower, data.upper)) is not None:
        return f"{variable(problem, j)} is outside its bounds"
    if (i := _outside(_activity(problem, x), data.row_lower, data.row_upper)) is not None:
        return f"{row(problem, i)} is not met"
    return None


def _interpolated(corners: Corners, value: Exact) -> Exact:
    k = bisect_left(corners, value, 1, len(corners) - 1, key=lambda corner: corner[0])
    (x0, y0), (x1, y1) = corners[k - 1], corners[k]
    return y0 + Fraction(y1 - y0) * (value - x0) / (x1 - x0)


def cost(problem: Problem, x: NDArray[Any]) -> Exact:
    data = data_of(problem)
    total = problem.offset + _dot(data.costs, x)
    if data.quadratic is not None:
        total += _dot(data.quadratic, x * x if _fits(x, x) else x.astype(object) ** 2)
    total += sum(_interpolated(corners, x.item(j)) for j, corners in data.piecewise.items())
    return total.numerator if total.denominator == 1 else total


def is_improving_ray(problem: Problem, ray: NDArray[Any]) -> bool:
    """Whether a feasible point can follow the ray for ever, at last at an ever better objective."""
    data = data_of(problem)
    for change, lower, upper in (
        (ray, data.lower, data.upper),
        (_activity(problem, ray), data.row_lower, data.row_upper),
    ):
        if ((change < 0) & lower.finite).any() or ((change > 0) & upper.finite).any():
            return False
    if data.quadratic is not None and ((data.quadratic.numerators != 0) & (ray != 0)).any():
        return False
    slope = _dot(data.costs, ray)
    for j, corners in data.piecewise.items():
        (x0, y0), (x1, y1) = corners[-2:] if ray[j] > 0 else corners[:2]
        slope += Fraction(y1 - y0) / (x1 - x0) * ray.item(j)
    return slope > 0 if problem.maximize else slope < 0
