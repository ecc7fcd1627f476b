"""The one place where users' numbers become exact ones.

A whole float is that integer. Any other float is its shortest decimal if that has at most 15
digits, and otherwise the simplest fraction that rounds to it.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graverfold import integers
from graverfold.integers import WORD, Index, Ints, Mask

Exact: TypeAlias = int | Fraction
Extended: TypeAlias = int | Fraction | float  # the float is only ever ±inf

FEW = 16  # entries that Python converts sooner than NumPy


@dataclass(frozen=True)
class Rationals:
    """A vector of fractions in lowest terms. A denominator of 0 marks ±1/0, that is ±inf."""

    numerators: Ints
    denominators: Ints

    @staticmethod
    def whole(values: Ints) -> Rationals:
        return Rationals(values, np.ones(values.shape, np.int64))

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, index: int) -> Extended:
        top, bottom = int(self.numerators[index]), int(self.denominators[index])
        if bottom == 0:
            return math.inf * top
        return top if bottom == 1 else Fraction(top, bottom)

    @property
    def finite(self) -> Mask:
        return np.asarray(self.denominators != 0)

    @cached_property
    def is_whole(self) -> bool:
        """Whether every finite entry is an integer."""
        return bool(self.denominators.max(initial=1) == 1)

    def take(self, where: Index | Mask) -> Rationals:
        return Rationals(self.numerators[where], self.denominators[where])

    def tolist(self) -> list[Extended]:
        if (self.denominators == 1).all():
            return list(self.numerators.tolist())
        return [self[i] for i in range(len(self))]

    def to_array(self) -> NDArray[Any]:
        """A new array: int64 if that is exact, and otherwise ints, Fractions and ±inf."""
        if (self.denominators == 1).all():
            return self.numerators.copy()
        return np.array(self.tolist(), dtype=object)

    def common_denominator(self) -> int:
        if self.is_whole:
            return 1
        return math.lcm(*np.unique(self.denominators[self.finite]).tolist())

    def floor_times(self, scale: Ints | int = 1) -> Ints:
        """⌊scale · self⌋, with 0 for an infinite entry."""
        scaled = self.numerators * self.finite
        if not (isinstance(scale, int) and scale == 1):
            scaled = integers.multiply(scaled, scale)
        if self.is_whole:
            return scaled
        return integers.floor_divide(scaled, np.maximum(self.denominators, 1))

    def ceil_times(self, scale: Ints | int = 1) -> Ints:
        return -Rationals(-self.numerators, self.denominators).floor_times(scale)


def simplified(value: Exact) -> Exact:
    """An int if the value is whole."""
    return value.numerator if value.denominator == 1 else value


def _simplest_between(a: int, b: int, c: int, d: int) -> Fraction:
    """The fraction of least denominator strictly between 0 <= a/b < c/d (Stern-Brocot)."""
    top, bottom, last_top, last_bottom = 1, 0, 0, 1
    while True:
        whole = a // b
        if (whole + 1) * d < c:
            return Fraction((whole + 1) * top + last_top, (whole + 1) * bottom + last_bottom)
        top, last_top = whole * top + last_top, top
        bottom, last_bottom = whole * bottom + last_bottom, bottom
        a, b, c, d = d, c - whole * d, b, a - whole * b


def _from_float(value: Any) -> Extended:
    if value != value:
        raise ValueError("is NaN")
    if np.isinf(value):
        return float(value)
    top, bottom = value.as_integer_ratio()
    if bottom == 1:
        return int(top)
    shortest = Decimal(str(value))
    if len(shortest.as_tuple().digits) <= 15:
        return Fraction(shortest)
    size, midpoints = abs(value), []
    for side in (0, math.inf):
        next_top, next_bottom = np.nextafter(size, type(size)(side)).as_integer_ratio()
        midpoints += [abs(top) * next_bottom + next_top * bottom, 2 * bottom * next_bottom]
    simplest = _simplest_between(*midpoints)
    return simplest if top > 0 else -simplest


def exact_number(value: Any) -> Extended:
    """One number. The message of the error raised for anything else lacks its subject."""
    if isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    if isinstance(value, float | np.floating):
        return _from_float(value)
    if isinstance(value, numbers.Rational):
        return simplified(Fraction(int(value.numerator), int(value.denominator)))
    if isinstance(value, Decimal):
        if value.is_nan():
            raise ValueError("is NaN")
        return simplified(Fraction(value)) if value.is_finite() else float(value)
    if type(value).__module__.startswith("sympy"):
        return _from_sympy(value)
    raise TypeError(f"is {value!r}, which is not a real number")


def _from_sympy(value: Any) -> Extended:
    import sympy

    if value in (sympy.oo, -sympy.oo, sympy.nan):
        return _from_float(float(value))
    if isinstance(value, sympy.Float):
        double = float(value)
        return _from_float(double) if sympy.Float(double) == value else Fraction(str(value))
    raise TypeError(f"is {value}, which is not a rational number")


def _one_by_one(values: list[Any], place: Callable[[int], str]) -> Rationals:
    tops, bottoms = [], []
    for position, value in enumerate(values):
        try:
            number = value if type(value) is int else exact_number(value)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{place(position)} {error}") from None
        if isinstance(number, float):
            tops.append(1 if number > 0 else -1)
            bottoms.append(0)
        else:
            tops.append(number.numerator)
            bottoms.append(number.denominator)
    return Rationals(integers.ints(tops), integers.ints(bottoms))


def _from_floats(values: NDArray[Any], place: Callable[[int], str]) -> Rationals:
    if len(values) <= FEW:
        listed = values.tolist()
        if all(abs(v) == math.inf or (abs(v) < 2**53 and v % 1 == 0) for v in listed):
            pairs = [(int(v), 1) if abs(v) < 2**53 else (1 if v > 0 else -1, 0) for v in listed]
            return Rationals(*np.array(pairs, np.int64).reshape(-1, 2).T.copy())
    with np.errstate(invalid="ignore"):
        tops = values.astype(np.int64)
    odd = (tops != values) | (tops == -WORD - 1) | (tops == WORD)
    bottoms = np.ones(len(values), np.int64)
    if not odd.any():
        return Rationals(tops, bottoms)
    infinite = np.isinf(values)
    tops[infinite], bottoms[infinite] = np.sign(values[infinite]), 0
    rest = np.flatnonzero(odd & ~infinite)
    if rest.size == 0:
        return Rationals(tops, bottoms)
    distinct, first, inverse = np.unique(values[rest], return_index=True, return_inverse=True)
    exact = _one_by_one(list(distinct), lambda k: place(int(rest[first[k]]))).take(inverse)
    return Rationals(
        integers.assigned(tops, rest, exact.numerators),
        integers.assigned(bottoms, rest, exact.denominators),
    )


def from_array(values: NDArray[Any], place: Callable[[int], str]) -> Rationals:
    """An exact copy of a flat array. `place` names an entry in an error."""
    if values.dtype.kind in "biu":
        fits = values.dtype.itemsize < 8 or integers.magnitude(values) <= WORD
        return Rationals.whole(values.astype(np.int64 if fits else object))
    if values.dtype.kind == "f":
        return _from_floats(values, place)
    return _one_by_one(values.tolist(), place)


def as_array(values: Any, name: str) -> NDArray[Any]:
    """`values` as an array, without the rounding that NumPy applies to a list of mixed types."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries")
    if hasattr(values, "toarray"):
        values = values.toarray()
    if type(values).__module__.startswith("sympy") and hasattr(values, "tolist"):
        values = values.tolist()
    if hasattr(values, "__array__"):
        return np.asarray(values)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} is ragged: {_odd_row(values)}") from None
    if array.dtype.kind in "biO":
        return array
    if array.dtype.kind == "f" and not (np.isfinite(array) & (np.abs(array) >= 2.0**53)).any():
        return array
    return np.array(values, dtype=object)


