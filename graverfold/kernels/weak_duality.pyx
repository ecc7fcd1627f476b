"""The exact lower bound that any row multipliers give, and the bounds that it narrows.

For integer multipliers y, and d = scale·c − Aᵀy, every point of the box that meets the rows has

    scale·c·x  =  y·Ax + d·x  ≥  Σ min(yᵢ·side of row i) + Σ min(dⱼ·bound of column j).

With scale 0, a positive right side shows that there is no such point. On words, the caller has
bounded the sum of the absolute values of all these terms, and of scale·cutoff, by 2⁶².
"""

from libc.stdint cimport int64_t

from graverfold.kernels.any_size cimport floored, number, pause
from graverfold.kernels.budget cimport Budget


def certify(const int64_t[::1] indptr, const int64_t[::1] indices, number[::1] data,
            number[::1] costs, number[:, ::1] sides, const unsigned char[:, ::1] has_side,
            number[:, ::1] bounds, number[::1] y, scale, cutoff, Budget budget):
    """The right side above, or None if it proves that no point costs at most `cutoff`.

    A multiplier whose side is missing counts as 0. `bounds` is narrowed to such points, in place.
    """
    cdef number[::1] reduced = costs.base.copy()
    cdef number factor = scale, room = cutoff, total = 0, multiplier, d
    cdef int64_t i, j, k, work = 0
    cdef bint upper
    for j in range(reduced.shape[0]):
        reduced[j] = reduced[j] * factor
    for i in range(y.shape[0]):
        multiplier = y[i]
        upper = multiplier < 0
        if multiplier != 0 and has_side[i, upper]:
            pause(budget, &work, indptr[i + 1] - indptr[i])
            total += multiplier * sides[i, upper]
            for k in range(indptr[i], indptr[i + 1]):
                reduced[indices[k]] = reduced[indices[k]] - multiplier * data[k]
    for j in range(reduced.shape[0]):
        pause(budget, &work, 1)
        upper = reduced[j] < 0
        total += reduced[j] * bounds[j, upper]
    room = room * factor - total
    if room < 0:
        return None
    for j in range(reduced.shape[0]):  # each step from its cheaper bound costs x[j] another |d|
        pause(budget, &work, 1)
        d = reduced[j]
        if d > 0 and floored(room, d) < bounds[j, 1] - bounds[j, 0]:
            bounds[j, 1] = bounds[j, 0] + floored(room, d)
        elif d < 0 and floored(room, -d) < bounds[j, 1] - bounds[j, 0]:
            bounds[j, 0] = bounds[j, 1] - floored(room, -d)
    return total
