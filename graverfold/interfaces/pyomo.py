"""A solver for Pyomo. Importing this registers "graverfold" with both of its solver factories."""

from __future__ import annotations

import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import (
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoSolutionError,
)
from pyomo.core import Block, Constraint, Objective, Suffix, maximize
from pyomo.core.base.component import ActiveComponent
from pyomo.core.staleflag import StaleFlagManager

from graverfold.interfaces.common import (
    Column,
    Gap,
    Gatherer,
    plain,
    point,
    product_error,
    run,
    to_float,
)
from graverfold.interfaces.expansion import DegreeError, Expander
from graverfold.problem import Problem, UnsupportedError
from graverfold.rationals import Extended
from graverfold.result import Result, Status
from graverfold.version import __version__

__all__: list[str] = []

_TERMINATION = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.MEMORY_LIMIT: TerminationCondition.interrupted,
    Status.INTERRUPTED: TerminationCondition.interrupted,
}


def _describe(variable: Any) -> Column:
    first, _, step = variable.domain.get_interval()
    if step not in (0, 1) or (step == 1 and (first or 0) % 1):
        raise UnsupportedError(
            f"the domain of variable {variable.name!r} is not an interval of integers or reals"
        )
    lower, upper = variable.bounds
    return Column(variable.name, lower, upper, step == 1, variable.value)


class _Terms(NamedTuple):
    constant: Extended
    linear: list[tuple[Any, Extended]]
    squares: list[tuple[Any, Extended]]


def _expand(expander: Expander, owner: Any, expression: Any, degree: int) -> _Terms:
    try:
        polynomial = expander.walk_expression(expression)
        terms = _Terms(polynomial.pop((), 0), [], [])
        for key, a in polynomial.items():
            first, last = expander.variables[key[0]], expander.variables[key[-1]]
            if a and len(key) > degree:
                raise DegreeError(first)
            if a and first is not last:
                raise product_error(*sorted([first.name, last.name]))
            if len(key) == 1:
                terms.linear.append((first, a))
            elif a:
                terms.squares.append((first, a))
    except DegreeError as error:
        shape, name = ("constant", "linear", "quadratic")[degree], error.variable.name
        raise UnsupportedError(f"{owner.name!r} is not {shape} in variable {name!r}") from None
    except UnsupportedError:
        raise
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"{owner.name!r} holds a value that is no number ({error})") from error
    return terms


def _refuse_other_components(model: Any) -> None:
    for kind in model.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}:
        if issubclass(kind, ActiveComponent):
            for component in model.component_data_objects(kind, active=True):
                raise UnsupportedError(
                    f"{kind.__name__} {component.name!r} must be rewritten as linear constraints"
                )


def _translate(model: Any) -> tuple[Problem, Gatherer]:
    _refuse_other_components(model)
    gathered, expander = Gatherer(id, _describe), Expander()
    for row in model.component_data_objects(Constraint, active=True):
        lower, body, upper = row.to_bounded_expression()
        terms = _expand(expander, row, body, 1)
        sides = (
            None if side is None else _expand(expander, row, side, 0).constant
            for side in (lower, upper)
        )
        gathered.add_row(row.name, terms.linear, terms.constant, *sides)
    objectives = list(model.component_data_objects(Objective, active=True))
    if not objectives:
        return gathered.problem(()), gathered
    if len(objectives) > 1:
        names = ", ".join(repr(objective.name) for objective in objectives)
        raise UnsupportedError(f"only one objective may be active, but {names} are")
    terms = _expand(expander, objectives[0], objectives[0].expr, 2)
    sense = objectives[0].sense == maximize
    problem = gathered.problem(terms.linear, terms.squares, offset=terms.constant, maximize=sense)
    return problem, gathered


class _Loader(SolutionLoader):  # type: ignore[misc]
    def __init__(self, model: Any, variables: list[Any], result: Result) -> None:
        self._pyomo_model, self._variables = model, variables
        self._x, self._status = point(result), result.status

    def get_number_of_solutions(self) -> int:
        return int(self._x is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if self._x is None:
            raise NoSolutionError(f"there is no solution to load: the status is {self._status}")
        values = ComponentMap(zip(self._variables, map(plain, self._x), strict=True))
        if vars_to_load is None:
            return values
        return ComponentMap((v, values[v]) for v in vars_to_load if v in values)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        return {}  # an integer program has none, and a model may well declare the suffix

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return ComponentMap()


class _Graverfold(SolverBase):  # type: ignore[misc]
    """`solver_options` go to `graverfold.solve`; `extra_info.result` is the exact `Result`."""

    CONFIG = BranchAndBoundConfig()
    CONFIG.declare(
        "warmstart",
        ConfigValue(False, domain=bool, description="Start from the variables' present values."),
    )
    _must_load = True

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", __version__)[:3]))

    def solve(self, model: Any, **keywords: Any) -> Any:
        started, clock = datetime.now(UTC), time.perf_counter()
        config = self.config(value=keywords, preserve_implicit=True)
        timer = config.timer or HierarchicalTimer()
        StaleFlagManager.mark_all_as_stale()
        timer.start("translate")
        problem, gathered = _translate(model)
        timer.stop("translate")
        options = {
            "time_limit": config.time_limit,
            "threads": config.threads,
            "progress": bool(config.tee),
            "start": gathered.start() if config.warmstart else None,
        } | config.solver_options.value()
        gap = Gap(config.rel_gap, config.abs_gap)
        timer.start("solve")
        result = run(problem, gap, **options)
        timer.stop("solve")
        results = _results(result, gap)
        results.solution_loader = loader = _Loader(model, gathered.variables, result)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = config
        results.timing_info.start_timestamp, results.timing_info.timer = started, timer
        results.timing_info.wall_time = time.perf_counter() - clock
        if config.raise_exception_on_nonoptimal_result and not gap.met(result):
            raise NoOptimalSolutionError()
        if config.load_solutions and loader.get_number_of_solutions():
            loader.load_solution()
        elif config.load_solutions and self._must_load:
            raise NoFeasibleSolutionError()
        return results


def _results(result: Result, gap: Gap) -> Any:
    results = Results()
    results.termination_condition = _TERMINATION[
        Status.OPTIMAL if gap.met(result) else result.status
    ]
    results.extra_info.result = result
    if result.bound is not None:
        results.objective_bound = to_float(result.bound)
    if result.objective is not None and result.status != Status.UNBOUNDED:
        results.incumbent_objective = to_float(result.objective)
        proved = result.status == Status.OPTIMAL
        results.solution_status = SolutionStatus.optimal if proved else SolutionStatus.feasible
    return results


class _LegacyGraverfold(LegacySolverWrapper, _Graverfold):  # type: ignore[misc]
    """As Pyomo's older solvers do, this takes `warmstart` and reports no solution by its status."""

    _must_load = False

    def warm_start_capable(self) -> bool:
        return True

    def solve(self, model: Any, *arguments: Any, warmstart: bool = False, **keywords: Any) -> Any:
        # Pyomo's wrapper would keep one call's limit and options for the next.
        limit, standing = self.config.time_limit, self.options.value()
        self.config.warmstart = warmstart
        try:
            return super().solve(model, *arguments, **keywords)
        finally:
            self.config.time_limit = limit
            self.options.reset()
            self.options.set_value(standing)


SolverFactory.register("graverfold", doc="Exact solver for block-structured integer programs")(
    _Graverfold, _LegacyGraverfold
)
