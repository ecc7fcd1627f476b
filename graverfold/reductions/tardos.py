"""Tardos's algorithm (1986): a linear program from O(N²) others whose data depend on A alone.

N counts columns and rows, and Δ bounds the subdeterminants of A. Seen from a basis with error δ,
an optimum is within NΔδ. So a round may cut off whatever is much larger than δ, round away whatever
is much smaller, and solve that small program, which leaves an error below δ/(4N²Δ²). The error δ
was a sum of N distances (or reduced costs) with weights up to Δ; one of those is therefore at least
δ/(NΔ) at the new basis, further than all later rounds can move. Each round settles one bound for
good. Rounds on the costs are outside, and each solves its program by rounds on the bounds.

Tardos measures the data after an orthogonal projection. Reducing them by a basis, as here, keeps
the matrix sparse and costs a factor NΔ in the size of the small programs.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from flint import fmpq

from graverfold import integers
from graverfold.integers import Ints, Mask
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.program import Box
from graverfold.reductions.basis import Linear, Outcome, Vertex
from graverfold.reductions.elimination import Number, Numbers
from graverfold.reductions.highs import AT_LOWER, AT_UPPER, BASIC, Basis
from graverfold.reductions.repair import solve_linear
from graverfold.result import Status


def solve_by_tardos(lp: Linear, budget: Budget, start: Basis | None = None) -> Outcome:
    """Solve a program whose bounds do not cross, counting `stats["lp_subproblems"]`."""
    basis = lp.slack_basis() if start is None else start
    n = lp.matrix.shape[1]
    free = np.flatnonzero(~(lp.bounds.has_lower | lp.bounds.has_upper)[:n])
    budget.stats["lp_subproblems"] += 0  # reported even if the first basis is optimal
    split_basis = np.concatenate([np.full(len(free), AT_LOWER, np.int8), basis])
    outcome = _Rounds(_split(lp, free), budget).on_costs(split_basis)
    basis, ray = outcome.vertex.basis[len(free) :].copy(), outcome.ray
    basis[free[outcome.vertex.basic[: len(free)]]] = BASIC
    if ray is not None and outcome.status == Status.UNBOUNDED:
        negative, ray = ray[: len(free)], ray[len(free) :]
        ray[free] -= negative
    return Outcome(outcome.status, Vertex(lp, basis, budget), ray)


def _split(lp: Linear, free: Ints) -> Linear:
    """Each free column as a difference of two non-negative ones, the subtracted ones first."""
    (m, n), extra = lp.matrix.shape, lp.matrix.submatrix(None, free)
    matrix = Matrix.from_entries(
        np.concatenate([extra.rows, lp.matrix.rows]),
        np.concatenate([extra.indices, len(free) + lp.matrix.indices]),
        np.concatenate([-extra.data, lp.matrix.data]),
        (m, len(free) + n),
    )
    source = np.concatenate([free, np.arange(n + m)])
    bounds = lp.bounds.take(source)
    bounds = replace(bounds, has_lower=bounds.has_lower | np.isin(source, free))
    return Linear(np.concatenate([-lp.costs[free], lp.costs]), matrix, bounds)


def _subdeterminant_bound(matrix: Matrix) -> int:
    """Hadamard's inequality, on the longest rows and on the longest columns."""
    products = []
    for lines in (matrix, matrix.T):
        squares = integers.segment_sums(integers.multiply(lines.data, lines.data), lines.indptr)
        longest = sorted(filter(None, squares.tolist()), reverse=True)[: min(matrix.shape)]
        products.append(math.prod(longest))
    return math.isqrt(min(products))


