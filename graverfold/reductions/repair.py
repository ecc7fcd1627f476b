"""An exact answer to a linear program: floats guess a basis, and exact pivots repair it."""

from __future__ import annotations

import numpy as np

from graverfold.kernels.budget import Budget
from graverfold.program import Box
from graverfold.reductions.basis import Linear, Outcome, Vertex
from graverfold.reductions.highs import BASIC, Basis
from graverfold.reductions.refinement import refined
from graverfold.reductions.simplex import simplex
from graverfold.reductions.slacks import joined, with_unit_columns
from graverfold.result import Status

_TINY = 12  # rows plus columns, up to which exact pivots cost less than loading HiGHS


def solve_linear(lp: Linear, budget: Budget, start: Basis | None = None) -> Outcome:
    """Solve a program whose bounds do not cross.

    A float's "infeasible" or "unbounded" comes with no reliable certificate, so each is put to an
    auxiliary program that has an optimum.
    """
    vertex = Vertex(lp, lp.slack_basis() if start is None else start, budget)
    if len(lp.costs) <= _TINY:
        return simplex(vertex, budget)
    vertex, verdict = refined(vertex, budget, cold=start is None)
    if vertex.primal_error:
        least = _least_violation(lp, budget)
        if least.value > 0:
            return Outcome(Status.INFEASIBLE, vertex, least.duals)
        vertex = Vertex(lp, _without_violations(least.basis, lp), budget)
    if vertex.dual_error:
        if not lp.bounds.is_finite:
            steepest = _optimum(lp.cone(radius=1), budget)
            if steepest.value < 0:
                return Outcome(Status.UNBOUNDED, vertex, steepest.z)
        if verdict != "unknown":
            vertex, _ = refined(vertex, budget, cold=False)
    return simplex(vertex, budget)


def _optimum(lp: Linear, budget: Budget) -> Vertex:
    guess, _ = refined(Vertex(lp, lp.slack_basis(), budget), budget, cold=True)
    return simplex(guess, budget).vertex


def _least_violation(lp: Linear, budget: Budget) -> Vertex:
    """Minimise Σ(p + q) over A x + p − q in the rows' bounds. The duals are a Farkas vector."""
    m, n = lp.matrix.shape
    rows, order = np.arange(m), np.r_[:n, n + m : n + 3 * m, n : n + m]
    matrix = with_unit_columns(with_unit_columns(lp.matrix, rows, 1), rows, -1)
    zeros, present = np.zeros(2 * m, np.int64), np.ones(2 * m, bool)
    bounds = joined(lp.bounds, Box(zeros, zeros, present, ~present)).take(order)
    costs = (order >= n + m).astype(np.int64)
    return _optimum(Linear(costs, matrix, bounds), budget)


def _without_violations(basis: Basis, lp: Linear) -> Basis:
    """A basic p or q, which is 0, hands its place to the activity that it is parallel to."""
    m, n = lp.matrix.shape
    surplus, shortfall, activities = basis[n:].reshape(3, m)
    handed = (surplus == BASIC) | (shortfall == BASIC)
    return np.concatenate([basis[:n], np.where(handed, np.int8(BASIC), activities)])
