"""The same point at any thread count, on any vector unit, and after a fork."""

import multiprocessing
import os
import subprocess
import sys
from pathlib import Path

import pytest

import graverfold as gf
from benchmarks.families import FAMILIES, instance
from graverfold.kernels import machine

SIZES = {"nfold": 5000, "choice": 9000, "schedule": 2000, "twostage": 100, "multistage": 4000}
POINTS = """
import graverfold as gf
from benchmarks.families import FAMILIES, instance
for family in FAMILIES:
    result = gf.solve(instance(family, 60).problem())
    print(result.x.tolist(), result.stats.get("multiplier_rounds"))
"""


def point(family, threads):
    return gf.solve(instance(family, SIZES.get(family, 600)).problem(), threads=threads).x.tolist()


@pytest.mark.parametrize("family", FAMILIES)
def test_thread_counts(family):
    assert point(family, 1) == point(family, 3)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_threads_after_a_fork():
    before = point("twostage", 2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(point, ("twostage", 2)).get(60) == before


def test_vector_paths():
    def points(path):
        options = {
            "env": os.environ | {"GRAVERFOLD_VECTORS": path},
            "cwd": Path(__file__).parents[1],
        }
        return subprocess.check_output([sys.executable, "-c", POINTS], **options)

    portable = points("portable")
    assert portable.count(b"\n") == len(FAMILIES)
    assert points("widest") == portable
    if "avx512bw" in Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else False:
        assert points("avx2") == portable


@pytest.mark.parametrize(
    ("membership", "file"),
    [("0::/jobs/one", "jobs/memory.max"), ("4:memory:/", "memory/memory.limit_in_bytes")],
)
def test_a_containers_limit_bounds_the_default(membership, file, tmp_path, monkeypatch):
    (tmp_path / "own").write_text(f"3:cpu:/\n{membership}\n")
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).write_text(str(machine.resident() + 10**8))
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(machine, "CGROUP_MEMBERSHIP", tmp_path / "own")
    assert 5 * 10**7 < machine.safe_memory() < 10**8


LATE = """
import threading
import graverfold as gf
from graverfold.reductions import highs
highs._ASIDE_ENTRIES = 0
problem = gf.Problem([3, 5], [[2, 3]], row_lower=7)
gf.solve_lp(problem)
def late():
    threading.main_thread().join()
    print(gf.solve_lp(problem).objective)
threading.Thread(target=late).start()
"""


def test_a_large_relaxation_in_a_thread_that_outlives_the_main_one():
    assert subprocess.check_output([sys.executable, "-c", LATE], text=True) == "21/2\n"
