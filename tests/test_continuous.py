import random
from fractions import Fraction
from math import inf

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from graverfold.problem import Problem, UnsupportedError
from graverfold.reductions.continuous import whole_problem
from graverfold.reductions.scaling import scaled
from tests.small_programs import points


def best(problem):
    """The optimum and an optimal point, by enumeration of the all-integer problem."""
    whole, lift = whole_problem(problem)
    assert whole.integer.all()
    integral = scaled(whole)
    x = min(points(integral.program, 6), key=integral.program.objective.at, default=None)
    if x is None:
        return None, None
    return integral.cost(integral.program.objective.at(x)), lift(x).tolist()


def test_an_integer_problem_is_left_alone():
    problem = Problem([1], [[1]], [1])
    assert whole_problem(problem)[0] is problem


def test_whatever_is_accepted_has_the_mixed_optimum():
    accepted = refused = 0
    for seed in range(200):
        rng = random.Random(seed)
        n, m = rng.randint(2, 4), rng.randint(1, 4)
        entries = rng.choice([[0, 1, -1], [0, 0, 0, 1, 1, -1, -1, 2, -3, 0.5]])
        A = np.array([rng.choices(entries, k=n) for _ in range(m)], float)
        c = rng.choices([0, 1, -1, 3, -2], k=n)
        lower = np.array(rng.choices([0] * 8 + [-1, -1, 0.5], k=n))
        upper = lower + rng.choices([2] * 5 + [3, 3, 0, 0, 1.5], k=n)
        level = np.array(rng.choices([0, 0, 1, 1, 1, -1, 2, 3, 0.5], k=m))
        low = level - rng.choices([0, 0, inf], k=m)
        high = level + rng.choices([0, 1, inf, inf], k=m)
        integer = [rng.random() < 0.3 for _ in range(n)]
        sense = rng.choice([1, -1])
        problem = Problem(
            c,
            A,
            row_lower=low,
            row_upper=high,
            lower=lower,
            upper=upper,
            integer=integer,
            maximize=sense < 0,
        )
        try:
            value, x = best(problem)
        except UnsupportedError:
            refused += 1
            continue
        accepted += 1
        bounds = Bounds(
            np.where(integer, np.ceil(lower), lower), np.where(integer, upper // 1, upper)
        )
        peer = milp(
            sense * np.array(c),
            constraints=LinearConstraint(A, low, high),
            integrality=integer,
            bounds=bounds,
            options={"presolve": False},
        )
        assert (value is None) == (peer.x is None), seed
        if value is not None:
            assert value == pytest.approx(sense * peer.fun, abs=1e-4), seed
            assert np.dot(c, x) == value
            assert ((low <= A @ x) & (A @ x <= high)).all()
    assert min(accepted, refused) > 50


def mixed(c, A, low, high, integers=1, **options):
    integer = np.arange(len(c)) < integers
    return Problem(c, A, row_lower=low, row_upper=high, integer=integer, **options)


WHOLE = {
    "slack": (mixed([-3, -1], [[2, 1]], 5, 5), -7),
    "scaled slack": (mixed([-3, -1], [[1, 0.5]], 2.5, 2.5), -7),
    "squared slack": (mixed([0, 0], [[3, 1]], 5, 5, quadratic=[0, 1]), 4),
    "deviations": (mixed([0, 2, 1], [[3, 1, -1]], 7, 7), 2),
    "weighted deviations under a cap": (
        mixed([0, 0, 0, 1], [[3, 1, -1, 0], [0, 3, 2, -1]], [7, -inf], [7, 0]),
        3,
    ),
    "min-max": (mixed([0, 1], [[3, -1], [-2, -1]], -inf, [0, -7], lower=[0, -inf]), 5),
    "max-min": (mixed([0, 1], [[3, -1], [-2, -1]], [0, -7], inf, maximize=True), 3),
    "max of twice an absolute value": (
        mixed(
            [0, 0, 1],
            [[3, -1, 0], [-3, -1, 0], [0, 2, -1], [1, 0, -1]],
            -inf,
            [4, -4, 0, 0],
            lower=[0, -inf, -inf],
        ),
        2,
    ),
    "absolute value under a fractional cap": (
        mixed([-1, 0], [[1, -1], [-1, -1], [0, 0.7]], -inf, [1, -1, 2.5], lower=[0, -inf]),
        -4,
    ),
    "transport": (
        mixed(
            [5, 1, 3, 2, 1],
            [[-2, 1, 1, 0, 0], [0, 0, 0, 1, 1], [0, 1, 0, 1, 0], [0, 0, 1, 0, 1]],
            [-inf, -inf, 2, 1],
            [0, 2, 2, 1],
            upper=2,
        ),
        8,
    ),
    "halves that add up": (
        mixed([-1, 0, 0, 1], [[2, 1, 1, 1]], 6, 6, lower=[0, 0.5, 0.5, 0], upper=[9, 0.5, 0.5, 9]),
        -1,
    ),
}


@pytest.mark.parametrize("name", WHOLE)
def test_provably_whole_variables_are_accepted(name):
    problem, value = WHOLE[name]
    assert best(problem)[0] == value


TRIANGLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
FRACTIONAL = {
    "half in the row": mixed([-1, 0], [[0.5, 1]], 1, 1, upper=[1, inf]),
    "half on the side": mixed([0, 1], [[1, 1]], 1.5, 1.5),
    "coefficient two": mixed([0, 1], [[1, 2]], 3, inf, upper=[0, inf]),
    "fractional bound": mixed([0, 1], [[1, 1]], 0, inf, lower=[0, 0.5]),
    "odd cycle": mixed([1, 1, 1], TRIANGLE, 1, inf, integers=0),
    "absolute value of a real": mixed([0, 1], [[1, 1], [-1, 1]], [1, 0], inf, integers=0),
    "square": mixed([0, -1], [[1, 1]], 0, inf, quadratic=[0, 1]),
    "corner": mixed([0, 0], [[1, 1]], 0, inf, piecewise={1: [(0, 1), (0.5, 0), (1, 1)]}),
}


@pytest.mark.parametrize("name", FRACTIONAL)
def test_others_are_refused(name):
    with pytest.raises(UnsupportedError, match=r"variable \d is continuous.*Declare it"):
        whole_problem(FRACTIONAL[name])


def test_the_error_names_the_variable_at_fault():
    problem = mixed([0, 1, 1], [[2, 1, 0], [0.5, 0, 1]], 1, 1, variable_names=["x", "fine", "rest"])
    with pytest.raises(UnsupportedError, match="variable 'rest' is continuous"):
        whole_problem(problem)


def test_a_variable_fixed_at_a_fraction_keeps_its_value_and_cost():
    third = Fraction(1, 3)
    problem = mixed(
        [1, 3],
        [[0.5, 2]],
        2,
        inf,
        lower=[0, third],
        upper=[9, third],
        offset=10,
        quadratic=[0, 9],
        piecewise={1: [(-1, 0), (0, 0), (1, 6)]},
    )
    assert best(problem) == (3 + 1 + 10 + 1 + 2, [3, third])
