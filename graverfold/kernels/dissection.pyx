"""Nested dissection of a simple graph with fewer than 2**31 vertices, in near-linear time.

A separator is found by adding the vertices of a component one by one and leaving out each that
would make a piece too large. Two orders are tried: the caller's, which should end with the hubs,
and breadth-first order, which suits meshes. A component that is a tree is ordered optimally.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from graverfold.kernels.budget cimport Budget, tick

import numpy as np


cdef struct Part:  # a connected set of vertices: a range of `order`
    int32_t start, stop
    int32_t far  # a vertex at the end of a breadth-first search
    bint is_tree


cdef class Dissection:
    cdef Budget budget
    cdef const int64_t[::1] indptr, indices
    cdef int64_t[::1] order
    cdef int64_t work, clock
    cdef vector[int64_t] stamp  # the pass that last met a vertex
    cdef vector[int64_t] queue
    cdef vector[int32_t] leader, size, label, roots, separator, rival
    cdef vector[uint64_t] once, twice
    cdef vector[Part] parts

    cdef int64_t search(self, int32_t start, int32_t source, int64_t *degrees) except -1 nogil:
        """List the component of `source` in `queue` from `start`, and return where it ends."""
        cdef int64_t head = start, tail = start + 1, k, vertex, other
        self.queue[start] = source
        self.stamp[source] = self.clock
        while head < tail:
            vertex = self.queue[head]
            head += 1
            for k in range(self.indptr[vertex], self.indptr[vertex + 1]):
                other = self.indices[k]
                if self.label[other] >= 0:
                    degrees[0] += 1
                    if self.stamp[other] != self.clock:
                        self.stamp[other] = self.clock
                        self.queue[tail] = other
                        tail += 1
            tick(self.budget, &self.work, 1 + self.indptr[vertex + 1] - self.indptr[vertex])
        return tail

    cdef int sweep(self, const int64_t *vertices, int64_t count, int64_t largest,
                   vector[int32_t] &left_out, size_t enough) except -1 nogil:
        """Leave out vertices so that no piece exceeds `largest`; give up at `enough` of them."""
        cdef int64_t i, k, total
        cdef int32_t vertex, root, main
        self.clock += 1
        left_out.clear()
        for i in range(count):
            vertex = main = vertices[i]
            self.leader[vertex], self.size[vertex], total = vertex, 1, 1
            self.roots.clear()
            for k in range(self.indptr[vertex], self.indptr[vertex + 1]):
                root = self.indices[k]
                if self.stamp[root] != self.clock:
                    continue
                while self.leader[root] != root:
                    self.leader[root] = self.leader[self.leader[root]]
                    root = self.leader[root]
                if self.size[root] > 0:  # negated once counted
                    total += self.size[root]
                    self.size[root] = -self.size[root]
                    self.roots.push_back(root)
            for root in self.roots:
                self.size[root] = -self.size[root]
                if self.size[root] >= self.size[main]:
                    main = root
            if total > largest:
                left_out.push_back(vertex)
                if left_out.size() >= enough:
                    break
            else:
                for root in self.roots:
                    self.leader[root] = main
                self.leader[vertex], self.size[main] = main, total
                self.stamp[vertex] = self.clock
            tick(self.budget, &self.work, 1 + self.indptr[vertex + 1] - self.indptr[vertex])
        return 0

    cdef int split(self, int32_t start, int32_t stop) except -1 nogil:
        """Group the live vertices of a range by component, in their order, and stack the groups."""
        cdef int64_t i, k, degrees, vertex
        cdef Part part
        self.clock += 1
        self.roots.clear()  # the next free place of each group
        part.stop = start
        for i in range(start, stop):
            vertex = self.order[i]
            if self.label[vertex] < 0 or self.stamp[vertex] == self.clock:
                continue
            degrees, part.start = 0, part.stop
            part.stop = self.search(part.start, vertex, &degrees)
            part.far = self.queue[part.stop - 1]
            part.is_tree = degrees == 2 * <int64_t>(part.stop - part.start - 1)
            for k in range(part.start, part.stop):
                self.label[self.queue[k]] = self.roots.size()
            self.roots.push_back(part.start)
            if part.stop - part.start > 2:
                self.parts.push_back(part)
        for i in range(start, stop):
            self.queue[i] = self.order[i]
        for i in range(start, stop):
            vertex = self.queue[i]
            if self.label[vertex] < 0:
                self.order[part.stop] = vertex
                part.stop += 1
            else:
                self.order[self.roots[self.label[vertex]]] = vertex
                self.roots[self.label[vertex]] += 1
        return 0

    cdef int rank_tree(self, Part part) except -1 nogil:
        """Order a tree, listed breadth-first in `queue`, by an optimal vertex ranking (Schäffer).

        Two vertices of one rank need a higher one between them. So a vertex takes the least rank
        that is not visible from below and exceeds each rank visible through two children.
        """
        cdef int64_t i, k, vertex, other, rank
        cdef uint64_t visible
        cdef int64_t[65] starts
        for rank in range(65):
            starts[rank] = 0
        self.clock += 1
        for i in range(part.stop - 1, part.start - 1, -1):
            vertex, rank = self.queue[i], 0
            while self.twice[vertex] >> rank or self.once[vertex] >> rank & 1:
                rank += 1
            visible = (self.once[vertex] >> rank | 1) << rank
            self.size[vertex], self.stamp[vertex] = rank, self.clock
            starts[rank + 1] += 1
            for k in range(self.indptr[vertex], self.indptr[vertex + 1]):
                other = self.indices[k]
                if self.label[other] >= 0 and self.stamp[other] != self.clock:
                    self.twice[other] |= self.once[other] & visible
                    self.once[other] |= visible
            tick(self.budget, &self.work, 1 + self.indptr[vertex + 1] - self.indptr[vertex])
        for rank in range(64):
            starts[rank + 1] += starts[rank]
        for i in range(part.start, part.stop):
            vertex = self.queue[i]
            self.order[part.start + starts[self.size[vertex]]] = vertex
            starts[self.size[vertex]] += 1
        return 0

    cdef int dissect(self, Part part, int64_t percent) except -1 nogil:
        cdef int64_t count = part.stop - part.start, largest = count * percent // 100, degrees = 0
        cdef int32_t vertex
        self.clock += 1
        self.search(part.start, part.far, &degrees)
        if part.is_tree:
            return self.rank_tree(part)
        self.sweep(&self.queue[part.start], count, largest, self.separator, count)
        self.sweep(&self.order[part.start], count, largest, self.rival, self.separator.size())
        if self.rival.size() < self.separator.size():
            self.separator.swap(self.rival)
        for vertex in self.separator:
            self.label[vertex] = -1
        return self.split(part.start, part.stop)


def dissection_order(const int64_t[::1] indptr, const int64_t[::1] indices, hint, int64_t percent,
                     Budget budget not None):
    """An elimination order whose separators leave no piece above `percent` (50 to 99) of a part."""
    cdef int64_t count = indptr.shape[0] - 1
    cdef Dissection state = Dissection()
    cdef Part part
    order = np.array(hint, np.int64)
    state.budget, state.indptr, state.indices, state.order = budget, indptr, indices, order
    with nogil:
        state.stamp.resize(count)
        state.queue.resize(count)
        state.leader.resize(count)
        state.size.resize(count)
        state.label.resize(count)  # -1 in a separator
        state.once.resize(count)
        state.twice.resize(count)
        state.split(0, count)
        while not state.parts.empty():
            part = state.parts.back()
            state.parts.pop_back()
            state.dissect(part, percent)
    return order
