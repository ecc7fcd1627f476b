"""Greedy elimination orders of a simple graph with fewer than 2**31 vertices.

Eliminating a vertex joins its neighbours pairwise, and they all become its ancestors. So its degree
plus the height of the tree below it bounds the final depth from below, and the rule is to take the
vertex with the least weighted sum of the two. Without the height this is the minimum-degree rule.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from graverfold.kernels.budget cimport Budget, tick
from graverfold.kernels.words cimport mix

import numpy as np


cdef struct Link:
    int32_t vertex
    int64_t following


cdef class Elimination:
    cdef Budget budget
    cdef int64_t work, edge_count, lowest, degree_weight, height_weight
    cdef vector[uint64_t] edges  # a hash set, so that a hub's list is read only once
    cdef vector[Link] links
    cdef vector[int64_t] first_link
    cdef vector[int32_t] degree, height  # the degree of an eliminated vertex is -1
    cdef vector[vector[int32_t]] buckets  # by score; an entry whose score has changed is stale

    cdef inline bint insert(self, uint64_t key) noexcept nogil:
        cdef uint64_t mask = self.edges.size() - 1, slot = mix(key) & mask
        while self.edges[slot] != 0:
            if self.edges[slot] == key:
                return False
            slot = (slot + 1) & mask
        self.edges[slot] = key
        return True

    cdef int make_room(self, int64_t more) except -1 nogil:
        cdef vector[uint64_t] old
        cdef uint64_t key
        cdef int64_t size = max(<int64_t>self.edges.size(), 16)
        while 2 * size < 3 * (self.edge_count + more):
            size *= 2
        if size > <int64_t>self.edges.size():
            self.budget.reserve_bytes(32.0 * size)
            old.swap(self.edges)
            self.edges.resize(size)
            for key in old:
                if key != 0:
                    self.insert(key)
                    tick(self.budget, &self.work, 4)
        return 0

    cdef inline int attach(self, int32_t vertex, int32_t neighbour) except -1 nogil:
        cdef Link link
        link.vertex, link.following = neighbour, self.first_link[vertex]
        self.first_link[vertex] = self.links.size()
        self.links.push_back(link)
        self.degree[vertex] += 1
        return 0

    cdef inline int join(self, int32_t one, int32_t other) except -1 nogil:
        if self.insert(<uint64_t>min(one, other) << 32 | <uint64_t>max(one, other)):
            self.edge_count += 1
            self.attach(one, other)
            self.attach(other, one)
        return 0

    cdef inline int64_t score(self, int32_t vertex) noexcept nogil:
        return self.degree_weight * self.degree[vertex] + self.height_weight * self.height[vertex]

    cdef int enqueue(self, int32_t vertex) except -1 nogil:
        # A hub waits in the last bucket, which keeps the number of buckets small.
        cdef int64_t score = min(self.score(vertex), <int64_t>self.buckets.size() - 1)
        self.buckets[score].push_back(vertex)
        self.lowest = min(self.lowest, score)
        return 0

    cdef int32_t cheapest(self) noexcept nogil:
        """The vertex of least score, or -1 if only hubs are left."""
        cdef int32_t vertex
        while self.lowest + 1 < <int64_t>self.buckets.size():
            if self.buckets[self.lowest].empty():
                self.lowest += 1
                continue
            vertex = self.buckets[self.lowest].back()
            self.buckets[self.lowest].pop_back()
            if self.degree[vertex] >= 0 and self.score(vertex) == self.lowest:
                return vertex
        return -1

    cdef int eliminate(self, int32_t vertex, vector[int32_t] &around) except -1 nogil:
        cdef int64_t link = self.first_link[vertex]
        cdef size_t i, j
        around.clear()
        while link >= 0:
            if self.degree[self.links[link].vertex] >= 0:
                around.push_back(self.links[link].vertex)
            link = self.links[link].following
        self.degree[vertex] = -1
        self.make_room(around.size() * around.size() // 2)
        for i in range(around.size()):
            for j in range(i + 1, around.size()):
                self.join(around[i], around[j])
            self.degree[around[i]] -= 1
            self.height[around[i]] = max(self.height[around[i]], self.height[vertex] + 1)
            self.enqueue(around[i])
            tick(self.budget, &self.work, 4 * around.size())
        return 0


def greedy_order(const int64_t[::1] indptr, const int64_t[::1] indices, int64_t degree_weight,
                 int64_t height_weight, int64_t allowance, Budget budget not None):
    """An order of all vertices, and how many of them the rule chose.

    It stops before it has joined `allowance` pairs. The rest follow by their degree at that time.
    """
    cdef int64_t count = indptr.shape[0] - 1, done = 0, k, degree
    cdef int32_t vertex
    cdef vector[int32_t] around
    orders, degrees = np.empty((2, count), np.int64)
    cdef int64_t[::1] order = orders, last_degree = degrees
    cdef Elimination state = Elimination()
    state.budget, state.degree_weight, state.height_weight = budget, degree_weight, height_weight
    with nogil:
        state.first_link.assign(count, -1)
        state.degree.resize(count)
        state.height.resize(count)
        state.buckets.resize(min((degree_weight + height_weight) * count, 1 << 16) + 2)
        state.make_room(indices.shape[0] // 2)
        state.links.reserve(indices.shape[0])
        for vertex in range(count):
            for k in range(indptr[vertex], indptr[vertex + 1]):
                if indices[k] > vertex:
                    state.join(vertex, indices[k])
                tick(budget, &state.work, 4)
        for vertex in range(count):
            state.enqueue(vertex)
        while True:
            vertex = state.cheapest()
            if vertex < 0:
                break
            degree = state.degree[vertex]
            allowance -= degree * (degree - 1) // 2
            if allowance < 0:
                break
            state.eliminate(vertex, around)
            order[done] = vertex
            done += 1
        for vertex in range(count):
            last_degree[vertex] = state.degree[vertex]
    rest = np.flatnonzero(degrees >= 0)
    orders[done:] = rest[np.argsort(degrees[rest], kind="stable")]
    return orders, done
