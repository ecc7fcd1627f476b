from libc.stdint cimport int32_t, int64_t, uint16_t


cdef extern from "vector_loops.h" namespace "gf" nogil:
    const int vector_level
    const int LANES

    cdef struct Cheapest:
        double best
        double second
        int64_t point

    void min_plus(int32_t *out, const int32_t *source, int32_t cost, int64_t count)
    void add_capped[T](T *out, const T *source, int64_t step, int64_t count, T cap)
    void keep_least[T](T *out, const T *source, int64_t count, uint16_t *choice, uint16_t label)
    Cheapest cheapest[T](const T *table, int64_t groups, int rows, const double *y)
