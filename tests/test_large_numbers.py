"""Numbers on both sides of each machine width, and long costs that are first rounded."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import graverfold as gf
from benchmarks import models
from benchmarks.families import instance
from graverfold import integers
from graverfold.kernels.budget import Budget
from graverfold.program import Objective
from graverfold.record import Record
from graverfold.reductions import rounding
from graverfold.reductions.scaling import scaled
from graverfold.search import tree
from tests.trees import by_kernel, random_program

EDGES = [2**bits + step for bits in (31, 53, 63, 127) for step in (-1, 0, 1)]
A = np.array([[1, 2, -1, 1], [1, 1, 0, 0], [0, 0, 2, -1]], object)
PLANTED = np.array([1, 2, 1, 1], object)


def enumerated(c, A, low, high, lower):
    points = (lower + np.array(x, object) for x in itertools.product(range(4), repeat=4))
    return min(c @ x for x in points if (low <= A @ x).all() and (A @ x <= high).all())


@pytest.mark.parametrize("method", ["auto", "strong"])
@pytest.mark.parametrize("place", ["costs", "bounds", "sides", "entries"])
@pytest.mark.parametrize("edge", EDGES + [-edge for edge in EDGES[::4]])
def test_both_sides_of_each_width(edge, place, method):
    c, matrix, lower = np.array([3, -2, 1, -4], object), A.copy(), np.zeros(4, object)
    below = np.array([1, 0, 2], object)
    if place == "costs":
        c = np.array([edge, edge - 1, -edge, 1 - edge], object)
    elif place == "bounds":
        lower = np.array([edge - 3, edge, -edge, 0], object)
    elif place == "sides":
        lower[3] = edge - 3
        below[0] = abs(edge)
    else:
        matrix[0] = [edge, edge - 1, -edge, 1]
        below[0] = abs(edge)
    high = matrix @ (lower + PLANTED)
    sides = {"row_lower": high - below, "row_upper": high, "lower": lower, "upper": lower + 3}
    result = gf.solve(gf.Problem(c, matrix, **sides), method=method)
    assert result.status == "optimal"
    assert result.objective == enumerated(c, matrix, high - below, high, lower)
    assert (result.x.dtype == object) == any(not -(2**63) <= v < 2**63 for v in result.x.tolist())


@settings(max_examples=150)
@given(
    st.integers(0, 2**32),
    st.sampled_from([("r", 12), ("c", 8), ("rr", 3), ("cc", 3), ("cr", 3)]),
    st.sampled_from([12, 16, 58]),
    st.booleans(),
)
def test_rounding_keeps_the_optimum(seed, shape, bits, rows_first):
    """With few bits, the rounded optimum is often not the true one."""
    program, rng = random_program(seed, *shape), np.random.default_rng(seed)
    parts = rng.integers(-40, 41, (3, program.shape[1])).astype(object)
    costs = (parts[0] << 200) + (parts[1] << 194) + parts[2]
    program = replace(program, objective=Objective(integers.narrow(costs)))
    exact = by_kernel(program, "columns", effort=0.002)[0]
    assume(exact.closed)
    bounds = []
    record = Record(program, on_bound=bounds.append)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rounding, "BITS", bits)
        patch.setattr(rounding, "FEW_VARIABLES", 0)
        patch.setattr(tree.Attempt, "prefers_rows", rows_first)
        tree.solve_by_tree(record, Budget())
    assert record.closed
    assert record.value == exact.value
    assert exact.value is None or max(bounds) == exact.value


@pytest.mark.parametrize("family", ["nfold", "twostage"])
def test_300_digits_agree_with_the_unrounded_search(family, monkeypatch):
    problem = getattr(models, f"huge_{family}")(12)
    result = gf.solve(problem)
    monkeypatch.setattr(tree, "rounded", lambda program: None)
    assert result.status == "optimal"
    assert result.objective == gf.solve(problem).objective


@pytest.mark.parametrize("family", ["nfold", "twostage", "banded"])
def test_unrounded_floats_as_costs(family, monkeypatch):
    """Each is a fraction of its own denominator, so their common one has thousands of digits."""
    model = instance(family, 20)
    problem = model.problem(c=model.c * np.random.default_rng(0).uniform(0.9, 1.1, len(model.c)))
    result = gf.solve(problem)
    monkeypatch.setattr(tree, "rounded", lambda program: None)
    assert isinstance(result.objective, Fraction)
    assert result.objective == result.bound == gf.solve(problem).objective


@pytest.mark.parametrize("seed", range(4))
def test_rounded_tables_fix_a_whole_chain_that_has_no_near_ties(seed):
    model = instance("banded", 60, seed)
    costs = model.c * np.random.default_rng(seed).uniform(0.9, 1.1, 60)
    rough = rounding.rounded(scaled(model.problem(c=costs)).program)
    found = tree.attempt(rough.program, Budget())
    assert found.by_columns(Record(rough.program), 1.0, rough.slack).fixed.all()
