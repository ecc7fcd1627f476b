"""The default method: presolve, bound the domains, then the kernels, then the safety net."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph, csr_array

from graverfold import integers
from graverfold.integers import Ints, Mask
from graverfold.kernels import sparse
from graverfold.kernels.budget import Budget
from graverfold.program import Box
from graverfold.record import Record
from graverfold.reductions.lattice import divisibility_obstruction
from graverfold.reductions.presolve import presolve
from graverfold.search import reformulation
from graverfold.search.branching import branch_and_bound
from graverfold.search.domains import solve_unbounded
from graverfold.search.enumeration import enumerate_lattice
from graverfold.search.safety_net import branch_on_lattice, branch_to_the_end
from graverfold.search.tree import SIZE, solve_by_tree

logger = logging.getLogger("graverfold")

WIDE_DOMAIN = 2**32
LARGE_DOMAIN = 64  # from here on, the relaxation may confine a variable far better than its bounds
QUICK_RELAXATION = 30_000  # entries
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
    if box.is_finite and _widest(box) <= WIDE_DOMAIN:
        solve_finite(inner, budget, linking)
    else:
        ray = _confine(inner, budget)
    if ray is not None:
        return reduced.lift_ray(ray)
    record.close(inner.proof)
    return None


def _widest(box: Box) -> int:
    return integers.magnitude(integers.subtract(box.upper, box.lower))


def _confine(record: Record, budget: Budget) -> Ints | None:
    with budget.phase("domains"):
        return solve_unbounded(record, budget, lambda box: solve_finite(box, budget, confined=True))


def solve_finite(
    record: Record, budget: Budget, linking: Mask | None = None, *, confined: bool = False
) -> None:
    """Close a record whose program has a finite box, by the cheapest means that works."""
    program = record.program
    # The larger the program, the less likely the other means are to repay starting again.
    first_effort = min(FULL_EFFORT, FIRST_EFFORT * (1 + len(program.matrix.data) / SIZE))
    box = solve_by_tree(record, budget, effort=first_effort, linking=linking)
    if not record.closed and 2 * box.fixed.sum() > program.shape[1] + program.columns.fixed.sum():
        core = record.equivalent(replace(program, columns=box))
        optimize(core, budget)
        return record.close(core.proof)
    if not record.closed and (obstruction := divisibility_obstruction(program, budget)):
        record.close(obstruction)
    if not record.closed:
        _solve_parts(record, budget, confined)
    if not record.closed and reformulation.pays(program):
        enumerate_lattice(record, budget)
        branch_on_lattice(record, budget, 3 * FIRST_EFFORT)
    if not record.closed and len(program.matrix.data) <= QUICK_RELAXATION:
        if not confined and _widest(program.columns) > LARGE_DOMAIN:
            _confine(record, budget)
        branch_and_bound(record, budget, FIRST_EFFORT)
    if first_effort < FULL_EFFORT:
        solve_by_tree(record, budget, effort=FULL_EFFORT, linking=linking)
    if not record.closed:
        logger.info("no narrow tree: branching, at which a general solver may be faster")
        branch_to_the_end(record, budget)


def _solve_parts(record: Record, budget: Budget, confined: bool) -> None:
    """If the program falls into independent parts, close the record by solving two halves."""
    program, matrix = record.program, record.program.matrix
    m, n = program.shape
    indptr = np.append(matrix.indptr, np.full(n, matrix.indptr[-1]))
    graph = csr_array((np.ones(len(matrix.data), bool), matrix.indices + m, indptr), (m + n, m + n))
    labels = csgraph.connected_components(graph, directed=False)[1]
    parts = np.unique(labels[m:])
    if len(parts) < 2:
        return
    if record.x is None and len(matrix.data) <= QUICK_RELAXATION:
        branch_and_bound(record, budget, FIRST_EFFORT)  # something to show if a limit strikes
    side = (labels >= parts[len(parts) // 2]).astype(np.int64)
    (row_start, rows), (column_start, columns) = (sparse.group(s, 2) for s in np.split(side, [m]))
    x = np.zeros(n, np.int64) if record.x is None else record.x
    for half in range(0 if record.closed else 2):
        own = columns[column_start[half] : column_start[half + 1]]
        part = Record(program.part(rows[row_start[half] : row_start[half + 1]], own))
        if record.x is not None:
            part.offer(record.x[own])
        solve_finite(part, budget, confined=confined)
        if part.x is None:
            return record.close(part.proof)
        x = integers.assigned(x, own, part.x)
        record.offer(x)
    record.close("each independent part was solved alone")
