"""Limits, Ctrl-C, callbacks, starting points, threads, and the user's arrays."""

import _thread
import copy
import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import count, pairwise

import numpy as np
import pytest
import scipy.sparse as sp

import graverfold as gf
from benchmarks import families, models
from graverfold import solver
from graverfold.kernels.budget import Budget, Stop
from graverfold.search import tree


def knapsack(seed=0, shape=(3, 14), **changes):
    rng = np.random.default_rng(seed)
    A = rng.integers(1, 1000, shape)
    c = A.sum(axis=0) + rng.integers(0, 300, shape[1])
    options = {"row_upper": A.sum(axis=1) // 2, "upper": 1, "maximize": True}
    return gf.Problem(c, A, **(options | changes))


def out_of_reach():
    """Market split with a cost on what each row misses: points are easy, and the proof is not."""
    A = np.random.default_rng(0).integers(0, 100, (9, 80))
    matrix, b = np.hstack([A, np.eye(9, dtype=int)]), A.sum(axis=1) // 2
    return gf.Problem([0] * 80 + [1] * 9, matrix, b, upper=[1] * 80 + [None] * 9), matrix, b


def assert_honest(result, matrix, b):
    assert result.proof.startswith("not proved")
    assert (matrix @ result.x == b).all() and result.objective == result.x[80:].sum()
    assert 0 <= result.bound < result.objective


@pytest.mark.parametrize("method", ["auto", "strong"])
def test_no_time_at_all(method):
    result = gf.solve(knapsack(), time_limit=0, method=method)
    assert (result.status, result.x, result.bound) == ("time_limit", None, None)


def test_market_split_stops_at_its_time_limit():
    result = gf.solve(models.market_split(), time_limit=0.3)
    assert (result.status, result.x) == ("time_limit", None)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_the_best_point_and_a_bound(threads):
    problem, matrix, b = out_of_reach()
    timer = threading.Timer(0.05, _thread.interrupt_main)

    def arm(event):
        if event.x is not None and event.bound is not None and timer.ident is None:
            timer.start()

    with pytest.raises(KeyboardInterrupt) as caught:
        gf.solve(problem, callback=arm, threads=threads, time_limit=30)
    assert caught.value.result.status == "interrupted"
    assert_honest(caught.value.result, matrix, b)
    assert gf.solve(knapsack()).status == "optimal"


STOPPED_ANYWHERE = {
    "branching": lambda: knapsack(shape=(3, 8)),
    "windows": lambda: models.free_variables(3),
    "squares": lambda: gf.Problem([0, 0, 0], [[2, 3, 5]], [1001], lower=None, quadratic=[2, 3, 7]),
    "lattice": lambda: gf.Problem([1, 2, 4, 3], [[1201, 3607, 2411, 977]], [100_001]),
}


@pytest.mark.parametrize(
    ("name", "reason", "status"),
    [
        ("branching", KeyboardInterrupt(), "interrupted"),
        ("windows", Stop("time_limit"), "time_limit"),
        ("squares", MemoryError(), "memory_limit"),
        ("lattice", KeyboardInterrupt(), "interrupted"),
    ],
)
def test_a_stop_at_any_look_at_the_budget_leaves_true_claims(name, reason, status, monkeypatch):
    problem = STOPPED_ANYWHERE[name]()
    optimum, sense = gf.solve(problem).objective, -1 if problem.maximize else 1

    class Failing(Budget):
        def check(self):
            if next(looks) == last:
                raise reason

    monkeypatch.setattr(solver, "Budget", Failing)
    monkeypatch.setattr(tree, "attempt", lambda *_: None)
    for last in (int(1.8**k) - 1 for k in count(1)):
        looks = count()
        try:
            result = gf.solve(problem)
        except KeyboardInterrupt as interruption:
            result = interruption.result
        assert result.bound is None or sense * result.bound <= sense * optimum
        assert result.x is None or sense * result.objective >= sense * optimum
        if next(looks) <= last:
            break
        assert result.status == status
    assert result.objective == optimum and last > 10


def test_a_memory_limit_is_a_status():
    problem = families.instance("nfold", 20_000).problem()
    result = gf.solve(problem, memory_limit=1)
    assert result.status == "memory_limit" and result.proof.startswith("not proved")


GROWTH = """
import json, resource, sys
import numpy as np
import graverfold as gf

A = np.random.default_rng(0).integers(0, 100, (9, 80))
problem = gf.Problem([0] * 80, A, A.sum(axis=1) // 2, upper=1)
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
result = gf.solve(problem, memory_limit=60e6, time_limit=2)
print(json.dumps([result.status, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="ru_maxrss is in KiB on Linux")
def test_market_split_stays_near_its_memory_limit():
    status, growth = json.loads(subprocess.check_output([sys.executable, "-c", GROWTH]))
    assert status in ("time_limit", "memory_limit") and 1024 * growth < 75e6


@pytest.mark.parametrize(
    ("option", "error"),
    [
        ({"time_limit": -1}, ValueError),
        ({"time_limit": float("nan")}, ValueError),
        ({"time_limit": "10"}, TypeError),
        ({"memory_limit": 0}, ValueError),
        ({"threads": 0}, ValueError),
        ({"threads": 1.5}, TypeError),
        ({"callback": 3}, TypeError),
    ],
)
def test_a_bad_option_is_named(option, error):
    with pytest.raises(error, match=next(iter(option))):
        gf.solve(knapsack(), **option)


def test_events_close_in_on_the_optimum_in_the_users_units():
    events, problem = [], knapsack(shape=(5, 25), offset=Fraction(1, 3))
    result = gf.solve(problem, callback=events.append)
    costs = [event.objective for event in events if event.kind == "incumbent"]
    bounds = [event.bound for event in events if event.kind == "bound"]
    assert all(a < b for a, b in pairwise(costs)) and all(a > b for a, b in pairwise(bounds))
    assert costs[-1] == bounds[-1] == result.objective and len(bounds) > 1
    assert all(a.seconds <= b.seconds for a, b in pairwise(events))


def test_a_callback_may_stop_the_search():
    problem, matrix, b = out_of_reach()
    result = gf.solve(problem, callback=lambda e: None not in (e.objective, e.bound), time_limit=30)
    assert result.status == "interrupted"
    assert_honest(result, matrix, b)


def test_a_callbacks_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        gf.solve(families.instance("nfold", 50).problem(), callback=lambda _: 1 / 0)


def test_a_callback_cannot_spoil_the_search():
    def vandal(event):
        if event.x is not None:
            event.x[:] = 7

    assert (gf.solve(knapsack(), callback=vandal).x == gf.solve(knapsack()).x).all()


def test_a_start_is_the_first_incumbent_and_outlasts_a_limit():
    start = [1] + [0] * 13
    result = gf.solve(knapsack(), start=start, time_limit=0)
    assert (result.status, result.x.tolist()) == ("time_limit", start)
    assert gf.solve(knapsack(), start=start).objective == gf.solve(knapsack()).objective


def test_an_optimal_start_is_proved():
    best = gf.solve(knapsack())
    again = gf.solve(knapsack(), start=best.x)
    assert again.status == "optimal" and (again.x == best.x).all()


@pytest.mark.parametrize(
    ("start", "reason"),
    [
        ([1] * 14, "row 0"),
        ([0] * 13 + [-1], "variable 13"),
        ([0.5] + [0] * 13, "variable 0"),
        ([0] * 3, "14"),
        ([float("nan")] * 14, r"start\[0\]"),
    ],
)
def test_a_bad_start_is_explained_and_ignored(start, reason):
    with pytest.warns(UserWarning, match=f"start is ignored: .*{reason}"):
        result = gf.solve(knapsack(), start=start)
    assert result.objective == gf.solve(knapsack()).objective


def test_solves_from_several_threads_agree_with_lone_ones():
    problems = [families.instance(name, 30).problem() for name in ("nfold", "twostage", "schedule")]
    problems += [make() for make in STOPPED_ANYWHERE.values()]
    alone = [gf.solve(problem).x.tolist() for problem in problems]
    with ThreadPoolExecutor(4) as pool:
        hopeless = pool.submit(gf.solve, models.market_split(), time_limit=0.2)
        together = [result.x.tolist() for result in pool.map(gf.solve, problems * 3)]
    assert together == alone * 3 and hopeless.result().status == "time_limit"


@pytest.mark.parametrize("form", [np.array, sp.csr_array, sp.csc_array, sp.coo_array])
@pytest.mark.parametrize("dtype", [np.int64, float])
def test_the_users_arrays_are_neither_changed_nor_kept(form, dtype):
    rows = [[4, 6, 2, 0], [4, 6, 2, 0], [0, 3, 0, -1]]
    vectors = {"c": [-3, -5, -1, 1], "row_upper": [25, 31, 4], "lower": [1, 0, 2, 0]}
    given = {name: np.array(values, dtype) for name, values in vectors.items()}
    given["A"], start = form(np.array(rows, dtype)), np.array([1, 0, 2, 0], dtype)
    before, problem = copy.deepcopy(given), gf.Problem(**given)
    assert gf.solve(problem, start=start).objective == -17
    assert start.tolist() == [1, 0, 2, 0]
    for name, array in given.items():
        assert abs(array - before[name]).sum() == 0
        array *= 0
    assert gf.solve(problem).objective == -17
