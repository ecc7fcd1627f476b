"""Guessing an optimal basis with floats, for data of any size (iterative refinement).

HiGHS sees the program from an exact vertex: distances to the bounds and reduced costs, each
magnified by a power of two that makes the present error a comfortable size. The error of the basis
that it returns is measured exactly, and the next round zooms in on that. Nothing here is a proof.
"""

from __future__ import annotations

import numpy as np

from graverfold.integers import Index
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.reductions.basis import Vertex
from graverfold.reductions.elimination import Numbers
from graverfold.reductions.highs import AT_LOWER, BASIC, FloatLP, Floats, Verdict

_COMFORT = 7  # an error is magnified to 2**7
_HORIZON = 20  # and nothing is shown as much more than 2**20
_PATIENCE = 8  # rounds in which neither error reaches a new low
_INTERIOR_ROWS = 4_000  # from here on, the interior-point method finds a first basis sooner
_NO_SIZE = -(2**40)


class _Split:
    """Exact numbers as mantissa · 2**exponent, with exponents past the range of a double."""

    def __init__(self, values: Numbers, units: Index | int = 0) -> None:
        try:
            self.mantissas, exponents = np.frexp(values.astype(float))
            unfit = ~np.isfinite(self.mantissas) | ((self.mantissas == 0) & values.astype(bool))
        except (OverflowError, TypeError):
            self.mantissas, exponents = np.frexp(np.zeros(len(values)))
            unfit = values.astype(bool)
        for j in np.flatnonzero(unfit).tolist():
            top, bottom = int(values[j].numerator), int(values[j].denominator)
            exponents[j] = size = top.bit_length() - bottom.bit_length()
            self.mantissas[j] = top / (bottom << size) if size > 0 else (top << -size) / bottom
        self.exponents = np.where(self.mantissas != 0, exponents.astype(np.int64) + units, _NO_SIZE)
        self.size = int(self.exponents.max(initial=_NO_SIZE))

    def floats(self, size: int) -> Floats:
        """The numbers, magnified so that 2**size becomes comfortable.

        Those past the horizon keep their order, which decides ratio tests, but not their size.
        """
        exponents = self.exponents + (_COMFORT - size)
        near = np.ldexp(self.mantissas, np.clip(exponents, -200, _HORIZON))
        beyond = np.clip(exponents - _HORIZON + np.abs(self.mantissas), 0, 2**14)
        far: Floats = np.sign(near) * 2**_HORIZON * (2 + beyond / 4)
        return np.where(exponents > _HORIZON, far, near)


def _equilibrated(matrix: Matrix) -> tuple[Floats, Index]:
    """The entries of [A −I] once variable j counts in units of 2**units[j], and those units."""
    m, n = matrix.shape
    entries = _Split(matrix.data)
    sizes, rows, columns = entries.exponents, np.zeros(m, np.int64), np.zeros(n, np.int64)
    if entries.size > 10:
        heights = np.maximum(matrix.T.lengths, 1)
        for _ in range(4):  # centre the exponents of each column, then of each row
            sums = np.bincount(matrix.indices, rows[matrix.rows] - sizes, n)
            columns = np.rint(sums / heights).astype(np.int64)
            sums = np.bincount(matrix.rows, sizes + columns[matrix.indices], m)
            rows = np.rint(sums / np.maximum(matrix.lengths, 1)).astype(np.int64)
    exponents = np.clip(sizes + columns[matrix.indices] - rows[matrix.rows], -200, 40)
    values = np.ldexp(entries.mantissas, exponents)
    return np.insert(values, matrix.indptr[1:], -1.0), np.concatenate([columns, rows])


def refined(vertex: Vertex, budget: Budget, *, cold: bool) -> tuple[Vertex, Verdict]:
    """A better vertex, and HiGHS's last word. `cold` says that `vertex` is no useful start."""
    lp, bounds = vertex.lp, vertex.lp.bounds
    entries, units = _equilibrated(lp.matrix)
    lows, stalled = (-_NO_SIZE, -_NO_SIZE), 0
    primal = dual = _NO_SIZE
    seen: set[bytes] = set()
    while vertex.primal_error or vertex.dual_error:
        errors = (
            _Split(vertex.excess, -units).size,
            _Split(vertex.gains(vertex.reduced_costs), units).size,
        )
        progress = any(_NO_SIZE < new < low for new, low in zip(errors, lows, strict=True))
        stalled = 0 if progress else stalled + 1
        if stalled > _PATIENCE or vertex.basis.tobytes() in seen:
            return vertex, "unknown"
        seen.add(vertex.basis.tobytes())
        lows = (_lowest(lows[0], errors[0]), _lowest(lows[1], errors[1]))
        below = _Split((bounds.lower - vertex.z) * bounds.has_lower, -units)
        budget.check()
        above = _Split((bounds.upper - vertex.z) * bounds.has_upper, -units)
        budget.check()
        costs = _Split(vertex.reduced_costs, units)
        # With no error to magnify, keep the last scale, or at first one that shows everything.
        primal = _first_size(errors[0], primal, max(below.size, above.size))
        dual = _first_size(errors[1], dual, costs.size)
        lower = np.where(bounds.has_lower, below.floats(primal), -np.inf)
        upper = np.where(bounds.has_upper, above.floats(primal), np.inf)
        zeros = np.zeros(lp.matrix.shape[0])
        guess = FloatLP(costs.floats(dual), lp.extended, entries, (zeros, zeros), (lower, upper))
        vertex, verdict = _followed(guess, vertex, budget, cold)
        if verdict in ("infeasible", "unbounded"):
            return vertex, verdict
        cold = False
    return vertex, "optimal"


def _lowest(low: int, size: int) -> int:
    return low if size == _NO_SIZE else min(low, size)


def _first_size(*sizes: int) -> int:
    return next((size for size in sizes if size != _NO_SIZE), 0)


def _followed(guess: FloatLP, vertex: Vertex, budget: Budget, cold: bool) -> tuple[Vertex, Verdict]:
    m, size = guess.shape
    budget.stats["float_lps"] += 1
    if cold and m >= _INTERIOR_ROWS:
        guess.set(solver="ipm", presolve="on")
    else:
        guess.start_from(np.concatenate([vertex.basis, np.full(m, AT_LOWER, np.int8)]))
    verdict = guess.run(budget)
    found = guess.basis()
    if found is None:
        return vertex, verdict
    basis = found[:size]
    basis[size - m :][found[size:] == BASIC] = BASIC  # HiGHS's own slack is parallel to ours
    return Vertex(vertex.lp, basis, budget), verdict
