"""Drives the row kernel: picks the width of its costs and supplies the bricks' Graver bases."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from graverfold import integers
from graverfold.graver.basis import lattice_graver_basis
from graverfold.integers import Index
from graverfold.kernels import rows_64, rows_128, rows_wide
from graverfold.kernels.budget import Budget, TooWide
from graverfold.matrix import Matrix
from graverfold.packing import Packed
from graverfold.program import Box
from graverfold.record import Record
from graverfold.structure.separators import Tree

BUILDS = ((63, rows_64.solve), (127, rows_128.solve))
HEADROOM = 4  # bits: the kernel adds up to sixteen numbers as large as a price
LARGEST_ELEMENT = 2**40
STEPS_PER_PAIR = 0.25  # of Graver elements, for each column


@dataclass(frozen=True, slots=True)
class Tuning:
    """Choices that bear on speed alone."""

    flat_columns: int = 24  # a subtree up to this size is tried as one brick
    most_points: int = 8192  # that a brick may list
    most_shared_points: int = 128  # where one Graver basis would serve many bricks
    most_elements: int = 2000  # of a Graver basis; more are worth it on large domains
    first_width: int = 32  # of a layer of prefix sums
    few_stages: int = 48  # a core of no more stages is not thinned out


TUNING = Tuning()


@dataclass(frozen=True, slots=True)
class Scale:
    """Multipliers are whole multiples of 2**-bits, and a double d stands for d · 2**exponent."""

    bits: int
    exponent: int
    largest_multiplier: float
    ceiling: int
    widest_row: int


def _scale(packed: Packed) -> Scale:
    """The one place where overflow is ruled out: `ceiling` is four times a bound on every price.

    A price is a cost plus, for each row, a multiplier times at most eight times the row's reach.
    The kernel clamps multipliers, which never harms a bound. What a word has to spare goes to them.
    """
    costs, matrix = packed.costs, packed.columns
    widest_row = integers.magnitude(packed.reach)
    exposure = 8 * integers.total(packed.reach) + min(len(packed.reach), 64) * widest_row + 1
    multiplier = min(4 * costs.dearest, 256 * costs.dearest_variable) + 4
    bits = 11 + min(widest_row, matrix.largest * integers.magnitude(packed.upper)).bit_length()
    needed = (costs.dearest + 1 + multiplier * exposure).bit_length() + bits + HEADROOM
    spare = min(next((width - needed for width, _ in BUILDS if width >= needed), 60), 60)
    bits, multiplier = bits + spare // 2, multiplier << spare // 2
    excess = max(0, costs.dearest.bit_length() - 400)
    ceiling = (costs.dearest + 1 + multiplier * exposure) << (bits + 2)
    largest = 0.999 * float(multiplier >> excess)
    return Scale(bits, bits + excess, largest, ceiling, widest_row)


@dataclass(frozen=True, slots=True)
class _Report:
    record: Record
    packed: Packed
    columns: Index

    def point(self, z: Index) -> None:
        moves = np.empty_like(z)
        moves[self.columns] = z
        if not self.record.offer(integers.add(self.packed.origin, moves)):
            raise AssertionError("a bug in graverfold: a point is infeasible or no better")

    def bound(self, cost: int) -> None:
        self.record.raise_bound(self.packed.offset + self.packed.unit * cost, PROOF)


PROOF = "multipliers on the linking rows, and no cheaper choice of moves within their gap"


def solve_by_rows(
    packed: Packed,
    tree: Tree,
    record: Record,
    budget: Budget,
    allowance: float,
    room: float,
    slack: int | None = None,
) -> Box:
    """Close `record` unless that takes more than `allowance` steps or `room` bytes.

    The box holds every point cheaper than the record's. With a `slack`, the record must be
    empty, and the box holds every point within that of the optimum.
    """
    left = allowance

    def find_basis(entries: Index, widest: int) -> Index | None:
        """The basis in both signs, shortest first, if a share of the allowance pays for it."""
        nonlocal left
        if not entries.size:  # a row that has lost its columns
            return None
        known, key = budget.memo.setdefault(solve_by_rows, {}), (entries.shape, entries.tobytes())
        if key in known:
            return np.asarray(known[key])
        most = TUNING.most_elements * (25 if widest > 16 else 1)
        most = min(most, int((left / STEPS_PER_PAIR / entries.shape[1]) ** 0.5))
        half = lattice_graver_basis(Matrix.from_dense(entries), budget, most=most) if most else None
        left -= STEPS_PER_PAIR * entries.shape[1] * (most if half is None else len(half)) ** 2 / 2
        if half is None or integers.magnitude(half) > LARGEST_ELEMENT:
            return None
        budget.stats["graver_bases"] += 1
        half = half[np.argsort(np.abs(half).sum(axis=1), kind="stable")].astype(np.int64)
        known[key] = elements = np.hstack([half, -half]).reshape(-1, entries.shape[1])
        return elements

    given, packed = packed, packed.reordered(tree.row_order, tree.column_order, budget)
    scale = _scale(packed)
    budget.check()
    needed = scale.ceiling.bit_length() - 2 + HEADROOM
    solve = next((build for width, build in BUILDS if width >= needed), rows_wide.solve)
    report, cutoff = _Report(record, given, tree.column_order), packed.cutoff(record.value)
    pinned, limits = np.full(len(packed.upper), -1), (budget, allowance, room)
    try:
        solve(packed, tree, scale, TUNING, cutoff, slack, pinned, find_basis, report, *limits)
    except TooWide:
        narrows = slack is None
    else:
        narrows = slack is not None
        record.close(PROOF)
    if not narrows:
        return record.program.columns
    lower, upper = np.zeros_like(pinned), given.upper.copy()
    columns = tree.column_order[pinned >= 0]
    lower[columns] = upper[columns] = pinned[pinned >= 0]
    return given.box(lower, upper)
