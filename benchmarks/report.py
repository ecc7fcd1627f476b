"""Write docs/performance.md and its pictures from the JSON of a benchmark run.

    python -m benchmarks.report benchmarks/out/seed-7.json   # and copy it to results.json
    python -m benchmarks.report                              # again, from results.json

A run with stored peer times, shrunk sizes, another time limit or no peers is refused, unless
`--draft FOLDER` sends the page somewhere else.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterable, Iterator
from math import inf
from pathlib import Path

from benchmarks import plots
from benchmarks.bench import LIMIT, PEERS, PROVED, ROOT, read_json
from benchmarks.families import FAMILIES
from benchmarks.models import MODELS
from benchmarks.targets import fastest_peer, group, ratio, speedup, targets

RESULTS = ROOT / "benchmarks" / "results.json"
NAMES = {"highs": "HiGHS", "scip": "SCIP", "cpsat": "CP-SAT", "milp": "`scipy.optimize.milp`"}
EXTRAS = {"graver": "Graver bases", "reading": "Reading files", "treedepth": "Treedepth"}
METHOD = f"""\
- Generated programs are shuffled by rows and columns, so every solver sees a bare matrix.
- Each graverfold time comes from a fresh process, after import and one tiny solve. It includes
  finding the structure, and for the families and the ten-variable programs building the `Problem`.
- Each peer has its own process, a zero gap and all cores, of which SCIP uses one. Only its solve
  call is timed. CP-SAT takes every variable as an integer, and 10⁷ for an infinite bound.
- Short solves, ours and the peers', are repeated and the median is shown.
- Ratios depend on the processor, and on shared cores one solve can vary by half between runs. A
  target that is met narrowly here may be missed on another machine.
- A peer is stopped at {LIMIT:.0f} s, which then counts as its time. Where only the fastest peer
  counts, each is stopped at the best time so far. On the files with little structure and the
  models outside the families, peers are stopped at our own time or 1 s, whichever is longer.
  "> t" marks a stopped solver, and "≥" a ratio that rests on one.
- Our answers are compared with the known optima, and with every peer's point after an exact
  check of it. † marks a peer that claimed a proof but did not return an exactly feasible optimum.
- Peak memory is that of the whole process, input included. Growth of memory is taken on the part
  added after the tiny solve.
- The public files are not part of this repository. `GRAVERFOLD_DATA` names a folder whose
  `index.tsv` lists each `file` with its `answer` and `tier`."""


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    return f"{number(1000 * seconds)} ms" if seconds < 1 else f"{number(seconds)} s"


def table(header: Iterable[str], rows: Iterable[Iterable]) -> str:
    header, rows = list(header), list(rows)
    lines = [header, ["---"] * len(header), *rows] if rows else []
    cells = ([str(cell).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def ours(record: dict) -> str:
    if record["status"] in PROVED:
        return duration(record["seconds"])
    return f"> {duration(record['seconds'])} ({record['status'].replace('_', ' ')})"


def theirs(record: dict, peer: str) -> str:
    outcome = record["peers"].get(peer)
    if outcome is None or outcome["status"] == "failed":
        return "–"
    if outcome["status"] not in PROVED:
        return f"> {duration(outcome['seconds'])}"
    claims = [(answer["status"], answer["objective"]) for answer in (record, outcome)]
    differs = record["status"] in PROVED and claims[0] != claims[1]
    return duration(outcome["seconds"]) + " †" * differs


def gain(record: dict) -> str:
    value = speedup(record)
    if not value:
        return "–"
    return "≥ " * (fastest_peer(record)["status"] not in PROVED) + f"{number(value)}×"


def comparison(records: dict, peers: Iterable[str] = PEERS) -> str:
    header = ["program", "rows × variables", "graverfold", *map(NAMES.get, peers), "speed-up"]
    return table(
        header,
        (
            [f"`{name}`", f"{record['rows']:,} × {record['variables']:,}", ours(record)]
            + [theirs(record, peer) for peer in peers]
            + [gain(record)]
            for name, record in records.items()
        ),
    )


def target_rows(cases: dict) -> Iterator[list[str]]:
    for target in targets(cases):
        name, value = target.worst or ("", None)
        unproved = inf if target.relation == "≤" else 0
        found = {None: "–", unproved: "no proof"}.get(value) or number(value) + target.unit
        goal = f"{target.relation} {target.goal}{target.unit}"
        yield [target.measure, goal, found + f" (`{name}`)" * bool(name), target.verdict]


def scaling_rows(cases: dict) -> Iterator[list[str]]:
    for family in FAMILIES:
        for size in 10_000, 100_000, 1_000_000:
            if record := cases.get(f"family/{family}/{size}"):
                proved = record["status"] in PROVED
                single = cases.get(f"one thread/{family}") if size == 100_000 else None
                threads = ratio(single, record, unproved=None)
                yield [
                    f"`{family}`",
                    f"{size:,}",
                    ours(record),
                    number(record["seconds"] / record["product_seconds"]) if proved else "–",
                    f"{record['peak_bytes'] / 1e6:,.0f} MB" if proved else "–",
                    f"{number(threads)}×" if threads else "–",
                ]


def losses(cases: dict) -> str:
    lost = [
        [f"`{case}`", ours(record), NAMES[peer["peer"]], theirs(record, peer["peer"])]
        for case, record in cases.items()
        if (peer := fastest_peer(record)) and peer["status"] in PROVED and speedup(record) < 1
    ]
    none = "No peer proved any of these programs sooner than graverfold."
    return table(["program", "graverfold", "fastest peer", "its time"], lost) or none


def extra(figures: dict) -> str:
    """Another benchmark's figures: a `note`, and `rows` that map headings to cells."""
    rows = figures["rows"]
    header = list(dict.fromkeys(heading for row in rows for heading in row))
    cells = ([row.get(heading, "–") for heading in header] for row in rows)
    shown = ([number(v) if isinstance(v, float) else v for v in line] for line in cells)
    return f"{figures['note']}\n\n{table(header, shown)}"


