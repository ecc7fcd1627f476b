"""Integer solutions and divisibility proofs, against SymPy's Smith form."""

import itertools
import math

import flint
import numpy as np
import pytest
import scipy.sparse as sp
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy.matrices.normalforms import invariant_factors

from graverfold import integers
from graverfold.kernels.budget import Budget, Stop
from graverfold.kernels.echelon import Echelon, TooDear
from graverfold.matrix import integer_matrix
from graverfold.problem import Problem
from graverfold.reductions.lattice import (
    divisibility_obstruction,
    integer_solutions,
    kernel_basis,
)
from graverfold.reductions.scaling import scaled


def factors(rows):
    return [abs(f) for f in invariant_factors(sympy.Matrix(rows), domain=sympy.ZZ) if f]


def solvable(A, b):
    return factors(A) == factors([[*row, side] for row, side in zip(A, b, strict=True)])


def obstruction(A, b=None, **options):
    options = {"lower": None} | options
    return divisibility_obstruction(scaled(Problem(0, A, b, **options)).program, Budget())


@st.composite
def systems(draw):
    m, n = draw(st.integers(1, 4)), draw(st.integers(1, 5))
    size = draw(st.sampled_from([3, 9, 1000, 2**31, 2**62, 2**63, 2**130]))
    entry = st.one_of(st.just(0), st.integers(-3, 3), st.integers(-size, size))
    A = draw(st.lists(st.lists(entry, min_size=n, max_size=n), min_size=m, max_size=m))
    x = draw(st.lists(entry, min_size=n, max_size=n))
    noise = draw(st.lists(st.sampled_from([0, 0, 0, 1, 6]), min_size=m, max_size=m))
    return A, (np.array(A, object) @ np.array(x, object) + np.array(noise, object)).tolist()


@settings(max_examples=100)
@given(systems())
def test_solutions_and_obstructions_agree_with_the_smith_form(system):
    A, b = system
    matrix = integer_matrix(A)
    found = integer_solutions(matrix, integers.ints(b), Budget())
    assert (found is not None) == solvable(A, b) == (obstruction(A, b) is None)
    if found is not None:
        point, kernel = found
        assert (matrix @ point).tolist() == b
        assert kernel.shape == (len(A[0]) - len(factors(A)), len(A[0]))
        assert not any((matrix @ row).any() for row in kernel)
        assert not len(kernel) or factors(kernel.tolist()) == [1] * len(kernel)


@settings(max_examples=80)
@given(systems(), st.sampled_from([4, 12, 360, 2**62 - 57]))
def test_a_modulus_acts_as_extra_columns(system, modulus):
    A, b = system
    columns = integer_matrix([[entry % modulus for entry in row] for row in A]).T
    echelon = Echelon(len(A), len(A), modulus, 10**6, Budget())
    echelon.insert(columns.indptr, columns.indices, columns.data, np.arange(len(A[0])))
    wider = np.hstack([np.array(A, object), modulus * np.eye(len(A), dtype=object)])
    assert echelon.reduce(list(b)) == solvable(wider.tolist(), b)


@settings(max_examples=80)
@given(st.integers(0, 2**32))
def test_ranged_rows_are_each_weighed_against_the_equations(seed):
    rng = np.random.default_rng(seed)
    A, low = rng.integers(-6, 7, (4, 3)).tolist(), rng.integers(-5, 6, 4)
    low[:2] = np.array(A[:2]) @ rng.integers(-3, 4, 3)
    high = low + np.r_[0, 0, rng.integers(1, 9, 2)]
    alone = [
        [v for v in range(low[i], high[i] + 1) if solvable([*A[:2], A[i]], [*low[:2], v])]
        for i in (2, 3)
    ]
    if obstruction(A, row_lower=low, row_upper=high) is None:
        assert all(alone)
    else:
        assert not any(solvable(A, [*low[:2], *pair]) for pair in itertools.product(*alone))


