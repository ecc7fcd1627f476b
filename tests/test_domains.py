"""Infinite and wide domains, against a listing of every point near the origin."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import block_diag

from graverfold import Problem, solve
from graverfold.kernels.budget import Budget
from graverfold.program import Box
from graverfold.record import Record
from graverfold.reductions import level_sets
from graverfold.reductions.convex import relax_convex
from graverfold.reductions.level_sets import Loosened, level_box
from graverfold.reductions.proximity import proximity_box, proximity_radius
from graverfold.reductions.scaling import scaled
from graverfold.search import domains, handover
from graverfold.search.branching import branch_and_bound
from graverfold.search.domains import solve_unbounded

INF = math.inf
COSTS = ["linear", "ties", "hinges", "squares"]
REACH = {1: 200, 2: 60, 3: 16, 4: 8}


def random_program(rng, costs):
    n, m = rng.randint(1, 4), rng.randint(1, 3)
    A = np.array([[rng.randint(-5, 5) for _ in range(n)] for _ in range(m)])

    def ranges(count, kinds):
        lows = [rng.randint(-6, 6) for _ in range(count)]
        widths = [rng.choice(kinds) for _ in lows]
        pairs = [(low - down, low + up) for low, (down, up) in zip(lows, widths, strict=True)]
        return zip(*pairs, strict=True)

    lower, upper = ranges(n, [(INF, INF), (0, INF), (0, INF), (INF, 0), (2, 2), (0, 2**40)])
    row_lower, row_upper = ranges(m, [(0, 0), (0, 0), (0, 1), (0, INF), (INF, 0)])
    c = A.T @ [rng.randint(-2, 2) for _ in range(m)]
    for j in range(n):
        if costs != "ties" or rng.random() < 0.2:
            c[j] += rng.randint(-1 * (costs != "ties"), 4) * (1 if lower[j] > -INF else -1)
    quadratic = [rng.choice([0, 1, 3]) for _ in range(n)] if costs == "squares" else None
    piecewise = {}
    for j in range(n):
        if costs in ("hinges", "squares") and rng.random() < 0.5:
            k, down, up = rng.randint(-5, 5), rng.choice([0, 1, 9]), rng.choice([0, 1, 9])
            piecewise[j] = [(k - 1, down), (k, 0), (k + 2, 0), (k + 3, up)]
    sides = {"row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}
    return scaled(Problem(c, A, **sides, quadratic=quadratic, piecewise=piecewise)).program


def listed(program):
    """The feasible points near the origin, and their costs."""
    n, objective = program.shape[1], program.objective
    points = np.indices([2 * REACH[n] + 1] * n).reshape(n, -1).T - REACH[n]
    points = points[within(program.columns, points)]
    points = points[within(program.rows, points @ program.matrix.to_dense().T)]
    costs = objective.offset + points @ objective.linear
    if objective.quadratic is not None:
        costs += points**2 @ objective.quadratic
    if (hinges := objective.hinges) is not None:
        costs += np.maximum(points[:, hinges.columns] - hinges.knots, 0) @ hinges.weights
    return points, costs


def within(box, points):
    inside = ((points >= box.lower) | ~box.has_lower) & ((points <= box.upper) | ~box.has_upper)
    return inside.all(axis=1)


def solved(program, cutoff=None):
    record, budget = Record(program, cutoff), Budget(time_limit=60)

    def solve_finite(inner):
        assert inner.program.columns.is_finite
        branch_and_bound(inner, budget)

    ray = solve_unbounded(record, budget, solve_finite)
    assert record.closed == (ray is None)
    return record, ray


def check(program, cutoff=None):
    (record, ray), (_, costs) = solved(program, cutoff), listed(program)
    if ray is not None:
        far = record.x + ray.astype(object) * 10**30
        assert program.is_feasible(record.x) and program.is_feasible(far)
        assert program.objective.at(far) < -(10**20)
        return "unbounded"
    if record.x is None:
        assert not (costs < (INF if cutoff is None else cutoff)).any()
        return "infeasible"
    assert program.is_feasible(record.x) and not (costs < record.value).any()
    return "optimal"


@pytest.mark.parametrize("costs", COSTS)
def test_random_programs(costs):
    statuses = set()
    for seed in range(50):
        rng = random.Random(seed)
        program = random_program(rng, costs)
        statuses.add(check(program, rng.choice([None, None, None, -20, 30])))
    assert statuses >= {"optimal", "infeasible"}


def centred_programs(costs, count):
    """Programs shifted to their fractional optima, with points to compare with."""
    for seed in range(count):
        program = random_program(random.Random(seed), costs)
        relaxation = relax_convex(program, Budget())
        if relaxation.status == "optimal":
            x, origin = relaxation.x, relaxation.x.floor_times()
            point = replace(x, numerators=x.numerators - origin * x.denominators)
            program = program.shifted(origin)
            points, values = listed(program)
            if len(points):
                assert relaxation.value <= values.min()
                yield program, point, points, values


def least_in(program, box):
    record = Record(replace(program, columns=box))
    branch_and_bound(record, Budget())
    return record.value


@pytest.mark.parametrize("costs", COSTS)
def test_level_boxes_lose_no_cheap_point(costs):
    boxes = 0
    for program, point, points, values in centred_programs(costs, 80):
        cutoff = int(values.min()) + 12
        level = level_box(program, cutoff, point.numerators != 0, None, Budget())
        if isinstance(level, Loosened):
            for x in listed(level.program)[0][::97]:
                assert program.is_feasible(level.lift(x))
                assert program.objective.at(level.lift(x)) == level.program.objective.at(x)
            continue
        boxes += 1
        assert level.box.is_finite
        if (program.columns.has_lower | program.columns.has_upper).all():  # there is no line
            assert within(level.box, points[values < cutoff]).all()
        else:
            assert least_in(program, level.box) <= values.min()
    assert boxes > 10


@pytest.mark.parametrize("costs", COSTS)
def test_proximity_boxes_hold_an_optimum(costs):
    for program, point, _, values in centred_programs(costs, 50):
        box = proximity_box(program, point, Budget())
        assert box.is_finite and least_in(program, box) <= values.min()


def test_proximity_counts_slacks():
    # Alone, the columns of this matrix have no kernel, but the optimum is 50 from the vertex.
    problem = Problem([0, 1], [[2, 0], [-100, 1]], row_lower=[1, 0], lower=None)
    program = scaled(problem).program
    point = relax_convex(program, Budget()).x
    assert point.tolist() == [Fraction(1, 2), 50]
    assert proximity_box(program, point, Budget()).contains(np.array([1, 100]))
    assert solved(program)[0].x.tolist() == [1, 100]
    assert proximity_radius([[2, 0, -1, 0], [-100, 1, 0, -1]]) > 50


def test_a_window_that_stops_improving_proves_nothing():
    # Near the vertex (1/2, 500) the only way is to pay for s; the optimum is 500 away.
    A = [[2, 0, 1], [-1000, 1, 0]]
    record, _ = solved(scaled(Problem([0, 1, 10**6], A, row_lower=[1, 0])).program)
    assert record.x.tolist() == [1, 1000, 0]
    A = [[2, 0, 1, -1], [-1000, 1, -500, 0]]
    record, _ = solved(scaled(Problem([0, 1, 10**6, 0], A, [1, 0])).program)
    assert record.x.tolist() == [1, 1000, 0, 1]


@pytest.mark.parametrize("lower", [None, 0, -(10**300)])
@pytest.mark.parametrize("c", [[0, 0, 0], [1, 1, 1], [-1, 0, 0]])
def test_no_solution_though_the_relaxation_runs_for_ever(monkeypatch, lower, c):
    monkeypatch.setattr(domains, "divisibility_obstruction", lambda *_: None)
    problem = Problem(c, [[1, -4, 0], [1, 0, -4]], row_lower=[0, 2], row_upper=[1, 3], lower=lower)
    record, ray = solved(scaled(problem).program)
    assert ray is None and record.value is None


def test_bounds_that_tighten_for_ever():
    record, ray = solved(scaled(Problem([0, 0], [[1, -1], [-1, 1]], row_lower=1)).program)
    assert ray is None and record.value is None


def test_an_unbounded_program_gets_a_point_below_its_cutoff():
    program = scaled(Problem([-1, 0], [[3, -5]], [1])).program
    record, ray = solved(program, cutoff=-(10**300))
    assert ray.tolist() == [5, 3] and program.is_feasible(record.x) and record.value < -(10**300)


def test_rays_must_avoid_the_squared_variables():
    def ray(quadratic):
        problem = Problem([-1, 0, 0], [[1, -2, -3]], [1], quadratic=quadratic)
        return solved(scaled(problem).program)[1]

    assert ray([0, 1, 0]).tolist() == [3, 0, 1]
    assert ray([0, 1, 1]) is None


@pytest.mark.parametrize("size", [2**31, 2**53, 2**63, 2**127, 10**300])
def test_far_optima_are_searched_in_small_boxes(size):
    program = scaled(Problem([5, 7, 12], [[3, 4, 7]], [3 * size + 1], upper=4 * size)).program
    record, budget = Record(program), Budget()

    def solve_finite(inner):
        box = inner.program.columns
        assert Box.between(np.full(len(box.lower), -99), np.full(len(box.lower), 99)).contains(
            np.maximum(abs(box.lower), abs(box.upper))
        )
        branch_and_bound(inner, budget)

    assert solve_unbounded(record, budget, solve_finite) is None
    assert record.closed and record.value == 5 * size + 2


@pytest.mark.parametrize("size", [10, 10**12, 10**300])
def test_squares_far_from_their_own_minima(size):
    problem = Problem([0, 0, 0], [[1, 1, 1]], [6 * size + 1], lower=None, quadratic=[2, 3, 6])
    record, _ = solved(scaled(problem).program)
    assert record.x.tolist() == [3 * size + 1, 2 * size, size]


@pytest.mark.parametrize("refusal", [1, 2, 3, 5, None])
def test_trimming_the_balancing_variables_loses_no_point(monkeypatch, refusal):
    # The last variable, at cost 0, balances a row; the best point has it far from the relaxation.
    monkeypatch.setattr(level_sets, "_MANY", 1)
    tries = []

    def settles(record, box, budget, effort):
        tries.append(box)
        refused = len(tries) in (1, refusal)
        return not refused and handover.settles(record, box, budget, effort)

    monkeypatch.setattr(domains, "settles", settles)
    for sign in (1, -1):
        tries.clear()
        A = [[2, 1, -1, 0], [-1000, -500, 0, sign]]
        bounds = {"lower": [0, 0, 0, None], "upper": [None, 1, 1, None]}
        record, _ = solved(scaled(Problem([0, 10**4, 7, 0], A, [1, 0], **bounds)).program)
        assert record.x.tolist() == [1, 0, 1, 1000 * sign] and len(tries) > 1


def two_stage(seed, scenarios=4):
    """An unlimited first stage x, and scenarios t·x + w·y = b that most x leave infeasible."""
    rng = np.random.default_rng(seed)
    coupling = rng.integers(-3, 4, (scenarios, 2))
    coupling[:2] = [[1, 2], [2, -1]]  # these keep x within 100 of `planted`
    recourse, planted = rng.integers(2, 9, (scenarios, 2)), rng.integers(200, 10**6, 2)
    b = coupling @ planted + (recourse * rng.integers(0, 4, recourse.shape)).sum(axis=1)
    b[-1] += 40 * (seed % 3 == 0)
    return rng.integers(-50, 51, 2 + 2 * scenarios), coupling, recourse, b, planted


@pytest.mark.parametrize("seed", range(9))
def test_first_stages_that_leave_scenarios_infeasible(seed):
    c, coupling, recourse, b, planted = two_stage(seed)
    x = planted + np.indices([201, 201]).reshape(2, -1).T - 100
    y, costs = np.indices([4, 4]).reshape(2, -1).T, (x @ c[:2]).astype(float)
    for t, w, side, prices in zip(coupling, recourse, b, c[2:].reshape(-1, 2), strict=True):
        costs += np.where((side - x @ t)[:, None] == y @ w, y @ prices, INF).min(axis=1)
    A = np.hstack([coupling, block_diag(*recourse)])
    result = solve(Problem(c, A, b, lower=[None] * 2 + [0] * 8, upper=[None] * 2 + [3] * 8))
    assert (INF if result.status == "infeasible" else result.objective) == costs.min()
