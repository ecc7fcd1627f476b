"""`analyze`: the structure that `solve` would use, and whether it looks easy."""

from __future__ import annotations

from typing import Any

import numpy as np

from graverfold.kernels.budget import Budget
from graverfold.matrix import rational_matrix
from graverfold.problem import Problem
from graverfold.program import Box, Objective, Program
from graverfold.reductions.scaling import scaled
from graverfold.reductions.tightening import tightened
from graverfold.search.driver import FULL_EFFORT
from graverfold.search.tree import attempt
from graverfold.structure.analysis import Structure, from_elimination, from_tree, top_separator
from graverfold.structure.separators import Tree, separator_tree

ASSUMED_WIDTH = 3  # of a domain that is not known
EASY_ROWS = 10  # linking rows on a path from the root
EASY_CASES = 20  # bits of linking columns on one
EASY_BRICK_ROWS = 12


def _sketch(given: Any) -> Program:
    """The program from 0 and without costs.

    Unless all domains are known, the others are taken as small, and each row as an equation.
    """
    if isinstance(given, Problem):
        program = scaled(given).program
        narrowed = tightened(program, Budget())
        box = (program if narrowed is None else narrowed[0]).columns
        matrix, known = program.matrix, box.has_lower & box.has_upper
        widths = np.where(known, box.shifted(box.lower).upper, ASSUMED_WIDTH)
        widths = np.minimum(np.maximum(widths, 1), 2**32).astype(np.int64)
        rows = program.rows.shifted(matrix @ box.lower) if known.all() else None
    else:
        matrix, rows = rational_matrix(given).scaled()[0], None
        widths = np.full(matrix.shape[1], ASSUMED_WIDTH)
    middle, zeros = (matrix @ widths) // 2, np.zeros_like(widths)
    sides, box = rows or Box.between(middle, middle), Box.between(zeros, widths)
    return Program(Objective(zeros), matrix, sides, box)


def _is_narrow(tree: Tree, widths: np.ndarray) -> bool:
    """Whether every path from the root suits the row kernel."""
    count = len(tree.parent)
    rows, leaves = np.diff(tree.row_start), tree.after == np.arange(1, count + 1)
    leaves[0] = False
    bits = np.bincount(tree.column_node, np.log2(widths + 1), count) * tree.by_columns
    return (
        tree.heaviest_path(rows * ~leaves) <= EASY_ROWS
        and tree.heaviest_path(bits) <= EASY_CASES
        and (rows * leaves).max() <= EASY_BRICK_ROWS
    )


def analyze(problem_or_matrix: Any, *, structure: Structure | None = None) -> Structure:
    """Find the block structure of a `Problem` or a matrix, in any row and column order.

    Given a `structure`, its top separator is kept, as `solve` would keep it.
    """
    program, budget = _sketch(problem_or_matrix), Budget()
    matrix, widths = program.matrix, program.columns.upper
    linking = None
    if structure is not None:
        named = problem_or_matrix
        if not isinstance(named, Problem):
            named = Problem(program.objective.linear, matrix, 0)
        linking = top_separator(structure, named)
    found = attempt(program, budget, linking) if len(widths) else None
    tree = found.tree if found else separator_tree(matrix, budget, widths=widths, linking=linking)
    if _is_narrow(tree, widths):
        return from_tree(matrix, tree, True)
    tables = None if found is None else found.tables(FULL_EFFORT)
    if tables is not None and structure is None and tree.top_rows > EASY_ROWS:
        return from_elimination(matrix, tables.order, tables.parent, tables.plan.widest_key)
    return from_tree(matrix, tree, tables is not None)
