"""Steps 3 and 5: following Graver-best steps to a feasible point, and on to an optimal one."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from graverfold import integers
from graverfold.graver.oracles import Oracle
from graverfold.integers import Ints
from graverfold.program import Box


def augmentations(oracle: Oracle, w: Ints, x: Ints, box: Box) -> Iterator[Ints]:
    """Ever cheaper points after `x`, the last of them optimal.

    x* − x is a conformal sum of at most 2n − 2 multiples of Graver elements, so each Graver-best
    step closes that share of the gap, and O(n log gap) steps close it all.
    """
    while (step := oracle(w, x, box.lower, box.upper)) is not None:
        x = integers.add(x, step)
        yield x


def into_bounds(
    oracle: Oracle, x: Ints, box: Box, on_step: Callable[[Ints], object]
) -> Ints | None:
    """A point of the finite `box` that differs from `x` by a kernel vector, or None if none does.

    Each round pushes one stray coordinate towards its range, within the least box that holds both
    `box` and x. So a coordinate that is in range stays there, and one whose best value is still
    out of range proves that `box` holds no point.
    """
    while (stray := np.flatnonzero((x < box.lower) | (x > box.upper))).size:
        j = stray[0]
        w = np.zeros(len(x), np.int64)
        w[j] = -1 if x[j] < box.lower[j] else 1
        lower, upper = np.minimum(box.lower, x), np.maximum(box.upper, x)
        relaxed = Box.between(integers.narrow(lower), integers.narrow(upper))
        for x in augmentations(oracle, w, x, relaxed):  # noqa: B020
            on_step(x)
            if box.lower[j] <= x[j] <= box.upper[j]:
                break
        else:
            return None
    return x
