"""Run trials in worker processes, so that a crash or a hang costs one seed and is reported."""

import multiprocessing
import time
from multiprocessing.connection import wait

from tests.campaign.judge import Fault, trial
from tests.campaign.shrinking import shrunk


def work(seeds, pipe, time_limit):
    """Send (labels, report or None) for each seed. Only a kind's first fault is shrunk."""
    seen = set()
    for seed in seeds:
        try:
            pipe.send((trial(seed, time_limit), None))
        except Fault as fault:
            report = str(fault).splitlines()[0][:400]
            if fault.kind not in seen or len(seeds) == 1:
                small = fault if fault.kind == "unfinished" else shrunk(fault)
                report = f"{small}\n{small.case}"
            seen.add(fault.kind)
            pipe.send(([f"FAULT {fault.kind}"], report))


def outcomes(seeds, jobs, patience, target, *arguments):
    """Yield (seed, labels, report) for every seed. A worker is replaced if it dies or is silent."""
    context, workers = multiprocessing.get_context("spawn"), {}

    def start(share):
        if share:
            ours, theirs = context.Pipe(duplex=False)
            process = context.Process(target=target, args=(share, theirs, *arguments), daemon=True)
            process.start()
            theirs.close()
            workers[ours] = process, share, time.monotonic()

    for job in range(jobs):
        start(seeds[job::jobs])
    while workers:
        ready = wait(list(workers), timeout=min(1, patience))
        for pipe, (process, share, heard) in list(workers.items()):
            if pipe not in ready and time.monotonic() - heard < patience:
                continue
            try:
                message = pipe.recv() if pipe in ready else None
            except EOFError:
                message = None
            workers[pipe] = process, share[1:], time.monotonic()
            if message is None or len(share) == 1:
                del workers[pipe]
                process.kill()
                process.join()
                pipe.close()
                start(share[1:])
            kind = "crash" if pipe in ready else "hang"
            yield share[0], *(message or ([f"FAULT {kind}"], kind))
