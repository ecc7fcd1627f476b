"""The exact linear relaxation of a user's problem."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from graverfold import integers
from graverfold.integers import Ints
from graverfold.kernels.budget import Budget, Stop
from graverfold.problem import Problem, UnsupportedError, data_of, row, variable
from graverfold.program import Box, Objective, Program
from graverfold.rationals import Rationals, simplified
from graverfold.result import Interrupted, Result, Status


def solve_lp(
    problem: Problem,
    method: Literal["auto", "tardos"] = "auto",
    *,
    time_limit: float | None = None,
) -> Result:
    """Solve `problem` with every variable continuous, in fractions and with a checked certificate.

    Optimal: `duals[i]` is the objective's change per unit of row i's binding side. Infeasible:
    `ray` is a Farkas vector y, for which the least y·r over the rows' ranges exceeds the greatest
    (Aᵀy)·x over the variables' (it is None if two bounds cross). Unbounded: `x` is feasible and
    `ray` an improving direction. `method="tardos"` is Tardos's strongly polynomial reduction.

    >>> result = solve_lp(Problem([1, 1], [[3, 2]], row_upper=[7], upper=2, maximize=True))
    >>> result.objective, result.x.tolist(), result.duals.tolist()
    (3, [1, 2], [Fraction(1, 3)])
    """
    data = data_of(problem)
    if method not in ("auto", "tardos"):
        raise ValueError(f"method must be 'auto' or 'tardos', not {method!r}")
    squared = [] if data.quadratic is None else np.flatnonzero(data.quadratic.numerators).tolist()
    if curved := [*squared, *data.piecewise]:
        name = variable(problem, min(curved))
        raise UnsupportedError(f"solve_lp needs linear costs, but that of {name} is not")
    budget = Budget(time_limit)
    try:
        return _solved(problem, method, budget)
    except Stop as stop:
        return Result(Status(stop.status), stats=_stats(budget))
    except MemoryError:
        return Result(Status.MEMORY_LIMIT, stats=_stats(budget))
    except KeyboardInterrupt:
        raise Interrupted(Result(Status.INTERRUPTED, stats=_stats(budget))) from None


def _solved(problem: Problem, method: str, budget: Budget) -> Result:
    from graverfold.reductions.lp import relax

    # Whole data: row i times row_scale[i], the variables times `grid`, the costs times `sense`.
    data = data_of(problem)
    matrix, row_scale = data.matrix.scaled()
    sides = data.row_lower, data.row_upper, data.lower, data.upper
    grid = math.lcm(*(side.common_denominator() for side in sides))
    sense = data.costs.common_denominator() * (-1 if problem.maximize else 1)
    row_scale = integers.multiply(np.ones(problem.shape[0], np.int64), row_scale)
    rows = _box(data.row_lower, data.row_upper, integers.multiply(row_scale, grid))
    columns = _box(data.lower, data.upper, grid)
    for box, name in ((columns, variable), (rows, row)):
        if box.is_empty:
            crossed = int(np.argmax(box.has_lower & box.has_upper & (box.lower > box.upper)))
            proof = f"the bounds of {name(problem, crossed)} cross"
            return Result(Status.INFEASIBLE, proof=proof, stats=_stats(budget))
    program = Program(Objective(data.costs.floor_times(sense)), matrix, rows, columns)

    found = relax(program, budget, method=method)
    x = None if found.x is None else _fractions(found.x, 1, grid)
    if found.value is not None and found.duals is not None:
        value = simplified(problem.offset + found.value / (sense * grid))
        duals, proof = _fractions(found.duals, row_scale, sense), "duals of equal value"
        return Result(found.status, x, value, value, proof, _stats(budget), duals)
    assert found.ray is not None
    ray, proof = found.ray, "a feasible point and an improving ray"
    if found.status == Status.INFEASIBLE:
        ray, proof = integers.multiply(ray, row_scale), "a Farkas vector"
    return Result(found.status, x, proof=proof, stats=_stats(budget), ray=ray.astype(object))


def _box(lower: Rationals, upper: Rationals, scale: Ints | int) -> Box:
    return Box(lower.floor_times(scale), upper.floor_times(scale), lower.finite, upper.finite)


def _fractions(values: Rationals, times: Ints | int, over: int) -> NDArray[Any]:
    tops = integers.multiply(values.numerators, times).tolist()
    pairs = zip(tops, values.denominators.tolist(), strict=True)
    return np.array([simplified(Fraction(top, bottom * over)) for top, bottom in pairs], object)


def _stats(budget: Budget) -> dict[str, Any]:
    return {**budget.stats, "seconds": budget.seconds}
