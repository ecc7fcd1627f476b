"""Exact treedepth on the PACE graphs, and the heuristic on graphs of a million vertices."""

import math
import time

import numpy as np
import pytest
import scipy.sparse as sp

from graverfold.structure.treedepth import check_forest, treedepth
from tests.test_treedepth import known_graphs

NOTE = (
    "Wall time of one call of `treedepth`. The exact row is the slowest of the PACE 2020 graphs "
    "of up to 40 vertices; the others are the heuristic."
)


def band(n, offsets):
    return sum(sp.eye_array(n, k=offset) for offset in offsets)


def grid(n, _):
    path = band(math.isqrt(n), [1])
    return sp.kronsum(path, path)


def from_edges(n, ends):
    return sp.coo_array((np.ones(len(ends[0])), tuple(ends)), (n, n))


GRAPHS = {
    "path": lambda n, _: band(n, [1]),
    "random tree": lambda n, rng: from_edges(n, [np.arange(1, n), rng.integers(np.arange(1, n))]),
    "band of width 4": lambda n, _: band(n, [1, 2, 3, 4]),
    "square grid": grid,
    "random, mean degree 4": lambda n, rng: from_edges(n, rng.integers(0, n, (2, 2 * n))),
}


def timed_row(name, graph, **options):
    start = time.perf_counter()
    found = treedepth(graph, **options)
    seconds = time.perf_counter() - start
    assert check_forest(graph, found.parent) == found.depth
    facts = {"depth": found.depth, "proved": "yes" if found.exact else "no", "time (s)": seconds}
    return {"graph": name, "vertices": graph.shape[0], **facts}


def test_exact_treedepth(data, rows):
    results = []
    for name, graph, least in known_graphs(data, 40):
        results.append(timed_row(name, graph, exact=True, time_limit=20))
        assert (results[-1]["depth"], results[-1]["proved"]) == (least, "yes"), name
    rows.append(max(results, key=lambda row: row["time (s)"]))


@pytest.mark.parametrize("name", GRAPHS)
def test_heuristic_treedepth(name, rows, pytestconfig):
    rng = np.random.default_rng(pytestconfig.getoption("seed"))
    graph = GRAPHS[name](max(25, 10**6 // pytestconfig.getoption("shrink")), rng).tocsr()
    order = rng.permutation(graph.shape[0])
    rows.append(timed_row(name, graph[order][:, order]))
