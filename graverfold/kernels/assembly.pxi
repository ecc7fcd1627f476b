# From a separator tree to a tree of blocks, and the entry point of the row kernel.
#
# A small subtree becomes one brick: listed if it has few points, augmented if its Graver basis is
# small. Where neither holds it is opened up, and its own rows link its parts in turn.

import numpy as np

from graverfold.kernels.duplicates import repeats

cdef int64_t MANY_ALIKE = 8
cdef int64_t WIDE_RANGE = 32
cdef int64_t LONGEST_LEAF = 256  # in columns: pricing a listed point takes time in proportion
cdef int64_t TRIALS = 4
cdef int64_t MOST_LINKING_ROWS = 64


@cython.final
cdef class Assembly:
    cdef Model model
    cdef object find_basis
    cdef const int64_t[::1] after, row_start, column_start, shape
    cdef const unsigned char[::1] by_columns
    cdef dict bases
    cdef Basis last_basis
    cdef vector[int64_t] last_matrix
    cdef int64_t flat_columns, most_points, most_shared, since_poll
    cdef list waiting  # bricks not yet listed
    cdef vector[void *] unlisted
    cdef vector[uint64_t] keys

    cdef int place(self, Block block, int64_t node, int outer) except -1:
        cdef int64_t end = self.after[node]
        return block.place(self.model, outer, self.row_start[node], self.row_start[end],
                           self.column_start[node], self.column_start[end])

    cdef Block open_node(self, int64_t node, int outer, bint movable):
        cdef Columns columns
        cdef Rows rows
        cdef Listed brick
        cdef int64_t child = node + 1, j, own = self.row_start[node + 1] - self.row_start[node]
        if self.by_columns[node]:
            columns = Columns.__new__(Columns)
            self.place(columns, node, outer)
            columns.open(self.column_start[node + 1] - self.column_start[node])
            columns.child = self.open_node(child, outer, True)
            return columns
        if outer + own > MOST_LINKING_ROWS:
            raise TooWide
        rows = Rows.__new__(Rows)
        self.place(rows, node, outer)
        rows.open(own)
        for j in range(own):
            self.model.slot[rows.first_row + j] = outer + j
        for j in range(self.column_start[node], self.column_start[node + 1]):
            rows.adopt_column(j)
        while child < self.after[node]:
            if self.column_start[self.after[child]] - self.column_start[child] <= (
                    LONGEST_LEAF if self.after[child] == child + 1 else self.flat_columns):
                brick = Listed.__new__(Listed)
                self.place(brick, child, rows.size)
                brick.movable, brick.node, brick.parent = movable, child, <void *>rows
                self.waiting.append(brick)
            else:
                rows.adopt(self.open_node(child, rows.size, movable))
            child = self.after[child]
            tick(self.model.budget, &self.since_poll, 200)
        return rows

    cdef int share_out(self, task, size_t worth_threads) except -1:
        if self.unlisted.size() >= worth_threads:
            sweep(task, self.unlisted.size(), self.model.budget)
        else:
            task(0, self.unlisted.size())
        return 0

    cdef int find_firsts(self, vector[int64_t] &first) except -1:
        """For each of `keys`, the first place that very likely has the same."""
        cdef const int64_t[:, ::1] copies
        cdef int64_t k, count = self.keys.size()
        first.resize(count)
        for k in range(count):
            first[k] = k
        if count > 1:
            copies = repeats(<uint64_t[:count]>self.keys.data(), self.model.budget)
            for k in range(copies.shape[0]):
                first[copies[k, 0]] = copies[k, 1]
        return 0

    def take_fingerprints(self, int64_t first, int64_t last):
        cdef int64_t k, since_poll = 0
        with nogil:
            for k in range(first, last):
                self.keys[k] = fingerprint(<Block>self.unlisted[k])
                tick(self.model.budget, &since_poll, 100)

    def list_bricks(self, int64_t first, int64_t last):
        cdef Listing scratch
        cdef int64_t k, since_poll = 0
        with nogil:
            for k in range(first, last):
                (<Listed>self.unlisted[k]).list_first(scratch)
                tick(self.model.budget, &since_poll, (<Listed>self.unlisted[k]).hand_over())

    cdef int list_all(self, list bricks) except -1:
        """List each brick, or let it share the list of an equal one."""
        cdef Listed brick
        cdef vector[void *] wanted
        cdef vector[int64_t] first
        cdef size_t k
        for brick in bricks:
            if brick.most >= 0:
                wanted.push_back(<void *>brick)
        self.unlisted = wanted
        self.keys.resize(wanted.size())
        self.share_out(self.take_fingerprints, 20_000)
        self.find_firsts(first)
        self.unlisted.clear()
        for k in range(wanted.size()):
            if first[k] == k or (<Listed>wanted[k]).movable or not are_equal(
                    <Listed>wanted[k], <Listed>wanted[first[k]]):
                self.unlisted.push_back(wanted[k])
                first[k] = -1
            else:
                tick(self.model.budget, &self.since_poll, 200)
        self.share_out(self.list_bricks, 128)
        for k in range(wanted.size()):
            if first[k] >= 0:
                (<Listed>wanted[k]).share(<Listed>wanted[first[k]])
        return 0

    cdef Augmented augmented(self, Listed brick, bint shared):
        """The brick priced by its Graver basis, or None if that basis is out of reach."""
        cdef Model model = self.model
        cdef vector[int64_t] ranged, matrix
        cdef int64_t rows = brick.last_row - brick.first_row, i, j, k, widest = 0
        cdef int64_t columns = brick.last_column - brick.first_column
        for i in range(brick.first_row, brick.last_row):
            if model.row_lower[i] != model.row_upper[i]:
                ranged.push_back(i)
        cdef int64_t size = columns + ranged.size()
        if size > 64:
            return None
        matrix.resize(rows * size)
        for j in range(brick.first_column, brick.last_column):
            widest = max(widest, model.upper[j])
            for k in range(model.start[j], model.start[j + 1]):
                if model.row[k] >= brick.first_row:
                    i = model.row[k] - brick.first_row
                    matrix[i * size + j - brick.first_column] = model.entry[k]
        for k in range(<int64_t>ranged.size()):
            matrix[(ranged[k] - brick.first_row) * size + columns + k] = 1
        cdef Augmented result = Augmented.__new__(Augmented)
        self.place(result, brick.node, brick.outer)
        if self.last_basis is not None and self.last_basis.rows == rows and (
                matrix == self.last_matrix):
            result.attach(self.last_basis, ranged)
            return result
        key = (rows, (<char *>matrix.data())[:8 * rows * size])
        if key not in self.bases:
            if widest == 1 and not shared:
                return None
            entries = np.frombuffer(key[1], np.int64).reshape(rows, size)
            elements = self.find_basis(entries, widest)
            self.bases[key] = None if elements is None else Basis(entries, elements)
        cdef Basis basis = self.bases[key]
        if basis is None or not basis.usable:
            return None
        self.last_basis, self.last_matrix = basis, matrix
        result.attach(basis, ranged)
        return result

    cdef int set_allowances(self, list bricks) except -1:
        """How many points each brick may list. Where the first few bricks of a shape all have too
        many, list none of the rest."""
        cdef vector[int64_t] first, alike, failures
        cdef Listing scratch
        cdef Listed brick
        cdef int64_t *failed
        cdef size_t k
        self.keys.clear()
        for brick in bricks:
            self.keys.push_back(self.shape[brick.node])
        self.find_firsts(first)
        alike.resize(first.size())
        failures.resize(first.size())
        for k in range(first.size()):
            alike[first[k]] += 1
        for k in range(first.size()):
            brick, failed = bricks[k], &failures[first[k]]
            brick.most = (self.most_shared if alike[first[k]] >= MANY_ALIKE or is_wide(brick)
                          else self.most_points)
            tick(self.model.budget, &self.since_poll, 50 + brick.work)
            if brick.most < self.most_points:
                if 0 <= failed[0] < TRIALS:
                    failed[0] = -1 if brick.fill(scratch) else failed[0] + 1
                if failed[0] == TRIALS:
                    brick.most = -1
        return 0

    cdef int build_waiting(self) except -1:
        cdef list bricks = self.waiting, again = []
        cdef Listed brick
        cdef Block block
        cdef int64_t wasted = 0
        self.waiting = []
        self.set_allowances(bricks)
        while bricks:
            self.list_all(bricks)
            for brick in bricks:
                tick(self.model.budget, &self.since_poll, 100)
                block = brick
                wasted += 0 if brick.complete else brick.nodes
                if wasted > self.model.allowance:
                    raise TooWide
                if not brick.complete:
                    block = self.augmented(brick, brick.most < self.most_points)
                if block is None and brick.most < self.most_points:
                    brick.most = self.most_points
                    again.append(brick)
                    continue
                if block is None:
                    block = self.open_node(brick.node, brick.outer, brick.movable)
                (<Rows>brick.parent).adopt(block)
            bricks, again = again, []
        return 0

    cdef Block build(self, tree, find_basis):
        self.after, self.by_columns, self.shape = tree.after, tree.by_columns.view("u1"), tree.shape
        self.row_start, self.column_start = tree.row_start, tree.column_start
        self.find_basis, self.bases, self.waiting = find_basis, {}, []
        cdef Block root = self.open_node(0, 0, False)
        while self.waiting:
            self.build_waiting()
        return root


