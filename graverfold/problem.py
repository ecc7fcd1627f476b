"""The user's program, held exactly as it was given."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graverfold import rationals
from graverfold.integers import Mask
from graverfold.matrix import RationalMatrix, rational_matrix
from graverfold.rationals import Exact, Rationals

Corners: TypeAlias = tuple[tuple[Exact, Exact], ...]


class UnsupportedError(ValueError):
    """A well-formed model that lies outside what graverfold can prove."""


@dataclass(frozen=True, slots=True)
class ProblemData:
    """The numbers of a `Problem` in the form that the rest of the package reads."""

    costs: Rationals
    matrix: RationalMatrix
    row_lower: Rationals
    row_upper: Rationals
    lower: Rationals
    upper: Rationals
    integer: Mask
    quadratic: Rationals | None
    piecewise: dict[int, Corners]


class Problem:
    """Optimise c·x + offset over row_lower ≤ A x ≤ row_upper and lower ≤ x ≤ upper.

    `b` makes every row an equation. Scalars broadcast, and None is no bound. Numbers are ints of
    any size, `Fraction`, `Decimal`, SymPy rationals or floats; all are copied. `quadratic` adds
    Σ qⱼxⱼ². `piecewise` maps a variable's index or name to the (x, cost) corners of a further
    cost, whose outer segments go on for ever. Both must be convex, or concave under `maximize`.

    >>> Problem([3, 0.5], [[1, 2]], [4], upper=3)
    <Problem: minimise over 2 variables, 1 rows, 2 non-zeros>
    """

    def __init__(
        self,
        c: Any,
        A: Any,
        b: Any = None,
        *,
        row_lower: Any = None,
        row_upper: Any = None,
        lower: Any = 0,
        upper: Any = math.inf,
        maximize: bool = False,
        offset: Any = 0,
        integer: Any = True,
        quadratic: Any = None,
        piecewise: Mapping[Any, Any] | None = None,
        variable_names: Iterable[str] | None = None,
        row_names: Iterable[str] | None = None,
    ) -> None:
        matrix = rational_matrix(A, "A", len(c) if hasattr(c, "__len__") else 0)
        m, n = self.shape = matrix.shape
        if not isinstance(maximize, bool | np.bool_ | int):
            raise TypeError(f"maximize must be True or False, not {maximize!r}")
        self.maximize = bool(maximize)
        self.offset = rationals.finite_number(offset, "offset")
        self.variable_names = _names(variable_names, "variable_names", n, "column")
        self.row_names = _names(row_names, "row_names", m, "row")
        row_sides = _row_sides(b, row_lower, row_upper, m)
        self._data = ProblemData(
            rationals.finite_vector(c, "c", n, per="column of A"),
            matrix,
            *row_sides,
            _side(lower, "lower", -math.inf, n, "column"),
            _side(upper, "upper", math.inf, n, "column"),
            _flags(integer, n),
            self._quadratic(quadratic),
            self._piecewise(piecewise),
        )

    @property
    def c(self) -> NDArray[Any]:
        return self._data.costs.to_array()

    @property
    def A(self) -> Any:
        """A SciPy CSR array if every entry is an int64, and otherwise a dense object array."""
        matrix, values = self._data.matrix.numerators, self._data.matrix.values.to_array()
        return matrix.with_data(values).to_dense() if values.dtype == object else matrix.to_scipy()

    @property
    def row_lower(self) -> NDArray[Any]:
        return self._data.row_lower.to_array()

    @property
    def row_upper(self) -> NDArray[Any]:
        return self._data.row_upper.to_array()

    @property
    def lower(self) -> NDArray[Any]:
        return self._data.lower.to_array()

    @property
    def upper(self) -> NDArray[Any]:
        return self._data.upper.to_array()

    @property
    def integer(self) -> Mask:
        return self._data.integer.copy()

    def __repr__(self) -> str:
        sense = "maximise" if self.maximize else "minimise"
        (m, n), entries = self.shape, len(self._data.matrix.denominators)
        return f"<Problem: {sense} over {n} variables, {m} rows, {entries} non-zeros>"

    def _wrong_curvature(self, what: str, column: int) -> UnsupportedError:
        needed = "concave when maximising" if self.maximize else "convex when minimising"
        return UnsupportedError(f"the {what} cost of {variable(self, column)} must be {needed}")

    def _quadratic(self, given: Any) -> Rationals | None:
        if given is None:
            return None
        if getattr(given, "shape", None) == (self.shape[1],) * 2 and self.shape[1] > 1:
            raise UnsupportedError(
                "quadratic takes one coefficient for each variable: a matrix of products "
                "between variables is not separable"
            )
        squares = rationals.finite_vector(given, "quadratic", self.shape[1], per="column of A")
        wrong = squares.numerators > 0 if self.maximize else squares.numerators < 0
        if wrong.any():
            raise self._wrong_curvature("quadratic", int(np.argmax(wrong)))
        return squares if squares.numerators.any() else None

    def _piecewise(self, given: Mapping[Any, Any] | None) -> dict[int, Corners]:
        if given is None:
            return {}
        if not isinstance(given, Mapping):
            raise TypeError("piecewise must map variables to lists of (x, cost) corners")
        named = {name: j for j, name in enumerate(self.variable_names or ())}
        result: dict[int, Corners] = {}
        for key, points in given.items():
            column = named.get(key, -1) if isinstance(key, str) else key
            if not isinstance(column, int | np.integer) or not 0 <= column < self.shape[1]:
                raise ValueError(f"piecewise has the key {key!r}, which is not a variable")
            column = int(column)
            if column in result:
                raise ValueError(f"piecewise has two entries for {variable(self, column)}")
            result[column] = _corners(points, f"piecewise[{key!r}]")
            rising = slopes(result[column])[:: -1 if self.maximize else 1]
            if rising != sorted(rising):
                raise self._wrong_curvature("piecewise", column)
        return result


def data_of(problem: Problem) -> ProblemData:
    """The exact numbers of a problem, for the package's own use."""
    if not isinstance(problem, Problem):
        raise TypeError(f"expected a graverfold.Problem, not {type(problem).__name__}")
    return problem._data


