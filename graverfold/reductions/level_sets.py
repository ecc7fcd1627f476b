"""A finite box around the points that are cheaper than a cutoff.

At an optimal vertex z* with reduced costs d, a point z costs Σ dⱼ(zⱼ − z*ⱼ) more, and no term is
negative. So the gap to the cutoff bounds each variable with dⱼ ≠ 0, and the tableau carries those
bounds to the basic ones. Directions that cost nothing are left, of three kinds. Those that the
rows stop are measured by one more linear program. Along a line the integer points repeat, so one
period will do. A ray becomes a line once the bounds that it moves away from are dropped.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from flint import fmpq

from graverfold import integers
from graverfold.integers import Index, Ints, Mask
from graverfold.kernels.budget import Budget
from graverfold.program import Box, Hinges, Program
from graverfold.reductions.basis import Linear, Vertex, primitive
from graverfold.reductions.elimination import Elimination, Number, Row, polled
from graverfold.reductions.highs import Basis
from graverfold.reductions.pieces import CELLS, Pieces, in_pieces, with_chords
from graverfold.reductions.repair import solve_linear

_WIDE = 1024  # a narrower range is not worth a linear program
_MANY = 64  # terms in a row of the tableau


@dataclass(frozen=True, slots=True)
class Level:
    """`balancing` variables make up for the moves of many others, so their ranges are loose."""

    box: Box
    balancing: Index


@dataclass(frozen=True, slots=True)
class Loosened:
    """A program with fewer bounds, and a way to move any of its points back at the same cost."""

    program: Program
    lift: Callable[[Ints], Ints]


def level_box(
    program: Program, cutoff: int, raised: Mask, start: Basis | None, budget: Budget
) -> Level | Loosened:
    """A finite box that holds an optimum if one is cheaper than `cutoff`, or an easier program.

    The relaxation must have an optimum x, of value at most cutoff − 1, that rounds down to 0;
    `raised` marks where x is not 0. Cutting lines to one period keeps x, so the box may be
    intersected with the proximity box around x.
    """
    pieces, vertex, gap = _priced(program, cutoff, start, budget)
    lp, reduced = vertex.lp, vertex.reduced_costs
    bounds = _by_reduced_costs(lp.bounds, reduced, gap, budget)
    free, wide = ~(bounds.has_lower | bounds.has_upper), _is_wide(bounds) & (reduced == 0)
    tableau = _tableau(vertex, free, wide, budget)
    independent = np.ones(len(reduced), bool)
    independent[list(tableau)] = False
    if (loose := wide & independent & ~free).any():
        costs = loose * np.where(bounds.has_lower, -1, 1)
        furthest = solve_linear(Linear(costs, lp.matrix, bounds), budget, vertex.basis)
        if furthest.ray is not None:
            ray = primitive(furthest.ray[: pieces.program.shape[1]])
            return _loosened(program, pieces.summed(ray))
        sides = np.where(bounds.has_lower, bounds.lower, bounds.upper)
        spread = integers.dot(costs, sides) - furthest.vertex.value
        bounds = _by_reduced_costs(bounds, -costs, spread, budget)
    if (lines := free & independent).any():
        bounds = bounds.intersection(_periods(tableau, lines, pieces.starts[:-1][raised]))
    box = _carried(tableau, bounds, vertex, gap, pieces, budget)
    own = bounds.take(np.arange(pieces.program.shape[1]))
    has_lower, has_upper = (
        pieces.summed(~side * 1) == 0 for side in (own.has_lower, own.has_upper)
    )
    lower, upper = pieces.summed(own.lower) * has_lower, pieces.summed(own.upper) * has_upper
    long = np.array([j for j, row in tableau.items() if len(row) >= _MANY], np.int64)
    owners = np.searchsorted(pieces.starts, long[long < pieces.starts[-1]], side="right") - 1
    return Level(box.intersection(Box(lower, upper, has_lower, has_upper)), np.unique(owners))


def _priced(
    program: Program, cutoff: int, start: Basis | None, budget: Budget
) -> tuple[Pieces, Vertex, Number]:
    """A linear program that underestimates the costs, its optimal vertex, and the gap."""
    squares = program.objective.quadratic
    program = with_chords(program, np.zeros(program.shape[1], np.int64))
    pieces = in_pieces(program)
    vertex = solve_linear(Linear.of(pieces.program), budget, start).vertex
    gap = fmpq(cutoff - 1 - pieces.program.objective.offset) - vertex.value
    if squares is not None:
        # At a distance s past its last chord, q·x² exceeds that chord by at least q·s².
        room, squared = int(gap.floor()), np.asarray(squares != 0)
        reach = integers.ints([CELLS + math.isqrt(room // q) if q else 0 for q in squares.tolist()])
        columns = program.columns.intersection(Box(-reach, reach, squared, squared))
        pieces = in_pieces(replace(program, columns=columns))
        vertex = solve_linear(Linear.of(pieces.program), budget, vertex.basis).vertex
    return pieces, vertex, gap


def _is_wide(bounds: Box) -> Mask:
    finite = bounds.has_lower & bounds.has_upper
    return np.asarray(~finite | (integers.subtract(bounds.upper, bounds.lower) > _WIDE))


def _by_reduced_costs(bounds: Box, reduced: Ints, gap: Number, budget: Budget) -> Box:
    """No variable moves off the bound that its reduced cost prefers by more than the gap buys."""
    gap, rising, falling = fmpq(gap), reduced > 0, reduced < 0
    rates = polled(reduced.tolist(), budget)
    reach = integers.ints([int((gap / abs(d)).floor()) if d else 0 for d in rates])
    lower, upper = integers.subtract(bounds.upper, reach), integers.add(bounds.lower, reach)
    return bounds.intersection(Box(lower * falling, upper * rising, falling, rising))


def _tableau(vertex: Vertex, free: Mask, wide: Mask, budget: Budget) -> dict[int, Row]:
    """Variables in terms of independent ones. The free ones are solved for first, so that an
    independent free variable moves only free ones: it spans a line."""
    matrix, moving = vertex.lp.extended, ~vertex.lp.bounds.fixed
    kept = moving[matrix.indices]
    entries = matrix.rows[kept], matrix.indices[kept], matrix.data[kept]
    elimination = Elimination(matrix.from_entries(*entries, matrix.shape), budget)
    activities = np.arange(len(free)) >= vertex.lp.matrix.shape[1]
    for tier in (free & activities, free & vertex.basic, free, vertex.basic, wide):
        elimination.pivot_on(np.flatnonzero(tier).tolist())
    return elimination.tableau()


def _periods(tableau: dict[int, Row], lines: Mask, raised: Ints) -> Box:
    """Around 0, one period of each variable that spans a line."""
    periods = dict.fromkeys(np.flatnonzero(lines).tolist(), 1)
    for row in tableau.values():
        for j in row.keys() & periods.keys():
            periods[j] = math.lcm(periods[j], int(row[j].denominator))
    sizes = integers.assigned(lines * 0, lines, integers.ints(list(periods.values())))
    upper = np.maximum((sizes - 1) // 2, np.isin(np.arange(len(lines)), raised) * 1)
    return Box(-(sizes // 2), upper * lines, lines, lines)


def _carried(
    tableau: dict[int, Row],
    bounds: Box,
    vertex: Vertex,
    gap: Number,
    pieces: Pieces,
    budget: Budget,
) -> Box:
    """The range of each sum of pieces, given the independent variables' bounds and the gap."""
    z, reduced, starts = vertex.z.tolist(), vertex.reduced_costs.tolist(), pieces.starts.tolist()
    below, above = (
        [side - value for side, value in zip(sides.tolist(), polled(z, budget), strict=True)]
        for sides in (bounds.lower, bounds.upper)
    )
    lower, upper = [], []
    for first, end in pairwise(starts):
        budget.check()
        row: Row = {}
        for piece in range(first, end):
            for j, rate in tableau.get(piece, {piece: fmpq(1)}).items():
                row[j] = row.get(j, 0) + rate
        least = most = fmpq(0) + sum(z[first:end])
        paid_down, paid_up, ratios = 0, 0, [0]
        for j, rate in polled(row.items(), budget):
            down, up = sorted((rate * below[j], rate * above[j]))
            if reduced[j]:
                paid_down, paid_up = paid_down + down, paid_up + up
                ratios.append(rate / reduced[j])
            else:
                least, most = least + down, most + up
        # The whole gap moves the sum furthest if it is spent where it buys the most.
        lower.append(int((least + max(paid_down, gap * min(ratios))).ceil()))
        upper.append(int((most + min(paid_up, gap * max(ratios))).floor()))
    return Box.between(integers.ints(lower), integers.ints(upper))


