import _thread
import threading
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from graverfold.graver.basis import graver_basis, lattice_graver_basis
from graverfold.graver.circuits import circuits
from graverfold.graver.conformal import conformal_decomposition, is_conformal
from graverfold.kernels.budget import Budget, Stop
from graverfold.matrix import integer_matrix
from graverfold.problem import Problem
from tests.graver_reference import (
    box_points,
    circuits_by_subsets,
    graver_in_box,
    line_sums,
    matrices,
    minimal_pairs,
    pairs,
)

ENDLESS = [list(range(1, 60))]


def bounds(columns, reach):
    return st.lists(st.integers(0, reach), min_size=columns, max_size=columns).map(np.array)


@settings(max_examples=60)
@given(matrices(2, 4, 3))
def test_whole_basis_matches_enumeration(A):
    basis = graver_basis(A)
    reach = np.full(A.shape[1], max(7, abs(basis).max(initial=0)))
    assume(reach[0] <= 9)
    assert pairs(basis) == graver_in_box(A, -reach, reach)


@settings(max_examples=150)
@given(matrices(3, 7, 5), st.data())
def test_truncated_basis_matches_enumeration(A, data):
    lower, upper = -data.draw(bounds(A.shape[1], 2)), data.draw(bounds(A.shape[1], 3))
    basis = graver_basis(A, lower=lower, upper=upper)
    assert pairs(basis) == graver_in_box(A, lower, upper)
    assert ((lower <= basis) & (basis <= upper)).all()


@pytest.mark.parametrize("row", [(37, 64, 101), (3, 200, 517), (210, 330, 385), (1, 97, -350)])
def test_entries_that_share_rungs_of_the_index(row):
    reach = max(map(abs, row))
    x, y = (axis.ravel() for axis in np.mgrid[-reach : reach + 1, -reach : reach + 1])
    z, rest = np.divmod(-row[0] * x - row[1] * y, row[2])
    points = np.column_stack([x, y, z])[rest == 0]
    assert pairs(graver_basis([row])) == minimal_pairs(points)
    inside = points[(abs(points) <= [70, 45, reach]).all(axis=1)]
    found = lattice_graver_basis(integer_matrix([row]), Budget(), radius=np.array([70, 45, reach]))
    assert pairs(found) == minimal_pairs(inside)


@settings(max_examples=60)
@given(st.integers(1, 3), st.integers(0, 2**32))
def test_lattice_matches_enumeration(size, seed):
    generators = np.random.default_rng(seed).integers(-3, 4, (size, size))
    exact = sympy.Matrix(generators)
    index = abs(int(exact.det()))
    assume(0 < index <= 15)
    points = box_points([-index] * len(generators), [index] * len(generators))
    members = ~(points @ np.array(exact.adjugate(), int) % index).any(axis=1)
    redundant = np.vstack([generators, generators.sum(axis=0), 0 * generators[0]])
    assert pairs(graver_basis(generators, lattice=True)) == minimal_pairs(points[members])
    assert pairs(graver_basis(lattice=redundant)) == minimal_pairs(points[members])


@settings(max_examples=60)
@given(matrices(2, 5, 3), st.sampled_from([2**31, 2**58, 2**61, 2**63, 10**40]), st.data())
def test_scaling_the_columns_of_a_lattice_scales_its_basis(A, factor, data):
    scale = np.array([factor if k else 1 for k in data.draw(bounds(A.shape[1], 1))], object)
    basis = graver_basis(A)
    assert pairs(graver_basis(lattice=basis * scale)) == pairs(basis * scale)
    assert pairs(graver_basis(A.astype(object) * factor)) == pairs(basis)
    near = graver_basis(lattice=basis * scale, lower=-2 * scale, upper=2 * scale)
    assert pairs(near) == pairs(basis[(abs(basis) <= 2).all(axis=1)] * scale)


@pytest.mark.parametrize("length", [61, 62, 63, 64, 65, 200])
def test_small_entries_with_a_huge_element(length):
    A = 2 * np.eye(length - 1, length, dtype=int) - np.eye(length - 1, length, 1, dtype=int)
    for found in (graver_basis(A), circuits(A)):
        assert found.tolist() == [[2**k for k in range(length)]]
        assert found.dtype == (np.int64 if length <= 63 else object)


