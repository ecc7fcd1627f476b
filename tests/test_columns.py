"""The column kernel alone, against enumeration and a plain dynamic program."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import graverfold as gf
from graverfold.reductions.scaling import scaled
from tests.trees import assert_finds, box_size, brute_force, by_kernel, random_program


@settings(max_examples=600)
@given(st.integers(0, 2**32), st.sampled_from(["r", "c", "b", "cc", "rc", "cr"]))
def test_agrees_with_enumeration(seed, nesting):
    program = random_program(seed, nesting, brick=4 - len(nesting), domain=4 - len(nesting))
    assume(box_size(program) < 3000)
    assert_finds(program, "columns", brute_force(program))


@pytest.mark.parametrize("length", [2, 50, 200_000])
def test_a_path_of_any_length(length):
    """The heaviest independent set of a path, whose vertices are shuffled."""
    rng = np.random.default_rng(length)
    weights, order = rng.integers(1, 100, length), rng.permutation(length)
    without = best = 0
    for weight in weights.tolist():
        without, best = best, max(best, without + weight)
    A = sp.eye_array(length - 1, length, dtype=int) + sp.eye_array(
        length - 1, length, k=1, dtype=int
    )
    problem = gf.Problem(-weights[order], A.tocsr()[:, order], row_upper=1, upper=1)
    record = by_kernel(scaled(problem).program, "columns")[0]
    assert record.closed
    assert record.value == -best


def test_equal_scenarios_share_their_tables():
    def solved(noise):
        rng = np.random.default_rng(0)
        A = gf.twostage([[-1]], [[3, 5, 7]], 60)
        c = np.append(400, np.tile([-20, -34, -49], 60) * 100 + noise * rng.integers(0, 2, 180))
        problem = gf.Problem(c, A, row_upper=0, upper=[30, *[3] * 180])
        return by_kernel(scaled(problem).program, "columns")[0]

    alone = gf.solve(
        gf.Problem(
            [400, -120000, -204000, -294000], [[-1, 3, 5, 7]], row_upper=0, upper=[30, 3, 3, 3]
        )
    )
    assert solved(0).value == alone.objective
    assert alone.objective <= solved(1).value <= alone.objective + 3 * 180


def scenarios(seed, count, reach):
    """Three linking columns, each scenario coupled to some of them by rows of any sense."""
    rng = np.random.default_rng(seed)
    firsts = np.indices(reach).reshape(3, -1).T
    seconds = np.indices((3, 3)).reshape(2, -1).T
    price = rng.integers(-9, 10, 3)
    best, planted = (firsts @ price).astype(float), firsts[rng.integers(len(firsts))]
    couplings, recourses, costs, lower, upper = [], [], [price], [], []
    for _ in range(count):
        coupling = np.diag(rng.choice([-2, -1, -1, 0, 1, 1, 3], 3))
        coupling[0] += rng.integers(-1, 2, 3) * (rng.random() < 0.3)
        recourse, cost = rng.integers(-4, 5, (3, 2)), rng.integers(-40, 41, 2)
        middle, sense = coupling @ planted + recourse @ seconds[4], rng.integers(0, 5, 3)
        lower.append(np.where(sense < 2, -np.inf, middle - rng.integers(0, 30, 3)))
        upper.append(np.where(sense > 2, np.inf, middle + rng.integers(0, 30, 3)))
        rows = (firsts @ coupling.T)[:, None] + seconds @ recourse.T
        allowed = ((lower[-1] <= rows) & (rows <= upper[-1])).all(axis=2)
        best += np.where(allowed, seconds @ cost, np.inf).min(axis=1)
        couplings.append(coupling)
        recourses.append(recourse)
        costs.append(cost)
    A = sp.hstack([sp.csr_array(np.vstack(couplings)), sp.block_diag(recourses)])
    sides = {"row_lower": np.concatenate(lower), "row_upper": np.concatenate(upper)}
    sides["upper"] = np.append(np.subtract(reach, 1), [2] * 2 * count)
    return np.concatenate(costs).astype(object), A, sides, int(best.min())


@settings(max_examples=150)
@given(
    st.integers(0, 2**32),
    st.permutations([2, 7, 37]),
    st.sampled_from([1, 2**40 + 1, 2**90 + 1, 2**200 + 1]),
)
def test_long_lines_and_planes(seed, reach, factor):
    """One more column, of cost 1, keeps the factor from being divided out."""
    c, A, sides, best = scenarios(seed, 4, reach)
    A, sides["upper"] = sp.hstack([A, sp.csr_array((12, 1))]), np.append(sides["upper"], 1)
    problem = gf.Problem(np.append(c * factor, 1), A, **sides)
    record = by_kernel(scaled(problem).program, "columns")[0]
    assert record.closed
    assert record.value == best * factor


@pytest.mark.parametrize("seed", range(2))
def test_threads_share_scenarios_that_hang_at_several_depths(seed):
    c, A, sides, best = scenarios(seed, 1100, (12, 12, 12))
    problem = gf.Problem(c, A, **sides)
    assert [gf.solve(problem, threads=threads).objective for threads in (1, 3)] == [best, best]
