"""Kinds of program on which solvers have been wrong or have hung."""

import json
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import graverfold as gf

FREE = {"lower": None, "upper": None}
BIG = 10**20

# name: (problem, its optimum or its status)
TRAPS = {
    "big-M leaks through a tolerance": (
        gf.Problem([1000, -1], [[-(10**12), 1]], row_upper=0, upper=[1, 999]),
        0,
    ),
    "big-M beside a fraction": (
        gf.Problem([0, 1], [[0.001, -(10**15)]], row_upper=0, lower=[1, 0], upper=1),
        1,
    ),
    "costs that are one float": (
        gf.Problem([BIG + 1, BIG, BIG + 2], [[1, 1, 1]], [3], upper=2),
        3 * BIG + 1,
    ),
    "entries that are one float": (
        gf.Problem([-2, -1], [[BIG + 1, BIG]], row_upper=2 * BIG + 1),
        -3,
    ),
    "a side of 1e20 is finite": (gf.Problem([-1], [[1]], row_upper=1e20), -BIG),
    "a product just past 32 bits": (
        gf.Problem([1, 1], [[2**16, -1]], row_lower=2**32, lower=[0, 1], upper=2**16),
        "infeasible",
    ),
    "a sum that wraps 64 bits": (
        gf.Problem([-1] * 4, [[2**62] * 4], row_upper=2**62 + 1, upper=1),
        -1,
    ),
    "the least int64": (
        gf.Problem(
            np.array([-(2**63), 1]), np.array([[-(2**63), 3]]), row_lower=-(2**63) + 1, upper=1
        ),
        -(2**63) + 1,
    ),
    "fractional bounds with no integer between": (
        gf.Problem([1], [], lower=0.2, upper=0.8),
        "infeasible",
    ),
    "negative fractional bounds": (
        gf.Problem([1, -1], [[1, 0]], row_lower=-15.5, lower=None, upper=[4.5, -2.5]),
        -12,
    ),
    "a side just short of whole": (
        gf.Problem([-1], [[1]], row_upper=Decimal("2.99999999999999999999")),
        -2,
    ),
    "tenths add up": (gf.Problem([-1, -1], [[0.1, 0.2]], [0.3], lower=1), -2),
    "the cost is the row": (
        gf.Problem([-391, -1349], [[391, 1349]], row_upper=6000, lower=1),
        -max(391 * ((6000 - 1349 * y) // 391) + 1349 * y for y in range(1, 5)),
    ),
    "free variables on a level face": (
        gf.Problem([6, 10, 15], [[6, 10, 15]], row_lower=Fraction(1, 2), **FREE),
        1,
    ),
    "an unbounded relaxation with no point": (
        gf.Problem([-1, 0, 0], [[0, 4, 6]], [1], **FREE),
        "infeasible",
    ),
    "a thin strip": (gf.Problem([1, 1], [[3, -3]], row_lower=1, row_upper=2, **FREE), "infeasible"),
    "two thin strips": (
        gf.Problem([0, 0, 0], [[1, -4, 0], [1, 0, -4]], row_lower=[0, 2], row_upper=[1, 3], **FREE),
        "infeasible",
    ),
    "bounds that climb for ever": (
        gf.Problem([1, 1, 1], [[1, -1, 0], [0, 1, -1], [-1, 0, 1]], row_lower=1),
        "infeasible",
    ),
    "parity around an odd cycle": (
        gf.Problem(
            [0] * 6, np.hstack([[[1, 1, 0], [0, 1, 1], [1, 0, 1]], -2 * np.eye(3)]), 1, **FREE
        ),
        "infeasible",
    ),
    "the first point is far out": (
        gf.Problem([1, 0], [[1_000_003, -1_000_000]], [1]),
        pow(1_000_003, -1, 1_000_000),
    ),
    "a ray with a long period": (gf.Problem([-1, 0], [[99_991, -99_989]], [1]), "unbounded"),
    "a square stops a ray": (gf.Problem([-7, 0], [[1, -1]], [0], quadratic=[0, 1]), -12),
    "an empty row that fails": (gf.Problem([-1], [[0]], [1]), "infeasible"),
}


@pytest.mark.parametrize("name", TRAPS)
def test_traps(name):
    problem, expected = TRAPS[name]
    result = gf.solve(problem, time_limit=60)
    assert (result.objective if result.status == "optimal" else result.status) == expected


def test_traps_that_caught_released_solvers(data):
    def exact(value):
        if isinstance(value, list):
            return [exact(entry) for entry in value]
        return Decimal(value) if isinstance(value, str) else value

    for trap in json.loads((data / "traps.json").read_text()):
        numbers = {
            k: exact(trap[k]) for k in ("c", "A", "row_lower", "row_upper", "lower", "upper")
        }
        result = gf.solve(gf.Problem(**numbers, maximize=trap["sense"] == "max"), time_limit=60)
        assert (result.status, result.objective) == (trap["status"], trap["objective"]), trap[
            "kind"
        ]


@pytest.mark.parametrize("name", ["4coins", "grin", *(f"grin10900.{k}" for k in range(1, 6))])
def test_4ti2_minimisation(data, name):
    def numbers(suffix):
        text = (data / "4ti2/minimize" / f"{name}.{suffix}").read_text()
        return np.array(text.split(), np.int64)

    cost = numbers("cost")[2:]
    A, start, best = numbers("mat")[2:].reshape(-1, len(cost)), numbers("zsol"), numbers("min.chk")
    result = gf.solve(gf.Problem(cost, A, A @ start[2:]), time_limit=60)
    assert (result.status, result.objective) == ("optimal", cost @ best[1:])


def test_a_model_with_real_flows_is_refused(data):
    with pytest.raises(ValueError, match=r"variable '.*' is continuous"):
        gf.solve(gf.read(data / "miplib/egout.mps"))
