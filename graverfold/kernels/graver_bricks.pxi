# A brick with too many points to list, priced by augmentation along its Graver basis.
#
# Any two of its points differ by a conformal sum of Graver elements, and a separable convex price
# is superadditive on such a sum. So a point that no single element improves is the cheapest, and
# every point within a cutoff is reached from it by steps that stay within the cutoff.
# Rows with a range have a slack, which comes after the variables. At most 64 columns in all.

from libc.stdint cimport int32_t
from libcpp.set cimport set as ordered_set

cdef int64_t LARGEST_VALUE = 1LL << 54  # sums of 64 such values, and twice that, fit a word


@cython.final
cdef class Basis:
    """The Graver basis of one brick matrix, both signs, shortest elements first."""

    cdef int size, rows
    cdef int64_t count
    cdef const int64_t[:, ::1] elements
    cdef vector[uint64_t] rises, falls  # each element's positive and negative support
    cdef vector[int64_t] largest  # the largest size of each coordinate
    cdef Lattice graph  # of the pairs (A x, x)
    cdef bint usable

    def __init__(self, const int64_t[:, ::1] matrix, const int64_t[:, ::1] elements):
        cdef int64_t g, j, i
        cdef vector[int64_t] pair
        self.rows, self.size = matrix.shape[0], matrix.shape[1]
        self.elements, self.count = elements, elements.shape[0]
        self.rises.resize(self.count)
        self.falls.resize(self.count)
        self.largest.resize(self.size)
        for g in range(self.count):
            for j in range(self.size):
                self.rises[g] |= <uint64_t>(elements[g, j] > 0) << j
                self.falls[g] |= <uint64_t>(elements[g, j] < 0) << j
                self.largest[j] = max(self.largest[j], elements[g, j])
        clear_lattice(self.graph, self.rows + self.size)
        self.usable = True
        for j in range(self.size):
            pair.assign(self.rows + self.size, 0)
            for i in range(self.rows):
                pair[i] = matrix[i, j]
            pair[self.rows + j] = 1
            self.usable = self.usable and extend_lattice(self.graph, pair.data())


