"""Seeded programs outside the yardstick, so that tuning to the families alone would show.

A generator is a function of (size, seed) that returns a shuffled `Problem`. Its default size is
the one that the benchmarks run. All but `market_split` are feasible and bounded by construction.
"""

from __future__ import annotations

import random

import numpy as np
import scipy.sparse as sp

from benchmarks.families import Model, diagonal, instance, model, repeated, shuffled
from graverfold import Problem


def _shuffled(seed: int, *arrays) -> Problem:
    return shuffled(model(*arrays), seed).problem()


def fourblock(n: int = 150, seed: int = 0) -> Problem:
    """2 linking columns, 1 linking equation, n different bricks of 4 variables and 1 equation."""
    rng = np.random.default_rng(seed)
    coupling = sp.csr_array(rng.integers(-5, 6, (n, 2)))
    bricks = sp.hstack([coupling, diagonal(rng.integers(-5, 6, (n, 1, 4)))])
    A = sp.vstack([sp.csr_array(rng.integers(-5, 6, (1, 2 + 4 * n))), bricks])
    b = A @ rng.integers(0, 5, 2 + 4 * n)
    return _shuffled(seed, rng.integers(-1000, 1001, 2 + 4 * n), A, b, b, 0, 4)


def inventory(n: int = 10_000, seed: int = 0) -> Problem:
    """n periods, each with up to 4 batches of 7 made, a set-up to pay if any is, a store of 30."""
    rng = np.random.default_rng(seed)
    eye = sp.eye_array(n, dtype=int)
    carried = sp.eye_array(n, k=-1, dtype=int) - eye
    A = sp.block_array([[7 * eye, None, carried], [eye, -4 * eye, None]])  # batches, set-up, stock
    demand = rng.integers(0, 20, n)  # the fewest batches that meet it leave a stock below 7
    c = np.r_[rng.integers(20, 60, n), rng.integers(50, 200, n), rng.integers(1, 6, n)]
    sides = np.r_[demand, [-np.inf] * n], np.r_[demand, [0] * n]
    return _shuffled(seed, c, A, *sides, 0, np.repeat([4, 1, 30], n))


def coupled_scenarios(n: int = 100, seed: int = 0) -> Problem:
    """2 variables in 0..200; n scenarios, each its own coupling and 1 equation over 5 in 0..12."""
    rng = np.random.default_rng(seed)
    coupling = sp.csr_array(rng.integers(-5, 6, (n, 2)))
    A = sp.hstack([coupling, diagonal(rng.integers(1, 10, (n, 1, 5)))])
    upper = np.r_[200, 200, [12] * (5 * n)]
    b = A @ rng.integers(0, upper + 1)
    return _shuffled(seed, rng.integers(-1000, 1001, len(upper)), A, b, b, 0, upper)


def unlimited_scenarios(n: int = 200, seed: int = 0) -> Problem:
    """2 capacities bought now and 3 kinds of top-up in each of n scenarios, none with a limit."""
    rng = np.random.default_rng(seed)
    capacity = sp.vstack([sp.csr_array([[3, 1], [1, 4]])] * n)
    A = sp.hstack([capacity, repeated([[5, 0, 2], [0, 7, 3]], n)])
    c = np.r_[n * np.array([21, 26]), rng.integers([50, 70, 45], [90, 120, 80], (n, 3)).ravel()]
    return _shuffled(seed, c, A, rng.integers(500, 1500, 2 * n), np.inf, 0, np.inf)


def makespan(n: int = 300, seed: int = 0) -> Problem:
    """Jobs of 3 types on n unrelated machines; the finish time is in every machine's row."""
    rng = np.random.default_rng(seed)
    A = sp.block_array(
        [
            [sp.hstack([sp.eye_array(3, dtype=int)] * n), None],
            [diagonal(rng.integers(3, 20, (n, 1, 3))), sp.csr_array(-np.ones((n, 1), int))],
        ]
    )
    jobs = rng.integers(2 * n, 4 * n, 3)
    sides = np.r_[jobs, [-np.inf] * n], np.r_[jobs, [0] * n]
    return _shuffled(seed, np.r_[[0] * (3 * n), 1], A, *sides, 0, np.inf)


def worst_budget(n: int = 300, seed: int = 0) -> Problem:
    """n choices of 1 in 5 that keep the largest of 3 totals least; it is in linking rows only."""
    rng = np.random.default_rng(seed)
    A = sp.block_array(
        [
            [sp.csr_array(rng.integers(0, 21, (3, 5 * n))), sp.csr_array(-np.ones((3, 1), int))],
            [repeated(np.ones(5, int), n), None],
        ]
    )
    sides = np.r_[[-np.inf] * 3, [1] * n], np.r_[[0] * 3, [1] * n]
    upper = np.r_[[1] * (5 * n), np.inf]
    return _shuffled(seed, np.r_[[0] * (5 * n), 1], A, *sides, 0, upper)


def ties(n: int = 500, seed: int = 0) -> Problem:
    """n equal bricks under 3 linking equations, where most costs are 0 and the rest are 1."""
    rng = np.random.default_rng(seed)
    linking = sp.hstack([sp.csr_array(rng.integers(-3, 4, (3, 6)))] * n)
    A = sp.vstack([linking, repeated(rng.integers(1, 4, (1, 6)), n)])
    b = A @ rng.integers(0, 5, 6 * n)
    return _shuffled(seed, rng.random(6 * n) < 0.3, A, b, b, 0, 4)


