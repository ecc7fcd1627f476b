"""`solve_lp`: every answer is verified here again, in `Fraction`s and on the user's own data."""

import csv
import math
import random
import signal
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from graverfold import Interrupted, Problem
from graverfold.io import read
from graverfold.kernels.budget import Budget
from graverfold.linear import solve_lp
from graverfold.matrix import integer_matrix
from graverfold.problem import UnsupportedError
from graverfold.rationals import vector
from graverfold.reductions import certificates
from graverfold.reductions.highs import FloatLP
from graverfold.reductions.lp import relax
from graverfold.reductions.scaling import scaled

INF = math.inf
seeds = st.integers(0, 2**32).map(random.Random)


def least(slopes, lower, upper):
    sides = [low if s > 0 else high for s, low, high in zip(slopes, lower, upper, strict=True)]
    terms = [(s, side) for s, side in zip(slopes, sides, strict=True) if s]
    return -INF if any(abs(side) == INF for _, side in terms) else sum(s * v for s, v in terms)


def verify(problem, result):
    A = (problem.A.toarray() if sp.issparse(problem.A) else problem.A).astype(object)
    c, sign = problem.c.astype(object), -1 if problem.maximize else 1
    columns = problem.lower.astype(object), problem.upper.astype(object)
    rows = problem.row_lower.astype(object), problem.row_upper.astype(object)
    if result.status == "infeasible":
        by_rows, by_columns = least(result.ray, *rows), least(-(A.T @ result.ray), *columns)
        assert by_rows > -by_columns
        return
    for v, (lower, upper) in ((result.x, columns), (A @ result.x, rows)):
        assert (lower <= v).all() and (v <= upper).all()
    if result.status == "unbounded":
        assert sign * (c @ result.ray) < 0
        for v, (lower, upper) in ((result.ray, columns), (A @ result.ray, rows)):
            assert (lower[v < 0] == -INF).all() and (upper[v > 0] == INF).all()
        return
    assert result.status == "optimal"
    y = result.duals
    bound = sign * (least(sign * y, *rows) + least(sign * (c - A.T @ y), *columns))
    assert result.objective == result.bound == c @ result.x + problem.offset
    assert result.objective == bound + problem.offset


def random_problem(rng, size, data=9, entries=3, fractions=False):
    """Of any status. With large `data`, the numbers are of very mixed sizes."""

    def number(limit):
        limit = limit ** rng.choice([0, 1, 1]) + 3
        return Fraction(rng.randint(-limit, limit), rng.choice([1, 2, 3, 10]) if fractions else 1)

    def ranges(centres):
        kinds = [rng.choice(["=", "<", ">", "<>", "<>", "<>", ""]) for _ in centres]
        centres = [v + (number(data) if rng.random() < 0.1 else 0) for v in centres]
        return [
            [
                v if kind == "=" else v + sign * abs(number(data)) if mark in kind else sign * INF
                for v, kind in zip(centres, kinds, strict=True)
            ]
            for sign, mark in ((-1, ">"), (1, "<"))
        ]

    m, n = rng.randint(0, size), rng.randint(1, size)
    A = np.array([number(entries) * (rng.random() < 0.6) for _ in range(m * n)], object)
    A, x = A.reshape(m, n), np.array([number(data) for _ in range(n)], object)
    (lower, upper), (row_lower, row_upper) = ranges(x), ranges(A @ x)
    return Problem(
        [number(data) * (rng.random() < 0.8) for _ in range(n)],
        A,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        maximize=rng.random() < 0.5,
        offset=number(data),
    )


@pytest.mark.parametrize("method", ["auto", "tardos"])
@pytest.mark.parametrize(
    "options",
    [
        {"size": 5, "fractions": True},
        {"size": 12, "fractions": True},
        {"size": 10, "data": 2**53},
        {"size": 10, "data": 2**63},
        {"size": 10, "data": 10**400},
        {"size": 8, "data": 2**127, "entries": 10**400},
    ],
    ids=["tiny", "fractions", "2^53", "2^63", "huge data", "huge entries"],
)
def test_random_programs_get_valid_certificates(method, options):
    statuses = set()
    for seed in range(40 if method == "auto" else 20):
        problem = random_problem(random.Random(seed), **options)
        result = solve_lp(problem, method)
        verify(problem, result)
        statuses.add(result.status)
    assert len(statuses) >= 2


@settings(max_examples=60)
@given(seeds)
def test_any_statuses_will_do_as_a_start(rng):
    program = scaled(random_problem(rng, 10)).program
    start = np.array([rng.randrange(5) for _ in range(sum(program.shape))], np.int8)
    cold, warm = relax(program, Budget()), relax(program, Budget(), start=start)
    assert (cold.status, cold.value) == (warm.status, warm.value)
    if cold.status == "optimal":
        budget = Budget()
        assert relax(program, budget, start=cold.basis).value == cold.value
        assert budget.stats["float_lps"] == budget.stats["exact_pivots"] == 0


def test_netlib(data):
    with open(data / "netlib" / "index.tsv") as index:
        lines = list(csv.DictReader(index, delimiter="\t"))
    assert lines
    for line in lines:
        problem = read(data / "netlib" / line["file"])
        by_tardos = line["file"] in ("afiro.mps", "sc50a.mps", "sc50b.mps", "galenet.mps")
        for method in ["auto", "tardos"][: 1 + by_tardos]:
            result = solve_lp(problem, method)
            if line["decimal"] == "infeasible":
                assert result.status == "infeasible"
                verify(problem, result)
            else:
                assert abs(result.objective / Fraction(line["decimal"]) - 1) < 1e-30
                assert result.objective == Fraction(line["fraction"] or result.objective)


