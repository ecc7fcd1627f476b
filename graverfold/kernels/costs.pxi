# Separable convex costs, in the width that this build was compiled for.
#
# `Cost` is declared to Cython as a word, but is whatever csrc/cost.h makes it. The caller picks a
# build from a proved bound on every sum, so nothing here checks for overflow.

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libcpp.vector cimport vector


cdef extern from "cost.h" namespace "gf" nogil:
    ctypedef int64_t Cost
    Cost from_limbs(const uint64_t *limbs, int count)
    int limb_count(Cost cost)
    uint64_t limb(Cost cost, int k)
    Cost shifted_up(Cost cost, int bits)
    int bit_length(Cost cost)
    double to_double(Cost cost, int exponent)
    Cost from_double(double value, int exponent)


cdef int read_cost(value, Cost *cost) except -1:
    cdef int count = value.bit_length() // 64 + 1
    cdef vector[uint64_t] limbs
    for k in range(count):
        limbs.push_back((value >> (64 * k)) & 0xFFFFFFFFFFFFFFFF)
    cost[0] = from_limbs(limbs.data(), count)
    return 0


cdef object as_integer(Cost cost):
    cdef int k = limb_count(cost) - 1
    value = <object><int64_t>limb(cost, k)
    for k in range(k - 1, -1, -1):
        value = value << 64 | <object>limb(cost, k)
    return value


cdef int read_costs(const uint64_t[:, ::1] limbs, int bits, vector[Cost] &costs) except -1:
    cdef Py_ssize_t k
    costs.reserve(limbs.shape[0])
    for k in range(limbs.shape[0]):
        costs.push_back(shifted_up(from_limbs(&limbs[k, 0], limbs.shape[1]), bits))
    return 0


cdef inline Cost lesser(Cost a, Cost b) noexcept nogil:
    return a if a < b else b


cdef inline Cost greater(Cost a, Cost b) noexcept nogil:
    return b if a < b else a


@cython.final
cdef class Costs:
    """f_j(x) = 2**bits * (linear[j] x + quadratic[j] x² + Σ weight max(0, x - knot)) for x >= 0."""

    cdef vector[Cost] linear, quadratic, weights
    cdef const int64_t[::1] hinge_start, knots
    cdef bint all_linear

    def __init__(self, packed, int bits):
        read_costs(packed.linear, bits, self.linear)
        self.all_linear = packed.curvature is None
        if not self.all_linear:
            quadratic, self.hinge_start, self.knots, weights = packed.curvature
            read_costs(quadratic, bits, self.quadratic)
            read_costs(weights, bits, self.weights)

    cdef inline bint curved(self, int64_t j) noexcept nogil:
        return not self.all_linear and (
            self.quadratic[j] != 0 or self.hinge_start[j] < self.hinge_start[j + 1])

    cdef inline Cost bend(self, int64_t j, int64_t x) noexcept nogil:
        """The part of f_j(x) that is not linear, for costs that are not all linear."""
        cdef Cost total = self.quadratic[j] * x * x
        cdef int64_t k
        for k in range(self.hinge_start[j], self.hinge_start[j + 1]):
            if x > self.knots[k]:
                total += self.weights[k] * (x - self.knots[k])
        return total

    cdef inline Cost at(self, int64_t j, Cost slope, int64_t x) noexcept nogil:
        """f_j(x), with `slope` in place of the linear coefficient."""
        if self.all_linear:
            return slope * x
        return slope * x + self.bend(j, x)

    cdef int64_t argmin(self, int64_t j, Cost slope, int64_t low, int64_t high) noexcept nogil:
        """The least minimiser of at(j, slope, .) on [low, high]."""
        cdef int64_t middle
        if not self.curved(j):
            return high if slope < 0 else low
        while low < high:
            middle = low + (high - low) // 2
            if self.at(j, slope, middle + 1) < self.at(j, slope, middle):
                low = middle + 1
            else:
                high = middle
        return low
