"""The size bound and the sign guarantee, on inputs long enough for the bound to bite."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graverfold.reductions.frank_tardos import frank_tardos


def assert_equivalent(w, N):
    v, n = frank_tardos(w, N), len(w)
    assert max(map(abs, v.tolist())) <= 2 ** (4 * n**3) * N ** (n * (n + 2))
    cube = np.array(list(itertools.product(range(1 - N, N), repeat=n)))
    ball = cube[abs(cube).sum(axis=1) < N].astype(object)
    assert np.array_equal(np.sign(ball @ v.astype(object)), np.sign(ball @ np.array(w, object)))


@settings(max_examples=150)
@given(st.integers(1, 4), st.integers(1, 7), st.integers(0, 2**32))
def test_thousand_digit_costs_with_near_ties_at_every_scale(n, N, seed):
    rng = random.Random(seed)
    w = [0] * n
    for digits in [1000, *rng.sample(range(1, 1000), rng.randrange(5))]:
        scale, spread = rng.randrange(10 ** (digits - 1), 10**digits), rng.choice([1, 3, 10**6])
        w = [entry + scale * rng.randint(-spread, spread) for entry in w]
    assert_equivalent([entry + rng.randint(-1, 1) for entry in w], N)


@settings(max_examples=40)
@given(st.integers(2, 4), st.integers(0, 2**32))
def test_an_exact_tie_on_a_long_vector_survives(n, seed):
    rng = random.Random(seed)
    b = [rng.randint(1, 10**6) for _ in range(n)]
    w = [b[-1] * rng.randint(-(10**1000), 10**1000) for _ in range(n - 1)]
    w.append(-sum(x * y for x, y in zip(w, b, strict=False)) // b[-1])
    for nudge in (-1, 0, 1):
        v = frank_tardos([w[0] + nudge, *w[1:]], sum(b) + 1).astype(object)
        assert np.sign(v @ np.array(b, object)) == nudge
        assert abs(v).max() <= 2 ** (4 * n**3) * (sum(b) + 1) ** (n * (n + 2))


def test_fractions_zeros_and_short_costs():
    assert_equivalent([Fraction(1, 3), Fraction(-2, 3), Fraction(1, 10**900), 0], 5)
    assert frank_tardos([0, 0], 9).tolist() == [0, 0]
    assert frank_tardos([], 9).tolist() == []
    assert frank_tardos([6, -4], 100).tolist() == [3, -2]


@pytest.mark.parametrize(
    ("w", "N", "message"),
    [([1], 0, "at least 1"), ([1], 2.5, "integer"), ([1, np.inf], 2, r"w\[1\] is infinite")],
)
def test_bad_input_is_named(w, N, message):
    with pytest.raises((TypeError, ValueError), match=message):
        frank_tardos(w, N)
