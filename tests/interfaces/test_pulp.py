"""The same tests serve PuLP 3 and PuLP 4."""

import pulp
import pytest

from graverfold.interfaces.pulp import GRAVERFOLD
from graverfold.problem import UnsupportedError
from tests.interfaces.programs import dot, needle, small

PULP_4 = hasattr(pulp, "LpSolveStatus")


def solve(lp, **options):
    """The name of PuLP's status, and whether PuLP says that there is a solution."""
    returned = lp.solve(GRAVERFOLD(msg=False, **options))
    if PULP_4:
        return returned.status.name, returned.has_solution
    return pulp.LpStatus[returned], lp.sol_status > 0


def integers(lp, count, lower, upper):
    return [lp.add_variable(f"x{j}", lower, upper, pulp.LpInteger) for j in range(count)]


def hard(sense):
    p, lp = needle(), pulp.LpProblem()
    x = integers(lp, len(p.c), 0, 1)
    lp += dot(p.c, x)
    for row, side in zip(p.A, p.b, strict=True):
        lp += dot(row, x) == side if sense == "=" else dot(row, x) >= side
    return p, lp, x


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_enumeration(seed):
    p = small(seed)
    lp = pulp.LpProblem("small", pulp.LpMaximize if p.maximize else pulp.LpMinimize)
    x = integers(lp, 4, -2, 2)
    lp += dot(p.c, x) + 7.5
    lp += dot(p.A[0], x) == p.b[0]
    lp += dot(p.A[1], x) + 1 <= p.b[1] + 1, "cap"
    lp += dot(p.A[2], x) >= p.b[2]
    outcome, values = solve(lp), [v.value() for v in x]
    if not p.points:
        assert (outcome, values) == (("Infeasible", False), [None] * 4)
        return
    assert outcome == ("Optimal", True)
    assert values in p.points
    assert pulp.value(lp.objective) == lp.solverModel.objective == p.best + 7.5
    assert lp.get_constraint_by_name("cap").slack == p.b[1] - dot(p.A[1], values)


@pytest.mark.parametrize("objective", [None, 5])
def test_constant_objective(objective):
    lp = pulp.LpProblem()
    (x,) = integers(lp, 1, None, None)
    if objective:
        lp += pulp.lpSum([objective])
    lp += 0.1 * x == -0.3
    assert solve(lp) == ("Optimal", True)
    assert (x.value(), lp.solverModel.objective) == (-3, objective or 0)


def test_unbounded():
    lp = pulp.LpProblem("up", pulp.LpMaximize)
    x, y = integers(lp, 2, 0, None)
    lp += x
    lp += x <= 2 * y
    assert solve(lp) == ("Unbounded", False)


def test_relaxation():
    lp = pulp.LpProblem()
    (x,) = integers(lp, 1, 0, None)
    lp += x
    lp += 4 * x >= 1
    assert (solve(lp, mip=False), x.value()) == (("Optimal", True), 0.25)


def test_time_limit_and_warm_start():
    p, lp, x = hard("=")
    stopped = "TimeLimit" if PULP_4 else "Not Solved"
    assert solve(lp, timeLimit=0.05) == (stopped, False)
    for variable, value in zip(x, p.planted, strict=True):
        variable.setInitialValue(value)
    assert solve(lp, timeLimit=0.3, warmStart=True) == (stopped, True)
    assert [v.value() for v in x] == p.planted


def test_gap():
    _, lp, _ = hard("≥")
    name, found = solve(lp, gapRel=0.9, timeLimit=60)
    result = lp.solverModel
    assert found
    assert result.bound >= result.objective / 10
    early = "GapLimit" if PULP_4 else "Not Solved"
    assert name == ("Optimal" if result.bound == result.objective else early)


@pytest.mark.skipif(PULP_4, reason="PuLP 4 stores doubles")
def test_big_integers_survive():
    big, lp = 10**30 + 1, pulp.LpProblem()
    x, y = integers(lp, 2, big, None)
    lp += x + y
    lp += y >= big * x + 1
    assert solve(lp) == ("Optimal", True)
    assert (x.value(), y.value()) == (big, big * big + 1)


def test_a_continuous_variable_is_named():
    lp = pulp.LpProblem()
    (x,), flow = integers(lp, 1, 0, 5), lp.add_variable("flow", 0)
    lp += x + flow
    lp += 2 * x + 3 * flow >= 7
    with pytest.raises(UnsupportedError, match="'flow'"):
        solve(lp)


def test_sos_is_refused():
    lp = pulp.LpProblem()
    x, y = integers(lp, 2, 0, 5)
    lp += -x - y
    if PULP_4:
        lp.add_sos_group(pulp._rustcore.SosKind.Sos1, "pick", {x: 1, y: 2})
    else:
        lp.sos1["pick"] = {x: 1, y: 2}
    with pytest.raises(UnsupportedError, match="SOS"):
        solve(lp)


def test_a_copy_keeps_the_options():
    solver = GRAVERFOLD(timeLimit=3, threads=1, gapAbs=2)
    assert solver.copy().toDict() == solver.toDict()


def test_an_edited_problem_is_solved_again_by_the_same_solver():
    lp = pulp.LpProblem("up", pulp.LpMaximize)
    (x,), on = integers(lp, 1, None, None), lp.add_variable("on", cat=pulp.LpBinary)
    lp += x - on
    lp += 2 * x <= 9 * on
    assert (solve(lp, warmStart=True), lp.solverModel.objective) == (("Optimal", True), 3)
    on.upBound = 0
    lp += x <= -2
    with pytest.warns(UserWarning, match="start is ignored: .*'on'"):
        lp.resolve()
    assert (x.value(), on.value(), lp.solverModel.objective) == (-2, 0, -2)
