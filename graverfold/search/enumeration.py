"""Listing the lattice points of a reformulated program, where they are few.

This suits dense equations over narrow ranges, such as market split, whose linear relaxations say
almost nothing. If there are too many points, a rising cutoff on the cost narrows the ranges first.
It gives up after a short probe where it expects a long search. Floats choose the directions of
the search, and every pruning is exact for whatever they chose.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from graverfold import integers
from graverfold.integers import WORD
from graverfold.kernels.budget import Budget
from graverfold.kernels.enumeration import MOST_MULTIPLIER, Enumeration
from graverfold.matrix import Matrix
from graverfold.program import Box, Program
from graverfold.record import Record
from graverfold.reductions.slacks import joined
from graverfold.search.branching import branch_and_bound
from graverfold.search.reformulation import pays, reformulated

PROOF = "enumeration of the equations' lattice"
FEWEST_DIMENSIONS = 12  # below this, branch and bound on the reduced basis is as quick
MOST_CUTOFFS = 6
DIVE = 0.03  # the effort of branching for a first point
PRECISION, MULTIPLIER_PRECISION = 30, 9  # bits

# Expected nodes. A probe is always made. Without a cost, branch and bound has little to go by.
PROBE, QUICK, WITH_COST, WITHOUT_COST = 10**4, 10**6, 3 * 10**7, 10**9


def _expected_nodes(steps: NDArray[np.float64], rows: int) -> float:
    """The most lattice points that any level has, by volume, in a ball around the unit cube."""
    levels = np.arange(1, len(steps) + 1)
    balls = levels / 2 * math.log(math.pi * max(rows, 1)) - [math.lgamma(d / 2 + 1) for d in levels]
    return math.exp(min(100, (balls - np.cumsum(np.log(steps))).max(initial=0)))


def prepared(program: Program) -> tuple[Enumeration, float] | None:
    """The search over (1, λ) and its expected nodes, or None if it might pass machine words.

    The program needs full column rank. Row j is |2·(Mλ)_j − lower_j − upper_j| ≤ upper_j − lower_j.
    """
    rows, columns = program.rows, program.columns
    if not (rows.is_finite and columns.is_finite):
        return None
    radii = integers.subtract(rows.upper, rows.lower)
    doubled = integers.multiply(program.matrix.to_dense(), 2)
    matrix = np.column_stack([-integers.add(rows.lower, rows.upper), doubled])
    bounds = np.vstack([[1, 1], np.column_stack([columns.lower, columns.upper])])
    costs = np.append(0, program.objective.linear)
    if max(map(integers.magnitude, (matrix, bounds, radii))) * len(radii) >= 2**PRECISION:
        return None

    scales = 1 / np.maximum(radii, 1)
    padded = np.vstack([matrix * scales[:, None], np.eye(len(costs)) / 2**PRECISION])
    q, r = np.linalg.qr(padded[:, ::-1])
    steps = np.diag(r)[::-1]
    guess = (q[: len(radii), ::-1] * np.sign(steps)).T * scales
    directions = np.rint(guess.clip(-1, 1) * 2**PRECISION).astype(np.int64)

    forms = directions @ matrix
    forms[0, 0] = max(1, forms[0, 0])  # either way, a form that is this small gets no multiplier
    reach = abs(bounds).max(axis=1).astype(object) + 1
    errors, spreads = abs(np.triu(forms, 1)) @ reach, directions * radii
    sums = MOST_MULTIPLIER * (2 * (abs(forms) @ reach).sum() + integers.total(abs(spreads)))
    if max(sums, abs(costs) @ reach + 1) > WORD or (np.diag(forms) <= 0).any():
        return None
    arrays = matrix, radii, costs, bounds, forms, spreads, errors
    matrix, radii, costs, bounds, forms, spreads, errors = (
        np.ascontiguousarray(array, np.int64) for array in arrays
    )
    shift = PRECISION - MULTIPLIER_PRECISION
    search = Enumeration(matrix, radii, costs, bounds, forms, spreads, errors, shift)
    return search, _expected_nodes(abs(steps[1:]), len(radii))


def _costing_at_most(program: Program, cost: int) -> Program:
    objective = program.objective
    matrix = Matrix.from_dense(np.vstack([program.matrix.to_dense(), objective.linear]))
    top = integers.ints([cost - objective.offset])
    side = Box(np.zeros(1, np.int64), top, np.zeros(1, bool), np.ones(1, bool))
    return replace(program, matrix=matrix, rows=joined(program.rows, side))


class _Listing:
    """The points of `program`, which are some of the record's."""

    def __init__(self, program: Program, record: Record, budget: Budget) -> None:
        self.record, self.budget = record, budget
        self.rewriting = reformulated(program, budget)
        self.prepared = None if self.rewriting is None else prepared(self.rewriting[0])

    def finishes(self, least: int, most_expected: int) -> bool:
        """Offer the cheapest point, given that none costs below `least`; or give up."""
        if self.rewriting is None:
            return False
        (program, lift), record = self.rewriting, self.record
        if program.columns.is_empty or program.columns.fixed.all():
            if program.is_feasible(program.columns.lower):
                record.offer(lift(program.columns.lower))
            return True
        if self.prepared is None:
            return False
        (search, expected), offset = self.prepared, program.objective.offset
        allowance = 10 * max(PROBE, int(expected) if expected <= most_expected else 0)
        cutoff = WORD if record.value is None else record.value - offset
        cutoff, enough = (max(-WORD, min(cost, WORD)) for cost in (cutoff, least - offset))
        try:
            search.run(cutoff, enough, allowance, self.budget)
        finally:
            self.budget.stats["lattice_nodes"] += allowance - search.allowance
            if search.best is not None:
                record.offer(lift(search.best[1:]))
        return search.allowance >= 0


def enumerate_lattice(record: Record, budget: Budget) -> None:
    """Close `record` if listing lattice points is quick; if not, perhaps improve it."""
    program = record.program
    linear, box = program.objective.linear, program.columns
    if not pays(program) or program.shape[1] - program.rows.fixed.sum() < FEWEST_DIMENSIONS:
        return
    if ((linear > 0) & ~box.has_lower).any() or ((linear < 0) & ~box.has_upper).any():
        return
    least = program.objective.at(np.where(linear > 0, box.lower, box.upper))
    least = least if record.bound is None else max(least, record.bound)
    with budget.phase("enumeration"):
        whole = _Listing(program, record, budget)
        if whole.finishes(least, QUICK if linear.any() else WITHOUT_COST):
            record.close(PROOF)
        if record.x is None and linear.any():  # the listings below may well find nothing
            branch_and_bound(record, budget, DIVE)
        if record.closed or not linear.any():
            return
        least = least if record.bound is None else max(least, record.bound)
        for doubling in range(MOST_CUTOFFS):
            cost = least + max(1, 2**doubling // 2) - 1
            cheap = _Listing(_costing_at_most(program, cost), record, budget)
            if not cheap.finishes(least, WITH_COST):
                break
            least = cost + 1
            record.raise_bound(least, PROOF)
            if record.closed:
                return
        if whole.finishes(least, WITH_COST):
            record.close(PROOF)
