import cvxpy as cp
import numpy as np
import pytest

from graverfold.interfaces.cvxpy import GRAVERFOLD
from graverfold.problem import UnsupportedError
from tests.interfaces.programs import needle, small

FEASIBLE = [seed for seed in range(8) if len(small(seed).points) > 3][:3]
TARGET = np.array([0.25, -1.5, 3, 0.1])


def constrained(p):
    x, A = cp.Variable(4, name="x", integer=True, bounds=[-2, 2]), np.array(p.A)
    return x, [A[0] @ x == p.b[0], A[1] @ x <= p.b[1], A[2] @ x >= p.b[2]]


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_enumeration(seed):
    p = small(seed)
    x, rows = constrained(p)
    problem = cp.Problem((cp.Maximize if p.maximize else cp.Minimize)(x @ p.c + 7.5), rows)
    problem.solve(solver=GRAVERFOLD())
    assert problem.status == (cp.OPTIMAL if p.points else cp.INFEASIBLE)
    if p.points:
        assert x.value.tolist() in p.points
        assert problem.value == problem.solution.opt_val == p.best + 7.5


@pytest.mark.parametrize("seed", FEASIBLE)
@pytest.mark.parametrize(
    "cost",
    [
        lambda x: cp.sum_squares(x) - 3 * x[0],
        lambda x: cp.sum_squares(x - TARGET),
        lambda x: np.array([1, 2, 3, 4]) @ cp.square(TARGET - 1.5 * x) + cp.square(x[0] + 2) + 1,
        lambda x: cp.quad_form(x - TARGET, np.diag([1, 0, 2.5, 3])),
        lambda x: cp.sum_squares(np.array([[0.5, -1.5, 0, 1], [0, 0, 0, 0]]) @ x - 0.3),
        lambda x: cp.norm1(x - 1) + cp.max(x),
    ],
)
def test_convex_costs(cost, seed):
    p = small(seed)
    x, rows = constrained(p)
    problem = cp.Problem(cp.Maximize(-cost(x)), rows)
    problem.solve(solver=GRAVERFOLD())
    best = min(float(cost(cp.Constant(np.array(point))).value) for point in p.points)
    assert [-problem.value, -problem.solution.opt_val] == pytest.approx([best, best])


def test_added_variables_are_substituted_back():
    x, rows = constrained(small(FEASIBLE[0]))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - TARGET)), rows)
    problem.solve(solver=GRAVERFOLD())
    assert problem.solver_stats.extra_stats.x.tolist() == x.value.tolist()


def test_matrices_booleans_and_parameters():
    pick, gain = cp.Variable((2, 3), boolean=True), cp.Parameter((2, 3))
    problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply(gain, pick))), [cp.sum(pick, axis=1) <= 2])
    for value in [[-1, 5, 3], [-1, 4, -2]], [[7, -1, 0.5], [2, -4, 3]]:
        gain.value = np.array(value)
        problem.solve(solver=GRAVERFOLD())
        assert (pick.value == (gain.value > 0)).all()


def test_unbounded_and_unconstrained():
    x = cp.Variable(integer=True, nonneg=True)
    problem = cp.Problem(cp.Maximize(x))
    assert (problem.solve(solver=GRAVERFOLD()), problem.status) == (np.inf, cp.UNBOUNDED)
    assert cp.Problem(cp.Minimize(x + 2)).solve(solver=GRAVERFOLD()) == 2


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_time_limit_and_warm_start():
    p, x = needle(), cp.Variable(120, boolean=True)
    cost = x @ p.c + cp.sum_squares(x - 0.25) + cp.square(x[0] - x[1])
    problem = cp.Problem(cp.Minimize(cost), [np.array(p.A) @ x == p.b])
    with pytest.raises(cp.SolverError, match="time_limit"):
        problem.solve(solver=GRAVERFOLD(), time_limit=0.05)
    x.value = np.array(p.planted)
    with pytest.raises(cp.SolverError, match="time_limit"):
        problem.solve(solver=GRAVERFOLD(), time_limit=0.05, warm_start=False)
    problem.solve(solver=GRAVERFOLD(), time_limit=0.3)
    assert (problem.status, x.value.tolist()) == (cp.USER_LIMIT, p.planted)


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (lambda x, flow: cp.quad_form(x[1], np.array([[2, 1], [1, 2]])), r"not separable.*x\[1, 0"),
        (lambda x, flow: cp.maximum(3 * flow - x[0, 0], 1 - flow), "'flow'|x\\[0, 0\\]"),
        (lambda x, flow: cp.abs(0.4 * x[0, 1] - 0.5), r"in a term with x\[0, 1\]"),
    ],
)
def test_errors_use_the_models_names(cost, message):
    x, flow = cp.Variable((2, 2), name="x", integer=True), cp.Variable(name="flow")
    problem = cp.Problem(cp.Minimize(cost(x, flow)), [x >= 0, x <= 3])
    with pytest.raises(UnsupportedError, match=message):
        problem.solve(solver=GRAVERFOLD())
