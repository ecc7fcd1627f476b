"""Step 4: short costs that order nearby integer points exactly as the given ones do.

Frank and Tardos peel w into layers by simultaneous Diophantine approximation. Each layer is an
integer vector whose size depends on n and N alone, and decides every sign that it does not tie.
"""

from __future__ import annotations

import math
from typing import Any

from graverfold import integers, rationals
from graverfold.arguments import whole_number
from graverfold.integers import Ints
from graverfold.kernels.budget import Budget
from graverfold.reductions.lattice import lll, lll_capacity


def _precision(size: int, N: int) -> int:
    """A scale S at which LLL finds, among `size` + 1 vectors, one no longer than S / 2N."""
    return int((2 * N) ** (size + 1)) << -(-size * (size + 1) // 4)


def _layer(w: list[int], N: int) -> tuple[list[int], list[int]]:
    """v and a positive multiple of q·w/‖w‖∞ − v, for a q > 0 that puts the latter below 1/N.

    So for ‖b‖₁ < N, v·b has the sign of w·b unless it is 0, and then the remainder has. The
    remainder is 0 wherever w is 0 or largest, so there are at most n layers.
    """
    divisor = math.gcd(*w)
    w = [entry // divisor for entry in w]
    top, support = max(map(abs, w)), [entry for entry in w if entry]
    size = len(support)
    if top.bit_length() <= size or top * 2 * N <= (scale := _precision(size, N)):
        return w, []
    basis = [[1, *(_nearest(scale * entry, top) for entry in support)]]
    basis += [[scale * (i == j) for j in range(size + 1)] for i in range(1, size + 1)]
    q = abs(lll(basis)[0][0])
    layer = [_nearest(q * entry, top) for entry in w]
    remainder = [q * entry - top * whole for entry, whole in zip(w, layer, strict=True)]
    assert q > 0 and N * max(map(abs, remainder)) <= top
    return layer, remainder


def _nearest(top: int, bottom: int) -> int:
    return (2 * top + bottom) // (2 * bottom)


def equivalent_costs(w: Ints, N: int, budget: Budget) -> Ints:
    """`frank_tardos` for integers. The result is never longer than `w`."""
    N = max(N, 2)
    layers, rest = [], w.tolist()
    while any(rest):
        budget.check()
        layer, rest = _layer(rest, N)
        layers.append(layer)
    result = [0] * len(w)
    for layer in reversed(layers):
        weight = (N - 1) * max(map(abs, result)) + 1  # more than the later layers can add up to
        result = [weight * a + b for a, b in zip(layer, result, strict=True)]
    short = integers.ints(result)
    return short if integers.magnitude(short) <= integers.magnitude(w) else w


def pays(w: Ints, N: int) -> bool:
    """Whether `w` is longer than its n layers are likely to be, and each LLL call is quick."""
    size = len(w) + 1
    if integers.magnitude(w).bit_length() <= max(63, size * size * N.bit_length() // 2):
        return False
    return size <= lll_capacity(_precision(len(w), N))


def frank_tardos(w: Any, N: int) -> Ints:
    """An integer vector v with sign(v·b) = sign(w·b) for every integer b with ‖b‖₁ < N.

    `w` holds n rational numbers of any size, and ‖v‖∞ ≤ 2^(4n³)·N^(n(n+2)).

    >>> frank_tardos([10**100 + 1, 10**100, -(10**50)], 4).tolist()
    [13, 12, -4]
    """
    N = whole_number(N, "N", least=1)
    exact = rationals.finite_vector(w, "w")
    return equivalent_costs(exact.floor_times(exact.common_denominator()), N, Budget())
