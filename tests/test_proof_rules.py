"""Each rule that drops a state, a move or a value, on programs made so that it decides the answer.

The row kernel runs with its thresholds at their least, so that small programs meet the rules meant
for large ones. It is judged by the column kernel, and that by a plain dynamic program.
"""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from scipy.linalg import block_diag

import graverfold as gf
from graverfold.record import Record
from graverfold.reductions.scaling import scaled
from graverfold.search import rows
from tests.trees import by_kernel

NARROW = {"first_width": 1, "few_stages": 0}
AMPLE = {"first_width": 256, "few_stages": 0}  # thinning keeps as many copies as it proves enough
GRAVER = {**NARROW, "most_points": 0, "most_shared_points": 0}
OPENED = {**GRAVER, "flat_columns": 0, "most_elements": 0}


def pick(rng, *options):
    return options[rng.integers(len(options))]


def planted(rng, c, A, upper, ranged=0.0, **curves):
    """A program with a point, often far from the middle of its box. Some rows may have a range."""
    upper = np.broadcast_to(upper, A.shape[1])
    b = A @ rng.binomial(upper, pick(rng, 0.2, 0.5, 0.8))
    below, above = rng.choice([0, 1, 3, 1000], (2, len(A))) * (rng.random(len(A)) < ranged)
    problem = gf.Problem(c, A, row_lower=b - below, row_upper=b + above, upper=upper, **curves)
    return scaled(problem).program


def nearly_tied(rng, A, share=0.5):
    """Costs that differ little from a combination of the rows, so that many moves are cheap."""
    noise = rng.integers(-3, 4, A.shape[1]) * (rng.random(A.shape[1]) < share)
    return rng.integers(-9, 10, len(A)) @ A + noise


def bricks_under(rng, linking, bricks):
    lower = block_diag(*bricks)
    return np.vstack([rng.integers(-3, 4, (linking, lower.shape[1])), lower])


def many_movers(rng):
    """Two coprime sizes: making up a small remainder takes many moves each way."""
    size = rng.integers(3, 12)
    A = rng.choice([size, size + 1], (1, rng.integers(20, 70)))
    return planted(rng, 50 * A[0] + rng.integers(-2, 3, A.shape[1]) * pick(rng, 1, 10), A, 1)


def dear_residue(rng):
    """Many cheap moves, none of which mends the remainder, beside a few dear ones."""
    A = np.append(rng.choice([-6, 6, 12], 40), rng.integers(-5, 6, 5))[None]
    c = np.append(rng.integers(-3, 4, 40), rng.integers(5, 60, 5) * rng.choice([-1, 1], 5))
    return planted(rng, c, A, 1)


def idle_columns(rng):
    """Variables in no row have the cheapest moves, and crowd the useful ones out of the core."""
    A = np.append(np.zeros(400, int), rng.integers(3, 20, 6))[None]
    return planted(rng, np.append(np.full(400, 100), rng.integers(-400, 400, 6)), A, 1)


def repeated_moves(rng):
    """Few distinct columns, each in many copies at different costs."""
    kinds = rng.integers(-4, 5, (rng.integers(1, 3), rng.integers(2, 6)))
    A = kinds[:, rng.integers(kinds.shape[1], size=rng.integers(20, 60))]
    return planted(rng, rng.integers(-30, 30, A.shape[1]), A, pick(rng, 1, 2), ranged=0.2)


