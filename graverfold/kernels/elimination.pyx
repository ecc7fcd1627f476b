"""Orders in which to eliminate columns, and the tree that an order gives.

Both functions see a hypergraph: vertex v meets the edges indices[indptr[v]:indptr[v + 1]]. Edges
with more than `longest` vertices are left out.
"""

from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport make_heap, pop_heap, push_heap
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from graverfold.kernels.any_size cimport prefetch
from graverfold.kernels.budget cimport Budget, tick

import numpy as np

ctypedef pair[pair[float, int64_t], int32_t] Entry  # minus the degree; a stamp; the vertex

cdef int64_t LONG_CHAIN = 800
cdef int32_t MANY_EDGES = 48  # past this, a vertex's degree is not worth computing yet


cdef struct Vertex:
    int64_t first  # its edges in `Quotient.edges`, with room for twice as many as it began with
    int64_t mark
    int64_t stamp  # of its latest entry in the queue
    double weight
    int32_t listed  # edges, merged ones included
    int32_t room
    int32_t live
    bint aside


cdef cppclass Quotient:
    # An eliminated vertex's edges are replaced by their union, so no fill is ever listed.
    # An edge is a place in `members`, which holds its length, 0 once merged, and then its vertices.
    vector[Vertex] vertices
    vector[int32_t] members
    vector[int64_t] edges
    int64_t clock, work


cdef cppclass Queue:
    # Two heaps, so that the few vertices at the front of a chain are not sifted through the rest.
    vector[Entry] untouched, touched
    size_t purge_at


cdef inline void drop_merged(Quotient &g, Vertex *vertex) noexcept nogil:
    cdef int64_t *edges = g.edges.data() + vertex.first
    cdef int32_t k, kept = 0
    for k in range(vertex.listed):
        edges[kept] = edges[k]
        kept += g.members[edges[k]] != 0
    vertex.listed = kept


cdef float degree(Quotient &g, Vertex *vertex) noexcept nogil:
    cdef float total = 0
    cdef int64_t k, p
    cdef Vertex *other
    if vertex.live > MANY_EDGES:
        return 1e6 + vertex.live
    drop_merged(g, vertex)
    g.clock += 1
    vertex.mark = g.clock
    for k in range(vertex.first, vertex.first + vertex.listed):
        g.work += 1 + g.members[g.edges[k]]
        for p in range(g.edges[k] + 1, g.edges[k] + 1 + g.members[g.edges[k]]):
            other = &g.vertices[g.members[p]]
            if other.mark != g.clock:
                prefetch(g.edges.data() + other.first)
                other.mark = g.clock
                total += other.weight
    return total


cdef int eliminate(Quotient &g, Vertex *vertex, vector[int32_t] &joined) except -1 nogil:
    """Merge the vertex's edges into one without it, listed in `joined` too."""
    cdef int64_t k, p, edge = g.members.size()
    cdef int32_t u
    cdef Vertex *other
    joined.clear()
    g.clock += 1
    vertex.mark = g.clock
    for k in range(vertex.first, vertex.first + vertex.listed):
        for p in range(g.edges[k] + 1, g.edges[k] + 1 + g.members[g.edges[k]]):
            other = &g.vertices[g.members[p]]
            other.live -= 1
            if other.mark != g.clock:
                other.mark = g.clock
                joined.push_back(g.members[p])
        g.members[g.edges[k]] = 0
    g.members.push_back(joined.size())
    g.members.insert(g.members.end(), joined.begin(), joined.end())
    for u in joined:  # each has just lost an edge, so at most half its room is live
        other = &g.vertices[u]
        if other.listed == other.room:
            drop_merged(g, other)
        g.edges[other.first + other.listed] = edge
        other.listed += 1
        other.live += 1
    return 0


