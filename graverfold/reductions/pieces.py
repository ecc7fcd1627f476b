"""Convex costs as linear ones: each linear piece of a variable's cost gets a copy of its column.

No row is added, so blocks stay blocks.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from graverfold import integers
from graverfold.integers import Index, Ints
from graverfold.matrix import Matrix
from graverfold.program import Box, Hinges, Objective, Program

CELLS = 3  # chords on either side of the centre


@dataclass(frozen=True, slots=True)
class Pieces:
    """A linear program, whose columns starts[j] to starts[j + 1] add up to variable j.

    Filled from left to right they cost what the variable does, and otherwise more.
    """

    program: Program
    starts: Index

    def summed(self, values: Ints) -> Ints:
        return integers.segment_sums(values, self.starts)


def in_pieces(program: Program) -> Pieces:
    """For a program with no squares."""
    (m, n), objective, hinges = program.shape, program.objective, program.objective.hinges
    if hinges is None:
        return Pieces(program, np.arange(n + 1))
    order = np.argsort(hinges.knots, kind="stable")
    order = order[np.argsort(hinges.columns[order], kind="stable")]
    columns, weights = hinges.columns[order], hinges.weights[order]
    knots = program.columns.take(columns).clip(hinges.knots[order])
    passed = np.maximum(integers.subtract(knots, hinges.knots[order]), 0)
    offset = objective.offset + integers.dot(weights, passed)

    starts = np.append(0, np.cumsum(1 + np.bincount(columns, minlength=n)))
    owner, after_knot = (
        np.repeat(np.arange(n), np.diff(starts)),
        columns + np.arange(len(knots)) + 1,
    )
    zeros = np.zeros(len(owner), np.int64)
    bends = np.cumsum(integers.assigned(zeros, after_knot, weights), dtype=object)
    slopes = integers.narrow(bends - bends[starts[owner]] + objective.linear[owner])

    own = program.columns.take(owner)
    has_lower, has_upper = own.has_lower.copy(), own.has_upper.copy()
    has_lower[after_knot] = has_upper[after_knot - 1] = True
    ends = integers.assigned(own.upper, after_knot - 1, knots)
    upper = integers.subtract(ends, integers.assigned(zeros, after_knot, knots)) * has_upper
    box = Box(
        integers.assigned(own.lower, after_knot, zeros[after_knot]), upper, has_lower, has_upper
    )

    by_column = program.matrix.T
    lengths = by_column.lengths[owner]
    indptr = np.append(0, np.cumsum(lengths))
    source = np.arange(indptr[-1]) + np.repeat(by_column.indptr[owner] - indptr[:-1], lengths)
    matrix = Matrix(indptr, by_column.indices[source], by_column.data[source], (len(owner), m)).T
    return Pieces(Program(Objective(slopes, offset), matrix, program.rows, box), starts)


def with_chords(program: Program, centre: Ints, step: int = 1) -> Program:
    """Each square replaced by its chords between centre + k·step, for |k| ≤ CELLS.

    The outer chords go on for ever. With step 1 no integer point costs more than before.
    """
    objective = program.objective
    if objective.quadratic is None:
        return program
    squared = np.flatnonzero(objective.quadratic)
    q = objective.quadratic[squared].astype(object)
    grid = centre[squared, None] + np.arange(-CELLS, CELLS, dtype=object) * step
    # The chord of x² from a to b is (a + b)·x − ab, and each next one is 2·step steeper.
    slopes = objective.linear[squared] + q * (grid[:, 0] + grid[:, 1])
    offset = objective.offset - int((q * grid[:, 0] * grid[:, 1]).sum())
    count = 2 * CELLS - 1
    parts = [np.repeat(squared, count), grid[:, 1:].ravel(), np.repeat(2 * step * q, count)]
    if (old := objective.hinges) is not None:
        olds = old.columns, old.knots, old.weights
        parts = [np.concatenate(pair) for pair in zip(parts, olds, strict=True)]
    order = np.argsort(parts[0], kind="stable")
    hinges = Hinges(*(integers.narrow(part[order]) for part in parts))
    linear = integers.assigned(objective.linear, squared, slopes)
    return replace(program, objective=Objective(linear, offset, None, hinges))
