# The program that a tree of blocks shares, and what a block promises its parent.
#
# Rows and columns are in the tree's order, so a subtree owns one range of each, and every variable
# runs from 0. The rows of a block's ancestors are its *outer* rows, and its activity in them is
# its *image*. Under multipliers y on the outer rows, a point's *price* is cost - y.image, and its
# *reduced cost* is its price less the block's least price, so never negative.

from graverfold.kernels.budget cimport Budget, tick

import numpy as np

from graverfold.kernels.budget import TooWide


cdef int give_up() except -1 nogil:
    with gil:
        raise TooWide


@cython.final
cdef class Model:
    cdef Costs costs
    cdef Budget budget
    cdef object report
    cdef const int64_t[::1] start, row, entry  # the matrix by columns
    cdef const int64_t[::1] upper
    cdef int64_t[::1] slot  # a row's place in the images of the blocks below it
    cdef const int64_t[::1] reach  # bounds a row's activity and its sides
    cdef int64_t widest_row  # the largest reach
    cdef int64_t[::1] point
    cdef int64_t[::1] pinned  # the value that every point still of interest has, or -1
    cdef int64_t[::1] row_lower, row_upper  # less what the linking columns above now supply
    cdef Cost dearest  # no point's cost is larger in size
    cdef Cost ceiling  # above every price and reduced cost: it stands for "none"
    cdef int scale_bits  # costs are whole multiples of 2**scale_bits
    cdef int exponent  # a double d stands for the cost d * 2**exponent
    cdef double largest_multiplier, allowance, room
    cdef int64_t first_width, few_stages
    cdef int64_t passes, rounds, widest  # counted at the top of the tree

    def __init__(self, packed, scale, report, Budget budget, double allowance, double room):
        self.costs = Costs(packed.costs, scale.bits)
        self.budget, self.report, self.allowance, self.room = budget, report, allowance, room
        self.start, self.row = packed.columns.indptr, packed.columns.indices
        self.entry, self.upper, self.reach = packed.columns.data, packed.upper, packed.reach
        self.row_lower, self.row_upper = packed.row_lower.copy(), packed.row_upper.copy()
        self.widest_row = scale.widest_row
        self.slot = np.empty(self.reach.shape[0], np.int64)
        self.point = np.empty(self.upper.shape[0], np.int64)
        read_cost(packed.costs.dearest << scale.bits, &self.dearest)
        read_cost(scale.ceiling, &self.ceiling)
        self.scale_bits, self.exponent = scale.bits, scale.exponent
        self.largest_multiplier = scale.largest_multiplier

    cdef void hold(self, const int64_t *x, int64_t first, int64_t count) noexcept nogil:
        cdef int64_t j
        for j in range(count):
            self.point[first + j] = x[j]

    cdef int report_point(self, const int64_t *x, int64_t first) except -1 with gil:
        """Report the point whose earlier columns are those last held."""
        self.hold(x, first, self.point.shape[0] - first)
        self.report.point(np.array(self.point))
        return 0

    cdef int report_bound(self, Cost bound) except -1 with gil:
        self.report.bound(-as_integer(-bound >> self.scale_bits))
        return 0

    cdef inline Cost slope(self, int64_t j, int64_t first_row, const Cost *y) noexcept nogil:
        """The linear coefficient of column j's price, for a block whose rows begin there."""
        cdef Cost total = self.costs.linear[j]
        cdef int64_t k
        for k in range(self.start[j], self.start[j + 1]):
            if self.row[k] < first_row:
                total -= y[self.slot[self.row[k]]] * self.entry[k]
        return total

    cdef inline void add_image(self, int64_t j, int64_t first_row, int64_t times,
                               int64_t *image) noexcept nogil:
        cdef int64_t k
        if times != 0:
            for k in range(self.start[j], self.start[j + 1]):
                if self.row[k] < first_row:
                    image[self.slot[self.row[k]]] += self.entry[k] * times