@pytest.mark.parametrize("factor", [1, 1000, 10**30])
def test_a_basis_of_many_index_chunks_is_minimal_and_complete(factor):
    row = np.array([[3, 5, -7, 11, 13, -4]])
    points = box_points([-7] * 4 + [-4], [7] * 4 + [4])
    last, rest = np.divmod(points @ row[0, :5], 4)
    expected = minimal_pairs(np.column_stack([points, last])[rest == 0])
    reach = np.array([7, 7, 7, 7, 4, 100], object) * factor
    generators = graver_basis(row).astype(object) * factor
    found = graver_basis(lattice=generators, lower=-reach, upper=reach)
    assert len(expected) > 256
    assert pairs(found.astype(object) // factor) == expected


def test_known_counts():
    assert len(graver_basis(line_sums(3, 3, 3))) == 795
    assert [len(graver_basis([range(1, n + 1)])) for n in (5, 10, 12)] == [47, 2465, 9285]
    assert len(circuits(line_sums(4, 4))) == 36 + 96 + 72  # the cycles of K(4, 4)


@settings(max_examples=60)
@given(matrices(3, 7, 4), st.sampled_from([1, 1, 10**25]))
def test_circuits_match_sympy(A, factor):
    A = A.astype(object)
    A[0, ::2] *= factor
    assert pairs(circuits(A)) == circuits_by_subsets(A)


def test_circuits_past_one_word_of_columns():
    assert pairs(circuits(np.ones((1, 70), int))) == pairs(graver_basis(np.ones((1, 70), int)))
    assert len(circuits(line_sums(2, 40))) == 40 * 39 // 2


def test_every_kind_of_matrix():
    rows = [[1, 2, 3]], sp.csr_array([[1, 2, 3]]), sympy.Matrix([[1, 2, 3]])
    for A in (*rows, [[0.5, 1, Fraction(3, 2)]]):
        assert pairs(graver_basis(A)) == graver_in_box(np.array([[1, 2, 3]]), [-3] * 3, [3] * 3)
    assert graver_basis(np.zeros((0, 2))).tolist() == [[1, 0], [0, 1]]
    assert graver_basis(np.eye(3)).shape == circuits(np.eye(3)).shape == (0, 3)
    assert graver_basis([]).shape == (0, 0)
    assert graver_basis([[1, 1, -2]], lower=0, upper=[None, 1.5, 10**30]).tolist() == [
        [2, 0, 1],
        [1, 1, 1],
    ]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"A": [[1, 2]], "lower": [0, 1]}, ValueError, r"lower\[1\] is 1"),
        ({"A": [[1, 2]], "upper": -np.inf}, ValueError, r"upper\[0\] is -inf"),
        ({"A": [[1, 2]], "upper": [1, 2, 3]}, ValueError, "needs 2"),
        ({"A": [[1, 0.5]], "lattice": True}, ValueError, r"A\[0, 1\] is 1/2"),
        ({"A": [[1, 2]], "lattice": [[2, -1]]}, TypeError, "not both"),
        ({"A": [[1, 2]], "time_limit": -1}, ValueError, "time_limit"),
        ({"A": Problem([1], [[1]], [1])}, TypeError, "not a Problem"),
        ({}, TypeError, "give a matrix"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        graver_basis(**options)


def test_most_is_sharp_and_ends_a_hopeless_search():
    matrix = integer_matrix([[1, 2, 3, 4, 5]])
    assert len(lattice_graver_basis(matrix, Budget(), most=47)) == 47
    assert lattice_graver_basis(matrix, Budget(), most=46) is None
    for hopeless in (ENDLESS, [[1, 10**15, 10**15 + 1]], [[1, 10**30, 10**30 + 1]]):
        assert lattice_graver_basis(integer_matrix(hopeless), Budget(), most=1000) is None


def test_limits_raise():
    with pytest.raises(TimeoutError, match="Graver basis"):
        graver_basis(ENDLESS, time_limit=0.02)
    with pytest.raises(TimeoutError):
        graver_basis([[1, 10**30, 10**30 + 1]], time_limit=0.02)
    with pytest.raises(TimeoutError, match="circuits"):
        circuits(line_sums(9, 9), time_limit=0.02)
    with pytest.raises(Stop, match="memory_limit"):
        lattice_graver_basis(integer_matrix(np.ones((1, 5000))), Budget(memory_limit=2**22))


def test_ctrl_c_and_progress(capsys):
    timer = threading.Timer(0.3, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        graver_basis(ENDLESS, progress=True, time_limit=60)
    assert "/59 columns" in capsys.readouterr().err


@given(matrices(2, 5, 3), st.data())
def test_decomposition_is_a_conformal_sum_of_graver_elements(A, data):
    basis = graver_basis(A)
    factor = data.draw(st.sampled_from([1, 10**30]))
    x = (data.draw(bounds(len(basis), 6)).astype(object) - 3) @ basis * factor
    for known in (None, basis):
        multiples, elements = conformal_decomposition(A, x, basis=known)
        assert (multiples.astype(object) @ elements).tolist() == x.tolist()
        assert (multiples > 0).all()
        assert set(pairs(elements)) <= set(pairs(basis))
        assert all(is_conformal(element, x) for element in elements)


def test_conformal_order_and_refusals():
    assert is_conformal([0, -1], [0, -(10**30)])
    assert not is_conformal([1, 0], [0, 0])
    assert not is_conformal([2], [1])
    with pytest.raises(ValueError, match="row 1"):
        conformal_decomposition([[1, -1], [1, 1]], [1, 1])
    for wrong in ([[3, 0, -1]], [[1, 0, 0]], []):
        with pytest.raises(ValueError, match="not the Graver basis"):
            conformal_decomposition([[1, 2, 3]], [2, -1, 0], basis=wrong)
