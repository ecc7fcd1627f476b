# The prefix-sum program of Ganian, Ordyniak and Ramanujan.
#
# Take one move in each stage, so that the summed deltas let every linking row close, at least
# reduced cost. A state is a prefix sum with the least cost of reaching it. Sums are packed into
# words, so a move adds one constant to every key: layers stay sorted, and are merged, not hashed.
#
# A state is dropped when it cannot close a row, passes the proved norm cap, or is dominated; none
# of that loses an optimum. It is also dropped when its cost plus a completion bound passes the
# cutoff, or when the layer outgrows its width. `lost` bounds what those two may have cost.

from libcpp.algorithm cimport nth_element

# What a state's rank gains, as a share of the cutoff, for each typical move that a row is off. A
# pass that only seeks a point may go by distance: on a lattice, cheap states can be far from done.
cdef float BY_COST = 0.02, BY_DISTANCE = 2


cdef struct State:
    Cost cost
    int32_t rough
    int32_t estimate  # rough cost plus the largest completion bound
    float rank  # what a full layer is cut by: a guess at the state's promise
    int32_t trace  # the last link of its path, or -1
    int32_t move  # the move just taken, until it is linked; -1 for none


cdef struct Link:
    int32_t previous
    int32_t stage
    int32_t move


cdef struct RowView:
    # One row's completion data for the stage at hand, in terms of the key's field.
    Field field
    int64_t low
    int64_t high
    int64_t origin
    int64_t size
    int shift
    const int32_t *bounds
    int64_t zero
    int64_t free_low
    int64_t free_high
    float weight


cdef cppclass Layer:
    vector[uint64_t] keys
    vector[State] states
    int64_t size  # the vectors only grow


cdef cppclass Search:
    int words, shift
    vector[Field] fields  # one for each place of a delta
    vector[int64_t] zero  # the field's value for a sum of zero
    vector[Completion] tables
    vector[RowView] views
    vector[int32_t] rough
    vector[uint64_t] step
    vector[Link] links
    vector[Layer] runs
    Layer layer, spare
    int32_t cutoff, lost
    float worst_rank, distance_weight
    int64_t norm_cap
    int64_t width, widest, work
    bint cut_short, capped  # whether the width, or the norm cap, dropped a state


