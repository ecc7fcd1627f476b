from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t
from libcpp.vector cimport vector


cdef extern from "vector_loops.h" namespace "gf" nogil:
    const int vector_level
    const int LANES

    cdef struct Cheapest:
        double best
        double second
        int64_t point

    cdef struct Piece:
        int64_t first
        int64_t last
        int64_t index
        int64_t step

    void min_plus(int32_t *out, const int32_t *source, int32_t cost, int64_t count)
    void add_capped[T](T *out, const T *source, int64_t count, T cap)
    void add_lines[T](T *out, int64_t length, const T *source, Piece lines,
                      const vector[Piece] &pieces, const T &cap)
    void keep_least[T](T *out, const T *source, int64_t count, uint16_t *choice, uint16_t label)
    uint64_t largest_magnitude(const int64_t *values, int64_t count)
    Cheapest cheapest[T](const T *table, int64_t groups, int rows, const double *y)
