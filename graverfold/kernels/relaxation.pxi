# The Lagrangian relaxation of a node's linking rows: each child stays integer and is priced alone.
#
# For any multipliers, a point's price is `relaxed` plus the reduced costs of its children and its
# slacks, none of them negative. So `relaxed`, which is computed exactly, is a lower bound.

from libc.math cimport INFINITY, fabs, ldexp

from graverfold.kernels.words cimport mix

from graverfold.kernels.sweep import sweep

cdef int64_t WORTH_THREADS = 400_000
cdef size_t MOST_SLACKS = 16  # of one row, whose closing cost takes time in proportion

cdef enum Task:
    REFRESH
    GUESS
    SETTLE
    RECENTRE  # settle again those that may have been steered
    ESTIMATE


@cython.no_gc
cdef class Relaxation(Block):
    cdef list owned
    cdef vector[void *] children
    cdef int own, size  # its own rows; those and the outer ones
    cdef vector[Closer] rows
    cdef vector[Cost] y
    cdef vector[double] near_y, radius  # the multipliers as doubles, and the box to search first
    cdef vector[double] weight  # of each row: one over the square of a typical entry
    cdef vector[int64_t] activity  # of the children's centres
    cdef Cost relaxed, tolerance
    cdef bint threaded

    # A sweep works in chunks that do not depend on the number of threads.
    cdef Task task
    cdef int64_t chunk, last_work
    cdef vector[int64_t] chunk_work
    cdef vector[char] chunk_alive
    cdef vector[double] chunk_sum, guessed, stable_within, visited, apart
    cdef vector[int] guessed_in

    cdef int open(self, int own) except -1:
        cdef int k
        self.own, self.size, self.owned = own, self.outer + own, []
        self.rows.resize(own)
        for k in range(own):
            self.rows[k].reversed_size, self.rows[k].reversed_cost = 0, 0
            add_slack(self.rows[k], Slack(-1, 0, 0, False))
        self.y.assign(self.size, 0)
        self.near_y.resize(self.size)
        return 0

    cdef int adopt(self, Block child) except -1:
        self.owned.append(child)
        self.children.push_back(<void *>child)
        return 0

    cdef int adopt_column(self, int64_t j) except -1:
        """Take a variable that sits in this node's rows and outer rows only."""
        cdef Model model = self.model
        cdef int64_t k = model.start[j]
        cdef Closer *row
        cdef Cost cost = model.costs.linear[j]
        if (model.start[j + 1] == k + 1 and model.row[k] >= self.first_row
                and magnitude(model.entry[k]) == 1 and not model.costs.curved(j)
                and self.rows[model.row[k] - self.first_row].slacks.size() < MOST_SLACKS):
            row = &self.rows[model.row[k] - self.first_row]
            if model.entry[k] < 0:
                row.reversed_size += model.upper[j]
                row.reversed_cost += cost * model.upper[j]
            return add_slack(row[0], Slack(j, model.upper[j], cost * model.entry[k],
                                           model.entry[k] < 0))
        cdef Single single = Single.__new__(Single)
        single.place(model, self.size, self.last_row, self.last_row, j, j + 1)
        for k in range(model.start[j], model.start[j + 1]):
            single.span += magnitude(model.entry[k])
        return self.adopt(single)

    cdef inline bint may_steer(self, int64_t c) noexcept nogil:
        return (<Block>self.children[c]).margin <= self.tolerance and (
            <Block>self.children[c]).span != 0

    cdef int guess_child(self, int64_t c, double *total) except -1 nogil:
        """Update `total` by child c's new guess, unless y is too near its last one to matter."""
        cdef double *last = self.guessed.data() + c * (self.size + 1)
        cdef int k
        for k in range(self.size + 1):
            total[k] -= last[k]
        if not (<Block>self.children[c]).guess(self.y.data(), self.near_y.data(), last,
                                               &self.stable_within[c]):
            return 0
        for k in range(self.size + 1):
            total[k] += last[k]
        self.guessed_in[c] = self.apart.size() - 1
        return 1

    cdef int run_chunks(self, int64_t first, int64_t last) except -1 nogil:
        cdef int64_t part, c, work, spent, since_poll = 0, count = self.children.size()
        cdef int alive
        cdef vector[double] total
        for part in range(first, last):
            alive, work = 1, 0
            if self.task == GUESS:
                total.assign(self.chunk_sum.data() + part * (self.size + 1),
                             self.chunk_sum.data() + (part + 1) * (self.size + 1))
            for c in range(part * self.chunk, min((part + 1) * self.chunk, count)):
                if self.task == GUESS:
                    if self.apart[self.guessed_in[c]] < self.stable_within[c]:
                        continue
                    alive = self.guess_child(c, total.data())
                elif self.task == REFRESH:
                    alive = (<Block>self.children[c]).refresh()
                elif self.task == RECENTRE and not self.may_steer(c):
                    continue
                elif self.task != ESTIMATE:
                    alive = (<Block>self.children[c]).settle(self.y.data(), self.model.ceiling)
                else:
                    alive = (<Block>self.children[c]).estimate(self.y.data(), self.model.ceiling)
                spent = (<Block>self.children[c]).hand_over()
                tick(self.model.budget, &since_poll, spent)
                work += spent
                if work > self.model.allowance:
                    give_up()
                if not alive:
                    break
            for c in range(<int64_t>total.size()):
                self.chunk_sum[part * (self.size + 1) + c] = total[c]
            self.chunk_work[part], self.chunk_alive[part] = work, alive
        return 0

    def run(self, int64_t first, int64_t last):
        with nogil:
            self.run_chunks(first, last)

    cdef int run_threaded(self, int64_t chunks) except -1 with gil:
        sweep(self.run, chunks, self.model.budget)
        return 0

    cdef int64_t chunks(self) noexcept nogil:
        self.chunk = min(max(<int64_t>self.children.size() // 32, 1 if self.threaded else 64), 512)
        return (self.children.size() + self.chunk - 1) // self.chunk

    cdef int over_children(self, Task task) except -1 nogil:
        """Have every child do a task. 0 if one of them has no point."""
        cdef int64_t part, chunks = self.chunks()
        cdef bint alive = True
        self.task = task
        self.chunk_work.resize(chunks)
        self.chunk_alive.resize(chunks)
        if task != GUESS:  # nothing is skipped, whatever the last sweep took
            self.last_work = max(self.last_work, 20 * (self.last_column - self.first_column))
        if self.threaded and self.model.budget.threads > 1 and (
                self.last_work + 4 * <int64_t>self.children.size() > WORTH_THREADS):
            self.run_threaded(chunks)
        else:
            self.run_chunks(0, chunks)
        self.last_work = 0
        for part in range(chunks):
            self.last_work += self.chunk_work[part]
            alive &= self.chunk_alive[part]
        self.spend(self.last_work + self.children.size())
        return alive

    cdef int refresh(self) except -1 nogil:
        cdef int k
        for k in range(self.own):
            set_range(self.rows[k], self.model.row_lower[self.first_row + k],
                      self.model.row_upper[self.first_row + k])
        return self.over_children(REFRESH)

    cdef int first_radius(self) except -1 nogil:
        """About the cost of one unit of each row, from a sample that also gives its weight."""
        cdef vector[double] mass, squares
        cdef int64_t j, k, i, stride = 1 + (self.last_column - self.first_column) // 2048
        cdef double cost
        self.radius.resize(self.own)
        mass.assign(self.own, 1e-9)
        squares.assign(self.own, 1)
        self.weight.assign(self.own, 1)
        j = self.first_column
        while j < self.last_column:
            cost = fabs(to_double(self.model.costs.linear[j], self.model.exponent))
            for k in range(self.model.start[j], self.model.start[j + 1]):
                i = self.model.row[k] - self.first_row
                if 0 <= i < self.own:
                    self.radius[i] += cost
                    mass[i] += magnitude(self.model.entry[k])
                    squares[i] += <double>self.model.entry[k] * self.model.entry[k]
                    self.weight[i] += 1
            j += 1 + mix(j) % (2 * stride - 1)  # a fixed stride would miss rows of equal bricks
        for i in range(self.own):
            self.radius[i] = 0.25 * (self.radius[i] or mass[i]) / mass[i]
            self.weight[i] /= squares[i]
        return 0

    cdef int add_cut(self, Master &master, const double *y) except -1 nogil:
        """Price every child at these multipliers of the node's own rows. 0 if one has no point."""
        cdef int64_t part, k, first = master.cuts.size(), past
        cdef double distance
        cdef const double *total
        for k in range(self.own):
            self.near_y[self.outer + k] = y[k]
            self.y[self.outer + k] = from_double(y[k], self.model.exponent)
            self.visited.push_back(y[k])
        self.apart.push_back(0)
        for past in range(<int64_t>self.apart.size()):
            distance = 0
            for k in range(self.own):
                distance = max(distance, fabs(y[k] - self.visited[past * self.own + k]))
            self.apart[past] = distance
        if not self.over_children(GUESS):
            return 0
        master.cuts.resize(first + self.own + 1)
        for part in range(self.chunks()):
            total = self.chunk_sum.data() + part * (self.size + 1)
            master.cuts[first] += total[0]
            for k in range(self.outer):
                master.cuts[first] -= self.near_y[k] * total[1 + k]
            for k in range(self.own):
                master.cuts[first + 1 + k] += total[1 + self.outer + k]
        return 1

    cdef int start_master(self, Master &master) except -1 nogil:
        cdef int k
        cdef size_t i, count = self.children.size()
        if self.radius.empty():
            self.first_radius()
        master.rows, master.radius = self.own, self.radius
        master.centre.assign(self.near_y.begin() + self.outer, self.near_y.end())
        for k in range(self.own):
            master.target.push_back(self.rows[k].target)
            for i in range(self.rows[k].slacks.size()):
                if self.rows[k].slacks[i].size > 0:
                    master.slacks.push_back(MasterSlack(
                        k, 1, to_double(self.rows[k].slacks[i].cost, self.model.exponent),
                        self.rows[k].slacks[i].size, False))
        self.guessed.assign(count * (self.size + 1), 0)
        self.stable_within.assign(count, 0)
        self.guessed_in.assign(count, 0)
        self.chunk_sum.assign(self.chunks() * (self.size + 1), 0)
        self.visited.clear()
        self.apart.clear()
        return open_master(master)

    cdef int choose_multipliers(self, Cost limit) except -1 nogil:
        """Maximise the bound, roughly, or push it past `limit`. 0 if a child has no point."""
        cdef Master master
        cdef vector[double] trial, shift
        cdef int k, cut
        cdef double promised, gained, factor, top = self.model.largest_multiplier
        cdef double unit = ldexp(1, self.model.scale_bits - self.model.exponent)
        cdef double enough = to_double(limit, self.model.exponent), value
        cdef bint pressed, stuck
        for k in range(self.own):
            enough -= to_double(self.rows[k].reversed_cost, self.model.exponent)
        self.start_master(master)
        trial, shift = master.centre, master.centre
        if not self.add_cut(master, trial.data()):
            return 0
        for _ in range(100 + 40 * self.own):
            value = dual_value(master)
            if value > enough + 1e-6 * fabs(enough):
                break
            cut = master.cuts.size() // (self.own + 1)
            self.spend(4 * (solve_master(master) + 2) * (self.own + 1) * (cut + 3 * self.own))
            pressed, stuck = presses_on_box(master), False
            for k in range(self.own):
                trial[k] = master.centre[k] + master.dual[k]
                if not fabs(trial[k]) <= top:
                    trial[k], stuck = top if trial[k] > 0 else -top, True
                shift[k] = trial[k] - master.centre[k]
            promised = gain_at(master, shift.data(), master.dual[self.own])
            if not promised > 1e-5 * unit + 1e-15 * fabs(value):
                if stuck or not pressed:
                    break
                factor = 8
            else:
                if not self.add_cut(master, trial.data()):
                    return 0
                self.model.rounds += self.threaded
                gained = gain_at(master, shift.data(), cut_at(master, cut, shift.data()))
                factor = 1
                if gained > 0:
                    master.centre, master.anchor = trial, cut
                    if gained >= (1 - 1e-9) * promised and not pressed:
                        break
                    if pressed and gained > 0.4 * promised:
                        factor = 4 if gained > 0.9 * promised else 2
                elif gained < -0.5 * promised:
                    factor = 0.6
            for k in range(self.own):
                master.radius[k] = min(master.radius[k] * factor, top)
        for k in range(self.own):
            self.near_y[self.outer + k] = master.centre[k]
            self.y[self.outer + k] = from_double(master.centre[k], self.model.exponent)
        return 1

    cdef Cost above_every_price(self, const Cost *y) noexcept nogil:
        cdef Cost total = self.model.dearest + 1
        cdef int k
        for k in range(self.outer):
            total += greater(y[k], -y[k]) * self.model.widest_row
        return total

    cdef int relax(self, const Cost *y, Cost limit, Task task) except -1 nogil:
        """Choose multipliers and compute `relaxed`. 0 if no point's price is below `limit`."""
        cdef int k
        cdef double noise = 0
        for k in range(self.outer):
            self.y[k], self.near_y[k] = y[k], to_double(y[k], self.model.exponent)
        if self.own and not self.choose_multipliers(limit):
            return 0
        for k in range(self.own):
            noise += fabs(self.near_y[self.outer + k]) * self.model.reach[self.first_row + k]
        self.tolerance = (shifted_up(1, self.model.scale_bits - 7)
                          + from_double(1e-13 * noise, self.model.exponent))
        if self.price_children(task) and self.relaxed < limit:
            return 1
        for k in range(self.own):  # multipliers that ran away are a poor start for the next call
            self.near_y[self.outer + k] = 0
        return 0

    cdef int price_children(self, Task task) except -1 nogil:
        """Centre every child at its cheapest point under the present multipliers."""
        cdef int k
        cdef size_t c
        if not self.over_children(task):
            return 0
        self.relaxed = 0
        self.activity.assign(self.size, 0)
        for c in range(self.children.size()):
            self.relaxed += (<Block>self.children[c]).least
            for k in range(self.size):
                self.activity[k] += (<Block>self.children[c]).image[k]
        for k in range(self.own):
            self.relaxed += price_row(self.rows[k], self.y[self.outer + k], self.tolerance)
            self.rows[k].needed = self.rows[k].target - self.activity[self.outer + k]
        return 1

    cdef int estimate(self, const Cost *y, Cost limit) except -1 nogil:
        if not self.relax(y, lesser(limit, self.above_every_price(y)), ESTIMATE):
            return 0
        self.least = self.relaxed
        return 1
