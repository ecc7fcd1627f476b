"""Drives the column kernel: finds a plan whose tables fit, and picks the width of its costs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graverfold import integers
from graverfold.integers import Index
from graverfold.kernels import columns_32, columns_64, columns_128, columns_wide
from graverfold.kernels.budget import Budget
from graverfold.kernels.packing import Packed, PackedCosts
from graverfold.kernels.table_plan import Plan, plan_tables
from graverfold.program import Objective
from graverfold.record import Record
from graverfold.structure.elimination import elimination_trees
from graverfold.structure.separators import Tree

PROOF = "complete tables over a tree decomposition"
WORTH_ROUNDING = 2000  # work for each variable, above which slow costs are first tried in words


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
                if len(tree.parent) > 2 or plan.work < 20_000 * len(order):
                    break
    return best


def _rounded(packed: Packed) -> tuple[PackedCosts, int]:
    """Linear costs rounded down to fit a word, and a bound on what that does to any difference."""
    error = integers.total(packed.upper)
    build = BUILDS[0] if error < 2**13 else BUILDS[1]
    shift = packed.costs.dearest.bit_length() - int(build.bits) + 2
    linear = integers.floor_divide(packed.objective.linear, 1 << shift)
    return PackedCosts.of(Objective(linear), packed.upper), error


def solve_by_columns(
    packed: Packed, tables: Tables, record: Record, budget: Budget, allowance: float, room: float
) -> None:
    """Close `record`, unless wide costs make the tables too slow or too large after all."""
    lower, upper = np.zeros_like(packed.upper), packed.upper.copy()
    build, plan = _build(packed.costs), tables.plan

    def replanned() -> Plan | None:
        with budget.phase("plan"):
            shape = tables.order, tables.parent, lower, upper
            return plan_tables(packed, *shape, np.inf, room / 8, budget)

    # A point that costs more than the error above the optimum under rounded costs is no optimum.
    rounding = build.slowness > 2 and packed.objective.is_linear and packed.upper.sum() < 2**40
    while rounding and plan.work > WORTH_ROUNDING * len(upper):
        costs, error = _rounded(packed)
        with budget.phase("columns"):
            if not _build(costs).solve(plan, costs, None, error, lower, upper, room, budget):
                return record.close(PROOF)
        narrower = replanned() or plan
        rounding, plan = narrower.work < 0.9 * plan.work, narrower
    if plan.work * build.slowness > 8 * allowance or plan.peak * build.entry_bytes > room:
        return None
    cutoff = packed.cutoff(record.value)
    while True:
        budget.stats["table_work"] += int(plan.work)
        with budget.phase("columns"):
            if not build.solve(plan, packed.costs, cutoff, None, lower, upper, room, budget):
                return record.close(PROOF)
        if np.array_equal(lower, upper):
            break
        if (rest := replanned()) is None:
            return None
        plan = rest
    if not record.offer(integers.add(packed.origin, lower)):
        raise AssertionError("the tables led to a point that is infeasible or not the best")
    return record.close(PROOF)
