"""`milp`, with the signature and result of `scipy.optimize.milp`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from graverfold import integers, rationals
from graverfold.interfaces.common import DOUBLE, Gap, relative_gap, run, to_float
from graverfold.matrix import RationalMatrix, rational_matrix
from graverfold.problem import Problem, UnsupportedError
from graverfold.rationals import Exact, Rationals
from graverfold.result import Result, Status

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

__all__ = ["milp"]

_Rows = tuple[RationalMatrix, Rationals, Rationals]
_OPTIONS = {"disp", "presolve", "time_limit", "mip_rel_gap"}
_OUTCOMES = {
    Status.OPTIMAL: (0, "Optimization terminated successfully."),
    Status.TIME_LIMIT: (1, "Time limit reached."),
    Status.MEMORY_LIMIT: (1, "Memory limit reached."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
    Status.INTERRUPTED: (4, "The search was interrupted."),
}


def milp(
    c: Any,
    *,
    integrality: Any = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise c·x exactly, called as `scipy.optimize.milp` is.

    The gap is zero unless `mip_rel_gap` is given. Numbers come back as floats, unless they pass
    2**53, when they stay exact. A continuous variable beside integer ones must be fixed or
    provably whole, or `UnsupportedError` is raised.

    >>> result = milp([-3, -2], integrality=1, constraints=([[2, 1], [1, 3]], 0, [7, 9]))
    >>> result.status, result.x, result.fun
    (0, array([3., 1.]), -11.0)
    """
    options = dict(options or {})
    if unknown := {k for k, value in options.items() if k not in _OPTIONS and value is not None}:
        message = f"Unrecognized options detected: {unknown}. graverfold ignores them."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    costs = rationals.finite_vector(c, "c")
    if len(costs) == 0:
        raise ValueError("c must have at least one entry")
    matrix, row_lower, row_upper = _stacked(_all_rows(constraints, len(costs)), len(costs))
    lower, upper = _bounds(bounds, len(costs))
    problem = Problem(
        costs,
        matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        integer=_integrality(integrality, len(costs)),
    )
    gap = Gap(options.get("mip_rel_gap"))
    limit, progress = options.get("time_limit"), bool(options.get("disp"))
    return _result(run(problem, gap, time_limit=limit, progress=progress), gap)


def _spread(given: Any, name: str, size: int, per: str) -> Rationals:
    """As NumPy broadcasts: an array of one entry stands for all."""
    array = rationals.as_array(given, name)
    return rationals.vector(array.reshape(()) if array.size == 1 else array, name, size, per=per)


def _integrality(given: Any, size: int) -> Any:
    kinds = _spread(0 if given is None else given, "integrality", size, "variable")
    codes = rationals.whole_vector(kinds, "integrality")
    if codes.min() < 0 or codes.max() > 3:
        raise ValueError("integrality must hold integers from 0 to 3")
    if codes.max() > 1:
        column = int(np.argmax(codes > 1))
        kind = "semi-continuous" if codes[column] == 2 else "semi-integer"
        raise UnsupportedError(f"variable {column} is {kind}; model that with a binary variable")
    return codes


def _bounds(given: Any, size: int) -> tuple[Rationals, Rationals]:
    from scipy.optimize import Bounds

    def read(lb: Any = -np.inf, ub: Any = np.inf, keep_feasible: Any = False) -> Any:
        return _spread(lb, "bounds.lb", size, "variable"), _spread(
            ub, "bounds.ub", size, "variable"
        )

    if isinstance(given, Bounds):
        given = given.lb, given.ub
    try:
        lower, upper = read(0) if given is None else read(*given)
    except TypeError as error:
        raise ValueError(f"bounds must be a Bounds or (lb, ub): {error}") from None
    return lower, upper


def _rows(given: Any, name: str, size: int) -> _Rows:
    """One constraint. A tuple is not made a `LinearConstraint`, which would round it to floats."""
    from scipy.optimize import LinearConstraint

    def read(A: Any, lb: Any = -np.inf, ub: Any = np.inf, keep_feasible: Any = False) -> _Rows:
        A = A if sp.issparse(A) else rationals.as_array(A, f"{name}.A")
        matrix = rational_matrix(A.reshape(1, -1) if A.ndim < 2 else A, f"{name}.A")
        m, n = matrix.shape
        if n != size:
            raise ValueError(f"{name}.A has {n} columns, but c has {size} entries")
        return matrix, _spread(lb, f"{name}.lb", m, "row"), _spread(ub, f"{name}.ub", m, "row")

    if isinstance(given, LinearConstraint):
        return read(given.A, given.lb, given.ub)
    try:
        return read(*given)
    except TypeError as error:
        raise ValueError(f"{name} must be a LinearConstraint or (A, lb, ub): {error}") from None


def _all_rows(given: Any, size: int) -> list[_Rows]:
    from scipy.optimize import LinearConstraint

    if given is None:
        return []
    if not hasattr(given, "__len__"):
        return [_rows(given, "constraints", size)]
    if len(given) == 3:  # one (A, lb, ub), or three constraints
        try:
            return [_rows(given, "constraints", size)]
        except ValueError:
            if not all(isinstance(part, LinearConstraint | tuple | list) for part in given):
                raise
    return [_rows(part, f"constraints[{k}]", size) for k, part in enumerate(given)]


def _joined(parts: list[Rationals]) -> Rationals:
    tops = np.concatenate([part.numerators for part in parts])
    return Rationals(tops, np.concatenate([part.denominators for part in parts]))


def _stacked(parts: list[_Rows], size: int) -> _Rows:
    if not parts:
        empty = rationals.vector([], "constraints")
        return rational_matrix([], columns=size), empty, empty
    if len(parts) == 1:
        return parts[0]
    matrices, lowers, uppers = zip(*parts, strict=True)
    lengths = np.concatenate([matrix.numerators.lengths for matrix in matrices])
    matrix = RationalMatrix.from_entries(
        np.repeat(np.arange(len(lengths)), lengths),
        np.concatenate([matrix.numerators.indices for matrix in matrices]),
        _joined([matrix.values for matrix in matrices]),
        (len(lengths), size),
    )
    return matrix, _joined(list(lowers)), _joined(list(uppers))


def _number(value: Exact | None) -> Exact | float | None:
    return value if value is None or not -DOUBLE <= value <= DOUBLE else float(value)


def _result(result: Result, gap: Gap) -> OptimizeResult:
    from scipy.optimize import OptimizeResult

    status, message = _OUTCOMES[result.status]
    if result.status != Status.OPTIMAL and gap.met(result):
        status, message = 0, "Stopped within mip_rel_gap of the optimum."
    x = None if result.status == Status.UNBOUNDED else result.x
    if x is not None and integers.magnitude(x) <= DOUBLE:
        x = x.astype(float)
    answer = OptimizeResult()
    fields: Any = {
        "status": status,
        "success": status == 0,
        "message": message,
        "x": x,
        "fun": None if x is None else _number(result.objective),
        "mip_node_count": int(result.stats.get("nodes", 0)),
        "mip_dual_bound": _number(result.bound),
        "mip_gap": None if x is None else to_float(relative_gap(result)),
    }
    answer.update(fields)
    return answer
