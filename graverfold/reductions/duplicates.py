"""Merge rows that are equal up to sign, and columns that are, together with their linear costs."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from graverfold import integers
from graverfold.integers import Index, Ints, Mask, residues
from graverfold.kernels import duplicates, sparse
from graverfold.kernels.budget import Budget
from graverfold.kernels.sweep import together
from graverfold.matrix import Matrix
from graverfold.program import Box, Program
from graverfold.reductions.undo import Step


def _likely_rows(matrix: Matrix, budget: Budget) -> Index:
    hashes = duplicates.row_hashes(matrix.indptr, matrix.indices, residues(matrix.data), budget)
    return duplicates.repeats(hashes, budget)


def _likely_columns(program: Program, budget: Budget) -> Index:
    matrix, costs = program.matrix, residues(program.objective.linear)
    hashes = duplicates.column_hashes(
        matrix.indptr, matrix.indices, residues(matrix.data), costs, budget
    )
    if program.objective.is_linear:
        return duplicates.repeats(hashes, budget)
    straight = np.flatnonzero(~program.objective.curved)
    triples = duplicates.repeats(hashes[straight], budget)
    triples[:, :2] = straight[triples[:, :2]]
    return triples


def likely_copies(program: Program, budget: Budget) -> list[Index]:
    """Triples (copy, original, sign) for rows and for columns, still to be compared exactly."""
    jobs = partial(_likely_rows, program.matrix, budget), partial(_likely_columns, program, budget)
    return together(budget, len(program.matrix.data), *jobs)


def _equal_rows(matrix: Matrix, triples: Index) -> Index:
    """The triples whose two rows are indeed equal up to that sign."""
    triples = triples[matrix.lengths[triples[:, 0]] == matrix.lengths[triples[:, 1]]]
    entries = []
    for rows in triples.T[:2]:
        part = matrix.submatrix(rows, None)
        order = np.argsort(part.rows * matrix.shape[1] + part.indices, kind="stable")
        entries.append((part.indices[order], part.data[order]))
    (columns, values), (first_columns, first_values) = entries
    differs = (columns != first_columns) | (values != first_values * triples[part.rows, 2])
    return np.asarray(np.delete(triples, part.rows[differs], axis=0))


def repeated_rows(matrix: Matrix, budget: Budget) -> Index:
    """Rows that equal an earlier one up to sign. A clash of hashes may hide some."""
    return _equal_rows(matrix, _likely_rows(matrix, budget))[:, 0]


class _Groups:
    """The lines of a matrix sorted into groups of copies, each line times its sign."""

    def __init__(self, triples: Index, size: int) -> None:
        copies, originals, signs = triples.T
        self.signs, leader = np.ones(size, np.int64), np.arange(size)
        self.signs[copies], leader[copies] = signs, originals
        leads = leader == np.arange(size)
        self.kept = np.flatnonzero(leads)
        group = (np.cumsum(leads) - 1)[leader]
        self.starts, self.order = sparse.group(group, len(self.kept))
        self.group = group[self.order]

    def sorted(self, box: Box) -> Box:
        same = self.signs > 0
        return Box(
            np.where(same, box.lower, -box.upper),
            np.where(same, box.upper, -box.lower),
            np.where(same, box.has_lower, box.has_upper),
            np.where(same, box.has_upper, box.has_lower),
        ).take(self.order)

    def fold(self, operation: np.ufunc, values: Ints | Mask) -> Ints:
        return np.asarray(operation.reduceat(values, self.starts[:-1]))

    def split(self, totals: Ints, box: Box) -> Ints:
        """A point of the sorted box with these group sums: each line in turn takes all it can."""
        base = box.clip(np.zeros(len(self.order), np.int64))
        missing = integers.subtract(totals, integers.segment_sums(base, self.starts))[self.group]
        up, wanted = missing > 0, np.abs(missing)
        room = np.abs(integers.subtract(np.where(up, box.upper, box.lower), base))
        room = np.where(np.where(up, box.has_upper, box.has_lower), room, wanted)
        running = np.cumsum(integers.widened(room, integers.total(room))) - room
        left = integers.subtract(wanted, running - running[self.starts[self.group]])
        taken = np.minimum(room, np.maximum(left, 0))
        ordered = integers.add(base, np.where(up, taken, -taken))
        return np.asarray(integers.assigned(ordered, self.order, ordered) * self.signs)


def merged_rows(program: Program, triples: Index) -> Step | None:
    """Each group of equal rows as one row with the tightest of their sides."""
    triples = _equal_rows(program.matrix, triples)
    if not len(triples):
        return None
    groups = _Groups(triples, program.shape[0])
    box = groups.sorted(program.rows)
    has_lower, has_upper = (groups.fold(np.logical_or, h) for h in (box.has_lower, box.has_upper))
    loosest_lower, loosest_upper = box.lower.min(keepdims=True), box.upper.max(keepdims=True)
    lower = groups.fold(np.maximum, np.where(box.has_lower, box.lower, loosest_lower))
    upper = groups.fold(np.minimum, np.where(box.has_upper, box.upper, loosest_upper))
    lower, upper = integers.narrow(lower * has_lower), integers.narrow(upper * has_upper)
    matrix = program.matrix.submatrix(groups.kept, None)
    sides = Box(lower, upper, has_lower, has_upper)
    return Step(replace(program, matrix=matrix, rows=sides), rows=groups.kept)


def merged_columns(program: Program, triples: Index) -> Step | None:
    """Each group of equal columns as their sum, which takes every value between its bounds."""
    costs = program.objective.linear
    triples = triples[costs[triples[:, 0]] == costs[triples[:, 1]] * triples[:, 2]]
    triples = _equal_rows(program.matrix.T, triples)
    if not len(triples):
        return None
    groups = _Groups(triples, program.shape[1])
    box = groups.sorted(program.columns)
    has_lower, has_upper = (groups.fold(np.logical_and, h) for h in (box.has_lower, box.has_upper))
    lower = integers.narrow(integers.segment_sums(box.lower, groups.starts) * has_lower)
    upper = integers.narrow(integers.segment_sums(box.upper, groups.starts) * has_upper)
    objective = replace(program.objective.take(groups.kept), offset=program.objective.offset)
    matrix = program.matrix.submatrix(None, groups.kept)

    def undo(x: Ints, is_ray: bool) -> Ints:
        zero = np.zeros(len(groups.order), np.int64)
        return groups.split(x, replace(box, lower=zero, upper=zero) if is_ray else box)

    sums = Box(lower, upper, has_lower, has_upper)
    return Step(Program(objective, matrix, program.rows, sums), undo, columns=groups.kept)