cdef cppclass Moves:
    # Ways to leave a block's centre. Move k changes the image by delta[k * outer:][:outer].
    vector[int64_t] delta, handle, repeats
    vector[Cost] cost
    Cost omitted  # whatever is missing from the list costs at least this


cdef inline void clear_moves(Moves &moves, Cost omitted) noexcept nogil:
    moves.delta.clear()
    moves.handle.clear()
    moves.repeats.clear()
    moves.cost.clear()
    moves.omitted = omitted


cdef inline int64_t *add_move(Moves &moves, int outer, Cost cost, int64_t handle,
                              int64_t repeats) except? NULL nogil:
    """Append a move, and return its delta, all zero."""
    moves.cost.push_back(cost)
    moves.handle.push_back(handle)
    moves.repeats.push_back(repeats)
    moves.delta.resize(moves.delta.size() + outer)
    return moves.delta.data() + (moves.delta.size() - outer)


cdef inline void omit(Moves &moves, Cost cost) noexcept nogil:
    if cost < moves.omitted:
        moves.omitted = cost


@cython.no_gc
cdef class Block:
    """A subtree. A *handle* names one of its points, and holds until the next `settle`."""

    cdef Model model
    cdef int outer
    cdef int64_t first_row, last_row, first_column, last_column  # half-open
    cdef int64_t work, since_poll
    cdef Cost least  # the least price
    cdef Cost margin  # every point but the cheapest has at least this reduced cost
    cdef double span  # about the 1-norm of the image of a move; 0 if not known
    cdef int64_t centre  # the point that moves are measured from: at first the cheapest
    cdef Cost centre_cost
    cdef vector[int64_t] image  # of the centre

    cdef int place(self, Model model, int outer, int64_t first_row, int64_t last_row,
                   int64_t first_column, int64_t last_column) except -1:
        self.model, self.outer = model, outer
        self.first_row, self.last_row = first_row, last_row
        self.first_column, self.last_column = first_column, last_column
        self.image.resize(outer)
        return 0

    cdef inline int spend(self, int64_t amount) except -1 nogil:
        """Count work. A parent takes over its children's counts, so threads share no counter."""
        self.work += amount
        if self.work > self.model.allowance:
            give_up()
        return tick(self.model.budget, &self.since_poll, amount)

    cdef inline int64_t hand_over(self) noexcept nogil:
        cdef int64_t amount = self.work + 8
        self.work = 0
        return amount

    cdef inline void centre_at(self, int64_t handle) noexcept nogil:
        """Make the cheapest point the centre, with an image of zero still to be filled."""
        cdef int k
        self.centre, self.centre_cost = handle, 0
        for k in range(self.outer):
            self.image[k] = 0

    cdef int refresh(self) except -1 nogil:
        """Take up the present row ranges. 0 if that shows the block to have no point."""
        return 1

    cdef int settle(self, const Cost *y, Cost limit) except -1 nogil:
        """Find a point of least price. 0 only if no point's price is below `limit`."""
        with gil:
            raise NotImplementedError

    cdef int estimate(self, const Cost *y, Cost limit) except -1 nogil:
        """As `settle`, but `least` need only be a lower bound, and no point is found."""
        return self.settle(y, limit)

    cdef int guess(self, const Cost *y, const double *near_y, double *out,
                   double *radius) except -1 nogil:
        """Roughly, a cheapest point's cost and image, and how far y may go before it changes."""
        cdef int k
        if not self.settle(y, self.model.ceiling):
            return 0
        cdef Cost cost = self.least
        for k in range(self.outer):
            cost += y[k] * self.image[k]
            out[k + 1] = self.image[k]
        out[0] = to_double(cost, self.model.exponent)
        radius[0] = to_double(self.margin, self.model.exponent) / self.span if self.span else 0
        return 1

    cdef int points(self, const Cost *y, Cost cutoff, int64_t most, Moves &out) except -1 nogil:
        """List the points of reduced cost up to `cutoff`; it may stop at about `most`."""
        with gil:
            raise NotImplementedError

    cdef int steps(self, const Cost *y, Cost cutoff, int64_t most, Moves &out) except -1 nogil:
        """List steps from the centre that raise the price by at most `cutoff`.

        Each may be taken `repeats` times at that cost. From the cheapest point, every other point
        is a sum of steps (listed or omitted) whose costs add up to at most its reduced cost.
        """
        cdef size_t k, first = out.cost.size()
        self.points(y, cutoff + self.centre_cost, most, out)
        for k in range(first, out.cost.size()):
            out.cost[k] -= self.centre_cost
        return 0

    cdef int64_t ties(self) noexcept nogil:
        """About how many points tie with the cheapest, if any does."""
        return 1

    cdef void advance(self, int64_t handle, int64_t times) noexcept nogil:
        """Move the centre by a listed step. The caller updates its image and cost."""
        self.centre = handle

    cdef int pin(self, Cost within) except -1 nogil:
        """Note the values that all points of reduced cost up to `within` share."""
        if self.centre_cost == 0 and self.margin > greater(within, 0):
            self.write(self.centre, &self.model.pinned[0] + self.first_column)
        return 0

    cdef int write(self, int64_t handle, int64_t *x) except -1 nogil:
        """Store a point; x[0] is the block's first column."""
        with gil:
            raise NotImplementedError


