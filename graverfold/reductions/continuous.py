"""Continuous variables: substitute the fixed ones, accept the provably whole, refuse the rest."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graverfold import integers
from graverfold.integers import Ints, Mask
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.problem import Corners, Problem, UnsupportedError, data_of, slopes, variable
from graverfold.rationals import Exact, Rationals, simplified
from graverfold.reductions.integrality import Mixed, unproved


def _cleared(values: Rationals, where: Mask) -> Rationals:
    return Rationals(
        integers.narrow(values.numerators * ~where),
        integers.narrow(np.where(where, 1, values.denominators)),
    )


def _substituted(problem: Problem, fixed: Mask) -> tuple[Matrix, Rationals, Rationals]:
    """The rows scaled to whole entries, and their sides less the terms of the `fixed` columns."""
    data = data_of(problem)
    matrix, scale = data.matrix.scaled()
    values = _cleared(data.lower, ~fixed)
    denominator = values.common_denominator()
    shift = matrix @ values.floor_times(denominator)

    def moved(side: Rationals) -> Rationals:
        top = integers.multiply(integers.multiply(side.numerators, scale), denominator)
        top = integers.subtract(top, integers.multiply(shift, side.denominators))
        bottom = integers.multiply(side.denominators, denominator)
        common = np.gcd(top, bottom)
        return Rationals(integers.narrow(top // common), integers.narrow(bottom // common))

    return matrix, moved(data.row_lower), moved(data.row_upper)


def _mixed(problem: Problem, fixed: Mask) -> Mixed:
    data, sense = data_of(problem), -1 if problem.maximize else 1
    matrix, lower, upper = _substituted(problem, fixed)
    kept = ~fixed[matrix.indices]
    matrix = Matrix.from_entries(
        matrix.rows[kept], matrix.indices[kept], matrix.data[kept], matrix.shape
    )

    may_fall, may_rise = sense * data.costs.numerators >= 0, sense * data.costs.numerators <= 0
    plain = np.ones(len(fixed), bool)
    for j, corners in data.piecewise.items():
        if not data.integer[j]:
            rates = [sense * (data.costs[j] + slope) for slope in slopes(corners)]
            may_fall[j], may_rise[j] = rates[0] >= 0, rates[-1] <= 0
            plain[j] = all(x.denominator == 1 for x, _ in corners[1:-1])
    if data.quadratic is not None:
        straight = data.quadratic.numerators == 0
        may_fall &= straight | (data.lower.numerators >= 0)
        may_rise &= straight | (data.upper.numerators <= 0)
        plain &= straight
    whole_lower, whole_upper = data.lower.denominators <= 1, data.upper.denominators <= 1
    plain &= whole_lower & whole_upper
    return Mixed(matrix, lower, upper, may_fall & whole_lower, may_rise & whole_upper, plain)


def _piecewise_at(corners: Corners, x: Exact) -> Exact:
    piece = sum(corner <= x for corner, _ in corners[1:-1])
    return corners[piece][1] + slopes(corners)[piece] * (x - corners[piece][0])


def _all_integer(problem: Problem, gone: Mask) -> Problem:
    """The variables `gone` move from their fixed values to 0, into the sides and the offset."""
    data, offset = data_of(problem), problem.offset
    rows = (data.matrix, data.row_lower, data.row_upper)
    matrix, row_lower, row_upper = _substituted(problem, gone) if gone.any() else rows
    for j in np.flatnonzero(gone).tolist():
        x = Fraction(data.lower[j])
        offset += x * Fraction(data.costs[j])
        if data.quadratic is not None:
            offset += x * x * Fraction(data.quadratic[j])
        if j in data.piecewise:
            offset += _piecewise_at(data.piecewise[j], x)
    return Problem(
        data.costs,
        matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=_cleared(data.lower, gone),
        upper=_cleared(data.upper, gone),
        maximize=problem.maximize,
        offset=simplified(offset),
        quadratic=data.quadratic,
        piecewise={j: corners for j, corners in data.piecewise.items() if not gone[j]},
        variable_names=problem.variable_names,
        row_names=problem.row_names,
    )


def whole_problem(
    problem: Problem, budget: Budget | None = None
) -> tuple[Problem, Callable[[Ints], NDArray[Any]]]:
    """An all-integer problem of the same shape and optimum, and the map from its points to ours.

    The map changes only variables that are fixed at a fraction; they are 0 in the new problem.
    """
    data = data_of(problem)
    if data.integer.all():
        return problem, lambda x: x
    lower, upper = data.lower, data.upper
    fixed = (lower.numerators == upper.numerators) & (lower.denominators == upper.denominators)
    continuous = ~data.integer & ~fixed
    if continuous.any():
        doubtful = unproved(_mixed(problem, fixed), continuous, budget or Budget())
        if doubtful.size:
            others = f" (nor {doubtful.size - 1} more)" if doubtful.size > 1 else ""
            last = "a mixed-integer solver" if data.integer.any() else "solve_lp"
            raise UnsupportedError(
                f"{variable(problem, int(doubtful[0]))} is continuous, and graverfold cannot prove "
                f"that it is whole at an optimum{others}. Declare it an integer, in smaller units "
                f"if it needs fractions (cents for dollars); or fix it; or use {last}"
            )
    gone = ~data.integer & fixed & (lower.denominators != 1)

    def lift(x: Ints) -> NDArray[Any]:
        if gone.any():
            x = x.astype(object)
            x[gone] = lower.take(gone).to_array()
        return x

    return _all_integer(problem, gone), lift