class _Rounds:
    def __init__(self, lp: Linear, budget: Budget) -> None:
        self.lp, self.budget = lp, budget
        self.reach = len(lp.costs) * _subdeterminant_bound(lp.matrix) + 1  # more than NΔ
        self.grid = 4 * self.reach**3  # what the error is magnified to
        self.far = 2 * self.reach * (self.grid + 1)  # further than any optimum

    def on_costs(self, start: Basis) -> Outcome:
        """From one feasible basis to the next, until no reduced cost has the wrong sign."""
        lp, bounds = self.lp, self.lp.bounds
        outcome = self.on_bounds(replace(lp, costs=np.zeros(len(lp.costs), np.int64)), start)
        while outcome.status == Status.OPTIMAL:
            vertex = Vertex(lp, outcome.vertex.basis, self.budget)
            if not vertex.dual_error:
                return Outcome(Status.OPTIMAL, vertex)
            # Rounded against each open side, so that an improving ray is one for the true costs.
            costs = self._rounded(vertex.reduced_costs, vertex.dual_error, bounds.has_lower)
            # Room around the basic variables makes the duals unique, so that all optimal duals of
            # the small program are near. It is too little to make an infeasible basis feasible.
            lower = integers.multiply(bounds.lower, self.reach)
            upper = integers.multiply(bounds.upper, self.reach)
            lower = integers.subtract(lower, (vertex.basic & bounds.has_lower) * 1)
            upper = integers.add(upper, (vertex.basic & bounds.has_upper) * 1)
            rounded = Linear(costs, lp.matrix, replace(bounds, lower=lower, upper=upper))
            outcome = self._solve_small(rounded.cone(), vertex.basis)
            if outcome.status == Status.UNBOUNDED:
                return replace(outcome, vertex=vertex)
            sides = np.where(outcome.vertex.reduced_costs < 0, AT_UPPER, AT_LOWER)
            outcome = self.on_bounds(rounded, np.where(outcome.vertex.basic, BASIC, sides))
        return outcome

    def on_bounds(self, lp: Linear, start: Basis) -> Outcome:
        """For small costs: from one dual feasible basis to the next, until no bound is broken."""
        vertex, bounds = Vertex(lp, start, self.budget), lp.bounds
        while vertex.primal_error:
            # Rounded outwards, so that a Farkas vector is one for the true bounds.
            z, error = vertex.z, vertex.primal_error
            lower = self._rounded((bounds.lower - z) * bounds.has_lower, error, up=False)
            upper = self._rounded((bounds.upper - z) * bounds.has_upper, error, up=True)
            # A push towards the present bounds makes this vertex the unique optimum, so that all
            # optima of the small program are near. It is too weak to change a reduced cost's sign.
            push = (vertex.basis == AT_LOWER) * 1 - (vertex.basis == AT_UPPER)
            costs = integers.add(integers.multiply(lp.costs, self.reach), push)
            small = Linear(costs, lp.matrix, Box(lower, upper, bounds.has_lower, bounds.has_upper))
            outcome = self._solve_small(small, vertex.basis)
            if outcome.status == Status.INFEASIBLE:
                return outcome
            vertex = Vertex(lp, outcome.vertex.basis, self.budget)
        return Outcome(Status.OPTIMAL, vertex)

    def _rounded(self, values: Numbers, error: Number, up: Mask | bool) -> Ints:
        """The magnified values, rounded `up` or else down, and cut off at `far`."""
        factor, rounded = fmpq(self.grid) / error, []
        for value, upwards in zip(values.tolist(), np.broadcast_to(up, len(values)), strict=True):
            self.budget.check()  # on a large matrix each product has thousands of digits
            magnified = value * factor
            rounded.append(int(magnified.ceil() if upwards else magnified.floor()))
        return integers.ints([min(max(whole, -self.far), self.far) for whole in rounded])

    def _solve_small(self, lp: Linear, start: Basis) -> Outcome:
        stats, data = self.budget.stats, (lp.costs, lp.bounds.lower, lp.bounds.upper)
        stats["lp_subproblems"] += 1
        bits = max(map(integers.magnitude, data)).bit_length()
        stats["lp_subproblem_bits"] = max(stats["lp_subproblem_bits"], bits)
        return solve_linear(lp, self.budget, start)