def _loosened(program: Program, ray: Ints) -> Loosened:
    """Without the bounds and knots that a ray of zero cost leaves behind."""
    objective, hinges, rates = program.objective, program.objective.hinges, program.matrix @ ray

    def lift(x: Ints) -> Ints:
        steps = max(
            _steps(program.columns, x, ray), _steps(program.rows, program.matrix @ x, rates)
        )
        if hinges is not None:
            knots = Box.between(hinges.knots, hinges.knots)
            steps = max(steps, _steps(knots, x[hinges.columns], ray[hinges.columns]))
        return integers.add(x, integers.multiply(ray, steps))

    if hinges is not None:
        kept, passed = ray[hinges.columns] == 0, hinges.weights * (ray[hinges.columns] > 0)
        starts = np.searchsorted(hinges.columns, np.arange(len(ray) + 1))
        rest = Hinges(hinges.columns[kept], hinges.knots[kept], hinges.weights[kept])
        objective = replace(
            objective,
            linear=integers.add(objective.linear, integers.segment_sums(passed, starts)),
            offset=objective.offset - integers.dot(passed, hinges.knots),
            hinges=rest if kept.any() else None,
        )
    rows, columns = _only(program.rows, rates == 0), _only(program.columns, ray == 0)
    return Loosened(Program(objective, program.matrix, rows, columns), lift)


def _only(box: Box, kept: Mask) -> Box:
    return Box(box.lower * kept, box.upper * kept, box.has_lower & kept, box.has_upper & kept)


def _steps(box: Box, values: Ints, rates: Ints) -> int:
    """How many times `rates` takes `values` past the sides that it moves away from."""
    behind = (rates > 0) & box.has_lower | (rates < 0) & box.has_upper
    distances = integers.subtract(np.where(rates > 0, box.lower, box.upper), values)
    return int(integers.ceil_divide(distances[behind], rates[behind]).max(initial=0))
