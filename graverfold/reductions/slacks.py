"""Inequalities as equations, which reduced costs, Graver bases and norm bounds all need."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from graverfold import integers
from graverfold.integers import Index
from graverfold.matrix import Matrix
from graverfold.program import Box, Program


def joined(first: Box, second: Box) -> Box:
    """The coordinates of `first`, then those of `second`."""
    return Box(
        np.concatenate([first.lower, second.lower]),
        np.concatenate([first.upper, second.upper]),
        np.concatenate([first.has_lower, second.has_lower]),
        np.concatenate([first.has_upper, second.has_upper]),
    )


def with_unit_columns(matrix: Matrix, rows: Index, sign: int = -1) -> Matrix:
    """The matrix with one more column for each of `rows`, which holds `sign` in that row."""
    m, n = matrix.shape
    return Matrix.from_entries(
        np.concatenate([matrix.rows, rows]),
        np.concatenate([matrix.indices, n + np.arange(len(rows))]),
        np.concatenate([matrix.data, np.full(len(rows), sign)]),
        (m, n + len(rows)),
    )


def with_slacks(program: Program) -> Program:
    """The same program with equations only: each other row becomes a·x − s = 0.

    The slacks come last, in the order of their rows. Each is its row's activity, has that row's
    bounds and costs nothing, so x becomes `np.concatenate([x, (matrix @ x)[~rows.fixed]])`.
    """
    equations = program.rows.fixed
    loose = np.flatnonzero(~equations)
    if loose.size == 0:
        return program
    objective, zeros = program.objective, np.zeros(loose.size, np.int64)
    objective = replace(objective, linear=np.concatenate([objective.linear, zeros]))
    if objective.quadratic is not None:
        objective = replace(objective, quadratic=np.concatenate([objective.quadratic, zeros]))
    sides = integers.narrow(program.rows.lower * equations)
    columns = joined(program.columns, program.rows.take(loose))
    matrix = with_unit_columns(program.matrix, loose)
    return Program(objective, matrix, Box.between(sides, sides), columns)
