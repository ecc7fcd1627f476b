"""Bounds that rows imply for integer variables, and bounds that some optimum keeps.

`sides` and `bounds` hold a (lower, upper) pair for each row and column, and change in place. A
missing side is ±`absent`, which is never used in a sum. No bound past ±`limit` is recorded, so the
caller rules out overflow once: every side, and every row's 1-norm times `limit`, is at most
`absent` / 4. A sweep costs one or two passes over the entries.
"""

from libc.stdint cimport int64_t

from graverfold.kernels.any_size cimport floored, number, pause, prefetch
from graverfold.kernels.budget cimport Budget

cdef enum:
    EMPTY = 1  # there is no integer point
    CHANGED = 2
    BOUNDED = 4  # a missing bound was found
    REFUSED = 8  # a missing bound was found, but is past the limit


cdef inline int narrowed(number[:, ::1] bounds, int64_t j, bint upper, number value, number limit,
                         number absent) except -1:
    """Note that x[j] ≤ value if `upper`, and otherwise that −x[j] ≤ value."""
    cdef number old = bounds[j, 1] if upper else -bounds[j, 0]
    cdef number other = bounds[j, 0] if upper else -bounds[j, 1]
    if value >= old:
        return 0
    if value < other:
        return EMPTY
    if value > limit or value < -limit:
        return REFUSED if old == absent else 0
    bounds[j, upper] = value if upper else -value
    return CHANGED | BOUNDED if old == absent else CHANGED


cdef int sweep(const int64_t[::1] indptr, const int64_t[::1] indices, number[::1] data,
               number[:, ::1] sides, number[:, ::1] bounds, number[:, ::1] stops,
               number[::1] divisors, number limit, number absent, bint backwards, bint tighten,
               Budget budget) except -1:
    """Visit each row once. With `divisors`, also round its sides and drop those that always hold.

    With `stops`, raise stops[j, 0] to a value down to which x[j] can always fall without breaking
    the row, and lower stops[j, 1] likewise.
    """
    cdef int64_t step, i, j, k, work = 0, m = sides.shape[0], open_below, open_above
    cdef number a, size, low, high, least, most, fixed, divisor, swing, lower, upper, rest, room
    cdef bint rising, equation, rounding = divisors is not None, dual = stops is not None
    cdef int outcome = 0
    cdef int64_t ahead
    for step in range(m):
        i = m - 1 - step if backwards else step
        lower, upper = sides[i, 0], sides[i, 1]
        if lower == -absent and upper == absent:
            continue
        pause(budget, &work, 1 + indptr[i + 1] - indptr[i])
        ahead = -32 if backwards and indptr[i + 1] - indptr[i] < 32 else 32
        least = most = fixed = divisor = swing = 0
        open_below = open_above = 0
        for k in range(indptr[i], indptr[i + 1]):
            if number is int64_t:
                if 0 <= k + ahead < indices.shape[0]:
                    prefetch(&bounds[indices[k + ahead], 0])
            a, j = data[k], indices[k]
            if a > 0:
                size, low, high = a, bounds[j, 0], bounds[j, 1]
            else:
                size, low, high = -a, -bounds[j, 1], -bounds[j, 0]
            if low == high:
                fixed += size * low
                continue
            if low == -absent:
                open_below += 1
            else:
                least += size * low
            if high == absent:
                open_above += 1
            else:
                most += size * high
                if low != -absent and size * (high - low) > swing:
                    swing = size * (high - low)
            if rounding and divisor != 1:
                while size != 0:
                    divisor, size = size, divisor % size
        least += fixed
        most += fixed
        if divisor > 1:  # the activity is `fixed` plus a multiple of the divisor
            if lower != -absent:
                lower = fixed - divisor * floored(fixed - lower, divisor)
            if upper != absent:
                upper = fixed + divisor * floored(upper - fixed, divisor)
        if lower > upper or (not open_below and least > upper) or (not open_above and most < lower):
            return EMPTY
        equation = lower == upper
        if not open_below and least >= lower and not (equation and (open_above or most > upper)):
            lower = -absent
        if not open_above and most <= upper and not (equation and lower != -absent):
            upper = absent
        if rounding:
            sides[i, 0], sides[i, 1], divisors[i] = lower, upper, divisor if divisor > 1 else 1
        if not tighten:
            continue

        if dual:
            for k in range(indptr[i], indptr[i + 1]):
                if number is int64_t:
                    if 0 <= k + ahead < indices.shape[0]:
                        prefetch(&stops[indices[k + ahead], 0])
                a, j = data[k], indices[k]
                if equation and lower != -absent:
                    stops[j, 0], stops[j, 1] = absent, -absent
                    continue
                rising = a > 0
                if rising:
                    size, low, high = a, bounds[j, 0], bounds[j, 1]
                else:
                    size, low, high = -a, -bounds[j, 1], -bounds[j, 0]
                # The term is size·z for z = ±x[j]. From z = room on, the side holds whatever
                # the other terms are.
                if lower != -absent:
                    room = absent
                    if open_below == <int64_t>(low == -absent):
                        rest = least if open_below else least - size * low
                        room = -floored(rest - lower, size)
                    if rising:
                        stops[j, 0] = max(stops[j, 0], room)
                    else:
                        stops[j, 1] = min(stops[j, 1], -room)
                if upper != absent:
                    room = -absent
                    if open_above == <int64_t>(high == absent):
                        rest = most if open_above else most - size * high
                        room = floored(upper - rest, size)
                    if rising:
                        stops[j, 1] = min(stops[j, 1], room)
                    else:
                        stops[j, 0] = max(stops[j, 0], -room)

        # A side bounds a term only if the other terms are bounded and leave it too little room.
        if open_below > 1 or not (open_below or open_above or swing > upper - least):
            upper = absent
        if open_above > 1 or not (open_below or open_above or swing > most - lower):
            lower = -absent
        if lower == -absent and upper == absent:
            continue
        for k in range(indptr[i], indptr[i + 1]):
            a, j = data[k], indices[k]
            rising = a > 0
            if rising:
                size, low, high = a, bounds[j, 0], bounds[j, 1]
            else:
                size, low, high = -a, -bounds[j, 1], -bounds[j, 0]
            if upper != absent and open_below == <int64_t>(low == -absent):
                room = upper - (least if open_below else least - size * low)
                if high == absent or room < size * high:
                    outcome |= narrowed(bounds, j, rising, floored(room, size), limit, absent)
            if lower != -absent and open_above == <int64_t>(high == absent):
                room = (most if open_above else most - size * high) - lower
                if low == -absent or room < -size * low:
                    outcome |= narrowed(bounds, j, not rising, floored(room, size), limit, absent)
        if outcome & EMPTY:
            return EMPTY
    return outcome


