"""Sparse matrices by rows whose entries may be of any size, which SciPy's cannot be."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from graverfold import integers, rationals
from graverfold.integers import WORD, Index, Ints, Mask
from graverfold.kernels import sparse
from graverfold.kernels.budget import Budget
from graverfold.rationals import Rationals


def _listed(chosen: Index | Mask | None, size: int) -> Index:
    if chosen is None:
        return np.arange(size)
    if chosen.dtype == bool:
        return np.flatnonzero(chosen)
    return np.ascontiguousarray(chosen, np.int64)


@dataclass(frozen=True)
class Matrix:
    """An integer matrix in CSR form, with no stored zero and no repeated entry."""

    indptr: Index
    indices: Index
    data: Ints
    shape: tuple[int, int]
    _transpose: list[Matrix] = field(default_factory=list, init=False, repr=False, compare=False)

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

    @property
    def T(self) -> Matrix:
        return self.transposed()

    def transposed(self, budget: Budget | None = None) -> Matrix:
        """Worked out once, on the budget's threads."""
        if not self._transpose:
            arrays = sparse.transposed(
                self.indptr, self.indices, self._words, self.shape[1], budget
            )
            self._transpose.append(self._rebuilt(*arrays, self.shape[0]))
        return self._transpose[0]

    @property
    def _words(self) -> Index:
        """The entries, or their places where they do not fit words."""
        wide = self.data.dtype == object
        return np.arange(len(self.data)) if wide else np.ascontiguousarray(self.data, np.int64)

    def _rebuilt(self, indptr: Index, indices: Index, words: Index, columns: int) -> Matrix:
        data = integers.narrow(self.data[words]) if self.data.dtype == object else words
        return Matrix(indptr, indices, data, (len(indptr) - 1, columns))

    def __matmul__(self, x: Ints) -> Ints:
        words = self.data.dtype == x.dtype == np.int64
        if words and self.largest * integers.magnitude(x) * self.shape[1] <= WORD:
            return sparse.product(self.indptr, self.indices, self.data, np.ascontiguousarray(x))
        return integers.segment_sums(integers.multiply(self.data, x[self.indices]), self.indptr)

    def with_data(self, data: Ints) -> Matrix:
        return Matrix(self.indptr, self.indices, data, self.shape)

    def submatrix(
        self, rows: Index | Mask | None, columns: Index | Mask | None, budget: Budget | None = None
    ) -> Matrix:
        """The given distinct rows and columns, in that order; None stands for all."""
        rows, columns = _listed(rows, self.shape[0]), _listed(columns, self.shape[1])
        renamed = np.full(self.shape[1], -1)
        renamed[columns] = np.arange(len(columns))
        pattern, drops = (self.indptr, self.indices), len(columns) < self.shape[1]
        arrays = sparse.select(*pattern, self._words, rows, renamed, drops, budget)
        return self._rebuilt(*arrays, len(columns))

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


def _from_compressed(given: Any, name: str) -> RationalMatrix | None:
    """None if a zero is stored, or an entry is repeated."""
    indptr, indices = given.indptr.astype(np.int64), given.indices.astype(np.int64)
    data, by_rows = given.data, given.format == "csr"
    shape = given.shape if by_rows else given.shape[::-1]
    if len(indptr) != shape[0] + 1 or indptr[0] != 0 or (indptr[1:] < indptr[:-1]).any():
        raise ValueError(f"{name} is not a well-formed sparse matrix: see its indptr")
    if not indptr[-1] == len(indices) == len(data) or not data.all():
        return None
    if indices.view(np.uint64).max(initial=0) >= max(shape[1], len(indices) == 0):
        raise ValueError(f"{name} has an entry outside its shape {given.shape}")
    is_words = data.dtype.kind == "i" and integers.magnitude(data) <= WORD
    words = data.astype(np.int64) if is_words else np.arange(1, len(data) + 1)
    if not sparse.tidy(indptr, indices, words, shape[1]):
        return None
    pattern = Matrix(indptr, indices, words, shape)
    pattern = pattern if by_rows else pattern.T
    if is_words:
        values = Rationals.whole(pattern.data)
    else:
        values = _entries(data[pattern.data - 1], pattern.rows, pattern.indices, name)
    return RationalMatrix(pattern.with_data(values.numerators), values.denominators)


def _from_scipy(given: Any, name: str) -> RationalMatrix:
    if given.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, but has shape {given.shape}")
    if given.format in ("csr", "csc") and (plain := _from_compressed(given, name)):
        return plain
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
    if isinstance(given, str | os.PathLike):
        raise TypeError(f"{name} must be a matrix; to use the file {given}, call graverfold.read")
    dense = rationals.as_array([] if given is None else given, name)
    if dense.shape == (0,):
        dense = dense.reshape(0, getattr(given, "cols", columns))
    if dense.ndim == 0:
        raise TypeError(f"{name} must be a matrix, not {type(given).__name__}")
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