@cython.final
@cython.no_gc
cdef class Augmented(Block):
    """A handle is -1 for the centre, or a place in `pool`; a step's is its element."""

    cdef Basis basis
    cdef vector[int64_t] x, top, pool, sides
    cdef vector[int64_t] slack_row
    cdef vector[Cost] slopes
    cdef vector[double] weight  # the 1-norm of each variable's outer entries
    cdef double radius  # how far the multipliers may move before an element improves x
    cdef int variables
    cdef vector[int32_t] options  # the elements that can be added to x, if `knows_options`
    cdef bint feasible, curved, knows_options

    cdef int attach(self, Basis basis, const vector[int64_t] &slack_row) except -1:
        cdef int64_t j, k
        self.basis, self.slack_row = basis, slack_row
        self.variables = self.last_column - self.first_column
        self.span = 1e-9
        self.slopes.assign(basis.size, 0)
        self.top.reserve(basis.size)
        self.weight.reserve(self.variables)
        for j in range(self.first_column, self.last_column):
            self.top.push_back(self.model.upper[j])
            self.curved |= self.model.costs.curved(j)
            self.weight.push_back(0)
            for k in range(self.model.start[j], self.model.start[j + 1]):
                if self.model.row[k] < self.first_row:
                    self.weight[j - self.first_column] += magnitude(self.model.entry[k])
            self.span += self.weight.back() * basis.largest[j - self.first_column]
        self.top.resize(basis.size)
        return 0

    cdef inline int64_t violation(self, const int64_t *g, int64_t times) noexcept nogil:
        cdef int64_t total = 0, value
        cdef int j
        for j in range(self.basis.size):
            value = self.x[j] + times * g[j]
            total += max(-value, 0) + max(value - self.top[j], 0)
        return total

    cdef int solve_equations(self) except -1 nogil:
        """Set x to an integer solution of A x + slack = upper side. 0 if there is none."""
        cdef int rows = self.basis.rows, k
        cdef vector[int64_t] pair
        pair.resize(rows + self.basis.size)
        for k in range(rows):
            pair[k] = -self.model.row_upper[self.first_row + k]
        if not reduce_modulo(self.basis.graph, pair.data(), 0):
            give_up()
        for k in range(rows):
            if pair[k] != 0:
                return 0
        self.x.assign(pair.begin() + rows, pair.end())
        return 1

    cdef int refresh(self) except -1 nogil:
        """Find a point by minimising the bounds' violation, which is separable and convex."""
        cdef int64_t k, g, times, left, before = -1
        cdef const int64_t *element
        if not sides_changed(self, self.sides):
            return self.feasible
        self.feasible = self.knows_options = False
        for k in range(<int64_t>self.slack_row.size()):
            self.top[self.variables + k] = (self.model.row_upper[self.slack_row[k]]
                                            - self.model.row_lower[self.slack_row[k]])
        if not self.solve_equations():
            return 0
        for k in range(self.basis.size):
            if magnitude(self.x[k]) + self.top[k] > LARGEST_VALUE // 64:
                give_up()
        left = self.violation(self.x.data(), 0)
        while left != 0 and left != before:
            before = left
            for g in range(self.basis.count):
                element = &self.basis.elements[g, 0]
                times = 0
                while self.violation(element, max(1, 2 * times)) < left:
                    times = max(1, 2 * times)
                    left = self.violation(element, times)
                if times:
                    self.advance(g, times)
                    if left == 0:
                        break
            self.spend(self.basis.count * self.basis.size)
        self.feasible = left == 0
        return self.feasible

    cdef inline void blocked(self, const int64_t *x, uint64_t *at_top,
                             uint64_t *at_zero) noexcept nogil:
        cdef int j
        at_top[0] = at_zero[0] = 0
        for j in range(self.basis.size):
            at_top[0] |= <uint64_t>(x[j] == self.top[j]) << j
            at_zero[0] |= <uint64_t>(x[j] == 0) << j

    cdef inline bint fits(self, const int64_t *x, const int64_t *g) noexcept nogil:
        cdef bint inside = True
        cdef int j
        for j in range(self.basis.size):
            inside &= <uint64_t>(x[j] + g[j]) <= <uint64_t>self.top[j]
        return inside

    cdef inline int64_t longest(self, const int64_t *g) noexcept nogil:
        cdef int64_t times = LARGEST_VALUE
        cdef int j
        for j in range(self.basis.size):
            if g[j] > 0:
                times = min(times, floor_div(self.top[j] - self.x[j], g[j]))
            elif g[j] < 0:
                times = min(times, floor_div(self.x[j], -g[j]))
        return times

    cdef inline Cost rise(self, const int64_t *x, const int64_t *g, int64_t times) noexcept nogil:
        """The change in price along a step that stays within bounds."""
        cdef Cost total = 0
        cdef int j
        for j in range(self.variables):
            total += self.slopes[j] * (g[j] * times)
        for j in range(self.variables if self.curved else 0):
            total += (self.model.costs.bend(self.first_column + j, x[j] + g[j] * times)
                      - self.model.costs.bend(self.first_column + j, x[j]))
        return total

    cdef inline int64_t best_length(self, const int64_t *g) noexcept nogil:
        """For an improving element: all the way, or the best power of two on a curve."""
        cdef int64_t room = self.longest(g), times = 1
        if not self.curved:
            return room
        while 2 * times <= room and (self.rise(self.x.data(), g, 2 * times)
                                     < self.rise(self.x.data(), g, times)):
            times *= 2
        return times

    cdef int64_t fitting(self, const int64_t *x, vector[int32_t] &found) except -1 nogil:
        """Find the elements that can be added to x, and return how many there are."""
        cdef uint64_t at_top, at_zero
        cdef int64_t first = 0, g, k, count, kept
        cdef const uint64_t *rises = self.basis.rises.data()
        cdef const uint64_t *falls = self.basis.falls.data()
        cdef int32_t batch[256]
        self.blocked(x, &at_top, &at_zero)
        found.clear()
        while first < self.basis.count:
            count = kept = 0
            for g in range(first, min(first + 256, self.basis.count)):
                batch[count] = g
                count += ((rises[g] & at_top) | (falls[g] & at_zero)) == 0
            for k in range(count):
                batch[kept] = batch[k]
                kept += self.fits(x, &self.basis.elements[batch[k], 0])
            found.insert(found.end(), &batch[0], &batch[0] + kept)
            self.work += count * self.basis.size
            first += 256
        self.spend(self.basis.count + found.size() * self.basis.size)
        return found.size()

    cdef inline int64_t count_options(self) except -1 nogil:
        if not self.knows_options:
            self.fitting(self.x.data(), self.options)
            self.knows_options = True
        self.work += self.options.size() * self.basis.size
        return self.options.size()

    cdef inline void narrow_radius(self, const int64_t *g, Cost change) noexcept nogil:
        cdef double norm = 1e-9, cost = to_double(change, self.model.exponent)
        cdef int j
        if cost < self.radius * self.span:
            for j in range(self.variables):
                norm += self.weight[j] * magnitude(g[j])
            self.radius = min(self.radius, cost / norm)

    cdef int guess(self, const Cost *y, const double *near_y, double *out,
                   double *radius) except -1 nogil:
        Block.guess(self, y, near_y, out, radius)
        radius[0] = self.radius
        return 1

    cdef int settle(self, const Cost *y, Cost limit) except -1 nogil:
        cdef int64_t j, k, best = 0, times, best_times
        cdef Cost change, gain
        cdef const int64_t *element
        for j in range(self.variables):
            self.slopes[j] = self.model.slope(self.first_column + j, self.first_row, y)
        while True:
            self.margin, self.radius, gain, best_times = self.model.ceiling, INFINITY, 0, 0
            for k in range(self.count_options()):
                element = &self.basis.elements[self.options[k], 0]
                change = self.rise(self.x.data(), element, 1)
                self.margin = lesser(self.margin, change)
                if change < 0:
                    times = self.best_length(element)
                    change = self.rise(self.x.data(), element, times)
                    if change < gain:
                        gain, best, best_times = change, self.options[k], times
                elif best_times == 0:
                    self.narrow_radius(element, change)
            if best_times == 0:
                break
            self.advance(best, best_times)
        self.pool.clear()
        self.centre_at(-1)
        self.least = 0
        for j in range(self.variables):
            self.least += self.model.costs.at(self.first_column + j, self.slopes[j], self.x[j])
        self.add_image(self.x.data(), 1, self.image.data())
        return 1

    cdef inline void add_image(self, const int64_t *v, int64_t sign, int64_t *image) noexcept nogil:
        cdef int j
        for j in range(self.variables):
            self.model.add_image(self.first_column + j, self.first_row, sign * v[j], image)

    cdef int points(self, const Cost *y, Cost cutoff, int64_t most, Moves &out) except -1 nogil:
        """Breadth first from the centre, which joins the cheapest point within its own cost."""
        cdef int size = self.basis.size, j
        cdef size_t first = out.cost.size(), head = first
        cdef int64_t k
        cdef int64_t *delta
        cdef const int64_t *element
        cdef vector[int32_t] found
        cdef vector[int64_t] here = self.x, there = self.x
        cdef ordered_set[vector[int64_t]] seen
        cdef Cost cost
        cutoff = greater(cutoff, self.centre_cost)
        seen.insert(here)
        add_move(out, self.outer, self.centre_cost, -1, 1)
        while head < out.cost.size():
            for j in range(size if head > first else 0):
                here[j] = self.pool[out.handle[head] + j]
            for k in range(self.fitting(here.data(), found)):
                element = &self.basis.elements[found[k], 0]
                cost = out.cost[head] + self.rise(here.data(), element, 1)
                if cost > cutoff:
                    omit(out, cost)
                    continue
                for j in range(size):
                    there[j] = here[j] + element[j]
                self.work += 100
                if not seen.insert(there).second:
                    continue
                if <int64_t>seen.size() > most:
                    omit(out, 0)
                    return 0
                delta = add_move(out, self.outer, cost, self.pool.size(), 1)
                self.pool.insert(self.pool.end(), there.begin(), there.end())
                for j in range(size):
                    there[j] -= self.x[j]
                self.add_image(there.data(), 1, delta)
            head += 1
        return 0

    cdef int steps(self, const Cost *y, Cost cutoff, int64_t most, Moves &out) except -1 nogil:
        cdef int64_t k, times, room
        cdef const int64_t *element
        cdef Cost cost
        for k in range(self.count_options()):
            element = &self.basis.elements[self.options[k], 0]
            cost = self.rise(self.x.data(), element, 1)
            if cost > cutoff:
                omit(out, cost)
                continue
            room = self.longest(element)
            times = 1 if self.curved else room
            while 2 * times <= room and (self.rise(self.x.data(), element, 2 * times)
                                         == cost * (2 * times)):
                times *= 2
            self.add_image(element, 1, add_move(out, self.outer, cost, self.options[k], times))
        return 0

    cdef int64_t ties(self) noexcept nogil:
        cdef int64_t widest = 0
        cdef int j
        for j in range(self.variables):
            widest = max(widest, self.top[j])
        return 1 + min(widest // 32, 1000)

    cdef void advance(self, int64_t handle, int64_t times) noexcept nogil:
        cdef int j
        self.knows_options = False
        for j in range(self.basis.size):
            self.x[j] += times * self.basis.elements[handle, j]

    cdef int write(self, int64_t handle, int64_t *x) except -1 nogil:
        cdef int j
        for j in range(self.variables):
            x[j] = self.x[j] if handle < 0 else self.pool[handle + j]
        return 0
