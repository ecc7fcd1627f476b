import _thread
import csv
import threading
from functools import cache

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from graverfold.kernels.budget import Budget
from graverfold.kernels.forests import elimination_forest
from graverfold.kernels.subtrees import order_within
from graverfold.structure.graphs import simple_graph
from graverfold.structure.treedepth import check_forest, treedepth

seeds = st.integers(0, 10**6)


def naive_treedepth(graph):
    neighbours = {vertex: frozenset(graph[vertex]) for vertex in graph}

    @cache
    def depth(vertices):
        if not vertices:
            return 0
        component = frozenset([min(vertices)])
        while (grown := vertices & component.union(*map(neighbours.get, component))) != component:
            component = grown
        if component != vertices:
            return max(depth(component), depth(vertices - component))
        return 1 + min(depth(vertices - {vertex}) for vertex in vertices)

    return depth(frozenset(graph))


def naive_depth_of(graph, parent):
    paths = []
    for vertex in range(len(parent)):
        paths.append([vertex])
        while parent[paths[-1][-1]] >= 0:
            paths[-1].append(parent[paths[-1][-1]])
    assert all(u in paths[v] or v in paths[u] for u, v in graph.edges)
    return max(map(len, paths), default=0)


def read_graph(path):
    """A graph in the format of the PACE challenge."""
    lines = [line.split() for line in path.read_text().splitlines() if line[:1] not in "c"]
    ends = np.array(lines[1:], int).T - 1
    return sp.coo_array((np.ones(ends.shape[1], int), ends), (int(lines[0][2]),) * 2)


def known_graphs(data, most_vertices):
    with (data / "treedepth" / "index.tsv").open() as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    return [
        (row["file"], read_graph(data / "treedepth" / row["file"]), int(row["treedepth"]))
        for row in rows
        if int(row["vertices"]) <= most_vertices
    ]


@settings(max_examples=150)
@given(st.integers(0, 10), st.floats(0.1, 0.9), seeds)
def test_small_graphs_agree_with_the_definition(count, density, seed):
    graph = nx.gnp_random_graph(count, density, seed)
    least = naive_treedepth(graph)
    best, guess = treedepth(graph, exact=True), treedepth(graph)
    assert best.exact and best.depth == naive_depth_of(graph, best.parent) == least
    assert guess.depth == naive_depth_of(graph, guess.parent) >= least
    assert not guess.exact or guess.depth == least


def assert_search_decides(graph, least):
    edges = simple_graph(graph)
    arrays = edges.indptr, edges.indices
    assert order_within(*arrays, least - 1, Budget()) is None
    parent = elimination_forest(*arrays, order_within(*arrays, least, Budget()))
    assert naive_depth_of(graph, parent) == least


@settings(max_examples=150)
@given(st.integers(2, 10), st.floats(0, 0.8), seeds)
def test_the_search_decides_without_the_heuristic(count, density, seed):
    graph = nx.gnp_random_graph(count, density, seed)
    graph.add_edges_from(nx.random_labeled_tree(count, seed=seed).edges)
    assert_search_decides(graph, naive_treedepth(graph))


@settings(max_examples=30)
@given(st.integers(2, 140), seeds)
def test_ranking_and_search_agree_on_trees_of_several_words(count, seed):
    tree = nx.random_labeled_tree(count, seed=seed)
    found = treedepth(tree)
    assert found.exact
    assert_search_decides(tree, found.depth)


def test_public_graphs_have_their_known_treedepth(data):
    graphs = known_graphs(data, 40)
    assert graphs
    for name, graph, least in graphs:
        found = treedepth(graph, exact=True)
        assert found.exact and found.depth == check_forest(graph, found.parent) == least, name


def test_every_component_that_is_too_deep_is_lowered():
    graphs = (nx.random_regular_graph(4, 24, seed) for seed in range(100))
    graph = next(g for g in graphs if treedepth(g).depth > treedepth(g, exact=True).depth)
    union = nx.disjoint_union_all([graph, nx.path_graph(5), graph])
    found = treedepth(union, exact=True)
    assert found.depth == naive_depth_of(union, found.parent) == treedepth(graph, exact=True).depth


@pytest.mark.parametrize(("offsets", "most"), [([1], 15), ([1, 29_999], 16), ([1, 2, 3], 50)])
def test_long_thin_graphs_get_logarithmic_depth(offsets, most):
    order = np.random.default_rng(0).permutation(30_000)
    graph = sum(sp.eye_array(30_000, k=k) for k in offsets).tocsr()[order][:, order]
    found = treedepth(graph)
    assert found.depth == check_forest(graph, found.parent) <= most


def test_meshes_and_hubs_get_good_forests():
    assert treedepth(nx.grid_2d_graph(100, 100)).depth <= 350
    assert treedepth(nx.complete_bipartite_graph(3, 20_000)).depth == 4


def test_weights_loops_and_directions_are_ignored():
    directed = nx.MultiDiGraph([("c", "a"), ("c", "a"), ("b", "a"), ("b", "b")])
    matrix = [[0, 0.5, 0], [-0.5, 0, 0], [0, 10**30, 7]]
    assert treedepth(directed).parent.tolist() == treedepth(matrix).parent.tolist() == [1, -1, 1]


@pytest.mark.parametrize("seconds", [0, 0.1])
def test_a_search_out_of_time_returns_a_forest_without_the_proof(seconds):
    graph = nx.random_regular_graph(5, 200, 0)
    found = treedepth(graph, exact=True, time_limit=seconds)
    assert not found.exact and found.depth == naive_depth_of(graph, found.parent) < len(graph)


def test_ctrl_c_ends_a_search():
    graph = nx.random_regular_graph(5, 200, 0)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.3, _thread.interrupt_main).start()
        treedepth(graph, exact=True)


def test_a_component_too_large_to_search_is_refused_unless_time_is_limited():
    cycle = nx.cycle_graph(5000)
    with pytest.raises(ValueError, match="up to 4,096 vertices, and one has 5,000"):
        treedepth(cycle, exact=True)
    assert not treedepth(cycle, exact=True, time_limit=60).exact


@pytest.mark.parametrize(
    ("adjacency", "parent", "message"),
    [
        ([[0, 1, 0]], [-1], "must be square"),
        (np.eye(3, k=1), [-1, 0, 0], "edge 1-2"),
        (np.eye(3, k=1), [-1, 2, 1], "vertex 1 has no root"),
        (np.eye(3, k=1), [-1, 0, 3], r"parent\[2\] is 3"),
        (np.eye(3, k=1), [-1, 0], "needs 3"),
    ],
)
def test_a_wrong_forest_is_named(adjacency, parent, message):
    with pytest.raises(ValueError, match=message):
        check_forest(adjacency, parent)