def test_fixed_variables_count_as_constants_and_inequalities_not_at_all():
    assert obstruction([[2, 4, 1]], [6], lower=[0, 0, 1], upper=[9, 9, 1])
    assert not obstruction([[2, 4, 1]], [7], lower=[0, 0, 1], upper=[9, 9, 1])
    assert not obstruction([[2, 4]], row_lower=[1])
    assert obstruction([[5, 10]], row_lower=[1], row_upper=[4])


def bricks(count, linking, prime, rng):
    """An n-fold matrix in which one combination of all the rows vanishes modulo `prime`."""
    local = rng.integers(-3, 4, (count, 2, 6))
    top = rng.integers(-2, 3, (linking, 6 * count))
    top[0] = prime * top[0] + local.sum(axis=1).ravel() - top[1:].sum(axis=0)
    blocks = sp.bsr_array((local, np.arange(count), np.arange(count + 1)))
    return sp.csr_array(sp.vstack([sp.csr_array(top), blocks]))


@pytest.mark.parametrize(("linking", "prime"), [(1, 2), (3, 1009), (5, 7), (25, 3)])
@pytest.mark.parametrize("origin", [0, 10**300])
def test_a_residue_spread_over_many_different_bricks(linking, prime, origin):
    rng = np.random.default_rng(linking)
    A = bricks(2000, linking, prime, rng)
    x = integers.add(rng.integers(0, 6, A.shape[1]), origin)
    b = integer_matrix(A) @ x
    rows, columns = rng.permutation(A.shape[0]), rng.permutation(A.shape[1])
    assert obstruction(A[rows][:, columns], b[rows]) is None
    b[0] += 1
    assert obstruction(A[rows][:, columns], b[rows])


def test_scenarios_that_disagree_on_a_residue_of_the_first_stage():
    rng = np.random.default_rng(0)
    moduli = np.r_[rng.integers(2, 30, 2999), 6]
    first = np.vstack([rng.integers(-3, 4, (2999, 2)), [1, 1]])
    A = sp.hstack([sp.csr_array(first), sp.diags_array(moduli, dtype=np.int64)])
    b = A @ rng.integers(0, 50, 3002)
    assert obstruction(A, b) is None
    b[-1] += 1
    assert obstruction(A, b)


def test_block_structure_gives_a_short_point_and_a_whole_short_basis():
    rng = np.random.default_rng(1)
    A = bricks(40, 3, 1, rng)
    b = A @ rng.integers(0, 2, 240)
    point, kernel = integer_solutions(integer_matrix(A), b, Budget())
    assert np.array_equal(A @ point, b) and not (A @ kernel.T).any()
    assert len(kernel) == np.linalg.matrix_rank(kernel) == 240 - np.linalg.matrix_rank(A.toarray())
    assert max(abs(point).max(), abs(kernel).max()) < 30


def test_a_long_row_keeps_the_whole_lattice():
    row = np.random.default_rng(2).integers(1, 10**6, 90)
    kernel = kernel_basis(integer_matrix([row]), Budget())
    squared_volume = flint.fmpz_mat((kernel @ kernel.T).tolist()).det()
    assert not (kernel @ row).any()
    assert squared_volume == int(row @ row) // math.gcd(*row) ** 2


def test_no_rows_and_no_columns():
    assert kernel_basis(integer_matrix(np.zeros((0, 2))), Budget()).tolist() == [[1, 0], [0, 1]]
    assert kernel_basis(integer_matrix(np.zeros((2, 0))), Budget()).shape == (0, 0)
    assert obstruction(np.zeros((1, 0)), [1])


def test_limits_stop_the_work():
    matrix = integer_matrix([[2, 3], [5, 7]])
    with pytest.raises(Stop):
        kernel_basis(matrix, Budget(time_limit=0))
    with pytest.raises(TooDear):
        Echelon(2, 2, 0, 3, Budget()).insert(
            matrix.indptr, matrix.indices, matrix.data, np.arange(2)
        )