@cython.final
@cython.no_gc
cdef class Single(Block):
    """One variable that sits in outer rows only. A handle is its value."""

    cdef Cost slope

    cdef inline Cost reduced(self, int64_t x) noexcept nogil:
        return self.model.costs.at(self.first_column, self.slope, x) - self.least

    cdef int settle(self, const Cost *y, Cost limit) except -1 nogil:
        cdef int64_t j = self.first_column, top = self.model.upper[j]
        self.slope = self.model.slope(j, self.first_row, y)
        self.centre_at(self.model.costs.argmin(j, self.slope, 0, top))
        self.model.add_image(j, self.first_row, self.centre, self.image.data())
        self.least = self.model.costs.at(j, self.slope, self.centre)
        self.margin = self.reduced(self.centre + 1) if self.centre < top else self.model.ceiling
        if self.centre > 0:
            self.margin = lesser(self.margin, self.reduced(self.centre - 1))
        return 1

    cdef int points(self, const Cost *y, Cost cutoff, int64_t most, Moves &out) except -1 nogil:
        cdef int64_t j = self.first_column, x, way
        cdef Cost cost
        for way in range(-1, 2, 2):
            x = self.centre - (way < 0)
            while 0 <= x <= self.model.upper[j]:
                cost = self.reduced(x)
                if cost > cutoff and cost > self.centre_cost:  # rising, so for good: convexity
                    omit(out, cost)
                    break
                if (x - self.centre) * way > most:
                    omit(out, cost if self.centre_cost == 0 else <Cost>0)
                    break
                self.model.add_image(j, self.first_row, x - self.centre,
                                     add_move(out, self.outer, cost, x, 1))
                x += way
        return 0

    cdef int steps(self, const Cost *y, Cost cutoff, int64_t most, Moves &out) except -1 nogil:
        cdef int64_t j = self.first_column, way, room, times
        cdef Cost cost
        for way in range(-1, 2, 2):
            room = self.model.upper[j] - self.centre if way > 0 else self.centre
            if room == 0:
                continue
            cost = self.reduced(self.centre + way) - self.centre_cost
            if cost > cutoff:
                omit(out, cost)
                continue
            times = 1 if self.model.costs.curved(j) else room
            while 2 * times <= room and (self.reduced(self.centre + 2 * times * way)
                                         == self.centre_cost + cost * (2 * times)):
                times *= 2
            self.model.add_image(j, self.first_row, way,
                                 add_move(out, self.outer, cost, way, times))
        return 0

    cdef int64_t ties(self) noexcept nogil:
        return min(self.model.upper[self.first_column], 1000)

    cdef void advance(self, int64_t handle, int64_t times) noexcept nogil:
        self.centre += handle * times

    cdef int write(self, int64_t handle, int64_t *x) except -1 nogil:
        x[0] = handle
        return 0
