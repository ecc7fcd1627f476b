import time
from collections import Counter

import click

from graverfold.kernels.machine import cores
from tests.campaign.judge import TIME_LIMIT
from tests.campaign.workers import outcomes, work


@click.command()
@click.option("--count", default=1000, help="How many programs to try; a seed makes two.")
@click.option("--seed", default=0, help="The first seed.")
@click.option("--jobs", default=cores(), type=click.IntRange(1), help="Worker processes.")
@click.option("--time-limit", default=float(TIME_LIMIT), help="Seconds for one program.")
def main(count, seed, jobs, time_limit):
    """Judge graverfold on random programs. The exit status is 1 if there is any fault."""
    counts, faults, started = Counter(), 0, time.monotonic()
    seeds = range(seed, seed + (count + 1) // 2)
    results = outcomes(seeds, jobs, 2 * time_limit + 40, work, time_limit)
    for done, (tried, labels, report) in enumerate(results, 1):
        counts.update(labels)
        if report:
            faults += 1
            click.echo(f"seed {tried}: {report}")
        if done % 2500 == 0 or done == len(seeds):
            click.echo(f"{2 * done} programs, {faults} faults, {time.monotonic() - started:.0f} s")
    for label, number in sorted(counts.items()):
        click.echo(f"{number:8} {label}")
    raise SystemExit(faults > 0)


if __name__ == "__main__":
    main()
