"""Time graverfold on one pickled program in a fresh process, and print a line of JSON.

    python -m benchmarks.worker PROGRAM.pickle SECONDS [THREADS]

Given a `Model`, the clock covers building the `Problem` too. Finding the structure is always on it.
"""

from __future__ import annotations

import hashlib
import json
import pickle
import resource
import statistics
import sys
import time
import timeit
from pathlib import Path

import numpy as np

import graverfold as gf
from benchmarks.families import Model, instance


def peak_memory() -> int:
    """The most bytes ever resident. On Linux `getrusage` would count the parent's too."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def runs_for(seconds: float) -> int:
    return 21 if seconds < 0.02 else 5 if seconds < 0.3 else 3 if seconds < 8 else 1


def main(path: str, limit: str, threads: str | None = None) -> None:
    options = {"time_limit": float(limit), "threads": threads and int(threads)}
    gf.solve(instance("nfold", 10).problem(), **options)
    at_rest = peak_memory()
    with open(path, "rb") as file:
        given = pickle.load(file)

    def run() -> tuple[gf.Result, float]:
        start = time.perf_counter()
        result = gf.solve(given.problem() if isinstance(given, Model) else given, **options)
        return result, time.perf_counter() - start

    result, seconds = run()
    peak = peak_memory()
    samples = [seconds, *(run()[1] for _ in range(runs_for(seconds) - 1))]
    x = np.zeros(0, np.int64) if result.x is None else result.x
    digest = hashlib.sha256(repr(x.tolist()).encode() if x.dtype == object else x.tobytes())
    record = {
        "status": str(result.status),
        "objective": None if result.objective is None else str(result.objective),
        "point": digest.hexdigest()[:16],
        "seconds": statistics.median(samples),
        "samples": samples,
        "peak_bytes": peak,
        "added_bytes": peak - at_rest,
    }
    if isinstance(given, Model):
        ones = np.ones(len(given.c), np.int64)
        products = timeit.repeat(lambda: given.A @ ones, number=1, repeat=5)
        record["product_seconds"] = statistics.median(products)
    print(json.dumps(record))


if __name__ == "__main__":
    main(*sys.argv[1:])
