from inspect import signature

import numpy as np
import pytest
import scipy.sparse as sp
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint

from graverfold.interfaces.scipy import milp
from graverfold.problem import UnsupportedError
from tests.interfaces.programs import needle, small

A = [[2, 1], [1, 3]]


def test_signature_is_scipys():
    ours, theirs = (signature(f).parameters.values() for f in (milp, optimize.milp))
    assert [(p.name, p.kind, p.default) for p in ours] == [
        (p.name, p.kind, p.default) for p in theirs
    ]


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_enumeration(seed):
    p = small(2 * seed)
    rows = p.A, [p.b[0], -np.inf, p.b[2]], [p.b[0], p.b[1], np.inf]
    result = milp(p.c, integrality=1, bounds=(-2, 2), constraints=rows)
    assert (result.status, result.success) == ((0, True) if p.points else (2, False))
    assert result.fun == p.best
    assert result.x.tolist() in p.points if p.points else result.x is None


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"constraints": (sp.coo_matrix(A), -np.inf, [7, 9])},
        {"constraints": [LinearConstraint(A[0], ub=7), ([A[1]], 0, 9)]},
        {"constraints": [(A[0], 0, 7), (A[1], 0, 9), ([1, 0], 0, 2)]},
        {"constraints": (LinearConstraint(A, ub=[7, 9]),) * 3},
        {"constraints": ([0.2, 0.1], 0, 0.7)},
        {"constraints": None, "bounds": Bounds(-1, [2, 5.5])},
        {"constraints": [], "bounds": (0, 1)},
        {"integrality": [1]},
        {"integrality": None},
        {"integrality": [True, False], "bounds": ([0, 0.5], [9, 0.5])},
        {"options": {"presolve": False, "disp": False, "time_limit": 60, "mip_rel_gap": 0}},
    ],
)
def test_every_form_of_argument_gives_scipys_result(changes):
    arguments = {"integrality": 1, "constraints": LinearConstraint(A, ub=[7, 9])} | changes
    ours, theirs = milp([-3, -2], **arguments), optimize.milp([-3, -2], **arguments)
    assert isinstance(ours, optimize.OptimizeResult)
    assert ours.keys() == theirs.keys()
    assert (ours.status, ours.x.dtype, type(ours.fun)) == (0, float, float)
    assert [*ours.x, ours.fun] == pytest.approx([*theirs.x, theirs.fun])
    assert (ours.mip_dual_bound, ours.mip_gap) == (ours.fun, 0)


@pytest.mark.parametrize("integrality", [0, 1])
def test_unbounded(integrality):
    result = milp([-1, 0], integrality=integrality, constraints=([1, -1], 0, 0))
    assert (result.status, result.success, result.x, result.fun) == (3, False, None, None)


def test_time_limit():
    p = needle()
    options = {"time_limit": 0.05}
    result = milp(p.c, integrality=1, bounds=(0, 1), constraints=(p.A, p.b, p.b), options=options)
    assert (result.status, result.success, result.x) == (1, False, None)


def test_a_gap_stops_a_search_that_would_not_end():
    p = needle()
    rows, options = (p.A, p.b, np.inf), {"mip_rel_gap": 0.9, "time_limit": 60}
    result = milp(p.c, integrality=1, bounds=(0, 1), constraints=rows, options=options)
    assert result.success
    assert result.mip_gap == pytest.approx(1 - result.mip_dual_bound / result.fun)
    assert result.mip_gap <= 0.9


def test_big_integers_survive():
    big = 10**30 + 1
    result = milp([1, 1], integrality=1, constraints=[([1, 0], big, big), ([-big, 1], 1, np.inf)])
    assert result.x.tolist() == [big, big * big + 1]
    assert result.fun == big * big + big + 1


def test_unknown_options_warn_and_stay():
    options = {"disp": False, "node_limit": 5}
    with pytest.warns(RuntimeWarning, match="node_limit"):
        milp([1], integrality=1, options=options)
    assert options == {"disp": False, "node_limit": 5}


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"integrality": [1, 2]}, UnsupportedError, "variable 1 is semi-continuous"),
        ({"integrality": [1, 0]}, UnsupportedError, "variable 1"),
        ({"integrality": 4}, ValueError, "0 to 3"),
        ({"integrality": [1, 1, 1]}, ValueError, "integrality has 3 entries"),
        ({"bounds": 3}, ValueError, "bounds must be"),
        ({"constraints": 3}, ValueError, "constraints must be"),
        ({"constraints": ([[1, 2, 3]], 0, 1)}, ValueError, "3 columns"),
        ({"constraints": (A, 0, [1, np.nan])}, ValueError, r"ub\[1\] is NaN"),
        ({"options": {"mip_rel_gap": -1}}, ValueError, "gap"),
    ],
)
def test_errors(changes, error, message):
    with pytest.raises(error, match=message):
        milp([-3, -2], **{"integrality": 1, "constraints": (A, 0, [7, 9])} | changes)
