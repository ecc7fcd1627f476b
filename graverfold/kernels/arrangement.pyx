"""An order within each node of a separator tree, under which equal blocks look equal."""

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from graverfold.kernels.any_size cimport prefetch
from graverfold.kernels.budget cimport Budget, tick
from graverfold.kernels.words cimport mix

import numpy as np

from graverfold.kernels.sweep import sweep

ctypedef pair[pair[uint64_t, uint64_t], pair[uint64_t, int64_t]] Keyed

cdef int64_t WORTH_THREADS = 50_000  # entries


cdef inline Keyed keyed(uint64_t a, uint64_t b, uint64_t c, int64_t item) noexcept nogil:
    return Keyed(pair[uint64_t, uint64_t](a, b), pair[uint64_t, int64_t](c, item))


@cython.final
cdef class Arranger:
    cdef const int64_t[::1] start, row, values, row_start, column_start, row_place
    cdef const uint64_t[::1] tint
    cdef int64_t[::1] row_order, column_order, shape
    cdef Budget budget

    cdef inline void fetch(self, int64_t p, int64_t end) noexcept nogil:
        cdef int64_t k
        if p + 32 < end:
            prefetch(&self.start[self.column_order[p + 32]])
            prefetch(&self.tint[self.column_order[p + 32]])
            k = self.start[self.column_order[p + 16]]
            if k < self.row.shape[0]:
                prefetch(&self.row[k])
                prefetch(&self.values[k])

    cdef int arrange(self, int64_t node, int64_t end, vector[Keyed] &keys,
                     vector[uint64_t] &hashes) except -1 nogil:
        """Columns by hashes of their rows' entries, then rows by their entries in that order."""
        cdef int64_t first = self.column_start[node], p, j, k, degree
        cdef uint64_t inner, outer, i, rows = self.row_start[node + 1] - self.row_start[node]
        hashes.assign(rows, 0)
        keys.clear()
        for p in range(first, self.column_start[node + 1]):
            self.fetch(p, end)
            for k in range(self.start[self.column_order[p]], self.start[self.column_order[p] + 1]):
                i = self.row_place[self.row[k]] - self.row_start[node]
                if i < rows:
                    hashes[i] += mix(self.values[k])
        for p in range(first, self.column_start[node + 1]):
            j, inner, outer, degree = self.column_order[p], 0, 0, 0
            for k in range(self.start[j], self.start[j + 1]):
                i = self.row_place[self.row[k]] - self.row_start[node]
                if i < rows:
                    inner += mix(mix(self.values[k]) + 3 * hashes[i])
                    degree += 1
                else:
                    outer += mix(mix(self.values[k]) + self.row[k])
            inner = self.tint[j] >> 63 << 63 | <uint64_t>(127 - min(degree, 127)) << 56 | inner >> 8
            keys.push_back(keyed(inner, outer, self.tint[j], j))
        sort(keys.begin(), keys.end())
        hashes.assign(rows, 0)
        for p in range(<int64_t>keys.size()):
            j = self.column_order[first + p] = keys[p].second.second
            for k in range(self.start[j], self.start[j + 1]):
                i = self.row_place[self.row[k]] - self.row_start[node]
                if i < rows:
                    hashes[i] += mix(mix(self.values[k]) + p)
        keys.clear()
        outer = 0
        for i in range(rows):
            keys.push_back(keyed(hashes[i], 0, 0, self.row_order[self.row_start[node] + i]))
            outer += mix(hashes[i])
        sort(keys.begin(), keys.end())
        for i in range(rows):
            self.row_order[self.row_start[node] + i] = keys[i].second.second
        self.shape[node] = outer
        return 0

    def run(self, int64_t first, int64_t last):
        cdef vector[Keyed] keys
        cdef vector[uint64_t] hashes
        cdef int64_t node, since_poll = 0
        with nogil:
            for node in range(first, last):
                self.arrange(node, self.column_start[last], keys, hashes)
                tick(self.budget, &since_poll,
                     100 * (1 + self.column_start[node + 1] - self.column_start[node]))


def arrange(columns, values, row_start, row_order, column_start, column_order, tint, Budget budget):
    """Sort each node's rows and columns in place, and return a hash of each node's own matrix.

    `columns` is the transposed pattern, with `values`. A column whose tint has its top bit set goes
    last; the rest of the tint breaks ties.
    """
    cdef Arranger a = Arranger()
    shapes, places = np.zeros(len(row_start) - 1, np.int64), np.empty_like(row_order)
    places[row_order] = np.arange(len(row_order))
    a.start, a.row, a.values, a.tint = columns.indptr, columns.indices, values, tint
    a.row_start, a.row_order, a.row_place = row_start, row_order, places
    a.column_start, a.column_order, a.shape, a.budget = column_start, column_order, shapes, budget
    if len(values) < WORTH_THREADS:
        a.run(0, len(shapes))
    else:
        sweep(a.run, len(shapes), budget)
    return shapes
