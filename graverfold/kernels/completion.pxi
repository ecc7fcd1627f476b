# Completion bounds: for each linking row alone, the least reduced cost with which the stages still
# to come, and the row's slacks, can repair it.
#
# Costs here are *rough*: shifted right to fit 32 bits, so rounded down. A long range is cut into
# buckets, each holding a bound for all its sums, and a sum outside the table is bounded by zero.
# All three only lower a bound.

from libc.stdint cimport int32_t

from graverfold.kernels.vector_loops cimport min_plus

cdef int ROUGH_BITS = 27
cdef int32_t HOPELESS = 1 << 29


cdef cppclass Completion:
    int64_t origin, size
    int shift  # a sum lies in bucket (sum - origin) >> shift
    vector[int32_t] bounds
    vector[int64_t] layer  # where the bounds for "before stage k" start
    vector[int64_t] low, high  # the sums before stage k from which the row can be met at all
    double weight  # one over the size of a typical move


cdef inline int32_t roughly(Cost cost, int shift) noexcept nogil:
    cdef Cost rough = cost >> shift
    return HOPELESS if rough > HOPELESS else <int32_t>limb(rough, 0)


cdef inline void extremes(const Core &core, Stage stage, int place, int64_t *least,
                          int64_t *most) noexcept nogil:
    cdef int64_t k, value
    least[0] = most[0] = 0
    for k in range(stage.first, stage.last):
        value = delta_of(core, core.order[k])[place]
        least[0], most[0] = min(least[0], value), max(most[0], value)


cdef int frame(Completion &table, const Core &core, int place, const Closer &row,
               int64_t buckets) except -1 nogil:
    """Set the exact ranges, and fit the table to the sums that `movers` stages can reach."""
    cdef int64_t count = core.stages.size(), s, least, most, down = 0, up = 0, moving = 0
    cdef double spread = 0
    table.low.assign(count + 1, row.needed - row.size)
    table.high.assign(count + 1, row.needed)
    for s in range(count - 1, -1, -1):
        extremes(core, core.stages[s], place, &least, &most)
        table.low[s], table.high[s] = table.low[s + 1] - most, table.high[s + 1] - least
        down, up = min(down, least), max(up, most)
        spread += max(most, -least)
        moving += most > least
    table.weight = moving / spread if moving else 1
    least, most = table.high[count] - table.high[0], table.low[count] - table.low[0]
    if core.movers and down > least // core.movers:
        least = down * core.movers
    if core.movers and up < most // core.movers:
        most = up * core.movers
    table.origin, table.shift = least, 0
    while (most - least) >> table.shift >= buckets:
        table.shift += 1
    table.size = ((most - least) >> table.shift) + 1
    return 0


cdef inline void relax_by(int32_t *out, const int32_t *following, int64_t size, int64_t offset,
                          int32_t cost) noexcept nogil:
    cdef int64_t first = min(max(-offset, 0), size), last = max(min(size - offset, size), first), k
    for k in range(first):
        out[k] = min(out[k], cost)
    if first < last:
        min_plus(out + first, following + first + offset, cost, last - first)
    for k in range(last, size):
        out[k] = min(out[k], cost)


cdef int64_t tabulate(Completion &table, const Core &core, int place, const Closer &row,
                      const int32_t *rough, int shift) except -1 nogil:
    """Fill the table from the last stage back. Returns the work done."""
    cdef int64_t count = core.stages.size(), size = table.size, s, k, first, last, value, offset
    cdef int64_t used = 0, work = size
    cdef vector[int64_t] done
    table.bounds.reserve((count + 1) * size)
    table.bounds.resize(size)
    table.layer.assign(count + 1, 0)
    done.assign(2 * size + 1, -1)
    for k in range(size):
        last = row.needed - table.origin - (k << table.shift)
        first, last = max(last - (1LL << table.shift) + 1, 0), min(last, row.size)
        table.bounds[k] = HOPELESS if first > last else roughly(
            closing_cost(row, min(max(row.cheapest, first), last)), shift)
    for s in range(count - 1, -1, -1):
        table.layer[s] = table.layer[s + 1]
        if table.low[s] == table.low[s + 1] and table.high[s] == table.high[s + 1]:
            continue
        used += size
        table.layer[s] = used
        table.bounds.resize(used + size, HOPELESS)
        for k in range(core.stages[s].first, core.stages[s].last):
            value = delta_of(core, core.order[k])[place]
            first, last = value >> table.shift, -(-value >> table.shift)
            for offset in range(min(max(first, -size), size), max(min(last, size), -size) + 1):
                if done[offset + size] != s:  # moves come cheapest first
                    done[offset + size] = s
                    relax_by(table.bounds.data() + used, table.bounds.data() + table.layer[s + 1],
                             size, offset, rough[core.order[k]])
                    work += 8 + size // 8
    return work
