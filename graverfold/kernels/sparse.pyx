"""Linear passes over sparse patterns, without SciPy's cost per call."""

from libc.stdint cimport int64_t

import numpy as np


def group(const int64_t[::1] keys, Py_ssize_t count):
    """Stable counting sort of keys in [0, count): the start of each group, and the order."""
    starts, order = np.zeros(count + 2, np.int64), np.empty(keys.shape[0], np.int64)
    cdef int64_t[::1] start = starts, out = order
    cdef Py_ssize_t k
    with nogil:
        for k in range(keys.shape[0]):
            start[keys[k] + 2] += 1
        for k in range(count):
            start[k + 2] += start[k + 1]
        for k in range(keys.shape[0]):
            out[start[keys[k] + 1]] = k
            start[keys[k] + 1] += 1
    return starts[:count + 1], order


def product(const int64_t[::1] indptr, const int64_t[::1] indices, const int64_t[::1] data,
            const int64_t[::1] x):
    """A x, for a caller that has ruled out overflow."""
    result = np.empty(indptr.shape[0] - 1, np.int64)
    cdef int64_t[::1] out = result
    cdef int64_t i, k, total
    with nogil:
        for i in range(out.shape[0]):
            total = 0
            for k in range(indptr[i], indptr[i + 1]):
                total += data[k] * x[indices[k]]
            out[i] = total
    return result


def select(const int64_t[::1] indptr, const int64_t[::1] indices, const int64_t[::1] rows,
           const int64_t[::1] renamed):
    """The pattern of `rows` under new column numbers (-1 drops one), and each entry's source."""
    cdef int64_t i, k, size = 0
    for i in range(rows.shape[0]):
        size += indptr[rows[i] + 1] - indptr[rows[i]]
    starts = np.zeros(rows.shape[0] + 1, np.int64)
    columns, sources = np.empty(size, np.int64), np.empty(size, np.int64)
    cdef int64_t[::1] start = starts, column = columns, source = sources
    size = 0
    with nogil:
        for i in range(rows.shape[0]):
            for k in range(indptr[rows[i]], indptr[rows[i] + 1]):
                if renamed[indices[k]] >= 0:
                    column[size] = renamed[indices[k]]
                    source[size] = k
                    size += 1
            start[i + 1] = size
    return starts, columns[:size], sources[:size]