cdef int apply_stops(number[:, ::1] bounds, number[:, ::1] stops, number limit, number absent,
                     Budget budget) except -1:
    """A point above its stop can fall to it, staying feasible at no more cost: cut it off."""
    cdef int64_t j, work = 0
    cdef int outcome = 0
    cdef number down, up
    for j in range(bounds.shape[0]):
        pause(budget, &work, 1)
        down, up = max(stops[j, 0], bounds[j, 0]), min(stops[j, 1], bounds[j, 1])
        if down == -absent and up == absent:  # no row, no cost, no bound
            down = 0
        if down != -absent:
            outcome |= narrowed(bounds, j, True, down, limit, absent)
        up = min(up, bounds[j, 1])
        if up != absent:
            outcome |= narrowed(bounds, j, False, -up, limit, absent)
    return outcome


cdef bint is_open(number[:, ::1] bounds, number absent) except -1:
    cdef int64_t j
    for j in range(bounds.shape[0]):
        if bounds[j, 0] == -absent or bounds[j, 1] == absent:
            return True
    return False


def propagate(const int64_t[::1] indptr, const int64_t[::1] indices, number[::1] data,
              number[:, ::1] sides, number[:, ::1] bounds, limit, absent, int rounds,
              Budget budget):
    """Narrow `bounds`, keeping every feasible point. False proves that there is none."""
    cdef int turn, outcome = 0
    cdef number[:, ::1] no_stops = None
    cdef number[::1] no_divisors = None
    cdef number largest = limit, missing = absent
    for turn in range(rounds):
        outcome = sweep(indptr, indices, data, sides, bounds, no_stops, no_divisors, largest,
                        missing, turn % 2, True, budget)
        if not outcome & CHANGED:
            break
    return not outcome & EMPTY


def reduce(const int64_t[::1] indptr, const int64_t[::1] indices, number[::1] data,
           number[:, ::1] sides, number[:, ::1] bounds, number[:, ::1] cheap,
           number[::1] divisors, limit, absent, Budget budget):
    """Narrow `bounds` and `sides`, keeping an optimum. Return (feasible, changed, refused).

    The cost of x[j] does not rise as it falls to cheap[j, 0], or as it climbs to cheap[j, 1].
    divisors[i] becomes the gcd of row i over the columns that are not fixed. `changed` speaks of
    the bounds alone, and `refused` says that a higher limit would have filled in a missing one.
    """
    cdef int64_t turn = 0, size = 1 + data.shape[0] + bounds.shape[0] + sides.shape[0]
    cdef int64_t effort = 200_000 if number is object else 1_000_000
    cdef int64_t rounds = min(20, 1 + effort // size), patient_rounds = 12 + 20 * effort // size
    cdef int outcome, seen = 0
    cdef bint tighten = True
    cdef number largest = limit, missing = absent
    cdef number[:, ::1] stops = cheap.base.copy()
    while True:
        outcome = sweep(indptr, indices, data, sides, bounds, stops, divisors, largest, missing,
                        turn % 2, tighten, budget)
        if tighten and not outcome & EMPTY:
            outcome |= apply_stops(bounds, stops, largest, missing, budget)
        seen |= outcome
        if outcome & EMPTY or not outcome & CHANGED:
            return not seen & EMPTY, seen & CHANGED != 0, outcome & REFUSED != 0
        turn += 1
        # x ≥ y + 1 with y ≥ x + 1 would go on for ever. The last sweep only tidies the rows.
        tighten = turn < rounds or (outcome & BOUNDED and turn < patient_rounds
                                    and is_open(bounds, missing))
        if tighten:
            stops.base[...] = cheap.base
        else:
            stops = None
