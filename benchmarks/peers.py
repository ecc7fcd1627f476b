"""Solve one saved program with one general solver, to a zero gap, and save what happened.

    python -m benchmarks.peers PEER PROGRAM.npz SECONDS OUTCOME.npz

Each peer gets a process of its own, since ortools and highspy cannot share one. The clock covers
the solve call alone, so building the model is free. Some peers overrun their limit by minutes, so
an alarm ends the process shortly after it.
"""

from __future__ import annotations

import os
import signal
import statistics
import sys
import time
from types import SimpleNamespace

import numpy as np
import scipy.sparse as sp

GRACE = 2.0  # seconds past its limit at which a peer is killed
SHORT = 0.2  # a solve quicker than this is repeated, and the median counts
CPSAT_RANGE = 10**7  # CP-SAT has no infinite domains
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def save(problem, path) -> None:
    """A `Problem` as the doubles that the peers read, always minimising."""
    from graverfold.problem import data_of

    data, sign = data_of(problem), -1 if problem.maximize else 1
    squares = np.zeros(len(problem.c)) if data.quadratic is None else data.quadratic.to_array()
    arrays = {
        "c": sign * problem.c,
        "squares": sign * squares,
        "entries": data.matrix.values.to_array(),
        **{name: getattr(problem, name) for name in ("row_lower", "row_upper", "lower", "upper")},
    }
    np.savez(
        path,
        indptr=data.matrix.numerators.indptr,
        indices=data.matrix.numerators.indices,
        integer=problem.integer,
        **{name: values.astype(float) for name, values in arrays.items()},
    )


def load(path) -> SimpleNamespace:
    p = SimpleNamespace(**np.load(path))
    pattern = p.indices.astype(np.int32), p.indptr.astype(np.int32)
    p.A = sp.csr_array((p.entries, *pattern), (len(p.row_lower), len(p.c)))
    return p


def timed(call, limit: float):
    """What `call` returns, and its seconds."""
    signal.setitimer(signal.ITIMER_REAL, limit + GRACE)
    start = time.perf_counter()
    value = call()
    seconds = time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    return value, seconds


def rows(p):
    for i in range(p.A.shape[0]):
        span = slice(p.A.indptr[i], p.A.indptr[i + 1])
        yield p.A.indices[span].tolist(), p.A.data[span].tolist(), p.row_lower[i], p.row_upper[i]


# Each peer returns a status, its best point or None, and its seconds.


def highs(p, limit: float):
    import highspy

    lp, A = highspy.HighsLp(), p.A.tocsc()
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = p.c, p.lower, p.upper
    lp.row_lower_, lp.row_upper_ = p.row_lower, p.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in p.integer]
    solver = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": limit, "threads": CORES}
    for option in options.items():
        solver.setOptionValue(*option)
    solver.passModel(lp)
    _, seconds = timed(solver.run, limit)
    names = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kTimeLimit": "stopped"}
    found = solver.getInfo().primal_solution_status == 2
    point = solver.getSolution().col_value if found else None
    return names.get(solver.getModelStatus().name, "failed"), point, seconds


def scip(p, limit: float):
    from pyscipopt import ExprCons, Model, quicksum

    def finite(value):
        return float(value) if np.isfinite(value) else None

    m = Model()
    m.hideOutput()
    m.setParam("limits/time", limit)
    x = [
        m.addVar(vtype="I" if whole else "C", lb=finite(low), ub=finite(high), obj=float(cost))
        for whole, cost, low, high in zip(p.integer, p.c, p.lower, p.upper, strict=True)
    ]
    for j in np.flatnonzero(p.squares):
        m.addCons(x[j] * x[j] <= m.addVar(obj=float(p.squares[j])))
    for columns, values, low, high in rows(p):
        terms = quicksum(a * x[j] for j, a in zip(columns, values, strict=True))
        m.addCons(ExprCons(terms, lhs=finite(low), rhs=finite(high)))
    _, seconds = timed(m.optimize, limit)
    names = {"optimal": "optimal", "infeasible": "infeasible", "timelimit": "stopped"}
    point = [m.getVal(v) for v in x] if m.getNSols() else None
    return names.get(m.getStatus(), "failed"), point, seconds


def cpsat(p, limit: float):
    from ortools.sat.python import cp_model

    def between(low, high, cap):
        return int(np.nan_to_num(np.ceil(low), neginf=-cap)), int(
            np.nan_to_num(np.floor(high), posinf=cap)
        )

    if (p.entries % 1).any():
        return "failed", None, 0.0
    m, total = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    domains = zip(p.lower, p.upper, strict=True)
    x = [m.new_int_var(*between(low, high, CPSAT_RANGE), "") for low, high in domains]
    for columns, values, low, high in rows(p):
        terms = total([x[j] for j in columns], [int(a) for a in values])
        m.add_linear_constraint(terms, *between(low, high, 10**15))
    m.minimize(total(x, (p.c if (p.c % 1).any() else p.c.astype(np.int64)).tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = limit
    solver.parameters.num_workers = CORES
    status, seconds = timed(lambda: solver.solve(m), limit)
    found = status.name in ("OPTIMAL", "FEASIBLE")
    names = {"OPTIMAL": "optimal", "INFEASIBLE": "infeasible", "MODEL_INVALID": "failed"}
    point = [solver.value(v) for v in x] if found else None
    return names.get(status.name, "stopped"), point, seconds


def gurobi(p, limit: float):
    """The licence that ships in gurobipy stops at 2,000 variables or rows."""
    import gurobipy
    from gurobipy import GRB

    m = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    m.Params.MIPGap, m.Params.TimeLimit = 0, limit
    x = m.addMVar(len(p.c), lb=p.lower, ub=p.upper, obj=p.c, vtype=np.where(p.integer, "I", "C"))
    equal = p.row_lower == p.row_upper
    senses = ("=", p.row_upper, equal), ("<", p.row_upper, ~equal), (">", p.row_lower, ~equal)
    for sense, side, chosen in senses:
        kept = np.flatnonzero(chosen & np.isfinite(side))
        m.addMConstr(p.A[kept], x, sense, side[kept])
    try:
        _, seconds = timed(m.optimize, limit)
    except gurobipy.GurobiError:
        return "failed", None, 0.0
    names = {GRB.OPTIMAL: "optimal", GRB.INFEASIBLE: "infeasible", GRB.TIME_LIMIT: "stopped"}
    return names.get(m.Status, "failed"), x.X if m.SolCount else None, seconds


def milp(p, limit: float):
    from scipy import optimize

    arguments = {
        "constraints": (p.A, p.row_lower, p.row_upper),
        "bounds": (p.lower, p.upper),
        "integrality": p.integer,
        "options": {"time_limit": limit, "mip_rel_gap": 0},
    }
    result, seconds = timed(lambda: optimize.milp(p.c, **arguments), limit)
    names = {0: "optimal", 1: "stopped", 2: "infeasible"}
    return names.get(result.status, "failed"), result.x, seconds


def main(peer: str, source: str, limit: str, target: str) -> None:
    solve = {f.__name__: f for f in (highs, scip, cpsat, gurobi, milp)}[peer]
    program = load(source)
    status, point, seconds = solve(program, float(limit))
    if status in ("optimal", "infeasible") and seconds < SHORT:
        seconds = statistics.median([seconds, *(solve(program, float(limit))[2] for _ in range(4))])
    np.savez(target, status=status, point=[] if point is None else point, seconds=seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
