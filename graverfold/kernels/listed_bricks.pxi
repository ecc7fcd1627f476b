# A brick with few points, all listed by a depth-first search under bound propagation.
#
# A point is stored twice: exactly, as packed bits, and as doubles (cost and image) from which the
# vector loop guesses the cheapest. Everything that a proof rests on is computed from the bits.

from libc.math cimport INFINITY

from graverfold.kernels.vector_loops cimport LANES, Cheapest, cheapest
from graverfold.kernels.words cimport bits_for, ceil_div, floor_div

cdef int64_t NODES_PER_POINT = 64


cdef struct Limit:
    # With its earlier variables set, the row needs low <= activity + entry * x <= high.
    int64_t row
    int64_t entry
    int64_t low
    int64_t high


cdef struct Field:
    # Where a number of at most `mask` sits in an array of words.
    int word
    int shift
    uint64_t mask


cdef inline Field next_field(int64_t largest, int *used) noexcept nogil:
    """The next free bits that hold 0..largest without crossing a word."""
    cdef int bits = bits_for(largest)
    if used[0] % 64 + bits > 64:
        used[0] += 64 - used[0] % 64
    cdef Field field = Field(used[0] // 64 if bits else 0, used[0] % 64, (<uint64_t>1 << bits) - 1)
    used[0] += bits
    return field


cdef inline int64_t field_of(const uint64_t *words, Field field) noexcept nogil:
    return (words[field.word] >> field.shift) & field.mask


cdef cppclass Listing:
    # Scratch space, shared by the bricks that one thread lists.
    vector[Limit] limits
    vector[int64_t] first_limit, activity, low, high, x, top
    vector[double] column, sums, table
    vector[uint64_t] packed


cdef inline void narrow(const Limit *limit, int64_t activity, int64_t *low,
                        int64_t *high) noexcept nogil:
    cdef int64_t a = limit.entry, least = limit.low - activity, most = limit.high - activity
    if a < 0:
        a, least, most = -a, -most, -least
    if a * low[0] < least:
        low[0] = ceil_div(least, a)
    if a * high[0] > most:
        high[0] = floor_div(most, a)


cdef inline double branches_left(const int64_t *x, const int64_t *top, int64_t depth) noexcept nogil:
    """A guess at the nodes still to come, from the variables that have a long way to go."""
    cdef double total = 1
    cdef int64_t j
    for j in range(depth):
        total *= max(1.0, (top[j] - x[j]) / 8.0)
    return total


@cython.final
@cython.no_gc
cdef class Listed(Block):
    cdef vector[Field] fields
    cdef vector[uint64_t] own_packed
    cdef vector[double] own_table
    cdef const uint64_t *packed  # these two may point into an equal brick
    cdef const double *table
    cdef int words
    cdef int64_t count, most, nodes
    cdef int64_t node
    cdef void *parent
    cdef bint complete
    cdef bint movable  # whether linking columns shift its rows
    cdef vector[int64_t] sides  # for which it was listed, if movable
    cdef vector[Cost] slopes

    cdef int set_limits(self, Listing &s) except -1 nogil:
        """Work out each variable's limits from the last back. 0 if a row cannot be met."""
        cdef int64_t t = self.last_column - self.first_column, j, k, i, reach
        cdef int64_t rows = self.last_row - self.first_row
        s.low.assign(&self.model.row_lower[0] + self.first_row,
                     &self.model.row_lower[0] + self.last_row)
        s.high.assign(&self.model.row_upper[0] + self.first_row,
                      &self.model.row_upper[0] + self.last_row)
        s.limits.clear()
        s.first_limit.assign(t + 1, 0)
        for j in range(self.last_column - 1, self.first_column - 1, -1):
            for k in range(self.model.start[j], self.model.start[j + 1]):
                i = self.model.row[k] - self.first_row
                if i >= 0:
                    s.limits.push_back(Limit(i, self.model.entry[k], s.low[i], s.high[i]))
                    reach = self.model.entry[k] * self.model.upper[j]
                    s.low[i] -= max(reach, 0)
                    s.high[i] -= min(reach, 0)
            s.first_limit[j - self.first_column] = s.limits.size()
        s.activity.assign(rows, 0)
        for i in range(rows):
            if s.low[i] > 0 or s.high[i] < 0:
                return 0
        return 1

    cdef int set_columns(self, Listing &s) except -1 nogil:
        cdef int64_t t = self.last_column - self.first_column, j, k, column
        cdef int used = 0, size = self.outer + 1
        s.column.assign(t * size, 0)
        self.fields.resize(t)
        for j in range(t):
            column = self.first_column + j
            self.fields[j] = next_field(self.model.upper[column], &used)
            s.column[j * size] = to_double(self.model.costs.linear[column], self.model.exponent)
            for k in range(self.model.start[column], self.model.start[column + 1]):
                if self.model.row[k] < self.first_row:
                    s.column[j * size + 1 + self.model.slot[self.model.row[k]]] = (
                        self.model.entry[k])
        self.words = used // 64 + 1
        return 0

    cdef int emit(self, Listing &s) except -1 nogil:
        cdef int size = self.outer + 1, k
        cdef int64_t j, lane = self.count % LANES
        if lane == 0:
            s.table.resize(s.table.size() + LANES * size)
            s.packed.resize(s.packed.size() + LANES * self.words)
        cdef double *point = s.table.data() + (self.count - lane) * size + lane
        cdef uint64_t *packed = s.packed.data() + self.count * self.words
        for j in range(self.last_column - self.first_column):
            if s.x[j] != 0:
                packed[self.fields[j].word] |= <uint64_t>s.x[j] << self.fields[j].shift
                for k in range(size):
                    point[k * LANES] += s.column[j * size + k] * s.x[j]
                if not self.model.costs.all_linear:
                    point[0] += to_double(self.model.costs.bend(self.first_column + j, s.x[j]),
                                          self.model.exponent)
        self.count += 1
        return 0

    cdef int enumerate(self, Listing &s) except -1 nogil:
        """Emit every point. 0 if they, or the dead ends between them, are too many."""
        cdef int64_t t = self.last_column - self.first_column, j = 0, k, low, high
        cdef int64_t nodes = 0, most_nodes = self.most * NODES_PER_POINT + t * t
        s.x.resize(t)
        s.top.resize(t)
        cdef int64_t *x = s.x.data()
        cdef int64_t *activity = s.activity.data()
        cdef const int64_t *first = s.first_limit.data()
        cdef const Limit *limits = s.limits.data()
        while True:
            nodes += 1
            if nodes % 256 == 0:
                self.model.budget.poll()
                if not self.complete and branches_left(x, s.top.data(), j) > most_nodes:
                    return 0
            if j == t:
                self.emit(s)
            else:
                low, high = 0, self.model.upper[self.first_column + j]
                for k in range(first[j + 1], first[j]):
                    narrow(limits + k, activity[limits[k].row], &low, &high)
                    if low > high:
                        break
                else:
                    x[j], s.top[j] = low, high
                    for k in range(first[j + 1], first[j]):
                        activity[limits[k].row] += limits[k].entry * low
                    j += 1
                    continue
            j -= 1
            while j >= 0 and x[j] == s.top[j]:
                for k in range(first[j + 1], first[j]):
                    activity[limits[k].row] -= limits[k].entry * x[j]
                j -= 1
            if j < 0 or nodes > most_nodes or self.count > self.most + t:
                self.nodes = nodes
                self.work += 4 * nodes
                return j < 0
            x[j] += 1
            for k in range(first[j + 1], first[j]):
                activity[limits[k].row] += limits[k].entry
            j += 1

    cdef int fill(self, Listing &s) except -1 nogil:
        """List the brick under the present row ranges. 0 if it has too many points."""
        cdef int size = self.outer + 1, k
        cdef int64_t p
        cdef double low, high, value
        self.count = 0
        s.table.clear()
        s.packed.clear()
        self.set_columns(s)
        if self.set_limits(s) and not self.enumerate(s):
            return 0
        self.span = 1e-9
        for k in range(1, size if self.count else 0):
            low = high = s.table[k * LANES]
            for p in range(self.count):
                value = s.table[(p - p % LANES) * size + k * LANES + p % LANES]
                low, high = min(low, value), max(high, value)
            self.span += high - low
        for p in range(self.count, s.table.size() // size):
            s.table[(p - p % LANES) * size + p % LANES] = INFINITY
        self.model.budget.reserve_bytes(8.0 * (s.table.size() + s.packed.size()))
        self.own_table.assign(s.table.begin(), s.table.end())
        self.own_packed.assign(s.packed.begin(), s.packed.end())
        self.table, self.packed = self.own_table.data(), self.own_packed.data()
        return 1

    cdef int list_first(self, Listing &s) except -1 nogil:
        if self.movable:
            sides_changed(self, self.sides)
        self.complete = self.fill(s)
        return 0

    cdef int share(self, Listed twin) except -1:
        self.table, self.packed, self.fields = twin.table, twin.packed, twin.fields
        self.words, self.count, self.span = twin.words, twin.count, twin.span
        self.complete = twin.complete
        return 0

    cdef int refresh(self) except -1 nogil:
        cdef Listing scratch
        if self.movable and sides_changed(self, self.sides) and not self.fill(scratch):
            give_up()
        return self.count > 0

    cdef int guess(self, const Cost *y, const double *near_y, double *out,
                   double *radius) except -1 nogil:
        cdef Cheapest found = cheapest(self.table, (self.count + LANES - 1) // LANES, self.outer,
                                       near_y)
        cdef int64_t lane = found.point % LANES
        cdef int k
        for k in range(self.outer + 1):
            out[k] = self.table[(found.point - lane) * (self.outer + 1) + k * LANES + lane]
        radius[0] = (found.second - found.best) / self.span
        self.work += self.count
        return 1

    cdef inline Cost price(self, int64_t point) noexcept nogil:
        cdef const uint64_t *packed = self.packed + point * self.words
        cdef Cost total = 0
        cdef size_t j
        for j in range(self.fields.size()):
            total += self.slopes[j] * field_of(packed, self.fields[j])
        if not self.model.costs.all_linear:
            for j in range(self.fields.size()):
                total += self.model.costs.bend(self.first_column + j,
                                               field_of(packed, self.fields[j]))
        return total

    cdef void add_image(self, int64_t point, int64_t *image) noexcept nogil:
        cdef size_t j
        for j in range(self.fields.size()):
            self.model.add_image(self.first_column + j, self.first_row,
                                 field_of(self.packed + point * self.words, self.fields[j]), image)

    cdef int settle(self, const Cost *y, Cost limit) except -1 nogil:
        cdef int64_t point, best = 0
        cdef size_t j
        cdef Cost price, least = self.model.ceiling, second = self.model.ceiling
        self.slopes.resize(self.fields.size())
        for j in range(self.fields.size()):
            self.slopes[j] = self.model.slope(self.first_column + j, self.first_row, y)
        for point in range(self.count):
            price = self.price(point)
            if price < least:
                second, least, best = least, price, point
            elif price < second:
                second = price
        self.least = least
        self.margin = second - least if self.count > 1 else self.model.ceiling
        self.centre_at(best)
        self.add_image(best, self.image.data())
        self.work += self.count * self.fields.size()
        return 1

    cdef int points(self, const Cost *y, Cost cutoff, int64_t most, Moves &out) except -1 nogil:
        cdef int64_t point, k
        cdef int64_t *delta
        cdef Cost cost
        for point in range(self.count):
            cost = self.price(point) - self.least
            if cost > cutoff:
                omit(out, cost)
                continue
            delta = add_move(out, self.outer, cost, point, 1)
            self.add_image(point, delta)
            for k in range(self.outer):
                delta[k] -= self.image[k]
        self.work += self.count * self.fields.size()
        return 0

    cdef int write(self, int64_t handle, int64_t *x) except -1 nogil:
        cdef size_t j
        for j in range(self.fields.size()):
            x[j] = field_of(self.packed + handle * self.words, self.fields[j])
        return 0


cdef int sides_changed(Block block, vector[int64_t] &sides) except -1 nogil:
    """Whether the block's row ranges differ from `sides`, which then takes them."""
    cdef int64_t i, k = 0
    cdef bint changed = sides.empty()
    sides.resize(2 * (block.last_row - block.first_row))
    for i in range(block.first_row, block.last_row):
        changed |= sides[k] != block.model.row_lower[i] or sides[k + 1] != block.model.row_upper[i]
        sides[k], sides[k + 1] = block.model.row_lower[i], block.model.row_upper[i]
        k += 2
    return changed
