"""Short arrays are converted and checked by other code than long ones. Both must agree."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graverfold as gf
from graverfold import check, rationals

EDGES = [-0.0, 0.5, 2.0**53 - 1, 2.0**53, -(2.0**63), 2.0**63, math.inf, -math.inf]


@given(st.lists(st.sampled_from(EDGES) | st.integers(-99, 99).map(float), max_size=4))
def test_floats_convert_alike(values):
    long = rationals.vector(np.array(values + [1.0] * (rationals.FEW + 1)), "c")
    assert rationals.vector(np.array(values), "c").tolist() == long.tolist()[: len(values)]


@pytest.mark.parametrize("size", [3, check.FEW_ENTRIES + 1])
def test_the_check_names_a_broken_row(size):
    problem = gf.Problem([0] * size, np.diag(np.arange(1, size + 1)), row_upper=size)
    x = np.ones(size, np.int64)
    assert check.violation(problem, x) is None
    x[-1] = 2
    assert check.violation(problem, x) == f"row {size - 1} is not met"
