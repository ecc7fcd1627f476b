"""The exact relaxation of a program with separable convex costs.

A square is relaxed to its chords between neighbouring integers. That has infinitely many pieces, so
the optimum is found on coarse grids first (Hochbaum and Shanthikumar), a few cells at a time.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from graverfold import integers
from graverfold.integers import Ints, Mask
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.program import Box, Hinges, Objective, Program
from graverfold.reductions.basis import as_numbers, as_rationals
from graverfold.reductions.elimination import Elimination, Numbers
from graverfold.reductions.lp import Relaxation, relax
from graverfold.reductions.pieces import CELLS, in_pieces, with_chords
from graverfold.result import Status

_RATIO = 4  # between one grid and the next
_LEAP = 2**16  # a finer grid is sooner left step by step


def relax_convex(program: Program, budget: Budget) -> Relaxation:
    """As `relax`, for bounds that do not cross. `duals` and `basis` belong to the pieces."""
    if program.objective.quadratic is None:
        return _relax_hinged(program, budget)
    return _Grids(program, program.objective.quadratic, budget).optimum()


def _relax_hinged(program: Program, budget: Budget) -> Relaxation:
    pieces = in_pieces(program)
    found = relax(pieces.program, budget)
    if found.x is None or pieces.program is program:
        return found
    x = as_rationals(np.add.reduceat(as_numbers(found.x), pieces.starts[:-1]))
    return replace(found, x=x, ray=None if found.ray is None else pieces.summed(found.ray))


class _Grids:
    def __init__(self, program: Program, squares: Ints, budget: Budget) -> None:
        self.program, self.squares, self.budget = program, squares, budget
        self.squared = np.asarray(squares != 0)

    def optimum(self) -> Relaxation:
        found, distance = self._nearest_to_own_minima()
        if found.x is None:
            return found
        step = _RATIO ** (distance.bit_length() // 2)
        found, inside = self._on_grid(found.x.floor_times(), step)
        if found.status == Status.UNBOUNDED or (inside and step == 1):
            return found  # a ray leaves the squared variables alone, or it would not improve
        while not inside:  # coarser grids, while they lead to cheaper points
            step *= _RATIO
            last, (found, inside) = found, self._on_grid(_floor(found), step)
            cost = self.program.objective.at
            inside = inside or cost(_floor(found)) >= cost(_floor(last))
        for level in itertools.count(1):
            if step > _LEAP and level % 4 == 2:
                found, step = self._leap(found, step)
            step = max(1, step // _RATIO)
            found = self._settled(found, step)
            if step == 1:
                break
        return found

    def _leap(self, found: Relaxation, step: int) -> tuple[Relaxation, int]:
        """Skip to a much finer grid, if that has its optimum where Newton's method says."""
        guess = _newton_point(self.program, self.squares, found, self.budget)
        for finer in (_RATIO**2, _RATIO ** (step.bit_length() // 4)):
            closer, inside = self._on_grid(guess, finer)
            if inside:
                return closer, finer
        return found, step

    def _nearest_to_own_minima(self) -> tuple[Relaxation, int]:
        """A feasible point near where each square alone would be least, and how near."""
        program, squared = self.program, np.flatnonzero(self.squared)
        slopes = integers.multiply(self.squares[squared], 2)
        minima = integers.floor_divide(-program.objective.linear[squared], slopes)
        minima = program.columns.take(squared).clip(minima)
        distance = Objective(self.squared * -1, 0, None, Hinges(squared, minima, 0 * squared + 2))
        found = _relax_hinged(replace(program, objective=distance), self.budget)
        if found.x is None:
            return found, 0
        return found, integers.magnitude(integers.subtract(_floor(found)[squared], minima))

    def _settled(self, start: Relaxation, step: int) -> Relaxation:
        """The optimum over a whole grid: by convexity, one that the nearby cells do not improve."""
        found, inside = self._on_grid(_floor(start), step)
        while not inside:
            last, (found, inside) = found, self._on_grid(_floor(found), step)
            if found.value == last.value:
                return last
        return found

    def _on_grid(self, near: Ints, step: int) -> tuple[Relaxation, bool]:
        """The optimum over the cells around `near`, and whether it keeps off their border."""
        centre = integers.multiply(integers.floor_divide(integers.add(near, step // 2), step), step)
        low, high = (integers.add(centre, side * CELLS * step) * self.squared for side in (-1, 1))
        columns = self.program.columns.intersection(Box(low, high, self.squared, self.squared))
        program = with_chords(replace(self.program, columns=columns), centre, step)
        found = _relax_hinged(program, self.budget)
        if found.x is None:
            return found, False
        inside = (found.x.ceil_times() > low) & (found.x.floor_times() < high)
        return found, bool(inside[self.squared].all())


def _floor(found: Relaxation) -> Ints:
    assert found.x is not None
    return found.x.floor_times()


def _newton_point(program: Program, squares: Ints, found: Relaxation, budget: Budget) -> Ints:
    """Where the costs are stationary, if the bounds, knots and rows that bind go on binding."""
    assert found.x is not None
    (m, n), matrix, x = program.shape, program.matrix, as_numbers(found.x)
    near, hinges = _floor(found), program.objective.hinges
    slopes = program.objective.shifted(near).linear.astype(object)
    held = _touches(program.columns, x)
    if hinges is not None:
        held[hinges.columns[x[hinges.columns] == hinges.knots]] = True
        np.add.at(slopes, hinges.columns, hinges.weights * (x[hinges.columns] > hinges.knots))
    terms = matrix.data * x[matrix.indices]
    tight = _touches(program.rows, integers.reduce_segments(np.add, terms, matrix.indptr, 0))
    # In the unknowns (h, y, 1): 2qh + Aᵀy + slopes = 0 for the moving columns, and A h = 0.
    kept = tight[matrix.rows] & ~held[matrix.indices]
    rows, columns, data = n + matrix.rows[kept], matrix.indices[kept], matrix.data[kept]
    bent, sloped = (np.flatnonzero(~held & (values != 0)) for values in (squares, slopes))
    system = Matrix.from_entries(
        np.concatenate([rows, columns, bent, sloped]),
        np.concatenate([columns, rows, bent, np.full(len(sloped), n + m)]),
        np.concatenate([data, data, integers.multiply(squares[bent], 2), slopes[sloped]]),
        (n + m, n + m + 1),
    )
    elimination = Elimination(system, budget)
    elimination.pivot_on(range(n + m))
    solved = elimination.tableau()
    moves = np.array([solved.get(j, {}).get(n + m, 0) for j in range(n)], object)
    return as_rationals(x + moves).floor_times()


def _touches(box: Box, values: Numbers) -> Mask:
    return np.asarray(box.has_lower & (values == box.lower) | box.has_upper & (values == box.upper))
