"""Sparse Gaussian elimination over the rationals.

Pivots are taken in the shortest column and, within it, the shortest row. Blocks are therefore
eliminated one by one and linking rows or columns last, so that the work stays near-linear on
block-structured matrices. A small dense remainder goes to FLINT.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from heapq import heapify, heappop, heappush
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from flint import fmpq, fmpq_mat, nmod_mat
from numpy.typing import NDArray

from graverfold.integers import Index
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix

Number: TypeAlias = Any  # an int or a flint.fmpq
Numbers: TypeAlias = NDArray[Any]  # an object array of those
Row: TypeAlias = dict[int, Number]

_DENSE_FROM = 12  # entries in the shortest column
_DENSE_WORK = 200**3  # rows³ · words², which keeps one FLINT call to a fraction of a second
_PRIME = 2**61 - 1

_Item = TypeVar("_Item")


def polled(items: Iterable[_Item], budget: Budget) -> Iterator[_Item]:
    """The items, with a look at the budget before each."""
    for item in items:
        budget.check()
        yield item


class Step(NamedTuple):
    """`row` was pivot·x[column] + rest·x, and was subtracted `multiples[i]` times from row i."""

    row: int
    column: int
    pivot: Number
    rest: Row
    multiples: Row


class Elimination:
    """The steps taken so far, and the `rows` that have had no pivot yet."""

    def __init__(self, matrix: Matrix, budget: Budget) -> None:
        self.budget = budget
        self.steps: list[Step] = []
        indices, data = matrix.indices.tolist(), matrix.data.tolist()
        self.rows: dict[int, Row] = {
            i: dict(zip(indices[start:end], data[start:end], strict=True))
            for i, (start, end) in enumerate(pairwise(polled(matrix.indptr.tolist(), budget)))
        }
        holders, starts = matrix.T.indices.tolist(), polled(matrix.T.indptr.tolist(), budget)
        self._holders = [set(holders[a:b]) for a, b in pairwise(starts)]

    def pivot_on(self, columns: Iterable[int], *, until_dense: bool = False) -> list[int]:
        """Pivot on as many of `columns` as are independent. Returns those left by `until_dense`."""
        rows, holders, waiting = self.rows, self._holders, set(columns)
        queue = [(len(holders[j]), j) for j in polled(waiting, self.budget)]
        heapify(queue)
        singletons = [i for i, row in rows.items() if len(row) == 1]
        next_try = len(rows)
        while waiting:
            self.budget.check()
            if singletons:  # a row with one entry causes no fill
                i = singletons.pop()
                j = next(iter(rows.get(i, ())), -1)
                if j not in waiting or len(rows[i]) > 1:
                    continue
            else:
                count, j = heappop(queue)
                if j not in waiting or count != len(holders[j]):
                    continue
                if count == 0:
                    waiting.remove(j)
                    continue
                if until_dense and count >= _DENSE_FROM and len(rows) <= next_try:
                    if self._suits_flint(count):
                        break
                    next_try = len(rows) * 7 // 8
                i = min(holders[j], key=lambda i: (len(rows[i]), i))
            waiting.remove(j)
            step = self._pivot(i, j)
            singletons += [k for k in step.multiples if len(rows[k]) == 1]
            for k in step.rest:
                if k in waiting:
                    heappush(queue, (len(holders[k]), k))
        return sorted(waiting)

    def _suits_flint(self, shortest: int) -> bool:
        size = len(self.rows)
        if 4 * shortest < size or size**3 > _DENSE_WORK:
            return False
        bits = max(fmpq(a).height_bits() for row in self.rows.values() for a in row.values())
        return bool(size**3 * (1 + bits // 64) ** 2 <= _DENSE_WORK)

    def _pivot(self, i: int, j: int) -> Step:
        rows, holders, check = self.rows, self._holders, self.budget.check
        rest = rows.pop(i)
        pivot = fmpq(rest.pop(j))
        holders[j].remove(i)
        for k in rest:
            holders[k].remove(i)
        multiples = {}
        for target in holders[j]:
            row = rows[target]
            multiples[target] = multiple = row.pop(j) / pivot
            for k, entry in rest.items():
                if k not in row:
                    row[k] = -multiple * entry
                    holders[k].add(target)
                elif value := row[k] - multiple * entry:
                    row[k] = value
                else:
                    del row[k]
                    holders[k].remove(target)
            check()
        holders[j] = set()
        self.steps.append(Step(i, j, pivot, rest, multiples))
        return self.steps[-1]

    def tableau(self) -> dict[int, Row]:
        """For each pivot column, its value on the kernel as a combination of the other columns."""
        solved: dict[int, Row] = {}
        for step in polled(reversed(self.steps), self.budget):
            total: Row = {}
            for k, entry in step.rest.items():
                factor = -entry / step.pivot
                if k in solved:
                    self.budget.check()
                    for j, value in solved[k].items():
                        total[j] = total.get(j, 0) + factor * value
                else:
                    total[k] = total.get(k, 0) + factor
            solved[step.column] = {j: value for j, value in total.items() if value}
        return solved


class Factor:
    """The factors of a matrix B. If it is not invertible, they name a largest part that is."""

    def __init__(self, matrix: Matrix, budget: Budget) -> None:
        elimination = Elimination(matrix, budget)
        self._budget, self._steps = budget, elimination.steps
        self._columns = elimination.pivot_on(range(matrix.shape[1]), until_dense=True)
        self._rows = list(elimination.rows) if self._columns else []
        entries = [[elimination.rows[i].get(j, 0) for j in self._columns] for i in self._rows]
        self._core = fmpq_mat(entries)
        if entries and not _surely_invertible(self._core):
            elimination.pivot_on(self._columns)
            self._rows, self._columns = [], []

    @property
    def pivots(self) -> tuple[Index, Index]:
        """The rows and columns of the invertible part."""
        rows = [step.row for step in self._steps] + self._rows
        columns = [step.column for step in self._steps] + self._columns
        return np.array(rows, np.int64), np.array(columns, np.int64)

    def solve(self, rhs: Numbers) -> Numbers:
        """The x with B x = rhs."""
        check, left, x = self._budget.check, rhs.tolist(), [0] * len(rhs)
        for i, _, _, _, multiples in self._steps:
            if value := left[i]:
                check()
                for target, multiple in multiples.items():
                    left[target] -= multiple * value
        _solve_core(self._core, left, self._rows, x, self._columns)
        for i, j, pivot, rest, _ in reversed(self._steps):
            check()
            x[j] = (left[i] - sum([entry * x[k] for k, entry in rest.items()])) / pivot
        return np.array(x, object)

    def solve_transposed(self, rhs: Numbers) -> Numbers:
        """The y with Bᵀ y = rhs."""
        check, left, y = self._budget.check, rhs.tolist(), [0] * len(rhs)
        for i, j, pivot, rest, _ in self._steps:
            if left[j]:
                check()
                y[i] = value = left[j] / pivot
                for k, entry in rest.items():
                    left[k] -= entry * value
        _solve_core(self._core.transpose(), left, self._columns, y, self._rows)
        for i, _, _, _, multiples in reversed(self._steps):
            check()
            y[i] -= sum([multiple * y[k] for k, multiple in multiples.items()])
        return np.array(y, object)


def _surely_invertible(core: Any) -> bool:
    size = core.nrows()
    return bool(size == core.ncols() == nmod_mat(core.numer_denom()[0], _PRIME).rank())


def _solve_core(
    core: Any, rhs: list[Number], rows: list[int], x: list[Number], columns: list[int]
) -> None:
    if rows:
        solution = core.solve(fmpq_mat([[rhs[i]] for i in rows])).entries()
        for j, value in zip(columns, solution, strict=True):
            x[j] = value
