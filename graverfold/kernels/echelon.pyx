"""An echelon basis of the lattice that the columns of a sparse integer matrix generate.

Columns enter one at a time and are cleared, row by row, with unimodular two-column steps. With
short rows and short columns first, a block's work stays inside the block and its linking rows.

Rows from `equations` on are only watched: each keeps the gcd of what reaches it, so it learns its
own residue class and nothing about the others. With a modulus M the lattice also holds M times
every unit vector, and nothing can overflow.
"""

from libc.stdint cimport INT64_MIN, int64_t
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from graverfold.kernels.budget cimport Budget, tick
from graverfold.kernels.words cimport add_overflows, gcd, magnitude, multiply_overflows


cdef extern from *:
    ctypedef long long int128 "__int128"


cdef struct Entry:
    int64_t row
    int64_t value

ctypedef vector[Entry] Sparse

cdef int64_t SMALL = 255  # entries up to this are not worth the fill of shortening them


class TooDear(Exception):
    """The allowance of work is spent."""


cdef class Sum:
    """A sum of sparse vectors that gives up its entries in the order of their rows."""

    cdef vector[int64_t] values
    cdef vector[char] queued
    cdef priority_queue[int64_t] negated_rows
    cdef int64_t modulus

    def __init__(self, int64_t rows, int64_t modulus):
        self.values.resize(rows)
        self.queued.resize(rows)
        self.modulus = modulus

    cdef int add(self, int64_t row, int64_t value, int64_t factor) except -1 nogil:
        cdef int64_t term = 0
        cdef int64_t *total = &self.values[row]
        if self.modulus:
            total[0] = <int64_t>((<int128>value * factor + total[0]) % self.modulus)
        elif (multiply_overflows(value, factor, &term) or add_overflows(total[0], term, total)
              or total[0] == INT64_MIN):
            raise OverflowError
        if not self.queued[row]:
            self.queued[row] = True
            self.negated_rows.push(-row)
        return 0

    cdef bint take(self, Entry *entry) noexcept nogil:
        """Move the first non-zero entry out, if there is one."""
        while not self.negated_rows.empty():
            entry.row = -self.negated_rows.top()
            self.negated_rows.pop()
            entry.value = self.values[entry.row]
            self.values[entry.row], self.queued[entry.row] = 0, False
            if entry.value:
                return True
        return False


cdef int64_t bezout(int64_t a, int64_t b, int64_t *s, int64_t *t) noexcept nogil:
    """gcd(a, b) = s·a + t·b, for a ≥ 0 and b ≠ 0. No cofactor passes max(a, |b|)."""
    cdef int64_t next_s = 0, next_t = 1 if b > 0 else -1, quotient
    s[0], t[0], b = 1, 0, magnitude(b)
    while b:
        quotient = a // b
        a, b = b, a - quotient * b
        s[0], next_s = next_s, s[0] - quotient * next_s
        t[0], next_t = next_t, t[0] - quotient * next_t
    return a


