"""Graver-best oracles.

An oracle takes costs w and a point x within finite bounds. It returns a step h with A h = 0 that
stays within the bounds and gains at least as much as any multiple of a Graver element, or None
if no step gains anything. Gaining half as much is as good, at twice the number of steps.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from graverfold import integers, rationals
from graverfold.graver.step_lengths import StepLengths, rooms
from graverfold.integers import Ints
from graverfold.matrix import Matrix
from graverfold.program import Box

Oracle: TypeAlias = Callable[[Ints, Ints, Ints, Ints], Ints | None]
UsersOracle: TypeAlias = Callable[[Any, Any, Any, Any], Any]

# Given w, a box and a cutoff: the cheapest h in the box with A h = 0, if w·h is below the cutoff.
BoxSolver: TypeAlias = Callable[[Ints, Box, int], Ints | None]


def from_basis(elements: Matrix) -> Oracle:
    """The oracle that tries every row of a Graver basis, either way, as far as it goes."""

    def oracle(w: Ints, x: Ints, lower: Ints, upper: Ints) -> Ints | None:
        slopes = elements @ w
        if not slopes.any():
            return None
        downhill = np.where(slopes[elements.rows] > 0, -elements.data, elements.data)
        room = rooms(x, lower, upper)[elements.indices + len(x) * (downhill > 0)]
        lengths = integers.reduce_segments(np.minimum, room // abs(downhill), elements.indptr, 0)
        best = int(np.argmax(integers.multiply(lengths, abs(slopes))))
        if not (lengths[best] and slopes[best]):
            return None
        direction = np.zeros(len(x), downhill.dtype)
        direction[elements.indices[elements.rows == best]] = downhill[elements.rows == best]
        return integers.multiply(direction, int(lengths[best]))

    return oracle


def from_step_lengths(solve: BoxSolver, cap: int, lengths: StepLengths) -> Oracle:
    """The oracle that takes the best λ-Graver-best step over `lengths`; `cap` must bound g∞."""

    def oracle(w: Ints, x: Ints, lower: Ints, upper: Ints) -> Ints | None:
        room = rooms(x, lower, upper)
        best, gain = None, 0
        unclipped: list[int] = []
        for length in lengths(room, cap):
            if any(length % shorter == 0 for shorter in unclipped):
                continue  # every step of this length was a candidate at that one
            reach = integers.floor_divide(room, length)
            if integers.magnitude(reach) > cap:
                reach = integers.narrow(np.minimum(reach, cap))
            else:
                unclipped.append(length)
            h = solve(w, Box.between(-reach[: len(x)], reach[len(x) :]), -(gain // length))
            if h is not None:
                best, gain = integers.multiply(h, length), -length * integers.dot(w, h)
            if best is None or unclipped == [1]:
                break  # if λ·g improves, so does g; and length 1 without a cap sees every step
        return best

    return oracle


def checked(oracle: UsersOracle, matrix: Matrix) -> Oracle:
    """A user's oracle, which is handed copies and whose every step is verified."""
    if not callable(oracle):
        raise TypeError(f"oracle must be a function of (w, x, lower, upper), not {oracle!r}")

    def verified(w: Ints, x: Ints, lower: Ints, upper: Ints) -> Ints | None:
        answer = oracle(w.copy(), x.copy(), lower.copy(), upper.copy())
        if answer is None:
            return None
        name = "the oracle's step"
        entries = np.atleast_1d(rationals.as_array(answer, name))  # a scalar must not broadcast
        step = rationals.whole_vector(entries, name, len(x), per="variable")
        if (image := matrix @ step).any():
            row = np.flatnonzero(image)[0]
            raise ValueError(f"the oracle's step is not in the kernel of A: it changes row {row}")
        moved = integers.add(x, step)
        if (outside := (moved < lower) | (moved > upper)).any():
            j = np.flatnonzero(outside)[0]
            raise ValueError(
                f"the oracle's step takes variable {j} to {moved[j]}, outside the bounds "
                f"[{lower[j]}, {upper[j]}] that it was given"
            )
        change = integers.dot(w, step)
        if change > 0:
            raise ValueError(
                f"the oracle's step raises w·x by {change}; return None if none lowers it"
            )
        return step if change else None

    return verified
