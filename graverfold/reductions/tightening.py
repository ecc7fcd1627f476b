"""Narrower bounds and fewer row sides that keep an optimum.

This prepares the arrays of the propagation kernel, on words wherever no sum can overflow.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from graverfold import integers
from graverfold.integers import Ints, Mask
from graverfold.kernels import propagation
from graverfold.kernels.budget import Budget
from graverfold.program import Box, Objective, Program


@dataclass(frozen=True, slots=True)
class Width:
    """The numbers that the kernel works in: see `kernels/propagation.pyx`."""

    dtype: type
    limit: int
    absent: int

    @staticmethod
    def of(program: Program, *more: Ints, words: bool = True) -> Width:
        """Wide enough for the program's bounds and for values like `more`."""
        matrix, rows, columns = program.matrix, program.rows, program.columns
        norm = max(1, matrix.largest * integers.magnitude(matrix.lengths))
        bound = max(1, *map(integers.magnitude, (columns.lower, columns.upper, *more)))
        side = max(integers.magnitude(rows.lower), integers.magnitude(rows.upper))
        if words and max(norm * bound, side) <= 2**59:
            return Width(np.int64, 2**59 // norm, 2**62)
        limit = (norm * bound + side) * norm << 256
        return Width(object, limit, 8 * norm * limit)

    def array(self, values: Ints) -> Ints:
        return np.require(values, self.dtype, ("C", "W"))

    def pairs(self, box: Box) -> Ints:
        pairs: Ints = np.empty((len(box.lower), 2), self.dtype)
        pairs[:, 0], pairs[:, 1] = box.lower, box.upper
        for side, present in enumerate((box.has_lower, box.has_upper)):
            if not present.all():
                np.putmask(pairs[:, side], ~present, self.absent if side else -self.absent)
        return pairs

    def box(self, pairs: Ints) -> Box:
        has_lower, has_upper = pairs[:, 0] != -self.absent, pairs[:, 1] != self.absent
        lower, upper = pairs[:, 0] * has_lower, pairs[:, 1] * has_upper
        return Box(integers.narrow(lower), integers.narrow(upper), has_lower, has_upper)


def _slopes_and_turns(objective: Objective) -> tuple[Mask, Mask, Box | None]:
    """Costs that never fall, costs that never rise, and a box that holds a least point of others.

    Outside that box each cost does not rise towards it.
    """
    first = last = objective.linear
    if objective.is_linear:
        return first >= 0, last <= 0, None
    size, hinges = len(first), objective.hinges
    low, high = np.zeros(size, np.int64), np.zeros(size, np.int64)
    bent = curved = np.zeros(size, bool)
    if hinges is not None:
        starts = np.searchsorted(hinges.columns, np.arange(size + 1))
        last = integers.add(first, integers.segment_sums(hinges.weights, starts))
        low = integers.reduce_segments(np.minimum, hinges.knots, starts, 0)
        high = integers.reduce_segments(np.maximum, hinges.knots, starts, 0)
        bent = starts[1:] > starts[:-1]
    if objective.quadratic is not None:
        # The step from x to x + 1 costs q·(2x + 1) plus a slope between `first` and `last`.
        curved = objective.quadratic != 0
        square = objective.quadratic[curved]
        twice = integers.multiply(square, 2)
        above, below = integers.add(first[curved], square), integers.subtract(square, last[curved])
        high = integers.assigned(high, curved, integers.ceil_divide(-above, twice))
        low = integers.assigned(low, curved, integers.floor_divide(below, twice))
    turns = Box(low, high, curved | (bent & (first <= 0)), curved | (bent & (last >= 0)))
    return (first >= 0) & ~curved, (last <= 0) & ~curved, turns


def tightened(
    program: Program, budget: Budget, *, words: bool = True
) -> tuple[Program, Ints] | None:
    """The same matrix, and each row's gcd over the columns not fixed; or None if infeasible.

    A row that always holds loses its sides. The program itself comes back if nothing changes.
    """
    matrix = program.matrix
    rising, falling, turns = _slopes_and_turns(program.objective)
    width = Width.of(program, *((turns.lower, turns.upper) if turns else ()), words=words)
    budget.reserve(16 * (3 * program.shape[1] + 2 * program.shape[0]))
    far = width.absent
    by_slope: Ints = np.array([[far, -far], [-far, -far], [far, far], [-far, far]], width.dtype)
    cheap: Ints = by_slope.take(rising.view(np.uint8) + 2 * falling.view(np.uint8), axis=0)
    if turns is not None:
        above, below = turns.has_upper & ~rising, turns.has_lower & ~falling
        cheap[above, 0], cheap[below, 1] = turns.upper[above], turns.lower[below]
    given, bounds = width.pairs(program.rows), width.pairs(program.columns)
    sides, data = given.copy(), width.array(matrix.data)
    divisors: Ints = np.ones(len(given), width.dtype)
    feasible, changed, refused = propagation.reduce(
        *(matrix.indptr, matrix.indices, data, sides, bounds, cheap, divisors),
        *(width.limit, width.absent, budget),
    )
    if not feasible:
        return None
    if changed or (sides != given).any():
        program = Program(program.objective, matrix, width.box(sides), width.box(bounds))
    if refused and width.dtype is not object:
        return tightened(program, budget, words=False)
    return program, integers.narrow(divisors)