def _planted_nfold(rng, bricks, planted: np.ndarray, linking_rows: int):
    """A matrix with random linking rows above `bricks`, and twice the sides that fit `planted`."""
    A = sp.vstack([sp.csr_array(rng.integers(-2, 3, (linking_rows, len(planted)))), bricks])
    return A, A @ planted, A @ planted


def ragged(n: int = 400, seed: int = 0) -> Problem:
    """n bricks of 1 to 9 variables in 0..4 and 0 to 3 equations, under 3 linking equations."""
    rng = np.random.default_rng(seed)
    widths = rng.integers(1, 10, n)
    bricks = sp.block_diag([sp.coo_array(rng.integers(-3, 4, (t // 3, t))) for t in widths])
    rows = _planted_nfold(rng, bricks, rng.integers(0, 5, widths.sum()), 3)
    return _shuffled(seed, rng.integers(-1000, 1001, widths.sum()), *rows, 0, 4)


def negative_bounds(n: int = 500, seed: int = 0) -> Problem:
    """n bricks of 5 variables and 2 equations, with domains below zero or across it."""
    rng = np.random.default_rng(seed)
    lower = rng.integers(-20, 0, 5 * n)
    upper = lower + rng.integers(2, 12, 5 * n)
    bricks = diagonal(rng.integers(-3, 4, (n, 2, 5)))
    rows = _planted_nfold(rng, bricks, rng.integers(lower, upper + 1), 3)
    return _shuffled(seed, rng.integers(-1000, 1001, 5 * n), *rows, lower, upper)


def large_domains(n: int = 300, seed: int = 0) -> Problem:
    """n different bricks of 5 variables in 0..10^6 and 2 equations, under 2 linking equations."""
    rng = np.random.default_rng(seed)
    bricks = diagonal(rng.integers(-3, 4, (n, 2, 5)))
    rows = _planted_nfold(rng, bricks, rng.integers(0, 10**6, 5 * n), 2)
    return _shuffled(seed, rng.integers(-1000, 1001, 5 * n), *rows, 0, 10**6)


def free_variables(n: int = 300, seed: int = 0) -> Problem:
    """n bricks of 2 equations over 2 free variables and 3 in 0..∞, under 2 linking equations."""
    rng = np.random.default_rng(seed)
    free = np.tile([True, True, False, False, False], n)
    bricks = diagonal(rng.integers(-3, 4, (n, 2, 5)))
    A, b, _ = _planted_nfold(rng, bricks, rng.integers(np.where(free, -20, 0), 21), 2)
    # A feasible dual point keeps the program bounded.
    c = A.T @ rng.integers(-100, 101, A.shape[0]) + ~free * rng.integers(1, 200, 5 * n)
    return _shuffled(seed, c, A, b, b, np.where(free, -np.inf, 0), np.inf)


def _with_300_digits(plain: Model, seed: int) -> Problem:
    """The box moved by a 300-digit vector, and costs scaled to 300 digits, the low ones random."""
    rng = random.Random(seed)
    shift = np.array([rng.randrange(10**299, 10**300) for _ in plain.c], object)
    costs = [int(cost) * 10**297 + rng.randrange(10**297) for cost in plain.c]
    moved = np.zeros(plain.A.shape[0], object)
    entries = plain.A.tocoo()
    np.add.at(moved, entries.row, entries.data.astype(object) * shift[entries.col])

    def plus(side, amounts):
        return [None if np.isinf(v) else int(v) + k for v, k in zip(side, amounts, strict=True)]

    return plain.problem(
        c=costs,
        row_lower=plus(plain.row_lower, moved),
        row_upper=plus(plain.row_upper, moved),
        lower=plus(plain.lower, shift),
        upper=plus(plain.upper, shift),
    )


def huge_nfold(n: int = 200, seed: int = 0) -> Problem:
    """The `nfold` family with 300-digit costs, bounds and right-hand sides."""
    return _with_300_digits(instance("nfold", n, seed), seed)


def huge_twostage(n: int = 200, seed: int = 0) -> Problem:
    """The `twostage` family with 300-digit costs, bounds and right-hand sides."""
    return _with_300_digits(instance("twostage", n, seed), seed)


def quadratic_nfold(n: int = 1000, seed: int = 0) -> Problem:
    """The `nfold` family with a cost q·x² on every variable, q drawn from 0..200."""
    squares = np.random.default_rng([seed, 1]).integers(0, 201, 6 * n)
    return instance("nfold", n, seed).problem(quadratic=squares)


def market_split(n: int = 9, seed: int = 0) -> Problem:
    """n equations over 10(n − 1) binaries, each asking for half its sum: out of reach at n = 9."""
    A = np.random.default_rng(seed).integers(0, 100, (n, 10 * (n - 1)))
    return Problem(np.zeros(A.shape[1], int), A, A.sum(axis=1) // 2, upper=1)


def ten_variables(rows: int, seed: int = 0) -> Model:
    """A knapsack over 10 variables in 0..3, as arrays, so that building it can be timed too."""
    rng = np.random.default_rng(seed)
    A = rng.integers(1, 10, (rows, 10))
    return model(-rng.integers(10, 100, 10), A, -np.inf, A.sum(axis=1), 0, 3)


# Programs that should each be proved in seconds at their default size.
MODELS = {
    generator.__name__: generator
    for generator in (
        fourblock,
        inventory,
        coupled_scenarios,
        unlimited_scenarios,
        makespan,
        worst_budget,
        ties,
        ragged,
        negative_bounds,
        large_domains,
        free_variables,
    )
}
