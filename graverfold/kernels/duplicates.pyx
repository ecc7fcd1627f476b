"""Rows or columns that are likely to be equal up to sign, by a linear hash."""

from libc.stdint cimport int64_t, uint64_t

from graverfold.kernels.any_size cimport prefetch
from graverfold.kernels.budget cimport Budget, tick
from graverfold.kernels.words cimport mix

import numpy as np


cdef inline uint64_t weight(uint64_t index) noexcept nogil:
    return mix(mix(index + 0x632BE59BD9B4E019ULL)) | 1


cdef inline uint64_t home(uint64_t key, int64_t size) noexcept nogil:
    return mix(min(key, ~key + 1)) & (size - 1)


def fingerprints(const int64_t[::1] indptr, const int64_t[::1] indices, const int64_t[::1] data,
                 const int64_t[::1] costs, Budget budget):
    """A hash of each row, and of each column with its cost. Negating a line negates its hash."""
    row_hashes = np.zeros(indptr.shape[0] - 1, np.uint64)
    column_hashes = np.empty(costs.shape[0], np.uint64)
    cdef uint64_t[::1] of_row = row_hashes, of_column = column_hashes
    cdef int64_t i, k, work = 0
    cdef uint64_t row_weight = weight(of_row.shape[0])
    with nogil:
        for k in range(costs.shape[0]):
            of_column[k] = row_weight * <uint64_t>costs[k]
        for i in range(of_row.shape[0]):
            tick(budget, &work, 1 + indptr[i + 1] - indptr[i])
            row_weight = weight(i)
            for k in range(indptr[i], indptr[i + 1]):
                prefetch(&of_column[indices[min(k + 32, indices.shape[0] - 1)]])
                of_row[i] += weight(indices[k]) * <uint64_t>data[k]
                of_column[indices[k]] += row_weight * <uint64_t>data[k]
    return row_hashes, column_hashes


def repeats(const uint64_t[::1] hashes, Budget budget):
    """Rows (line, first, sign), where a line's hash is `sign` times that of an earlier one."""
    cdef int64_t size = 4, k, count = 0, work = 0
    cdef uint64_t slot, own, other
    while size < 2 * hashes.shape[0]:
        size *= 2
    budget.reserve_bytes(8.0 * size)
    found = np.empty((hashes.shape[0], 3), np.int64)
    cdef int64_t[::1] table = np.zeros(size, np.int64)
    cdef int64_t[:, ::1] out = found
    with nogil:
        for k in range(hashes.shape[0]):
            tick(budget, &work, 4)
            prefetch(&table[home(hashes[min(k + 16, hashes.shape[0] - 1)], size)])
            own = hashes[k]
            slot = home(own, size)
            while table[slot]:
                other = hashes[table[slot] - 1]
                if other == own or other + own == 0:
                    out[count, 0], out[count, 1] = k, table[slot] - 1
                    out[count, 2] = 1 if other == own else -1
                    count += 1
                    break
                slot = (slot + 1) & (size - 1)
            else:
                table[slot] = k + 1
    return found[:count]
