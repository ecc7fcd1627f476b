import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graverfold as gf
from graverfold.problem import Problem, UnsupportedError
from graverfold.structure.blocks import multistage, nfold, treefold, twostage
from graverfold.structure.embeddings import embed_multistage, embed_treefold

seeds = st.integers(0, 10**6)


def compact_multistage(problem, **options):
    return embed_multistage(problem, compact=True, **options)


EMBEDDINGS = [(compact_multistage, multistage), (embed_treefold, treefold)]


def random_problem(seed, A=None):
    """With zero lines, repeated rows, ranges and several components; not always feasible."""
    rng = np.random.default_rng(seed)
    if A is None:
        shape = rng.integers(1, 6, 2)
        A = rng.integers(-2, 3, shape) * (rng.random(shape) < 0.5)
        A = A[rng.integers(0, len(A), len(A))] if seed % 4 == 0 else A
    m, n = A.shape
    lower = rng.integers(-1, 2, n)
    upper = lower + rng.integers(1, 3 if n < 5 else 2, n)
    b = A @ rng.integers(lower, upper + 1) + (rng.random(m) < 0.1)
    return Problem(
        rng.integers(-5, 6, n),
        A,
        row_lower=b - rng.choice([0, 0, 0, 1.5, math.inf], m),
        row_upper=b + rng.choice([0, 0, 0, 0.5, math.inf], m),
        lower=lower,
        upper=upper,
        maximize=bool(seed % 2),
        offset=3,
    )


def membership(problem):
    A, low, high = problem.A, problem.row_lower, problem.row_upper
    lower, upper = problem.lower, problem.upper

    def holds(x):
        activity = A @ x
        return all((x >= lower) & (x <= upper)) and all((activity >= low) & (activity <= high))

    return holds


def assert_same_program(problem, embedding, build):
    larger = embedding.problem
    built = build(embedding.blocks, embedding.branching)
    assert (built != larger.A).nnz == 0
    in_original, in_larger = membership(problem), membership(larger)
    values = []
    for x in map(np.array, product(*map(range, problem.lower, problem.upper + 1))):
        y = embedding.embed(x)
        assert in_larger(y) == in_original(x) and larger.c @ y == problem.c @ x
        assert np.array_equal(embedding.project(y), x)
        values += [problem.c @ x + problem.offset] * in_original(x)
    result = gf.solve(larger)
    assert result.status == ("optimal" if values else "infeasible")
    if values:
        assert result.objective == (max if problem.maximize else min)(values)
        assert in_original(embedding.project(result.x))


@pytest.mark.parametrize(("embed", "build"), EMBEDDINGS)
@settings(max_examples=40)
@given(seed=seeds)
def test_an_embedded_program_has_the_same_points_and_optimum(embed, build, seed):
    problem = random_problem(seed)
    assert_same_program(problem, embed(problem), build)


@settings(max_examples=15)
@given(seeds)
def test_the_blocks_that_list_every_vector_depend_only_on_the_shape(seed):
    rng = np.random.default_rng(seed)
    A = twostage(rng.integers(-2, 3, (2, 2, 1)), rng.integers(-2, 3, (2, 2, 1))).toarray()
    problem = random_problem(seed, A)
    embedding = embed_multistage(problem, parent=[-1, 0, 0])
    rows = np.hstack([embedding.blocks[0], embedding.blocks[1].toarray()[:, :1]])
    assert sorted(map(tuple, rows.tolist())) == list(product(range(-2, 3), repeat=2))
    assert_same_program(problem, embedding, multistage)


@pytest.mark.parametrize(("embed", "build"), EMBEDDINGS)
def test_an_uneven_forest_is_padded(embed, build):
    parent = [-1, 0, 0, 2, 3, 3, 5]
    paths = np.array([[1, 2, 0, 0, 0, 0, 0], [1, 0, -1, 2, 1, 0, 0], [0, 0, 1, 0, 0, 2, -1]])
    problem = random_problem(1, paths if build is multistage else paths.T)
    embedding = embed(problem, parent=parent)
    assert [counts.tolist() for counts in embedding.branching] == [[2], [1, 2]]
    assert_same_program(problem, embedding, build)


@pytest.mark.parametrize("embed", [embed_multistage, compact_multistage, embed_treefold])
def test_corner_cases_keep_their_answers(embed):
    def answer(problem):
        result = gf.solve(embed(problem).problem)
        return result.status, result.objective

    assert answer(Problem([1, 1], [[1, 1], [1, 1]], [1, 2]))[0] == "infeasible"
    assert answer(Problem([1, 1], [[0, 0]], [1]))[0] == "infeasible"
    assert answer(Problem([1, -1], [[1, 0]], [1]))[0] == "unbounded"
    assert answer(Problem([-1, 2], [], upper=4)) == ("optimal", -4)
    assert answer(Problem([1, 1], [[1, 2]], row_lower=10**400)) == ("optimal", 10**400 // 2)
    bend = {1: [(0, 0), (1, 0), (2, Fraction(7, 2))]}
    convex = Problem([0, 0], [[1, 1]], [4], quadratic=[1, 0], piecewise=bend)
    assert answer(convex) == ("optimal", Fraction(15, 2))


@pytest.mark.parametrize("embed", [compact_multistage, embed_treefold])
def test_entries_may_be_of_any_size(embed):
    embedding = embed(Problem([1, 1], [[2**70, 1]], [2**71 + 1], upper=3))
    assert embedding.project(gf.solve(embedding.problem).x).tolist() == [2, 1]


def test_the_size_is_known_before_anything_is_built():
    with pytest.raises(ValueError, match=r"limit of 10,000,000.*5\^200 rows"):
        embed_multistage(Problem(0, np.ones((1, 200), int), 1))
    with pytest.raises(ValueError, match="edges in its graph"):
        embed_multistage(Problem(0, np.ones((1, 100_000), int), 1))
    different = Problem(0, nfold([[1]], np.arange(1, 3001).reshape(-1, 1, 1)), 1)
    with pytest.raises(ValueError, match="18,000,000 entries: 3,000 leaves"):
        embed_treefold(different)
    star = Problem(0, twostage([[1]], [[2]], 4), 1)
    assert embed_multistage(star, limit=300).problem.shape == (100, 105)
    with pytest.raises(ValueError, match="with 300 entries"):
        embed_multistage(star, limit=299)


def test_what_cannot_be_embedded_is_named():
    with pytest.raises(UnsupportedError, match="variable 1 is continuous"):
        embed_treefold(Problem([1, 1], [[1, 1]], [1], integer=[True, False]))
    with pytest.raises(ValueError, match=r"A\[0, 1\] is 1/2"):
        embed_treefold(Problem([1, 1], [[1, 0.5]], [1]))
    with pytest.raises(ValueError, match="columns 0 and 1 share row 0"):
        embed_multistage(Problem([1, 1], [[1, 1]], [1]), parent=[-1, -1])
    with pytest.raises(ValueError, match=r"over 10\^18 rows \(compact=True"):
        embed_multistage(Problem([1], [[10**5000]], [0]))
    with pytest.raises(TypeError, match="limit is None"):
        embed_treefold(Problem([1], [[1]], [1]), limit=None)
