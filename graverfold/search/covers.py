"""Lifted cover inequalities: rows that every integer point meets and the relaxation does not.

One side of a row is a knapsack over its two-valued variables. Floats pick a cover and the order of
lifting. The side of each cut is the exact optimum of that knapsack, so any choice is valid.
"""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import replace
from itertools import accumulate

import numpy as np

from graverfold import integers
from graverfold.integers import Ints
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.program import Objective, Program
from graverfold.reductions.highs import BASIC, Floats
from graverfold.reductions.linearization import with_rows
from graverfold.search.node_bounds import FINE, NodeBounds, Vertex

ROUNDS = 40
LONGEST_ROW = 300
MOST_ROWS = 60  # tried in one round
MOST_ENTRIES = 100_000  # in a larger program, so few cuts do not repay the rounds
MOST_PROFIT = 200  # of one item
VIOLATION = 0.02


class _Knapsack:
    """`lightest[v]` is the least weight of items worth at least v, while within the capacity."""

    def __init__(self, capacity: int) -> None:
        self.capacity, self.lightest = capacity, [0]

    def add(self, weight: int, profit: int) -> None:
        taken = [weight] * profit + [used + weight for used in self.lightest]
        self.lightest = [*map(min, self.lightest, taken), *taken[len(self.lightest) :]]
        del self.lightest[self.best(self.capacity) + 1 :]

    def best(self, room: int) -> int:
        return bisect_right(self.lightest, room) - 1


def lifted_cover(weights: list[int], capacity: int, x: list[float]) -> tuple[list[int], int] | None:
    """Profits and their greatest sum within the capacity, if the point `x` of [0, 1]ⁿ passes it.

    The cover's items at 1 start fixed there, and are freed after the fractional ones are lifted.
    """
    order = sorted(range(len(x)), key=lambda j: (-x[j], -weights[j]))
    size = bisect_right(list(accumulate(weights[j] for j in order)), capacity) + 1
    if size > len(order) or not x[order[size - 1]]:
        return None
    full = [j for j in order[: size - 1] if x[j] == 1]
    if len(full) == size - 1 > 0:  # a lone item lifts poorly
        full.pop()
    cover = order[len(full) : size]
    knapsack, profits = _Knapsack(capacity), [0] * len(x)
    room = capacity - sum(weights[j] for j in full)
    for j in cover:
        profits[j] = 1
        knapsack.add(weights[j], 1)
    early = [j for j in order[size:] if x[j] and weights[j] <= room]
    late = [j for j in order[size:] if not (x[j] and weights[j] <= room)]
    for j in early + full + late:
        side = knapsack.best(room)
        if j in full:
            room += weights[j]
            profit = knapsack.best(room) - side
        else:
            profit = side - max(0, knapsack.best(room - weights[j]))
        if profit:
            profits[j] = min(profit, MOST_PROFIT)
            knapsack.add(weights[j], profits[j])
    side = knapsack.best(capacity)
    excess = sum(p * v for p, v in zip(profits, x, strict=True)) - side
    return (profits, side) if excess > VIOLATION * max(profits) else None


def _cut(program: Program, row: int, sign: int, x: Floats) -> tuple[Ints, Ints, int] | None:
    """Columns, entries and upper side of a cut. `x` is measured from the lower bounds."""
    matrix, box = program.matrix, program.columns
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    columns, data = matrix.indices[span], sign * matrix.data[span]
    lightest = np.where(data > 0, box.lower[columns], box.upper[columns])
    side = int(program.rows.upper[row] if sign > 0 else -program.rows.lower[row])
    capacity = side - integers.dot(data, lightest)
    binary = integers.subtract(box.upper[columns], box.lower[columns]) == 1
    columns, data, lightest = columns[binary], data[binary], lightest[binary]
    taken = np.where(data > 0, x[columns], 1 - x[columns])
    found = lifted_cover(np.abs(data).tolist(), capacity, taken.tolist()) if capacity >= 0 else None
    if found is None:
        return None
    entries = np.array(found[0]) * np.where(data > 0, 1, -1)
    return columns[entries != 0], entries[entries != 0], found[1] + integers.dot(entries, lightest)


def _cuts(program: Program, vertex: Vertex, turn: int) -> list[tuple[Ints, Ints, int]]:
    matrix, rows = program.matrix, program.rows
    x = np.clip(integers.subtract(vertex.floors, program.columns.lower), 0, 1) + vertex.fractions
    telling = (vertex.fractions[matrix.indices] > 0) & (np.abs(matrix.data) > 1)
    tried = np.unique(matrix.rows[telling])
    tried = np.roll(tried[matrix.lengths[tried] <= LONGEST_ROW], -turn * MOST_ROWS)[:MOST_ROWS]
    sides = [(i, 1) for i in tried[rows.has_upper[tried]]]
    sides += [(i, -1) for i in tried[rows.has_lower[tried]]]
    return [cut for i, sign in sides if (cut := _cut(program, i, sign, x.astype(float)))]


def with_covers(program: Program, budget: Budget) -> Program:
    """The same integer points, with the cuts that bind at the relaxation's optimum.

    The box must be finite. Only the linear part of the objective steers the cuts.
    """
    (m, n), box = program.shape, program.columns
    if len(program.matrix.data) > MOST_ENTRIES or not (box.upper - 1 == box.lower).any():
        return program
    current, basis, values = (
        replace(program, objective=Objective(program.objective.linear)),
        None,
        [],
    )
    for turn in range(ROUNDS + 1):
        relaxation = NodeBounds(current, budget, basis)
        vertex = relaxation.solve(np.column_stack([box.lower, box.upper]), relaxation.dearest)
        basis = relaxation.basis
        if vertex is None or basis is None:
            break
        kept = (np.arange(current.shape[0]) < m) | (basis[n:] != BASIC)
        values.append(vertex.value)
        stalled = turn >= 5 and 100 * (values[-1] - values[-6]) <= values[-1] - values[0] + FINE
        cuts = [] if stalled or turn == ROUNDS else _cuts(program, vertex, turn)
        if not cuts:
            current = current.part(np.flatnonzero(kept), np.arange(n))
            break
        budget.stats["covers"] += len(cuts)
        columns, entries, sides = zip(*cuts, strict=True)
        starts = np.cumsum([0, *map(len, columns)])
        added = Matrix(starts, np.concatenate(columns), np.concatenate(entries), (len(cuts), n))
        current = with_rows(current, added, integers.ints(sides))
        basis = np.append(basis, np.full(len(cuts), BASIC, np.int8))
    return replace(current, objective=program.objective)
