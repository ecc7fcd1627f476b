"""Rows or columns that are likely to be equal up to sign, by a linear hash."""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from graverfold.kernels.any_size cimport prefetch
from graverfold.kernels.budget cimport Budget, tick
from graverfold.kernels.words cimport mix

import numpy as np


cdef inline uint64_t weight(uint64_t index) noexcept nogil:
    return mix(mix(index + 0x632BE59BD9B4E019ULL)) | 1


cdef inline uint64_t unsigned_key(uint64_t key) noexcept nogil:
    return mix(min(key, ~key + 1))


def row_hashes(const int64_t[::1] indptr, const int64_t[::1] indices, const int64_t[::1] data,
               Budget budget):
    """A hash of each row. Negating a row negates its hash."""
    hashes = np.empty(indptr.shape[0] - 1, np.uint64)
    cdef uint64_t[::1] of_row = hashes
    cdef int64_t i, k, work = 0
    cdef uint64_t total
    with nogil:
        for i in range(of_row.shape[0]):
            tick(budget, &work, 1 + indptr[i + 1] - indptr[i])
            total = 0
            for k in range(indptr[i], indptr[i + 1]):
                total += weight(indices[k]) * <uint64_t>data[k]
            of_row[i] = total
    return hashes


def column_hashes(const int64_t[::1] indptr, const int64_t[::1] indices, const int64_t[::1] data,
                  const int64_t[::1] costs, Budget budget):
    """Likewise of each column with its cost."""
    hashes = np.empty(costs.shape[0], np.uint64)
    cdef uint64_t[::1] of_column = hashes
    cdef int64_t i, k, work = 0
    cdef uint64_t row_weight = weight(indptr.shape[0])
    with nogil:
        for k in range(costs.shape[0]):
            of_column[k] = row_weight * <uint64_t>costs[k]
        for i in range(indptr.shape[0] - 1):
            tick(budget, &work, 1 + indptr[i + 1] - indptr[i])
            row_weight = weight(i)
            for k in range(indptr[i], indptr[i + 1]):
                prefetch(&of_column[indices[min(k + 32, indices.shape[0] - 1)]])
                of_column[indices[k]] += row_weight * <uint64_t>data[k]
    return hashes


def repeats(const uint64_t[::1] hashes, Budget budget):
    """Rows (line, first, sign), where a line's hash is `sign` times that of an earlier one."""
    cdef int64_t size = 4, k, first, count = 0, work = 0
    cdef uint64_t slot, own, key
    while size < 2 * hashes.shape[0]:
        size *= 2
    budget.reserve_bytes(8.0 * size)
    found = np.empty((hashes.shape[0], 3), np.int64)
    # A slot holds a line's number plus one under the top half of its mixed hash, which spares
    # most probes a look at the line. There are fewer than 2**32 lines.
    cdef uint64_t[::1] table = np.zeros(size, np.uint64)
    cdef int64_t[:, ::1] out = found
    with nogil:
        for k in range(hashes.shape[0]):
            tick(budget, &work, 4)
            prefetch(&table[unsigned_key(hashes[min(k + 16, hashes.shape[0] - 1)]) & (size - 1)])
            own = hashes[k]
            key = unsigned_key(own)
            slot = key & (size - 1)
            while table[slot]:
                first = <uint32_t>table[slot] - 1
                if table[slot] >> 32 == key >> 32 and (hashes[first] == own
                                                       or hashes[first] + own == 0):
                    out[count, 0], out[count, 1] = k, first
                    out[count, 2] = 1 if hashes[first] == own else -1
                    count += 1
                    break
                slot = (slot + 1) & (size - 1)
            else:
                table[slot] = key >> 32 << 32 | <uint64_t>(k + 1)
    return found[:count]
