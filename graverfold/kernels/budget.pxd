from libc.stdint cimport int64_t


cdef class Budget:
    cdef readonly object stats, memo
    cdef readonly int threads
    cdef double started, deadline, next_look
    cdef object memory_limit, resident_at_start, cancelled

    cdef int poll(self) except -1 nogil
    cdef int reserve_bytes(self, double size) except -1 nogil
    cdef int look(self) except -1


cdef inline int tick(Budget budget, int64_t *work, int64_t amount) except -1 nogil:
    """Count `amount` inner-loop steps on the caller's own counter, and poll now and then."""
    work[0] += amount
    if work[0] > 100_000:
        work[0] = 0
        budget.poll()
    return 0
