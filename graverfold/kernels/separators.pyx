"""A tree of separators for a sparse matrix, in near-linear time for each level.

Rows and columns are the vertices of a bipartite graph. For each connected part, the vertices of
highest degree are taken out and put back one by one into a union-find, which gives the largest
piece that every such cut leaves. The best cut has the least weight plus DEPTH_WEIGHT times the
logarithm of that piece, an estimate of the bits in a table's key down the rest of the tree.
"""

cimport cython
from libc.math cimport INFINITY, log2
from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport make_heap, pop_heap, push_heap, sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from graverfold.kernels.any_size cimport prefetch
from graverfold.kernels.budget cimport Budget, tick

from functools import partial

import numpy as np

from graverfold.kernels.sweep import together

ctypedef pair[int32_t, int32_t] Candidate  # minus the degree, and the vertex

cdef size_t WIDEST_CUT = 64
cdef int64_t AHEAD = 24
cdef int64_t PIECES = 32
cdef double DEPTH_WEIGHT = 1.5

WORTH_THREADS = 30_000  # rows and columns


cdef struct Part:
    int64_t first  # a range of `vertices`
    int64_t last
    int64_t parent


cdef inline int32_t find(int32_t *leader, int32_t v) noexcept nogil:
    """In `leader`, a root holds minus the size of its set."""
    while leader[v] >= 0:
        if leader[leader[v]] >= 0:
            leader[v] = leader[leader[v]]
        v = leader[v]
    return v


cdef inline int shortlist(vector[Candidate] &best, Candidate candidate) except -1 nogil:
    """Keep the WIDEST_CUT least candidates, as a heap once there are so many."""
    if best.size() < WIDEST_CUT:
        best.push_back(candidate)
        if best.size() == WIDEST_CUT:
            make_heap(best.begin(), best.end())
    elif candidate < best[0]:
        pop_heap(best.begin(), best.end())
        best[WIDEST_CUT - 1] = candidate
        push_heap(best.begin(), best.end())
    return 0


