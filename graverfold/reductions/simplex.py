"""The primal simplex method in exact arithmetic, from any basis.

While some bound is broken it minimises the sum of the violations. It factors the basis afresh at
every step, so it is for small programs and for the last few pivots of large ones.
"""

from __future__ import annotations

import numpy as np
from flint import fmpq

from graverfold.kernels.budget import Budget
from graverfold.reductions.basis import Outcome, Vertex
from graverfold.reductions.elimination import Number, Numbers
from graverfold.reductions.highs import AT_LOWER, AT_UPPER, BASIC
from graverfold.result import Status

_PATIENCE = 8  # steps of length 0 before Bland's rule, which cannot cycle, takes over


def simplex(vertex: Vertex, budget: Budget) -> Outcome:
    stalled = 0
    while True:
        if vertex.primal_error:
            duals, reduced = vertex.priced((vertex.excess > 0) * 1 - (vertex.excess < 0))
            if not (gains := vertex.gains(reduced)).any():
                return Outcome(Status.INFEASIBLE, vertex, duals)
        elif vertex.dual_error:
            reduced = vertex.reduced_costs
            gains = vertex.gains(reduced)
        else:
            return Outcome(Status.OPTIMAL, vertex)
        entering = int(np.argmax(gains != 0 if stalled > _PATIENCE else gains))
        unit = np.zeros(len(gains), np.int64)
        unit[entering] = 1 if reduced[entering] < 0 else -1
        direction = vertex.completed(unit)
        blocking = _first_bound_met(vertex, direction)
        if blocking is None:
            return Outcome(Status.UNBOUNDED, vertex, direction)
        length, leaving, side = blocking
        stalled = 0 if length else stalled + 1
        basis = vertex.basis.copy()
        basis[entering] = BASIC
        basis[leaving] = side
        budget.stats["exact_pivots"] += 1
        vertex = Vertex(vertex.lp, basis, budget)


def _first_bound_met(vertex: Vertex, direction: Numbers) -> tuple[Number, int, int] | None:
    """The step length, variable and side. A violated bound is met on the way back to it."""
    bounds, met = vertex.lp.bounds, []
    for j in np.flatnonzero(direction).tolist():
        rate, excess = direction[j], vertex.excess[j]
        if rate * excess > 0:
            continue
        upper = excess > 0 if excess else rate > 0
        if (bounds.has_upper if upper else bounds.has_lower)[j]:
            distance = int((bounds.upper if upper else bounds.lower)[j]) - vertex.z[j]
            met.append((fmpq(distance) / rate, j, AT_UPPER if upper else AT_LOWER))
    return min(met, default=None)
