"""The integer solutions of A x = b, bounds aside.

`integer_solutions` is complete and returns a dense basis, so it suits up to a few thousand
columns. `divisibility_obstruction` only ever says no, and does so in near-linear time.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from graverfold import integers
from graverfold.integers import Ints
from graverfold.kernels import sparse
from graverfold.kernels.budget import Budget
from graverfold.kernels.echelon import Echelon, TooDear
from graverfold.matrix import Matrix
from graverfold.program import Program

Vector: TypeAlias = dict[int, int]

# FLINT cannot be interrupted. Its LLL takes time about vectors³ × bits, so that is capped.
LLL_WORK = 4_000_000
WINDOW = 32
SMALL_PRIME_POWERS = 2**8 * 3**4 * 5**3 * 7**2 * 11 * 13 * 17 * 19 * 23 * 29 * 31 * 37
NARROW_RANGE = 1000
FEW_COLUMNS = 40


def lll_capacity(largest: int) -> int:
    """How many vectors with entries up to `largest` one quick LLL call can take."""
    return max(3, int((LLL_WORK / (largest.bit_length() + 1)) ** (1 / 3)))


def lll(rows: list[list[int]]) -> list[list[int]]:
    """An LLL-reduced basis of the lattice of some independent rows."""
    from flint import fmpz_mat

    if len(rows) < 2:
        return rows
    return [list(map(int, row)) for row in fmpz_mat(rows).lll().tolist()]


def nearest_combination(rows: list[list[int]], target: list[int]) -> list[int]:
    """The combination of independent rows got by rounding the least-squares fit to `target`."""
    from flint import fmpz_mat

    basis = fmpz_mat(rows)
    fit = (basis * basis.transpose()).solve(basis * fmpz_mat(len(target), 1, target))
    rounded = [(2 * weight + 1).floor() // 2 for weight in fit.entries()]
    return list(map(int, (fmpz_mat([rounded]) * basis).entries()))


def _dense(vectors: list[Vector]) -> tuple[list[int], list[list[int]]]:
    support = sorted(set().union(*vectors))
    return support, [[vector.get(j, 0) for j in support] for vector in vectors]


def _sparse(support: list[int], values: list[int]) -> Vector:
    return {j: value for j, value in zip(support, values, strict=True) if value}


def _largest(vectors: Iterable[Vector]) -> int:
    return max((max(map(abs, vector.values())) for vector in vectors), default=0)


def _activity(row: Vector, vector: Vector) -> int:
    return sum(value * row.get(j, 0) for j, value in vector.items())


def _hermite_step(row: Vector, vectors: list[Vector]) -> tuple[Vector, list[Vector]]:
    """A short basis of the same lattice on which the row reads (gcd, 0, …, 0).

    LLL finds it once the row's activity is an extra coordinate of great enough weight.
    """
    support, dense = _dense(vectors)
    activities = [_activity(row, vector) for vector in vectors]
    weight = _largest(vectors) << 10
    while True:
        reduced = lll([[weight * a, *rest] for a, rest in zip(activities, dense, strict=True)])
        active = [_sparse(support, vector[1:]) for vector in reduced if vector[0]]
        if len(active) == 1:
            return active[0], [_sparse(support, vector[1:]) for vector in reduced if not vector[0]]
        activities = [vector[0] // weight for vector in reduced]
        dense, weight = [vector[1:] for vector in reduced], weight * weight


class _Solutions:
    """The solutions of the rows imposed so far: `point` plus the lattice of `basis`."""

    def __init__(self, columns: int, budget: Budget) -> None:
        self.point = [0] * columns
        self.basis: dict[int, Vector] = {j: {j: 1} for j in range(columns)}
        self._users = [{j} for j in range(columns)]
        self._next_key = columns
        self._budget = budget

    def impose(self, row: Vector, side: int) -> bool:
        """Keep the solutions of one more equation, and say whether there are any.

        Only vectors that the row sees take part, a window at a time, so blocks stay apart.
        """
        touched = sorted(set().union(*(self._users[j] for j in row)))
        waiting = [self._remove(key) for key in touched if _activity(row, self.basis[key])]
        missing = side - sum(value * self.point[j] for j, value in row.items())
        if not waiting:
            return missing == 0
        size = min(WINDOW, lll_capacity(_largest(waiting) * _largest([row]))) - 1
        carrier, groups = waiting[0], []
        for start in range(1, len(waiting), size):
            self._budget.check()
            carrier, group = _hermite_step(row, [carrier, *waiting[start : start + size]])
            groups.append(group)
        times, remainder = divmod(missing, _activity(row, carrier))
        if remainder:
            return False
        for j, value in carrier.items():
            self.point[j] += times * value
        for group in reversed(groups):
            if times:
                self._shorten_point(group)
            self._add(group)
        return True

    def shorten(self) -> None:
        """LLL-reduce the basis, whole if it is small and otherwise in runs, and the point by it."""
        vectors = [self._remove(key) for key in list(self.basis)]
        size = lll_capacity(_largest(vectors) << 4)
        for start in range(0, len(vectors), size):
            self._budget.check()
            support, dense = _dense(vectors[start : start + size])
            group = [_sparse(support, vector) for vector in lll(dense)]
            self._shorten_point(group)
            self._add(group)

    def _shorten_point(self, group: list[Vector]) -> None:
        self._budget.check()
        support, dense = _dense(group)
        target = [self.point[j] for j in support]
        if any(target):
            shorter = [
                a - b for a, b in zip(target, nearest_combination(dense, target), strict=True)
            ]
            if sum(a * a for a in shorter) < sum(a * a for a in target):
                for j, value in zip(support, shorter, strict=True):
                    self.point[j] = value

    def _add(self, group: list[Vector]) -> None:
        for vector in group:
            self.basis[self._next_key] = vector
            for j in vector:
                self._users[j].add(self._next_key)
            self._next_key += 1

    def _remove(self, key: int) -> Vector:
        for j in self.basis[key]:
            self._users[j].remove(key)
        return self.basis.pop(key)


def _solve(matrix: Matrix, rhs: Ints, budget: Budget) -> _Solutions | None:
    solutions = _Solutions(matrix.shape[1], budget)
    for i in np.argsort(matrix.lengths, kind="stable"):  # a block's rows before linking rows
        budget.check()
        entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
        row = _sparse(matrix.indices[entries].tolist(), matrix.data[entries].tolist())
        if not solutions.impose(row, int(rhs[i])):
            return None
    return solutions


def integer_point(matrix: Matrix, rhs: Ints, budget: Budget) -> Ints | None:
    """A short integer solution of A x = rhs, or None if there is none."""
    solutions = _solve(matrix, rhs, budget)
    if solutions is None:
        return None
    solutions.shorten()
    return integers.ints(solutions.point)


def integer_solutions(matrix: Matrix, rhs: Ints, budget: Budget) -> tuple[Ints, Ints] | None:
    """A short integer solution of A x = rhs and `kernel_basis`, or None if there is no solution."""
    solutions = _solve(matrix, rhs, budget)
    if solutions is None:
        return None
    solutions.shorten()
    shape = len(solutions.basis), matrix.shape[1]
    budget.reserve(8 * shape[0] * shape[1])
    words = _largest(solutions.basis.values()) <= integers.WORD
    kernel = np.zeros(shape, np.int64 if words else object)
    for target, vector in zip(kernel, solutions.basis.values(), strict=True):
        target[list(vector)] = np.array(list(vector.values()), kernel.dtype)
    return integers.ints(solutions.point), kernel


def kernel_basis(matrix: Matrix, budget: Budget) -> Ints:
    """Rows that are a basis of {x integer: A x = 0}, LLL-reduced in runs of `lll_capacity`."""
    solutions = integer_solutions(matrix, np.zeros(matrix.shape[0], np.int64), budget)
    assert solutions is not None
    return solutions[1]


def _unreachable(matrix: Matrix, lower: Ints, widths: Ints, modulus: int, budget: Budget) -> bool:
    """Whether the columns' lattice misses the equations, or one of the last rows' `widths`."""
    rows, columns = matrix.shape[0], matrix.T
    data = integers.narrow(columns.data % modulus) if modulus else columns.data
    equations = rows - len(widths)
    budget.check()
    echelon = Echelon(rows, equations, modulus, 2_000_000 + 30 * len(matrix.data), budget)
    order = sparse.group(columns.lengths, rows + 1)[1]
    echelon.insert(columns.indptr, columns.indices, data, order)
    budget.check()
    left = lower.tolist()
    if not echelon.reduce(left):
        return True
    # A ranged row can be met only if a multiple of its step lies in [left, left + width].
    steps, low = integers.ints(echelon.watched()), integers.ints(left[equations:])
    distance = np.where(steps > 0, -low % np.maximum(steps, 1), -low)
    return bool(((distance < 0) | (distance > widths)).any())


def divisibility_obstruction(program: Program, budget: Budget) -> str | None:
    """A proof that no integer vector meets the rows, whatever its bounds, or None.

    It weighs all equations together, and each narrow ranged row against them. Where machine words
    do not suffice it works modulo small prime powers, and where fill is heavy it gives up.
    """
    two_sided = program.rows.has_lower & program.rows.has_upper
    if not two_sided.any():
        return None
    budget.check()
    matrix, sides, fixed = program.matrix, program.rows, program.columns.fixed
    if fixed.any():
        sides = sides.shifted(matrix @ integers.narrow(program.columns.lower * fixed))
        matrix = matrix.submatrix(None, ~fixed)
    divisors = integers.reduce_segments(np.gcd, abs(matrix.data), matrix.indptr, 1)
    lower = integers.ceil_divide(sides.lower, divisors)
    widths = integers.subtract(integers.floor_divide(sides.upper, divisors), lower)
    if (two_sided & (widths < 0)).any():
        return "no multiple of a row's greatest common divisor lies between its sides"
    equations = np.flatnonzero(two_sided & (widths == 0))
    if equations.size == 0:
        return None
    equations = equations[np.argsort(matrix.lengths[equations], kind="stable")]
    ranged = np.flatnonzero(two_sided & (widths > 0) & (widths < NARROW_RANGE))
    rows = np.concatenate([equations, ranged])
    budget.check()
    matrix = matrix.submatrix(rows, None)
    if (divisors[rows] > 1).any():
        matrix = matrix.with_data(integers.floor_divide(matrix.data, divisors[rows][matrix.rows]))
    proof = "the rows have no integer solution, even without the variables' bounds"
    for modulus in (0, SMALL_PRIME_POWERS)[matrix.data.dtype == object :]:
        try:
            if _unreachable(matrix, lower[rows], widths[ranged], modulus, budget):
                return proof
        except OverflowError:
            continue
        except TooDear:
            break
        if not modulus:
            return None
    if matrix.shape[1] <= FEW_COLUMNS:
        system = matrix.submatrix(np.arange(len(equations)), None)
        return proof if _solve(system, lower[equations], budget) is None else None
    return None
