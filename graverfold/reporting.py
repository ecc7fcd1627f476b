"""From the search's record to what the user sees: checked points, events and the result."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from graverfold import check, integers, rationals
from graverfold.integers import Ints
from graverfold.kernels.budget import Budget, Stop
from graverfold.problem import Problem, data_of
from graverfold.rationals import Exact
from graverfold.record import Record
from graverfold.reductions.continuous import whole_problem
from graverfold.reductions.scaling import scaled
from graverfold.result import Event, Result, Status

logger = logging.getLogger("graverfold")

STOPPED = {
    Status.TIME_LIMIT: "not proved: the time limit was reached",
    Status.MEMORY_LIMIT: "not proved: the memory limit was reached",
    Status.INTERRUPTED: "not proved: the search was interrupted",
}


def _for_user(x: NDArray[Any]) -> NDArray[Any]:
    """A copy that is int64 wherever int64 can hold it."""
    whole = x.dtype != object or all(type(v) is int and -(2**63) <= v < 2**63 for v in x.tolist())
    return x.astype(np.int64 if whole else object)


class Reporter:
    """Holds a problem's all-integer program and its `record`."""

    def __init__(
        self, problem: Problem, budget: Budget, listeners: Sequence[Callable[[Event], object]]
    ) -> None:
        self._problem, self._budget, self._listeners = problem, budget, listeners
        whole, self._lift = whole_problem(problem, budget)
        self._scaled = scaled(whole)
        self.record = Record(self._scaled.program, on_point=self._on_point, on_bound=self._on_bound)

    def start_from(self, start: Any) -> None:
        """Take the user's point as the first incumbent, or say why not."""
        try:
            given = rationals.finite_vector(start, "start", self._problem.shape[1], per="variable")
            fault = check.violation(self._problem, given.to_array())
        except (TypeError, ValueError) as error:
            fault = str(error)
        if fault is None:
            moved = self._lift(np.zeros(len(given), np.int64)) != 0  # fixed at a fraction
            if not self.record.offer(integers.narrow(given.floor_times() * ~moved)):
                j = int(np.argmax(~data_of(self._problem).integer & (given.denominators != 1)))
                fault = f"start[{j}] is a fraction, and only whole points are searched"
        if fault is not None:
            warnings.warn(f"start is ignored: {fault}", stacklevel=3)

    def _checked(self, point: Ints) -> tuple[NDArray[Any], Exact]:
        x = _for_user(self._lift(point))
        cost = check.cost(self._problem, x)
        fault = check.violation(self._problem, x)
        value = self.record.value
        if value is None or point is not self.record.x:
            value = self.record.program.objective.at(point)
        if fault or cost != self._scaled.cost(value):
            raise AssertionError(f"a bug in graverfold: at its point {fault or 'the cost is off'}")
        return x, cost

    @property
    def _bound(self) -> Exact | None:
        bound = self.record.bound
        return None if bound is None else self._scaled.cost(bound)

    def _tell(
        self, kind: Literal["incumbent", "bound", "augmentation"], x: Any, cost: Exact | None
    ) -> None:
        event = Event(kind, x, cost, self._bound, self._budget.seconds)
        if any([listener(event) for listener in self._listeners]):  # noqa: C419  all must hear
            raise Stop(Status.INTERRUPTED)

    def _on_point(self, point: Ints) -> None:
        logger.debug("a better point after %.3f s", self._budget.seconds)
        if self._listeners:
            self._tell("incumbent", *self._checked(point))

    def _on_bound(self, _: int) -> None:
        if self._listeners:
            point, value = self.record.x, self.record.value
            x = None if point is None else _for_user(self._lift(point))
            self._tell("bound", x, None if value is None else self._scaled.cost(value))

    def on_step(self, point: Ints) -> None:
        if self._listeners:
            x = _for_user(self._lift(point))
            self._tell("augmentation", x, check.cost(self._problem, x))

    def stopped(self, status: Status) -> Result:
        x, cost = (None, None) if self.record.x is None else self._checked(self.record.x)
        return replace(nothing_found(status, self._budget), x=x, objective=cost, bound=self._bound)

    def finished(self, ray: Ints | None) -> Result:
        """The result of a search that closed the record or found an improving ray."""
        record, stats = self.record, _stats(self._budget)
        if not (record.closed if ray is None else record.x is not None):
            raise AssertionError("a bug in graverfold: the search ended without a proof")
        if record.x is None:
            return Result(Status.INFEASIBLE, proof=record.proof, stats=stats)
        x, cost = self._checked(record.x)
        if ray is None:
            return Result(Status.OPTIMAL, x, cost, cost, record.proof, stats)
        if not check.is_improving_ray(self._problem, ray):
            raise AssertionError("a bug in graverfold: its ray does not improve for ever")
        proof = "an integer point, and an integer ray along which the objective improves for ever"
        return Result(Status.UNBOUNDED, x, cost, None, proof, stats, ray=_for_user(ray))


def _stats(budget: Budget) -> dict[str, Any]:
    return {**budget.stats, "seconds": budget.seconds}


def nothing_found(status: Status, budget: Budget) -> Result:
    return Result(status, proof=STOPPED[status], stats=_stats(budget))