def _odd_row(rows: Any) -> str:
    sizes = [len(row) if hasattr(row, "__len__") else 1 for row in rows]
    for position, size in enumerate(sizes):
        if size != sizes[0]:
            return f"row {position} has {size} entries and row 0 has {sizes[0]}"
    return "it mixes numbers and sequences"


def vector(values: Any, name: str, size: int | None = None, *, per: str = "entry") -> Rationals:
    """An exact vector. A scalar is repeated `size` times, once for each `per`."""
    if isinstance(values, Rationals):
        result = values
    else:
        array = as_array(values, name)
        if array.ndim == 0 and size is not None:
            one = from_array(array.reshape(1), lambda _: name)
            return Rationals(np.full(size, one.numerators), np.full(size, one.denominators))
        if sum(extent != 1 for extent in array.shape) > 1:
            raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
        result = from_array(array.reshape(-1), lambda position: f"{name}[{position}]")
    if size is not None and len(result) != size:
        raise ValueError(f"{name} has {len(result)} entries, but needs {size}: one for each {per}")
    return result


def finite_vector(
    values: Any, name: str, size: int | None = None, *, per: str = "entry"
) -> Rationals:
    result = vector(values, name, size, per=per)
    if not result.denominators.all():
        raise ValueError(f"{name}[{np.argmin(result.finite)}] is infinite")
    return result


def finite_number(value: Any, name: str) -> Exact:
    number = value if type(value) is int else vector(value, name, 1, per="problem")[0]
    if isinstance(number, float):
        raise ValueError(f"{name} is infinite")
    return number


def whole_vector(values: Any, name: str, size: int | None = None, *, per: str = "entry") -> Ints:
    result = finite_vector(values, name, size, per=per)
    if not result.is_whole:
        position = int(np.argmax(result.denominators != 1))
        raise ValueError(f"{name}[{position}] is {result[position]}, which is not an integer")
    return result.numerators
