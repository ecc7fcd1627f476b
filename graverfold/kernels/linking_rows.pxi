# A node of linking rows, solved by the gap loop.
#
# Each pass of the prefix-sum program finds the best point it can, and a cost below which it has
# missed nothing. The loop raises the cutoff while that is what stops a pass, and the width while
# that is, until the best point meets the bound.


cdef struct Choice:
    int64_t child  # or -1 - k for the amount that closes row k
    int64_t handle


@cython.final
@cython.no_gc
cdef class Rows(Relaxation):
    """Handle 0 is the cheapest point. Handle h is choices[starts[h - 1]:starts[h]]."""

    cdef vector[int64_t] best, starts
    cdef vector[Choice] choices
    cdef bint reports_points, reports_bounds

    cdef inline Cost attainable(self, Cost price) noexcept nogil:
        """The least price from this one up that a point can have."""
        if self.outer:
            return price
        return -shifted_up(-price >> self.model.scale_bits, self.model.scale_bits)

    cdef int gather(self, Core &core, Cost cutoff, int64_t width, bint open) except -1 nogil:
        """Collect the core, from more children and more of their points the wider the pass."""
        cdef vector[Ranked] near
        cdef size_t c, k, asked = 16 * width
        cdef int64_t first
        core.outer, core.own, core.open, core.cutoff = self.outer, self.own, open, cutoff
        core.base, core.omitted, core.crowded = 0, self.model.ceiling, False
        for c in range(self.children.size()):
            if (<Block>self.children[c]).centre_cost != 0:
                near.push_back(Ranked(-1, c))
            elif (<Block>self.children[c]).margin <= cutoff:
                near.push_back(Ranked((<Block>self.children[c]).margin, c))
            else:
                core.omitted = lesser(core.omitted, (<Block>self.children[c]).margin)
        if near.size() > asked:
            sort(near.begin(), near.end())
            core.omitted = lesser(core.omitted, greater(near[asked].first, 0))
            core.crowded = True
            for k in range(asked, near.size()):
                core.base += (<Block>self.children[near[k].second]).centre_cost
        for k in range(min(asked, near.size())):
            c, first = near[k].second, core.moves.cost.size()
            core.moves.omitted = self.model.ceiling
            (<Block>self.children[c]).points(self.y.data(), cutoff, width, core.moves)
            self.spend((<Block>self.children[c]).hand_over()
                       + 30 * (core.moves.cost.size() - first))
            if core.moves.cost.size() * 4.0 * (8 * self.size + 64) > self.model.room:
                give_up()
            core.omitted = lesser(core.omitted, core.moves.omitted)
            core.crowded |= core.moves.omitted <= cutoff
            add_stage(core, c, first, (<Block>self.children[c]).centre)
        self.spend(2 * self.children.size())
        return finish_core(core, self.rows.data(), max(2, width // 8), self.model.few_stages)

    cdef int choose(self, const Search &s, const Core &core, int64_t state,
                    int64_t *image) except -1 nogil:
        """Give a last state the next handle, and work out its image."""
        cdef int32_t link = s.layer.states[state].trace
        cdef vector[int64_t] total = self.activity
        cdef int k
        while link >= 0:
            self.choices.push_back(Choice(core.stages[s.links[link].stage].child,
                                          core.moves.handle[s.links[link].move]))
            for k in range(self.size):
                total[k] += delta_of(core, s.links[link].move)[k]
            link = s.links[link].previous
        for k in range(self.own):
            self.choices.push_back(Choice(-1 - k, self.rows[k].target - total[self.outer + k]))
        for k in range(self.outer):
            image[k] = total[k]
        self.starts.push_back(self.choices.size())
        return 0

    cdef inline int write_child(self, int64_t c, int64_t handle, int64_t *x) except -1 nogil:
        return (<Block>self.children[c]).write(
            handle, x + ((<Block>self.children[c]).first_column - self.first_column))

    cdef int write(self, int64_t handle, int64_t *x) except -1 nogil:
        cdef size_t k
        cdef Choice choice
        if handle == 0:
            for k in range(self.best.size()):
                x[k] = self.best[k]
            return 0
        for k in range(self.children.size()):
            self.write_child(k, (<Block>self.children[k]).centre, x)
        for k in range(self.starts[handle - 1], self.starts[handle]):
            choice = self.choices[k]
            if choice.child >= 0:
                self.write_child(choice.child, choice.handle, x)
            else:
                write_slacks(self.rows[-1 - choice.child], choice.handle, x, self.first_column)
        return 0

    cdef int keep_best(self, Cost price) except -1 nogil:
        """Make the newest handle the cheapest point."""
        self.best.resize(self.last_column - self.first_column)
        self.write(self.starts.size() - 1, self.best.data())
        self.least = price
        self.spend(self.best.size())
        if self.reports_points:
            self.model.report_point(self.best.data(), self.first_column)
        return 0

    cdef int pin(self, Cost within) except -1 nogil:
        """No child's reduced cost is more than the whole point's price less `relaxed`."""
        cdef size_t c
        for c in range(self.children.size()):
            (<Block>self.children[c]).pin(self.least - self.relaxed + within)
        return 0

    cdef Cost first_cutoff(self) except? -1 nogil:
        """One that lets a few children move for each row."""
        cdef vector[Cost] margins
        cdef size_t c, rank = 3 * self.own + 2
        for c in range(self.children.size()):
            if (<Block>self.children[c]).margin < self.model.ceiling:
                margins.push_back((<Block>self.children[c]).margin)
        if margins.empty():
            return 0
        rank = min(rank, margins.size() // 2)
        nth_element(margins.begin(), margins.begin() + rank, margins.end())
        return margins[rank]

    cdef bint has_many_ties(self) noexcept nogil:
        cdef size_t c
        cdef int64_t count = 0
        for c in range(self.children.size()):
            if (<Block>self.children[c]).margin <= self.tolerance:
                count += (<Block>self.children[c]).ties()
        return count > 2 * self.own + 2

    cdef int bound_by_group(self, Cost cutoff, int64_t width, Cost *bound) except -1 nogil:
        """For children centred at their cheapest points."""
        cdef Core steps
        cdef size_t c
        steps.outer, steps.own, steps.cutoff = self.outer, self.own, cutoff
        clear_moves(steps.moves, self.model.ceiling)
        for c in range(self.children.size()):
            if (<Block>self.children[c]).margin > cutoff:
                omit(steps.moves, (<Block>self.children[c]).margin)
                continue
            (<Block>self.children[c]).steps(self.y.data(), cutoff, 8 * width, steps.moves)
            self.spend((<Block>self.children[c]).hand_over())
            if steps.moves.cost.size() * 4.0 * (8 * self.size + 64) > self.model.room:
                give_up()
        return group_bound(steps, self.rows.data(), self.tolerance, 20_000 * width, self, bound)

    cdef int run_pass(self, Cost cutoff, int64_t width, float weight, Cost *best, Cost *missed,
                      int64_t *widest) except -1 nogil:
        """Lower `best` if possible. 1 if something other than the cutoff cut the pass short."""
        cdef Core core
        cdef Search s
        cdef int64_t state, winner = -1
        cdef Cost cost, least = best[0] - self.relaxed
        self.gather(core, cutoff, width, False)
        s.width, s.distance_weight = width, weight
        prefix_sums(s, core, self.rows.data(), self)
        for state in range(s.layer.size):
            cost = final_cost(s, core, self.rows.data(), state, least)
            if cost < least:
                least, winner = cost, state
        if winner >= 0:
            best[0] = self.relaxed + least
            self.choose(s, core, winner, self.image.data())
            self.keep_best(best[0])
        missed[0], widest[0] = least_lost(s, core), s.widest
        if self.threaded:
            self.model.passes += 1
            self.model.widest = max(self.model.widest, s.widest)
        return s.cut_short or core.crowded

    cdef int close_gap(self, Cost limit) except -1 nogil:
        cdef Cost unit = self.attainable(1), best = self.attainable(limit), before, missed = 0
        cdef Cost whole = shifted_up(1, self.model.scale_bits), ceiling = best
        cdef Cost floor = self.attainable(self.relaxed), cutoff = self.first_cutoff()
        cdef int64_t width = self.model.first_width, widest = 0, earlier
        cdef int leap = 1
        cdef bint tied = self.has_many_ties(), crowded = False
        steer(self)
        while floor < best:
            if self.reports_bounds:
                self.model.report_bound(floor)
            cutoff = lesser(greater(cutoff, floor - self.relaxed), best - unit - self.relaxed)
            before, earlier = best, widest
            crowded = self.run_pass(cutoff, width, BY_COST, &best, &missed, &widest)
            floor = greater(floor, self.attainable(self.relaxed + missed))
            if floor >= best:
                break
            if self.reports_bounds and crowded and 16 * self.work > self.model.allowance:
                self.least = best  # in case it ends in giving up
                self.pin(-unit)
            if crowded and tied:
                self.run_pass(lesser(cutoff, best - unit - self.relaxed), width, BY_DISTANCE, &best,
                              &missed, &widest)
                if floor >= best:
                    break
                self.price_children(RECENTRE)
                self.bound_by_group(lesser(best - unit - self.relaxed, (cutoff + whole) * 2),
                                    width, &missed)
                floor = greater(floor, self.attainable(self.relaxed + missed))
                steer(self)
            if crowded:
                width, leap = 4 * width if best == before or not tied else 2 * width, 1
                if width >> 40:
                    give_up()
                if best > self.relaxed + cutoff + unit:
                    cutoff += greater(cutoff >> 1, whole)
            elif bit_length(cutoff) + leap < bit_length(best - self.relaxed) + 1:
                cutoff = shifted_up(cutoff, leap)
                if 4 * widest < self.model.first_width or 8 * widest < 9 * earlier:
                    leap += 1  # the passes are not getting harder
                else:
                    leap = 1
            else:
                cutoff = best - self.relaxed
        if self.reports_bounds and best < ceiling:
            self.model.report_bound(best)
        return best < ceiling

    cdef int settle(self, const Cost *y, Cost limit) except -1 nogil:
        cdef int k
        limit = lesser(limit, self.above_every_price(y))
        self.starts.assign(1, 0)
        self.choices.clear()
        if not self.relax(y, limit, SETTLE):
            return 0
        self.centre_at(0)
        self.margin = 0
        if self.own:
            return self.close_gap(limit)
        for k in range(self.outer):
            self.image[k] = self.activity[k]
        self.starts.push_back(0)
        self.keep_best(self.relaxed)
        return 1

    cdef int points(self, const Cost *y, Cost cutoff, int64_t most, Moves &out) except -1 nogil:
        """The cheapest point for each image, by the same program with the outer rows in the key."""
        cdef Core core
        cdef Search s
        cdef Cost gap = self.least - self.relaxed, cost, least, none = self.model.ceiling
        cdef int64_t state = 0, winner, first
        cdef int64_t *delta
        cdef int k
        cdef bint same
        self.gather(core, lesser(gap + cutoff, none), 4 * most, True)
        s.width, s.distance_weight = 4 * most, BY_COST
        prefix_sums(s, core, self.rows.data(), self)
        cost = least_lost(s, core)
        if cost < none:
            omit(out, greater(cost - gap, 0))
        add_move(out, self.outer, self.centre_cost, self.centre, 1)
        while state < s.layer.size:
            first, least, winner, same = state, none, -1, True
            while same:  # states with one image are neighbours
                cost = final_cost(s, core, self.rows.data(), state, none)
                if cost < least:
                    least, winner = cost, state
                state += 1
                same = state < s.layer.size
                for k in range(self.outer if same else 0):
                    same &= sum_of(s, state, k) == sum_of(s, first, k)
            same = True
            for k in range(self.outer):
                same &= self.activity[k] + sum_of(s, first, k) == self.image[k]
            if winner < 0 or (same and least - gap >= self.centre_cost):
                continue
            if least - gap > cutoff:
                omit(out, least - gap)
                continue
            delta = add_move(out, self.outer, least - gap, self.starts.size(), 1)
            self.choose(s, core, winner, delta)
            for k in range(self.outer):
                delta[k] -= self.image[k]
        return 0