@cython.final
cdef class Splitter:
    cdef const int64_t[::1] row_start, column_of, column_start, row_of
    cdef const int64_t[::1] widths
    cdef int32_t m
    cdef Budget budget
    cdef int64_t since_poll, small_rows, small_columns
    cdef int32_t *vertices  # these three are shared by the splitters of all branches
    cdef int32_t *node_at  # by place in `vertices`
    cdef int32_t *local  # a vertex's place in the part at hand; -1 once out of the graph
    cdef int64_t first, last, shift  # its own range of places, and its nodes' final numbers
    cdef bint whole  # whether the part at hand is the whole graph
    cdef vector[int32_t] base, leader, held_out
    cdef vector[Part] pending
    cdef vector[int64_t] parent
    cdef vector[char] by_columns

    cdef inline double weight(self, int32_t v) noexcept nogil:
        if v < self.m:
            return 1
        return 1.5 if self.widths is None else 1 + log2(self.widths[v - self.m] + 1.0) / 4

    cdef inline const int64_t *neighbours(self, int32_t v, int64_t *count,
                                          int32_t *offset) noexcept nogil:
        if v < self.m:
            count[0], offset[0] = self.row_start[v + 1] - self.row_start[v], self.m
            return &self.column_of[self.row_start[v]] if count[0] else NULL
        v -= self.m
        count[0], offset[0] = self.column_start[v + 1] - self.column_start[v], 0
        return &self.row_of[self.column_start[v]] if count[0] else NULL

    cdef int32_t join(self, int32_t v, int32_t *leader) except -1 nogil:
        """Unite v with its neighbours in the graph, and return the size of its set."""
        cdef int64_t count, k
        cdef int32_t offset, other, root = find(leader, self.local[v])
        cdef const int64_t *others = self.neighbours(v, &count, &offset)
        cdef const int64_t *end = others + count
        if count and v < self.m and self.whole:  # rows are mostly joined in their order
            end = &self.column_of[0] + self.column_of.shape[0]
        for k in range(count):
            if k + AHEAD < end - others:
                prefetch(&self.local[others[k + AHEAD] + offset])
                prefetch(leader + max(self.local[others[k + AHEAD // 2] + offset], 0))
            other = self.local[others[k] + offset]
            if other >= 0:
                other = find(leader, other)
                if other != root:
                    if leader[other] < leader[root]:
                        other, root = root, other
                    leader[root] += leader[other]
                    leader[other] = root
        tick(self.budget, &self.since_poll, 4 * count + 1)
        return -leader[root]

    cdef inline void fetch(self, int64_t k, int64_t last) noexcept nogil:
        """Prefetch for a walk through the vertices of a part, which is now at place k."""
        cdef int64_t count
        cdef int32_t offset, v
        cdef const int64_t *others
        if k + AHEAD < last and not self.whole:
            v = self.vertices[k + AHEAD]
            prefetch(&self.row_start[v] if v < self.m else &self.column_start[v - self.m])
            prefetch(self.neighbours(self.vertices[k + AHEAD // 2], &count, &offset))
            others = self.neighbours(self.vertices[k + AHEAD // 4], &count, &offset)
            for k in range(min(count, 8)):
                prefetch(self.local + others[k] + offset)

    cdef int32_t degree(self, int32_t v) noexcept nogil:
        cdef int64_t count, k
        cdef int32_t offset, total = 0
        cdef const int64_t *others = self.neighbours(v, &count, &offset)
        if self.whole:
            return count
        for k in range(count):
            total += self.local[others[k] + offset] >= 0
        return total

    cdef int32_t unite_rows(self, Part part, vector[int32_t] &leader) except -1 nogil:
        cdef int64_t k
        cdef int32_t largest = 1, v
        leader.assign(part.last - part.first, -1)
        for k in range(part.first, part.last):
            v = self.vertices[k]
            if v < self.m and self.local[v] >= 0:
                self.fetch(k, part.last)
                largest = max(largest, self.join(v, leader.data()))
        return largest

    cdef int try_cuts(self, Part part, const vector[Candidate] &out, const vector[int32_t] &places,
                      int32_t largest, int kinds, double *score,
                      vector[int32_t] &cut) except -1 nogil:
        """Profile the cuts made of rows (kinds 1), of columns (2), or of both (3)."""
        cdef vector[int64_t] order
        cdef int64_t k, kept, size = part.last - part.first
        cdef double weight = 0
        cdef int32_t v
        for k in range(<int64_t>out.size()):
            if kinds & (1 if out[k].second < self.m else 2):
                order.push_back(k)
                weight += self.weight(out[k].second)
        cdef int64_t chosen = -1, removable = order.size()
        for k in range(<int64_t>out.size()):
            if not kinds & (1 if out[k].second < self.m else 2):
                order.push_back(k)
        self.leader = self.base
        kept = order.size()
        while kept > 0 and 3 * <int64_t>largest <= 2 * size:
            if kept <= min(removable, <int64_t>WIDEST_CUT) and (
                    weight + DEPTH_WEIGHT * log2(largest) < score[0]):
                score[0], chosen = weight + DEPTH_WEIGHT * log2(largest), kept
            kept -= 1
            v = out[order[kept]].second
            self.local[v] = places[order[kept]]
            largest = max(largest, self.join(v, self.leader.data()))
            if kept < removable:
                weight -= self.weight(v)
        for k in range(<int64_t>out.size()):
            self.local[out[k].second] = -1
        if chosen >= 0:
            cut.clear()
            for k in range(chosen):
                cut.push_back(out[order[k]].second)
        return 0

    cdef int best_cut(self, Part part, vector[int32_t] &cut) except -1 nogil:
        cdef vector[Candidate] columns, out
        cdef vector[int32_t] places
        cdef int64_t k
        cdef int32_t v, largest
        cdef double score = INFINITY
        cdef int kinds
        for k in range(part.first, part.last):
            self.fetch(k, part.last)
            v = self.vertices[k]
            if v < self.m:
                shortlist(out, Candidate(-self.degree(v), v))
            else:
                shortlist(columns, Candidate(-self.degree(v), v))
        out.insert(out.end(), columns.begin(), columns.end())
        sort(out.begin(), out.end())
        for k in range(<int64_t>out.size()):
            places.push_back(self.local[out[k].second])
            self.local[out[k].second] = -1
        largest = self.unite_rows(part, self.base)
        for kinds in range(1, 4):
            self.try_cuts(part, out, places, largest, kinds, &score, cut)
        self.held_out.clear()
        for k in range(<int64_t>out.size()):
            self.local[out[k].second] = places[k]
            self.held_out.push_back(out[k].second)
        return 0

    cdef int64_t add_node(self, int64_t parent, bint by_columns) except -1 nogil:
        self.parent.push_back(parent)
        self.by_columns.push_back(by_columns)
        return self.parent.size() - 1

    cdef int split(self, Part part, vector[int32_t] &cut, bint profiled) except -1 nogil:
        """Make the cut's nodes, and queue the pieces that it leaves.

        If `profiled`, `base` has the pieces that are left without the vertices `held_out`.
        """
        cdef int64_t node = part.parent, above, k, end = part.first, tail = part.last
        cdef int64_t size = part.last - part.first
        cdef int32_t v, root
        cdef vector[int32_t] members, place
        members.assign(self.vertices + part.first, self.vertices + part.last)
        for v in cut:
            self.local[v] = -1
            if v >= self.m and node == part.parent:
                node = self.add_node(node, True)
        above, node = node, self.add_node(node, False)
        if profiled:
            self.leader.swap(self.base)
            for v in self.held_out:
                if self.local[v] >= 0:
                    self.join(v, self.leader.data())
        else:
            self.unite_rows(part, self.leader)
        place.assign(size, -1)
        for k in range(size):
            root = max(self.leader[min(k + AHEAD, size - 1)], 0)
            prefetch(self.leader.data() + root)
            prefetch(place.data() + root)
            v, root = members[k], find(self.leader.data(), k)
            if self.leader[root] == -1 and (v >= self.m or self.local[v] < 0):
                tail -= 1
                self.vertices[tail] = v
                self.node_at[tail] = above if v >= self.m and self.local[v] < 0 else node
                continue
            if place[root] < 0:
                place[root] = end
                self.pending.push_back(Part(end, end - self.leader[root], node))
                end -= self.leader[root]
            self.vertices[place[root]] = v
            place[root] += 1
            tick(self.budget, &self.since_poll, 4)
        return 0

    cdef int visit(self, Part part, vector[int32_t] &cut) except -1 nogil:
        cdef int64_t k, rows = 0, size = part.last - part.first
        cdef bint profiled = cut.empty()
        self.whole = part.parent < 0
        for k in range(part.first, part.last):
            rows += self.vertices[k] < self.m
        cdef bint is_large = rows > self.small_rows and size - rows > self.small_columns
        for k in range(part.first, part.last if self.whole or is_large else 0):
            self.local[self.vertices[k]] = k - part.first
        if self.whole:
            if cut.empty() and rows:
                self.best_cut(part, cut)
                if self.is_scattered(part, not cut.empty()):
                    cut.clear()
                    return self.split(part, cut, True)
        elif is_large:
            self.best_cut(part, cut)
        if not cut.empty():
            return self.split(part, cut, profiled)
        cdef int64_t node = self.add_node(part.parent, False)
        for k in range(part.first, part.last):
            self.node_at[k] = node
        return tick(self.budget, &self.since_poll, size)

    cdef int is_scattered(self, Part part, bint has_cut) except -1 nogil:
        """After `best_cut`: whether the rows lie in several pieces before anything is cut.

        A few strays beside one large piece do not count: they can hang below its cut.
        """
        cdef int64_t k
        cdef int32_t first = -1, root
        self.leader = self.base
        for k in range(<int64_t>self.held_out.size()):
            if 8.0 * self.join(self.held_out[k], self.leader.data()) > 7.0 * part.last and has_cut:
                return 0
        for k in range(self.m):
            root = find(self.leader.data(), k)
            if self.row_start[k] < self.row_start[k + 1]:
                if first >= 0 and root != first:
                    return 1
                first = root
        return 0

    cdef Splitter branch_off(self, int64_t size):
        """A splitter for the next pending parts, of about `size` vertices. Its node 0 stands for
        their parent. No two parts share a vertex or an edge, so splitters never meet."""
        cdef Splitter other = Splitter()
        cdef size_t k = self.pending.size()
        other.row_start, other.column_of = self.row_start, self.column_of
        other.column_start, other.row_of = self.column_start, self.row_of
        other.widths, other.m, other.budget = self.widths, self.m, self.budget
        other.small_rows, other.small_columns = self.small_rows, self.small_columns
        other.vertices, other.local, other.node_at = self.vertices, self.local, self.node_at
        other.add_node(-1, False)
        other.first = other.last = self.pending.back().last
        while k > 0 and other.last - other.first < size:
            k -= 1
            other.first, self.pending[k].parent = self.pending[k].first, 0
        other.pending.assign(self.pending.begin() + k, self.pending.end())
        self.pending.resize(k)
        return other

    cdef int take_over(self, Splitter other, int64_t above) except -1:
        """Append the nodes of a branch of node `above`."""
        cdef size_t k
        other.shift = self.parent.size() - 1
        for k in range(1, other.parent.size()):
            self.add_node(other.parent[k] + other.shift if other.parent[k] else above,
                          other.by_columns[k])
        return 0

    def run(self):
        cdef vector[int32_t] cut
        cdef Part part
        with nogil:
            while not self.pending.empty():
                part = self.pending.back()
                self.pending.pop_back()
                cut.clear()
                self.visit(part, cut)

    def write_nodes(self, int64_t[::1] owner):
        cdef int64_t k
        with nogil:
            for k in range(self.first, self.last):
                owner[self.vertices[k]] = self.node_at[k] + self.shift

    cdef int share_out(self, owners) except -1:
        """Finish the pending parts, which are siblings, on threads."""
        cdef int64_t above = self.pending.back().parent
        cdef Splitter other
        self.first, others = self.pending.back().last, []
        while not self.pending.empty():
            others.append(self.branch_off(self.last // PIECES + 1))
        together(self.budget, INFINITY, *[other.run for other in others])
        for other in others:
            self.take_over(other, above)
        together(self.budget, INFINITY, *[partial(other.write_nodes, owners) for other in others])
        return 0


def split(matrix, const int64_t[::1] widths, const int64_t[::1] first_cut, small, Budget budget):
    """For the nodes in preorder: parent, end of subtree, and whether it links by columns. Then the
    node of each row and each column. `first_cut`, unless empty, is the top separator.
    A part with no more rows, or no more columns, than the pair `small` is not cut.
    """
    cdef Splitter s = Splitter()
    cdef vector[int32_t] cut
    cdef int64_t count = sum(matrix.shape), k
    if count >> 31:
        raise ValueError("a program may have at most 2**31 - 1 rows and columns together")
    cdef int32_t[:, ::1] space = np.empty((3, count + 1), np.int32)
    s.vertices, s.local, s.node_at = &space[0, 0], &space[1, 0], &space[2, 0]
    s.row_start, s.column_of = matrix.indptr, matrix.indices
    s.column_start, s.row_of = matrix.T.indptr, matrix.T.indices
    s.small_rows, s.small_columns = small
    s.widths, s.m, s.budget, s.last = widths, matrix.shape[0], budget, count
    with nogil:
        for k in range(count):
            s.vertices[k] = k
        for k in range(first_cut.shape[0]):
            cut.push_back(first_cut[k])
        s.visit(Part(0, count, -1), cut)
    owners = np.empty(count, np.int64)
    if count > WORTH_THREADS and s.pending.size() > 1:
        s.share_out(owners)
    s.run()
    s.write_nodes(owners)
    nodes, kinds = np.empty((2, s.parent.size()), np.int64), np.empty(s.parent.size(), np.bool_)
    cdef int64_t[:, ::1] family = nodes
    cdef unsigned char[::1] kind = kinds.view(np.uint8)
    for k in range(<int64_t>s.parent.size()):
        family[0, k], family[1, k], kind[k] = s.parent[k], k + 1, s.by_columns[k]
    for k in range(<int64_t>s.parent.size() - 1, 0, -1):
        family[1, s.parent[k]] = max(family[1, s.parent[k]], family[1, k])
    return nodes[0], nodes[1], kinds, owners