def setting(runs: dict) -> str:
    """The machine, versions and command. Runs made in several parts are each listed."""
    lines = []
    for started, run in runs.items():
        machine = run["machine"]
        versions = ", ".join(f"{name} {version}" for name, version in run["versions"].items())
        lines.append(
            f"Measured on {started[:10]} by `pytest benchmarks --seed {run['seed']}` at commit "
            f"`{run['commit']}`, on {machine['cores']} cores of {machine['processor']} with "
            f"{machine['memory_bytes'] / 2**30:.0f} GiB under {machine['system']}: {versions}."
        )
    return "\n\n".join(dict.fromkeys(lines))


def page(results: dict, docs: Path) -> str:
    cases = results["cases"]
    thousand = {f: cases[f"family/{f}/1000"] for f in FAMILIES if f"family/{f}/1000" in cases}
    models = group(cases, "model")
    huge = group(cases, "huge")
    sections = {
        "Targets": [table(["measure", "target", "worst found", "verdict"], target_rows(cases))],
        "Eight families at size 1,000": [
            plots.picture(plots.families, cases, docs, "Time to a proof, beside the fastest peer"),
            comparison(thousand),
            table(["family", "program"], ([f"`{f}`", FAMILIES[f].__doc__] for f in thousand)),
        ],
        "Large programs": [
            plots.picture(plots.scaling, cases, docs, "Time against the number of blocks"),
            table(
                ["family", "blocks", "time", "in products `A @ x`", "peak", "2 threads against 1"],
                scaling_rows(cases),
            ),
        ],
        "Public files with linking rows": [
            plots.picture(plots.files, cases, docs, "Each structured file, against HiGHS"),
            comparison(group(cases, "rows")),
        ],
        "Public files with linking columns": [comparison(group(cases, "columns", "mixed"))],
        "Public files with little structure": [comparison(group(cases, "wide"))],
        "Models outside the families": [
            comparison(models),
            table(["model", "program"], ([f"`{m}`", MODELS[m].__doc__] for m in models)),
        ],
        "Numbers of 300 digits": [
            table(
                ["family at size 200", "plain", "300 digits"],
                (
                    [f"`{family}`", ours(plain), ours(huge[family])]
                    for family, plain in group(cases, "plain").items()
                ),
            )
        ],
        "Quadratic costs": [comparison(group(cases, "quadratic"), ["scip"])],
        "Ten variables": [
            comparison({f"knapsack {m}": r for m, r in group(cases, "tiny").items()}, ["milp"])
        ],
        **{EXTRAS[name]: [extra(figures)] for name, figures in results["extras"].items()},
        "Where graverfold loses": [losses(cases)],
        "Method": [METHOD],
    }
    parts = ["# Performance", "<!-- Written by `python -m benchmarks.report`. -->"]
    parts.append(setting(results["runs"]))
    for title, blocks in sections.items():
        if any(blocks):
            parts += [f"## {title}", *filter(None, blocks)]
    return "\n\n".join(parts) + "\n"


def objections(results: dict) -> Iterator[str]:
    """Why these results may not be published."""
    for case, record in results["cases"].items():
        run = results["runs"][record["run"]]
        if record["fault"]:
            yield f"{case} has a wrong answer: {record['fault']}"
        if any(outcome["stored"] for outcome in record["peers"].values()):
            yield f"{case} uses stored peer times"
        if not NAMES.keys() >= record["peers"].keys():
            yield f"{case} has a peer whose figures may not be published"
        if run["shrink"] != 1 or run["limit"] != LIMIT or run["peers"] == "none":
            yield f"{case} comes from a trial run"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", nargs="?", type=Path, default=RESULTS)
    parser.add_argument("--draft", type=Path, metavar="FOLDER", help="write here, unchecked")
    options = parser.parse_args(arguments)
    results = read_json(options.source)
    if "cases" not in results:
        parser.error(f"{options.source} holds no benchmark results")
    used = {record["run"] for record in results["cases"].values()}
    results["runs"] = {started: run for started, run in results["runs"].items() if started in used}
    beside = {name: read_json(options.source.with_name(f"{name}.json")) for name in EXTRAS}
    results.setdefault("extras", {name: figures for name, figures in beside.items() if figures})
    if not options.draft and (reasons := list(objections(results))):
        parser.exit(1, "\n".join(["not fit to publish:", *reasons, ""]))
    docs = options.draft or ROOT / "docs"
    docs.mkdir(parents=True, exist_ok=True)
    (docs / "performance.md").write_text(page(results, docs), encoding="utf-8")
    if not options.draft:
        RESULTS.write_text(json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    main()