cdef inline int make_room(Layer &layer, int64_t size, int words) except -1 nogil:
    if <int64_t>layer.states.size() < size:
        layer.states.clear()
        layer.keys.clear()
        layer.states.resize(size + size // 2)
        layer.keys.resize((size + size // 2) * words)
    return 0


cdef inline void exchange(Layer &a, Layer &b) noexcept nogil:
    a.keys.swap(b.keys)
    a.states.swap(b.states)
    a.size, b.size = b.size, a.size


cdef inline void put(Layer &out, int64_t place, const Layer &source, int64_t k,
                     int words) noexcept nogil:
    cdef int w
    out.states[place] = source.states[k]
    out.keys[place * words] = source.keys[k * words]
    for w in range(1, words):
        out.keys[place * words + w] = source.keys[k * words + w]


cdef inline int compare(const uint64_t *a, const uint64_t *b, int words) noexcept nogil:
    cdef int w = words - 1
    while w > 0 and a[w] == b[w]:
        w -= 1
    return (a[w] > b[w]) - (a[w] < b[w])


cdef inline int64_t sum_of(const Search &s, int64_t state, int place) noexcept nogil:
    return field_of(s.layer.keys.data() + state * s.words, s.fields[place]) - s.zero[place]


cdef int lay_out(Search &s, const Core &core) except -1 nogil:
    """Give each row bits for every sum it can have. The last row is the least significant."""
    cdef int size = core.outer + core.own, place, used = 0
    cdef int64_t least, most, low, high
    cdef size_t k
    s.fields.assign(size, Field(0, 0, 0))
    s.zero.assign(size, 0)
    for place in range(size - 1, (0 if core.open else core.outer) - 1, -1):
        low = high = 0
        for k in range(core.stages.size()):
            extremes(core, core.stages[k], place, &least, &most)
            low, high = low + least, high + most
        s.fields[place], s.zero[place] = next_field(high - low, &used), -low
    s.words = max(1, (used + 63) // 64)
    make_room(s.layer, 1, s.words)
    for place in range(size):
        s.layer.keys[s.fields[place].word] += <uint64_t>s.zero[place] << s.fields[place].shift
    s.layer.size = 1
    s.layer.states[0] = State(core.base, roughly(core.base, s.shift), 0, 0, -1, -1)
    return 0


cdef void view_stage(Search &s, const Core &core, const Closer *rows, int64_t stage) noexcept nogil:
    cdef int k
    cdef int64_t zero
    cdef Completion *table
    for k in range(core.own):
        table, zero = &s.tables[k], s.zero[core.outer + k]
        s.views[k] = RowView(
            s.fields[core.outer + k], table.low[stage] + zero, table.high[stage] + zero,
            table.origin + zero, table.size, table.shift,
            table.bounds.data() + table.layer[stage], zero,
            rows[k].needed - rows[k].free_high + zero, rows[k].needed - rows[k].free_low + zero,
            table.weight)


cdef int extend(Search &s, const Core &core, int64_t move, bint stays, Layer &out) except -1 nogil:
    """The states of the layer that survive one move, in order."""
    cdef int words = s.words, own = core.own, w, k
    cdef int64_t state, size = 0, value, norm, bucket, tried = 0
    cdef int32_t price = s.rough[move], rough, bound, largest, lost = s.lost, cutoff = s.cutoff
    cdef float total, distance
    cdef const RowView *view
    cdef const State *source = s.layer.states.data()
    s.step.assign(words, 0)
    for k in range(0 if core.open else core.outer, core.outer + own):
        s.step[s.fields[k].word] += <uint64_t>delta_of(core, move)[k] << s.fields[k].shift
    make_room(out, s.layer.size, words)
    cdef uint64_t *key = out.keys.data()
    for state in range(s.layer.size):
        rough = source[state].rough + price
        if rough > cutoff:
            lost = min(lost, rough)
            continue
        tried += 1
        for w in range(words):
            key[w] = s.layer.keys[state * words + w] + s.step[w]
        largest, total, distance, norm = 0, 0, 0, 0
        for k in range(own):
            view = s.views.data() + k
            value = field_of(key, view.field)
            if value < view.low or value > view.high:
                break
            bucket = (value - view.origin) >> view.shift
            bound = view.bounds[bucket] if <uint64_t>bucket < <uint64_t>view.size else 0
            if rough + bound > cutoff:
                lost = min(lost, rough + bound)
                break
            largest = max(largest, bound)
            total += bound
            distance += view.weight * max(view.free_low - value, value - view.free_high, 0)
            norm += magnitude(value - view.zero)
        else:
            if norm > s.norm_cap:
                s.capped = True
                continue
            total = rough + (total + largest) / 2 + distance * s.distance_weight
            if distance == 0:  # it may be a whole solution already
                total -= cutoff
            if total > s.worst_rank:
                lost = min(lost, rough + largest)
                continue
            out.states[size] = State(source[state].cost + core.moves.cost[move], rough,
                                     rough + largest, total, source[state].trace,
                                     -1 if stays else move)
            size += 1
            key += words
    out.size, s.lost = size, lost
    s.work += 20 + s.layer.size + tried * (4 + 2 * own)
    return 0


cdef int merge(Search &s, Layer &a, Layer &b) except -1 nogil:
    """Merge b into a, keeping the cheaper of two states with one key."""
    cdef int64_t i = 0, j = 0, size = 0
    cdef int order, words = s.words
    make_room(s.spare, a.size + b.size, words)
    while i < a.size or j < b.size:
        order = (1 if i == a.size else -1 if j == b.size
                 else compare(a.keys.data() + i * words, b.keys.data() + j * words, words))
        if order < 0 or (order == 0 and a.states[i].cost < b.states[j].cost):
            put(s.spare, size, a, i, words)
        else:
            put(s.spare, size, b, j, words)
        i, j, size = i + (order <= 0), j + (order >= 0), size + 1
    s.spare.size = size
    s.work += 5 * size
    exchange(a, s.spare)
    return 0


cdef int cut_to_width(Search &s, Layer &layer) except -1 nogil:
    cdef vector[float] ranks
    cdef int64_t k, size = 0, ties = s.width
    ranks.resize(layer.size)
    for k in range(layer.size):
        ranks[k] = layer.states[k].rank
    nth_element(ranks.begin(), ranks.begin() + (s.width - 1), ranks.end())
    s.worst_rank, s.cut_short = ranks[s.width - 1], True
    for k in range(s.width):
        ties -= ranks[k] < s.worst_rank
    for k in range(layer.size):
        if layer.states[k].rank < s.worst_rank or (layer.states[k].rank == s.worst_rank and ties):
            ties -= layer.states[k].rank == s.worst_rank
            put(layer, size, layer, k, s.words)
            size += 1
        else:
            s.lost = min(s.lost, layer.states[k].estimate)
    s.work += 10 * layer.size
    layer.size = size
    return 0


cdef void drop_dominated(Search &s, Layer &layer, Field field, int way, Cost unit) noexcept nogil:
    """Of states that differ in the last row alone, drop one that is dearer than another even
    after the other has paid `unit` for each unit of slack that makes up the difference."""
    cdef int64_t k = 0 if way > 0 else layer.size - 1, kept = k, size = 1
    cdef int words = s.words
    cdef const uint64_t *here
    cdef const uint64_t *there
    cdef int64_t apart
    if layer.size < 2:
        return
    while 0 <= k + way < layer.size:
        k += way
        here, there = layer.keys.data() + k * words, layer.keys.data() + kept * words
        apart = (field_of(here, field) - field_of(there, field)) * way
        if not ((here[0] | field.mask) == (there[0] | field.mask)
                and (words == 1 or compare(here + 1, there + 1, words - 1) == 0)
                and layer.states[kept].cost + unit * apart <= layer.states[k].cost):
            kept, size = kept + way, size + 1
            put(layer, kept, layer, k, words)
    for k in range(size if way < 0 and kept else 0):
        put(layer, k, layer, kept + k, words)
    s.work += 3 * layer.size
    layer.size = size


cdef int run_stage(Search &s, const Core &core, Stage stage, Block owner) except -1 nogil:
    """Leave the next layer in runs[0]. Runs of like size are merged, the dear small ones first."""
    cdef int64_t k
    cdef size_t held = 0
    s.worst_rank = INFINITY
    for k in range(stage.last - 1, stage.first - 1, -1):
        if s.runs.size() == held:
            s.runs.resize(held + 1)
        extend(s, core, core.order[k], core.order[k] == stage.stay, s.runs[held])
        held += s.runs[held].size > 0
        while held > 1 and (k == stage.first or s.runs[held - 2].size < 2 * s.runs[held - 1].size):
            merge(s, s.runs[held - 2], s.runs[held - 1])
            held -= 1
            if k > stage.first and s.runs[held - 1].size > 2 * s.width:
                cut_to_width(s, s.runs[held - 1])
        owner.spend(s.work)
        s.work = 0
        if (s.links.capacity() * 3.0 * sizeof(Link) + s.layer.size * (s.runs.size() + 8.0) * 1.5
                * (sizeof(State) + 8 * s.words) > owner.model.room or s.links.size() >> 30):
            give_up()
    return 0


cdef int prepare(Search &s, const Core &core, const Closer *rows, Block owner) except -1 nogil:
    cdef size_t k
    cdef double cells = (core.stages.size() + 1.0) * max(1, core.own)
    cdef int64_t buckets = <int64_t>max(1.0, min(max(512.0, 4.0 * s.width), 16384.0,
                                                 owner.model.room / (16 * cells)))
    if core.moves.cost.size() >> 31:
        give_up()
    s.shift = max(0, bit_length(core.cutoff) - ROUGH_BITS)
    s.cutoff, s.lost = roughly(core.cutoff, s.shift), 2 * HOPELESS + 1
    s.distance_weight *= s.cutoff + 1
    s.widest, s.work, s.cut_short, s.capped = 1, 0, False, False
    s.runs.resize(1)
    for k in range(core.moves.cost.size()):
        s.rough.push_back(roughly(core.moves.cost[k], s.shift))
    s.tables.resize(core.own)
    s.views.resize(core.own)
    for k in range(<size_t>core.own):
        frame(s.tables[k], core, core.outer + k, rows[k], buckets)
        owner.spend(tabulate(s.tables[k], core, core.outer + k, rows[k], s.rough.data(), s.shift))
    return lay_out(s, core)


cdef int prefix_sums(Search &s, const Core &core, const Closer *rows, Block owner) except -1 nogil:
    """Run every stage, leaving the last layer in s.layer. Set the width and weight first."""
    cdef int64_t stage, k, most_amount = 0, least_amount = 0
    cdef int way = 0, last = core.own - 1
    cdef Cost unit = 0
    cdef State *state
    prepare(s, core, rows, owner)
    if core.own:  # dominance needs slack that never runs out in one direction
        most_amount = s.tables[last].high[0]
        least_amount = s.tables[last].low[0] + rows[last].size
        way = 1 if most_amount <= rows[last].size else -1 if least_amount >= 0 else 0
        unit = steepest(rows[last], most_amount if way > 0 else least_amount, way)
    s.norm_cap = NO_CAP if way else core.norm_cap  # a dominating state may pass the cap
    for stage in range(<int64_t>core.stages.size()):
        view_stage(s, core, rows, stage + 1)
        run_stage(s, core, core.stages[stage], owner)
        exchange(s.layer, s.runs[0])
        if way != 0:
            drop_dominated(s, s.layer, s.fields[core.outer + last], way, unit)
        s.widest = max(s.widest, s.layer.size)
        if s.layer.size > s.width:
            cut_to_width(s, s.layer)
        for k in range(s.layer.size):
            state = s.layer.states.data() + k
            if state.move >= 0:
                s.links.push_back(Link(state.trace, stage, state.move))
                state.trace = s.links.size() - 1
        if s.layer.size == 0:
            break
    return 0


cdef Cost final_cost(const Search &s, const Core &core, const Closer *rows, int64_t state,
                     Cost none) noexcept nogil:
    """A last state's exact reduced cost with its rows closed, or `none` if they cannot be."""
    cdef Cost total = s.layer.states[state].cost
    cdef int64_t amount
    cdef int k
    for k in range(core.own):
        amount = rows[k].needed - sum_of(s, state, core.outer + k)
        if not 0 <= amount <= rows[k].size:
            return none
        total += closing_cost(rows[k], amount)
    return total


cdef Cost least_lost(const Search &s, const Core &core) noexcept nogil:
    """Any point cheaper than this is matched by a state of the last layer."""
    cdef Cost least = core.omitted
    if s.capped:  # the cap is proved within the cutoff only
        least = lesser(least, core.cutoff + 1)
    if s.lost > 2 * HOPELESS:
        return least
    return lesser(least, shifted_up(<Cost>min(s.lost, 2 * (s.cutoff + 1)), s.shift))
