# Box-stabilised cutting planes for the multipliers of the linking rows. All of it is a guess in
# floating point: any multipliers give a valid bound, and better ones only make the search shorter.
#
# A *cut* is the cost and the activity of one choice of a point in every block. The master LP mixes
# the cuts so that, with the rows' slacks, each row meets its target. Two unbounded slacks a row,
# priced at the box's radius, keep its duals within the box around the best multipliers so far.
# Everything is measured from the cut made there, so large sums cancel before they are rounded.

from libc.math cimport INFINITY, fabs
from libcpp.algorithm cimport sort

cdef double CANCELLED = 1e-12


cdef struct MasterSlack:
    int row
    double sign
    double cost
    double size
    bint full


cdef cppclass Master:
    int rows, real_slacks, anchor
    vector[double] cuts  # cost, then activity
    vector[MasterSlack] slacks
    vector[double] target, centre, radius
    vector[int] basis  # a cut k, or -1 - k for slack k
    vector[double] inverse, value, dual, column, direction


cdef inline double less(double a, double b) noexcept nogil:
    """a - b, or zero where only rounding error is left."""
    cdef double difference = a - b
    return 0 if fabs(difference) <= CANCELLED * fabs(a) else difference


cdef double load_column(Master &m, int label) noexcept nogil:
    """Put a variable's column into m.column, and return its cost measured from the centre."""
    cdef int size = m.rows + 1, k
    cdef double cost
    cdef MasterSlack slack
    if label < 0:
        slack = m.slacks[-1 - label]
        for k in range(size):
            m.column[k] = 0
        m.column[slack.row] = slack.sign
        return m.radius[slack.row] if slack.size == INFINITY else slack.cost - m.centre[slack.row]
    cost = m.cuts[label * size] - m.cuts[m.anchor * size]
    for k in range(m.rows):
        m.column[k] = m.cuts[label * size + 1 + k] - m.cuts[m.anchor * size + 1 + k]
        cost -= m.centre[k] * m.column[k]
    m.column[m.rows] = 1
    return cost


cdef void find_direction(Master &m) noexcept nogil:
    cdef int size = m.rows + 1, i, k
    cdef double total, bulk, term
    for i in range(size):
        total = bulk = 0
        for k in range(size):
            term = m.inverse[i * size + k] * m.column[k]
            total += term
            bulk += fabs(term)
        m.direction[i] = total if fabs(total) > 10 * CANCELLED * bulk else 0


cdef void pivot(Master &m, int place, int label) noexcept nogil:
    cdef int size = m.rows + 1, i, k
    cdef double *inverse = m.inverse.data()
    for k in range(size):
        inverse[place * size + k] /= m.direction[place]
    for i in range(size):
        if i != place and m.direction[i] != 0:
            for k in range(size):
                inverse[i * size + k] = less(inverse[i * size + k],
                                             m.direction[i] * inverse[place * size + k])
    m.basis[place] = label


cdef void load_right_side(Master &m) noexcept nogil:
    cdef int k
    for k in range(m.rows):
        m.column[k] = m.target[k] - m.cuts[m.anchor * (m.rows + 1) + 1 + k]
    m.column[m.rows] = 1
    for k in range(m.real_slacks):
        if m.slacks[k].full:
            m.column[m.slacks[k].row] -= m.slacks[k].size


cdef int restart(Master &m) except -1 nogil:
    """The basis of the anchor and one unbounded slack a row, which is always feasible."""
    cdef int k
    for k in range(m.real_slacks):
        m.slacks[k].full = m.slacks[k].cost < m.centre[m.slacks[k].row]
    load_right_side(m)
    m.basis.assign(m.rows + 1, m.anchor)
    for k in range(m.rows):
        m.basis[k] = -1 - (m.real_slacks + 2 * k + (m.column[k] < 0))
    return 0


cdef int factorise(Master &m) except -1 nogil:
    """Invert the basis afresh and find its values. 0 if it is singular."""
    cdef int size = m.rows + 1, i, k, place, free = 0x7fffffff
    cdef vector[int] wanted = m.basis
    sort(wanted.begin(), wanted.end())  # slacks first: their pivots are exact
    m.inverse.assign(size * size, 0)
    for i in range(size):
        m.inverse[i * size + i] = 1
        m.basis[i] = free
    for k in range(size):
        load_column(m, wanted[k])
        find_direction(m)
        place = -1
        for i in range(size):
            if m.basis[i] == free and m.direction[i] != 0 and (
                    place < 0 or fabs(m.direction[i]) > fabs(m.direction[place])):
                place = i
        if place < 0:
            return 0
        pivot(m, place, wanted[k])
    load_right_side(m)
    find_direction(m)
    m.value = m.direction
    return 1


