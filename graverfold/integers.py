"""Arithmetic on integer arrays that cannot overflow.

An `Ints` array is int64 with no entry equal to -2**63, so that negation is safe, or has object
dtype and holds Python ints. Each operation bounds its result first and widens if it must.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graverfold.kernels import sparse

Ints: TypeAlias = NDArray[Any]
Index: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

WORD = 2**63 - 1


def magnitude(values: Ints | int) -> int:
    """The largest absolute value, or 0 for an empty array."""
    if isinstance(values, int):
        return abs(values)
    if values.dtype == np.int64:
        return sparse.magnitude(values.ravel())
    if values.size == 0:
        return 0
    return max(int(np.maximum.reduce(values, None)), -int(np.minimum.reduce(values, None)))


def narrow(values: Ints) -> Ints:
    """The same numbers as int64 if they all fit."""
    if values.dtype != object or (values.size and abs(values.item(0)) > WORD):
        return values
    return values.astype(np.int64) if magnitude(values) <= WORD else values


def ints(values: Any) -> Ints:
    """An `Ints` array of a (nested) sequence of Python ints."""
    return narrow(np.array(values, dtype=object))


def widened(values: Ints, bound: int) -> Ints:
    """The same numbers in a dtype that holds every result up to `bound`."""
    return values.astype(object) if bound > WORD and values.dtype != object else values


def _any_wide(left: Ints, right: Ints | int) -> bool:
    """Whether NumPy will use Python's integers anyway, so that nothing need be measured."""
    return left.dtype == object or (isinstance(right, np.ndarray) and right.dtype == object)


def add(left: Ints, right: Ints | int) -> Ints:
    if _any_wide(left, right):
        return narrow(left + right)
    return narrow(widened(left, magnitude(left) + magnitude(right)) + right)


def subtract(left: Ints, right: Ints | int) -> Ints:
    if _any_wide(left, right):
        return narrow(left - right)
    return narrow(widened(left, magnitude(left) + magnitude(right)) - right)


def multiply(left: Ints, right: Ints | int) -> Ints:
    if _any_wide(left, right):
        return narrow(left * right)
    return narrow(widened(left, max(1, magnitude(left)) * magnitude(right)) * right)


def floor_divide(left: Ints, right: Ints | int) -> Ints:
    return narrow(widened(left, magnitude(right)) // right)


def ceil_divide(left: Ints, right: Ints | int) -> Ints:
    return -floor_divide(-left, right)


def total(values: Ints) -> int:
    return int(widened(values, magnitude(values) * values.size).sum())


def dot(left: Ints, right: Ints) -> int:
    if _any_wide(left, right):
        return int(np.dot(left, right))
    return int(np.dot(widened(left, magnitude(left) * magnitude(right) * left.size), right))


def segment_sums(values: Ints, indptr: Index) -> Ints:
    """The sum of values[indptr[i]:indptr[i + 1]] for each i."""
    running = np.zeros(values.size + 1, widened(values[:0], magnitude(values) * values.size).dtype)
    np.cumsum(values, dtype=running.dtype, out=running[1:])
    return narrow(running[indptr[1:]] - running[indptr[:-1]])


def reduce_segments(operation: np.ufunc, values: Ints, indptr: Index, empty: int) -> Ints:
    """`operation` folded over each segment, with `empty` for one that has no entries."""
    filled = indptr[1:] > indptr[:-1]
    result = np.full(filled.size, empty, values.dtype)
    result[filled] = operation.reduceat(values, indptr[:-1][filled])
    return result


def assigned(target: Ints, where: Index | Mask, values: Ints) -> Ints:
    """A copy of `target` with `values` at `where`."""
    result = target.astype(np.result_type(target, values))
    result[where] = values
    return narrow(result)


def residues(values: Ints) -> Index:
    """Words that are equal, or opposite, where the values are."""
    if values.dtype == object:
        return np.array([hash(v) if v > 0 else -hash(-v) for v in values.tolist()], np.int64)
    return np.ascontiguousarray(values, np.int64)
