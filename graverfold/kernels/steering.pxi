# Among tied points, the children's cheapest ones may leave the linking rows far from met. Steering
# slides the centres along steps that cost next to nothing, each time as far as brings the rows
# nearest to closing. It only chooses where a search starts, so no proof depends on it.

cdef int MOST_SWEEPS = 2000


cdef inline double shortfall(const Closer &row, double change) noexcept nogil:
    """How much more activity the row wants after a change, to close for next to nothing."""
    cdef double amount = row.needed - change
    return max(amount - row.free_high, 0.0) + min(amount - row.free_low, 0.0)


cdef double distance_after(const Closer *rows, int own, const double *weight, const int64_t *delta,
                           double times) noexcept nogil:
    cdef double total = 0, gap
    cdef int k
    for k in range(own):
        gap = shortfall(rows[k], times * delta[k])
        total += weight[k] * gap * gap
    return total


cdef int64_t best_times(const Closer *rows, int own, const double *weight, const int64_t *delta,
                        int64_t most, double *distance) noexcept nogil:
    """A number of repeats that beats `distance`, which is then lowered; or 0."""
    cdef double pull = 0, stiffness = 0, gap, after
    cdef int k
    for k in range(own):
        gap = shortfall(rows[k], 0)
        pull += weight[k] * gap * delta[k]
        if gap != 0 or rows[k].free_low == rows[k].free_high:
            stiffness += weight[k] * delta[k] * delta[k]
    if pull <= 0:
        return 0
    cdef int64_t times = <int64_t>max(1.0, min(pull / stiffness + 0.5, <double>most))
    times = min(times, most)
    while times > 0:
        after = distance_after(rows, own, weight, delta, times)
        if after < distance[0]:
            distance[0] = after
            break
        times //= 2
    return times


cdef int slide(Relaxation node, Block child, const double *weight, Moves &steps,
               double *distance) except -1 nogil:
    """Take the child's most useful nearly free step. 0 if it has none."""
    cdef int64_t best = -1, times, most, repeats = 0, move
    cdef Cost room = node.tolerance - child.centre_cost
    cdef int k
    clear_moves(steps, node.model.ceiling)
    child.steps(node.y.data(), room, 64, steps)
    node.spend(child.hand_over() + 10 * node.own * steps.cost.size())
    for move in range(<int64_t>steps.cost.size()):
        most = steps.repeats[move]
        while most > 0 and steps.cost[move] * most > room:
            most //= 2
        times = best_times(node.rows.data(), node.own, weight,
                           steps.delta.data() + move * node.size + node.outer, most, distance)
        if times:
            best, repeats = move, times
    if best < 0:
        return 0
    child.advance(steps.handle[best], repeats)
    child.centre_cost += steps.cost[best] * repeats
    for k in range(node.size):
        child.image[k] += steps.delta[best * node.size + k] * repeats
        node.activity[k] += steps.delta[best * node.size + k] * repeats
    for k in range(node.own):
        node.rows[k].needed = node.rows[k].target - node.activity[node.outer + k]
    return 1


cdef int steer(Relaxation node) except -1 nogil:
    cdef vector[int64_t] tied, nothing
    cdef const double *weight = node.weight.data()
    cdef Moves steps
    cdef size_t c
    cdef double before
    for c in range(node.children.size()):
        if node.may_steer(c):
            tied.push_back(c)
    nothing.resize(node.own)
    cdef double distance = distance_after(node.rows.data(), node.own, weight, nothing.data(), 0)
    for _ in range(MOST_SWEEPS):
        before = distance
        for c in range(tied.size()):
            if distance > 0:
                slide(node, <Block>node.children[tied[c]], weight, steps, &distance)
        if distance >= before:
            break
    return 0
