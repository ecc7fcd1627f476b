# Gomory's group relaxation, which bounds the gap where ties leave the cutoff nothing to prune.
#
# Every point of a block is its cheapest point plus steps whose costs add up to no more than the
# point's reduced cost. Relax: any step may be taken any number of times, and the nearly free ones
# backwards too and for nothing. What is left is a shortest path to the rows' residual, modulo the
# lattice of the free steps. Costs are rounded down to 40 bits.

from libcpp.map cimport map as ordered_map
from libcpp.queue cimport priority_queue

ctypedef vector[int64_t] Residue
ctypedef pair[int64_t, Residue] Reached


cdef int group_bound(Core &steps, const Closer *rows, Cost tolerance, int64_t most_work,
                     Block owner, Cost *bound) except -1 nogil:
    """Set `bound` to a lower bound on the reduced cost of any point that closes the rows."""
    cdef int own = steps.own, shift = max(0, bit_length(steps.cutoff) - 40), k, way
    cdef Lattice free
    cdef Residue here, goal
    cdef ordered_map[Residue, int64_t] cheapest, distance
    cdef vector[Reached] edges
    cdef priority_queue[Reached] queue
    cdef Reached top
    cdef pair[Residue, int64_t] entry
    cdef size_t move
    cdef int64_t cost, work = 0, best = <int64_t>limb(steps.cutoff >> shift, 0) + 1
    cdef bint exhaustive = True
    bound[0] = 0
    for k in range(own):
        goal.push_back(rows[k].needed - rows[k].cheapest)
        for way in range(-1, 2, 2):
            if 0 <= rows[k].cheapest + way <= rows[k].size:
                add_move(steps.moves, steps.outer + own,
                         closing_cost(rows[k], rows[k].cheapest + way), 0, 1)[steps.outer + k] = way
    clear_lattice(free, own)
    for move in range(steps.moves.cost.size()):
        if steps.moves.cost[move] <= tolerance:
            here.assign(delta_of(steps, move) + steps.outer, delta_of(steps, move + 1))
            if not extend_lattice(free, here.data()):
                return 0
    for move in range(steps.moves.cost.size()):
        if steps.moves.cost[move] > steps.cutoff:
            omit(steps.moves, steps.moves.cost[move])
        elif steps.moves.cost[move] > tolerance:
            here.assign(delta_of(steps, move) + steps.outer, delta_of(steps, move + 1))
            if not reduce_modulo(free, here.data(), 0):
                return 0
            cost = <int64_t>limb(steps.moves.cost[move] >> shift, 0)
            if cheapest.count(here) == 0 or cost < cheapest[here]:
                cheapest[here] = cost
    owner.spend(100 * steps.moves.cost.size())
    for entry in cheapest:
        edges.push_back(Reached(entry.second, entry.first))
    sort(edges.begin(), edges.end())
    if not reduce_modulo(free, goal.data(), 0):
        return 0
    here.assign(own, 0)
    distance[here] = 0
    queue.push(Reached(0, here))
    while not queue.empty() and -queue.top().first < best:
        top = queue.top()
        queue.pop()
        if top.second == goal or work > most_work:
            best, exhaustive = -top.first, False
            break
        if distance[top.second] < -top.first:
            continue
        for move in range(edges.size()):
            cost = edges[move].first - top.first
            if cost >= best:
                exhaustive = False
                break
            for k in range(own):
                here[k] = top.second[k] + edges[move].second[k]
                if magnitude(here[k]) > LARGEST_ENTRY:
                    return 0
            if not reduce_modulo(free, here.data(), 0):
                return 0
            work += 200
            owner.spend(200)
            if here == goal:
                best, exhaustive = cost, False
            elif distance.count(here) == 0 or cost < distance[here]:
                distance[here] = cost
                queue.push(Reached(-cost, here))
    bound[0] = steps.moves.omitted
    if not exhaustive:
        bound[0] = lesser(bound[0], shifted_up(<Cost>best, shift))
    return 0
