"""The one seam through which work on independent blocks is shared out.

Threads live for one sweep, so none is left to be lost in a `fork`. A task must give the same
result however its range is cut.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

from graverfold.kernels.budget import Budget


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
