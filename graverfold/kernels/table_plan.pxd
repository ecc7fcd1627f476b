from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector


cdef struct Term:
    int64_t axis
    int64_t factor


cdef struct Form:
    # base + Σ factor * coordinate[axis], which must lie in [0, extent). Where `clamps` is -1 a
    # value below 0 counts as 0, and where it is 1 a value past the end counts as the last.
    int64_t base
    int64_t extent
    int64_t first_term
    int32_t terms
    int32_t clamps


cdef struct Node:
    # Axis 0 is the variable, less `low`. Axes 1..keys are the forms from `first_form` on, which
    # are over the parent's axes. The `checks` forms after them are over the node's own axes.
    int64_t column  # -1 at node 0, which stands above every root
    int64_t parent
    int64_t after
    int64_t low
    int64_t extent
    int64_t size  # of its table: the product of the key's extents
    int64_t first_form
    int32_t keys
    int32_t checks
    double work  # of its subtree
    double held  # the table entries that its ancestors hold while it is worked on


cdef class Plan:
    cdef vector[Node] nodes
    cdef vector[Form] forms
    cdef vector[Term] terms
    cdef readonly bint infeasible
    cdef readonly double work, peak
    cdef readonly int64_t widest_key


cdef inline bint is_direct(const Node &node, int64_t v) noexcept nogil:
    """Whether node v is a leaf whose best value is computed rather than sought in its domain."""
    return node.after == v + 1 and node.extent > 16


cdef inline int64_t main_fork(Plan plan) noexcept nogil:
    """The lowest fork with most of the tree below it, or else the first fork, or the last node.

    A few small subtrees may hang above it, as when a block misses one linking column.
    """
    cdef int64_t count = plan.nodes.size(), fork = count - 1, v
    for v in range(count - 1):
        if plan.nodes[v + 1].after < plan.nodes[v].after and (
                fork == count - 1 or 4 * (plan.nodes[v].after - v) > 3 * count):
            fork = v
        if fork < count - 1 and 4 * v > count:
            break
    return fork