cdef int fill_quotient(Quotient &g, const int64_t[::1] indptr, const int64_t[::1] indices,
                       const double[::1] weight, const int64_t[::1] lengths, int64_t longest,
                       Budget budget) except -1 nogil:
    cdef vector[int64_t] place
    cdef int64_t v, k, edge, used = 0, since_poll = 0, last = indices.shape[0] - 1
    cdef Vertex vertex
    g.clock = g.work = 0
    place.resize(lengths.shape[0])
    for k in range(lengths.shape[0]):
        place[k] = used if lengths[k] <= longest else -1
        used += 1 + lengths[k] if lengths[k] <= longest else 0
    g.members.resize(used)
    g.edges.resize(2 * indices.shape[0])
    g.vertices.reserve(weight.shape[0])
    for v in range(weight.shape[0]):
        vertex = Vertex(2 * indptr[v], 0, 0, weight[v], 0, 0, 0, False)
        for k in range(indptr[v], indptr[v + 1]):
            prefetch(&place[indices[min(k + 32, last)]])
            prefetch(g.members.data() + max(place[indices[min(k + 16, last)]], 0))
            edge = place[indices[k]]
            if edge >= 0:
                g.members[edge] += 1
                g.members[edge + g.members[edge]] = v
                g.edges[vertex.first + vertex.listed] = edge
                vertex.listed += 1
        vertex.live, vertex.room = vertex.listed, 2 * min(vertex.listed, (1 << 30) - 1)
        g.vertices.push_back(vertex)
        tick(budget, &since_poll, 20 + 4 * vertex.listed)
    return 0


cdef inline bint is_stale(const Quotient &g, const Entry &entry) noexcept nogil:
    return g.vertices[entry.second].stamp != entry.first.second


cdef Entry next_entry(Queue &queue, const Quotient &g) noexcept nogil:
    cdef vector[Entry] *heap
    cdef Entry entry
    cdef size_t kept = 0
    if queue.touched.size() > queue.purge_at:
        for entry in queue.touched:
            queue.touched[kept] = entry
            kept += not is_stale(g, entry)
        queue.touched.erase(queue.touched.begin() + kept, queue.touched.end())
        make_heap(queue.touched.begin(), queue.touched.end())
        queue.purge_at = 2 * kept + 32
    while True:
        heap = &queue.touched
        if heap.empty() or (not queue.untouched.empty() and heap.front() < queue.untouched.front()):
            heap = &queue.untouched
        entry = heap.front()
        pop_heap(heap.begin(), heap.end())
        heap.pop_back()
        if not is_stale(g, entry):
            return entry


def least_degree(graph, const double[::1] weight, int64_t longest, Budget budget):
    """The vertices, last eliminated first, or None once an edge would pass `longest`.

    Ties go to the vertex touched last, so that a chain is consumed from one end. Halfway along a
    long one the front is set aside until last, which leaves two halves for two threads.
    """
    cdef const int64_t[::1] indptr = graph.indptr, indices = graph.indices
    cdef const int64_t[::1] lengths = np.bincount(graph.indices, minlength=graph.shape[1])
    cdef int64_t count = weight.shape[0], left = count, since_poll = 0, stamp = count, streak = 0
    cdef int32_t v
    cdef Quotient g
    cdef Queue queue
    cdef Vertex *vertex
    cdef vector[int32_t] joined
    cdef Entry entry
    result = np.empty(count, np.int64)
    cdef int64_t[::1] order = result
    with nogil:
        fill_quotient(g, indptr, indices, weight, lengths, longest, budget)
        queue.purge_at = 32
        queue.untouched.reserve(count)
        for v in range(count):
            g.vertices[v].stamp = v + 1
            queue.untouched.push_back(
                Entry(pair[float, int64_t](-degree(g, &g.vertices[v]), v + 1), v))
            tick(budget, &since_poll, g.work + 50)
            g.work = 0
        make_heap(queue.untouched.begin(), queue.untouched.end())
        while left > 0 and <int64_t>joined.size() <= longest:
            for v in joined:
                vertex, stamp = &g.vertices[v], stamp + 1
                vertex.stamp = stamp
                vertex.aside |= left == count // 2 and 4 * streak > count > LONG_CHAIN
                queue.touched.push_back(Entry(
                    pair[float, int64_t](-1e12 if vertex.aside else -degree(g, vertex), stamp), v))
                push_heap(queue.touched.begin(), queue.touched.end())
            tick(budget, &since_poll, g.work + 100)
            g.work = 0
            entry = next_entry(queue, g)
            left -= 1
            streak = streak + 1 if entry.first.second > stamp - <int64_t>joined.size() else 0
            order[left] = entry.second
            eliminate(g, &g.vertices[entry.second], joined)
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
        for k in range(indices.shape[0] if longest < count else 0):
            lengths[indices[k]] += 1
        parent.assign(count, -1)
        top.assign(count, -1)
        size.assign(count, 1)
        place.resize(count)
        for p in range(count - 1, -1, -1):
            prefetch(&indptr[order[max(p - 16, 0)]])
            if indices.shape[0]:
                prefetch(&indices[min(indptr[order[max(p - 8, 0)]], indices.shape[0] - 1)])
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
