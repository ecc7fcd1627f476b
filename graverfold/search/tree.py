"""Both kernels on one separator tree, each tried in its turn within an allowance of work."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from graverfold import integers
from graverfold.integers import Mask
from graverfold.kernels.budget import Budget
from graverfold.packing import Packed, pack
from graverfold.program import Box, Program
from graverfold.record import Record
from graverfold.reductions.rounding import Rounding, rounded
from graverfold.search.columns import Tables, find_tables, solve_by_columns
from graverfold.search.rows import solve_by_rows
from graverfold.structure.separators import Tree, separator_tree

Kernel: TypeAlias = Callable[[Record, float, int | None], Box]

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

    def by_rows(self, record: Record, effort: float, slack: int | None = None) -> Box:
        limits = self.budget, STEPS * self._allowance(effort), self.budget.table_room
        return solve_by_rows(self.packed, self.tree, record, *limits, slack)

    def by_columns(self, record: Record, effort: float, slack: int | None = None) -> Box:
        limits = self.budget, ENTRIES * self._allowance(effort), self.budget.table_room
        if (tables := self.tables(effort)) is None:
            return record.program.columns
        return solve_by_columns(self.packed, tables, record, *limits, slack)

    @property
    def kernels(self) -> tuple[Kernel, ...]:
        return (self.by_rows, self.by_columns)[:: 1 if self.prefers_rows else -1]


def attempt(program: Program, budget: Budget, linking: Mask | None = None) -> Attempt | None:
    """None unless the program, whose box is finite and fixes nothing, fits the kernels."""
    packed = pack(program, budget)
    if packed is None:
        return None
    with budget.phase("structure"):
        widths, costs = packed.upper, packed.objective.linear
        tree = separator_tree(program.matrix, budget, widths=widths, costs=costs, linking=linking)
    return Attempt(packed, tree, budget)


def _kernels(
    program: Program, record: Record, budget: Budget, linking: Mask | None
) -> tuple[Kernel, ...]:
    found = attempt(program, budget, linking)
    if found is not None and (found.packed.row_lower > found.packed.row_upper).any():
        record.close("a row cannot be met within the bounds")
    return () if found is None or record.closed else found.kernels


def _solve_exactly(record: Record, budget: Budget, effort: float, linking: Mask | None) -> Box:
    box = record.program.columns
    for kernel in _kernels(record.program, record, budget, linking):
        narrower = kernel(record, effort, None)
        if record.closed:
            break
        box = max(box, narrower, key=lambda box: np.count_nonzero(box.fixed))
    return box


def _narrow_by_rounding(
    record: Record, rounding: Rounding, budget: Budget, effort: float, linking: Mask | None
) -> Box:
    for kernel in _kernels(rounding.program, record, budget, linking):
        rough = rounding.record_for(record)
        box = kernel(rough, effort, rounding.slack)
        if rough.closed and rough.x is None:
            record.close(rough.proof)
        if rough.closed or box is not rounding.program.columns:
            return box
    return record.program.columns


def solve_by_tree(
    record: Record,
    budget: Budget,
    *,
    effort: float = 1.0,
    linking: Mask | None = None,
    may_round: bool = True,
) -> Box:
    """Offer points and bounds to `record`, and close it if about `effort` seconds' work suffice.

    If it stays open and some point is cheaper than its value, the box returned holds an optimum.
    `linking` marks the rows, then the columns, of the top separator, if the user named one.
    """
    program, box = record.program, record.program.columns
    if box.is_empty:
        record.close("two bounds cross")
    if record.closed or not box.is_finite:
        return box
    if len(box.lower) and not box.fixed.any():
        if not may_round or (rounding := rounded(program)) is None:
            return _solve_exactly(record, budget, effort, linking)
        box = _narrow_by_rounding(record, rounding, budget, effort, linking)
        may_round = 8 * int(box.fixed.sum()) > len(box.lower)
    free = np.flatnonzero(~box.fixed)
    if not record.closed and not free.size:
        record.offer(box.lower)
        record.close("one point alone can be optimal")
    if record.closed:
        return box
    rest = replace(program, columns=box).fixing(box.fixed, box.lower)
    inner = record.equivalent(rest, lambda x: integers.assigned(box.lower, free, x))
    if linking is not None:
        linking = np.append(linking[: program.shape[0]], linking[program.shape[0] + free])
    part = solve_by_tree(inner, budget, effort=effort, linking=linking, may_round=may_round)
    if inner.closed:
        record.close(inner.proof)
    return Box.between(*(integers.assigned(box.lower, free, x) for x in (part.lower, part.upper)))