cdef bint choose_entering(Master &m, int *label) noexcept nogil:
    """Update the duals, and find a variable that improves the mix."""
    cdef int size = m.rows + 1, i, k, candidate
    cdef double cost, bulk, best = 0
    for k in range(size):
        m.dual[k] = 0
    for i in range(size):
        cost = load_column(m, m.basis[i])
        for k in range(size):
            m.dual[k] += cost * m.inverse[i * size + k]
    for candidate in range(-<int>m.slacks.size(), <int>m.cuts.size() // size):
        if candidate == 0 and best < 0:
            break
        cost = load_column(m, candidate)
        bulk = fabs(cost)
        for k in range(size):
            cost -= m.dual[k] * m.column[k]
            bulk += fabs(m.dual[k] * m.column[k])
        if candidate < 0 and m.slacks[-1 - candidate].full:
            cost = -cost
        if cost < best and cost < -100 * CANCELLED * bulk:
            for i in range(size):
                if m.basis[i] == candidate:
                    break
            else:
                best, label[0] = cost, candidate
    return best < 0


cdef inline double size_of(Master &m, int label) noexcept nogil:
    return INFINITY if label >= 0 else m.slacks[-1 - label].size


cdef int solve_master(Master &m) except -1 nogil:
    """The bounded simplex method from the last basis. Returns the pivots taken."""
    cdef int size = m.rows + 1, label = 0, i, place, pivots = 0
    cdef double way, step, room, rate
    if m.basis.empty() or not factorise(m):
        restart(m)
        factorise(m)
    while choose_entering(m, &label) and pivots < 20 * size + 2 * m.real_slacks:
        pivots += 1
        way = -1 if label < 0 and m.slacks[-1 - label].full else 1
        load_column(m, label)
        find_direction(m)
        step, place = size_of(m, label), -1
        for i in range(size):
            rate = way * m.direction[i]
            if rate != 0:
                room = max(0.0, m.value[i] if rate > 0 else size_of(m, m.basis[i]) - m.value[i])
                if room / fabs(rate) < step:
                    step, place = room / fabs(rate), i
        if step == INFINITY:
            m.basis.clear()
            break
        for i in range(size):
            m.value[i] = less(m.value[i], step * way * m.direction[i])
        if label < 0:
            m.slacks[-1 - label].full = place < 0 and way > 0
        if place >= 0:
            if m.basis[place] < 0:
                m.slacks[-1 - m.basis[place]].full = way * m.direction[place] < 0
            m.value[place] = step if way > 0 else size_of(m, label) - step
            pivot(m, place, label)
    return pivots


cdef bint presses_on_box(Master &m) noexcept nogil:
    cdef size_t i
    for i in range(m.basis.size()):
        if m.basis[i] < -m.real_slacks and m.value[i] > 1e-7:
            return True
    return False


cdef double gain_at(Master &m, const double *shift, double blocks) noexcept nogil:
    """How the dual function changes from the centre, given the blocks' part beyond the anchor's."""
    cdef int k
    cdef double cost, total = blocks
    for k in range(m.rows):
        total += shift[k] * (m.target[k] - m.cuts[m.anchor * (m.rows + 1) + 1 + k])
    for k in range(m.real_slacks):
        cost = m.slacks[k].cost - m.centre[m.slacks[k].row]
        total += m.slacks[k].size * (min(0.0, cost - shift[m.slacks[k].row]) - min(0.0, cost))
    return total


cdef double cut_at(Master &m, int cut, const double *shift) noexcept nogil:
    cdef double total = load_column(m, cut)
    cdef int k
    for k in range(m.rows):
        total -= shift[k] * m.column[k]
    return total


cdef double dual_value(Master &m) noexcept nogil:
    """The dual function at the centre."""
    cdef int k
    cdef double total = m.cuts[m.anchor * (m.rows + 1)]
    for k in range(m.rows):
        total += m.centre[k] * (m.target[k] - m.cuts[m.anchor * (m.rows + 1) + 1 + k])
    for k in range(m.real_slacks):
        total += m.slacks[k].size * min(0.0, m.slacks[k].cost - m.centre[m.slacks[k].row])
    return total


cdef int open_master(Master &m) except -1 nogil:
    """Finish a master whose rows, targets, slacks, centre and radius are set."""
    cdef int k
    m.real_slacks, m.anchor = m.slacks.size(), 0
    for k in range(2 * m.rows):
        m.slacks.push_back(MasterSlack(k // 2, 1 - 2 * (k % 2), 0, INFINITY, False))
    m.dual.resize(m.rows + 1)
    m.column.resize(m.rows + 1)
    m.direction.resize(m.rows + 1)
    return 0
