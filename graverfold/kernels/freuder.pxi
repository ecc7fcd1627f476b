# Freuder's program on a planned elimination tree, with no recursion.
#
# A node's table gives, for each key, the least cost of its subtree. Each variable's cost is
# measured from its least, so no entry is negative, and entries are capped at `ceiling`: one more
# than the cutoff. A capped entry therefore means "no point within the cutoff", exactly.
#
# Tables are freed as soon as the parent has them. Best choices are kept only near the top of a
# large tree; the caller fixes those variables and runs again on what is then a far smaller plan.

include "costs.pxi"
include "table_lines.pxi"

from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from graverfold.kernels.words cimport mix

from graverfold.kernels.sweep import sweep

cdef double KEEP_ALL_BELOW = 2e6  # work
cdef double WORTH_THREADS = 4e6
cdef uint16_t CLOSE_CALL = 0xFFFF  # when narrowing: the choice of a key whose runner-up is near
cdef int64_t LARGE_TABLE = 1 << 20


cdef cppclass Joint:
    # A node's costs by (value, key), while its children are being added.
    int64_t node
    vector[Cost] entries


cdef cppclass Workspace:
    vector[Joint] stack  # the first `depth` are in use; the others lend their memory
    size_t depth
    vector[Cost] table
    vector[int64_t] key
    Walk walk
    bint alone  # whether other threads are free to help
    int64_t since_poll


