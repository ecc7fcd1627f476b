"""From the user's rational problem to an all-integer minimisation program."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from graverfold import integers
from graverfold.problem import Corners, Problem, data_of, slopes
from graverfold.program import Box, Hinges, Objective, Program
from graverfold.rationals import Exact, simplified


@dataclass(frozen=True, slots=True)
class Scaled:
    """A program whose cost v stands for the problem's `offset + unit·v`."""

    program: Program
    unit: Fraction
    offset: Exact

    def cost(self, value: int) -> Exact:
        return simplified(self.offset + self.unit * value)


def _hinge_form(corners: Corners) -> tuple[Exact, Exact, dict[int, Exact]]:
    """Constant, slope, and a weight at each whole knot, equal to `corners` on the integers.

    A bend at k + t with 0 < t < 1 is the bend (1 − t) at k plus the bend t at k + 1.
    """
    rising = slopes(corners)
    bends: dict[int, Exact] = defaultdict(int)
    for (x, _), before, after in zip(corners[1:], rising, rising[1:], strict=False):
        knot = math.floor(x)
        bends[knot] += (after - before) * (knot + 1 - x)
        bends[knot + 1] += (after - before) * (x - knot)
    first_x, first_cost = corners[0]
    return first_cost - rising[0] * first_x, rising[0], {k: w for k, w in bends.items() if w}


def _objective(problem: Problem) -> tuple[Objective, Fraction, Exact]:
    data = data_of(problem)
    pieces = {j: _hinge_form(data.piecewise[j]) for j in sorted(data.piecewise)}
    bends = [(j, k, w) for j, (_, _, knots) in pieces.items() for k, w in knots.items()]
    scale = math.lcm(
        data.costs.common_denominator(),
        1 if data.quadratic is None else data.quadratic.common_denominator(),
        *{slope.denominator for _, slope, _ in pieces.values()},
        *{weight.denominator for _, _, weight in bends},
    ) * (-1 if problem.maximize else 1)
    linear = data.costs.floor_times(scale)
    if pieces:
        extra = integers.ints([int(slope * scale) for _, slope, _ in pieces.values()])
        columns = np.array(list(pieces))
        linear = integers.assigned(linear, columns, integers.add(linear[columns], extra))
    hinges = None
    if bends:
        owners, knots, weights = zip(*bends, strict=True)
        whole = integers.ints([int(weight * scale) for weight in weights])
        hinges = Hinges(np.array(owners), integers.ints(knots), whole)
    quadratic = None if data.quadratic is None else data.quadratic.floor_times(scale)
    offset = problem.offset + sum(constant for constant, _, _ in pieces.values())
    return Objective(linear, 0, quadratic, hinges), Fraction(1, scale), offset


def scaled(problem: Problem) -> Scaled:
    """The problem with every variable taken as an integer, and so every side rounded inwards."""
    data = data_of(problem)
    matrix, scale = data.matrix.scaled()
    low, high = data.row_lower, data.row_upper
    rows = Box(low.ceil_times(scale), high.floor_times(scale), low.finite, high.finite)
    low, high = data.lower, data.upper
    columns = Box(low.ceil_times(), high.floor_times(), low.finite, high.finite)
    objective, unit, offset = _objective(problem)
    return Scaled(Program(objective, matrix, rows, columns), unit, offset)
