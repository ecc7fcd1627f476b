from fractions import Fraction

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import (
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoSolutionError,
)
from pyomo.gdp import Disjunction

import graverfold.interfaces.pyomo  # noqa: F401
from graverfold.problem import UnsupportedError
from tests.interfaces.programs import dot, needle, small

LENIENT = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}


def legacy(model, **options):
    return pyo.SolverFactory("graverfold").solve(model, **options)


def modern(model, **options):
    return SolverFactory("graverfold").solve(model, **options)


def blank(count, bounds):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(count), domain=pyo.Integers, bounds=bounds)
    model.rows = pyo.ConstraintList()
    return model, list(model.x.values())


def constrained(p):
    model, x = blank(4, (-2, 2))
    model.rows.add(dot(p.A[0], x) == p.b[0])
    model.rows.add(dot(p.A[1], x) + 1 <= p.b[1] + 1)
    model.rows.add((p.b[2], dot(p.A[2], x), 100))
    return model, x


def hard(equal=True):
    p = needle()
    model, x = blank(len(p.c), (0, 1))
    model.cost = pyo.Objective(expr=dot(p.c, x))
    for row, side in zip(p.A, p.b, strict=True):
        model.rows.add((side, dot(row, x), side if equal else None))
    return p, model, x


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_enumeration(seed):
    p = small(seed)
    model, x = constrained(p)
    sense = pyo.maximize if p.maximize else pyo.minimize
    model.cost = pyo.Objective(expr=dot(p.c, x) + 7.5, sense=sense)
    results = legacy(model)
    assert results.solver.termination_condition == ("optimal" if p.points else "infeasible")
    if p.points:
        assert [v.value for v in x] in p.points
        bounds = results.problem.lower_bound, results.problem.upper_bound
        assert (model.cost(), *bounds) == (p.best + 7.5,) * 3


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", [seed for seed in range(8) if small(seed).points])
def test_separable_squares(seed, sign):
    def cost(x):
        return sum((j + 1) * (x[j] - 0.75 * j) ** 2 for j in range(3)) + x[3] * x[3] + x[0]

    p = small(seed)
    model, x = constrained(p)
    model.cost = pyo.Objective(expr=sign * cost(x), sense=sign)
    assert sign * modern(model).incumbent_objective == min(map(cost, p.points))
    assert sign * model.cost() == min(map(cost, p.points))


def test_fixed_variables_parameters_blocks_and_suffixes():
    model, x = blank(2, (0, 10))
    model.price = pyo.Param(initialize=3, mutable=True)
    model.on = pyo.Var(domain=pyo.Binary)
    model.rate = pyo.Var()
    model.rate.fix(0.5)
    model.part = pyo.Block()
    model.part.cap = pyo.Constraint(expr=model.rate * x[0] + x[1] <= model.price * model.on)
    model.rows.add(x[0] == 0).deactivate()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.cost = pyo.Objective(expr=x[0] + x[1] + model.rate, sense=pyo.maximize)
    assert (legacy(model).problem.upper_bound, x[0].value) == (6.5, 6)
    model.price = 4
    assert (modern(model).incumbent_objective, x[0].value) == (8.5, 8)


def test_expressions_are_multiplied_out_exactly():
    model, (x, y) = blank(2, (0, 5))
    model.tenth, model.off = (pyo.Param(initialize=v, mutable=True) for v in (0.1, 0))
    model.mix = pyo.Expression(expr=model.tenth * (x + 2 * y) + 0.2 * x)
    model.rows.add(model.mix + model.off * x * y == 7 * model.tenth)
    chosen = pyo.Expr_if(model.off <= 0, -(x - y) / 7, y)
    constants = model.tenth**3 + abs(-model.tenth)
    model.cost = pyo.Objective(expr=3 * (x - 0.1) ** 2 + chosen + constants)
    result = modern(model).extra_info.result
    assert (x.value, y.value) == (1, 2)
    assert result.objective == Fraction("2.43") + Fraction(1, 7) + Fraction("0.101")


@pytest.mark.parametrize("divisor", [0, float("nan")])
def test_a_bad_number_is_placed(divisor):
    model, (x,) = blank(1, (0, 5))
    model.size = pyo.Param(initialize=divisor, mutable=True)
    model.cap = pyo.Constraint(expr=x / model.size <= 1)
    with pytest.raises(ValueError, match="'cap'"):
        legacy(model)


def test_no_objective_and_no_variables():
    model, (x,) = blank(1, (None, None))
    model.rows.add(0.1 * x + 0.2 == -0.1)
    assert (legacy(model).solver.termination_condition, x.value) == ("optimal", -3)
    x.fix(4)
    assert legacy(model).solver.termination_condition == "infeasible"