@cython.final
cdef class Tables:
    cdef Plan plan
    cdef Costs costs
    cdef Budget budget
    cdef Cost ceiling, slack
    cdef bint narrowing
    cdef int64_t[::1] lower, upper
    cdef vector[int64_t] source  # the node of an equal subtree that is worked out in its place
    cdef vector[int64_t] next_twin  # the next sibling that uses this node's table
    cdef vector[int64_t] first_choice  # in `choices`; -1 if not kept
    cdef vector[uint16_t] choices
    cdef vector[char] on_top  # whether all its ancestors are fixed
    cdef vector[int64_t] branches
    cdef Workspace main
    cdef const Node *shared_child  # what the threads of one large table work on
    cdef Cost *shared_joint

    cdef inline Cost cost(self, const Node &node, int64_t x, int64_t best) noexcept nogil:
        cdef Cost slope = self.costs.linear[node.column]
        return lesser(self.ceiling, self.costs.at(node.column, slope, node.low + x)
                      - self.costs.at(node.column, slope, node.low + best))

    cdef inline int64_t cheapest_value(self, const Node &node) noexcept nogil:
        return self.costs.argmin(node.column, self.costs.linear[node.column], node.low,
                                 node.low + node.extent - 1) - node.low

    cdef int describe(self, int64_t root, vector[int64_t] &words) except -1 nogil:
        """Everything but the costs that decides a subtree's table, as a list of words."""
        cdef const Node *node
        cdef const Form *form
        cdef int64_t v, f, k
        words.clear()
        for v in range(root, self.plan.nodes[root].after):
            node = &self.plan.nodes[v]
            words.push_back(node.after - root)
            words.push_back(node.low)
            words.push_back(node.extent)
            words.push_back(<int64_t>node.keys << 32 | node.checks)
            words.push_back(limb(self.costs.linear[node.column], 0))
            for f in range(node.keys + node.checks):
                form = &self.plan.forms[node.first_form + f]
                words.push_back(form.extent)
                if v > root or f >= node.keys:
                    words.push_back(form.base)
                    words.push_back(4 * <int64_t>form.terms + form.clamps)
                    for k in range(form.first_term, form.first_term + form.terms):
                        words.push_back(self.plan.terms[k].axis)
                        words.push_back(self.plan.terms[k].factor)
        return 0

    cdef uint64_t fingerprint(self, const Node &node, bint is_root) noexcept nogil:
        cdef uint64_t key = mix(limb(self.costs.linear[node.column], 0) + mix(node.extent))
        cdef int64_t f
        for f in range(node.first_form, node.first_form + node.keys + node.checks):
            key = mix(key + self.plan.forms[f].extent)
            if not is_root or f >= node.first_form + node.keys:
                key = mix(key + self.plan.forms[f].base)
        return key

    cdef bint same_costs(self, int64_t a, int64_t b) noexcept nogil:
        cdef int64_t k, i, j
        for k in range(self.plan.nodes[a].after - a):
            i, j = self.plan.nodes[a + k].column, self.plan.nodes[b + k].column
            if (self.costs.linear[i] != self.costs.linear[j] or self.costs.curved(i)
                    or self.costs.curved(j)):
                return False
        return True

    cdef int find_twins(self) except -1 nogil:
        """Let equal siblings share one table. Each still reads it through its own key."""
        cdef int64_t count = self.plan.nodes.size(), v, k, child, first = 0, since_poll = 0
        cdef vector[pair[uint64_t, int64_t]] siblings
        cdef vector[uint64_t] running
        cdef vector[int64_t] words, others
        cdef const Node *nodes = self.plan.nodes.data()
        self.next_twin.assign(count, -1)
        self.source.assign(count, -1)
        running.assign(count + 1, 0)
        for v in range(1, count):
            running[v + 1] = running[v] + self.fingerprint(nodes[v], False)
            tick(self.budget, &since_poll, 20)
        for v in range(count):
            siblings.clear()
            child = v + 1
            if self.source[v] >= 0 or child == nodes[v].after or (
                    nodes[child].after == nodes[v].after):
                continue
            while child < nodes[v].after:
                siblings.push_back(pair[uint64_t, int64_t](
                    running[nodes[child].after] - running[child + 1]
                    + self.fingerprint(nodes[child], True), child))
                child = nodes[child].after
            sort(siblings.begin(), siblings.end())
            for k in range(<int64_t>siblings.size()):
                child = siblings[k].second
                if k == 0 or siblings[k].first != siblings[k - 1].first:
                    first = child
                    others.clear()
                    continue
                if others.empty():
                    self.describe(first, others)
                self.describe(child, words)
                tick(self.budget, &since_poll, 4 * words.size())
                if words == others and self.same_costs(first, child):
                    self.pair_up(first, child)
        return 0

    cdef void pair_up(self, int64_t first, int64_t twin) noexcept nogil:
        self.next_twin[twin], self.next_twin[first] = self.next_twin[first], twin
        cdef int64_t k
        for k in range(self.plan.nodes[twin].after - twin):
            self.source[twin + k] = first + k

    cdef int allot_choices(self, double room) except -1 nogil:
        cdef int64_t count = self.plan.nodes.size(), v, used = 0
        cdef double heavy = self.plan.nodes[0].work / 64
        cdef const Node *node
        self.first_choice.assign(count, -1)
        self.on_top.assign(count, True)
        self.first_choice[0] = 0
        for v in range(1, count):
            node = &self.plan.nodes[v]
            self.on_top[v] = self.on_top[node.parent] and self.plan.nodes[node.parent].extent == 1
            if self.source[v] >= 0:
                self.first_choice[v] = self.first_choice[self.source[v]]
            elif self.first_choice[node.parent] < 0:
                pass
            elif node.extent == 1 or is_direct(node[0], v):
                self.first_choice[v] = 0
            elif node.size <= 256 or (2.0 * (used + node.size) < room and (
                    node.work >= heavy or 64 * heavy < KEEP_ALL_BELOW)):
                self.first_choice[v], used = used, used + node.size
        self.budget.reserve_bytes(2.0 * used)
        self.choices.resize(used)
        return 0

    cdef Cost *room_for(self, vector[Cost] &entries, int64_t size) except NULL nogil:
        if <int64_t>entries.size() < size:
            entries.clear()
            entries.shrink_to_fit()
            self.budget.reserve_bytes(<double>size * sizeof(Cost))
            entries.resize(size)
        return entries.data()

    cdef Cost *joint_of(self, Workspace &w, int64_t v, bint blank) except NULL nogil:
        """Node v's joint table, begun with its own costs and checks, or zeros, if it is new."""
        if w.depth and w.stack[w.depth - 1].node == v:
            return w.stack[w.depth - 1].entries.data()
        if w.depth == w.stack.size():
            w.stack.resize(w.depth + 1)
        cdef const Node *node = &self.plan.nodes[v]
        cdef Cost *joint = self.room_for(w.stack[w.depth].entries, node.size * node.extent)
        cdef int64_t x, line, first, last, length, f
        cdef int64_t best = self.cheapest_value(node[0]) if v else 0
        w.stack[w.depth].node = v
        w.depth += 1
        for x in range(node.extent):
            fill(joint, x * node.size, (x + 1) * node.size,
                 <Cost>0 if blank or v == 0 else self.cost(node[0], x, best))
            tick(self.budget, &w.since_poll, node.size)
        if blank or node.checks == 0:
            return joint
        length = start_walk(w.walk, self.plan, node[0],
                            self.plan.forms.data() + node.first_form + node.keys, node.checks, 0)
        for line in range(line_count(self.plan, node[0])):
            first, last = 0, length
            for f in range(node.checks):
                if first < last:
                    keep_within(w.walk.forms[f], w.walk.value[f],
                                w.walk.factor[node.keys * node.checks + f], &first, &last)
            fill(joint + line * length, 0, first, self.ceiling)
            fill(joint + line * length, last, length, self.ceiling)
            next_line(w.walk)
            tick(self.budget, &w.since_poll, 20)
        return joint

    cdef int solve_directly(self, Workspace &w, const Node &node, Cost *table) except -1 nogil:
        """A convex cost is least over an interval at the point nearest its own least."""
        cdef int64_t index, first, last, a, best = self.cheapest_value(node)
        w.key.assign(node.keys, 0)
        for index in range(node.size):
            table[index] = self.ceiling
            if allowed_values(self.plan, node, w.key.data(), &first, &last):
                table[index] = self.cost(node, min(max(best, first), last - 1), best)
            for a in range(node.keys - 1, -1, -1):
                w.key[a] += 1
                if w.key[a] < self.plan.forms[node.first_form + a].extent:
                    break
                w.key[a] = 0
            tick(self.budget, &w.since_poll, 20)
        return 0

    cdef void narrow(self, const Node &node, const Cost *joint, Cost least) noexcept nogil:
        cdef int64_t first = 0, last = node.extent - 1
        while joint[first] > least + self.slack:
            first += 1
        while joint[last] > least + self.slack:
            last -= 1
        self.lower[node.column], self.upper[node.column] = node.low + first, node.low + last

    cdef int finish(self, Workspace &w, int64_t v) except -1 nogil:
        """Put node v's table, all of whose children have been added, into w.table."""
        cdef const Node *node = &self.plan.nodes[v]
        cdef Cost *table = self.room_for(w.table, node.size)
        cdef uint16_t *choice = NULL
        cdef int64_t x, k
        if is_direct(node[0], v):
            return self.solve_directly(w, node[0], table)
        cdef Cost *joint = self.joint_of(w, v, False)
        w.depth -= 1
        if self.first_choice[v] >= 0 and node.extent > 1:
            choice = self.choices.data() + self.first_choice[v]
        for x in range(node.size):
            table[x] = joint[x]
        for x in range(1, node.extent):
            keep_least(table, joint + x * node.size, node.size, choice, <uint16_t>x)
            tick(self.budget, &w.since_poll, node.size)
        if self.narrowing and v > 0 and self.on_top[v]:
            self.narrow(node[0], joint, table[0])
        for x in range(node.extent if self.narrowing and choice != NULL else 0):
            for k in range(node.size):
                if choice[k] != x and joint[x * node.size + k] <= table[k] + self.slack:
                    choice[k] = CLOSE_CALL
            tick(self.budget, &w.since_poll, node.size)
        return 0

    def add_shared_child(self, int64_t first, int64_t last):
        cdef Walk walk
        with nogil:
            add_child(walk, self.plan, self.shared_child[0], self.main.table.data(),
                      self.shared_joint, first, last, self.ceiling, self.budget)

    cdef int add_threaded(self, int64_t lines) except -1 with gil:
        sweep(self.add_shared_child, lines, self.budget, 1)
        return 0

    cdef int work_up(self, Workspace &w, int64_t first, int64_t last, bint blank) except -1 nogil:
        """Finish the nodes last - 1 down to first, adding each to its parent."""
        cdef int64_t v, twin, lines
        cdef const Node *parent
        cdef Cost *joint
        for v in range(last - 1, first - 1, -1):
            if self.source[v] >= 0:
                continue
            self.finish(w, v)
            twin = v if v else -1
            while twin >= 0:
                parent = &self.plan.nodes[self.plan.nodes[v].parent]
                joint = self.joint_of(w, self.plan.nodes[v].parent, blank and v == first)
                lines = line_count(self.plan, parent[0])
                if w.alone and parent.size * parent.extent > LARGE_TABLE:
                    self.shared_child, self.shared_joint = &self.plan.nodes[twin], joint
                    self.add_threaded(lines)
                else:
                    add_child(w.walk, self.plan, self.plan.nodes[twin], w.table.data(), joint, 0,
                              lines, self.ceiling, self.budget)
                tick(self.budget, &w.since_poll, parent.size * parent.extent + 200)
                twin = self.next_twin[twin]
        return 0

    def add_branches(self, int64_t first, int64_t last):
        """Sum some subtrees apart, then add the sum to the main table. Exact, so in any order."""
        cdef Workspace w
        cdef int64_t k, fork = self.plan.nodes[self.branches[0]].parent
        w.depth, w.alone, w.since_poll = 0, False, 0
        with nogil:
            for k in range(first, last):
                self.work_up(w, self.branches[k], self.plan.nodes[self.branches[k]].after, True)
        add_capped(self.main.stack[self.main.depth - 1].entries.data(), w.stack[0].entries.data(),
                   self.plan.nodes[fork].size * self.plan.nodes[fork].extent, self.ceiling)

    cdef int run(self, double room) except -1:
        cdef int64_t fork = main_fork(self.plan), child, count = self.plan.nodes.size()
        self.main.depth, self.main.alone, self.main.since_poll = 0, True, 0
        with nogil:
            self.find_twins()
            self.allot_choices(room)
            child = fork + 1
            while child < self.plan.nodes[fork].after:
                if self.source[child] < 0:
                    self.branches.push_back(child)
                child = self.plan.nodes[child].after
        if (self.budget.threads > 1 and self.branches.size() > 1 and self.plan.work > WORTH_THREADS
                and (self.budget.threads + 1) * self.plan.peak * sizeof(Cost) < room):
            with nogil:
                self.work_up(self.main, self.plan.nodes[fork].after, count, False)
                self.joint_of(self.main, fork, False)
            sweep(self.add_branches, self.branches.size(), self.budget, 4)
            count = fork + 1
        with nogil:
            self.work_up(self.main, 0, count, False)
        return self.main.table[0] < self.ceiling

    cdef int fix_choices(self) except -1 nogil:
        """Going down from the root, fix every variable whose choices were kept.

        When narrowing, stop at a close call: above it, any other choice costs more than the slack.
        """
        cdef vector[int64_t] key, value
        cdef int64_t v, f, index, first = 0, last = 0, since_poll = 0
        cdef const Node *node
        cdef const Form *form
        cdef Cost slope
        key.resize(self.plan.forms.size())
        value.assign(self.plan.nodes.size(), -1)
        value[0] = 0
        for v in range(1, <int64_t>self.plan.nodes.size()):
            node, index = &self.plan.nodes[v], 0
            if self.first_choice[v] < 0 or value[node.parent] < 0:
                continue
            for f in range(node.first_form, node.first_form + node.keys):
                form = &self.plan.forms[f]
                key[f] = min(max(0, form_value(
                    self.plan, form[0], value[node.parent],
                    key.data() + self.plan.nodes[node.parent].first_form)), form.extent - 1)
                index = index * form.extent + key[f]
            if is_direct(node[0], v):
                allowed_values(self.plan, node[0], key.data() + node.first_form, &first, &last)
                slope = self.costs.linear[node.column]
                if self.narrowing and first + 1 < last and greater(slope, -slope) <= self.slack:
                    continue
                value[v] = min(max(self.cheapest_value(node[0]), first), last - 1)
            elif node.extent == 1:
                value[v] = 0
            elif self.narrowing and self.choices[self.first_choice[v] + index] == CLOSE_CALL:
                continue
            else:
                value[v] = self.choices[self.first_choice[v] + index]
            self.lower[node.column] = self.upper[node.column] = node.low + value[v]
            tick(self.budget, &since_poll, 30)
        return 0


def solve(Plan plan, packed_costs, cutoff, slack, lower, upper, double room, Budget budget):
    """Narrow `lower` and `upper` in place towards an optimum. False if no point is below `cutoff`.

    With `slack` None, at least one variable is fixed, and some optimum is kept. Otherwise the
    costs must be linear, and every point within `slack` of the optimum is kept.
    """
    cdef Tables tables = Tables()
    cdef Cost least = 0
    cdef const Node *node
    cdef size_t v
    tables.plan, tables.costs, tables.budget = plan, Costs(packed_costs, 0), budget
    tables.lower, tables.upper, tables.narrowing = lower, upper, slack is not None
    read_cost(slack or 0, &tables.slack)
    ceiling = packed_costs.dearest + 1
    if cutoff is not None:
        for v in range(1, plan.nodes.size()):
            node = &plan.nodes[v]
            least += tables.costs.at(node.column, tables.costs.linear[node.column],
                                     node.low + tables.cheapest_value(node[0]))
        ceiling = min(ceiling, cutoff - as_integer(least))
    if plan.infeasible or ceiling <= 0:
        return False
    read_cost(ceiling, &tables.ceiling)
    if not tables.run(room):
        return False
    with nogil:
        tables.fix_choices()
    return True
