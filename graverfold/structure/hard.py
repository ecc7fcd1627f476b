"""The paper's two constructions that show why treedepth cannot be relaxed to treewidth."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from graverfold import integers, rationals
from graverfold.arguments import whole_number
from graverfold.problem import Problem


def doubling_matrix(n: int) -> Any:
    """The n - 1 rows 2xⱼ - xⱼ₊₁: both graphs are paths, and the Graver basis is ±(1, 2, …, 2ⁿ⁻¹).

    >>> doubling_matrix(3).toarray().tolist()
    [[2, -1, 0], [0, 2, -1]]
    """
    n = whole_number(n, "n", least=2)
    return sp.diags_array([2, -1], offsets=[0, 1], shape=(n - 1, n), dtype=np.int64).tocsr()


def subset_sum_program(numbers: Any, target: int) -> Problem:
    """A program of dual treewidth at most 3 and entries at most 2 that encodes Subset Sum.

    It is feasible exactly if some of the n non-negative `numbers`, of at most L bits, add up to
    `target`. The variables are the choices xᵢ, then yᵢʲ = 2ʲxᵢ for j < L, number by number, then
    zᵢ, the sum of the yᵢʲ at the set bits of number i. The costs are zero.

    >>> subset_sum_program([3, 5], 8)
    <Problem: minimise over 10 variables, 9 rows, 20 non-zeros>
    """
    sizes = rationals.whole_vector(numbers, "numbers")
    if (sizes < 0).any():
        raise ValueError(f"numbers[{np.argmax(sizes < 0)}] is negative")
    goal = whole_number(target, "target")
    n, bits = len(sizes), max(1, integers.magnitude(sizes).bit_length())
    powers = integers.ints([1 << j for j in range(bits)])
    x = np.arange(n)
    y, z = n + np.arange(n * bits).reshape(n, bits), n + n * bits + x
    owner, bit = np.nonzero(sizes[:, None] & powers)
    terms = [  # (row, column, entry); the row that defines variable v is row v - n
        (y - n, y, 1),
        (y[:, 0] - n, x, -1),
        (y[:, 1:] - n, y[:, :-1], -2),
        (z - n, z, 1),
        (z[owner] - n, y[owner, bit], -1),
        (np.full(n, n * bits + n), z, 1),
    ]
    rows = np.concatenate([row.ravel() for row, _, _ in terms])
    columns = np.concatenate([column.ravel() for _, column, _ in terms])
    entries = np.concatenate([np.full(row.size, entry) for row, _, entry in terms])
    A = sp.csr_array((entries, (rows, columns)), (n * bits + n + 1, n * bits + 2 * n))
    upper = np.concatenate([np.ones(n, np.int64), np.tile(powers, n), sizes])
    return Problem(0, A, [0] * (n * bits + n) + [goal], upper=upper)
