"""The step lengths at which to look for a Graver-best step, in rising order.

Each set starts with 1, which alone decides whether any step improves.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from graverfold import integers
from graverfold.integers import Ints

StepLengths: TypeAlias = Callable[[Ints, int], Iterator[int]]


def rooms(x: Ints, lower: Ints, upper: Ints) -> Ints:
    """How far x is from each of its bounds."""
    return np.concatenate([integers.subtract(x, lower), integers.subtract(upper, x)])


def tight_lengths(room: Ints, cap: int) -> Iterator[int]:
    """The paper's set: every positive ⌊room / μ⌋ for μ = 1..cap, and 1.

    Under a linear cost a best step goes as far as it can, so some entry μ ≤ cap of its direction
    has used up its room. There may be up to 2·n·cap lengths, so they are made one at a time.
    """
    room, length = np.unique(room), 1
    yield length
    while (room := room[room > length]).size:
        # The largest μ whose quotient passes `length` gives the least such quotient.
        entries = np.minimum(integers.widened(room // (length + 1), cap), cap)
        length = int((room // entries).min())
        yield length


def powers_of_two(room: Ints, cap: int) -> Iterator[int]:
    """1, 2, 4, … up to the largest room: one of them keeps half the gain of the best step."""
    return (1 << power for power in range(max(1, integers.magnitude(room).bit_length())))
