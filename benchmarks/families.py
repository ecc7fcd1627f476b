"""The yardstick: seeded families of block-structured integer programs.

Every family is a function of (size, seed) that returns a `Model`:

    min c.x   subject to   row_lower <= A x <= row_upper,  lower <= x <= upper,  x integer.

Each is feasible by construction. A solver is given the arrays alone, after
`shuffled`, so it has to find the structure itself.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from graverfold import Problem


@dataclass(frozen=True)
class Model:
    """Costs and matrix are int64; bounds are whole float64 values or infinite."""

    c: np.ndarray
    A: sp.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def problem(self, **changes) -> Problem:
        """The `Problem` of these arrays; `changes` replace or add arguments."""
        return Problem(**(vars(self) | changes))


def model(c, A, row_lower, row_upper, lower, upper) -> Model:
    matrix = sp.csr_array(A, dtype=np.int64)
    matrix.eliminate_zeros()
    m, n = matrix.shape

    def full(values, size):
        return np.broadcast_to(np.asarray(values, float).ravel(), size).copy()

    return Model(
        np.asarray(c, np.int64).ravel(),
        matrix,
        full(row_lower, m),
        full(row_upper, m),
        full(lower, n),
        full(upper, n),
    )


def shuffled(p: Model, seed: int = 0) -> Model:
    """The same program with rows and columns in random order."""
    rng = np.random.default_rng(seed)
    rows, cols = rng.permutation(p.A.shape[0]), rng.permutation(p.A.shape[1])
    return model(
        p.c[cols],
        p.A[rows][:, cols],
        p.row_lower[rows],
        p.row_upper[rows],
        p.lower[cols],
        p.upper[cols],
    )


def diagonal(blocks: np.ndarray) -> sp.csr_array:
    """The block-diagonal matrix of an (n, s, t) array."""
    n, s, t = blocks.shape
    return sp.csr_array(sp.bsr_array((blocks, np.arange(n), np.arange(n + 1)), (n * s, n * t)))


def repeated(block, n: int) -> sp.csr_array:
    block = np.atleast_2d(block)
    return diagonal(np.broadcast_to(block, (n, *block.shape)).copy())


def nfold(n: int, seed: int = 0) -> Model:
    """n bricks of 6 variables in 0..5; 3 linking and 2 local equations; no two bricks alike."""
    rng = np.random.default_rng(seed)
    A = sp.vstack(
        [sp.csr_array(rng.integers(-2, 3, (3, 6 * n))), diagonal(rng.integers(-3, 4, (n, 2, 6)))]
    )
    b = A @ rng.integers(0, 6, 6 * n)
    return model(rng.integers(-1000, 1001, 6 * n), A, b, b, 0, 5)


def choice(n: int, seed: int = 0) -> Model:
    """Each of n customers gets one of 8 offers; profit follows the use of 3 budgets."""
    rng = np.random.default_rng(seed)
    use = rng.integers(0, 21, (3, 8 * n))
    profit = 100 * use.sum(axis=0) + rng.integers(0, 1000, 8 * n)
    A = sp.vstack([sp.csr_array(use), repeated(np.ones(8, int), n)])
    return model(-profit, A, np.r_[[-np.inf] * 3, np.ones(n)], np.r_[[8 * n] * 3, np.ones(n)], 0, 1)


def schedule(n: int, seed: int = 0) -> Model:
    """Jobs of 4 types, many of each, go to n machines of limited time at least cost."""
    rng = np.random.default_rng(seed)
    length = np.array([3, 5, 7, 11])
    planted = rng.integers(0, 5, (n, 4))
    time = planted @ length + rng.integers(0, 3, n)
    A = sp.vstack([sp.hstack([sp.eye_array(4, dtype=int)] * n), repeated(length, n)])
    jobs = planted.sum(axis=0)
    return model(
        rng.integers(10, 100, (n, 4)) * length + rng.integers(0, 10, (n, 4)),
        A,
        np.r_[jobs, [-np.inf] * n],
        np.r_[jobs, time],
        0,
        np.inf,
    )


def tables(n: int, seed: int = 0) -> Model:
    """A 3 x 3 x n table with all line sums given and cells of up to about a million."""
    rng = np.random.default_rng(seed)
    eye, ones = np.eye(3, dtype=int), np.ones((1, 3), int)
    A = sp.vstack(
        [
            sp.hstack([sp.eye_array(9, dtype=int)] * n),
            repeated(np.vstack([np.kron(eye, ones), np.kron(ones, eye)]), n),
        ]
    )
    b = A @ rng.integers(0, 10**6, 9 * n)
    return model(rng.integers(0, 1000, 9 * n), A, b, b, 0, np.inf)


def treefold(n: int, seed: int = 0) -> Model:
    """n shops in regions of 20: 2 company-wide equations, 1 per region, 1 per shop."""
    rng = np.random.default_rng(seed)
    regions = n // 20
    width = 4 * 20 * regions
    A = sp.vstack(
        [
            sp.csr_array(rng.integers(0, 3, (2, width))),
            diagonal(rng.integers(0, 4, (regions, 1, 80))),
            diagonal(rng.integers(1, 4, (20 * regions, 1, 4))),
        ]
    )
    b = A @ rng.integers(0, 5, width)
    return model(rng.integers(-1000, 1001, width), A, b, b, 0, 4)


def twostage(n: int, seed: int = 0) -> Model:
    """3 capacities in 0..40 bought now; each of n scenarios then fills 5 kinds of order."""
    rng = np.random.default_rng(seed)
    recourse = np.array([[2, 3, 4, 5, 1], [6, 1, 3, 2, 4], [1, 5, 2, 3, 6]])
    A = sp.hstack([sp.vstack([-sp.eye_array(3, dtype=int)] * n), repeated(recourse, n)])
    price = rng.integers(30, 70, (n, 5))
    return model(
        np.r_[n * np.array([4, 5, 4]), -price.ravel()],
        A,
        -np.inf,
        rng.integers(0, 12, 3 * n),
        0,
        np.r_[[40] * 3, rng.integers(0, 4, 5 * n)],
    )


def multistage(n: int, seed: int = 0) -> Model:
    """Capacity in lots of 3 and 7, bought along a 4-level scenario tree of about n leaves."""
    rng = np.random.default_rng(seed)
    fan = max(2, round(n ** (1 / 3)))
    paths, level = [[0]], [[0]]
    for _ in range(3):
        children = [path for path in level for _ in range(fan)]
        level = [[*path, len(paths) + k] for k, path in enumerate(children)]
        paths += level
    depth = np.array([len(path) - 1 for path in paths])
    rows = np.repeat(np.arange(len(paths)), depth + 1)
    ancestors = sp.csr_array((np.ones(len(rows), int), (rows, np.concatenate(paths))))
    demand = ancestors @ rng.integers(0, 13, len(paths))
    unit = rng.integers([36, 75], [48, 100], (len(paths), 2)) * (4 + depth[:, None])
    return model(
        unit * fan ** (3 - depth[:, None]),
        sp.kron(ancestors, np.array([[3, 7]])),
        demand,
        np.inf,
        0,
        8,
    )


def banded(n: int, seed: int = 0) -> Model:
    """n variables in 0..3, a knapsack row on every 5 in a row: treewidth 4, deep treedepth."""
    rng = np.random.default_rng(seed)
    m = n - 4
    rows = np.repeat(np.arange(m), 5)
    A = sp.csr_array((rng.integers(1, 10, 5 * m), (rows, rows + np.tile(np.arange(5), m))))
    return model(-rng.integers(10, 100, n), A, -np.inf, rng.integers(20, 50, m), 0, 3)


FAMILIES: dict[str, Callable[[int, int], Model]] = {
    f.__name__: f for f in (nfold, choice, schedule, tables, treefold, twostage, multistage, banded)
}


# For seed 0, by family and size.
OPTIMA = {
    "nfold": {200: -730929, 1000: -3480256, 10_000: -36854562},
    "choice": {200: -653191, 1000: -3268276, 10_000: -32598796},
    "schedule": {200: 329709, 1000: 1581061, 10_000: 16359895},
    "tables": {200: 322670815223, 1000: 1566145672628, 10_000: 15547633130071},
    "treefold": {200: -549788, 1000: -2577778},
    "twostage": {200: -16270, 1000: -71924, 10_000: -728637},
    "multistage": {200: 364652, 1000: 1541372, 10_000: 17237521},
    "banded": {200: -14776, 1000: -73238, 10_000: -741217},
}


def instance(family: str, size: int, seed: int = 0) -> Model:
    """What every solver is given: the family's program, shuffled."""
    return shuffled(FAMILIES[family](size, seed), seed)
