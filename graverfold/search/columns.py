"""Drives the column kernel: finds a plan whose tables fit, and picks the width of its costs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graverfold import integers
from graverfold.integers import Index
from graverfold.kernels import columns_32, columns_64, columns_128, columns_wide
from graverfold.kernels.budget import Budget
from graverfold.kernels.table_plan import Plan, plan_tables
from graverfold.packing import Packed, PackedCosts
from graverfold.program import Box
from graverfold.record import Record
from graverfold.structure.elimination import elimination_trees
from graverfold.structure.separators import Tree

PROOF = "complete tables over a tree decomposition"
WORTH_ANOTHER_ORDER = 100_000  # work for each variable


@dataclass(frozen=True, slots=True)
class Build:
    """Takes costs whose sum has at most `bits` bits: two such sums are added before capping."""

    bits: float
    solve: Callable[..., bool]
    entry_bytes: int
    slowness: int


BUILDS = (
    Build(29, columns_32.solve, 4, 1),
    Build(61, columns_64.solve, 8, 2),
    Build(125, columns_128.solve, 16, 6),
    Build(np.inf, columns_wide.solve, 200, 100),
)


def _build(costs: PackedCosts) -> Build:
    return next(build for build in BUILDS if costs.dearest.bit_length() <= build.bits)


@dataclass(frozen=True, slots=True)
class Tables:
    """An elimination tree with its plan for the whole box."""

    order: Index
    parent: Index
    plan: Plan


def find_tables(
    packed: Packed, tree: Tree, budget: Budget, allowance: float, room: float
) -> Tables | None:
    """The first elimination tree whose tables fit, or a later one that is far cheaper."""
    best, lower = None, np.zeros_like(packed.upper)
    entries = room / (8 if packed.objective.is_linear else _build(packed.costs).entry_bytes)
    with budget.phase("plan"):
        for order, parent in elimination_trees(packed.columns, tree, packed.upper, budget):
            plan = plan_tables(
                packed, order, parent, lower, packed.upper, allowance, entries, budget
            )
            if plan is not None:
                best, allowance = Tables(order, parent, plan), plan.work / 4
                if len(tree.parent) > 2 or plan.work < WORTH_ANOTHER_ORDER * len(order):
                    break
    return best


def solve_by_columns(
    packed: Packed,
    tables: Tables,
    record: Record,
    budget: Budget,
    allowance: float,
    room: float,
    slack: int | None = None,
) -> Box:
    """Close `record`, unless wide costs make the tables too slow or too large after all.

    The box holds an optimum. With a `slack` it holds every point within that of the optimum, and
    `record` is left open if there are several.
    """
    lower, upper = np.zeros_like(packed.upper), packed.upper.copy()
    build, cutoff = _build(packed.costs), packed.cutoff(record.value)
    plan: Plan | None = tables.plan
    if (
        tables.plan.work * build.slowness > 8 * allowance
        or tables.plan.peak * build.entry_bytes > room
    ):
        return record.program.columns
    while plan is not None and plan.peak * build.entry_bytes <= room:
        work = plan.work
        budget.stats["table_work"] += int(work)
        with budget.phase("columns"):
            if not build.solve(plan, packed.costs, cutoff, slack, lower, upper, room, budget):
                record.close(PROOF)
                break
        if np.array_equal(lower, upper):
            if not record.offer(integers.add(packed.origin, lower)):
                raise AssertionError("a bug in graverfold: a point is infeasible or no better")
            record.close(PROOF)
            break
        with budget.phase("plan"):
            shape = tables.order, tables.parent, lower, upper
            plan = plan_tables(
                packed, *shape, np.inf if slack is None else 0.9 * work, room / 8, budget
            )
    return packed.box(lower, upper)