def test_bounds_are_not_rounded_and_duals_are_rates():
    def solved(limit):
        costs, A = [3, 2], [[0.5, Fraction(1, 7)]]
        return solve_lp(Problem(costs, A, row_upper=limit, upper=[INF, 2.5], maximize=True))

    assert solved(1).x.tolist() == [Fraction(9, 7), Fraction(5, 2)]
    assert solved(1).duals.tolist() == [solved(2).objective - solved(1).objective] == [6]


def test_beales_example_does_not_cycle():
    A = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    problem = Problem([-0.75, 20, -0.5, 6], A, row_upper=[0, 0, 1])
    assert solve_lp(problem).objective == Fraction(-5, 4)


def nfold(n, digits=1):
    rng = np.random.default_rng(0)
    bricks = sp.block_diag(list(rng.integers(-3, 4, (n, 2, 6))))
    A = sp.vstack([sp.csr_array(rng.integers(-2, 3, (3, 6 * n))), bricks], format="csr")
    draw = random.Random(digits)
    c, x, room = (
        np.array([draw.randrange(10**digits) for _ in range(6 * n)], object) for _ in "cxr"
    )
    return Problem(c, A, integer_matrix(A) @ x, upper=x + room)


def test_tardos_subproblems_do_not_grow_with_the_data():
    stats = [solve_lp(nfold(2, digits), "tardos").stats for digits in (100, 300, 3000)]
    assert all(0 < s["lp_subproblems"] <= 12 for s in stats)
    assert all(s["lp_subproblem_bits"] <= 160 for s in stats)  # 100 digits are 332 bits


def test_tardos_takes_a_round_for_each_scale():
    sizes = [10 ** (200 * k) for k in range(5)]
    problem = Problem([-s for s in sizes], np.eye(5), row_upper=sizes[::-1])
    result = solve_lp(problem, "tardos")
    assert result.objective == -5 * 10**800
    assert result.stats["lp_subproblems"] >= 5 and result.stats["lp_subproblem_bits"] < 30


@pytest.mark.parametrize("digits", [1, 400])
def test_floats_do_the_pivoting_whatever_the_size_of_the_data(digits):
    result = solve_lp(nfold(100, digits))
    assert result.status == "optimal" and result.stats.get("exact_pivots", 0) <= 2


def test_wrong_certificates_are_refused():
    budget, whole = Budget(), np.array
    program = scaled(Problem([1, 1], [[1, 2]], row_lower=[3])).program

    def optimal(x, y, value):
        x, y = vector(x, "x"), vector(y, "y")
        return certificates.proves_optimal(program, x, y, Fraction(value), budget)

    assert optimal([0, 1.5], [0.5], 1.5)
    assert not optimal([3, 0], [1], 3) and not optimal([3, 0], [0.5], 3)
    assert not optimal([0, 0], [0], 0) and not optimal([3, 0], [0.5], 1.5)
    assert not any(certificates.proves_infeasible(program, whole([y]), budget) for y in (-1, 0, 1))
    for ray in ([1, 0], [-2, 1], [0, 0]):
        assert not certificates.proves_unbounded(program, vector([3, 0], "x"), whole(ray), budget)


def test_bad_input_and_empty_programs():
    with pytest.raises(ValueError, match="method must be"):
        solve_lp(Problem([1], []), "simplex")
    with pytest.raises(UnsupportedError, match="variable 1"):
        solve_lp(Problem([1, 1], [], quadratic=[0, 1]))
    with pytest.raises(TypeError, match="Problem"):
        solve_lp([[1]])
    crossed = solve_lp(Problem([1], [[1]], row_lower=0.7, row_upper=0.6, row_names=["cap"]))
    assert crossed.status == "infeasible" and "'cap'" in crossed.proof
    for method in ("auto", "tardos"):
        assert solve_lp(Problem([], [], offset=2), method).objective == 2
        assert solve_lp(Problem([], np.zeros((20, 0)), 1), method).status == "infeasible"
        assert solve_lp(Problem([-1] * 20, []), method).status == "unbounded"


def test_time_limit():
    result = solve_lp(nfold(20), time_limit=0)
    assert result.status == "time_limit" and result.x is None


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_ctrl_c_inside_highs_is_not_swallowed(monkeypatch):
    run = FloatLP._run_on_any_scheduler

    def interrupted_run(self):
        signal.setitimer(signal.ITIMER_REAL, 0.002)
        run(self)
        signal.pause() if signal.getitimer(signal.ITIMER_REAL)[0] else None

    monkeypatch.setattr(FloatLP, "_run_on_any_scheduler", interrupted_run)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(Interrupted) as caught:
            solve_lp(nfold(600))
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert caught.value.result.status == "interrupted"


def test_a_users_highs_session_is_undisturbed():
    script = """
import highspy
from graverfold import Problem
from graverfold.linear import solve_lp

for _ in range(2):
    stats = solve_lp(Problem(range(1, 21), [[1] * 20], [3])).stats
    assert stats["float_lps"] == 1 and "exact_pivots" not in stats
    theirs = highspy.Highs()
    theirs.silent()
    theirs.setOptionValue("threads", 3)
    theirs.addVar(0, 1)
    assert theirs.run() == highspy.HighsStatus.kOk
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_scipys_highs_stands_in_when_highspy_cannot_load():
    pytest.importorskip("scipy.optimize._highspy._core")
    script = """
import sys
sys.modules["highspy"] = None
from graverfold import Problem
from graverfold.linear import solve_lp

result = solve_lp(Problem(range(1, 3001), [[1] * 3000], [3]))
assert result.objective == 3 and "exact_pivots" not in result.stats
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