def test_solutions_are_loaded_only_on_request():
    model, (x,) = blank(1, (2, 5))
    model.cost = pyo.Objective(expr=x)
    new, old = modern(model, load_solutions=False), legacy(model, load_solutions=False)
    assert (x.value, new.solution_loader.get_vars([x])[x]) == (None, 2)
    model.solutions.load_from(old)
    assert x.value == 2


def test_no_solution_raises_as_pyomo_expects():
    model, (x,) = blank(1, (0, None))
    model.cost = pyo.Objective(expr=-x)
    with pytest.raises(NoOptimalSolutionError):
        modern(model)
    with pytest.raises(NoFeasibleSolutionError):
        modern(model, raise_exception_on_nonoptimal_result=False)
    results = modern(model, **LENIENT)
    assert results.termination_condition == TerminationCondition.unbounded
    with pytest.raises(NoSolutionError, match="unbounded"):
        results.solution_loader.load_vars()
    assert legacy(model).solver.termination_condition == "unbounded"


def test_time_limit_and_warm_start():
    p, model, x = hard()
    results = modern(model, time_limit=0.05, **LENIENT)
    assert results.termination_condition == TerminationCondition.maxTimeLimit
    assert results.solution_status == SolutionStatus.noSolution
    for variable, value in zip(x, p.planted, strict=True):
        variable.value = value or None
    solver = pyo.SolverFactory("graverfold")
    results = solver.solve(model, timelimit=0.3, warmstart=True)
    assert results.solver.termination_condition == "maxTimeLimit"
    assert results.problem.upper_bound == dot(p.c, p.planted)
    assert [v.value for v in x] == p.planted
    assert solver.config.time_limit is None


def test_options_reach_the_solver():
    _, model, _ = hard(equal=False)
    results = modern(model, solver_options={"callback": lambda event: True}, **LENIENT)
    assert results.termination_condition == TerminationCondition.interrupted
    results = modern(model, rel_gap=0.9, time_limit=60)
    assert results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    assert results.incumbent_objective / 10 <= results.objective_bound <= model.cost()


def test_the_options_of_one_call_add_to_the_solvers_and_do_not_stay():
    model, (x,) = blank(1, (2, 5))
    model.cost = pyo.Objective(expr=x)
    solver, events = pyo.SolverFactory("graverfold"), []
    solver.options["callback"] = events.append
    with pytest.raises(ValueError, match=r"no option 'mipgap'; it takes .*time_limit"):
        solver.solve(model, options={"mipgap": 0.1})
    stopped = solver.solve(model, options={"time_limit": 0})
    assert stopped.solver.termination_condition == "maxTimeLimit"
    assert solver.solve(model).solver.termination_condition == "optimal"
    events.clear()
    solver.solve(model, options={"threads": 1})
    assert events[-1].objective == 2


def test_big_integers_survive():
    big = 10**30 + 1
    model, (x, y) = blank(2, (big, None))
    model.rows.add(y >= big * x + 1)
    model.cost = pyo.Objective(expr=x + big * y)
    results = modern(model)
    assert (x.value, y.value) == (big, big * big + 1)
    assert results.extra_info.result.objective == model.cost() == big**3 + 2 * big


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda m: pyo.Objective(expr=m.x[0] * m.x[1]), r"'x\[0\]' by variable 'x\[1\]'"),
        (lambda m: pyo.Objective(expr=-(m.x[1] ** 2)), r"'x\[1\]' must be convex"),
        (lambda m: pyo.Objective(expr=m.x[1] ** 3), r"'extra' is not quadratic in variable 'x\[1"),
        (lambda m: pyo.Objective([1, 2], rule=lambda m, k: m.x[0]), r"'extra\[2\]'"),
        (lambda m: pyo.Constraint(expr=m.x[1] ** 2 <= 3), r"'extra' is not linear in variable 'x"),
        (lambda m: pyo.Constraint(expr=2 * m.x[0] + 3 * m.flow == 7), "'flow'"),
        (lambda m: pyo.Constraint(expr=abs(m.flow) <= 3), "not linear in variable 'flow'"),
        (lambda m: pyo.Constraint(expr=1 / m.flow <= 3), "not linear in variable 'flow'"),
        (lambda m: pyo.Constraint(expr=m.even >= 1), "domain of variable 'even'"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "SOSConstraint 'extra'"),
        (lambda m: Disjunction(expr=[[m.x[0] == 1], [m.x[0] == 2]]), "Disjunct.* 'extra"),
    ],
)
def test_errors_use_the_models_names(extra, message):
    model, _ = blank(2, (0, 5))
    model.flow, model.even = pyo.Var(bounds=(0, 9)), pyo.Var(domain=pyo.RangeSet(0, 8, 2))
    model.extra = extra(model)
    with pytest.raises(UnsupportedError, match=message):
        legacy(model)
