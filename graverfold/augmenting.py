"""The parts of the strongly polynomial algorithm, for users' own arrays.

Matrices and vectors hold integers of any size, and bounds are finite. Scalars broadcast.
"""

from __future__ import annotations

import math
from typing import Any

from graverfold import integers, rationals
from graverfold.arguments import whole_number
from graverfold.graver import oracles
from graverfold.graver.augmentation import augmentations, into_bounds
from graverfold.graver.oracles import UsersOracle
from graverfold.graver.step_lengths import StepLengths, powers_of_two, rooms, tight_lengths
from graverfold.integers import Ints
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix, integer_matrix
from graverfold.program import Box
from graverfold.reductions import lattice
from graverfold.search.steps import tree_oracle

MOST_LENGTHS = 10**6
_LENGTHS: dict[str, StepLengths] = {"tight": tight_lengths, "powers_of_two": powers_of_two}


def _lengths(name: str) -> StepLengths:
    if name not in _LENGTHS:
        raise ValueError(f'lengths must be "tight" or "powers_of_two", not {name!r}')
    return _LENGTHS[name]


def _box(lower: Any, upper: Any, size: int) -> Box:
    return Box.between(
        rationals.whole_vector(lower, "lower", size, per="variable"),
        rationals.whole_vector(upper, "upper", size, per="variable"),
    )


def _point_in_box(x: Any, lower: Any, upper: Any, size: int | None) -> tuple[Ints, Box]:
    point = rationals.whole_vector(x, "x", size, per="variable")
    box = _box(lower, upper, len(point))
    if not box.contains(point):
        j = int((box.clip(point) != point).argmax())
        raise ValueError(f"x[{j}] is {point[j]}, outside [{box.lower[j]}, {box.upper[j]}]")
    return point, box


def _costs(w: Any, size: int) -> Ints:
    exact = rationals.finite_vector(w, "w", size, per="variable")
    return exact.floor_times(exact.common_denominator())


def _oracle(matrix: Matrix, given: UsersOracle | None) -> oracles.Oracle:
    return tree_oracle(matrix, Budget()) if given is None else oracles.checked(given, matrix)


def _validating(oracle: oracles.Oracle, size: int) -> UsersOracle:
    def public(w: Any, x: Any, lower: Any, upper: Any) -> Ints | None:
        point, box = _point_in_box(x, lower, upper, size)
        return oracle(_costs(w, size), point, box.lower, box.upper)

    return public


def integer_solutions(A: Any, b: Any) -> tuple[Ints, Ints] | None:
    """A short integer solution of A x = b and a short basis of A's integer kernel, or None.

    >>> integer_solutions([[2, 4]], [3]) is None
    True
    """
    matrix = integer_matrix(A)
    rhs = rationals.whole_vector(b, "b", matrix.shape[0], per="row of A")
    return lattice.integer_solutions(matrix, rhs, Budget())


def step_lengths(x: Any, lower: Any, upper: Any, M: int, *, lengths: str = "tight") -> list[int]:
    """The lengths at which to look for a Graver-best step from x, if g∞ ≤ M.

    "tight" holds the best length, and "powers_of_two" one with at least half its gain.

    >>> step_lengths([0], 0, 20, 3)
    [1, 6, 10, 20]
    """
    point, box = _point_in_box(x, lower, upper, None)
    cap, room = whole_number(M, "M", least=1), rooms(point, box.lower, box.upper)
    # The quotients ⌊room / μ⌋ all differ up to μ = √room.
    if lengths == "tight" and min(cap, math.isqrt(integers.magnitude(room))) > MOST_LENGTHS:
        raise ValueError(f'there are over {MOST_LENGTHS:,} lengths; use lengths="powers_of_two"')
    return list(_lengths(lengths)(room, cap))


def basis_oracle(basis: Any) -> UsersOracle:
    """The `oracle(w, x, lower, upper)` of a Graver basis, given with one row for each ± pair."""
    elements = integer_matrix(basis, "basis")
    return _validating(oracles.from_basis(elements), elements.shape[1])


def graver_best_oracle(A: Any, *, lengths: str = "tight") -> UsersOracle:
    """An `oracle(w, x, lower, upper)` for A that solves one small program per step length.

    "tight" gains as much as any Graver step, at up to 2·n·`structure_bound(A)` lengths a call.
    "powers_of_two" gains at least half of that, and is the one to use in a wide box.
    """
    matrix, chosen = integer_matrix(A), _lengths(lengths)
    return _validating(tree_oracle(matrix, Budget(), chosen), matrix.shape[1])


def feasible_point(
    A: Any, b: Any, lower: Any, upper: Any, *, oracle: UsersOracle | None = None
) -> Ints | None:
    """An integer x with A x = b within the bounds, or None if there is none."""
    matrix = integer_matrix(A)
    box = _box(lower, upper, matrix.shape[1])
    rhs = rationals.whole_vector(b, "b", matrix.shape[0], per="row of A")
    start = lattice.integer_point(matrix, integers.subtract(rhs, matrix @ box.lower), Budget())
    if start is None or box.is_empty:
        return None
    return into_bounds(_oracle(matrix, oracle), integers.add(start, box.lower), box, lambda _: None)


def augment(
    A: Any, w: Any, x: Any, lower: Any, upper: Any, *, oracle: UsersOracle | None = None
) -> list[Ints]:
    """The points from x to a minimum of w·y over A y = A x within the bounds, both included."""
    matrix = integer_matrix(A)
    point, box = _point_in_box(x, lower, upper, matrix.shape[1])
    return [point, *augmentations(_oracle(matrix, oracle), _costs(w, len(point)), point, box)]