def priced_slacks(rng):
    """Rows closed by slacks of several prices, which may or may not run out."""
    m, n = rng.integers(1, 3), rng.integers(6, 16)
    slacks = np.eye(m, dtype=int)[:, rng.integers(m, size=3)] * rng.choice([-1, 1], 3)
    A = np.hstack([rng.integers(10, 60, (m, n)), slacks])
    c = np.append(rng.integers(-20, 21, n), rng.integers(1, 7, 3))
    room = rng.choice([2, 9, 1000], 3)
    problem = gf.Problem(c, A, A[:, :n].sum(axis=1) // 2, upper=np.append(np.ones(n, int), room))
    return scaled(problem).program


def long_sums(rng):
    """Sums that need buckets, and costs whose last bits the rough costs lose."""
    A = rng.integers(-2000, 2000, (1, rng.integers(8, 18)))
    c = nearly_tied(rng, A, 1) * pick(rng, 1, 9, 2**22) + rng.integers(-2, 3, A.shape[1])
    return planted(rng, c, A, 1, ranged=0.3)


def residues(rng):
    """The free columns span a coarse lattice, and dear ones must supply the residue."""
    m, n = rng.integers(1, 3), rng.integers(10, 30)
    free = rng.integers(-2, 3, (m, n)) * rng.integers(2, 7)
    A = np.hstack([free, rng.integers(-4, 5, (m, 6))])
    c = rng.integers(-9, 10, m) @ A + np.append(np.zeros(n, int), rng.integers(1, 40, 6))
    return planted(rng, c, A, pick(rng, 1, 3), ranged=0.2)


def wide_variables(rng):
    """An optimum many units from each variable's cheapest value."""
    A = rng.integers(5, 40, (1, rng.integers(2, 5)))
    squares = rng.integers(0, 2, A.shape[1]) * pick(rng, 0, 1)
    return planted(rng, nearly_tied(rng, A, 1) * 20, A, 60, quadratic=squares)


def wide_bricks(rng):
    bricks = [rng.integers(-3, 4, (1, 3)) for _ in range(rng.integers(3, 8))]
    A = bricks_under(rng, 1, bricks)
    A[0] *= rng.integers(1, 4, A.shape[1])
    squares = rng.integers(0, 2, A.shape[1]) * pick(rng, 0, 0, 1)
    c = nearly_tied(rng, A, pick(rng, 0.3, 1))
    return planted(rng, c, A, pick(rng, 4, 9), ranged=0.3, quadratic=squares)


def steered(rng):
    """Costs so large that moves of a small cost count as ties."""
    A = bricks_under(rng, 1, [rng.integers(1, 3, (1, 3)) for _ in range(rng.integers(4, 25))])
    A[0] *= rng.integers(1, 4, A.shape[1])
    c = rng.integers(1, 10, len(A)) @ A * 2 ** pick(rng, 0, 0, 30)
    return planted(rng, c + rng.integers(0, 3, A.shape[1]), A, 2, ranged=0.1)


def regions(rng):
    """Rows under rows: a region's points come from its own program, keyed by the rows above."""
    parts = [rng.integers(1, pick(rng, 2, 5), (1, rng.integers(3, 10))) for _ in range(7)]
    A = bricks_under(rng, 1, parts)
    A[0] = A[0] * pick(rng, 1, 5) + (rng.random(A.shape[1]) < 0.3)
    return planted(rng, nearly_tied(rng, A, 1) * 3, A, pick(rng, 1, 2), ranged=0.2)


def committees(rng):
    """Regions that choose k of n: within one, all moves are alike but for the row above."""
    A = bricks_under(rng, 1, [np.ones((1, 12), int)] * 8)
    A[0] = rng.choice([2, 4, 3], A.shape[1], p=[0.48, 0.48, 0.04])
    return planted(rng, rng.integers(0, 600, A.shape[1]), A, 1)


def shared_columns(rng):
    """Columns above rows, at the top or inside a region."""
    parts = []
    for _ in range(pick(rng, 1, 3, 3)):
        scenarios = block_diag(*rng.integers(1, 3, (7, 1, 2)) * [1, -1])
        parts.append(np.hstack([rng.choice([-1, 1], (7, 1)), scenarios]))
    A = bricks_under(rng, int(len(parts) > 1), parts)
    A[0] *= rng.integers(1, 4, A.shape[1])
    return planted(rng, rng.integers(-9, 10, A.shape[1]), A, 3, ranged=0.2)


def copied_columns(rng):
    """Regions whose scenarios copy the linking column, and have one further choice at most."""
    parts = []
    for _ in range(3):
        copies = np.hstack([np.ones((13, 1), int), -np.eye(13, dtype=int)])
        parts.append(np.hstack([copies, np.eye(13, pick(rng, 0, 1), dtype=int)]))
    A = bricks_under(rng, 1, parts)
    c = rng.integers(-20, 21, A.shape[1])
    x = np.concatenate([rng.integers(6) * (np.arange(part.shape[1]) < 14) for part in parts])
    return scaled(gf.Problem(c, A, A @ x, upper=5)).program


ROW_RULES = {
    "movers and the norm cap": (many_movers, NARROW, 60),
    "blocks past the cutoff": (dear_residue, NARROW, 40),
    "blocks past the width": (idle_columns, {**NARROW, "few_stages": 1000}, 40),
    "thinning that is charged": (repeated_moves, NARROW, 200),
    "thinning that is proved": (repeated_moves, AMPLE, 60),
    "dominance": (priced_slacks, NARROW, 120),
    "buckets and rough costs": (long_sums, NARROW, 60),
    "the group bound": (residues, NARROW, 40),
    "values left unlisted": (wide_variables, NARROW, 30),
    "graver margins and walks": (wide_bricks, GRAVER, 80),
    "steered centres": (steered, NARROW, 40),
    "regions cut short": (regions, OPENED, 60),
    "regions thinned out": (committees, {**OPENED, **AMPLE}, 60),
    "boxes of columns": (shared_columns, OPENED, 40),
    "columns inside a region": (copied_columns, OPENED, 12),
}


def assert_proves(program, kernel, optimum):
    """With no cutoff and with the tightest that admits the optimum, which prunes the most."""
    for cutoff in [None] if optimum is None else [None, optimum + 1]:
        record, bounds = by_kernel(program, kernel, cutoff)
        assert record.closed
        assert record.value == optimum
        assert optimum is None or max(bounds) == optimum


@pytest.mark.parametrize("rule", ROW_RULES)
def test_the_row_kernel_loses_no_optimum_to(rule, monkeypatch):
    family, tuning, count = ROW_RULES[rule]
    monkeypatch.setattr(rows, "TUNING", replace(rows.TUNING, **tuning))
    for seed in range(count):
        program = family(np.random.default_rng(seed))
        assert_proves(program, "rows", by_kernel(program, "columns")[0].value)


def least_cost(program):
    """A dictionary from the rows' activities to the least cost, one variable at a time."""
    A, box = program.matrix.to_dense().astype(object), program.columns
    last = [np.flatnonzero(row).max(initial=0) for row in A]
    lower = np.where(program.rows.has_lower, program.rows.lower.astype(object), -inf)
    upper = np.where(program.rows.has_upper, program.rows.upper.astype(object), inf)
    states = {(0,) * len(A): 0}
    for j, cost in enumerate(program.objective.linear.tolist()):
        closing, following = [i for i in range(len(A)) if last[i] == j], {}
        for value in range(box.lower[j], box.upper[j] + 1):
            change = (A[:, j] * value).tolist()
            for state, spent in states.items():
                sums = [a + b for a, b in zip(state, change, strict=True)]
                if all(lower[i] <= sums[i] <= upper[i] for i in closing):
                    key = tuple(0 if i in closing else a for i, a in enumerate(sums))
                    following[key] = min(following.get(key, inf), spent + cost * value)
        states = following
    return min(states.values(), default=None)


def one_sided_rows(rng):
    """A band of inequalities, each of which holds for certain over part of its key's range."""
    A = np.zeros((5, 13), int)
    for i in range(5):
        A[i, 2 * i : 2 * i + 5] = rng.choice([-2, -1, 1, 2], 5)
    b, at_most = A @ rng.integers(0, 3, 13), rng.random(5) < 0.5
    sides = {"row_lower": np.where(at_most, -inf, b), "row_upper": np.where(at_most, b, inf)}
    return scaled(gf.Problem(rng.integers(-9, 10, 13), A, **sides, upper=2)).program


def near_twins(rng):
    """Scenarios that are equal but for a side, an entry, or a cost's bits above the first word."""
    bricks = np.tile(rng.integers(1, 4, 3), (6, 1, 1))
    bricks[rng.integers(6), 0, 2] += 1
    A = np.hstack([rng.integers(1, 3, (6, 1)), block_diag(*bricks)])
    c = np.append(1, np.tile(rng.integers(-9, 10, 3), 6)).astype(object)
    c[rng.integers(1, 19)] += pick(rng, 0, 2**64, -(2**64))
    return planted(rng, c, A, 3, ranged=0.5)


@pytest.mark.parametrize("family", [one_sided_rows, near_twins])
def test_the_tables_lose_no_optimum_on(family):
    for seed in range(30):
        program = family(np.random.default_rng(seed))
        assert_proves(program, "columns", least_cost(program))


@pytest.mark.parametrize("seed", range(2))
def test_tables_too_large_to_keep_their_choices_are_filled_again(seed):
    """With threads over the scenarios, many of which are twins."""
    rng = np.random.default_rng(seed)
    scenarios = block_diag(*rng.integers(1, 9, (3, 2, 4))[rng.integers(3, size=120)])
    A = np.hstack([rng.integers(1, 4, (240, 2)), scenarios])
    c = np.append([5, -7], np.tile(rng.integers(-9, 10, 8), 60))
    program = planted(rng, c, A, np.append([20, 20], np.full(480, 4)), ranged=0.9)
    alone, shared = (by_kernel(program, "columns", threads=threads)[0] for threads in (1, 4))
    assert alone.x.tolist() == shared.x.tolist()
    assert_proves(program, "rows", alone.value)


@pytest.mark.parametrize("kernel", ["rows", "columns"])
@pytest.mark.parametrize("entry", [1, 2**24, 2**49])
def test_costs_on_both_sides_of_each_width(kernel, entry):
    """The row's reach goes up to the largest that the kernels take."""
    for bits in [*range(0, 132, 3), 1279, 1281]:
        rng = np.random.default_rng(bits)
        A = rng.integers(-3, 4, (2, 7)) * [[entry], [1]] + rng.integers(1, 3, (2, 7))
        c = rng.integers(-3, 4, 7).astype(object) * 2**bits + rng.integers(-1, 2, 7)
        program = planted(rng, c, A, 2 if entry == 1 else 1, ranged=0.5)
        assert_proves(program, kernel, least_cost(program))


@pytest.mark.parametrize("kernel", ["rows", "columns"])
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        # Graver elements have norm 2, yet five variables must leave their cheapest values.
        (gf.Problem(0, [[1] * 10], [5], upper=1), 0),
        (gf.Problem(range(10), [[1] * 10], [5], upper=1), 10),
        # The integer solutions are 5 apart, and one of them is in the box.
        (gf.Problem([1, 1], [[3, -5]], [1], upper=5), 3),
        # The cheapest point leaves slack in a row whose multiplier is not zero.
        (gf.Problem([-5, -3], [[4, 3]], row_upper=5, upper=1), -5),
        # The relaxation has points and the lattice has points, but no point is in both.
        (gf.Problem([1, 1], [[3, 5]], [7], upper=5), None),
    ],
)
def test_known_pitfalls(problem, optimum, kernel, monkeypatch):
    monkeypatch.setattr(rows, "TUNING", replace(rows.TUNING, **NARROW))
    assert_proves(scaled(problem).program, kernel, optimum)


