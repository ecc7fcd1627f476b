"""Branching on the variables, on a reduced basis of the equations' lattice, or on both in turn.

Either can be exponentially better than the other, and nothing cheap tells which.
"""

from __future__ import annotations

from graverfold.kernels.budget import Budget
from graverfold.record import Record
from graverfold.search.branching import branch_and_bound
from graverfold.search.reformulation import reformulated

FIRST_TURN, GROWTH = 2.0, 4


def branch_on_lattice(record: Record, budget: Budget, effort: float) -> bool:
    """As `branch_and_bound`, on the reformulated program. False if there is none."""
    rewritten = None if record.closed else reformulated(record.program, budget)
    if rewritten is None:
        return False
    inner = record.equivalent(*rewritten)
    branch_and_bound(inner, budget, effort)
    if inner.closed:
        record.close(inner.proof)
    return True


def branch_to_the_end(record: Record, budget: Budget) -> None:
    """Close `record`, whose program has a finite box, or raise `Stop`."""
    effort = FIRST_TURN
    while branch_on_lattice(record, budget, effort):
        branch_and_bound(record, budget, effort / 2)
        effort *= GROWTH
    branch_and_bound(record, budget)
