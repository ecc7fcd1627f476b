"""The one seam through which work on independent blocks is shared out.

Threads live for one sweep, so none is left to be lost in a `fork`. A task must give the same
result however its range is cut.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from graverfold.kernels.budget import Budget

T = TypeVar("T")

WORTH_THREADS = 200_000  # numbers to read


def sweep(task: Callable[[int, int], object], count: int, budget: Budget, share: int = 8) -> None:
    """Call task(start, stop) on ranges that cover range(count), `share` of them to a thread."""
    budget.check()
    threads = min(budget.threads, count)
    if threads <= 1:
        task(0, count)
        return
    pieces = min(count, threads * share)
    ranges = iter(list(pairwise(count * k // pieces for k in range(pieces + 1))))
    failures: list[Exception] = []

    def work() -> None:
        try:
            for start, stop in ranges:
                if not failures:
                    budget.check()
                    task(start, stop)
        except Exception as error:
            failures.append(error)

    workers = []
    try:
        with suppress(RuntimeError):  # no more threads to be had: those started do the work
            for _ in range(threads - 1):
                worker = threading.Thread(target=work, name="graverfold")
                worker.start()
                workers.append(worker)
        work()
        for worker in workers:
            worker.join()
    except BaseException as interruption:
        failures.append(RuntimeError(interruption))
        budget.cancel("interrupted")
        for worker in workers:
            worker.join()
        raise
    if failures:
        raise failures[0]


def sweep_rows(
    task: Callable[[int, int], object], indptr: NDArray[np.int64], budget: Budget | None
) -> None:
    """As `sweep` over the rows of a matrix, in ranges of about equally many entries."""
    count, entries = len(indptr) - 1, int(indptr[-1])
    if budget is None or entries <= WORTH_THREADS:
        task(0, count)
        return
    pieces = 16 * budget.threads
    cuts = np.searchsorted(indptr, np.arange(1, pieces) * entries // pieces, "right") - 1
    edges = np.unique([0, *cuts, *cuts + 1, count])  # a long row is a range of its own
    sizes = np.diff(indptr[edges])
    together(budget, entries, *(partial(task, *edges[k : k + 2]) for k in np.argsort(-sizes)))


def together(budget: Budget, size: float, *jobs: Callable[[], T]) -> list[T]:
    """The results of independent jobs, on threads if they read `size` numbers and that is many."""
    if size < WORTH_THREADS:
        return [job() for job in jobs]
    results: dict[int, T] = {}

    def run(start: int, stop: int) -> None:
        for k in range(start, stop):
            results[k] = jobs[k]()
            budget.check()

    sweep(run, len(jobs), budget, len(jobs))
    return [results[k] for k in range(len(jobs))]
