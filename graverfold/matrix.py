"""Sparse matrices by rows whose entries may be of any size, which SciPy's cannot be."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from graverfold import integers, rationals
from graverfold.integers import WORD, Index, Ints, Mask
from graverfold.kernels import sparse
from graverfold.rationals import Rationals


@dataclass(frozen=True)
class Matrix:
    """An integer matrix in CSR form, with no stored zero and no repeated entry."""

    indptr: Index
    indices: Index
    data: Ints
    shape: tuple[int, int]

    @staticmethod
    def from_dense(entries: Ints) -> Matrix:
        rows, columns = np.nonzero(entries)
        return Matrix.from_entries(rows, columns, entries[rows, columns], entries.shape)

    @staticmethod
    def from_entries(rows: Index, columns: Index, data: Ints, shape: tuple[int, ...]) -> Matrix:
        """From distinct non-zero entries, which keep their order within each row."""
        indptr, order = sparse.group(np.ascontiguousarray(rows), shape[0])
        return Matrix(indptr, columns[order], data[order], (shape[0], shape[1]))

    @cached_property
    def lengths(self) -> Index:
        return self.indptr[1:] - self.indptr[:-1]

    @cached_property
    def rows(self) -> Index:
        """The row of each entry."""
        return np.repeat(np.arange(self.shape[0]), self.lengths)

    @cached_property
    def largest(self) -> int:
        return integers.magnitude(self.data)

    @cached_property
    def T(self) -> Matrix:
        return Matrix.from_entries(self.indices, self.rows, self.data, self.shape[::-1])

    def __matmul__(self, x: Ints) -> Ints:
        words = self.data.dtype == x.dtype == np.int64
        if words and self.largest * integers.magnitude(x) * self.shape[1] <= WORD:
            return sparse.product(self.indptr, self.indices, self.data, np.ascontiguousarray(x))
        return integers.segment_sums(integers.multiply(self.data, x[self.indices]), self.indptr)

    def with_data(self, data: Ints) -> Matrix:
        return Matrix(self.indptr, self.indices, data, self.shape)

    def submatrix(self, rows: Index | Mask | None, columns: Index | Mask | None) -> Matrix:
        """The given distinct rows and columns, in that order; None stands for all."""
        every_row, every_column = (np.arange(size) for size in self.shape)
        rows = every_row if rows is None else every_row[rows]
        columns = every_column if columns is None else every_column[columns]
        renamed = np.full(self.shape[1], -1)
        renamed[columns] = every_column[: len(columns)]
        indptr, indices, source = sparse.select(self.indptr, self.indices, rows, renamed)
        data = integers.narrow(self.data[source])
        return Matrix(indptr, indices, data, (len(rows), len(columns)))

    def to_dense(self) -> Ints:
        dense = np.zeros(self.shape, self.data.dtype)
        dense[self.rows, self.indices] = self.data
        return dense

    def to_scipy(self) -> sp.csr_array[Any]:
        """A SciPy copy of a matrix whose entries fit int64."""
        data = self.data.astype(np.int64)
        return sp.csr_array((data, self.indices.copy(), self.indptr.copy()), self.shape)


@dataclass(frozen=True)
class RationalMatrix:
    """Entry k is numerators.data[k] / denominators[k], in lowest terms."""

    numerators: Matrix
    denominators: Ints

    @staticmethod
    def from_entries(
        rows: Index, columns: Index, values: Rationals, shape: tuple[int, ...]
    ) -> RationalMatrix:
        """From distinct finite entries in any order."""
        kept = np.flatnonzero(values.numerators)
        order = Matrix.from_entries(rows[kept], columns[kept], kept, shape)
        values = values.take(order.data)
        return RationalMatrix(order.with_data(values.numerators), values.denominators)

    @property
    def shape(self) -> tuple[int, int]:
        return self.numerators.shape

    @property
    def values(self) -> Rationals:
        return Rationals(self.numerators.data, self.denominators)

    def scaled(self) -> tuple[Matrix, Ints | int]:
        """The rows times their common denominators, and those factors."""
        if self.values.is_whole:
            return self.numerators, 1
        wide = self.denominators.astype(object)
        scale = integers.narrow(integers.reduce_segments(np.lcm, wide, self.numerators.indptr, 1))
        data = self.values.floor_times(scale[self.numerators.rows])
        return self.numerators.with_data(data), scale


def _entries(values: Any, rows: Index, columns: Index, name: str) -> Rationals:
    def place(k: int) -> str:
        return f"{name}[{rows[k]}, {columns[k]}]"

    result = rationals.from_array(values, place)
    if not result.denominators.all():
        raise ValueError(f"{place(int(np.argmin(result.finite)))} is infinite")
    return result


def _from_scipy(given: Any, name: str) -> RationalMatrix:
    if given.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, but has shape {given.shape}")
    if given.format == "csr" and given.has_canonical_format and given.data.all():
        indptr, indices = given.indptr.astype(np.int64), given.indices.astype(np.int64)
        pattern = Matrix(indptr, indices, indices, given.shape)
        if given.dtype.kind == "i" and integers.magnitude(given.data) <= WORD:
            values = Rationals.whole(given.data.astype(np.int64))
        else:
            values = _entries(given.data, pattern.rows, indices, name)
        return RationalMatrix(pattern.with_data(values.numerators), values.denominators)
    entries = given.tocoo()
    rows, columns = entries.row.astype(np.int64), entries.col.astype(np.int64)
    values = _entries(entries.data, rows, columns, name)
    by_column = sparse.group(columns, given.shape[1])[1]
    order = by_column[sparse.group(rows[by_column], given.shape[0])[1]]
    rows, columns, values = rows[order], columns[order], values.take(order)
    first = np.ones(len(order), bool)
    first[1:] = (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1])
    if not first.all():  # SciPy would add repeated entries in the matrix's own dtype
        scale = values.common_denominator()
        starts = np.append(np.flatnonzero(first), len(first))
        sums = integers.segment_sums(values.floor_times(scale), starts)
        values = rationals.vector([Fraction(top, scale) for top in sums.tolist()], name)
    return RationalMatrix.from_entries(rows[first], columns[first], values, given.shape)


def rational_matrix(given: Any, name: str = "A", columns: int = 0) -> RationalMatrix:
    """An exact copy of any matrix a user may pass. `[]` has no rows and `columns` columns."""
    if isinstance(given, RationalMatrix):
        return given
    if isinstance(given, Matrix):
        return RationalMatrix(given, np.ones(len(given.data), np.int64))
    if sp.issparse(given):
        return _from_scipy(given, name)
    dense = rationals.as_array([] if given is None else given, name)
    if dense.shape == (0,):
        dense = dense.reshape(0, getattr(given, "cols", columns))
    if dense.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, but has shape {dense.shape}")
    at_row, at_column = np.nonzero(dense != 0)
    values = _entries(dense[at_row, at_column], at_row, at_column, name)
    return RationalMatrix.from_entries(at_row, at_column, values, dense.shape)


def integer_matrix(given: Any, name: str = "A") -> Matrix:
    """As `rational_matrix`, where a fraction is an error."""
    exact = rational_matrix(given, name)
    matrix = exact.numerators
    if not exact.values.is_whole:
        k = int(np.argmax(exact.denominators != 1))
        place = f"{name}[{matrix.rows[k]}, {matrix.indices[k]}]"
        raise ValueError(f"{place} is {exact.values[k]}, which is not an integer")
    return matrix
