"""The cheapest integer λ with |(Y λ)_j| ≤ radius_j for all j, by depth-first enumeration.

Level i fixes λ_i, and knows a form z_i = v_i·Yλ that depends on later levels by at most error_i.
One rule prunes, Hölder's inequality: for any multipliers a,

    Σ a_i z_i = (Σ a_i v_i)·Yλ ≤ Σ_j radius_j·|Σ a_i v_ij|.

It holds for any v, and is strongest for Gram–Schmidt directions with a_i in proportion to z_i
(Wassermann). The caller rules out overflow for multipliers up to `MOST_MULTIPLIER`.
"""

from libc.stdint cimport int64_t

from graverfold.kernels.budget cimport Budget, tick
from graverfold.kernels.words cimport ceil_div, magnitude

import numpy as np

cdef enum:
    MOST = 1 << 13

MOST_MULTIPLIER = MOST


cdef class Enumeration:
    """`forms[i]` is v_i·Y, with a positive diagonal, and `spreads[i]` is v_i times the radii."""

    cdef const int64_t[:, ::1] matrix, forms, spreads, bounds
    cdef const int64_t[::1] radii, errors, costs
    cdef int64_t[:, ::1] sums
    cdef int64_t[::1] point, cheapest
    cdef int64_t shift, cutoff, enough, work
    cdef readonly int64_t allowance
    cdef readonly bint found
    cdef Budget budget

    def __init__(self, matrix, radii, costs, bounds, forms, spreads, errors, shift):
        self.matrix, self.radii, self.costs, self.bounds = matrix, radii, costs, bounds
        self.forms, self.spreads, self.errors, self.shift = forms, spreads, errors, shift
        self.sums = np.zeros((len(costs) + 1, len(radii)), np.int64)
        self.point, self.cheapest = np.zeros((2, len(costs)), np.int64)

    @property
    def best(self):
        return np.array(self.cheapest) if self.found else None

    def run(self, int64_t cutoff, int64_t enough, int64_t allowance, Budget budget):
        """Look for costs below `cutoff`, until one is `enough`. It was complete unless
        `allowance`, a number of nodes, is negative afterwards."""
        self.cutoff, self.enough, self.allowance, self.budget = cutoff, enough, allowance, budget
        with nogil:
            self.descend(0, 0)

    cdef int descend(self, Py_ssize_t level, int64_t known) except -1 nogil:
        """`known` is the least that Σ a_i z_i can be over the earlier levels."""
        if level == self.point.shape[0]:
            self.keep_if_better()
            return 0
        cdef Py_ssize_t j
        cdef int64_t base = 0, slope = self.forms[level, level]
        cdef int64_t low = self.bounds[level, 0], high = self.bounds[level, 1]
        for j in range(level):
            base += self.forms[level, j] * self.point[j]
        cdef int64_t turn = ceil_div(-base, slope)
        cdef int64_t up = max(turn, low), down = min(turn - 1, high)
        # A value's multiplier has the sign of its z, so what refutes it refutes those beyond it.
        while (up <= high or down >= low) and self.allowance >= 0 and self.cutoff > self.enough:
            if down < low or (up <= high and base + slope * up <= -(base + slope * down)):
                up = up + 1 if self.visit(level, up, base + slope * up, known) else high + 1
            else:
                down = down - 1 if self.visit(level, down, base + slope * down, known) else low - 1
        return 0

    cdef int visit(self, Py_ssize_t level, int64_t value, int64_t z, int64_t known) except -1 nogil:
        """Search below λ_level = value, unless that is refuted; say whether it was searched."""
        cdef Py_ssize_t j, size = self.radii.shape[0]
        cdef int64_t multiplier = min(magnitude(z) >> self.shift, <int64_t>MOST), most = 0
        cdef const int64_t *spread = &self.spreads[level, 0]
        cdef const int64_t *before = &self.sums[level, 0]
        cdef int64_t *after = &self.sums[level + 1, 0]
        self.allowance -= 1
        tick(self.budget, &self.work, size)
        known += multiplier * (magnitude(z) - self.errors[level])
        if z < 0:
            multiplier = -multiplier
        for j in range(size):
            after[j] = before[j] + multiplier * spread[j]
            most += magnitude(after[j])
        if known > most:
            return False
        self.point[level] = value
        self.descend(level + 1, known)
        return True

    cdef void keep_if_better(self) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef int64_t activity, cost = 0
        for i in range(self.point.shape[0]):
            cost += self.costs[i] * self.point[i]
        if cost >= self.cutoff:
            return
        for j in range(self.radii.shape[0]):
            activity = 0
            for i in range(self.point.shape[0]):
                activity += self.matrix[j, i] * self.point[i]
            if magnitude(activity) > self.radii[j]:
                return
        self.cutoff, self.found = cost, True
        for i in range(self.point.shape[0]):
            self.cheapest[i] = self.point[i]
