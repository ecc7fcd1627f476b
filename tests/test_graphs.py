from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graverfold.problem import Problem
from graverfold.structure.graphs import dual_graph, incidence_graph, primal_graph
from graverfold.structure.treedepth import check_forest, incidence_forest, treedepth
from graverfold.structure.treewidth import (
    TreeDecomposition,
    check_decomposition,
    incidence_decomposition,
    tree_decomposition,
)

seeds = st.integers(0, 10**6)
GRAPHS = {"primal": primal_graph, "dual": dual_graph}


def random_matrix(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(0, 8, 2)
    return rng.integers(-2, 3, shape) * (rng.random(shape) < 0.4)


def is_decomposition(graph, decomposition):
    bags = decomposition.bags
    tree = nx.empty_graph(len(bags))
    tree.add_edges_from((k, above) for k, above in enumerate(decomposition.parent) if above >= 0)
    holding = [tree.subgraph(k for k, bag in enumerate(bags) if v in bag) for v in graph]
    return all(len(part) and nx.is_connected(part) for part in holding) and all(
        any(u in bag and v in bag for bag in bags) for u, v in graph.edges
    )


@given(seeds)
def test_graphs_follow_their_definitions(seed):
    A = random_matrix(seed)
    m, n = A.shape
    for graph, matrix in ((primal_graph(A), A), (dual_graph(A), A.T)):
        expected = np.zeros((matrix.shape[1],) * 2, int)
        for row in matrix:
            for i, j in combinations(np.flatnonzero(row), 2):
                expected[i, j] = expected[j, i] = 1
        assert np.array_equal(graph.toarray(), expected) and graph.nnz == expected.sum()
    expected = np.block([[np.zeros((n, n)), A.T != 0], [A != 0, np.zeros((m, m))]])
    assert np.array_equal(incidence_graph(Problem(0, A, 0)).toarray(), expected)


def test_shared_rows_neither_cancel_nor_overflow():
    for A in ([[1, 1], [1, -1]], np.ones((256, 2), np.int8), [[2**64, 0.5]]):
        assert primal_graph(A).toarray().tolist() == [[0, 1], [1, 0]]


def test_a_clique_too_large_for_memory_is_refused():
    with pytest.raises(MemoryError, match="row 0 has 2,000,000 non-zeros"):
        primal_graph(np.ones((1, 2_000_000), int))


@given(seeds)
def test_the_check_agrees_with_the_definition_on_damaged_decompositions(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(8, 0.35, seed)
    found = tree_decomposition(graph)
    assert is_decomposition(graph, found) and check_decomposition(graph, found) == found.width
    bags = [set(bag) for bag in found.bags]
    bags[rng.integers(8)] ^= {rng.integers(8)}
    damaged = TreeDecomposition(bags, found.parent)
    if is_decomposition(graph, damaged):
        assert check_decomposition(graph, damaged) == damaged.width
    else:
        with pytest.raises(ValueError, match=r"no bag|not connected"):
            check_decomposition(graph, damaged)


def test_known_widths():
    graphs = [nx.empty_graph(3), nx.balanced_tree(3, 4), nx.ladder_graph(50), nx.complete_graph(6)]
    assert [tree_decomposition(graph).width for graph in graphs] == [0, 1, 2, 5]


def test_what_is_too_wide_to_eliminate_becomes_one_bag():
    graph = nx.random_regular_graph(4, 3000, 0)
    found = tree_decomposition(graph)
    assert len(found.bags) < 3000 and check_decomposition(graph, found) < 1500


@given(seeds, st.sampled_from(sorted(GRAPHS)))
def test_the_incidence_graph_is_at_most_one_wider_and_one_deeper(seed, side):
    A = random_matrix(seed)
    graph, incidence = GRAPHS[side](A), incidence_graph(A)
    decomposition, forest = tree_decomposition(graph), treedepth(graph)
    wider = incidence_decomposition(A, decomposition, graph=side)
    assert check_decomposition(incidence, wider) <= decomposition.width + 1
    deeper = incidence_forest(A, forest.parent, graph=side)
    assert check_forest(incidence, deeper) <= forest.depth + 1


def test_conversions_name_what_is_not_covered():
    A = [[1, 1, 0], [0, 1, 1]]
    with pytest.raises(ValueError, match="no bag holds all columns of row 1"):
        incidence_decomposition(A, TreeDecomposition([[0, 1], [2]], [-1, 0]))
    with pytest.raises(ValueError, match="bag 0 holds 2, which is not a row"):
        incidence_decomposition(A, TreeDecomposition([[0, 1, 2]], [-1]), graph="dual")
    with pytest.raises(ValueError, match="columns 1 and 2 share row 1"):
        incidence_forest(A, [-1, 0, 0])
    with pytest.raises(ValueError, match="'primal' or 'dual'"):
        incidence_forest(A, [-1, 0, 1], graph="rows")


def test_what_is_no_graph_or_no_decomposition_is_named():
    for given_graph in (Problem([1, 1], np.eye(2), 1), {0: [1], 1: [0]}, None):
        with pytest.raises(TypeError, match="must be a square matrix or a NetworkX graph"):
            treedepth(given_graph)
    with pytest.raises(TypeError, match="expected a TreeDecomposition, not list"):
        check_decomposition(nx.path_graph(2), [[0, 1]])
    for bag in (1, ["a"], [0.5]):
        with pytest.raises(TypeError, match="bag 1 must hold vertex numbers"):
            TreeDecomposition([[0], bag], [-1, 0])
