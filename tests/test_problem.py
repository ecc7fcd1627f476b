"""What `Problem` accepts, the exact numbers that it makes of it, and what it refuses."""

from decimal import Decimal
from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest
import scipy.sparse as sp
import sympy
from hypothesis import given
from hypothesis import strategies as st

import graverfold as gf

ENTRIES = [[2, 0, -1], [0, 0, 0], [1, 3, 5]]


@pytest.mark.parametrize(
    ("given", "exact"),
    [
        (0.1, Fraction(1, 10)),
        (1 / 3, Fraction(1, 3)),
        (-22 / 7, Fraction(-22, 7)),
        (np.float32(0.1), Fraction(1, 10)),
        (1e22, 10**22),
        (2.0**63, 2**63),
        (-(2**63), -(2**63)),
        (np.uint64(2**64 - 1), 2**64 - 1),
        (Decimal("1e-30"), Fraction(1, 10**30)),
        (sympy.Rational(2, 6), Fraction(1, 3)),
        (sympy.Integer(10) ** 40, 10**40),
        (True, 1),
    ],
)
def test_numbers_are_exact(given, exact):
    problem = gf.Problem([given], [[given]], [given], offset=given)
    assert problem.c[0] == problem.row_lower[0] == problem.offset == exact
    assert gf.solve(problem).objective == 2 * exact


def test_a_list_of_mixed_types_is_not_rounded():
    assert gf.Problem([2**53 + 1, 0.5], []).c.tolist() == [2**53 + 1, Fraction(1, 2)]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_becomes_a_number_that_rounds_to_it(value):
    assert float(gf.Problem([value], []).c[0]) == value


@pytest.mark.parametrize(
    "form",
    [
        list,
        np.array,
        sympy.Matrix,
        sp.csr_matrix,
        sp.csc_array,
        sp.coo_array,
        sp.lil_array,
        sp.dok_array,
    ],
)
def test_every_form_of_matrix(form):
    assert gf.Problem([1, 1, 1], form(ENTRIES), 0).A.toarray().tolist() == ENTRIES


@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_array])
@pytest.mark.parametrize(
    ("data", "indices", "line"),
    [
        ([1, 2, 3], [2, 0, 1], [2, 3, 1]),
        ([100, 5, 100], [0, 2, 0], [200, 0, 5]),
        ([0, 4, 1], [0, 1, 2], [0, 4, 1]),
    ],
)
def test_unsorted_repeated_and_zero_entries(form, data, indices, line):
    matrix = form((np.array(data, np.int8), indices, [0, 3, 3, 3]), (3, 3))
    dense = gf.Problem([1, 1, 1], matrix, 0).A.toarray()
    assert (dense if form is sp.csr_array else dense.T).tolist() == [line, [0] * 3, [0] * 3]


def test_an_index_outside_the_shape_is_refused():
    with pytest.raises(ValueError, match="outside its shape"):
        gf.Problem([1, 1], sp.csr_array(([1], [5], [0, 1]), (1, 2)), 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": [1, 2]}, "c has 2 entries, but needs 3"),
        ({"c": [1, nan, 3]}, r"c\[1\] is NaN"),
        ({"c": [1, 2, inf]}, r"c\[2\] is infinite"),
        ({"c": [1, "2", 3]}, r"c\[1\] is '2'"),
        ({"c": [1, 2, sympy.sqrt(2)]}, r"c\[2\] is sqrt\(2\)"),
        ({"A": [[1, 2, 3], [1, 2]]}, "A is ragged: row 1"),
        ({"A": sp.csc_array([[1, 0, 0], [0, 0, nan], [0, 1, 0]])}, r"A\[1, 2\] is NaN"),
        ({"A": "model.lp"}, "graverfold.read"),
        ({"A": {}}, "A must be a matrix, not dict"),
        ({"b": None}, "none of b, row_lower and row_upper"),
        ({"b": [1, 2]}, "b has 2 entries"),
        ({"row_upper": 1}, "either b or"),
        ({"lower": [0, inf, 0]}, r"lower\[1\] is inf"),
        ({"integer": [1, 2, 1]}, r"integer\[1\]"),
        ({"variable_names": ["x"]}, "variable_names has 1"),
        (
            {"quadratic": [0, -1, 0], "variable_names": ["x", "y", "z"]},
            "variable 'y' must be convex",
        ),
        ({"piecewise": {0: [(0, 0), (1, 2), (2, 3)]}}, "variable 0 must be convex"),
        ({"piecewise": {7: [(0, 0), (1, 2)]}}, "key 7"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gf.Problem(**({"c": [1, 2, 3], "A": ENTRIES, "b": 0} | changes))


def test_programs_with_nothing_in_them():
    assert gf.solve(gf.Problem([], [], offset=5)).objective == 5
    assert gf.solve(gf.Problem([], np.zeros((1, 0)), [1])).status == "infeasible"
    assert gf.solve(gf.Problem([1, -1], [], upper=2)).x.tolist() == [0, 2]
    assert gf.solve(gf.Problem([-1], [])).status == "unbounded"