cdef bint is_wide(Block brick) noexcept:
    """Whether a long list of its points would probably still be cut short."""
    cdef int64_t j, wide = 0
    for j in range(brick.first_column, brick.last_column):
        wide += brick.model.upper[j] >= WIDE_RANGE
    return wide >= brick.last_row - brick.first_row + 2


cdef uint64_t fingerprint(Block brick) noexcept nogil:
    cdef uint64_t key = 1
    cdef int64_t k
    for k in range(brick.first_row, brick.last_row):
        key = mix(key + brick.model.row_upper[k])
    for k in range(brick.first_column, brick.last_column):
        key = mix(mix(key + brick.model.upper[k]) + limb(brick.model.costs.linear[k], 0))
    for k in range(brick.model.start[brick.first_column], brick.model.start[brick.last_column]):
        key = mix(key + brick.model.entry[k])
    return key


cdef bint are_equal(Listed a, Listed b) noexcept:
    """Whether two bricks of one parent have the same points, costs and images."""
    cdef Model model = a.model
    cdef int64_t rows = b.first_row - a.first_row, columns = b.first_column - a.first_column, j, k
    cdef int64_t entries = model.start[b.first_column] - model.start[a.first_column]
    if (a.parent != b.parent or a.most != b.most or b.last_row - a.last_row != rows
            or b.last_column - a.last_column != columns):
        return False
    for k in range(a.first_row, a.last_row):
        if (model.row_lower[k] != model.row_lower[k + rows]
                or model.row_upper[k] != model.row_upper[k + rows]):
            return False
    for j in range(a.first_column, a.last_column):
        if (model.start[j + 1] + entries != model.start[j + columns + 1]
                or model.upper[j] != model.upper[j + columns]
                or model.costs.linear[j] != model.costs.linear[j + columns]
                or model.costs.curved(j) or model.costs.curved(j + columns)):
            return False
        for k in range(model.start[j], model.start[j + 1]):
            if (model.entry[k] != model.entry[k + entries] or model.row[k + entries]
                    != model.row[k] + (rows if model.row[k] >= a.first_row else 0)):
                return False
    return True


