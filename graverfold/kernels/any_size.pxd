# One source for machine words and for Python integers. A kernel written over `number` keeps the
# GIL, and its caller picks words only after proving that no sum can overflow.

from libc.stdint cimport int64_t

from graverfold.kernels.budget cimport Budget
from graverfold.kernels.words cimport floor_div


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void *address)

ctypedef fused number:
    int64_t
    object


cdef inline number floored(number top, number bottom):
    if number is object:
        return top // bottom
    else:
        return floor_div(top, bottom)


cdef inline int pause(Budget budget, int64_t *work, int64_t amount) except -1:
    """As `tick`, for a loop that holds the GIL: other threads get their turn too."""
    work[0] += amount
    if work[0] > 100_000:
        work[0] = 0
        with nogil:
            budget.poll()
    return 0
