import itertools
from dataclasses import replace

import numpy as np
import pytest

from graverfold import integers
from graverfold.kernels import propagation, sweep
from graverfold.kernels.budget import Budget, Stop
from graverfold.reductions.duplicates import merged_columns, merged_rows
from graverfold.reductions.presolve import presolve
from graverfold.reductions.tightening import tightened
from tests.small_programs import optimum, points, program, random_program


def reduced(given):
    return presolve(given, Budget())


def assert_lifts(given, result, radius=0):
    for x in points(result.program, radius)[:40]:
        lifted = result.lift(x)
        assert given.is_feasible(lifted)
        assert given.objective.at(lifted) == result.program.objective.at(x)


@pytest.fixture(params=["in turn", "on threads"])
def either_sweep(request, monkeypatch):
    if request.param == "on threads":
        monkeypatch.setattr(propagation, "LARGE", 0)


@pytest.mark.usefixtures("either_sweep")
def test_the_optimum_is_kept_and_points_lift():
    for seed in range(700):
        given = random_program(seed)
        result = reduced(given)
        assert optimum(given) == (result and optimum(result.program)), seed
        if result:
            assert_lifts(given, result)
            pattern = given.matrix.submatrix(result.rows, result.columns).to_dense() != 0
            assert (pattern == (result.program.matrix.to_dense() != 0)).all()


def rays(given):
    zero_rows, zero_columns = (np.zeros(size, np.int64) for size in given.shape)
    rows = replace(given.rows, lower=zero_rows, upper=zero_rows)
    columns = replace(given.columns, lower=zero_columns, upper=zero_columns)
    return replace(given, rows=rows, columns=columns)


@pytest.mark.usefixtures("either_sweep")
def test_open_boxes_lose_no_cheap_point_and_rays_lift():
    for seed in range(500):
        given = random_program(seed, open_share=0.4, most_columns=3)
        result, best = reduced(given), optimum(given, 3)
        if result is None:
            assert best is None, seed
            continue
        box = result.program.columns
        if max(integers.magnitude(box.lower), integers.magnitude(box.upper)) > 12:
            continue
        assert_lifts(given, result, 2)
        if best is not None:
            found = (optimum(result.program, radius) for radius in (3, 12, 40))
            assert any(value is not None and value <= best for value in found), seed
        if given.objective.is_linear:
            for ray in points(rays(result.program), 1):
                lifted = result.lift_ray(ray)
                assert rays(given).is_feasible(lifted)
                slope = integers.dot(result.program.objective.linear, ray)
                assert integers.dot(given.objective.linear, lifted) == slope


def test_words_and_big_integers_agree():
    for seed in range(200):
        given = random_program(seed)
        outcomes = [tightened(given, Budget(), words=words) for words in (True, False)]
        assert repr(outcomes[0]) == repr(outcomes[1])


def test_threads_find_the_same_bounds(monkeypatch):
    monkeypatch.setattr(propagation, "LARGE", 0)
    programs = [random_program(seed, open_share=0.2) for seed in range(200)]
    whole = [repr(tightened(given, Budget(threads=1))) for given in programs]
    monkeypatch.setattr(sweep, "WORTH_THREADS", 0)
    assert [repr(tightened(given, Budget(threads=3))) for given in programs] == whole


def test_a_program_with_nothing_to_gain_comes_back_itself():
    given = program([1, -2, 3], [[2, 3, -4], [1, -1, 2]], [1, 2], [1, 2], [-3] * 3, [3] * 3)
    given = reduced(given).program
    assert given.shape == (2, 3)
    assert reduced(given).program is given


OPEN = [None] * 4


@pytest.mark.parametrize(
    "given",
    [
        program([-3, -4], [[3, 5]], [None], [17], [0, 0], [None, None]),
        program([-3, -4], [[3, 5]], [None], [17 * 10**18], [0, 0], [None, None]),
        program(
            [-1, -1, -1],
            [[1, -(2**40), 0], [0, 1, -(2**40)], [1, 1, 1]],
            [None] * 3,
            [0, 0, None],
            [0] * 3,
            [None, None, 5],
        ),
        program([-9, -8, 5], [[4, 3, -2]], [None], [3], [0, 0, 0], [3, 3, None]),
        program([0, 0, 1, 1], [[4, 7, 1, -1]], [9], [9], [0] * 4, [3, 3, None, None]),
        program(
            [0, 1, 0, 0],
            [[3, -1, 1, 0], [-2, -1, 0, 1]],
            [0, -9],
            [0, -9],
            [0, None, 0, 0],
            [5, None, None, None],
        ),
        program(
            [-7, 1], [[1, 2]], [3], [None], [None, 0], [None, 4], quadratic=integers.ints([1, 0])
        ),
    ],
    ids=["packing", "past words", "chain", "overflow", "deviation", "min-max", "square"],
)
@pytest.mark.usefixtures("either_sweep")
def test_missing_bounds_are_found(given):
    assert reduced(given).program.columns.is_finite


@pytest.mark.usefixtures("either_sweep")
def test_bounds_travel_along_a_long_chain():
    n = 300
    rows = (np.eye(n - 1, n, dtype=int) - np.eye(n - 1, n, 1, dtype=int)).tolist()
    given = program([0] * n, rows, [-1] * (n - 1), [1] * (n - 1), *[[None] * (n - 1) + [0]] * 2)
    assert reduced(given).program.columns.is_finite


def test_endless_tightening_ends():
    given = program(
        [1, 1, 0], [[1, -1, 0], [0, 1, -1], [-1, 0, 1]], [1] * 3, OPEN[:3], [0] * 3, OPEN[:3]
    )
    result = reduced(given)
    assert result is None or not points(result.program, 3)


def test_divisibility_and_opposite_rows_prove_infeasibility():
    assert (
        reduced(program([0, 0, 0], [[2, 4, 1]], [4], [4], [None, None, 1], [None, None, 1])) is None
    )
    assert (
        reduced(program([0, 0], [[1, -1], [-2, 2]], [1, 1], OPEN[:2], OPEN[:2], OPEN[:2])) is None
    )


def test_an_unbounded_program_keeps_its_ray():
    result = reduced(program([-1, 0, 0], [[1, -1, 1]], [2], [2], [0, 0, 0], [None, None, 3]))
    improving = [
        r for r in points(rays(result.program), 1) if result.program.objective.linear @ r < 0
    ]
    assert result.lift_ray(improving[0]).tolist() == [1, 1, 0]


def test_copies_of_a_column_become_one():
    given = program([2] * 15 + [1, 3], [[3] * 15 + [2, 5]], [31], [31], [0] * 17, [1] * 15 + [4, 4])
    result = reduced(given)
    assert result.program.shape == (1, 3)
    assert_lifts(given, result)


def test_lines_that_only_share_a_hash_stay_apart():
    given = program([1, 1, 2], [[1, 2, 1], [1, 3, 1]], [0, 0], [5, 5], [0] * 3, [3] * 3)
    for copy, sign in itertools.product((1, 2), (1, -1)):
        assert merged_columns(given, np.array([[copy, 0, sign]])) is None
        assert merged_rows(given, np.array([[1, 0, sign]])) is None


def test_a_narrow_box_of_huge_numbers_becomes_small():
    near = program([1, -2, 3], [[2, 3, -4]], [1], [1], [-3] * 3, [3] * 3)
    result = reduced(near.shifted(integers.ints([10**300] * 3))).program
    assert result.columns.upper.dtype == result.rows.upper.dtype == np.int64


def test_it_stops_at_the_time_limit():
    with pytest.raises(Stop):
        presolve(random_program(1), Budget(time_limit=0))
