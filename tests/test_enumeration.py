"""Lattice enumeration, against a meet in the middle over all points."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graverfold.kernels.budget import Budget, Stop
from graverfold.problem import Problem
from graverfold.record import Record
from graverfold.reductions.scaling import scaled
from graverfold.search.enumeration import enumerate_lattice, prepared


def grid(upper):
    return np.array(list(itertools.product(*(range(top + 1) for top in upper))))


def least_cost(c, A, b, upper):
    half = len(c) // 2
    left, right, cheapest = grid(upper[:half]), grid(upper[half:]), {}
    for image, cost in zip((left @ A[:, :half].T).tolist(), left @ c[:half], strict=True):
        cheapest[tuple(image)] = min(cost, cheapest.get(tuple(image), cost))
    pairs = zip(map(tuple, (b - right @ A[:, half:].T).tolist()), right @ c[half:], strict=True)
    return min((cost + cheapest[rest] for rest, cost in pairs if rest in cheapest), default=None)


def enumerated(problem, cutoff=None, **limits):
    record = Record(scaled(problem).program, cutoff)
    enumerate_lattice(record, Budget(**limits))
    return record


@settings(max_examples=100)
@given(st.integers(0, 2**32))
def test_the_kernel_finds_the_cheapest_point_of_any_polytope(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 5), rng.integers(0, 4)
    A = np.vstack([np.eye(n, dtype=int) + np.tri(n, k=-1, dtype=int), rng.integers(-5, 6, (m, n))])
    c, x = rng.integers(-9, 10, n), grid([6] * n) - 3
    low = A @ rng.integers(-3, 4, n) - rng.integers(-1, 6, n + m)
    high = low + rng.integers(0, 9, n + m)
    costs = x[((low <= x @ A.T) & (x @ A.T <= high)).all(axis=1)] @ c
    problem = Problem(c, A, row_lower=low, row_upper=high, lower=-3, upper=3)
    search, _ = prepared(scaled(problem).program)
    search.run(1000, -1000, 10**6, Budget())
    assert (None if search.best is None else c @ search.best[1:]) == min(costs, default=None)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from([40, 1000, 10**12]), st.integers(1, 3))
def test_dense_equations_agree_with_brute_force(seed, size, m):
    rng = np.random.default_rng(seed)
    A, upper = rng.integers(-size // 4, size, (m, 16)), rng.choice([1, 1, 1, 2, 3], 16)
    b = A @ rng.integers(0, upper + 1) + rng.choice([0, 0, 1])
    c = rng.integers(-9, 10, 16) * rng.choice([0, 1, 1])
    record, best = enumerated(Problem(c, A, b, upper=upper)), least_cost(c, A, b, upper)
    assert record.closed and record.value == best
    if best is not None:
        record = enumerated(Problem(c, A, b, upper=upper), cutoff=int(best))
        assert record.closed and record.x is None


@pytest.mark.parametrize("seed", [0, 2])
def test_a_rising_cutoff_finds_the_least_shortfall(seed):
    rng = np.random.default_rng(seed)
    A = rng.integers(0, 100, (4, 26))
    b, c = A.sum(axis=1) // 2, np.r_[np.zeros(26, int), 1, 1, 1, 1]
    A = np.hstack([A, np.eye(4, dtype=int)])
    record = enumerated(Problem(c, A, b, upper=[1] * 26 + [None] * 4))
    order = np.r_[26, 27, :26, 28, 29]
    upper = np.r_[[1] * 26, [record.value] * 4]
    assert record.closed and record.value == least_cost(c[order], A[:, order], b, upper[order])


@pytest.mark.parametrize(("side", "value"), [(0, 0), (sum(range(20, 34)), 14), (19, None)])
def test_equations_that_fix_every_variable(side, value):
    record = enumerated(Problem(1, [range(20, 34)], [side], upper=1))
    assert record.closed and record.value == value


def test_a_hopeless_search_is_left_open_and_a_limit_is_kept():
    A = np.random.default_rng(0).integers(0, 100, (8, 70))
    problem = Problem(0, A, A.sum(axis=1) // 2, upper=1)
    assert not enumerated(problem).closed
    with pytest.raises(Stop):
        enumerated(problem, time_limit=0)
