"""The row kernel alone, against enumeration and against the column kernel."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import graverfold as gf
from benchmarks.families import instance
from graverfold.reductions.scaling import scaled
from graverfold.search import rows
from graverfold.search.rows import Tuning
from graverfold.structure import separators
from tests.trees import assert_finds, box_size, brute_force, by_kernel, random_program

SEEDS = st.integers(0, 2**32)
TUNINGS = {
    "usual": Tuning(),
    "nested": Tuning(flat_columns=0, first_width=1, few_stages=0),
    "Graver": Tuning(flat_columns=0, most_points=0, most_shared_points=0, few_stages=0),
    "variable by variable": Tuning(most_points=0, most_shared_points=0, most_elements=0),
}


@pytest.fixture(params=TUNINGS)
def tuning(request, monkeypatch):
    monkeypatch.setattr(rows, "TUNING", TUNINGS[request.param])
    if request.param != "usual":
        monkeypatch.setattr(separators, "SMALL_PART", (0, 0))


@settings(max_examples=250)
@given(SEEDS, st.sampled_from(["r", "c", "b", "rr", "rc", "cr"]))
def test_agrees_with_enumeration(tuning, seed, nesting):
    program = random_program(seed, nesting, brick=4 - len(nesting), domain=4 - len(nesting))
    assume(box_size(program) < 3000)
    assert_finds(program, "rows", brute_force(program))


@settings(max_examples=60)
@given(SEEDS, st.sampled_from([("r", 12), ("b", 5), ("rr", 3), ("rc", 2), ("cr", 3), ("rcr", 2)]))
def test_agrees_with_the_column_kernel(tuning, seed, shape):
    program = random_program(seed, *shape)
    tables = by_kernel(program, "columns", effort=0.01)[0]
    assume(tables.closed)
    assert_finds(program, "rows", tables.value)


@settings(max_examples=100)
@given(SEEDS, st.integers(1, 3), st.sampled_from([3, 2**20, 2**40]))
def test_bricks_of_equations_are_listed_in_full(seed, equations, entry):
    """Bricks this loose are listed by halves, unless their rows do not fold into a word."""
    rng = np.random.default_rng(seed)
    brick = rng.integers(-3, 4, (equations, 6)) * entry + (rng.random((equations, 6)) < 0.1)
    A = gf.nfold(np.zeros((0, 6), int), brick, 1).toarray()
    upper = rng.integers(1, 5, 6)
    c, b = rng.integers(-9, 10, 6), A @ rng.integers(0, upper + 1)
    optimum = brute_force(scaled(gf.Problem(c, A, b, upper=upper)).program)
    twice = gf.Problem(
        np.tile(c, 2), np.kron(np.eye(2, dtype=int), A), [*b, *b], upper=[*upper] * 2
    )
    assert_finds(scaled(twice).program, "rows", 2 * optimum)


@pytest.mark.parametrize("family", ["nfold", "choice", "treefold"])
def test_a_search_that_gives_up_pins_only_what_every_better_point_shares(family, monkeypatch):
    monkeypatch.setattr(rows, "TUNING", Tuning(first_width=1))
    pinned = 0
    for seed in range(4):
        problem = instance(family, 40, seed).problem()
        best, program = gf.solve(problem), scaled(problem).program
        for effort in np.geomspace(1e-4, 1e-2, 12):
            cutoff = best.objective + 1 + seed
            record, _, box = by_kernel(program, "rows", cutoff, effort=effort, with_box=True)
            if record.value > best.objective:
                assert box.contains(best.x)
                pinned += box.fixed.sum()
    assert pinned > 0


def test_a_row_that_has_lost_its_columns_among_subtrees_with_many_points():
    rng = np.random.default_rng(1)
    regions = [
        np.vstack([rng.integers(1, 4, (1, 24)), block_diag(*rng.integers(1, 4, (6, 1, 4)))])
        for _ in range(8)
    ]
    A = np.vstack([rng.integers(1, 4, (1, 192)), block_diag(*regions)])
    c, b = rng.integers(-50, 50, 192), A @ rng.integers(0, 3, 192)
    optimum = gf.solve(gf.Problem(c, A, b, upper=2)).objective
    for place in (0, len(A)):
        emptied = gf.Problem(c, np.insert(A, place, 0, axis=0), np.insert(b, place, 0), upper=2)
        assert by_kernel(scaled(emptied).program, "rows")[0].value == optimum
