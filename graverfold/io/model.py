"""What the MPS and LP readers both fill in, and its way to a `Problem`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from graverfold.integers import Index, Mask
from graverfold.io import vectors
from graverfold.io.source import Positions, Source
from graverfold.kernels import sparse
from graverfold.matrix import RationalMatrix
from graverfold.problem import Problem, UnsupportedError
from graverfold.rationals import Exact, Rationals

NOT_SEPARABLE = "a product of {} with another variable is a non-separable quadratic cost"
UNSUPPORTED = {
    "sos": "SOS constraints are not supported",
    "indicator": "indicator constraints are not supported",
    "semi": "semi-continuous and semi-integer variables are not supported",
    "quadratic": "quadratic and conic constraints are not supported",
    "general": "general constraints and piecewise objectives in files are not supported",
}


@dataclass
class Entries:
    """Matrix entries in any order."""

    rows: Index
    columns: Index
    values: Rationals

    def take(self, where: Index | Mask) -> Entries:
        return Entries(self.rows[where], self.columns[where], self.values.take(where))

    def merged(self, shape: tuple[int, int]) -> tuple[Entries, Index]:
        """Sorted by row and column with repeats added up, and which entries were repeats."""
        order = sparse.group(self.columns, shape[1])[1]
        order = order[sparse.group(self.rows[order], shape[0])[1]]
        entries = self.take(order)
        first = np.ones(len(order), bool)
        first[1:] = (np.diff(entries.rows) != 0) | (np.diff(entries.columns) != 0)
        if not first.all():
            sums = vectors.totals(np.cumsum(first) - 1, entries.values, int(first.sum()))
            entries = Entries(entries.rows[first], entries.columns[first], sums)
        return entries, order[~first]


@dataclass
class Model:
    """The arguments of a `Problem`, with no entry repeated."""

    variable_names: list[str]
    row_names: list[str]
    entries: Entries
    row_lower: Rationals
    row_upper: Rationals
    lower: Rationals
    upper: Rationals
    integer: Mask
    costs: Rationals
    quadratic: Rationals
    offset: Exact
    maximize: bool

    def problem(self, source: Source) -> Problem:
        """The problem, with the names and ranges that our writer's notes restore."""
        if source.notes["range"]:
            self._join_ranges(source)
        shape = len(self.row_names), len(self.variable_names)
        entries = self.entries
        try:
            problem = Problem(
                self.costs,
                RationalMatrix.from_entries(entries.rows, entries.columns, entries.values, shape),
                row_lower=self.row_lower,
                row_upper=self.row_upper,
                lower=self.lower,
                upper=self.upper,
                maximize=self.maximize,
                offset=self.offset,
                integer=self.integer,
                quadratic=self.quadratic,
                variable_names=_restored(self.variable_names, source.notes["variable"]),
                row_names=_restored(self.row_names, source.notes["row"]),
            )
        except UnsupportedError as error:
            raise UnsupportedError(f"{source.path}: {error}") from None
        source.warn()
        return problem

    def _join_ranges(self, source: Source) -> None:
        """Make one row of each noted pair, unless an edit has made them differ."""
        index = {name: i for i, name in enumerate(self.row_names)}
        starts = np.searchsorted(self.entries.rows, np.arange(len(self.row_names) + 1))
        pairs = [
            (index[low], index[high])
            for high, low in source.notes["range"].items()
            if low in index and high in index and low not in source.notes["range"]
        ]
        low, high = np.array(pairs, np.int64).reshape(-1, 2).T
        lengths = np.diff(starts)
        twin = np.arange(len(lengths))
        twin[high] = low
        alike = (lengths[high] == lengths[low]) & (np.bincount(twin)[low] == 2)
        alike &= ~self.row_lower.finite[high] & ~self.row_upper.finite[low]
        twin[high[~alike]] = high[~alike]
        rows = self.entries.rows
        other = self.entries.take(np.arange(len(rows)) + (starts[twin] - starts[:-1])[rows])
        same = vectors.equal(other.values, self.entries.values)
        edited = rows[~same | (other.columns != self.entries.columns)]
        twin[edited] = edited
        kept = twin == np.arange(len(twin))
        upper = vectors.assigned(self.row_upper, twin[~kept], self.row_upper.take(~kept))
        self.row_lower, self.row_upper = self.row_lower.take(kept), upper.take(kept)
        self.row_names = [name for name, keep in zip(self.row_names, kept, strict=True) if keep]
        self.entries = self.entries.take(kept[rows])
        self.entries.rows = (np.cumsum(kept) - 1)[self.entries.rows]


def _restored(names: list[str], originals: dict[str, str]) -> list[str]:
    return [originals.get(name, name) for name in names] if originals else names


def doubt_negative_upper(source: Source, positions: Positions) -> None:
    source.doubt(positions, "{} has a negative upper bound, but its lower bound stays 0")
