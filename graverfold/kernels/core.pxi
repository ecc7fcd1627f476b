# The core of a search over linking rows: the blocks that have a move within the cutoff, as stages
# in the order of the prefix-sum program, and the proof of how many of them an optimum needs.

from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from graverfold.kernels.words cimport magnitude, mix

ctypedef pair[Cost, int64_t] Ranked

cdef int64_t NO_CAP = 1LL << 62


cdef struct Stage:
    int64_t child
    int64_t first  # its moves, in Core.order
    int64_t last
    int64_t stay  # the move that keeps the centre, or -1


cdef cppclass Core:
    int outer, own  # a delta holds the outer rows, then the node's own
    bint open  # whether the outer rows are part of a state
    bint crowded  # whether a move within the cutoff was left out
    Moves moves
    vector[int64_t] order
    vector[Stage] stages
    Cost cutoff
    Cost base  # the reduced cost of the blocks that stay at their centres
    Cost omitted  # a point that uses a move left out costs at least this
    int64_t movers  # some optimum within the cutoff moves at most this many stages
    int64_t norm_cap  # so its prefix sums have at most this 1-norm


cdef inline const int64_t *delta_of(const Core &core, int64_t move) noexcept nogil:
    return core.moves.delta.data() + move * (core.outer + core.own)


cdef int add_stage(Core &core, int64_t child, int64_t first_move, int64_t centre) except -1 nogil:
    """Make a stage of the moves from `first_move` on, cheapest first."""
    cdef vector[Ranked] ranked
    cdef Stage stage = Stage(child, core.order.size(), 0, -1)
    cdef int64_t move
    cdef size_t k
    for move in range(first_move, <int64_t>core.moves.cost.size()):
        ranked.push_back(Ranked(core.moves.cost[move], move))
        if core.moves.handle[move] == centre:
            stage.stay = move
    sort(ranked.begin(), ranked.end())
    for k in range(ranked.size()):
        core.order.push_back(ranked[k].second)
    stage.last = core.order.size()
    core.stages.push_back(stage)
    return 0


cdef inline bint rests(const Core &core, Stage stage) noexcept nogil:
    """Whether the stage can stay at its centre for nothing."""
    return stage.stay >= 0 and core.moves.cost[stage.stay] == 0


cdef inline Cost cheapest_move(const Core &core, Stage stage) noexcept nogil:
    if not rests(core, stage):
        return 0
    return core.moves.cost[core.order[stage.first + (core.order[stage.first] == stage.stay)]]


cdef int order_stages(Core &core) except -1 nogil:
    """Dearest moves first, since few states can afford them. Drops stages that cannot move."""
    cdef vector[Ranked] ranked
    cdef vector[Stage] stages
    cdef size_t k
    stages.swap(core.stages)
    for k in range(stages.size()):
        if stages[k].last - stages[k].first > 1 or not rests(core, stages[k]):
            ranked.push_back(Ranked(-cheapest_move(core, stages[k]), k))
    sort(ranked.begin(), ranked.end())
    for k in range(ranked.size()):
        core.stages.push_back(stages[ranked[k].second])
    return 0


cdef void count_movers(Core &core, const Closer *rows) noexcept nogil:
    """Bound the stages that move: by what the cutoff can pay for, and by proximity.

    Proximity: in an optimum that moves least, no set of moves of resting stages and of units of
    slack sums to zero, or undoing it would cost nothing. With q further vectors (the other stages'
    moves, and what the centres leave of the rows) of entries up to K the sum is zero, and
    Steinitz's order visits each of the (2rK + 1)^r points of its box at most q times.
    """
    cdef int64_t k, i, size, norm, largest = 1, longest = 0, left = 0, restless = 0
    cdef Cost spent = 0
    cdef const int64_t *delta
    core.movers = 0
    for k in range(<int64_t>core.stages.size() - 1, -1, -1):
        restless += not rests(core, core.stages[k])
        if spent <= core.cutoff:
            spent += cheapest_move(core, core.stages[k])
            core.movers += spent <= core.cutoff
    for k in range(<int64_t>core.order.size()):
        delta, norm = delta_of(core, core.order[k]) + core.outer, 0
        for i in range(core.own):
            largest = max(largest, magnitude(delta[i]))
            norm += magnitude(delta[i])
        longest = max(longest, norm)
    for i in range(core.own):
        left = max(left, magnitude(rows[i].needed - rows[i].cheapest))
    size = min(ceil_div(left, largest) + restless, core.movers)
    for i in range(core.own):
        size = min(size * min(2 * core.own * min(largest, core.movers) + 1, core.movers),
                   core.movers)
    if not core.open:
        core.movers = size
    core.norm_cap = NO_CAP if longest >> 30 else longest * core.movers


cdef int thin_out(Core &core, int64_t copies) except -1 nogil:
    """Keep each distinct move in only the `copies` resting stages where it is cheapest.

    Nothing is lost if copies >= movers: one of those stages is idle and can take the move over.
    """
    cdef vector[Ranked] ranked
    cdef vector[pair[uint64_t, int64_t]] keyed
    cdef vector[int64_t] stage_of, counted
    cdef vector[char] dropped
    cdef int64_t k, s, i, move, leader = 0, seen = 0, group = 0, kept
    cdef int first = 0 if core.open else core.outer, size = core.outer + core.own
    cdef uint64_t key
    stage_of.resize(core.moves.cost.size())
    dropped.resize(core.moves.cost.size())
    counted.assign(core.stages.size(), -1)
    for s in range(<int64_t>core.stages.size()):
        for k in range(core.stages[s].first, core.stages[s].last):
            move = core.order[k]
            if rests(core, core.stages[s]) and move != core.stages[s].stay:
                ranked.push_back(Ranked(core.moves.cost[move], move))
                stage_of[move] = s
    sort(ranked.begin(), ranked.end())
    for k in range(<int64_t>ranked.size()):
        key = 1
        for i in range(first, size):
            key = mix(key + <uint64_t>delta_of(core, ranked[k].second)[i])
        keyed.push_back(pair[uint64_t, int64_t](key, k))
    sort(keyed.begin(), keyed.end())
    for k in range(<int64_t>keyed.size()):
        move = ranked[keyed[k].second].second
        if k == 0 or keyed[k].first != keyed[k - 1].first:
            leader, seen, group = move, 0, k
        for i in range(first, size):
            if delta_of(core, move)[i] != delta_of(core, leader)[i]:
                break
        else:
            if counted[stage_of[move]] == group:  # the stage has it more cheaply already
                dropped[move] = True
            elif seen < copies:
                seen += 1
                counted[stage_of[move]] = group
            else:
                dropped[move] = True
                if copies < core.movers:
                    core.omitted = lesser(core.omitted, core.moves.cost[move])
                    core.crowded = True
                else:  # `movers` is proved within the cutoff only
                    core.omitted = lesser(core.omitted, core.cutoff + 1)
    for s in range(<int64_t>core.stages.size()):
        kept = core.stages[s].first
        for k in range(core.stages[s].first, core.stages[s].last):
            core.order[kept] = core.order[k]
            kept += not dropped[core.order[k]]
        core.stages[s].last = kept
    return order_stages(core)


cdef int finish_core(Core &core, const Closer *rows, int64_t copies, int64_t few) except -1 nogil:
    order_stages(core)
    count_movers(core, rows)
    if <int64_t>core.stages.size() > few:
        thin_out(core, min(copies, core.movers))
    return 0
