# A brick with few points, all listed: by halves, or depth first under bound propagation.
#
# A point is stored twice: exactly, as packed bits, and as doubles (cost and image) from which the
# vector loop guesses the cheapest. Everything that a proof rests on is computed from the bits.
# Where floats hold the doubles exactly, they are kept instead.

from libc.math cimport INFINITY

from graverfold.kernels.vector_loops cimport LANES, Cheapest, cheapest
from graverfold.kernels.words cimport ceil_div, floor_div

cdef int64_t NODES_PER_POINT = 64


cdef struct Limit:
    # With its earlier variables set, the row needs low <= activity + entry * x <= high.
    int64_t row
    int64_t entry
    int64_t low
    int64_t high


cdef cppclass Listing:
    # Scratch space, shared by the bricks that one thread lists.
    vector[Limit] limits
    vector[int64_t] first_limit, activity, low, high, x, top
    vector[double] column, table
    Halves halves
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


cdef inline double branches_left(const int64_t *x, const int64_t *top,
                                 int64_t depth) noexcept nogil:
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
    cdef vector[double] own_doubles
    cdef vector[float] own_floats
    cdef const uint64_t *packed  # these three may point into an equal brick
    cdef const double *doubles  # one of these two is null
    cdef const float *floats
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
        cdef int64_t j
        s.packed.resize(s.packed.size() + self.words)
        cdef uint64_t *packed = s.packed.data() + self.count * self.words
        for j in range(self.last_column - self.first_column):
            packed[self.fields[j].word] |= <uint64_t>s.x[j] << self.fields[j].shift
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

    cdef int tabulate(self, Listing &s) except -1 nogil:
        """Work out the doubles of the packed points. Spare lanes repeat a point, priced out."""
        cdef int size = self.outer + 1, k, lane
        cdef int64_t group, j, p, groups = (self.count + LANES - 1) // LANES
        cdef double value[LANES]
        cdef double entry, low, high
        cdef double *table = NULL
        self.model.budget.reserve_bytes(8.0 * (groups * LANES * size + s.packed.size()))
        self.own_packed.assign(s.packed.begin(), s.packed.end())
        self.packed = self.own_packed.data()
        s.table.assign(groups * LANES * size, 0)
        for group in range(groups):
            table = s.table.data() + group * LANES * size
            for j in range(<int64_t>self.fields.size()):
                for lane in range(LANES):
                    p = min(group * LANES + lane, self.count - 1)
                    value[lane] = field_of(self.packed + p * self.words, self.fields[j])
                    if not self.model.costs.all_linear:
                        table[lane] += to_double(self.model.costs.bend(
                            self.first_column + j,
                            field_of(self.packed + p * self.words, self.fields[j])),
                            self.model.exponent)
                for k in range(size):
                    entry = s.column[j * size + k]
                    for lane in range(LANES):
                        table[k * LANES + lane] += entry * value[lane]
        for p in range(self.count, groups * LANES):
            table[p % LANES] = INFINITY
        self.span = 1e-9
        for k in range(1, size if self.count else 0):
            low = high = s.table[k * LANES]
            for group in range(groups):
                for lane in range(LANES):
                    entry = s.table[(group * size + k) * LANES + lane]
                    low, high = min(low, entry), max(high, entry)
            self.span += high - low
        return self.keep_table(s.table)

    cdef int keep_table(self, const vector[double] &table) except -1 nogil:
        cdef size_t k
        cdef int inexact = 0
        for k in range(table.size()):
            inexact |= <float>table[k] != table[k]
        self.doubles = NULL
        self.floats = NULL
        if inexact:
            self.own_doubles = table
            self.doubles = self.own_doubles.data()
        else:
            self.own_floats.assign(table.data(), table.data() + table.size())
            self.floats = self.own_floats.data()
        return 0

    cdef int fill(self, Listing &s) except -1 nogil:
        """List the brick under the present row ranges. 0 if it has too many points."""
        cdef bint complete = True
        self.count = 0
        s.packed.clear()
        self.set_columns(s)
        if self.words == 1 and fold_rows(s.halves, self):
            complete = join_halves(s.halves, &self.model.upper[self.first_column],
                                   self.fields.data(), self.most + self.fields.size(), s.packed)
            self.count = s.packed.size()
            self.nodes = (s.halves.left.size() + s.halves.right.size() + self.count) // 4
            self.work += 4 * self.nodes
        elif self.set_limits(s):
            complete = self.enumerate(s)
        if complete:
            self.tabulate(s)
        return complete

    cdef int list_first(self, Listing &s) except -1 nogil:
        if self.movable:
            sides_changed(self, self.sides)
        self.complete = self.fill(s)
        return 0

    cdef int share(self, Listed twin) except -1:
        self.doubles, self.floats = twin.doubles, twin.floats
        self.packed, self.fields = twin.packed, twin.fields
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
        cdef int64_t groups = (self.count + LANES - 1) // LANES, k, place
        cdef Cheapest found = (cheapest(self.floats, groups, self.outer, near_y) if self.floats
                               else cheapest(self.doubles, groups, self.outer, near_y))
        for k in range(self.outer + 1):
            place = (found.point // LANES * (self.outer + 1) + k) * LANES + found.point % LANES
            out[k] = self.floats[place] if self.floats else self.doubles[place]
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
