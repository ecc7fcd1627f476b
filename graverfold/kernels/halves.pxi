# The points of a brick of equations, by meeting in the middle.
#
# The rows are folded into one, each scaled past the reach of those before it, so that the folded
# equation holds only if all of them do. Each half of the variables is then listed alone, and the
# two lists are joined on their sums.

cdef int64_t LARGEST_HALF = 4096


cdef struct HalfPoint:
    int64_t total
    uint64_t packed


cdef cppclass Halves:
    vector[int64_t] factor, folded, first, following
    vector[double] mean, variance
    vector[HalfPoint] left, right
    int64_t target, split


cdef int fold_rows(Halves &h, Block brick) except -1 nogil:
    """0 unless the brick suits: small halves, and equations too loose for propagation to bite."""
    cdef int64_t t = brick.last_column - brick.first_column, i, j, k, top, entry, scale = 1
    cdef double box = 1, left = 1
    for j in range(t):
        box *= brick.model.upper[brick.first_column + j] + 1
    h.split = 0
    while h.split < t and left * left * (
            brick.model.upper[brick.first_column + h.split] + 1) <= box:
        left *= brick.model.upper[brick.first_column + h.split] + 1
        h.split += 1
    if box < 64 or left > LARGEST_HALF or box > left * LARGEST_HALF:
        return 0
    h.factor.clear()
    h.target = 0
    for i in range(brick.first_row, brick.last_row):
        if (brick.model.row_lower[i] != brick.model.row_upper[i]
                or magnitude(brick.model.row_upper[i]) > brick.model.reach[i]
                or scale * (2.0 * brick.model.reach[i] + 1) > 2.0 ** 60):
            return 0
        h.factor.push_back(scale)
        h.target += scale * brick.model.row_upper[i]
        scale *= 2 * brick.model.reach[i] + 1
    h.folded.assign(t, 0)
    h.mean.assign(h.factor.size(), 0)
    h.variance.assign(h.factor.size(), 0)
    for j in range(brick.first_column, brick.last_column):
        for k in range(brick.model.start[j], brick.model.start[j + 1]):
            i, entry = brick.model.row[k] - brick.first_row, brick.model.entry[k]
            if i >= 0:
                top = brick.model.upper[j]
                h.folded[j - brick.first_column] += h.factor[i] * entry
                h.mean[i] += 0.5 * entry * top
                h.variance[i] += <double>entry * entry * top * (top + 2) / 12
    for i in range(<int64_t>h.factor.size()):
        if (brick.model.row_upper[brick.first_row + i] - h.mean[i]) ** 2 > 4 * h.variance[i]:
            return 0
    return 1


cdef int list_half(vector[HalfPoint] &points, const int64_t *folded, const int64_t *upper,
                   const Field *fields, int64_t count) except -1 nogil:
    cdef int64_t j, k, size = 1
    for j in range(count):
        size *= upper[j] + 1
    points.resize(size)
    cdef HalfPoint *point = points.data()
    point[0], size = HalfPoint(0, 0), 1
    for j in range(count):
        for k in range(size * upper[j]):
            point[size + k] = HalfPoint(point[k].total + folded[j],
                                        point[k].packed + (<uint64_t>1 << fields[j].shift))
        size *= upper[j] + 1
    return 0


cdef int join_halves(Halves &h, const int64_t *upper, const Field *fields, int64_t most,
                     vector[uint64_t] &out) except -1 nogil:
    """Append every point, packed in one word, to `out`. 0 if there are more than `most`."""
    cdef int64_t k, other, wanted, rest = h.folded.size() - h.split
    list_half(h.left, h.folded.data(), upper, fields, h.split)
    list_half(h.right, h.folded.data() + h.split, upper + h.split, fields + h.split, rest)
    cdef int shift = 62 - bits_for(h.left.size())
    cdef uint64_t odd = 0x9E3779B97F4A7C15ULL, slot
    h.first.assign(<int64_t>1 << (64 - shift), -1)
    h.following.resize(h.left.size())
    for k in range(<int64_t>h.left.size()):
        slot = <uint64_t>h.left[k].total * odd >> shift
        h.following[k], h.first[slot] = h.first[slot], k
    for k in range(<int64_t>h.right.size()):
        wanted = h.target - h.right[k].total
        other = h.first[<uint64_t>wanted * odd >> shift]
        while other >= 0:
            if h.left[other].total == wanted:
                out.push_back(h.left[other].packed | h.right[k].packed)
            other = h.following[other]
        if <int64_t>out.size() > most:
            return 0
    return 1
