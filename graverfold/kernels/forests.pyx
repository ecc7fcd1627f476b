"""Linear passes that make or read forests, given by each vertex's parent, with -1 at a root."""

from libc.stdint cimport int64_t

import numpy as np


def elimination_forest(const int64_t[::1] indptr, const int64_t[::1] indices,
                       const int64_t[::1] order):
    """Add the vertices of a graph in `order`, each as the root of the components that it joins.

    Every edge then runs between a vertex and one of its ancestors (Liu's elimination tree).
    """
    parents = np.full(order.shape[0], -1, np.int64)
    cdef int64_t[::1] parent = parents, shortcut = parents.copy()
    cdef int64_t i, k, vertex, other, above
    with nogil:
        for i in range(order.shape[0]):
            vertex = order[i]
            shortcut[vertex] = vertex
            for k in range(indptr[vertex], indptr[vertex + 1]):
                other = indices[k]
                while other != vertex and shortcut[other] >= 0:
                    above = shortcut[other]
                    shortcut[other] = vertex
                    if above == other:
                        parent[other] = vertex
                    other = above
    return parents


def traverse(const int64_t[::1] parent):
    """Each vertex's depth (1 at a root), place in depth-first order, and subtree size.

    A vertex that reaches no root, because the parents form a cycle, has depth 0.
    """
    cdef int64_t count = parent.shape[0], vertex, visited = 0
    depths, places, sizes = np.zeros((3, count), np.int64)
    cdef int64_t[::1] depth = depths, place = places, size = sizes
    cdef int64_t[::1] child = np.full(count + 1, -1, np.int64)  # of vertex v at v + 1
    cdef int64_t[::1] sibling = np.empty(count, np.int64)
    with nogil:
        for vertex in range(count - 1, -1, -1):
            sibling[vertex] = child[parent[vertex] + 1]
            child[parent[vertex] + 1] = vertex
        vertex = child[0]
        while vertex >= 0:
            depth[vertex] = 1 if parent[vertex] < 0 else depth[parent[vertex]] + 1
            place[vertex] = visited
            visited += 1
            if child[vertex + 1] >= 0:
                vertex = child[vertex + 1]
                continue
            while vertex >= 0:
                size[vertex] = visited - place[vertex]
                if sibling[vertex] >= 0:
                    vertex = sibling[vertex]
                    break
                vertex = parent[vertex]
    return depths, places, sizes


def breadth_first(const int64_t[::1] indptr, const int64_t[::1] indices):
    """The vertices of a graph in breadth-first order, and where each component starts and ends."""
    cdef int64_t count = indptr.shape[0] - 1, head = 0, tail = 0, components = 0, source, k
    orders, starts = np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    cdef int64_t[::1] order = orders, start = starts
    cdef unsigned char[::1] seen = np.zeros(count, np.uint8)
    with nogil:
        for source in range(count):
            if seen[source]:
                continue
            seen[source], order[tail] = True, source
            tail += 1
            while head < tail:
                for k in range(indptr[order[head]], indptr[order[head] + 1]):
                    if not seen[indices[k]]:
                        seen[indices[k]], order[tail] = True, indices[k]
                        tail += 1
                head += 1
            components += 1
            start[components] = tail
    return orders, starts[:components + 1]
