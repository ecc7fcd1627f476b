"""Sparse exact elimination against SymPy, and the slack columns."""

import random

import numpy as np
import pytest
import sympy
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from graverfold import integers
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.reductions.elimination import Elimination, Factor
from graverfold.reductions.slacks import with_slacks
from tests.small_programs import points, random_program


def random_matrix(rng, rows, columns, density):
    entries = [rng.randint(-3, 3) * (rng.random() < density) for _ in range(rows * columns)]
    return np.array(entries, np.int64).reshape(rows, columns)


def rank(dense):
    return sympy.Matrix(*dense.shape, dense.ravel().tolist()).to_DM().rank()


def check_factor(dense, rng):
    rows, columns = Factor(Matrix.from_dense(dense), Budget()).pivots
    part = dense[np.ix_(rows, columns)]
    assert len(rows) == rank(part) == rank(dense)
    factor = Factor(Matrix.from_dense(part), Budget())
    rhs = np.array([fmpq(rng.randrange(10**30), 7) * rng.randint(0, 1) for _ in rows], object)
    assert (part.astype(object) @ factor.solve(rhs) == rhs).all()
    assert (part.T.astype(object) @ factor.solve_transposed(rhs) == rhs).all()


@settings(max_examples=60)
@given(st.randoms(use_true_random=True), st.integers(0, 8), st.integers(0, 8))
def test_factors_of_any_shape_and_rank(rng, rows, columns):
    check_factor(random_matrix(rng, rows, columns, rng.random()), rng)


@pytest.mark.parametrize("singular", [False, True])
def test_a_dense_remainder(singular):
    rng = random.Random(0)
    dense = random_matrix(rng, 30, 30, 1)
    dense[:, :8] *= np.eye(30, 8, dtype=int) + np.eye(30, 8, -9, dtype=int)
    if singular:
        dense[-1] = dense[-2] - dense[-3]
    check_factor(dense, rng)


@settings(max_examples=40)
@given(st.randoms(use_true_random=True))
def test_the_tableau_spans_the_kernel(rng):
    dense = random_matrix(rng, rng.randint(1, 5), 7, rng.random())
    elimination = Elimination(Matrix.from_dense(dense), Budget())
    elimination.pivot_on([5, 6])
    assert len(elimination.steps) == rank(dense[:, 5:])
    elimination.pivot_on(range(5))
    tableau = elimination.tableau()
    assert len(tableau) == rank(dense)
    for j in set(range(7)) - tableau.keys():
        vector = [tableau[k].get(j, 0) if k in tableau else int(k == j) for k in range(7)]
        assert not (dense.astype(object) @ np.array(vector, object)).any()


def test_blocks_cause_no_fill_outside_the_linking_rows():
    rng, blocks = random.Random(0), 200
    dense = np.kron(np.eye(blocks, dtype=np.int64), [[2, 3], [1, 5]])
    dense[:2], dense[:, :2] = (random_matrix(rng, *s, 1) for s in ((2, 400), (400, 2)))
    elimination = Elimination(Matrix.from_dense(dense), Budget())
    elimination.pivot_on(range(2 * blocks))
    size = sum(1 + len(step.rest) + len(step.multiples) for step in elimination.steps)
    assert size <= 2 * np.count_nonzero(dense)


def test_slacks_keep_points_and_costs():
    for seed in range(40):
        program = random_program(seed, most_columns=3)
        equations, loose = with_slacks(program), ~program.rows.fixed
        assert equations.rows.fixed.all()
        unconstrained = program.part(np.arange(0), np.arange(program.shape[1]))
        for x in points(unconstrained):
            longer = integers.narrow(np.concatenate([x, (program.matrix @ x)[loose]]))
            assert equations.is_feasible(longer) == program.is_feasible(x)
            assert equations.objective.at(longer) == program.objective.at(x)
