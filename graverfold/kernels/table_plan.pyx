"""The keys of Freuder's tables, for an elimination tree with one variable at each node.

A subtree sees its ancestors only through what they add to its rows. Its key is either the distinct
linear forms that those rows see (the image), or the parent's coordinates that occur in them,
whichever box is smaller. The image's box is cut down twice: to where every row can still be met,
and, for one-sided rows, to where the value still matters, all safer values sharing one entry.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from graverfold.kernels.any_size cimport prefetch
from graverfold.kernels.budget cimport Budget, tick
from graverfold.kernels.words cimport ceil_div, floor_div, gcd, mix

from graverfold.kernels.sweep import sweep


cdef extern from "<algorithm>" namespace "std" nogil:
    void inplace_merge[Iterator](Iterator first, Iterator middle, Iterator last)

ctypedef pair[int64_t, int64_t] Open  # a row's last node, and the row

cdef int64_t LARGEST_LISTED_DOMAIN = 1 << 16
cdef double LINE_WORK = 40  # the fixed cost of one line of a table, in entries
cdef int64_t WORTH_THREADS = 2000  # nodes
cdef int64_t PIECES = 32
cdef int64_t AHEAD = 8
cdef int64_t FAR = 1LL << 61


cdef struct Range:
    int64_t low
    int64_t high


cdef struct RowState:
    int64_t first_term  # what it sees: Σ factor * the value of an axis, terms by rising axis
    int64_t terms
    Range sides  # less the constants seen so far
    Range rest  # what its variables not yet seen can add
    int64_t last  # its last node, until it is opened


cdef struct Key:
    int64_t row  # one whose terms, over `divisor`, are the form; or -1 - axis
    int64_t divisor
    Range reach
    Range allowed
    Range safe
    int clamps


cdef inline Range scaled(Range values, int64_t factor) noexcept nogil:
    if factor > 0:
        return Range(values.low * factor, values.high * factor)
    return Range(values.high * factor, values.low * factor)


cdef inline Range divided(int64_t low, int64_t high, int64_t divisor) noexcept nogil:
    """The d with low <= divisor * d <= high."""
    if divisor < 0:
        low, high, divisor = -high, -low, -divisor
    return Range(ceil_div(low, divisor), floor_div(high, divisor))


cdef inline Range meet(Range a, Range b) noexcept nogil:
    return Range(max(a.low, b.low), min(a.high, b.high))


cdef class Plan:
    """Nodes in preorder, with the work of filling their tables and the most entries held."""


@cython.final
cdef class Planner:
    cdef Plan plan
    cdef Budget budget
    cdef int64_t since_poll
    cdef const int64_t[::1] start, row, entry, lower, upper
    cdef Node *nodes  # these three are shared by the planners of all branches
    cdef RowState *rows
    cdef Term *seen
    cdef int64_t earlier_terms  # those of the plan above its branches
    cdef double most_work, most_entries
    cdef vector[vector[Open]] waiting  # the open rows of each node still to be visited
    cdef vector[vector[Range]] waiting_axes
    cdef vector[Key] keys
    cdef vector[pair[int64_t, int64_t]] by_extent
    cdef vector[int64_t] key_of, divisor_of, axis_of, slots
    cdef vector[Form] key_forms  # of the nodes in `waiting`

    cdef inline Term *terms_of(self, int64_t i) noexcept nogil:
        return self.seen + self.rows[i].first_term

    cdef inline void fetch_rows(self, const Open *rows, int64_t left) noexcept nogil:
        if left > 2 * AHEAD:
            prefetch(self.rows + rows[2 * AHEAD].second)
            prefetch(self.terms_of(rows[AHEAD].second))

    cdef inline void fetch_column(self, int64_t far, int64_t near, int64_t next) noexcept nogil:
        """Prefetch for three columns that are to come, the farthest first."""
        cdef int64_t k
        prefetch(&self.start[far])
        if self.start[near] < self.row.shape[0]:
            prefetch(&self.row[self.start[near]])
            prefetch(&self.entry[self.start[near]])
        for k in range(self.start[next], min(self.start[next + 1], self.start[next] + AHEAD)):
            prefetch(self.rows + self.row[k])

    cdef Range reach_of(self, int64_t i, int64_t divisor, const Range *axes) noexcept nogil:
        cdef Range total = Range(0, 0), part
        cdef int64_t k
        for k in range(self.rows[i].terms):
            part = scaled(axes[self.terms_of(i)[k].axis],
                          floor_div(self.terms_of(i)[k].factor, divisor))
            total = Range(total.low + part.low, total.high + part.high)
        return total

    cdef bint is_multiple(self, int64_t i, int64_t divisor, const Key &key) noexcept nogil:
        cdef int64_t k
        cdef const Term *own = self.terms_of(i)
        cdef const Term *other = self.terms_of(key.row)
        if self.rows[i].terms != self.rows[key.row].terms:
            return False
        for k in range(self.rows[i].terms):
            if own[k].axis != other[k].axis or (floor_div(own[k].factor, divisor)
                                                != floor_div(other[k].factor, key.divisor)):
                return False
        return True

    cdef double image_keys(self, const Open *rows, int64_t count,
                           const Range *axes) except -1 nogil:
        """Fill `keys` with the rows' distinct forms, and return the size of their box."""
        cdef int64_t p, k, i, divisor, table = 4, slot
        cdef uint64_t pattern
        cdef RowState *state
        cdef Key *key
        cdef double size = 1
        self.keys.clear()
        self.key_of.assign(count, -1)
        self.divisor_of.resize(count)
        while table < 2 * count:
            table *= 2
        self.slots.assign(table, -1)
        for p in range(count):
            self.fetch_rows(rows + p, count - p)
            i, divisor, pattern = rows[p].second, 0, 1
            state = &self.rows[i]
            if state.terms == 0:
                continue
            for k in range(state.terms):
                divisor = gcd(divisor, self.terms_of(i)[k].factor) if divisor != 1 else 1
            divisor = divisor if self.terms_of(i)[state.terms - 1].factor > 0 else -divisor
            for k in range(state.terms):
                pattern = mix(mix(pattern + self.terms_of(i)[k].axis)
                              + floor_div(self.terms_of(i)[k].factor, divisor))
            slot = pattern & (table - 1)
            while self.slots[slot] >= 0 and not self.is_multiple(i, divisor,
                                                                 self.keys[self.slots[slot]]):
                slot = (slot + 1) & (table - 1)
            if self.slots[slot] < 0:
                self.slots[slot] = self.keys.size()
                self.keys.push_back(Key(i, divisor, self.reach_of(i, divisor, axes),
                                        Range(-FAR, FAR), Range(-FAR, FAR), 0))
            self.key_of[p], self.divisor_of[p] = self.slots[slot], divisor
            key = &self.keys[self.key_of[p]]
            key.allowed = meet(key.allowed, divided(state.sides.low - state.rest.high,
                                                    state.sides.high - state.rest.low, divisor))
            key.safe = meet(key.safe, divided(state.sides.low - state.rest.low,
                                              state.sides.high - state.rest.high, divisor))
        for k in range(<int64_t>self.keys.size()):
            key = &self.keys[k]
            key.allowed = meet(key.allowed, key.reach)
            if key.allowed.low > key.allowed.high:
                self.plan.infeasible = True
                return 0
            if key.safe.low <= key.reach.low <= key.safe.high:
                key.clamps, key.allowed.low = -1, min(key.safe.high, key.allowed.high)
            elif key.safe.low <= key.reach.high <= key.safe.high:
                key.clamps, key.allowed.high = 1, max(key.safe.low, key.allowed.low)
            size *= key.allowed.high - key.allowed.low + 1
        return size

    cdef double axis_size(self, const Open *rows, int64_t count,
                          const vector[Range] &axes) except -1 nogil:
        """Mark in `axis_of` the axes that the rows see, and return the size of their box."""
        cdef int64_t p, k
        cdef double size = 1
        self.axis_of.assign(axes.size(), 0)
        for p in range(count):
            self.fetch_rows(rows + p, count - p)
            for k in range(self.rows[rows[p].second].terms):
                self.axis_of[self.terms_of(rows[p].second)[k].axis] = 1
        for k in range(<int64_t>axes.size()):
            if self.axis_of[k]:
                size *= axes[k].high - axes[k].low + 1
        return size

    cdef int add_form(self, const Key &key, const Range *axes, vector[Form] &forms) except -1 nogil:
        cdef Form form = Form(-key.allowed.low, key.allowed.high - key.allowed.low + 1,
                              self.earlier_terms + self.plan.terms.size(), 0, key.clamps)
        cdef int64_t k
        cdef Term term
        for k in range(self.rows[key.row].terms if key.row >= 0 else 1):
            term = self.terms_of(key.row)[k] if key.row >= 0 else Term(-1 - key.row, 1)
            term.factor = floor_div(term.factor, key.divisor)
            form.base += term.factor * axes[term.axis].low
            form.terms += 1
            self.plan.terms.push_back(term)
        forms.push_back(form)
        return 0

    cdef int open_child(self, int64_t child, const Open *rows, int64_t count,
                        const vector[Range] &axes) except -1 nogil:
        """Choose the child's key, and restate its rows over the child's axes."""
        cdef int64_t k, p, j
        cdef double size = self.image_keys(rows, count, axes.data())
        cdef double plain = self.axis_size(rows, count, axes)
        cdef RowState *state
        cdef Term *terms
        cdef Key *key
        cdef vector[Range] own
        if plain <= size:
            self.keys.clear()
            for k in range(<int64_t>axes.size()):
                if self.axis_of[k]:
                    self.axis_of[k] = self.keys.size()
                    self.keys.push_back(Key(-1 - k, 1, axes[k], axes[k], axes[k], 0))
        self.by_extent.clear()  # the longest axis goes last, where the loops are vectorised
        for k in range(<int64_t>self.keys.size()):
            self.by_extent.push_back(Open(self.keys[k].allowed.high - self.keys[k].allowed.low, k))
        sort(self.by_extent.begin(), self.by_extent.end())
        self.slots.resize(self.keys.size())
        own.reserve(self.keys.size() + 1)
        own.push_back(Range(0, 0))
        for k in range(<int64_t>self.keys.size()):
            self.slots[self.by_extent[k].second] = k + 1
            own.push_back(self.keys[self.by_extent[k].second].allowed)
            self.add_form(self.keys[self.by_extent[k].second], axes.data(), self.key_forms)
        for p in range(count):
            self.fetch_rows(rows + p, count - p)
            state, terms = &self.rows[rows[p].second], self.terms_of(rows[p].second)
            if plain <= size:
                for k in range(state.terms):
                    terms[k].axis = self.slots[self.axis_of[terms[k].axis]]
                    j = k
                    while j > 0 and terms[j - 1].axis > terms[j].axis:
                        terms[j], terms[j - 1], j = terms[j - 1], terms[j], j - 1
            elif state.terms:
                key = &self.keys[self.key_of[p]]
                terms[0], state.terms = Term(self.slots[self.key_of[p]], self.divisor_of[p]), 1
                if key.allowed.low == key.allowed.high:
                    j, state.terms = self.divisor_of[p] * key.allowed.low, 0
                    state.sides = Range(state.sides.low - j, state.sides.high - j)
        self.nodes[child].size = <int64_t>min(size, plain, <double>FAR)
        self.nodes[child].keys = self.keys.size()
        self.waiting_axes.resize(self.waiting_axes.size() + 1)
        self.waiting_axes.back().swap(own)
        self.waiting.resize(self.waiting.size() + 1)
        self.waiting.back().assign(rows, rows + count)
        return 0

    cdef int see_variable(self, const Node &node, vector[Open] &rows) except -1 nogil:
        """Move the node's variable from its rows' rest into their terms, opening new rows."""
        cdef int64_t k, t, i, known = rows.size()
        cdef Range part, values = Range(node.low, node.low + node.extent - 1)
        cdef RowState *state
        for k in range(self.start[node.column], self.start[node.column + 1]):
            i, part = self.row[k], scaled(values, self.entry[k])
            state = &self.rows[i]
            if state.last >= 0:
                rows.push_back(Open(state.last, i))
                state.last = -1
            state.rest = Range(state.rest.low - part.low, state.rest.high - part.high)
            if node.extent == 1:
                state.sides = Range(state.sides.low - part.low, state.sides.high - part.low)
                continue
            for t in range(state.terms, 0, -1):
                self.terms_of(i)[t] = self.terms_of(i)[t - 1]
            self.terms_of(i)[0] = Term(0, self.entry[k])
            state.terms += 1
        if <int64_t>rows.size() > known:
            sort(rows.begin() + known, rows.end())
            inplace_merge(rows.begin(), rows.begin() + known, rows.end())
        return 0

    cdef int add_check(self, Node *node, int64_t i, const Range *axes) except -1 nogil:
        cdef Range reach = self.reach_of(i, 1, axes), allowed = meet(reach, self.rows[i].sides)
        if allowed.low > allowed.high:
            self.plan.infeasible = True
        elif allowed.low > reach.low or allowed.high < reach.high:
            self.add_form(Key(i, 1, reach, allowed, allowed, 0), axes, self.plan.forms)
            node.checks += 1
        return 0

    cdef double visit(self, int64_t v, vector[int64_t] &children) except -1 nogil:
        """Finish node v and open its children. Returns the rows handled."""
        cdef Node *node = &self.nodes[v]
        cdef vector[Open] rows
        cdef vector[Range] axes
        cdef int64_t child = v + 1, first, last, k
        rows.swap(self.waiting.back())
        axes.swap(self.waiting_axes.back())
        self.waiting.pop_back()
        self.waiting_axes.pop_back()
        node.first_form = self.plan.forms.size()
        self.plan.forms.insert(self.plan.forms.end(), self.key_forms.end() - node.keys,
                               self.key_forms.end())
        self.key_forms.resize(self.key_forms.size() - node.keys)
        axes[0] = Range(node.low, node.low + node.extent - 1)
        if v > 0:
            self.see_variable(node[0], rows)
        children.clear()
        while child < node.after:
            children.push_back(child)
            child = self.nodes[child].after
        cdef double joint = <double>node.size * node.extent
        cdef double lines = joint / (axes.back().high - axes.back().low + 1)
        node.work = (joint + LINE_WORK * lines) * (2 + children.size())
        if is_direct(node[0], v):
            joint, node.work = node.size, 50.0 * node.size
        elif node.extent > LARGEST_LISTED_DOMAIN:
            node.work = INFINITY
        self.plan.work += node.work
        self.plan.peak = max(self.plan.peak, node.held + joint + 2 * node.size)
        self.plan.widest_key = max(self.plan.widest_key, node.keys)
        last = rows.size()
        for k in range(<int64_t>children.size() - 1, -1, -1):
            first = last
            while first > 0 and rows[first - 1].first >= children[k]:
                first -= 1
            self.open_child(children[k], rows.data() + first, last - first, axes)
            self.nodes[children[k]].held = node.held + (joint if children.size() > 1 else 0)
            last = first
            tick(self.budget, &self.since_poll, 100)
        for k in range(last):
            self.add_check(node, rows[k].second, axes.data())
        return rows.size()

    cdef inline bint is_done_for(self) noexcept nogil:
        return (self.plan.infeasible or self.plan.work > self.most_work
                or self.plan.peak > self.most_entries)

    cdef int visit_all(self, int64_t first, int64_t last) except -1 nogil:
        cdef vector[int64_t] children
        cdef int64_t v
        cdef double handled
        for v in range(first, last):
            if self.is_done_for():
                break
            if v + 12 < last:
                self.fetch_column(self.nodes[v + 12].column, self.nodes[v + 8].column,
                                  self.nodes[v + 4].column)
            handled = self.visit(v, children)
            self.plan.work += 200 * handled
            tick(self.budget, &self.since_poll, 50 * <int64_t>handled + 100)
        return 0

    cdef Planner branch_off(self, int64_t first, int64_t last):
        """A planner with its own plan for the subtrees first..last - 1, which wait on top."""
        cdef Planner other = Planner()
        cdef int64_t count = 0, keys = 0, k
        other.plan, other.budget, other.earlier_terms = Plan(), self.budget, self.plan.terms.size()
        other.start, other.row, other.entry = self.start, self.row, self.entry
        other.nodes, other.rows, other.seen = self.nodes, self.rows, self.seen
        other.most_work, other.most_entries = self.most_work, self.most_entries
        while first < last:
            count, keys, first = count + 1, keys + self.nodes[first].keys, self.nodes[first].after
        other.waiting.resize(count)
        other.waiting_axes.resize(count)
        for k in range(count - 1, -1, -1):
            other.waiting[k].swap(self.waiting.back())
            other.waiting_axes[k].swap(self.waiting_axes.back())
            self.waiting.pop_back()
            self.waiting_axes.pop_back()
        other.key_forms.assign(self.key_forms.end() - keys, self.key_forms.end())
        self.key_forms.resize(self.key_forms.size() - keys)
        return other

    cdef int take_over(self, Planner other, int64_t first, int64_t last) except -1:
        """Append the forms and terms of the planner of nodes first..last - 1."""
        cdef int64_t shift = self.plan.terms.size() - other.earlier_terms, k
        cdef Form form
        for k in range(first, last):
            self.nodes[k].first_form += self.plan.forms.size()
        for form in other.plan.forms:
            form.first_term += shift if form.first_term >= other.earlier_terms else 0
            self.plan.forms.push_back(form)
        self.plan.terms.insert(self.plan.terms.end(), other.plan.terms.begin(),
                               other.plan.terms.end())
        return self.budget.poll()

    def visit_branches(self, int64_t first):
        """Plan the nodes from `first` on, whose subtrees all wait, in pieces that threads share."""
        cdef int64_t count = self.plan.nodes.size(), last = first
        cdef size_t forms = self.plan.forms.size(), terms = self.plan.terms.size()
        cdef Planner other
        pieces, works = [], [self.plan.work]
        while last < count:
            last = self.nodes[last].after
            if last == count or PIECES * (last - first) > count:
                pieces.append((self.branch_off(first, last), first, last))
                first = last

        def run(start, stop):
            cdef Planner piece
            cdef int64_t low, high
            for piece, low, high in pieces[start:stop]:
                piece.most_work -= sum(works)
                with nogil:
                    piece.visit_all(low, high)
                works.append(piece.plan.work)

        sweep(run, len(pieces), self.budget)
        self.plan.work = sum(works)
        for other, _, _ in pieces:
            self.plan.infeasible |= other.plan.infeasible
            self.plan.peak = max(self.plan.peak, other.plan.peak)
            self.plan.widest_key = max(self.plan.widest_key, other.plan.widest_key)
            forms, terms = forms + other.plan.forms.size(), terms + other.plan.terms.size()
        if self.plan.work > self.most_work:  # which pieces were cut short depends on timing
            self.plan.infeasible = False
        if not self.is_done_for():
            self.plan.forms.reserve(forms)
            self.plan.terms.reserve(terms)
            while pieces:
                other, first, last = pieces.pop(0)
                self.take_over(other, first, last)

    cdef int set_out(self, const int64_t[::1] order, const int64_t[::1] parent,
                     const int64_t[::1] row_lower, const int64_t[::1] row_upper,
                     vector[RowState] &rows, vector[Term] &seen) except -1 nogil:
        cdef int64_t v, j, k, i, used = 0
        cdef Range part
        cdef RowState *state
        self.budget.reserve_bytes(300.0 * order.shape[0] + 64.0 * self.row.shape[0])
        self.plan.nodes.reserve(order.shape[0] + 1)
        self.plan.nodes.push_back(Node(-1, -1, 1, 0, 1, 1, 0, 0, 0, 0, 0))
        rows.reserve(row_lower.shape[0])
        for i in range(row_lower.shape[0]):
            rows.push_back(RowState(0, 0, Range(row_lower[i], row_upper[i]), Range(0, 0), 0))
        self.nodes, self.rows = self.plan.nodes.data(), rows.data()
        for v in range(1, order.shape[0] + 1):
            if v + 12 < order.shape[0]:
                self.fetch_column(order[v + 12], order[v + 8], order[v + 4])
                prefetch(&self.lower[order[v + 12]])
                prefetch(&self.upper[order[v + 12]])
            j = order[v - 1]
            self.plan.nodes.push_back(Node(j, parent[v - 1] + 1, v + 1, self.lower[j],
                                           self.upper[j] - self.lower[j] + 1, 1, 0, 0, 0, 0, 0))
            for k in range(self.start[j], self.start[j + 1]):
                state = &self.rows[self.row[k]]
                part = scaled(Range(self.lower[j], self.upper[j]), self.entry[k])
                state.rest = Range(state.rest.low + part.low, state.rest.high + part.high)
                state.first_term += 1
                state.last = v
            tick(self.budget, &self.since_poll, 20)
        for v in range(order.shape[0], 0, -1):
            k = self.plan.nodes[v].parent
            self.plan.nodes[k].after = max(self.plan.nodes[k].after, self.plan.nodes[v].after)
        for i in range(row_lower.shape[0]):
            self.rows[i].first_term, used = used, used + self.rows[i].first_term
        seen.resize(used)
        self.seen = seen.data()
        self.waiting.resize(1)
        self.waiting_axes.resize(1)
        self.waiting_axes[0].resize(1)
        return 0


def plan_tables(packed, const int64_t[::1] order, const int64_t[::1] parent, lower, upper,
                double most_work, double most_entries, Budget budget):
    """The plan for a forest in preorder, or None if its tables pass either limit.

    A row with no entries is taken to hold.
    """
    cdef Planner p = Planner()
    cdef Plan plan = Plan()
    cdef const int64_t[::1] row_lower = packed.row_lower, row_upper = packed.row_upper
    cdef vector[RowState] rows
    cdef vector[Term] seen
    cdef int64_t v, count = order.shape[0] + 1
    p.most_work, p.most_entries = most_work, most_entries
    p.plan, p.budget, p.lower, p.upper = plan, budget, lower, upper
    p.start, p.row, p.entry = packed.columns.indptr, packed.columns.indices, packed.columns.data
    with nogil:
        p.set_out(order, parent, row_lower, row_upper, rows, seen)
        v = main_fork(plan) + 1 if count > WORTH_THREADS else count
        p.visit_all(0, v)
    if v < count and not p.is_done_for():
        p.visit_branches(v)
    for v in range(count - 1, 0, -1):
        plan.nodes[plan.nodes[v].parent].work += plan.nodes[v].work
    return plan if plan.infeasible or not p.is_done_for() else None
