"""A solver for CVXPY: `problem.solve(solver=GRAVERFOLD())`.

CVXPY holds every number as a double, so integers past 2**53 are rounded before they arrive.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from numpy.typing import NDArray

from graverfold import integers
from graverfold.integers import Mask
from graverfold.interfaces.common import Gap, point, product_error, run, to_float
from graverfold.interfaces.squares import Substitution
from graverfold.problem import Problem
from graverfold.rationals import Exact
from graverfold.reductions.scaling import scaled
from graverfold.result import Status

__all__ = ["GRAVERFOLD"]

_PROVED = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
}


class GRAVERFOLD(ConicSolver):  # type: ignore[misc]
    """Further keywords of `Problem.solve`, such as `time_limit`, go to `graverfold.solve`.

    `solver_stats.extra_stats` is the exact `Result` of the minimisation that CVXPY passes on.
    """

    MIP_CAPABLE = True
    BOUNDED_VARIABLES = True
    MI_SUPPORTED_CONSTRAINTS = ConicSolver.SUPPORTED_CONSTRAINTS

    def name(self) -> str:
        return "GRAVERFOLD"

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return "@misc{graverfold, title = {graverfold}}"

    def apply(self, problem: Any) -> Any:
        data, inverse = super().apply(problem)
        data[settings.BOOL_IDX] = [int(index[0]) for index in problem.x.boolean_idx]
        data[settings.INT_IDX] = [int(index[0]) for index in problem.x.integer_idx]
        data[settings.OFFSET] = inverse[settings.OFFSET]
        return data, inverse

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Any:
        started, cache = time.perf_counter(), {} if solver_cache is None else solver_cache
        substitution = Substitution(_translate(data))
        options = {"progress": bool(verbose)} | dict(solver_opts or {})
        options.pop("use_quad_obj", None)  # CVXPY's own
        if warm_start:
            options["start"] = _start(data, cache.get(self.name()), substitution)
        result = run(substitution.problem, Gap(), **options)
        x = None
        if (reduced := point(result)) is not None:
            x = cache[self.name()] = np.array([to_float(v) for v in substitution.lift(reduced)])
        return result, x, time.perf_counter() - started

    def invert(self, solution: Any, inverse_data: Any) -> Any:
        result, x, seconds = solution
        status = _PROVED.get(result.status, settings.USER_LIMIT)
        facts = {settings.SOLVE_TIME: seconds, settings.EXTRA_STATS: result}
        if x is not None:
            values = {inverse_data[self.VAR_ID]: x}
            return Solution(status, to_float(result.objective), values, {}, facts)
        if status == settings.USER_LIMIT:  # CVXPY has no status for a stop without a point
            raise SolverError(f"graverfold stopped ({result.status}) before it found a point")
        return failure_solution(status, facts)


def _placed(data: Any) -> list[tuple[slice, Any]]:
    """Each variable, with the columns that its entries fill in Fortran order."""
    program = data[settings.PARAM_PROB]
    first = program.var_id_to_col
    return [(slice(first[v.id], first[v.id] + v.size), v) for v in program.variables]


def _names(data: Any, A: Any, integer: Mask) -> list[str]:
    """A nameless continuous variable may be CVXPY's own, so it is told by an integer near it."""
    names, nameless = [""] * len(integer), np.zeros(len(integer), bool)
    for span, variable in _placed(data):
        name, places = variable.name(), np.ndindex(variable.shape[::-1])
        names[span] = [f"{name}{list(place[::-1])}" if place else name for place in places]
        nameless[span] = name.removeprefix(settings.VAR_PREFIX).isdigit()
    entries = A.tocoo()
    in_row, beside = np.full(A.shape[0], -1), np.full(len(integer), -1)
    np.maximum.at(in_row, entries.row, np.where(integer[entries.col], entries.col, -1))
    np.maximum.at(beside, entries.col, in_row[entries.row])
    for j in np.flatnonzero(nameless & ~integer & (beside >= 0)):
        names[j] += f", in a term with {names[beside[j]]}"
    return names


def _translate(data: Any) -> Problem:
    """CVXPY's form is min ½x·Px + c·x, with A x = b in the first rows and A x ≤ b in the rest."""
    A, b, size = sp.csr_array(data[settings.A]), data[settings.B], len(data[settings.C])
    A.eliminate_zeros()
    lower, upper = (
        np.full(size, absent) if data[side] is None else np.array(data[side], float)
        for side, absent in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
    )
    binary, integer = data[settings.BOOL_IDX], np.zeros(size, bool)
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    integer[binary + data[settings.INT_IDX]] = True
    names, squares = _names(data, A, integer), None
    if data.get(settings.P) is not None:
        P = sp.csr_array(data[settings.P])
        first, second = sp.triu(P + P.T, 1).nonzero()
        if len(first):
            raise product_error(names[first[0]], names[second[0]])
        squares = P.diagonal() / 2
    return Problem(
        data[settings.C],
        A,
        row_lower=np.where(np.arange(len(b)) < data[ConicSolver.DIMS].zero, b, -np.inf),
        row_upper=b,
        lower=lower,
        upper=upper,
        offset=data[settings.OFFSET],
        integer=integer,
        quadratic=squares,
        variable_names=names,
    )


def _start(data: Any, last: NDArray[Any] | None, substitution: Substitution) -> list[Exact] | None:
    """The variables' values, filled in from the last solve, if they are feasible.

    CVXPY asks for a warm start by default, so a stale point is dropped without a word.
    """
    size = len(data[settings.C])
    x = last.copy() if last is not None and len(last) == size else np.zeros(size)
    known = [(span, v.value) for span, v in _placed(data) if v.value is not None]
    for span, value in known:
        x[span] = np.ravel(value, order="F")
    if not (known or last is not None) or not np.isfinite(x).all():
        return None
    start = substitution.reduce([round(value) for value in x.tolist()])
    return start if scaled(substitution.problem).program.is_feasible(integers.ints(start)) else None
