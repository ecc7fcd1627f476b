# What closes a linking row: activity + (its slacks) = target.
#
# The row's range is one slack. So is each variable of linear cost that sits in that row alone with
# coefficient 1, or -1 (then counted down from its upper bound). Filled cheapest first, they cost a
# convex function of the amount t they must supply, however large their domains are.

cdef struct Slack:
    int64_t column  # -1 for the row's own range
    int64_t size
    Cost cost
    bint reversed


cdef cppclass Closer:
    vector[Slack] slacks  # cheapest first
    int64_t target, size
    int64_t reversed_size  # what the reversed slacks add to the target
    Cost reversed_cost  # and what they cost at their upper bounds
    Cost multiplier
    int64_t cheapest  # an amount of least price
    int64_t needed  # the amount that the blocks' centres leave to supply
    int64_t free_low, free_high  # the amounts whose reduced cost is next to nothing


cdef int add_slack(Closer &row, Slack slack) except -1 nogil:
    cdef size_t k = row.slacks.size()
    row.slacks.push_back(slack)
    while k > 0 and row.slacks[k - 1].cost > slack.cost:
        row.slacks[k], row.slacks[k - 1] = row.slacks[k - 1], row.slacks[k]
        k -= 1
    return 0


cdef void set_range(Closer &row, int64_t lower, int64_t upper) noexcept nogil:
    cdef size_t k
    row.target, row.size = upper + row.reversed_size, 0
    for k in range(row.slacks.size()):
        if row.slacks[k].column < 0:
            row.slacks[k].size = upper - lower
        row.size += row.slacks[k].size


cdef Cost price_row(Closer &row, Cost multiplier, Cost tolerance) noexcept nogil:
    """Take up a multiplier, and return the row's term of the Lagrangian bound."""
    cdef Cost total = row.reversed_cost + multiplier * row.target, price
    cdef size_t k
    row.multiplier, row.cheapest, row.free_low, row.free_high = multiplier, 0, 0, 0
    for k in range(row.slacks.size()):
        price = (row.slacks[k].cost - multiplier) * row.slacks[k].size
        if price < 0:
            total += price
            row.cheapest += row.slacks[k].size
        if price < -tolerance:
            row.free_low += row.slacks[k].size
        if price <= tolerance:
            row.free_high += row.slacks[k].size
    row.free_low = min(row.free_low, row.cheapest)
    row.free_high = max(row.free_high, row.cheapest)
    return total


cdef inline Cost closing_cost(const Closer &row, int64_t amount) noexcept nogil:
    """The reduced cost of supplying 0 <= amount <= row.size."""
    cdef Cost total = 0
    cdef int64_t start = 0, size
    cdef size_t k
    for k in range(row.slacks.size()):
        size = row.slacks[k].size
        total += (row.slacks[k].cost - row.multiplier) * (
            min(max(amount - start, 0), size) - min(max(row.cheapest - start, 0), size))
        start += size
    return total


cdef Cost steepest(const Closer &row, int64_t amount, int way) noexcept nogil:
    """The most that one unit costs on the way up (or down) to `amount`, by convexity its last."""
    cdef int64_t end = 0
    cdef size_t k
    for k in range(row.slacks.size()):
        end += row.slacks[k].size
        if end >= amount + (way < 0):
            return (row.slacks[k].cost - row.multiplier) * way
    return 0


cdef void write_slacks(const Closer &row, int64_t amount, int64_t *x,
                       int64_t first_column) noexcept nogil:
    cdef int64_t part
    cdef size_t k
    for k in range(row.slacks.size()):
        part = min(amount, row.slacks[k].size)
        amount -= part
        if row.slacks[k].column >= 0:
            x[row.slacks[k].column - first_column] = (
                row.slacks[k].size - part if row.slacks[k].reversed else part)
