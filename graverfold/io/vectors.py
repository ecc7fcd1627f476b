"""The little arithmetic on vectors of fractions that reading and writing need."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from graverfold import integers
from graverfold.integers import Ints, Mask
from graverfold.kernels import sparse
from graverfold.rationals import Rationals


def filled(size: int, top: int, bottom: int = 1) -> Rationals:
    return Rationals(np.full(size, top), np.full(size, bottom))


def joined(*parts: Rationals) -> Rationals:
    return Rationals(
        np.concatenate([part.numerators for part in parts]),
        np.concatenate([part.denominators for part in parts]),
    )


def assigned(target: Rationals, where: NDArray[Any], values: Rationals) -> Rationals:
    return Rationals(
        integers.assigned(target.numerators, where, values.numerators),
        integers.assigned(target.denominators, where, values.denominators),
    )


def chosen(condition: Mask, yes: Rationals, no: Rationals) -> Rationals:
    return assigned(no, condition, yes.take(condition))


def signed(values: Rationals, signs: NDArray[Any] | int) -> Rationals:
    return Rationals(values.numerators * signs, values.denominators)


def equal(left: Rationals, right: Rationals) -> Mask:
    same = (left.numerators == right.numerators) & (left.denominators == right.denominators)
    return np.asarray(same)


def _reduced(tops: Ints, bottoms: Ints) -> Rationals:
    common = np.maximum(np.gcd(tops, bottoms), 1)
    return Rationals(integers.narrow(tops // common), integers.narrow(bottoms // common))


def add(left: Rationals, right: Rationals) -> Rationals:
    """The sums, where at most one of each pair is infinite."""
    tops = integers.add(
        integers.multiply(left.numerators, right.denominators),
        integers.multiply(right.numerators, left.denominators),
    )
    return _reduced(tops, integers.multiply(left.denominators, right.denominators))


def subtract(left: Rationals, right: Rationals) -> Rationals:
    return add(left, signed(right, -1))


def multiply(left: Rationals, right: Rationals) -> Rationals:
    return _reduced(
        integers.multiply(left.numerators, right.numerators),
        integers.multiply(left.denominators, right.denominators),
    )


def totals(keys: NDArray[Any], values: Rationals, size: int) -> Rationals:
    """For each key below `size` the sum of its finite values, added in pairs."""
    order = sparse.group(keys.astype(np.int64), size)[1]
    keys, values = keys[order], values.take(order)
    while (same := keys[1:] == keys[:-1]).any():
        rank = np.arange(len(keys)) - np.searchsorted(keys, keys)
        kept = rank % 2 == 0
        pairs = np.flatnonzero(kept[:-1] & same)
        values = assigned(values, pairs, add(values.take(pairs), values.take(pairs + 1)))
        keys, values = keys[kept], values.take(kept)
    return assigned(filled(size, 0), keys, values)
