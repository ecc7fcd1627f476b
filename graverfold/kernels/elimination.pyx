"""Orders in which to eliminate columns, and the tree that an order gives.

Both functions see a hypergraph: vertex v meets the edges indices[indptr[v]:indptr[v + 1]]. Edges
with more than `longest` vertices are left out.
"""

from libc.stdint cimport int32_t, int64_t
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from graverfold.kernels.any_size cimport prefetch
from graverfold.kernels.budget cimport Budget, tick

import numpy as np

ctypedef pair[pair[float, int64_t], int32_t] Entry  # minus the degree; a stamp; the vertex

cdef int64_t LONG_CHAIN = 800
cdef int32_t MANY_EDGES = 48  # past this, a vertex's degree is not worth computing yet


cdef cppclass Quotient:
    # An eliminated vertex's edges are replaced by their union, so no fill is ever listed.
    vector[vector[int32_t]] members, edges
    vector[int32_t] live
    vector[int64_t] mark
    int64_t clock, work


cdef float degree(Quotient &g, int32_t v, const double *weight) noexcept nogil:
    cdef float total = 0
    cdef size_t k, kept = 0
    cdef int32_t edge, u
    if g.live[v] > MANY_EDGES:
        return 1e6 + g.live[v]
    g.clock += 1
    g.mark[v] = g.clock
    for k in range(g.edges[v].size()):
        edge = g.edges[v][k]
        g.edges[v][kept] = edge
        kept += not g.members[edge].empty()
        g.work += 1 + g.members[edge].size()
        for u in g.members[edge]:
            if g.mark[u] != g.clock:
                g.mark[u] = g.clock
                total += weight[u]
    g.edges[v].erase(g.edges[v].begin() + kept, g.edges[v].end())
    return total


cdef int eliminate(Quotient &g, int32_t v, vector[int32_t] &joined) except -1 nogil:
    """Merge v's edges into one without v, listed in `joined` too."""
    cdef int32_t edge, u
    joined.clear()
    g.clock += 1
    g.mark[v] = g.clock
    for edge in g.edges[v]:
        for u in g.members[edge]:
            g.live[u] -= 1
            if g.mark[u] != g.clock:
                g.mark[u] = g.clock
                joined.push_back(u)
        g.members[edge].clear()
    if not joined.empty():
        g.members.push_back(joined)
        for u in joined:
            g.edges[u].push_back(g.members.size() - 1)
            g.live[u] += 1
    return 0


def least_degree(graph, const double[::1] weight, int64_t longest, Budget budget):
    """The vertices, last eliminated first, or None once an edge would pass `longest`.

    Ties go to the vertex touched last, so that a chain is consumed from one end. Halfway along a
    long one the front is set aside until last, which leaves two halves for two threads.
    """
    cdef const int64_t[::1] indptr = graph.indptr, indices = graph.indices
    cdef int64_t count = weight.shape[0], left = count, k, since_poll = 0, stamp = 0, streak = 0
    cdef int32_t v
    cdef Quotient g
    cdef vector[int64_t] latest, lengths
    cdef vector[int32_t] joined
    cdef vector[char] aside
    cdef float priority
    cdef priority_queue[Entry] queue
    cdef Entry entry
    result = np.empty(count, np.int64)
    cdef int64_t[::1] order = result
    g.members.resize(graph.shape[1])
    with nogil:
        g.clock = g.work = 0
        g.edges.resize(count)
        g.live.resize(count)
        g.mark.resize(count)
        latest.resize(count)
        aside.resize(count)
        lengths.resize(g.members.size())
        for k in range(indices.shape[0]):
            lengths[indices[k]] += 1
        g.members.reserve(lengths.size() + count)
        for k in range(<int64_t>lengths.size()):
            g.members[k].reserve(lengths[k] if lengths[k] <= longest else 0)
        for v in range(count):
            g.edges[v].reserve(indptr[v + 1] - indptr[v] + 3)
            for k in range(indptr[v], indptr[v + 1]):
                prefetch(&g.members[indices[min(k + 32, indices.shape[0] - 1)]])
                prefetch(g.members[indices[min(k + 16, indices.shape[0] - 1)]].data())
                if lengths[indices[k]] <= longest:
                    g.members[indices[k]].push_back(v)
                    g.edges[v].push_back(indices[k])
            g.live[v] = g.edges[v].size()
            joined.push_back(v)
            tick(budget, &since_poll, 100)
        while left > 0:
            for v in joined:
                stamp += 1
                latest[v] = stamp
                aside[v] |= left == count // 2 and 4 * streak > count > LONG_CHAIN
                priority = -1e12 if aside[v] else -degree(g, v, &weight[0])
                queue.push(Entry(pair[float, int64_t](priority, stamp), v))
                tick(budget, &since_poll, g.work + 50)
                g.work = 0
            while True:
                entry = queue.top()
                queue.pop()
                if latest[entry.second] == entry.first.second:
                    break
            left -= 1
            streak = streak + 1 if entry.first.second > stamp - <int64_t>joined.size() else 0
            order[left] = entry.second
            eliminate(g, entry.second, joined)
            if <int64_t>joined.size() > longest:
                break
    return None if left else result


def elimination_tree(graph, const int64_t[::1] order, int64_t longest):
    """The elimination forest of `order` (last eliminated first), in preorder.

    Returns the vertices, and for each the place of its parent, or -1. Every edge lies on one path.
    """
    cdef const int64_t[::1] indptr = graph.indptr, indices = graph.indices
    cdef int64_t count = order.shape[0], p, k, q, following, free = 0
    cdef vector[int64_t] below, lengths, parent, top, size, place
    vertices, parents = np.empty(count, np.int64), np.empty(count, np.int64)
    cdef int64_t[::1] vertex = vertices, above = parents
    below.assign(<size_t>graph.shape[1], -1)
    with nogil:
        lengths.resize(below.size())
        for k in range(indices.shape[0]):
            lengths[indices[k]] += 1
        parent.assign(count, -1)
        top.assign(count, -1)
        size.assign(count, 1)
        place.resize(count)
        for p in range(count - 1, -1, -1):
            for k in range(indptr[order[p]], indptr[order[p] + 1]):
                q, below[indices[k]] = below[indices[k]], p
                while q >= 0 and q != p and lengths[indices[k]] <= longest:
                    following, top[q] = top[q], p
                    if following < 0:
                        parent[q] = p
                        size[p] += size[q]
                    q = following
        for p in range(count):  # `top` now holds the next free place below each vertex
            if parent[p] < 0:
                place[p], free = free, free + size[p]
            else:
                place[p] = top[parent[p]]
                top[parent[p]] += size[p]
            top[p] = place[p] + 1
            vertex[place[p]] = order[p]
            above[place[p]] = place[parent[p]] if parent[p] >= 0 else -1
    return vertices, parents
