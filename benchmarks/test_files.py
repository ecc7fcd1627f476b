"""The public files that GRAVERFOLD_DATA/index.tsv lists, with the solve call alone on the clock."""

import csv
import os
from pathlib import Path

import pytest

import graverfold as gf
from benchmarks.bench import PEERS

pytestmark = pytest.mark.files


def listed(*tiers):
    folder = os.environ.get("GRAVERFOLD_DATA")
    lines = (Path(folder) / "index.tsv").read_text().splitlines() if folder else []
    entries = [entry for entry in csv.DictReader(lines, delimiter="\t") if entry["tier"] in tiers]
    return pytest.mark.parametrize("entry", entries, ids=lambda e: f"{e['tier']}-{e['file']}")


def start(bench, data, entry):
    problem = gf.read(data / entry["file"])
    return f"{entry['tier']}/{Path(entry['file']).stem}", problem, bench.solve(problem)


@listed("rows", "columns", "mixed")
def test_structured_file(bench, publish, data, entry):
    case, problem, record = start(bench, data, entry)
    full = ("highs", "scip") if entry["tier"] == "mixed" else ("highs",)
    others = [peer for peer in PEERS if peer not in full]
    record["peers"] = bench.race(case, problem, full=full, others=others)
    publish(case, record, answer=entry["answer"], maximize=problem.maximize)


@listed("wide")
def test_wide_file(bench, publish, data, entry):
    """The peers get only the time it takes to see whether one of them beats us."""
    case, problem, record = start(bench, data, entry)
    record["peers"] = bench.race(case, problem, others=PEERS, limit=max(1, record["seconds"]))
    publish(case, record, answer=entry["answer"], maximize=problem.maximize)
