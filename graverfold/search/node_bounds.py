"""Proved bounds for the nodes of a branch and bound, from the linear relaxation.

HiGHS guesses multipliers, which are rounded and put through weak duality in integers. Where that
fails to confirm the guess, or floats cannot tell whether the node is worth keeping, the relaxation
is solved exactly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from graverfold import integers
from graverfold.integers import Ints
from graverfold.kernels import weak_duality
from graverfold.kernels.budget import Budget
from graverfold.program import Box, Program
from graverfold.reductions.highs import Basis, FloatLP, Floats
from graverfold.reductions.lp import relax

TOLERANCE = 1e-6
FINE = 1024  # parts of a unit of cost in `Vertex.value`
FLOAT_RANGE = 2**42  # past this, a float holds too little of a coordinate's fraction
LARGEST_ENTRY = 2**40


@dataclass(frozen=True, slots=True)
class Vertex:
    """A relaxed optimum, as floors and fractions. No point costs less than `value` / FINE."""

    floors: Ints
    fractions: Floats
    value: int
    exact: bool


class _Doubt(Exception):
    """The floating-point answer could not be confirmed."""


def _quotients(values: Ints, units: Ints) -> Floats:
    """Cut off where HiGHS would take them for infinite."""
    if values.dtype == object:
        most = units.astype(object) << 62
        values = np.minimum(np.maximum(values, -most), most)
    return np.asarray(values / units, float)


class NodeBounds:
    """For a program with a finite box and a linear objective with no offset."""

    def __init__(self, program: Program, budget: Budget, start: Basis | None = None) -> None:
        self.program, self._budget = program, budget
        matrix, rows, box = program.matrix, program.rows, program.columns
        costs = program.objective.linear
        reach = np.maximum(np.maximum(np.abs(box.lower), np.abs(box.upper)), 1)
        weights = matrix.with_data(np.abs(matrix.data)) @ reach
        weights = integers.add(weights, np.maximum(np.abs(rows.lower), np.abs(rows.upper)))
        self.dearest = integers.dot(np.abs(costs), reach)
        self._has_side = np.column_stack([rows.has_lower, rows.has_upper]).view(np.uint8)
        arrays = matrix.data, costs, np.column_stack([rows.lower, rows.upper])
        self._arrays: dict[object, tuple[Ints, ...]] = {np.dtype(object): arrays}  # widened on use
        self._weight, self._row_weights = integers.total(weights), None
        if max(self._weight, self.dearest, integers.magnitude(reach)) < 2**50:
            self._arrays[np.dtype(np.int64)] = tuple(np.array(a, np.int64) for a in arrays)
            self._row_weights = weights.astype(float)

        budget.check()
        self._shift = max(0, integers.magnitude(costs).bit_length() - 30)
        self._units, self._largest_unit = np.ones(program.shape[0], np.int64), 1
        if matrix.largest >= LARGEST_ENTRY:  # HiGHS sees such rows divided by powers of two
            tops = integers.reduce_segments(np.maximum, np.abs(matrix.data), matrix.indptr, 1)
            self._units = integers.ints([1 << max(0, t.bit_length() - 10) for t in tops.tolist()])
            self._largest_unit, self._row_weights = integers.magnitude(self._units), None
        sides = (
            np.where(rows.has_lower, _quotients(rows.lower, self._units), -np.inf),
            np.where(rows.has_upper, _quotients(rows.upper, self._units), np.inf),
        )
        floats, zero = np.asarray(costs / (1 << self._shift), float), np.zeros(len(costs))
        entries = _quotients(matrix.data, self._units[matrix.rows])
        self._lp = FloatLP(floats, matrix, entries, sides, (zero, zero))
        self._every_column = np.arange(len(costs), dtype=np.int32)
        if start is not None:
            self._lp.start_from(start)

    @property
    def basis(self) -> Basis | None:
        return self._lp.basis()

    def solve(self, bounds: Ints, cutoff: int, *, exactly: bool = False) -> Vertex | None:
        """None if no point within `bounds` costs at most `cutoff`; else `bounds` is narrowed."""
        if cutoff < -self.dearest:
            return None
        cutoff = min(cutoff, self.dearest)
        if not exactly:
            try:
                return self._guessed(self._lp, bounds, cutoff)
            except _Doubt:
                pass
        self._budget.stats["exact_relaxations"] += 1
        box = Box.between(*(integers.narrow(side.copy()) for side in bounds.T))
        relaxation = relax(replace(self.program, columns=box), self._budget, start=self.basis)
        x, y = relaxation.x, relaxation.duals
        if x is None or y is None:
            return None
        scale = y.common_denominator()
        value = self._certified(y.floor_times(scale).astype(object), scale, bounds, cutoff)
        if value is None:
            return None
        fractions = np.asarray(x.numerators % x.denominators / x.denominators, float)
        fractions = np.clip(fractions, TOLERANCE, 1 - TOLERANCE) * (x.denominators != 1)
        return Vertex(x.floor_times(), fractions, value, True)

    def _guessed(self, lp: FloatLP, bounds: Ints, cutoff: int) -> Vertex | None:
        floats = (np.clip(bounds, -(2**70), 2**70) if bounds.dtype == object else bounds).T
        lower, upper = floats.astype(float, order="C")
        if lower.max() > FLOAT_RANGE or upper.min() < -FLOAT_RANGE:
            raise _Doubt
        lp.highs.changeColsBounds(len(lower), self._every_column, lower, upper)
        verdict = lp.run(self._budget)
        if verdict == "infeasible":
            ray = np.asarray(lp.highs.getDualRay()[2], float)
            if len(ray) != self.program.shape[0] or not ray.any():
                raise _Doubt
            y, _ = self._rounded(ray / np.abs(ray).max(), 0)
            if self._certified(y, 0, bounds, 0) is not None:
                raise _Doubt
            return None
        if verdict != "optimal":
            raise _Doubt
        solution = lp.highs.getSolution()
        y, scale = self._rounded(np.array(solution.row_dual), self._shift)
        value = self._certified(y, scale, bounds, cutoff)
        if value is None:
            return None
        x, objective = np.array(solution.col_value), lp.highs.getObjectiveValue()
        if not (np.abs(x).max() < FLOAT_RANGE and math.isfinite(objective)):
            raise _Doubt
        guess = int(objective * FINE) << self._shift
        error = (abs(guess) >> 40) + (1 << self._shift) - 1
        if guess + error > FINE * cutoff + FINE // 16 or guess - value > FINE + (abs(guess) >> 20):
            raise _Doubt
        floors = np.floor(x + TOLERANCE)
        fractions = x - floors
        fractions[fractions < TOLERANCE] = 0
        return Vertex(floors.astype(np.int64), fractions, value, False)

    def _rounded(self, y: Floats, shift: int) -> tuple[Ints, int]:
        """Integers over one denominator near y·2^shift: words if they leave enough digits."""
        sizes = np.abs(y)
        if not sizes.max(initial=0) < 2.0**200:
            raise _Doubt
        if self._row_weights is not None and shift < 50:
            # All terms sum to at most 2⁶⁰ + weight. Rounding loses less than weight / scale.
            weight = math.ldexp(float(sizes @ self._row_weights), shift) + 2 * self.dearest + 1
            digits = 60 - math.frexp(max(weight, math.ldexp(sizes.max(initial=0), shift)))[1]
            if digits >= self._weight.bit_length() + 8:
                return np.rint(np.ldexp(y, digits + shift)).astype(np.int64), 1 << digits
        whole = np.array([int(v) << shift for v in np.ldexp(y, 90).tolist()], object)
        return whole * (self._largest_unit // self._units), self._largest_unit << 90

    def _certified(self, y: Ints, scale: int, bounds: Ints, cutoff: int) -> int | None:
        matrix = self.program.matrix
        data, costs, sides = self._arrays[y.dtype] = tuple(
            array.astype(y.dtype, copy=False) for array in self._arrays[y.dtype]
        )
        narrowed = bounds.astype(y.dtype, copy=False)
        total = weak_duality.certify(
            *(matrix.indptr, matrix.indices, data, costs, sides, self._has_side),
            *(narrowed, y, scale, cutoff, self._budget),
        )
        if total is None:
            return None
        bounds[...] = narrowed
        return total * FINE // max(scale, 1)
