"""Bounds that rows imply for integer variables, and bounds that some optimum keeps.

`sides` and `bounds` hold a (lower, upper) pair for each row and column, and change in place. A
missing side is ±`absent`, which is never used in a sum. No bound past ±`limit` is recorded, so the
caller rules out overflow once: every side, and every row's 1-norm times `limit`, is at most
`absent` / 4. A sweep costs one or two passes over the entries.
"""

cimport cython
from libc.stdint cimport int64_t

from graverfold.kernels.any_size cimport number, pause, prefetch
from graverfold.kernels.budget cimport Budget, tick
from graverfold.kernels.words cimport lower_shared, raise_shared

import numpy as np

from graverfold.kernels.sweep import sweep_rows

LARGE = 500_000  # entries, rows and columns together, from which threads share a sweep

cdef enum:
    EMPTY = 1  # there is no integer point
    CHANGED = 2
    BOUNDED = 4  # a missing bound was found
    REFUSED = 8  # a missing bound was found, but is past the limit


@cython.cdivision(False)
cdef int sweep(const int64_t[::1] indptr, const int64_t[::1] indices, number[::1] data,
               number[:, ::1] sides, number[:, ::1] bounds, number[:, ::1] narrower,
               number[:, ::1] stops, number[::1] divisors, number limit, number absent,
               int64_t first, int64_t last, bint backwards, bint tighten, Budget budget) except -1:
    """Visit some rows once. With `divisors`, also round their sides and drop those always met.

    With `stops`, raise stops[j, 0] to a value down to which x[j] can always fall without breaking
    the row, and lower stops[j, 1] likewise. With `narrower`, new bounds go there and no row sees
    them, so threads can take the rows in any order. All of it stays true within narrower bounds.
    """
    cdef int64_t step, i, j, k, ahead, work = 0, open_below, open_above
    cdef number a, size, low, high, least, most, fixed, divisor, swing, lower, upper, room, down, up
    cdef bint rising, equation, rounding = divisors is not None, dual = stops is not None
    cdef bint shared = narrower is not None
    cdef int outcome = 0, side
    with nogil(number is int64_t):
        for step in range(last - first):
            i = last - 1 - step if backwards else first + step
            lower, upper = sides[i, 0], sides[i, 1]
            if lower == -absent and upper == absent:
                continue
            if number is int64_t:
                tick(budget, &work, 1 + indptr[i + 1] - indptr[i])
            else:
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
                    lower = fixed - divisor * ((fixed - lower) // divisor)
                if upper != absent:
                    upper = fixed + divisor * ((upper - fixed) // divisor)
            if (lower > upper or (not open_below and least > upper)
                    or (not open_above and most < lower)):
                return EMPTY
            equation = lower == upper
            if not open_below and least >= lower and not (
                    equation and (open_above or most > upper)):
                lower = -absent
            if not open_above and most <= upper and not (equation and lower != -absent):
                upper = absent
            if rounding:
                sides[i, 0], sides[i, 1], divisors[i] = lower, upper, divisor if divisor > 1 else 1
            if not tighten:
                continue

            # From here on, a term is size·z for z = ±x[j] in low..high.
            for k in range(indptr[i], indptr[i + 1] if dual else 0):
                if number is int64_t:
                    if 0 <= k + ahead < indices.shape[0]:
                        prefetch(&stops[indices[k + ahead], 0])
                a, j = data[k], indices[k]
                down, up = absent, -absent
                if not equation or lower == -absent:
                    if a > 0:
                        size, low, high = a, bounds[j, 0], bounds[j, 1]
                    else:
                        size, low, high = -a, -bounds[j, 1], -bounds[j, 0]
                    # From z = down on, the lower side holds whatever the other terms are.
                    if lower == -absent:
                        down = -absent
                    elif open_below == <int64_t>(low == -absent):
                        down = -(((least if open_below else least - size * low) - lower) // size)
                    if upper == absent:
                        up = absent
                    elif open_above == <int64_t>(high == absent):
                        up = (upper - (most if open_above else most - size * high)) // size
                    if a < 0:
                        down, up = -up, -down
                if number is int64_t:
                    if shared:
                        raise_shared(&stops[j, 0], down)
                        lower_shared(&stops[j, 1], up)
                        continue
                stops[j, 0], stops[j, 1] = max(stops[j, 0], down), min(stops[j, 1], up)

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
                for side in range(2):  # the second time, for −z and the row negated
                    if side:
                        rising, low, high = not rising, -high, -low
                        if lower == -absent or open_above != <int64_t>(low == -absent):
                            continue
                        room = (most if open_above else most + size * low) - lower
                    elif upper != absent and open_below == <int64_t>(low == -absent):
                        room = upper - (least if open_below else least - size * low)
                    else:
                        continue
                    if high != absent and room >= size * high:
                        continue
                    up = room // size
                    if up > limit or up < -limit:
                        outcome |= REFUSED if high == absent else 0
                        continue
                    outcome |= CHANGED | BOUNDED if high == absent else CHANGED
                    if number is int64_t:
                        if shared:
                            if rising:
                                lower_shared(&narrower[j, 1], up)
                            else:
                                raise_shared(&narrower[j, 0], -up)
                            continue
                    bounds[j, rising] = up if rising else -up
                    if bounds[j, 0] > bounds[j, 1]:
                        return EMPTY
    return outcome


def sweep_on_threads(const int64_t[::1] indptr, const int64_t[::1] indices, int64_t[::1] data,
                     int64_t[:, ::1] sides, int64_t[:, ::1] bounds, int64_t[:, ::1] stops,
                     int64_t[::1] divisors, int64_t limit, int64_t absent, bint tighten,
                     Budget budget):
    """Sweep every row against the bounds as they are now. The new ones may cross."""
    cdef int64_t[:, ::1] narrower = np.array(bounds) if tighten else None
    cdef int outcome = 0

    def run(int64_t first, int64_t last):
        nonlocal outcome
        cdef int found = sweep(indptr, indices, data, sides, bounds, narrower, stops, divisors,
                               limit, absent, first, last, False, tighten, budget)
        outcome |= found

    sweep_rows(run, np.asarray(indptr), budget)
    if outcome & CHANGED:
        np.copyto(np.asarray(bounds), narrower)
    return outcome


cdef int apply_stops(number[:, ::1] bounds, number[:, ::1] stops, number limit, number absent,
                     Budget budget) except -1:
    """A point above its stop can fall to it, staying feasible at no more cost: cut it off."""
    cdef int64_t j, work = 0
    cdef int outcome = 0, upper
    cdef number stop, old
    for j in range(bounds.shape[0]):
        pause(budget, &work, 1)
        if bounds[j, 0] > bounds[j, 1]:
            return EMPTY
        for upper in range(1, -1, -1):  # the second time, for −x[j]
            if upper:
                stop, old = max(stops[j, 0], bounds[j, 0]), bounds[j, 1]
                if stop == -absent and min(stops[j, 1], old) == absent:  # no row, cost or bound
                    stop = 0
            else:
                stop, old = -min(stops[j, 1], bounds[j, 1]), -bounds[j, 0]
            if stop == -absent or stop >= old:
                continue
            if -limit <= stop <= limit:
                bounds[j, upper] = stop if upper else -stop
                outcome |= CHANGED | BOUNDED if old == absent else CHANGED
            elif old == absent:
                outcome |= REFUSED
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
    cdef number[:, ::1] none = None
    cdef number[::1] no_divisors = None
    cdef number largest = limit, missing = absent
    for turn in range(rounds):
        outcome = sweep(indptr, indices, data, sides, bounds, none, none, no_divisors, largest,
                        missing, 0, sides.shape[0], turn % 2, True, budget)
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
    cdef number[:, ::1] stops = cheap.base.copy(), none = None
    while True:
        # Later turns serve chains of missing bounds, along which one row must see another's work.
        if number is int64_t and size > LARGE and (turn == 0 or not tighten):
            outcome = sweep_on_threads(indptr, indices, data, sides, bounds, stops, divisors,
                                       largest, missing, tighten, budget)
        else:
            outcome = sweep(indptr, indices, data, sides, bounds, none, stops, divisors, largest,
                            missing, 0, sides.shape[0], turn % 2, tighten, budget)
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
