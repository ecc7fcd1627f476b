"""When a branch and bound lets the kernels try a node, and which columns make that likely to work.

Tries are paid for by the nodes searched in between, so that kernels that never succeed cost a
bounded share of the time. All work is estimated in seconds from sizes, never measured.
"""

from __future__ import annotations

from dataclasses import replace

from graverfold.integers import Index
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.program import Box, Program
from graverfold.record import Record
from graverfold.reductions.presolve import presolve
from graverfold.search.tree import solve_by_tree
from graverfold.structure.separators import separator_tree

SHARE = 0.25  # of the nodes' work that goes to failed tries, at first
MOST_EFFORT = 8.0


def linking_columns(matrix: Matrix, budget: Budget) -> Index:
    """The columns of the top separator, if they are few."""
    tree = separator_tree(matrix, budget)
    return tree.column_order[: tree.top_columns if 8 * tree.top_columns <= matrix.shape[1] else 0]


def settles(record: Record, box: Box, budget: Budget, effort: float) -> bool:
    """Whether the kernels, with this effort, left no cheaper point in the box."""
    smaller = presolve(replace(record.program, columns=box), budget)
    if smaller is None:
        return True
    part = record.restricted(smaller.program, smaller.lift)
    solve_by_tree(part, budget, effort=effort)
    return part.closed


def node_work(program: Program) -> float:
    """Of one relaxation."""
    return 3e-4 + 1e-7 * len(program.matrix.data)


class Handover:
    """One account of tries. `eager` lets the first be made on credit."""

    def __init__(self, record: Record, budget: Budget, *, eager: bool) -> None:
        self._record, self._budget = record, budget
        self._node_work = node_work(record.program)
        self._effort = (0.1 if eager else 0.01) + 2e-6 * len(record.program.matrix.data)
        self._credit = 2 * self._effort if eager else 0.0
        self._share, self._eager = SHARE, eager
        self._outcomes: set[bool] = set()

    @property
    def always_settles(self) -> bool:
        return self._outcomes == {True}

    def earn(self) -> None:
        self._credit += self._share * self._node_work

    @property
    def is_due(self) -> bool:
        return self._credit >= self._effort

    def settles(self, box: Box) -> bool:
        self._budget.stats["handovers"] += 1
        settled = settles(self._record, box, self._budget, self._effort)
        self._outcomes.add(settled)
        if settled:
            self._budget.stats["handovers_settled"] += 1
            self._credit -= 0 if self._eager else self._effort / 8
            self._share = SHARE
        else:
            self._credit -= self._effort
            self._effort = min(1.5 * self._effort, max(self._effort, MOST_EFFORT))
            self._share = max(0.8 * self._share, SHARE / 4)
        return settled
