"""The speed targets, each judged from the records of a run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from statistics import geometric_mean

from benchmarks.bench import PROVED
from benchmarks.families import FAMILIES
from benchmarks.models import MODELS

GB = 10**9
MILLION = ("nfold", "choice", "twostage", "banded")
QUICK_FILES = ("ej", "markshare_4_0", "cuww1", "cuww2", "cuww3")


def fastest_peer(record: dict) -> dict | None:
    """The quickest proof, or else the peer that was given longest."""
    outcomes = [o for o in record["peers"].values() if o["status"] != "failed"]
    proofs = [o for o in outcomes if o["status"] in PROVED]
    pick = min if proofs else max
    return pick(proofs or outcomes, key=lambda outcome: outcome["seconds"], default=None)


def speedup(record: dict | None, peer: str | None = None) -> float | None:
    """A peer's time over ours, by default the fastest peer's; 0 if we have no proof."""
    outcome = record and (record["peers"].get(peer) if peer else fastest_peer(record))
    if not outcome or outcome["status"] == "failed":
        return None
    return outcome["seconds"] / record["seconds"] if record["status"] in PROVED else 0


def cost(record: dict | None, key: str = "seconds") -> float | None:
    """What a proof took; infinite if there is none."""
    if record is None:
        return None
    return record[key] if record["status"] in PROVED else inf


def ratio(top: dict | None, bottom: dict | None, key: str = "seconds", *, unproved=inf):
    if top is None or bottom is None:
        return None
    costs = cost(top, key), cost(bottom, key)
    return unproved if inf in costs else costs[0] / max(costs[1], 1e-9)


def group(cases: dict, *prefixes: str) -> dict:
    """The records whose case starts with one of `prefixes`, by the rest of their name."""
    parts = ((case.partition("/"), record) for case, record in cases.items())
    return {name: record for (prefix, _, name), record in parts if prefix in prefixes}


@dataclass(frozen=True)
class Target:
    """Each of `values` must be at least, or at most, `goal`. None is a value not measured."""

    measure: str
    relation: str  # "≥" or "≤"
    goal: float
    unit: str
    values: dict[str, float | None]

    @property
    def worst(self) -> tuple[str, float] | None:
        measured = [item for item in self.values.items() if item[1] is not None]
        pick = min if self.relation == "≥" else max
        return pick(measured, key=lambda item: item[1], default=None)

    @property
    def verdict(self) -> str:
        missed = [
            name
            for name, value in self.values.items()
            if value is not None
            and (value < self.goal if self.relation == "≥" else value > self.goal)
        ]
        if missed:
            return "**missed**" + (f": {', '.join(missed)}" if len(self.values) > 1 else "")
        return "not measured" if not self.values or None in self.values.values() else "met"


def _mean(values: dict) -> dict:
    if not values or None in values.values():
        return {}
    return {"": geometric_mean(values.values()) if all(values.values()) else 0}


def _scaled(values: dict, factor: float) -> dict:
    return {name: value and value * factor for name, value in values.items()}


def _families(cases: dict) -> Iterator[Target]:
    def at(size, families=FAMILIES):
        return {family: cases.get(f"family/{family}/{size}") for family in families}

    gains = {family: speedup(record) for family, record in at(1000).items()}
    against = "size 1,000 against the fastest peer"
    yield Target(f"Families at {against}, geometric mean", "≥", 100, "×", _mean(gains))
    tables = {"": gains.pop("tables")}
    yield Target(f"Each family but `tables` at {against}", "≥", 30, "×", gains)
    yield Target(f"`tables` at {against}", "≥", 5, "×", tables)
    small, large = at(10_000), at(100_000)
    yield Target("Each family at 10,000, time", "≤", 30, " s", {f: cost(small[f]) for f in small})
    for size, records, goal in ("10,000", small, 1), ("1,000,000", at(1_000_000, MILLION), 8):
        peaks = {family: cost(record, "peak_bytes") for family, record in records.items()}
        yield Target(f"Peak memory at {size}", "≤", goal, " GB", _scaled(peaks, 1 / GB))
    for what, key in ("time", "seconds"), ("memory", "added_bytes"):
        growth = {family: ratio(large[family], small[family], key) for family in FAMILIES}
        yield Target(f"Growth of {what} from 10,000 to 100,000 blocks", "≤", 15, "×", growth)
    threads = {f: ratio(cases.get(f"one thread/{f}"), large[f], unproved=0) for f in FAMILIES}
    yield Target(
        "Two threads against one at 100,000, geometric mean", "≥", 1.5, "×", _mean(threads)
    )
    yield Target("Two threads against one at 100,000, each family", "≥", 1.5, "×", threads)


def _files(cases: dict) -> Iterator[Target]:
    def gains(*tiers):
        return {name: speedup(record, "highs") for name, record in group(cases, *tiers).items()}

    every = _mean(gains("rows", "columns", "mixed"))
    yield Target("Structured public files against HiGHS, geometric mean", "≥", 30, "×", every)
    rows = _mean(gains("rows"))
    yield Target("Files with linking rows against HiGHS, geometric mean", "≥", 10, "×", rows)
    yield Target("Each file with linking columns against HiGHS", "≥", 100, "×", gains("columns"))
    sslp = {"": speedup(cases.get("mixed/sslp_5_25_50"), "scip")}
    yield Target("`sslp_5_25_50` against SCIP", "≥", 10, "×", sslp)
    wide = {name: cost(record) for name, record in group(cases, "wide").items()}
    yield Target("Each file with little structure", "≤", 60, " s", wide)
    quick = {name: wide.get(name) for name in QUICK_FILES}
    yield Target("`ej`, `markshare_4_0` and the Frobenius knapsacks", "≤", 1, " s", quick)


def _models(cases: dict) -> Iterator[Target]:
    times = {name: cost(cases.get(f"model/{name}")) for name in MODELS}
    yield Target("Each model outside the families", "≤", 10, " s", times)
    huge = {
        f: ratio(cases.get(f"huge/{f}"), cases.get(f"plain/{f}")) for f in ("nfold", "twostage")
    }
    yield Target("300-digit data against the plain program", "≤", 10, "×", huge)
    squares = {"": speedup(cases.get("quadratic/nfold"), "scip")}
    yield Target("`nfold` with squares at size 1,000 against SCIP", "≥", 30, "×", squares)
    tiny = {f"{rows} × 10": record for rows, record in group(cases, "tiny").items()}
    times = _scaled({name: cost(record) for name, record in tiny.items()}, 1000)
    yield Target("Ten variables, after import", "≤", 3, " ms", times)
    gains = {name: speedup(record, "milp") for name, record in tiny.items()}
    yield Target("Ten variables against `scipy.optimize.milp`", "≥", 1, "×", gains)


def targets(cases: dict) -> list[Target]:
    return [*_families(cases), *_files(cases), *_models(cases)]
