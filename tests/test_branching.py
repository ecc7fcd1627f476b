import random
from dataclasses import replace

import numpy as np
import pytest

from graverfold import integers
from graverfold.io import read
from graverfold.kernels import propagation, weak_duality
from graverfold.kernels.budget import Budget, Stop
from graverfold.record import Record
from graverfold.reductions.highs import FloatLP
from graverfold.reductions.linearization import with_small_coefficients
from graverfold.reductions.lp import relax
from graverfold.reductions.scaling import scaled
from graverfold.reductions.tightening import Width
from graverfold.search import branching, handover, safety_net
from graverfold.search.branching import branch_and_bound
from graverfold.search.covers import lifted_cover, with_covers
from tests.small_programs import optimum, points, program, random_program


def searched(given, cutoff=None, budget=None):
    bounds = []
    record = Record(given, cutoff, on_bound=bounds.append)
    branch_and_bound(record, budget or Budget())
    assert record.closed
    assert record.value is None or max(bounds) == record.value
    return record


def knapsack(seed, n=9, m=3, most=1, scale=1):
    rng = random.Random(seed)
    rows = [[rng.randint(1, 30) for _ in range(n)] for _ in range(m)]
    costs = [-sum(c) * scale - rng.randint(0, 9) for c in zip(*rows, strict=True)]
    sides = [sum(row) * most // 2 for row in rows]
    return program(costs, rows, [None] * m, sides, [0] * n, [most] * n)


def test_it_agrees_with_enumeration():
    for seed in range(250):
        given = random_program(seed, most_columns=6)
        assert searched(given).value == optimum(given), seed


@pytest.mark.parametrize("scale", [1, 2**31, 2**58, 10**400], ids=["1", "2^31", "2^58", "10^400"])
def test_costs_that_floats_cannot_tell_apart(scale):
    for seed in range(4):
        given = knapsack(seed, scale=scale)
        assert searched(given).value == optimum(given), seed


def test_a_huge_multiple_of_an_equation_is_taken_out_of_the_cost():
    row, small = [3, 5, 7, 11, 13], [4, -9, 2, 8, -5]
    costs = [a * 10**40 + c for a, c in zip(row, small, strict=True)]
    given, budget = program(costs, [row], [44], [44], [0] * 5, [3] * 5), Budget()
    assert searched(given, budget=budget).value == optimum(given)
    assert budget.stats["exact_relaxations"] == 0


@pytest.mark.parametrize("factor", [2**41, 2**61, 10**400], ids=["2^41", "2^61", "10^400"])
def test_huge_rows_are_relaxed_in_floats_too(factor):
    rows = [[a * factor + 1 for a in (3, 5, 7, 11, 13)], [4, 1, 2, 8, 5]]
    sides = [44 * factor + factor // 2, 23]
    given, budget = (
        program([-4, -9, -8, -15, -14], rows, [None] * 2, sides, [0] * 5, [3] * 5),
        Budget(),
    )
    assert searched(given, budget=budget).value == optimum(given)
    assert budget.stats["exact_relaxations"] == 0 < budget.stats["nodes"]


def test_a_cutoff_is_beaten_or_proved():
    given = knapsack(0)
    best = optimum(given)
    assert searched(given, best).x is None
    assert searched(given, best + 1).value == best


def test_depth_first_finds_the_same_optimum(monkeypatch):
    monkeypatch.setattr(branching, "MOST_HELD", 2500)
    for seed in range(10):
        given = knapsack(seed, n=6, most=3)
        assert searched(given).value == optimum(given), seed


def test_nodes_settled_by_the_kernels_lose_nothing(monkeypatch):
    monkeypatch.setattr(handover, "SHARE", 1000)
    budget = Budget()
    for seed in range(10):
        given = knapsack(seed, n=10)
        assert searched(given, budget=budget).value == optimum(given), seed
    assert budget.stats["handovers_settled"] > 0


@pytest.mark.parametrize("verdict", ["infeasible", "unknown", "wrong costs"])
def test_a_lying_float_solver_changes_nothing(verdict, monkeypatch):
    honest = FloatLP.run

    def run(lp, budget):
        if verdict == "wrong costs":
            lp.highs.changeColCost(0, 1e4)
        found = honest(lp, budget)
        return found if verdict == "wrong costs" else verdict

    monkeypatch.setattr(FloatLP, "run", run)
    for seed in range(3):
        given = knapsack(seed, n=7)
        assert searched(given).value == optimum(given), seed


@pytest.mark.parametrize("size", [10**3, 2**63])
def test_wide_boxes(size):
    linear = program([-3, -5], [[2, 3]], [None], [6 * size + 2], [0, 0], [9 * size] * 2)
    assert searched(linear).value == -10 * size - 3
    squares = integers.ints([1, 2])
    convex = program(
        [0, 0], [[1, 1]], *[[3 * size + 1]] * 2, [0, 0], [9 * size] * 2, quadratic=squares
    )
    assert searched(convex).x.tolist() == [2 * size + 1, size]


def test_a_stopped_search_leaves_a_point_and_a_true_bound():
    given, budget, found = knapsack(1, n=12), Budget(), []
    record = Record(given, on_point=lambda x: (found.append(x), budget.cancel("interrupted")))
    with pytest.raises(Stop):
        branch_and_bound(record, budget)
    assert record.bound <= optimum(given) <= record.value
    assert len(found) == 1


def test_a_two_stage_program_is_split_at_its_linking_columns():
    rows = np.hstack([np.ones((20, 2), int), np.kron(np.eye(20, dtype=int), [[2, 3, 5]])])
    given = program([1] * 62, rows.tolist(), [7] * 20, [7] * 20, [0] * 62, [4] * 62)
    assert handover.linking_columns(given.matrix, Budget()).tolist() in ([0, 1], [1, 0])
    assert searched(given).value == 7


def test_smaller_coefficients_keep_the_integer_points():
    changed = 0
    for seed in range(300):
        given = random_program(seed)
        tighter = with_small_coefficients(given)
        changed += tighter is not given
        assert [x.tolist() for x in points(tighter)] == [x.tolist() for x in points(given)], seed
    assert changed > 20


def test_covers_keep_the_integer_points_and_raise_the_relaxation():
    raised = 0
    for seed in range(40):
        rng = random.Random(seed)
        factor = rng.choice([1, 1, 10**7])
        rows = [[rng.randint(-20, 30) * factor + 1 for _ in range(7)] for _ in range(2)]
        sides, lower = [sum(row) // 3 for row in rows], [0] * 7
        given = program(
            rng.choices(range(-30, 20), k=7),
            rows,
            [None, sides[1]],
            [sides[0], None],
            lower,
            [1] * 6 + [2],
        ).shifted(integers.ints(rng.choices([0, 0, 3], k=7)))
        tighter = with_covers(given, Budget())
        assert [x.tolist() for x in points(tighter)] == [x.tolist() for x in points(given)], seed
        before, after = (relax(p, Budget()).value for p in (given, tighter))
        raised += None not in (before, after) and after > before
    assert raised > 5


def test_a_cover_of_huge_weights_is_lifted_exactly():
    weights = [w * 10**30 for w in (5, 5, 5, 10)]
    assert lifted_cover(weights, 15 * 10**30 - 1, [1, 1, 0.99, 0]) == ([1, 1, 1, 2], 2)


def test_searches_near_the_best_point_lose_nothing(monkeypatch):
    monkeypatch.setattr(branching, "FIRST_NEIGHBOURHOOD", 0)
    for seed in range(10):
        given = knapsack(seed, n=6, most=3)
        assert searched(given).value == optimum(given), seed


def test_the_kernels_keep_every_point_within_the_cutoff():
    narrowed = 0
    for seed in range(400):
        rng, given = random.Random(seed), random_program(seed)
        given = replace(given, objective=replace(given.objective, quadratic=None, hinges=None))
        matrix, rows, costs = given.matrix, given.rows, given.objective.linear
        width = Width.of(given, costs, words=seed % 2 == 0 and integers.magnitude(costs) < 99)
        if width.limit < 2**40:
            continue
        pattern = matrix.indptr, matrix.indices, width.array(matrix.data)
        sides, bounds = width.pairs(rows), width.pairs(given.columns)
        y = width.array(integers.ints([rng.randint(-4, 4) for _ in sides]))
        present = np.column_stack([rows.has_lower, rows.has_upper]).view(np.uint8)
        cutoff = rng.randint(-9, 9)
        wanted = [x for x in points(given) if integers.dot(costs, x) <= cutoff]
        total = weak_duality.certify(
            *pattern, width.array(costs), sides, present, bounds, y, 3, cutoff, Budget()
        )
        narrowed += (bounds != width.pairs(given.columns)).any()
        feasible = propagation.propagate(
            *pattern, sides, bounds, width.limit, width.absent, 3, Budget()
        )
        for x in wanted:
            assert feasible and total <= 3 * integers.dot(costs, x), seed
            assert width.box(bounds).contains(x), seed
    assert narrowed > 10


@pytest.mark.parametrize(
    ("name", "value"),
    [("miplib/p0033.mps", 3089), ("miplib/p0201.mps", 7615), ("mknap/SENTO1.mps", -7772)],
)
def test_public_instances(data, name, value):
    integral = scaled(read(data / name))
    assert integral.cost(searched(integral.program).value) == value


def test_turns_on_the_lattice_and_on_the_variables_grow_until_one_ends(monkeypatch):
    monkeypatch.setattr(safety_net, "FIRST_TURN", 1e-4)
    rows = [[31, 47, 19, 23, 58, 40], [3, 1, 4, 1, 5, 9]]
    for side in (200, 201, 311):
        given = program([7, -9, 4, -2, -8, 3], rows, [side, 9], [side, 30], [0] * 6, [3] * 6)
        record = Record(given)
        safety_net.branch_to_the_end(record, Budget())
        assert record.closed and record.value == optimum(given)


def test_a_search_that_runs_out_of_effort_claims_no_proof():
    given = knapsack(1, n=12)
    record = Record(given)
    branch_and_bound(record, Budget(), effort=1e-3)
    assert not record.closed and record.bound <= optimum(given)
