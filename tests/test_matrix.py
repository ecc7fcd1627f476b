"""The sparse kernels, against dense arithmetic."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from graverfold import integers
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix, integer_matrix


@given(st.integers(0, 2**32), st.sampled_from([1, 2**31, 2**62, 2**200]))
def test_against_dense_arithmetic(seed, scale):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(0, 7, 2)
    dense = (rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.6)).astype(object) * scale
    matrix = Matrix.from_dense(integers.narrow(dense))
    x = rng.integers(-(2**32), 2**32, n)
    rows, columns = (rng.permutation(size)[: rng.integers(size + 1)] for size in (m, n))
    assert (matrix @ x).tolist() == (dense @ x.astype(object)).tolist()
    assert matrix.T.to_dense().tolist() == dense.T.tolist()
    assert matrix.submatrix(rows, columns).to_dense().tolist() == dense[rows][:, columns].tolist()


@pytest.mark.parametrize("threads", [1, 3])
def test_large_matrices_on_threads(threads):
    rng = np.random.default_rng(0)
    places = rng.integers(0, 50_000, 250_000), rng.integers(0, 70_000, 250_000)
    given = sp.csr_array((rng.integers(1, 9, 250_000), places), (50_000, 70_000))
    matrix, budget = integer_matrix(given), Budget(threads=threads)
    assert (matrix.transposed(budget).to_scipy() != given.T).nnz == 0
    for kept in (70_000, 30_000):
        rows, columns = rng.permutation(50_000), rng.permutation(70_000)[:kept]
        part = matrix.submatrix(rows, columns, budget).to_scipy()
        assert (part != given[rows][:, columns]).nnz == 0
    x = rng.integers(-9, 10, 70_000)
    assert (matrix @ x == given @ x).all()


@given(st.lists(st.integers(-(2**63), 2**63 - 1), max_size=70))
def test_magnitude(values):
    assert integers.magnitude(np.array(values, np.int64)) == max(map(abs, values), default=0)
