from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
import sympy
from hypothesis import given
from hypothesis import strategies as st

from graverfold.problem import Problem
from graverfold.structure.blocks import multistage, nfold, treefold, twostage


def recursive_treefold(per_leaf, branching):
    """The inductive definition, with per_leaf[depth][leaf] as the block."""
    counts = [iter(level) for level in branching]
    leaves = iter(range(len(per_leaf[0])))

    def below(depth):
        if depth == len(branching):
            leaf = next(leaves)
            return [leaf], per_leaf[depth][leaf]
        children = [below(depth + 1) for _ in range(next(counts[depth]))]
        own = [leaf for child, _ in children for leaf in child]
        diagonal = sp.block_diag([matrix for _, matrix in children]).toarray()
        return own, np.vstack([np.hstack([per_leaf[depth][leaf] for leaf in own]), diagonal])

    return below(0)[1]


@given(st.integers(0, 10**6), st.integers(0, 3))
def test_ragged_trees_follow_the_inductive_definition(seed, height):
    rng = np.random.default_rng(seed)
    branching, ancestors = [], [np.zeros(1, int)]
    for _ in range(height):
        counts = rng.integers(1, 4, len(ancestors[-1]))
        branching.append(counts.tolist())
        ancestors = [*(np.repeat(level, counts) for level in ancestors), np.arange(counts.sum())]
    widths = rng.integers(1, 4, len(ancestors[0]))
    blocks = []
    for level in ancestors:
        heights = rng.integers(0, 3, level[-1] + 1)[level]
        blocks.append([rng.integers(-2, 3, shape) for shape in zip(heights, widths, strict=True)])
    expected = recursive_treefold(blocks, branching)
    built = treefold(blocks, branching)
    assert built.dtype == np.int64 and built.format == "csr" and built.data.all()
    assert np.array_equal(built.toarray(), expected)
    transposed = [[block.T for block in level] for level in blocks]
    assert np.array_equal(multistage(transposed, branching).toarray(), expected.T)


def test_the_three_stage_example_of_the_paper():
    assert multistage([[[1]], [[2]], [[3]]], [2, [2, 3]]).toarray().tolist() == [
        [1, 2, 3, 0, 0, 0, 0, 0],
        [1, 2, 0, 3, 0, 0, 0, 0],
        [1, 0, 0, 0, 2, 3, 0, 0],
        [1, 0, 0, 0, 2, 0, 3, 0],
        [1, 0, 0, 0, 2, 0, 0, 3],
    ]


def test_a_block_for_each_node_serves_all_its_leaves():
    by_node = treefold([[[1]], [[[4]], [[5]]], [[3]]], [2, [1, 2]])
    by_leaf = treefold([[[1]], [[[4]], [[5]], [[5]]], [[3]]], [2, [1, 2]])
    assert np.array_equal(by_node.toarray(), by_leaf.toarray())


@pytest.mark.parametrize("form", [list, np.array, sp.coo_array, sp.csc_matrix, sympy.Matrix])
def test_blocks_come_in_any_form(form):
    top, first, second = [[1, 0], [2, 3]], [[4, 5]], [[6, 0]]
    expected = [[1, 0, 1, 0], [2, 3, 2, 3], [4, 5, 0, 0], [0, 0, 6, 0]]
    assert nfold(form(top), [form(first), form(second)]).toarray().tolist() == expected
    assert nfold([form(top), top], np.array([first, second], float)).toarray().tolist() == expected


def test_many_equal_blocks_are_kronecker_products():
    n, first, second = 20_000, np.array([[1, 0], [2, 3]]), np.array([[4, 5], [0, 6]])
    diagonal = sp.kron(sp.eye_array(n), second)
    assert (nfold(first, second, n) != sp.vstack([np.tile(first, n), diagonal])).nnz == 0
    stacked = np.tile(first, (n, 1))
    assert (twostage(first, second, n) != sp.hstack([stacked, diagonal])).nnz == 0


@pytest.mark.parametrize("entry", [2**63, -(2**63), 10**40 + 1, Fraction(1, 3)])
def test_entries_beyond_int64_stay_exact(entry):
    built = nfold([[entry, 1]], [[[0.5, 2**53 + 1]], [[3, 4]]])
    expected = [[entry, 1, entry, 1], [Fraction(1, 2), 2**53 + 1, 0, 0], [0, 0, 3, 4]]
    assert built.toarray().tolist() == np.asarray(built).tolist() == expected
    assert Problem([0] * 4, built, 0).A.tolist() == expected
    assert (built @ [3, 0, 0, 2**62]).tolist() == [3 * entry + 2**62, Fraction(3, 2), 2**64]
    assert twostage([[entry]], [[1]], 50_000).shape == (50_000, 50_001)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: nfold([[1]], [[1]]), "give n"),
        (lambda: nfold([[1]], [[1]], 0), "at least 1"),
        (lambda: nfold([[1]], [[1]], 2.5), "n must be an integer"),
        (lambda: nfold([1, 2], [[1, 2]], 2), "A1 must have two dimensions"),
        (lambda: nfold([[1]], [[[1]], [[2]]], 3), "A2 lists 2 blocks, but needs 3"),
        (lambda: nfold([[1]], [[[1]], [[2, 3]]]), r"A2\[1\] has 2 columns.*A1, which has 1"),
        (lambda: twostage([[[1]], [[2, 3]]], [[1]]), r"B1\[1\] has 2 columns.*B1\[0\]"),
        (lambda: nfold([[1]], [[[1]], [[np.nan]]]), r"A2\[1\]\[0, 0\] is NaN"),
        (lambda: nfold([[1]], [[[1]], [[np.inf]]]), r"A2\[1\]\[0, 0\] is infinite"),
        (lambda: nfold([[1]], [[[1]], [[1], [2, 3]]]), r"A2\[1\] is ragged"),
        (lambda: treefold([[[1]], [[1]]], [2, 2]), "one for each level below the root"),
        (lambda: treefold([[[1]]] * 3, [2, [1, 2, 3]]), r"branching\[1\] has 3 entries"),
    ],
)
def test_mistakes_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_matrix_too_large_for_memory_is_refused():
    with pytest.raises(MemoryError, match="does not fit"):
        nfold([[1]], [[1]], 10**15)
