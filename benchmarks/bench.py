"""One benchmark run: starts each solver's process, cross-checks the answers and keeps the JSON.

out/seed-N.json holds `cases`, the latest record of each case on that seed, and `runs`, the machine
and versions that each record names. out/peers.json holds peers' times for tuning against.
"""

from __future__ import annotations

import json
import pickle
import platform
import signal
import subprocess
import sys
from dataclasses import dataclass, field
from datetime import UTC, datetime
from fractions import Fraction
from importlib import metadata
from pathlib import Path

import numpy as np
import psutil

from benchmarks import peers
from benchmarks.families import Model
from graverfold import Problem, __version__, integers
from graverfold.reductions.scaling import scaled

ROOT = Path(__file__).parent.parent
OUT = ROOT / "benchmarks" / "out"
LIMIT = 60.0
PEERS = ("highs", "scip", "cpsat")
PROVED = ("optimal", "infeasible")


def read_json(path: Path) -> dict:
    return json.loads(path.read_text()) if path.exists() else {}


def update_json(path: Path, **sections: dict) -> None:
    contents = read_json(path)
    for name, entries in sections.items():
        contents.setdefault(name, {}).update(entries)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(contents, indent=1) + "\n")


def environment() -> dict:
    import cpuinfo  # comes with pytest-benchmark, which the report does not need

    describe = ["git", "describe", "--always", "--dirty"]
    packages = ("numpy", "scipy", "highspy", "pyscipopt", "ortools")
    return {
        "machine": {
            "processor": cpuinfo.get_cpu_info().get("brand_raw", platform.machine()),
            "cores": peers.CORES,
            "memory_bytes": psutil.virtual_memory().total,
            "system": platform.system(),
        },
        "versions": {"graverfold": __version__, "Python": platform.python_version()}
        | {package: metadata.version(package) for package in packages},
        "commit": subprocess.run(describe, cwd=ROOT, capture_output=True, text=True).stdout.strip(),
    }


def exact_cost(problem: Problem, point: np.ndarray) -> str | None:
    """The cost of a peer's rounded point, or None unless it is exactly feasible."""
    if len(point) == 0:
        return None
    x, whole = integers.ints([round(value) for value in point.tolist()]), scaled(problem)
    feasible = whole.program.is_feasible(x)
    return str(whole.cost(whole.program.objective.at(x))) if feasible else None


def _process(module: str, *arguments, timeout: float) -> subprocess.CompletedProcess:
    command = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=timeout)


@dataclass
class Bench:
    """The options of a run. `peers` is "run", "stored" or "none"; `shrink` divides every size."""

    seed: int
    peers: str
    limit: float
    shrink: int
    out: Path
    scratch: Path
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))

    def __post_init__(self) -> None:
        options = {name: getattr(self, name) for name in ("seed", "peers", "limit", "shrink")}
        self.facts = environment() | options

    def size(self, nominal: int) -> int:
        return max(min(nominal, 20), nominal // self.shrink)

    def solve(self, given: Model | Problem, *, threads: int | None = None, patience=1) -> dict:
        """Our record for a program, which may take `patience` times the usual limit."""
        path, limit = self.scratch / "program.pickle", patience * self.limit
        with path.open("wb") as file:
            pickle.dump(given, file, protocol=5)
        rows, variables = given.A.shape if isinstance(given, Model) else given.shape
        record = {"rows": rows, "variables": variables, "run": self.started, "peers": {}}
        unfinished = {"objective": None, "seconds": limit, "samples": [limit]}
        try:
            done = _process("worker", path, limit, *filter(None, [threads]), timeout=2 * limit + 30)
        except subprocess.TimeoutExpired:
            return record | unfinished | {"status": "hung"}
        finally:
            path.unlink()
        if done.returncode:
            print(done.stderr, file=sys.stderr)
            return record | unfinished | {"status": "crashed"}
        return record | json.loads(done.stdout.splitlines()[-1])

    def race(self, case: str, problem: Problem, *, full=(), others=(), limit=LIMIT) -> dict:
        """Each peer's outcome. Those in `full` get the whole limit.

        Of the `others` only the fastest counts, so each is stopped at the best time so far, and
        they go in the order of their times in any earlier run.
        """
        if self.peers == "none":
            return {}
        stored = read_json(self.out / "peers.json").get(case, {})
        limit = best = min(limit, self.limit)
        peers.save(problem, self.scratch / "program.npz")
        proofs = {e["peer"]: e["seconds"] for e in stored.values() if e["status"] in PROVED}
        outcomes = {}
        for peer in (*full, *sorted(others, key=lambda peer: proofs.get(peer, np.inf))):
            key = f"{peer}, seed {self.seed}, shrink {self.shrink}, limit {self.limit}"
            if self.peers == "stored" and key in stored:
                outcome = stored[key] | {"stored": True}
            else:
                allowed = limit if peer in full else max(best, peers.SHORT)  # time to warm up
                outcome = self._peer(peer, problem, allowed)
                update_json(self.out / "peers.json", **{case: {key: outcome}})
            if outcome["status"] in PROVED:
                best = min(best, outcome["seconds"])
            outcomes[peer] = outcome
        return outcomes

    def _peer(self, peer: str, problem: Problem, limit: float) -> dict:
        source, target = self.scratch / "program.npz", self.scratch / "outcome.npz"
        done = _process("peers", peer, source, limit, target, timeout=limit + 300)
        outcome = {"peer": peer, "limit": limit, "stored": False}
        if done.returncode == -signal.SIGALRM:
            return outcome | {"status": "stopped", "seconds": limit, "objective": None}
        if done.returncode:
            raise RuntimeError(f"{peer} ended with code {done.returncode}:\n{done.stderr}")
        with np.load(target) as saved:
            status, seconds = str(saved["status"]), float(saved["seconds"])
            objective = exact_cost(problem, saved["point"])
        seconds = seconds if status in PROVED else limit
        return outcome | {"status": status, "seconds": seconds, "objective": objective}

    def keep(self, case: str, record: dict, *, file: str | None = None) -> None:
        path = self.out / (file or f"seed-{self.seed}.json")
        update_json(path, runs={self.started: self.facts}, cases={case: record})


def fault(record: dict, *, answer=None, maximize: bool = False) -> str | None:
    """Why our answer is wrong, judged by the known one and by the peers' exactly checked points."""
    if record["status"] not in PROVED:
        return None
    ours = "infeasible" if record["objective"] is None else Fraction(record["objective"])
    if answer is not None and ours != (answer if answer == "infeasible" else Fraction(answer)):
        return f"the answer is {answer}, not {ours}"
    for peer, outcome in record["peers"].items():
        if outcome["objective"] is not None:
            theirs = Fraction(outcome["objective"])
            if ours == "infeasible" or (theirs > ours if maximize else theirs < ours):
                return f"{peer} found a point of cost {theirs}, which beats {ours}"
    return None
