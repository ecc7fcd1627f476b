# A lattice in Z^size as an echelon basis on machine words. An operation that could overflow
# returns 0 and leaves nothing to be trusted.

from graverfold.kernels.words cimport add_overflows, floor_div, magnitude, multiply_overflows

cdef int64_t LARGEST_ENTRY = 1LL << 61


cdef cppclass Lattice:
    int size
    vector[int64_t] basis  # row k starts with a positive entry in place k, or is zero


cdef inline int clear_lattice(Lattice &lattice, int size) except -1 nogil:
    lattice.size = size
    lattice.basis.assign(size * size, 0)
    return 0


cdef inline bint take_multiple(int64_t *v, const int64_t *row, int first, int size) noexcept nogil:
    """Bring v[first] into [0, row[first]) by a multiple of the row."""
    cdef int64_t times = -floor_div(v[first], row[first]), term
    cdef int k
    for k in range(first, size if times else 0):
        if multiply_overflows(times, row[k], &term) or add_overflows(v[k], term, &v[k]):
            return False
        if v[k] > LARGEST_ENTRY or v[k] < -LARGEST_ENTRY:
            return False
    return True


cdef bint reduce_modulo(const Lattice &lattice, int64_t *v, int first) noexcept nogil:
    """Replace v by the one vector of its class whose entries from `first` on are reduced."""
    cdef const int64_t *row
    cdef int k
    for k in range(first, lattice.size):
        row = lattice.basis.data() + k * lattice.size
        if row[k] != 0 and not 0 <= v[k] < row[k] and not take_multiple(v, row, k, lattice.size):
            return False
    return True


cdef bint extend_lattice(Lattice &lattice, int64_t *v) noexcept nogil:
    """Add the generator v, which is used up."""
    cdef int64_t *row
    cdef int k, i
    for k in range(lattice.size):
        row = lattice.basis.data() + k * lattice.size
        while v[k] != 0:  # Euclid's algorithm on the two vectors
            if row[k] != 0 and not take_multiple(v, row, k, lattice.size):
                return False
            if v[k] < 0:
                for i in range(k, lattice.size):
                    v[i] = -v[i]
            if v[k] != 0:
                for i in range(k, lattice.size):
                    row[i], v[i] = v[i], row[i]
                if not reduce_modulo(lattice, row, k + 1):
                    return False
    return True
