"""What the adapters share: gathering a model's rows, running the solver, and plain numbers."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from graverfold import rationals
from graverfold.linear import solve_lp
from graverfold.matrix import RationalMatrix
from graverfold.problem import Problem, UnsupportedError, data_of
from graverfold.rationals import Exact, Extended
from graverfold.result import Event, Result, Status
from graverfold.solver import solve

DOUBLE = 2**53  # a double holds every integer up to this
_OPTIONS = list(inspect.signature(solve).parameters)[1:]


@dataclass(frozen=True, slots=True)
class Gap:
    """How far from the bound a user is content to stop. None or 0 asks for a proof."""

    relative: float | None = None
    absolute: float | None = None

    def __post_init__(self) -> None:
        for kind, value in ("relative", self.relative), ("absolute", self.absolute):
            if value is not None and not value >= 0:
                raise ValueError(f"the {kind} gap must not be negative, but is {value}")

    def met(self, state: Event | Result) -> bool:
        if state.objective is None or state.bound is None:
            return False
        distance = abs(Fraction(state.objective - state.bound))
        return distance <= (self.absolute or 0) or relative_gap(state) <= (self.relative or 0)


def relative_gap(state: Event | Result) -> Fraction | float:
    if state.objective is None or state.bound is None:
        return math.inf
    distance = abs(Fraction(state.objective - state.bound))
    return abs(distance / state.objective) if state.objective else distance and math.inf


def run(problem: Problem, gap: Gap, **options: Any) -> Result:
    """`solve`, or `solve_lp` for a linear program. Reaching `gap` gives `interrupted`."""
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise ValueError(f"graverfold has no option {unknown[0]!r}; it takes {', '.join(_OPTIONS)}")
    data = data_of(problem)
    if not data.integer.any() and data.quadratic is None:
        return solve_lp(problem, time_limit=options.get("time_limit"))
    if gap.relative or gap.absolute:
        theirs = options.get("callback") or (lambda _: False)
        options["callback"] = lambda event: (
            theirs(event) or (event.objective != event.bound and gap.met(event))
        )
    return solve(problem, **options)


def point(result: Result) -> list[Exact] | None:
    """The values to hand back. An unbounded model's feasible point is no solution."""
    return None if result.x is None or result.status == Status.UNBOUNDED else result.x.tolist()


def plain(value: Exact) -> int | float:
    """A number of a type that modelling tools accept."""
    return value if isinstance(value, int) else to_float(value)


def to_float(value: Extended) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def product_error(first: str, second: str) -> UnsupportedError:
    return UnsupportedError(
        f"the objective is not separable: it multiplies variable {first!r} by variable {second!r}"
    )


def _exact(value: Any, place: str) -> Extended:
    try:
        return value if type(value) is int else rationals.exact_number(value)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{place} {error}") from None


def _finite(value: Any, place: str) -> Exact:
    number = _exact(value, place)
    if isinstance(number, float):
        raise ValueError(f"{place} is infinite")
    return number


@dataclass(frozen=True, slots=True)
class Column:
    """A modelling tool's variable. A bound or value of None is absent."""

    name: str
    lower: Any
    upper: Any
    integer: bool
    value: Any


class Gatherer:
    """Builds a `Problem` from a tool's expressions, numbering variables as they turn up.

    `key` identifies a variable and `describe` reads it. No expression repeats a variable.
    """

    def __init__(self, key: Callable[[Any], Hashable], describe: Callable[[Any], Column]) -> None:
        self._key, self._describe = key, describe
        self._numbers: dict[Hashable, int] = {}
        self.variables: list[Any] = []
        self._columns: list[Column] = []
        self._entries: list[tuple[int, int, Any]] = []
        self._rows: list[tuple[str, Extended, Extended]] = []

    def number(self, variable: Any) -> int:
        number = self._numbers.setdefault(self._key(variable), len(self.variables))
        if number == len(self.variables):
            self.variables.append(variable)
            self._columns.append(self._describe(variable))
        return number

    def add_row(
        self, name: str, terms: Iterable[tuple[Any, Any]], constant: Any, lower: Any, upper: Any
    ) -> None:
        """lower ≤ Σ coefficient · variable + constant ≤ upper."""
        row = len(self._rows)
        self._entries += [(row, self.number(variable), a) for variable, a in terms]
        shift = _finite(constant, f"the constant of row {name!r}")
        low, high = (
            absent if side is None else _exact(side, f"a side of row {name!r}")
            for side, absent in ((lower, -math.inf), (upper, math.inf))
        )
        low, high = (side if isinstance(side, float) else side - shift for side in (low, high))
        self._rows.append((name, low, high))

    def problem(
        self,
        costs: Iterable[tuple[Any, Any]],
        squares: Iterable[tuple[Any, Any]] = (),
        **objective: Any,
    ) -> Problem:
        linear, quadratic = (
            {self.number(variable): a for variable, a in terms} for terms in (costs, squares)
        )
        columns, rows = self._columns, self._rows

        def dense(terms: dict[int, Any]) -> list[Exact]:
            return [
                _finite(terms.get(j, 0), f"the cost of variable {column.name!r}")
                for j, column in enumerate(columns)
            ]

        return Problem(
            dense(linear),
            self._matrix(),
            row_lower=[low for _, low, _ in rows],
            row_upper=[high for _, _, high in rows],
            lower=[column.lower for column in columns],
            upper=[column.upper for column in columns],
            integer=np.array([column.integer for column in columns], bool),
            quadratic=dense(quadratic) if quadratic else None,
            variable_names=[column.name for column in columns],
            row_names=[name for name, _, _ in rows],
            **objective,
        )

    def _matrix(self) -> RationalMatrix:
        rows, columns = (np.array([e[k] for e in self._entries], np.int64) for k in (0, 1))

        def place(k: int) -> str:
            variable, row = self._columns[columns[k]].name, self._rows[rows[k]][0]
            return f"the coefficient of variable {variable!r} in row {row!r}"

        given = rationals.as_array([entry[2] for entry in self._entries], "A")
        values = rationals.from_array(given, place)
        if not values.finite.all():
            raise ValueError(f"{place(int(np.argmin(values.finite)))} is infinite")
        shape = len(self._rows), len(self._columns)
        return RationalMatrix.from_entries(rows, columns, values, shape)

    def start(self) -> list[Any] | None:
        """The variables' present values, where one without a value is as near 0 as it may be."""
        if all(column.value is None for column in self._columns):
            return None
        return [
            min(max(0, c.lower or 0), math.inf if c.upper is None else c.upper)
            if c.value is None
            else c.value
            for c in self._columns
        ]
