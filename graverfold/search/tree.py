"""Both kernels on one separator tree, each tried in its turn within an allowance of work."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from graverfold import integers
from graverfold.integers import Mask
from graverfold.kernels.budget import Budget
from graverfold.kernels.packing import Packed, pack
from graverfold.program import Program
from graverfold.record import Record
from graverfold.search.columns import Tables, find_tables, solve_by_columns
from graverfold.search.rows import solve_by_rows
from graverfold.structure.separators import Tree, separator_tree

STEPS = 5e8  # of the row kernel in about a second
ENTRIES = 4e9  # of the tables likewise
SIZE = 30_000  # the allowance grows by one part for each so many non-zeros


@dataclass(frozen=True, slots=True)
class Attempt:
    """A program that fits the kernels, with its tree."""

    packed: Packed
    tree: Tree
    budget: Budget

    def _allowance(self, effort: float) -> float:
        return effort * (1 + len(self.packed.columns.data) / SIZE)

    @property
    def prefers_rows(self) -> bool:
        """Few rows above many parts, as against a chain that happens to have been cut in two."""
        tree = self.tree
        if tree.by_columns[0] or not 0 < tree.top_rows <= 16:
            return False
        return tree.heaviest_path(np.diff(tree.row_start)) <= 2 * tree.top_rows + 16

    def tables(self, effort: float) -> Tables | None:
        allowance = ENTRIES * self._allowance(effort)
        return find_tables(self.packed, self.tree, self.budget, allowance, self.budget.table_room)

    def by_rows(self, record: Record, effort: float) -> None:
        if not record.closed:
            allowance, room = STEPS * self._allowance(effort), self.budget.table_room
            solve_by_rows(self.packed, self.tree, record, self.budget, allowance, room)

    def by_columns(self, record: Record, effort: float) -> None:
        if not record.closed and (tables := self.tables(effort)) is not None:
            allowance, room = ENTRIES * self._allowance(effort), self.budget.table_room
            solve_by_columns(self.packed, tables, record, self.budget, allowance, room)

    def run(self, record: Record, effort: float) -> None:
        if self.prefers_rows:
            self.by_rows(record, effort)
        self.by_columns(record, effort)
        if not self.prefers_rows:
            self.by_rows(record, effort)


def attempt(program: Program, budget: Budget, linking: Mask | None = None) -> Attempt | None:
    """None unless the program, which has no fixed variable, fits the kernels."""
    packed = pack(program) if program.columns.is_finite else None
    if packed is None:
        return None
    with budget.phase("structure"):
        widths, costs = packed.upper, packed.objective.linear
        tree = separator_tree(program.matrix, budget, widths=widths, costs=costs, linking=linking)
    return Attempt(packed, tree, budget)


def solve_by_tree(
    program: Program,
    record: Record,
    budget: Budget,
    *,
    effort: float = 1.0,
    linking: Mask | None = None,
) -> None:
    """Offer points and bounds to `record`, and close it if about `effort` seconds' work suffice.

    `linking` marks the rows, then the columns, of the top separator, if the user named one.
    """
    box = program.columns
    if record.closed:
        return
    if box.is_empty:
        return record.close("two bounds cross")
    fixed = box.fixed
    if fixed.all():
        record.offer(box.lower)
        return record.close("every variable is fixed")
    if fixed.any():
        free = np.flatnonzero(~fixed)
        rest = program.fixing(fixed, box.lower)
        inner = record.equivalent(rest, lambda x: integers.assigned(box.lower, free, x))
        solve_by_tree(rest, inner, budget, effort=effort)
        return record.close(inner.proof) if inner.closed else None
    found = attempt(program, budget, linking)
    if found is None:
        return None
    if (found.packed.row_lower > found.packed.row_upper).any():
        return record.close("a row cannot be met within the bounds")
    return found.run(record, effort)
