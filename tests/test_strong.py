"""The five steps and their oracles, against brute force and the paper's pitfalls."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.families import instance
from graverfold import augmenting, integers
from graverfold.graver.augmentation import into_bounds
from graverfold.graver.basis import graver_basis
from graverfold.problem import Problem, UnsupportedError
from graverfold.program import Box
from graverfold.solver import solve
from graverfold.structure.blocks import nfold

seeds = st.integers(0, 2**32)
PATTERNS = {
    "dense": ["11111", "11111"],
    "nfold": ["111111", "111000", "000111"],
    "treefold": ["111111", "111100", "110000", "001100", "000011"],
    "twostage": ["11100", "10011"],
    "multistage": ["111000", "110100", "100011"],
    "fourblock": ["11111", "11100", "10011"],
    "banded": ["111000", "011100", "001110", "000111"],
}


def grid(lower, upper):
    return np.array(list(itertools.product(*map(range, lower, upper + 1))))


def random_matrix(kind, rng):
    pattern = np.array([list(map(int, row)) for row in PATTERNS[kind]])
    return pattern * rng.integers(-3, 4, pattern.shape)


@pytest.mark.parametrize("kind", PATTERNS)
@settings(max_examples=12)
@given(seed=seeds)
def test_both_methods_agree_with_brute_force(kind, seed):
    rng = np.random.default_rng(seed)
    A = random_matrix(kind, rng)
    m, n = A.shape
    lower = rng.integers(-2, 2, n)
    upper = lower + rng.integers(0, 5, n)
    low = A @ rng.integers(lower, upper + 1) + (rng.random(m) < 0.3)
    high = low + rng.choice([0, 0, 0, 2, 50], m)
    c, x = rng.integers(-9, 10, n), grid(lower, upper)
    costs = x[((low <= x @ A.T) & (x @ A.T <= high)).all(axis=1)] @ c
    problem = Problem(c, A, row_lower=low, row_upper=high, lower=lower, upper=upper)
    expected = ("optimal", costs.min()) if costs.size else ("infeasible", None)
    for method in ("strong", "auto"):
        result = solve(problem, method=method)
        assert (result.status, result.objective) == expected


@settings(max_examples=25)
@given(seeds)
def test_both_methods_agree_without_bounds(seed):
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (2, 4))
    lower = np.where(rng.random(4) < 0.2, -np.inf, 0)
    problem = Problem(rng.integers(-2, 6, 4), A, rng.integers(-9, 10, 2), lower=lower)
    strong, auto = solve(problem, method="strong"), solve(problem)
    assert strong.status == auto.status
    assert strong.status != "optimal" or strong.objective == auto.objective


@pytest.mark.parametrize(
    ("problem", "status", "objective"),
    [
        (Problem(0, [[2, -3, -1]], [3], upper=1), "infeasible", None),
        (Problem([1, 1], [[3, -5]], [1], upper=5), "optimal", 3),
        (Problem(range(10), [[1] * 10], [5], upper=1), "optimal", 10),
        (Problem([-1, 0], [[2, -3]], [1]), "unbounded", None),
        (Problem([-1, 0], [[2, -2]], [1]), "infeasible", None),
        (Problem([-1, 0, 0], [[0, 3, 5]], [4]), "infeasible", None),
        (Problem([1, 1], [[1, 1], [2, 2]], [3, 6]), "optimal", 3),
        (Problem([1, 1], [[1, 1], [2, 2]], [3, 7]), "infeasible", None),
        (Problem([1], [[1]], [Fraction(1, 2)]), "infeasible", None),
        (Problem([1], [], lower=0.2, upper=0.8), "infeasible", None),
        (Problem([1, -1], [], upper=4), "optimal", -4),
        (Problem([], [], offset=3), "optimal", 3),
        (
            Problem(0, [[1, -4, 0], [1, 0, -4]], row_lower=[0, 2], row_upper=[1, 3], lower=None),
            "infeasible",
            None,
        ),
    ],
)
def test_known_pitfalls(problem, status, objective):
    result = solve(problem, method="strong")
    assert (result.status, result.bound) == (status, objective)


@pytest.mark.parametrize(("family", "kernel"), [("nfold", "rows"), ("twostage", "columns")])
def test_fifty_blocks_are_solved_by_steps_from_their_kernel(family, kernel):
    problem = instance(family, 50).problem()
    result = solve(problem, method="strong")
    assert (result.status, result.objective) == ("optimal", solve(problem).objective)
    assert f"{kernel}_seconds" in result.stats and "nodes" not in result.stats


@pytest.mark.parametrize("seed", range(4))
def test_a_box_wider_than_the_cap_agrees_with_an_explicit_basis(seed):
    rng, size = random.Random(seed), 10**25
    A = nfold([[1, 0, 2, 0], [0, 1, 0, 1]], [[1, 2, 3, 1]], 3).toarray()
    c, x, room = (np.array([rng.randint(0, size) for _ in A.T], object) for _ in range(3))
    problem = Problem(c - size // 2, A, A @ x, upper=x + room)
    expected = solve(problem, method="strong", oracle=augmenting.basis_oracle(graver_basis(A)))
    result = solve(problem, method="strong")
    assert (result.status, result.objective) == ("optimal", expected.objective)


def test_a_coordinate_in_range_stays_there():
    """From (-1, -1, -2), rounds that leave relaxed bounds in place end on (0, -1, 0)."""
    oracle = augmenting.basis_oracle(graver_basis([[2, -3, -1]]))
    box, seen = Box.between(np.zeros(3, int), np.ones(3, int)), [np.array([-1, -1, -2])]
    assert into_bounds(oracle, seen[0], box, seen.append) is None
    inside = [box.clip(x) == x for x in seen]
    assert len(seen) > 1 and all((a <= b).all() for a, b in itertools.pairwise(inside))


@pytest.mark.parametrize("size", [2**31, 2**53, 2**63, 2**127, 10**300])
def test_costs_bounds_and_sides_of_any_size(size):
    rng = random.Random(size)
    A = np.array([[1, 2, 3, 1], [2, -1, 0, 1]], object)
    for edge in (size - 2, size + 2):
        c = np.array([rng.randint(-edge, edge) for _ in range(4)], object)
        x = grid(np.zeros(4, int), np.full(4, 5)).astype(object) + edge - 5
        b = A @ x[777]
        result = solve(Problem(c, A, b, lower=edge - 5, upper=edge), method="strong")
        assert result.objective == min(x[(x @ A.T == b).all(axis=1)] @ c)


@pytest.mark.parametrize("entry", [2**31, 2**63 - 1, 2**63 + 1, 2**127])
def test_matrix_entries_of_any_size(entry):
    problem = Problem([3, 1, 1], [[entry, entry + 1, 2]], [3 * entry + 4], upper=3)
    assert solve(problem, method="strong").x.tolist() == [1, 2, 1]


def test_long_costs_are_shortened():
    c = [3**2000 + 1, 3**2000, 5**1000]
    result = solve(Problem(c, [[3, 3, 2]], [10], upper=4), method="strong")
    assert result.x.tolist() == [0, 2, 2]
    assert result.stats["cost_bits"] < 100


@given(st.lists(st.integers(0, 60), max_size=4), st.integers(1, 70))
def test_step_lengths_are_the_papers(room, M):
    expected = {1, *(r // mu for r in room for mu in range(1, M + 1))} - {0}
    assert augmenting.step_lengths([0] * len(room), 0, room, M) == sorted(expected)
    powers = augmenting.step_lengths([0] * len(room), 0, room, M, lengths="powers_of_two")
    assert powers == [2**k for k in range(6) if 2**k <= max(expected)]


@settings(max_examples=20)
@given(seeds)
def test_each_oracle_gains_what_the_best_graver_step_does(seed):
    rng = np.random.default_rng(seed)
    A = random_matrix(rng.choice(["nfold", "twostage"]), rng).clip(-2, 2)
    n, basis = A.shape[1], graver_basis(A)
    w, upper = rng.integers(-9, 10, n), rng.integers(0, 40, n)
    x = rng.integers(0, upper + 1)
    steps = np.concatenate([length * basis for length in range(-40, 41)])
    best = (steps[((x + steps >= 0) & (x + steps <= upper)).all(axis=1)] @ w).min(initial=0)
    for oracle, share in [
        (augmenting.basis_oracle(basis), 1),
        (augmenting.graver_best_oracle(A), 1),
        (augmenting.graver_best_oracle(A, lengths="powers_of_two"), 0.5),
    ]:
        h = oracle(w, x, 0, upper)
        assert (h is None) == (best == 0)
        if h is not None:
            assert not (A @ h).any() and (x + h >= 0).all() and (x + h <= upper).all()
            assert w @ h <= share * best


def test_the_public_parts_chain_into_a_solver():
    A, far = [[1, 1, 1, 1], [1, 5, 10, 25]], 10**30
    oracle = augmenting.basis_oracle(graver_basis(A))
    x = augmenting.feasible_point(A, [11 * far, 99 * far], 0, 11 * far, oracle=oracle)
    path = augmenting.augment(A, [0, 0.5, 0, 0.5], x, 0, 11 * far, oracle=oracle)
    best = solve(Problem([0, 1, 0, 1], A, [11 * far, 99 * far]), method="strong")
    assert path[-1][1] + path[-1][3] == best.objective
    assert augmenting.feasible_point([[3, 5]], [4], 0, 9) is None
    assert augmenting.augment([[3, -5]], [1, 1], [7, 4], 0, 9)[-1].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: augmenting.step_lengths([5], 0, 3, 1), r"x\[0\] is 5, outside \[0, 3\]"),
        (lambda: augmenting.step_lengths([1], 0, 3, 0), "M must be at least 1"),
        (lambda: augmenting.step_lengths([1], 0, 10**30, 10**30), "over 1,000,000 lengths"),
        (lambda: augmenting.graver_best_oracle([[1]], lengths="all"), "lengths must be"),
        (lambda: augmenting.feasible_point([[1]], [1], 0, np.inf), r"upper\[0\] is infinite"),
        (lambda: augmenting.integer_solutions([[0.5]], [1]), "not an integer"),
        (lambda: augmenting.basis_oracle([[1, -1]])([1], [0, 0], 0, 1), "w has 1 entries"),
    ],
)
def test_bad_input_to_the_public_parts_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


COINS = [[1, 1, 1, 1], [1, 5, 10, 25]]


def test_a_users_oracle_sees_the_users_variables_and_is_credited():
    far, inner = 10**20, augmenting.basis_oracle(graver_basis(COINS))
    b = [11 + 4 * far, 99 + 41 * far]
    problem = Problem([0, -0.5, 0, -0.5], COINS, b, lower=far, maximize=True)
    costs, events = [], []

    def oracle(w, x, lower, upper):
        assert (np.array(COINS, object) @ x).tolist() == b
        costs.append(w.tolist())
        step = inner(w, x, lower, upper)
        for argument in (w, x, lower, upper):
            argument[:] = 0
        return step

    result = solve(problem, method="strong", oracle=oracle, callback=events.append)
    assert integers.subtract(result.x, far).tolist() == [4, 1, 4, 2]
    assert costs[-1] == [0, 1, 0, 1] and "user's oracle" in result.proof
    assert len(costs) == result.stats["oracle_calls"]
    steps = result.stats["feasibility_augmentations"] + result.stats["augmentations"]
    assert sum(event.kind == "augmentation" for event in events) == steps > 0


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ([1, 0], "changes row 0"),
        ([300, -200], "takes variable 0 to"),
        ([1.5, -1], "not an integer"),
        ([3, -2, 0], "has 3 entries"),
        (0, "has 1 entries"),
    ],
)
def test_a_wrong_step_is_an_error(step, message):
    with pytest.raises(ValueError, match=message):
        solve(Problem([2, 1], [[2, 3]], [31]), method="strong", oracle=lambda *_: step)


def test_a_step_uphill_is_an_error():
    with pytest.raises(ValueError, match="raises w·x by 1"):
        augmenting.augment([[1, 1]], [2, 1], [1, 1], 0, 5, oracle=lambda *_: [1, -1])


def test_a_step_that_gains_nothing_ends_the_search():
    result = solve(Problem([2, 1], [[1, 1]], [3]), method="strong", oracle=lambda *_: [0, 0])
    assert result.objective == 3


@pytest.mark.parametrize(
    ("problem", "start"),
    [
        (Problem([2, 1], [[2, 3]], [31]), [14, 1]),  # the oracle never reaches the bounds
        (Problem([-1, 0], [[2, -3]], [1], lower=[0, 2]), [5, 3]),  # likewise, and it is unbounded
        (Problem([1, 5, 1], [[1, 2, 3]], [32]), [2, 0, 10]),  # it stops at a dearer point
    ],
)
def test_a_start_that_refutes_the_oracle_is_not_called_optimal(problem, start):
    with pytest.raises(ValueError, match="start shows that an improving step exists"):
        solve(problem, method="strong", start=start, oracle=lambda *_: None)


def test_what_the_method_cannot_take_is_refused():
    with pytest.raises(UnsupportedError, match="row 0 is an inequality"):
        solve(Problem([1], [[1]], row_upper=[3]), method="strong", oracle=lambda *_: None)
    with pytest.raises(UnsupportedError, match="linear objective"):
        solve(Problem([1], [[1]], [3], quadratic=1), method="strong")
