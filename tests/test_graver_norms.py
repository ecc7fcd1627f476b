import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from graverfold.graver import norms
from graverfold.graver.basis import graver_basis, lattice_graver_basis
from graverfold.graver.norm_formulas import (
    distinct_columns_bound,
    dual_treedepth_bound,
    graver_complexity,
    graver_norms,
    hadamard_bound,
    nfold_bound,
    steinitz_bound,
    structure_bound,
)
from graverfold.kernels.budget import Budget
from graverfold.matrix import integer_matrix
from graverfold.structure.separators import separator_tree
from tests.graver_reference import line_sums, matrices


def true_norms(A):
    basis = lattice_graver_basis(integer_matrix(A), Budget(), most=3000)
    assume(basis is not None)
    return graver_norms(basis)


def structural(A):
    return norms.structural_bound(integer_matrix(A), Budget())


def folded(tops, bricks):
    return np.vstack([np.hstack(tops), scipy.linalg.block_diag(*bricks)])


def block(data, rows, columns, largest=2):
    entries = st.lists(st.integers(-largest, largest), min_size=columns, max_size=columns)
    return np.array(data.draw(st.lists(entries, min_size=rows, max_size=rows)))


def check_every_general_bound(A):
    one, infinity = true_norms(A)
    assert one <= min(steinitz_bound(A), distinct_columns_bound(A))
    assert infinity <= min(hadamard_bound(A), structural(A), structure_bound(A))
    matrix = integer_matrix(A[A.any(axis=1)])
    if matrix.shape[0]:
        tree = separator_tree(matrix)
        logs = norms.tree_bounds(matrix, tree.parent, tree.row_node, tree.column_node)
        assert one <= norms._power(logs.max())


@settings(max_examples=120)
@given(matrices(4, 6, 3) | matrices(5, 8, 1) | matrices(1, 4, 40) | matrices(2, 3, 10**20))
def test_no_basis_breaks_a_general_bound(A):
    check_every_general_bound(A)


@settings(max_examples=50)
@given(st.data())
def test_no_basis_breaks_a_bound_with_two_entries_a_column(data):
    A = np.zeros((4, 7), int)
    for column in A.T:
        column[data.draw(st.permutations(range(4)))[:2]] = block(data, 1, 2, 1)[0]
    check_every_general_bound(A)
    check_every_general_bound(np.hstack([A.T, np.eye(7, dtype=int)]))


@settings(max_examples=60)
@given(st.integers(1, 2), st.integers(2, 3), st.data())
def test_no_basis_breaks_an_nfold_bound(linking_rows, width, data):
    tops = [block(data, linking_rows, width, 1) for _ in range(2)] * 2
    bricks = [block(data, 1, width) for _ in range(2)] * 2
    A = folded(tops, bricks)
    one = true_norms(A).one
    for method in ("steinitz", "complexity", "columns"):
        assert one <= nfold_bound(tops, bricks, method=method)
    assert one <= dual_treedepth_bound([linking_rows, 1], 2)
    check_every_general_bound(A)


@settings(max_examples=40)
@given(st.data())
def test_no_basis_breaks_a_treefold_or_multistage_bound(data):
    top, middle, leaf = (block(data, 1, 2) for _ in range(3))
    A = folded([top] * 4, [folded([middle] * 2, [leaf] * 2)] * 2)
    assert true_norms(A).one <= dual_treedepth_bound([1, 1, 1], 2)
    check_every_general_bound(A)
    check_every_general_bound(np.hstack([A.T, 2 * np.eye(8, dtype=int)]))


@settings(max_examples=40)
@given(st.data())
def test_complexity_is_the_most_bricks_in_an_element(data):
    top, brick = block(data, 1, 3, 1), block(data, 1, 3, 1)
    complexity = graver_complexity(top, brick)
    count = complexity + 1
    basis = graver_basis(folded([top] * count, [brick] * count))
    assert basis.reshape(len(basis), count, 3).any(axis=2).sum(axis=1).max() == complexity


def test_known_complexities():
    assert graver_complexity(np.eye(9), line_sums(3, 3)) == 9
    assert graver_complexity([[1, 1]], [[2, -1]]) == 2
    assert graver_complexity([[1, 1]], np.eye(2)) == 0
    assert nfold_bound([[1, 1]], [[2, -1]], method="complexity") == 6


def test_cases_that_the_printed_formulas_miss():
    assert steinitz_bound([[2, 3]]) == 5 <= distinct_columns_bound([[2, 3]])
    assert distinct_columns_bound([[1, 1]]) == 2
    assert distinct_columns_bound([[1, 2], [1, 2]]) == distinct_columns_bound([[1, 2]]) >= 3


def test_linking_columns_are_not_taken_for_bricks():
    A = np.column_stack([np.ones(28, int), -np.diag(range(2, 30))])
    assert structural(A) >= graver_norms(graver_basis(A)).infinity == np.lcm.reduce(range(2, 30))


def test_structure_keeps_the_bound_small():
    def nfold(count):
        return sp.vstack([np.tile([1, 2, 0], (1, count)), sp.kron(sp.eye(count), [[1, 1, 2]])])

    assert structural(nfold(50)) == structural(nfold(2000)) <= 64
    assert structural(sp.block_diag([[[3, 5, 7]], [[2, 37, 1]]] * 500)) == 37
    assert structural(line_sums(20, 30)) == 1


def test_a_vast_bound_is_close_to_its_formula():
    length = 5000
    chain = 2 * sp.eye(length - 1, length) - sp.eye(length - 1, length, 1)
    assert length <= structural(chain).bit_length() <= 1.17 * length


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="A1 has 2 columns, but A2 has 3"):
        graver_complexity([[1, 1]], [[1, 1, 1]])
    with pytest.raises(ValueError, match="method"):
        nfold_bound([[1]], [[1]], method="best")
    with pytest.raises(OverflowError, match="bits"):
        dual_treedepth_bound([1000] * 4, 2)
    with pytest.raises(TypeError, match="rows must be a list"):
        dual_treedepth_bound(3, 2)
    with pytest.raises(ValueError, match=r"rows\[1\] must be at least 0"):
        dual_treedepth_bound([1, -1], 2)
    with pytest.raises(ValueError, match="A1 is ragged"):
        nfold_bound([[[1, 1], [1]]], [[1, 1]])
