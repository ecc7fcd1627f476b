# A node of linking columns above linking rows or large bricks, where dense tables do not fit.
#
# Best-first bisection of the columns' box. Over a box, each row below may use whichever values
# suit it best: that widens its range, so the child's bound under the widened ranges, plus the
# columns' own least price, bounds the whole box. At a single point the child is solved exactly.


@cython.final
@cython.no_gc
cdef class Columns(Block):
    """A handle is a place in `pool`, which holds whole points."""

    cdef Rows child
    cdef int own
    cdef vector[int64_t] applied  # the box now in the row ranges: lower bounds, then upper
    cdef vector[int64_t] pool
    cdef vector[double] mass
    cdef vector[Cost] slopes
    cdef bint reports

    cdef int open(self, int own) except -1:
        cdef int64_t j, k
        self.own = own
        self.applied.resize(2 * own)
        self.mass.assign(own, 1)
        self.slopes.resize(own)
        for j in range(own):
            for k in range(self.model.start[self.first_column + j],
                           self.model.start[self.first_column + j + 1]):
                self.mass[j] += magnitude(self.model.entry[k])
        cdef vector[int64_t] box
        self.whole_box(box)
        self.apply(box.data())
        return 0

    cdef int whole_box(self, vector[int64_t] &box) except -1 nogil:
        cdef int j
        box.assign(self.own, 0)
        for j in range(self.own):
            box.push_back(self.model.upper[self.first_column + j])
        return 0

    cdef void apply(self, const int64_t *box) noexcept nogil:
        cdef int64_t j, k, i, low, high, entry
        for j in range(self.own):
            low, high = box[j] - self.applied[j], box[self.own + j] - self.applied[self.own + j]
            self.applied[j], self.applied[self.own + j] = box[j], box[self.own + j]
            for k in range(self.model.start[self.first_column + j],
                           self.model.start[self.first_column + j + 1]):
                i, entry = self.model.row[k], self.model.entry[k]
                if i >= self.first_row:
                    self.model.row_lower[i] -= entry * (high if entry > 0 else low)
                    self.model.row_upper[i] -= entry * (low if entry > 0 else high)
                self.work += 1

    cdef Cost own_price(self, const int64_t *box) noexcept nogil:
        cdef Cost total = 0
        cdef int64_t j, column
        for j in range(self.own):
            column = self.first_column + j
            total += self.model.costs.at(column, self.slopes[j], self.model.costs.argmin(
                column, self.slopes[j], box[j], box[self.own + j]))
        return total

    cdef int bound_box(self, const Cost *y, const int64_t *box, Cost limit, bint exactly,
                       Cost *price) except -1 nogil:
        """Set `price` to a bound on the box, or its least price. 0 if it is not below `limit`."""
        cdef int alive
        price[0] = self.own_price(box)
        self.apply(box)
        alive = self.child.refresh()
        if alive and exactly:
            if self.reports:
                self.model.hold(box, self.first_column, self.own)
            alive = self.child.settle(y, limit - price[0])
        elif alive:
            alive = self.child.estimate(y, limit - price[0])
        self.spend(self.child.hand_over() + 200)
        if alive:
            price[0] += self.child.least
        return alive and price[0] < limit

    cdef int64_t store(self, const int64_t *box, int64_t handle, int64_t *image) except -1 nogil:
        """Add a point to the pool, and to `image` its own columns' and its child's centre's."""
        cdef int64_t place = self.pool.size(), j
        if 32.0 * place > self.model.room:
            give_up()
        self.pool.resize(place + self.last_column - self.first_column)
        for j in range(self.own):
            self.pool[place + j] = box[j]
            self.model.add_image(self.first_column + j, self.first_row, box[j], image)
        for j in range(self.outer):
            image[j] += self.child.image[j]
        self.child.write(handle, self.pool.data() + place + self.own)
        self.spend(self.last_column - self.first_column)
        return place

    cdef int collect(self, const Cost *y, const int64_t *box, Cost cost, Cost cutoff, int64_t most,
                     Moves &out) except -1 nogil:
        """List the child's points under fixed columns, the cheapest having reduced cost `cost`."""
        cdef Moves inner
        cdef size_t move
        cdef int64_t *delta
        cdef int k
        clear_moves(inner, self.model.ceiling)
        self.child.points(y, cutoff - cost, most, inner)
        if inner.omitted < self.model.ceiling:
            omit(out, cost + inner.omitted)
        for move in range(inner.cost.size()):
            delta = add_move(out, self.outer, cost + inner.cost[move], 0, 1)
            for k in range(self.outer):
                delta[k] = inner.delta[move * self.outer + k] - self.image[k]
            out.handle[out.handle.size() - 1] = self.store(box, inner.handle[move], delta)
        return 0

    cdef int widest(self, const vector[int64_t] &box) noexcept nogil:
        cdef int j, best = -1
        cdef double size = 0
        for j in range(self.own):
            if (box[self.own + j] - box[j]) * self.mass[j] > size:
                size, best = (box[self.own + j] - box[j]) * self.mass[j], j
        return best

    cdef int search(self, const Cost *y, Cost limit, int64_t most, Moves *out) except -1 nogil:
        """Find the cheapest point below `limit`, or list all below it if `out` is given."""
        cdef priority_queue[pair[Cost, vector[int64_t]]] queue
        cdef vector[int64_t] box, half
        cdef Cost bound, price = 0
        cdef int j, side
        cdef bint found = False
        self.whole_box(box)
        queue.push(pair[Cost, vector[int64_t]](self.model.ceiling, box))
        while not queue.empty() and -queue.top().first < limit:
            bound, box = -queue.top().first, queue.top().second
            queue.pop()
            if self.reports and bound > -self.model.ceiling:
                self.model.report_bound(bound)
            if queue.size() * 64.0 * (self.own + 4) > self.model.room:
                give_up()
            j = self.widest(box)
            for side in range(2 if j >= 0 else 0):
                half = box
                half[j + self.own * side] = box[j] + (box[self.own + j] - box[j]) // 2 + 1 - side
                if self.bound_box(y, half.data(), limit, False, &price):
                    queue.push(pair[Cost, vector[int64_t]](-greater(price, bound), half))
            if j >= 0 or not self.bound_box(y, box.data(), limit, True, &price):
                continue
            if out != NULL:
                self.collect(y, box.data(), price - self.least, limit - 1 - self.least, most,
                             out[0])
            else:
                self.pool.clear()
                self.centre_at(0)
                self.store(box.data(), self.child.centre, self.image.data())
                self.least, limit, found = price, price, True
        self.whole_box(box)
        self.apply(box.data())
        return found

    cdef int settle(self, const Cost *y, Cost limit) except -1 nogil:
        cdef int j
        for j in range(self.own):
            self.slopes[j] = self.model.slope(self.first_column + j, self.first_row, y)
        self.margin = 0
        return self.search(y, limit, 0, NULL)

    cdef int points(self, const Cost *y, Cost cutoff, int64_t most, Moves &out) except -1 nogil:
        add_move(out, self.outer, self.centre_cost, self.centre, 1)
        self.search(y, self.least + cutoff + 1, most, &out)
        omit(out, cutoff + 1)
        return 0

    cdef int write(self, int64_t handle, int64_t *x) except -1 nogil:
        cdef int64_t j
        for j in range(self.last_column - self.first_column):
            x[j] = self.pool[handle + j]
        return 0
