"""A silent, single-threaded HiGHS linear program. What it says is a guess, to be checked.

A basis is one status for each column and then one for each row's activity.
"""

from __future__ import annotations

import importlib
import threading
from concurrent import futures
from functools import cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graverfold.kernels.budget import Budget, Stop
from graverfold.kernels.watch import Watch
from graverfold.matrix import Matrix

Floats: TypeAlias = NDArray[np.float64]
Basis: TypeAlias = NDArray[np.int8]
Verdict: TypeAlias = Literal["optimal", "infeasible", "unbounded", "unknown"]

AT_LOWER, BASIC, AT_UPPER, AT_ZERO = range(4)

_VERDICTS: dict[str, Verdict] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
}
_POLLED_ENTRIES = 2_000  # a smaller program is over before anyone could interrupt it
_ASIDE_ENTRIES = 50_000  # a larger one may be presolved or factored for long without a poll


@cache
def _bindings() -> Any:
    try:
        return importlib.import_module("highspy._core")
    except ImportError:  # OR-Tools has loaded another libhighs; SciPy links a private copy
        return importlib.import_module("scipy.optimize._highspy._core")


class FloatLP:
    """min costs·x over rows[0] ≤ A x ≤ rows[1] and columns[0] ≤ x ≤ columns[1].

    A has the pattern of `matrix` and the values `entries`. `highs` is the solver itself, for
    changing bounds and reading solutions. Presolve is off, so that runs start warm and leave rays.
    """

    def __init__(
        self,
        costs: Floats,
        matrix: Matrix,
        entries: Floats,
        rows: tuple[Floats, Floats],
        columns: tuple[Floats, Floats],
    ) -> None:
        core = _bindings()
        m, n = self.shape = matrix.shape
        self.highs = core._Highs()
        self.set(output_flag=False, threads=1, presolve="off", solver="simplex")
        self.set(simplex_iteration_limit=1000 + 50 * (m + n), small_matrix_value=1e-12)
        pattern = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        layout = n, m, len(entries), int(core.MatrixFormat.kRowwise), int(core.ObjSense.kMinimize)
        status = self.highs.passModel(
            *layout, 0.0, costs, *columns, *rows, *pattern, entries, np.zeros(n, np.int32)
        )
        self._accepted = status != core.HighsStatus.kError
        self._entries = len(entries)

    def set(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def run(self, budget: Budget) -> Verdict:
        """Solve from the last basis. Raises `Stop` at a limit of the budget."""
        budget.check()
        if not self._accepted:
            return "unknown"
        self.set(time_limit=self.highs.getRunTime() + budget.seconds_left)
        if self._entries > _ASIDE_ENTRIES:
            self._run_aside(budget)
        elif self._entries > _POLLED_ENTRIES:
            self._run_polling(budget)
        else:
            self._run_on_any_scheduler()
        budget.check()
        status = self.highs.getModelStatus().name
        if status == "kTimeLimit":
            raise Stop("time_limit")
        return _VERDICTS.get(status, "unknown")

    def _run_aside(self, budget: Budget) -> None:
        """On a thread that a limit leaves behind, to end at its next poll."""
        leash = Budget()
        run: futures.Future[None] = futures.Future()

        def work() -> None:
            try:
                self._run_polling(leash)
                run.set_result(None)
            except Exception as error:
                run.set_exception(error)

        try:
            threading.Thread(target=work, name="graverfold").start()
        except RuntimeError:  # no more threads to be had
            return self._run_polling(budget)
        try:
            while futures.wait([run], 0.02).not_done:
                budget.check()
            return run.result()
        finally:
            leash.cancel("interrupted")

    def _run_polling(self, budget: Budget) -> None:
        watch, kinds = Watch(budget), _bindings().cb.HighsCallbackType
        self.highs.setCallback(watch, None)
        self.highs.startCallback(kinds.kCallbackSimplexInterrupt)
        self.highs.startCallback(kinds.kCallbackIpmInterrupt)
        self._run_on_any_scheduler()
        if watch.error is not None:
            raise watch.error

    def _run_on_any_scheduler(self) -> None:
        """HiGHS keeps one scheduler per thread, and refuses a run that asks for another size."""
        refused = self.highs.run().name == "kError"
        if refused and self.highs.getModelStatus().name == "kNotset":
            self.set(threads=0)  # the user's own scheduler: the serial solvers leave it idle
            self.highs.run()
            self.set(threads=1)
        else:
            self.highs.resetGlobalScheduler(True)  # or ours would refuse the user's next run

    def basis(self) -> Basis | None:
        found = self.highs.getBasis()
        if not found.valid:
            return None
        return np.array([status.value for status in found.col_status + found.row_status], np.int8)

    def start_from(self, basis: Basis) -> None:
        core, n = _bindings(), self.shape[1]
        statuses = np.array([core.HighsBasisStatus(k) for k in range(5)], object)[basis].tolist()
        start = core.HighsBasis()
        start.col_status, start.row_status = statuses[:n], statuses[n:]
        self.highs.setBasis(start)
