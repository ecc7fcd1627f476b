"""`graver_basis` beside 4ti2, which must be on the path: the same sets, and the time of each.

A random case takes the next seeds whose matrices keep 4ti2 busy for 1 to 30 seconds. Seeds whose
bases are too small or too large for that are passed over without running it.
"""

import shutil
import statistics
import subprocess
import time
from itertools import count

import numpy as np
import pytest

from graverfold.graver.basis import graver_basis, lattice_graver_basis
from graverfold.io.fourti2 import matrix_text, read_matrix
from graverfold.kernels.budget import Budget
from graverfold.matrix import integer_matrix
from tests.graver_reference import line_sums, pairs

PEERS = (["4ti2-graver"], ["4ti2-zsolve", "-G"])
NAMED = {
    "3×3×4 tables": line_sums(3, 3, 4),
    "ppi12": np.arange(1, 13)[None],
    "ppi13": np.arange(1, 14)[None],
}
RANDOM = [(3, 8, 3), (4, 10, 2)]  # rows, columns and the largest entry
DRAWS, TRIES = 3, 6
LIKELY_SIZES = range(5_000, 18_000)
NOTE = (
    "Wall time for the whole Graver basis on one thread, against the faster of `4ti2-graver` and "
    "`4ti2-zsolve -G`; the two sets are checked to be equal. The random matrices are the first "
    "with 5,000 to 18,000 pairs that take 4ti2 between 1 and 30 s."
)

pytestmark = pytest.mark.skipif(
    not all(shutil.which(command[0]) for command in PEERS), reason="4ti2 is not installed"
)


def run_4ti2(A, folder, limit):
    """The faster program's seconds and basis, or None. Each stops at the best time so far."""
    (folder / "case.mat").write_text(matrix_text(A))
    best = None
    for command in PEERS:
        start = time.perf_counter()
        try:
            subprocess.run([*command, "-q", "case"], cwd=folder, check=True, timeout=limit)
        except subprocess.TimeoutExpired:
            continue
        limit = min(limit, time.perf_counter() - start)
        best = limit, read_matrix(folder / "case.gra")
    return best


def likely_matrices(shape, largest, first_seed):
    for seed in count(first_seed):
        A = np.random.default_rng(seed).integers(-largest, largest + 1, shape)
        basis = lattice_graver_basis(integer_matrix(A), Budget(), most=LIKELY_SIZES.stop)
        if basis is not None and len(basis) in LIKELY_SIZES:
            yield seed, A


@pytest.fixture(scope="module")
def draws(pytestconfig):
    first = 1000 * pytestconfig.getoption("seed")
    return {kind: likely_matrices(kind[:2], kind[2], first) for kind in RANDOM}


@pytest.fixture(scope="module")
def rows(rows):
    yield rows
    if rows:
        mean = statistics.geometric_mean(row["speed-up"] for row in rows)
        rows.append(dict.fromkeys(rows[0], "") | {"matrix": "geometric mean", "speed-up": mean})


@pytest.fixture
def compare(benchmark, rows):
    def add_row(name, A, peer_seconds, expected):
        basis = benchmark.pedantic(graver_basis, (A,), rounds=3)
        assert pairs(basis) == pairs(expected)
        if benchmark.stats is not None:
            seconds = benchmark.stats.stats.median
            times = {"graverfold (s)": seconds, "4ti2 (s)": peer_seconds}
            row = {"matrix": name, "pairs": len(basis), **times, "speed-up": peer_seconds / seconds}
            rows.append(row)

    return add_row


@pytest.mark.parametrize("name", NAMED)
def test_named_matrix(name, compare, tmp_path):
    peer = run_4ti2(NAMED[name], tmp_path, limit=600)
    assert peer is not None, "4ti2 did not finish"
    compare(name, NAMED[name], *peer)


@pytest.mark.parametrize("draw", range(DRAWS))
@pytest.mark.parametrize("kind", RANDOM, ids=lambda kind: "{}x{}".format(*kind))
def test_random_matrix(kind, draw, draws, compare, tmp_path):
    for _ in range(TRIES):
        seed, A = next(draws[kind])
        peer = run_4ti2(A, tmp_path, limit=30)
        if peer is not None and peer[0] >= 1:
            return compare("random {}×{} in ±{}, seed {}".format(*kind, seed), A, *peer)
    pytest.skip(f"none of {TRIES} matrices took 4ti2 between 1 and 30 s")
