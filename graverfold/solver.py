"""`solve`: from a problem to a proved answer, or to a true account of where the search stopped.

1. `Reporter` proves that continuous variables may be whole, and scales the problem to integers.
2. A method closes the gap. "auto" is `search.driver`: presolve, proximity for wide domains, the
   two kernels on a separator tree, and branching last. "strong" is `search.strong`: the five steps
   of Koutecký, Levin and Onn.
3. `check` tests the point against the user's own numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from graverfold.kernels.budget import Budget, Stop
from graverfold.problem import Problem, data_of
from graverfold.progress import ProgressLine
from graverfold.reporting import Reporter, nothing_found
from graverfold.result import Event, Interrupted, Result, Status
from graverfold.search.driver import optimize
from graverfold.search.strong import solve_strongly
from graverfold.structure.analysis import Structure, top_separator


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    structure: Structure | None = None,
    start: Any = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    callback: Callable[[Event], object] | None = None,
    progress: bool = False,
    oracle: Callable[..., Any] | None = None,
) -> Result:
    """Solve an integer program exactly.

    `structure` comes from `analyze` or `Structure.from_labels`. `start` is a feasible point; a bad
    one is ignored with a warning. `time_limit` is in seconds, and `memory_limit` is the bytes by
    which the process may grow. `callback` sees each `Event`, and stops the search by returning
    true. `oracle(w, x, lower, upper)` gives `method="strong"` its Graver-best steps. Ctrl-C raises
    `Interrupted`, whose `result` holds the best point so far.

    >>> result = solve(Problem([5, 4], [[6, 4], [1, 2]], row_upper=[24, 6], maximize=True))
    >>> print(result.status, result.objective, result.x)
    optimal 20 [4 0]
    """
    _check_options(problem, method, callback, oracle)
    budget = Budget(time_limit, memory_limit, threads)
    linking = None if structure is None else top_separator(structure, problem)
    listeners = [] if callback is None else [callback]
    reporter = None

    def stopped(status: Status) -> Result:
        return nothing_found(status, budget) if reporter is None else reporter.stopped(status)

    try:
        with ExitStack() as stack:
            if progress:
                listeners.append(stack.enter_context(ProgressLine()))
            reporter = Reporter(problem, budget, listeners)
            stack.callback(reporter.record.detach)
            if start is not None:
                reporter.start_from(start)
            budget.check()
            if method == "strong":
                ray = solve_strongly(
                    reporter.record, budget, oracle=oracle, on_step=reporter.on_step
                )
            else:
                ray = optimize(reporter.record, budget, linking)
            return reporter.finished(ray)
    except Stop as stop:
        status = Status(stop.status)
    except MemoryError:
        status = Status.MEMORY_LIMIT
    except KeyboardInterrupt:
        raise Interrupted(stopped(Status.INTERRUPTED)) from None
    return stopped(status)  # by now the search has let go of its memory


def _check_options(problem: Problem, method: str, callback: object, oracle: object) -> None:
    data_of(problem)
    if method not in ("auto", "strong"):
        raise ValueError(f"method must be 'auto' or 'strong', not {method!r}")
    if oracle is not None and method != "strong":
        raise ValueError("oracle is used by method='strong' only")
    for name, function in (("callback", callback), ("oracle", oracle)):
        if function is not None and not callable(function):
            raise TypeError(f"{name} must be a function, not {function!r}")