def variable(problem: Problem, column: int) -> str:
    """How a message names a variable."""
    names = problem.variable_names
    return f"variable {names[column]!r}" if names else f"variable {column}"


def row(problem: Problem, index: int) -> str:
    """How a message names a row."""
    return f"row {problem.row_names[index]!r}" if problem.row_names else f"row {index}"


def slopes(corners: Corners) -> list[Fraction]:
    return [Fraction(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(corners)]


def _corners(points: Any, name: str) -> Corners:
    table = rationals.as_array(points, name)
    if table.ndim != 2 or table.shape[1] != 2 or len(table) < 2:
        raise ValueError(f"{name} must list at least two (x, cost) corners")
    corners = sorted(
        (
            rationals.finite_number(x, f"{name}[{k}][0]"),
            rationals.finite_number(y, f"{name}[{k}][1]"),
        )
        for k, (x, y) in enumerate(table)
    )
    for (x, _), (following, _) in pairwise(corners):
        if x == following:
            raise ValueError(f"{name} has two corners at x = {x}")
    return tuple(corners)


def _names(given: Iterable[str] | None, name: str, size: int, per: str) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str):
        raise TypeError(f"{name} must be a list of names, not one string")
    names = tuple(map(str, given))
    if len(names) != size:
        raise ValueError(f"{name} has {len(names)} entries, but needs {size}: one for each {per}")
    return names


def _flags(given: Any, size: int) -> Mask:
    flags = rationals.whole_vector(given, "integer", size, per="column of A")
    wrong = (flags != 0) & (flags != 1)
    if wrong.any():
        raise ValueError(f"integer[{np.argmax(wrong)}] must be True or False")
    return flags.astype(bool)


def _side(given: Any, name: str, absent: float, size: int, per: str) -> Rationals:
    if given is None:
        given = absent
    elif isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object):
        given = [absent if value is None else value for value in given]
    side = rationals.vector(given, name, size, per=f"{per} of A")
    if not side.denominators.all():
        wrong = ~side.finite & ((side.numerators > 0) != (absent > 0))
        if wrong.any():
            raise ValueError(f"{name}[{np.argmax(wrong)}] is {-absent}, which no number meets")
    return side


def _row_sides(b: Any, row_lower: Any, row_upper: Any, size: int) -> tuple[Rationals, Rationals]:
    ranged = row_lower is not None or row_upper is not None
    if b is not None:
        if ranged:
            raise ValueError(
                "give either b or row_lower and row_upper; an equation among inequalities is a "
                "row whose row_lower and row_upper are equal"
            )
        sides = rationals.finite_vector(b, "b", size, per="row of A")
        return sides, sides
    if size and not ranged:
        raise ValueError(f"A has {size} rows, but none of b, row_lower and row_upper is given")
    return (
        _side(row_lower, "row_lower", -math.inf, size, "row"),
        _side(row_upper, "row_upper", math.inf, size, "row"),
    )
