"""A program in plain Python numbers, with its own notion of feasibility and cost."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

import graverfold as gf


def within(value, low, high):
    return (low is None or low <= value) and (high is None or value <= high)


@dataclass(frozen=True)
class Column:
    """Its cost is cost·x + square·x² + the convex function through `corners`, to be minimised."""

    cost: int | Fraction
    lower: int | Fraction | None
    upper: int | Fraction | None
    square: int | Fraction = 0
    corners: tuple = ()
    integer: bool = True

    @property
    def lines(self):
        """The slope and intercept of each piece."""
        slopes = [Fraction(v - u) / (y - x) for (x, u), (y, v) in pairwise(self.corners)]
        return [(s, u - s * x) for s, (x, u) in zip(slopes, self.corners, strict=False)]

    def at(self, x):
        bent = max(s * x + t for s, t in self.lines) if self.corners else 0
        return (self.cost + self.square * x) * x + bent


@dataclass(frozen=True)
class Row:
    entries: dict
    lower: int | Fraction | None
    upper: int | Fraction | None

    def at(self, x):
        return sum(a * x[j] for j, a in self.entries.items())


@dataclass(frozen=True)
class Case:
    """`sense` −1 poses it as the maximum of the negated cost. `options` go to `solve`.

    Without `kernels`, the solver's dynamic programs decline every program.
    """

    columns: list
    rows: list
    sense: int = 1
    offset: int | Fraction = 0
    options: dict = field(default_factory=dict)
    kernels: bool = True

    def cost(self, x):
        return self.offset + sum(column.at(v) for column, v in zip(self.columns, x, strict=True))

    def is_feasible(self, x):
        return all(
            within(v, column.lower, column.upper) and (v % 1 == 0 or not column.integer)
            for column, v in zip(self.columns, x, strict=True)
        ) and all(within(row.at(x), row.lower, row.upper) for row in self.rows)

    def is_improving_ray(self, ray):
        slope = 0
        for line, step in zip(
            self.columns + self.rows, ray + [row.at(ray) for row in self.rows], strict=True
        ):
            if step and (line.upper if step > 0 else line.lower) is not None:
                return False
        for column, step in zip(self.columns, ray, strict=True):
            if step and column.square:
                return False
            slope += column.cost * step + max((s * step for s, _ in column.lines), default=0)
        return slope < 0

    def problem(self):
        columns, sense = self.columns, self.sense
        return gf.Problem(
            [sense * column.cost for column in columns],
            [[row.entries.get(j, 0) for j in range(len(columns))] for row in self.rows],
            row_lower=[row.lower for row in self.rows],
            row_upper=[row.upper for row in self.rows],
            lower=[column.lower for column in columns],
            upper=[column.upper for column in columns],
            maximize=sense < 0,
            offset=sense * self.offset,
            integer=[column.integer for column in columns],
            quadratic=[sense * column.square for column in columns],
            piecewise={
                j: [(x, sense * cost) for x, cost in column.corners]
                for j, column in enumerate(columns)
                if column.corners
            },
        )
