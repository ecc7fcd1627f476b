"""The default method: presolve, bound the domains, then the kernels, then the safety net."""

from __future__ import annotations

import logging

import numpy as np
from scipy.sparse import csgraph, csr_array

from graverfold import integers
from graverfold.integers import Ints, Mask
from graverfold.kernels import sparse
from graverfold.kernels.budget import Budget
from graverfold.record import Record
from graverfold.reductions.lattice import divisibility_obstruction
from graverfold.reductions.presolve import presolve
from graverfold.search import reformulation
from graverfold.search.branching import branch_and_bound
from graverfold.search.domains import solve_unbounded
from graverfold.search.enumeration import enumerate_lattice
from graverfold.search.tree import solve_by_tree

logger = logging.getLogger("graverfold")

WIDE_DOMAIN = 2**32
FIRST_EFFORT, FULL_EFFORT = 0.1, 2.0


def optimize(record: Record, budget: Budget, linking: Mask | None = None) -> Ints | None:
    """Close `record`, or give it a point and return an improving ray.

    `linking` marks the rows, then the columns, of the top separator, if the user named one.
    """
    with budget.phase("presolve"):
        reduced = presolve(record.program, budget)
    if reduced is None:
        record.close("presolve found rows and bounds that contradict each other")
        return None
    if linking is not None:
        linking = linking[np.append(reduced.rows, record.program.shape[0] + reduced.columns)]
    program, box = reduced.program, reduced.program.columns
    inner = record if program is record.program else record.equivalent(program, reduced.lift)
    ray = None
    if box.is_finite and integers.magnitude(integers.subtract(box.upper, box.lower)) <= WIDE_DOMAIN:
        solve_finite(inner, budget, linking)
    else:
        with budget.phase("domains"):
            ray = solve_unbounded(inner, budget, lambda window: solve_finite(window, budget))
    if ray is not None:
        return reduced.lift_ray(ray)
    record.close(inner.proof)
    return None


def solve_finite(record: Record, budget: Budget, linking: Mask | None = None) -> None:
    """Close a record whose program has a finite box, by the cheapest means that works."""
    program = record.program
    has_lattice = reformulation.pays(program)
    solve_by_tree(program, record, budget, effort=FIRST_EFFORT, linking=linking)
    if not record.closed and (obstruction := divisibility_obstruction(program, budget)):
        record.close(obstruction)
    if not record.closed:
        _solve_parts(record, budget)
    if not record.closed and has_lattice:
        enumerate_lattice(record, budget)
        if not record.closed and (rewritten := reformulation.reformulated(program, budget)):
            inner = record.equivalent(*rewritten)
            branch_and_bound(inner, budget)
            record.close(inner.proof)
    solve_by_tree(program, record, budget, effort=FULL_EFFORT, linking=linking)
    if not record.closed:
        logger.info("no narrow tree: branching, at which a general solver may be faster")
        branch_and_bound(record, budget)


def _solve_parts(record: Record, budget: Budget) -> None:
    """If the program falls into independent parts, close the record by solving two halves."""
    program, matrix = record.program, record.program.matrix
    m, n = program.shape
    indptr = np.append(matrix.indptr, np.full(n, matrix.indptr[-1]))
    graph = csr_array((np.ones(len(matrix.data), bool), matrix.indices + m, indptr), (m + n, m + n))
    labels = csgraph.connected_components(graph, directed=False)[1]
    parts = np.unique(labels[m:])
    if len(parts) < 2:
        return
    side = (labels >= parts[len(parts) // 2]).astype(np.int64)
    (row_start, rows), (column_start, columns) = (sparse.group(s, 2) for s in np.split(side, [m]))
    x = np.zeros(n, np.int64)
    for half in range(2):
        own = columns[column_start[half] : column_start[half + 1]]
        part = Record(program.part(rows[row_start[half] : row_start[half + 1]], own))
        if record.x is not None:
            part.offer(record.x[own])
        solve_finite(part, budget)
        if part.x is None:
            return record.close(part.proof)
        x = integers.assigned(x, own, part.x)
    record.offer(x)
    record.close("each independent part was solved alone")