def test_a_graver_brick_is_entered_from_far_outside_its_bounds(monkeypatch):
    monkeypatch.setattr(rows, "TUNING", replace(rows.TUNING, **GRAVER))
    A = np.vstack([np.ones(12, int), block_diag(*[[3, -5]] * 6)])
    sides = {"row_lower": [0] + [1] * 6, "row_upper": [60] + [1] * 6}
    assert_proves(scaled(gf.Problem(1, A, **sides, upper=5)).program, "rows", 18)


@pytest.mark.parametrize("kernel", ["rows", "columns"])
def test_a_search_that_runs_out_of_work_claims_nothing_false(kernel):
    outcomes = set()
    for seed in range(10):
        program = regions(np.random.default_rng(seed))
        optimum = by_kernel(program, "columns")[0].value
        for effort in np.geomspace(1e-7, 1e-2, 8):
            record, bounds = by_kernel(program, kernel, effort=effort)
            assert all(bound <= optimum for bound in bounds)
            assert not record.closed or record.value == optimum
            outcomes.add(record.closed)
    assert outcomes == {False, True}


def test_a_row_of_very_many_unit_columns():
    """Each could serve as the row's slack, but only the first few are taken as such."""
    c = np.random.default_rng(0).permutation(200_000)
    result = gf.solve(gf.Problem(c, np.ones((1, len(c)), int), [1000], upper=1))
    assert result.objective == sum(range(1000))


def test_a_point_that_the_record_refuses_is_an_error_and_not_a_proof(monkeypatch):
    program = scaled(gf.Problem([1, 1], [[3, -5]], [1], upper=5)).program
    monkeypatch.setattr(Record, "offer", lambda *_: False)
    for kernel in ("rows", "columns"):
        with pytest.raises(AssertionError, match="infeasible"):
            by_kernel(program, kernel)


def test_a_wrong_way_back_is_an_error_and_not_a_proof():
    program = scaled(gf.Problem([1, 1], [[3, -5]], [1], upper=5)).program
    inner = Record(program).equivalent(program, lambda x: x + 1)
    with pytest.raises(AssertionError, match="a bug in graverfold"):
        inner.offer(np.array([2, 1]))
