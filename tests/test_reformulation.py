"""The lattice reformulation keeps the optimum, and makes hard knapsacks short work."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graverfold import integers
from graverfold.kernels.budget import Budget
from graverfold.problem import Problem
from graverfold.reductions.scaling import scaled
from graverfold.search.reformulation import reformulated


def program_of(*arguments, **options):
    return scaled(Problem(*arguments, **options)).program


def points(program):
    box = program.columns
    ranges = (range(low, high + 1) for low, high in zip(box.lower, box.upper, strict=True))
    return [x for x in map(integers.ints, itertools.product(*ranges)) if program.is_feasible(x)]


@settings(max_examples=120)
@given(st.integers(0, 2**32), st.sampled_from([0, 0, 2**62, 10**40]))
def test_the_optimum_and_its_cost_survive(seed, origin):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 5)
    A = rng.integers(-4, 5, (3, n))
    A[0] += 20 * rng.integers(1, 3, n)
    lower = rng.integers(-3, 2, n).astype(object) + origin
    widths = np.r_[3, rng.integers(0, 5, n - 1)]
    b = A @ (lower + rng.integers(0, widths + 1)) + (rng.random(3) < 0.1).astype(int)
    spread = np.array([0, int(rng.choice([0, 3, 20])), 9], object)
    program = program_of(
        rng.integers(-9, 10, n),
        A,
        row_lower=[*(b - spread)[:2], None],
        row_upper=b + spread,
        lower=lower,
        upper=lower + widths,
    )
    rewritten, lift = reformulated(program, Budget())
    assert rewritten.columns.is_finite
    found = points(rewritten)
    for point in found:
        assert program.is_feasible(lift(point))
        assert program.objective.at(lift(point)) == rewritten.objective.at(point)
    expected = min(map(program.objective.at, points(program)), default=None)
    assert min(map(rewritten.objective.at, found), default=None) == expected


def test_free_variables_leave_a_program_without_rows():
    program = program_of([1, 0, 0], [[3, 5, 7]], [1], lower=None)
    rewritten, lift = reformulated(program, Budget())
    assert rewritten.shape == (0, 2)
    assert not (rewritten.columns.has_lower | rewritten.columns.has_upper).any()
    assert program.is_feasible(lift(np.array([10**15, -4])))


@pytest.mark.parametrize(
    "problem",
    [
        Problem([1, 1], [[1, 2]], [4], upper=3),
        Problem([1, 1], [[100, 201]], row_upper=[400], upper=3),
        Problem([1, 1], [[100, 201]], [401], upper=3, quadratic=1),
        Problem(1, [range(100, 400)], [4000], upper=3),
    ],
)
def test_it_declines_where_it_would_not_pay(problem):
    assert reformulated(scaled(problem).program, Budget()) is None