def solve(packed, tree, scale, tuning, cutoff, slack, pinned, find_basis, report, Budget budget,
          double allowance, double room):
    """Report ever better points and bounds, and return once no point beats the best or `cutoff`.

    `packed` is in the order of `tree`. Raises `TooWide` after `allowance` steps of work, or where
    one table would need more than `room` bytes. Values written to `pinned` are then shared by all
    better points; and on return, if a `slack` is given, by all points within it of the optimum.
    """
    cdef Model model = Model(packed, scale, report, budget, allowance, room)
    cdef Assembly assembly = Assembly()
    cdef Cost limit = model.ceiling, within = 0
    cdef Rows top
    if cutoff is not None:
        read_cost(cutoff << scale.bits, &limit)
    read_cost((slack or 0) << scale.bits, &within)
    cdef bint pins = slack is not None
    model.pinned = pinned
    model.first_width, model.few_stages = tuning.first_width, tuning.few_stages
    assembly.model, assembly.flat_columns = model, tuning.flat_columns
    assembly.most_points, assembly.most_shared = tuning.most_points, tuning.most_shared_points
    with budget.phase("bricks"):
        root = assembly.build(tree, find_basis)
    if isinstance(root, Columns):
        top, (<Columns>root).reports = (<Columns>root).child, True
    else:
        top = root
        top.reports_bounds = True
    top.threaded = top.reports_points = True
    cdef Block block = root
    try:
        with budget.phase("rows"), nogil:
            if block.refresh() and block.settle(NULL, limit) and pins:
                model.pinned[:] = -1
                block.pin(within)
    finally:
        budget.stats["multiplier_rounds"] += model.rounds
        budget.stats["passes"] += model.passes
        budget.stats["widest_layer"] = max(budget.stats["widest_layer"], model.widest)
