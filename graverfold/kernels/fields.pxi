# Several small numbers packed into an array of words.

from graverfold.kernels.words cimport bits_for


cdef struct Field:
    # Where a number of at most `mask` sits in an array of words.
    int word
    int shift
    uint64_t mask


cdef inline Field next_field(int64_t largest, int *used) noexcept nogil:
    """The next free bits that hold 0..largest without crossing a word."""
    cdef int bits = bits_for(largest)
    if used[0] % 64 + bits > 64:
        used[0] += 64 - used[0] % 64
    cdef Field field = Field(used[0] // 64 if bits else 0, used[0] % 64, (<uint64_t>1 << bits) - 1)
    used[0] += bits
    return field


cdef inline int64_t field_of(const uint64_t *words, Field field) noexcept nogil:
    return (words[field.word] >> field.shift) & field.mask