cdef class Echelon:
    """Basis vector i is pivots[i] in row i and tails[i] below it; a pivot of 0 means none.

    Raises OverflowError past int64, and `TooDear` after `allowance` steps.
    """

    cdef vector[int64_t] pivots
    cdef vector[Sparse] tails
    cdef vector[char] spanned  # the lattice holds this unit vector, so its entries can be dropped
    cdef Sparse rest, shortened
    cdef Sum column, spare
    cdef Budget budget
    cdef int64_t equations, modulus, allowance, work

    def __init__(self, int64_t rows, int64_t equations, int64_t modulus, int64_t allowance,
                 Budget budget):
        self.pivots.assign(rows, modulus)
        self.tails.resize(rows)
        self.spanned.resize(rows)
        self.column, self.spare = Sum(rows, modulus), Sum(rows, modulus)
        self.equations, self.modulus = equations, modulus
        self.allowance, self.budget = allowance, budget

    def insert(self, const int64_t[::1] indptr, const int64_t[::1] rows, const int64_t[::1] data,
               const int64_t[::1] order):
        """Add the columns of a CSC matrix, in the given order."""
        cdef int64_t j, k
        with nogil:
            for j in range(order.shape[0]):
                for k in range(indptr[order[j]], indptr[order[j] + 1]):
                    if not self.spanned[rows[k]]:
                        self.column.add(rows[k], data[k], 1)
                self.clear_column()

    def reduce(self, list target):
        """Subtract lattice vectors, in place, to clear the equations; say if that is possible."""
        cdef int64_t i
        cdef Entry entry
        for i in range(self.equations):
            value = target[i] % self.modulus if self.modulus else target[i]
            if not value:
                continue
            if self.pivots[i] == 0 or value % self.pivots[i]:
                return False
            value //= self.pivots[i]
            self.spend((1 + self.tails[i].size()) * (1 + value.bit_length() // 2048))
            for entry in self.tails[i]:
                target[entry.row] -= value * entry.value
        return True

    def watched(self):
        """The step between the values that each watched row can take."""
        return [self.pivots[i] for i in range(self.equations, <int64_t>self.pivots.size())]

    cdef int spend(self, int64_t amount) except -1 nogil:
        self.allowance -= amount
        if self.allowance < 0:
            with gil:
                raise TooDear
        return tick(self.budget, &self.work, amount)

    cdef int add(self, Sum total, Sparse &terms, int64_t factor) except -1 nogil:
        cdef size_t k
        if factor:
            for k in range(terms.size()):
                if not self.spanned[terms[k].row]:
                    total.add(terms[k].row, terms[k].value, factor)
        return self.spend(1 + terms.size())

    cdef int shorten_spare(self, Sparse &result) except -1 nogil:
        """Empty `spare` into `result`, taking its large entries modulo the basis."""
        cdef Entry entry
        cdef int64_t pivot
        result.clear()
        while self.spare.take(&entry):
            pivot = self.pivots[entry.row]
            if pivot and magnitude(entry.value) >= max(pivot, SMALL):
                self.add(self.spare, self.tails[entry.row], -(entry.value // pivot))
                entry.value %= pivot
            if entry.value:
                result.push_back(entry)
        return 0

    cdef int shorten_tail(self, int64_t row) except -1 nogil:
        """Pivots only fall, so a tail that was short when it was made may be long by now."""
        cdef Entry entry
        for entry in self.tails[row]:
            if (self.spanned[entry.row]
                    or SMALL < magnitude(entry.value) >= self.pivots[entry.row] > 0):
                self.add(self.spare, self.tails[row], 1)
                self.shorten_spare(self.tails[row])
                break
        self.spanned[row] = self.pivots[row] == 1 and self.tails[row].empty()
        return 0

    cdef int clear_column(self) except -1 nogil:
        cdef Entry lead
        cdef int64_t pivot
        while self.column.take(&lead):
            pivot = self.pivots[lead.row]
            if lead.row >= self.equations:
                self.pivots[lead.row] = gcd(pivot, lead.value)
                continue
            self.shorten_tail(lead.row)
            if pivot == 1 or (pivot and lead.value % pivot == 0):
                self.add(self.column, self.tails[lead.row], -(lead.value // pivot))
            else:
                self.exchange(lead.row, lead.value)
        return 0

    cdef int exchange(self, int64_t row, int64_t value) except -1 nogil:
        """Lower the row's pivot to its gcd with the column's `value`, which becomes 0."""
        cdef Entry entry
        cdef int64_t s = 0, t = 0, pivot = self.pivots[row]
        cdef int64_t divisor = bezout(pivot, value, &s, &t)
        self.rest.clear()
        while self.column.take(&entry):
            self.rest.push_back(entry)
        self.add(self.spare, self.rest, pivot // divisor)
        self.add(self.spare, self.tails[row], -(value // divisor))
        self.shorten_spare(self.shortened)
        self.add(self.column, self.shortened, 1)
        self.add(self.spare, self.tails[row], s)
        self.add(self.spare, self.rest, t)
        self.pivots[row] = divisor
        self.shorten_spare(self.tails[row])
        self.spanned[row] = divisor == 1 and self.tails[row].empty()
        return 0
