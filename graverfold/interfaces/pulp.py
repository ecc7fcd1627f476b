"""A solver for PuLP 3 and 4: `problem.solve(GRAVERFOLD())`."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

import pulp

from graverfold.interfaces.common import Column, Gap, Gatherer, plain, point, run, to_float
from graverfold.problem import UnsupportedError
from graverfold.result import Result, Status

__all__ = ["GRAVERFOLD"]

_PULP_4 = hasattr(pulp.LpSolver, "buildStats")
_PROVED = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
}
_STOPPED = {
    Status.TIME_LIMIT: "TimeLimit",
    Status.MEMORY_LIMIT: "MemoryLimit",
    Status.INTERRUPTED: "Interrupted",
}


class GRAVERFOLD(pulp.LpSolver):  # type: ignore[misc]
    """The options are PuLP's usual ones; any other keyword goes to `graverfold.solve`.

    After a solve, the problem's `solverModel` is the exact `graverfold.Result`.
    """

    name = "GRAVERFOLD"

    def __init__(
        self,
        *,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        warmStart: bool = False,
        gapRel: float | None = None,
        gapAbs: float | None = None,
        **options: Any,
    ) -> None:
        usual = {"warmStart": warmStart, "gapRel": gapRel, "gapAbs": gapAbs}
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **usual, **options)

    def available(self) -> bool:
        return True

    def copy(self) -> GRAVERFOLD:
        return type(self)(mip=self.mip, msg=self.msg, timeLimit=self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any) -> Any:
        started = pulp.apis.core.clocks() if _PULP_4 else None
        if lp.has_sos() if _PULP_4 else lp.sos1 or lp.sos2:
            raise UnsupportedError(f"problem {lp.name!r} has SOS constraints")
        rows = lp.constraints() if callable(lp.constraints) else list(lp.constraints.values())
        gathered = self._gather(lp, rows)
        problem = gathered.problem(
            lp.objective.items(), offset=lp.objective.constant, maximize=lp.sense == pulp.LpMaximize
        )
        options = {"time_limit": self.timeLimit, "progress": bool(self.msg)} | self.optionsDict
        gap = Gap(options.pop("gapRel", None), options.pop("gapAbs", None))
        if options.pop("warmStart", False):
            options["start"] = gathered.start()
        lp.solverModel = result = run(problem, gap, **options)
        x = point(result)
        for j, variable in enumerate(gathered.variables):
            variable.varValue = None if x is None else plain(x[j])
        for row in rows:
            row.slack = None if x is None else -row.value()
        if not _PULP_4:
            return _assign_status(lp, result)
        name = _PROVED.get(result.status) or ("GapLimit" if gap.met(result) else None)
        status = pulp.LpSolveStatus[name or _STOPPED[result.status]]
        bound = None if result.bound is None else to_float(result.bound)
        return self.buildStats(lp, status, x is not None, start=started, best_bound=bound)

    def _gather(self, lp: Any, rows: list[Any]) -> Gatherer:
        def describe(v: Any) -> Column:
            integer = bool(self.mip) and v.cat != pulp.LpContinuous
            return Column(v.name, v.lowBound, v.upBound, integer, v.varValue)

        gathered = Gatherer(attrgetter("id") if _PULP_4 else id, describe)
        for variable in lp.exported_variables() if _PULP_4 else lp.variables():
            gathered.number(variable)
        for count, row in enumerate(rows, 1):
            lower = None if row.sense == pulp.LpConstraintLE else 0
            upper = None if row.sense == pulp.LpConstraintGE else 0
            gathered.add_row(row.name or f"_C{count}", row.items(), row.constant, lower, upper)
        return gathered


def _assign_status(lp: Any, result: Result) -> Any:
    """PuLP 3 has no status for a limit, so a search cut short is "Not Solved"."""
    if result.status in _PROVED:
        lp.assignStatus(getattr(pulp, f"LpStatus{_PROVED[result.status]}"))
    elif result.x is None:
        lp.assignStatus(pulp.LpStatusNotSolved)
    else:
        lp.assignStatus(pulp.LpStatusNotSolved, pulp.LpSolutionIntegerFeasible)
    return lp.status
