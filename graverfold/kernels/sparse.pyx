"""Linear passes over sparse patterns, without SciPy's cost per call."""

from libc.stdint cimport int64_t

from graverfold.kernels.any_size cimport prefetch
from graverfold.kernels.vector_loops cimport largest_magnitude

import numpy as np

from graverfold.kernels.sweep import WORTH_THREADS, sweep, sweep_rows

cdef int64_t DENSE = 32  # a row with an entry in one of so many columns
cdef int64_t AHEAD = 16


def magnitude(const int64_t[::1] values):
    """The largest absolute value."""
    return largest_magnitude(&values[0], values.shape[0]) if values.shape[0] else 0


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
                prefetch(&x[indices[min(k + 2 * AHEAD, indices.shape[0] - 1)]])
                total += data[k] * x[indices[k]]
            out[i] = total
    return result


def spans(const int64_t[::1] indptr, const int64_t[::1] indices, const int64_t[::1] data,
          const int64_t[::1] upper, budget=None):
    """Each row's least and greatest value over 0..upper, where overflow is ruled out."""
    result = np.empty((2, indptr.shape[0] - 1), np.int64)
    cdef int64_t[:, ::1] out = result

    def add_up(int64_t first, int64_t last):
        cdef int64_t i, k, term, least, most
        with nogil:
            for i in range(first, last):
                least = most = 0
                for k in range(indptr[i], indptr[i + 1]):
                    term = data[k] * upper[indices[k]]
                    least, most = least + min(term, 0), most + max(term, 0)
                out[0, i], out[1, i] = least, most

    sweep_rows(add_up, np.asarray(indptr), budget)
    return result


cdef inline bint rises(const int64_t[::1] values, int64_t first, int64_t last) noexcept nogil:
    cdef int64_t k
    for k in range(first + 1, last):
        if values[k - 1] >= values[k]:
            return False
    return True


def tidy(const int64_t[::1] indptr, int64_t[::1] indices, int64_t[::1] data, int64_t columns):
    """Sort the dense rows in place, so that later passes over them stream through memory.

    No entry may be zero. Returns False, leaving no row changed in its meaning, if some row names
    a column twice.
    """
    cdef int64_t[::1] value = np.zeros(columns, np.int64)
    cdef unsigned char[::1] seen = np.zeros(columns, np.uint8)
    cdef int64_t i, j, k, repeats = 0, last = indices.shape[0] - 1
    with nogil:
        for i in range(indptr.shape[0] - 1):
            if DENSE * (indptr[i + 1] - indptr[i]) < columns:
                for k in range(indptr[i], indptr[i + 1]):
                    repeats += seen[indices[k]]
                    seen[indices[k]] = 1
                for k in range(indptr[i], indptr[i + 1]):
                    seen[indices[k]] = 0
            elif not rises(indices, indptr[i], indptr[i + 1]):
                for k in range(indptr[i], indptr[i + 1]):
                    prefetch(&value[indices[min(k + 2 * AHEAD, last)]])
                    repeats += value[indices[k]] != 0
                    value[indices[k]] = data[k]
                k, j = indptr[i], 0
                while k < indptr[i + 1] and not repeats:
                    indices[k], data[k] = j, value[j]
                    k += value[j] != 0
                    value[j] = 0
                    j += 1
            if repeats:
                break
    return repeats == 0


cdef int share_out(task, int64_t count, int64_t entries, budget) except -1:
    if budget is None or entries < WORTH_THREADS:
        task(0, count)
    else:
        sweep(task, count, budget)
    return 0


def transposed(const int64_t[::1] indptr, const int64_t[::1] indices, const int64_t[::1] data,
               int64_t columns, budget=None):
    """The three arrays of the transpose, each of its rows sorted."""
    cdef int64_t size = indices.shape[0], j, p, total = 0
    cdef int64_t parts = 1 if budget is None or size < WORTH_THREADS else min(budget.threads, 4)
    arrays = np.empty(columns + 1, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    cdef int64_t[::1] start = arrays[0], rows = arrays[1], values = arrays[2]
    cdef int64_t[:, ::1] place = np.zeros((parts, columns), np.int64)

    def count(int64_t first, int64_t last):
        cdef int64_t part, k
        with nogil:
            for part in range(first, last):
                for k in range(size * part // parts, size * (part + 1) // parts):
                    place[part, indices[k]] += 1

    def scatter(int64_t first, int64_t last):
        cdef int64_t part, k, to, i = 0
        with nogil:
            for part in range(first, last):
                for k in range(size * part // parts, size * (part + 1) // parts):
                    if k + 2 * AHEAD < size:
                        prefetch(&place[part, indices[k + 2 * AHEAD]])
                        to = min(place[part, indices[k + AHEAD]], size - 1)
                        prefetch(&rows[to])
                        prefetch(&values[to])
                    while indptr[i + 1] <= k:
                        i += 1
                    to = place[part, indices[k]]
                    rows[to], values[to], place[part, indices[k]] = i, data[k], to + 1

    share_out(count, parts, size, budget)
    with nogil:
        for j in range(columns):
            start[j] = total
            for p in range(parts):
                place[p, j], total = total, total + place[p, j]
        start[columns] = total
    share_out(scatter, parts, size, budget)
    return arrays


def select(const int64_t[::1] indptr, const int64_t[::1] indices, const int64_t[::1] data,
           const int64_t[::1] rows, const int64_t[::1] renamed, bint drops, budget=None):
    """The three arrays of `rows` under new column numbers. If any is -1, `drops` must be set."""
    starts = np.zeros(rows.shape[0] + 1, np.int64)
    cdef int64_t[::1] start = starts, column, value
    cdef int64_t p

    def count(int64_t first, int64_t last):
        cdef int64_t i, k, total
        with nogil:
            for i in range(first, last):
                total = indptr[rows[i] + 1] - indptr[rows[i]]
                for k in range(indptr[rows[i]], indptr[rows[i] + drops]):
                    total -= renamed[indices[k]] < 0
                start[i + 1] = total

    def copy(int64_t first, int64_t last):
        cdef int64_t i, k, to = start[first]
        with nogil:
            for i in range(first, last):
                if i + 2 * AHEAD < last:
                    prefetch(&indptr[rows[i + 2 * AHEAD]])
                    k = min(indptr[rows[i + AHEAD]], indices.shape[0] - 1)
                    if k >= 0:
                        prefetch(&indices[k])
                        prefetch(&data[k])
                for k in range(indptr[rows[i]], indptr[rows[i] + 1]):
                    if renamed[indices[k]] >= 0:
                        column[to], value[to] = renamed[indices[k]], data[k]
                        to += 1

    share_out(count, rows.shape[0], indices.shape[0], budget)
    for p in range(rows.shape[0]):
        start[p + 1] += start[p]
    columns = np.empty(start[rows.shape[0]], np.int64)
    values = np.empty_like(columns)
    column, value = columns, values
    share_out(copy, rows.shape[0], columns.size, budget)
    return starts, columns, values
