"""A tree of separators for a sparse matrix, in near-linear time for each level.

Rows and columns are the vertices of a bipartite graph. For each connected part, the vertices of
highest degree are taken out and put back one by one into a union-find, which gives the largest
piece that every such cut leaves. The best cut has the least weight plus DEPTH_WEIGHT times the
logarithm of that piece, an estimate of the bits in a table's key down the rest of the tree.
"""

cimport cython
from libc.math cimport INFINITY, log2
from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport partial_sort, sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from graverfold.kernels.any_size cimport prefetch
from graverfold.kernels.budget cimport Budget, tick

import numpy as np

ctypedef pair[int32_t, int32_t] Candidate  # minus the degree, and the vertex

cdef size_t WIDEST_CUT = 64
cdef int64_t AHEAD = 24
cdef double DEPTH_WEIGHT = 1.5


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


@cython.final
cdef class Splitter:
    cdef const int64_t[::1] row_start, column_of, column_start, row_of
    cdef const double[::1] weight
    cdef int32_t m
    cdef Budget budget
    cdef int64_t since_poll, small_rows, small_columns
    cdef vector[int32_t] vertices, node_of
    cdef vector[int32_t] local  # a vertex's place in the part at hand; -1 once out of the graph
    cdef vector[int32_t] base, leader, held_out
    cdef vector[Part] pending
    cdef vector[int64_t] parent
    cdef vector[char] by_columns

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
        if count and v < self.m:  # rows are mostly joined in their order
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

    cdef int32_t degree(self, int32_t v, bint whole) noexcept nogil:
        cdef int64_t count, k
        cdef int32_t offset, total = 0
        cdef const int64_t *others = self.neighbours(v, &count, &offset)
        if whole:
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
                weight += self.weight[out[k].second]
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
                weight -= self.weight[v]
        for k in range(<int64_t>out.size()):
            self.local[out[k].second] = -1
        if chosen >= 0:
            cut.clear()
            for k in range(chosen):
                cut.push_back(out[order[k]].second)
        return 0

    cdef int best_cut(self, Part part, vector[int32_t] &cut) except -1 nogil:
        cdef vector[Candidate] rows, columns, out
        cdef vector[int32_t] places
        cdef int64_t k
        cdef int32_t v, largest
        cdef double score = INFINITY
        cdef int kinds
        for k in range(part.first, part.last):
            v = self.vertices[k]
            if v < self.m:
                rows.push_back(Candidate(-self.degree(v, part.parent < 0), v))
            else:
                columns.push_back(Candidate(-self.degree(v, part.parent < 0), v))
        k = min(rows.size(), WIDEST_CUT)
        partial_sort(rows.begin(), rows.begin() + k, rows.end())
        out.assign(rows.begin(), rows.begin() + k)
        k = min(columns.size(), WIDEST_CUT)
        partial_sort(columns.begin(), columns.begin() + k, columns.end())
        out.insert(out.end(), columns.begin(), columns.begin() + k)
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

    cdef int split(self, Part part, const vector[int32_t] &cut, bint profiled) except -1 nogil:
        """Make the cut's nodes, and queue the pieces that it leaves.

        If `profiled`, `base` has the pieces that are left without the vertices `held_out`.
        """
        cdef int64_t node = part.parent, k, end = part.first
        cdef int32_t v, root
        cdef vector[int32_t] members
        cdef vector[int64_t] place
        for k in range(<int64_t>cut.size()):
            self.local[cut[k]] = -1
            if cut[k] >= self.m:
                if node == part.parent:
                    node = self.add_node(node, True)
                self.node_of[cut[k]] = node
        node = self.add_node(node, False)
        for k in range(<int64_t>cut.size()):
            if cut[k] < self.m:
                self.node_of[cut[k]] = node
        if profiled:
            self.leader.swap(self.base)
            for v in self.held_out:
                if self.local[v] >= 0:
                    self.join(v, self.leader.data())
        else:
            self.unite_rows(part, self.leader)
        members.assign(self.vertices.begin() + part.first, self.vertices.begin() + part.last)
        place.assign(members.size(), -1)
        for k in range(<int64_t>members.size()):
            v = members[k]
            if self.local[v] < 0:
                continue
            root = find(self.leader.data(), k)
            if v >= self.m and self.leader[root] == -1:
                self.node_of[v] = node
                continue
            if place[root] < 0:
                place[root] = end
                self.pending.push_back(Part(end, end - self.leader[root], node))
                end -= self.leader[root]
            self.vertices[place[root]] = v
            place[root] += 1
        return 0

    cdef int visit(self, Part part, vector[int32_t] &cut) except -1 nogil:
        cdef int64_t k, rows = 0, size = part.last - part.first
        cdef bint profiled = cut.empty()
        for k in range(part.first, part.last):
            self.local[self.vertices[k]] = k - part.first
            rows += self.vertices[k] < self.m
        if part.parent < 0:
            if cut.empty() and rows:
                self.best_cut(part, cut)
                if self.is_scattered(part, not cut.empty()):
                    cut.clear()
                    return self.split(part, cut, True)
        elif rows > self.small_rows and size - rows > self.small_columns:
            self.best_cut(part, cut)
        if not cut.empty():
            return self.split(part, cut, profiled)
        cdef int64_t node = self.add_node(part.parent, False)
        for k in range(part.first, part.last):
            self.node_of[self.vertices[k]] = node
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


def split(matrix, const double[::1] weight, const int64_t[::1] first_cut, small, Budget budget):
    """For the nodes in preorder: parent, end of subtree, and whether it links by columns. Then the
    node of each row and each column. `first_cut`, unless empty, is the top separator.
    A part with no more rows, or no more columns, than the pair `small` is not cut.
    """
    cdef Splitter s = Splitter()
    cdef vector[int32_t] cut
    cdef int64_t count = weight.shape[0], k
    cdef Part part
    if count >> 31:
        raise ValueError("a program may have at most 2**31 - 1 rows and columns together")
    s.row_start, s.column_of = matrix.indptr, matrix.indices
    s.column_start, s.row_of = matrix.T.indptr, matrix.T.indices
    s.small_rows, s.small_columns = small
    s.weight, s.m, s.budget = weight, matrix.shape[0], budget
    with nogil:
        s.local.resize(count)
        s.node_of.resize(count)
        for k in range(count):
            s.vertices.push_back(k)
        for k in range(first_cut.shape[0]):
            cut.push_back(first_cut[k])
        s.pending.push_back(Part(0, count, -1))
        while not s.pending.empty():
            part = s.pending.back()
            s.pending.pop_back()
            s.visit(part, cut)
            cut.clear()
    nodes, kinds = np.empty((2, s.parent.size()), np.int64), np.empty(s.parent.size(), np.bool_)
    owners = np.empty(count, np.int64)
    cdef int64_t[:, ::1] family = nodes
    cdef int64_t[::1] owner = owners
    cdef unsigned char[::1] kind = kinds.view(np.uint8)
    for k in range(count):
        owner[k] = s.node_of[k]
    for k in range(<int64_t>s.parent.size()):
        family[0, k], family[1, k], kind[k] = s.parent[k], k + 1, s.by_columns[k]
    for k in range(<int64_t>s.parent.size() - 1, 0, -1):
        family[1, s.parent[k]] = max(family[1, s.parent[k]], family[1, k])
    return nodes[0], nodes[1], kinds, owners
