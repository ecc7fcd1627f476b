"""Options, markers and fixtures of `pytest benchmarks`.

A benchmark fails if an answer is wrong or unproved. Speed targets are judged by `report.py`.
"""

import json
from pathlib import Path

import pytest

from benchmarks.bench import LIMIT, OUT, PROVED, Bench, fault

MARKERS = {
    "families": "the eight families at size 1,000, beside the peers",
    "scaling": "the families at 10,000 and 100,000 blocks, and one thread against two",
    "million": "four families at 1,000,000 blocks; needs about 10 GB",
    "files": "the public files under GRAVERFOLD_DATA",
    "models": "programs outside the families: other shapes, huge numbers, squares, tiny programs",
}


def pytest_addoption(parser):
    add = parser.getgroup("graverfold").addoption
    add("--seed", type=int, default=0, help="the seed of every generated program")
    add("--limit", type=float, default=LIMIT, help="the seconds after which a solver is stopped")
    add("--shrink", type=int, default=1, help="divide every size by this, for a trial")
    add("--out", type=Path, default=OUT, help="the folder for the JSON results")
    add("--gurobi", action="store_true", help="also run Gurobi, into a file of its own")
    add(
        "--peers",
        choices=["run", "stored", "none"],
        default="run",
        help="run the peers, reuse their stored times where there are any, or leave them out",
    )


def pytest_configure(config):
    for name, meaning in MARKERS.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")


class Clock:
    """The timer given to pytest-benchmark: it advances by the times taken in other processes."""

    __name__ = "worker"
    now = 0.0

    def __call__(self):
        return self.now

    def advance(self, samples):
        self.now += next(samples)


CLOCK = Clock()


def pytest_collection_modifyitems(items):
    for item in items:
        if "publish" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.benchmark(timer=CLOCK, group=item.originalname))


@pytest.fixture(scope="session")
def bench(pytestconfig, tmp_path_factory):
    options = (pytestconfig.getoption(name) for name in ("seed", "peers", "limit", "shrink", "out"))
    return Bench(*options, tmp_path_factory.mktemp("programs"))


@pytest.fixture
def publish(bench, benchmark):
    """Keeps a record, shows it in pytest-benchmark's table, and requires a right, proved answer."""

    def keep(case, record, *, answer=None, maximize=False, file=None):
        wrong = fault(record, answer=answer, maximize=maximize)
        bench.keep(case, record | {"fault": wrong}, file=file)
        if benchmark.stats is None and benchmark.enabled:
            samples = record["samples"]
            benchmark.pedantic(CLOCK.advance, (iter(samples),), rounds=len(samples))
        assert wrong is None
        assert record["status"] in PROVED

    return keep


@pytest.fixture(scope="module")
def rows(request, pytestconfig):
    """A table for the report, written with the module's `NOTE` once each case has added its row."""
    table = []
    yield table
    if table:
        path = pytestconfig.getoption("out") / f"{request.path.stem.removeprefix('test_')}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps({"note": request.module.NOTE, "rows": table}, indent=1))
