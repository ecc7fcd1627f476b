from libc.stdint cimport int64_t, uint64_t


cdef extern from "words.h" namespace "gf" nogil:
    int64_t floor_div(int64_t a, int64_t b)
    int64_t ceil_div(int64_t a, int64_t b)
    bint add_overflows(int64_t a, int64_t b, int64_t *total)
    bint multiply_overflows(int64_t a, int64_t b, int64_t *product)
    void raise_shared(int64_t *place, int64_t value)
    void lower_shared(int64_t *place, int64_t value)
    int bits_for(int64_t value)
    uint64_t mix(uint64_t x)
    double now()

cdef extern from "<numeric>" namespace "std" nogil:
    int64_t gcd(int64_t a, int64_t b)

cdef extern from "<cstdlib>" namespace "std" nogil:
    int64_t magnitude "std::abs"(int64_t a)
