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
