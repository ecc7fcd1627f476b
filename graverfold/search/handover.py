"""When a branch and bound lets the kernels try a node, and which columns make that likely to work.

Tries are paid for by the nodes searched in between, so that kernels that never succeed cost a
bounded share of the time. All work is estimated in seconds from sizes, never measured.
"""

from __future__ import annotations

from dataclasses import replace

from graverfold.integers import Index
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.program import Box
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


class Handover:
    """One account of tries. `eager` lets the first be made on credit."""

    def __init__(self, record: Record, budget: Budget, *, eager: bool) -> None:
        self._record, self._budget = record, budget
        entries = len(record.program.matrix.data)
        self._node_work = 3e-4 + 1e-7 * entries
        self._effort = (0.1 if eager else 0.01) + 2e-6 * entries
        self._credit = 2 * self._effort if eager else 0.0
        self._share, self._eager = SHARE, eager

    def earn(self) -> None:
        self._credit += self._share * self._node_work

    @property
    def is_due(self) -> bool:
        return self._credit >= self._effort

    def settles(self, box: Box) -> bool:
        """Whether the kernels left no cheaper point in this box."""
        self._budget.stats["handovers"] += 1
        smaller = presolve(replace(self._record.program, columns=box), self._budget)
        if smaller is None:
            return True
        part = self._record.restricted(smaller.program, smaller.lift)
        solve_by_tree(smaller.program, part, self._budget, effort=self._effort)
        if part.closed:
            self._budget.stats["handovers_settled"] += 1
            self._credit -= 0 if self._eager else self._effort / 8
            self._share = SHARE
        else:
            self._credit -= self._effort
            self._effort = min(1.5 * self._effort, max(self._effort, MOST_EFFORT))
            self._share = max(0.8 * self._share, SHARE / 4)
        return part.closed
