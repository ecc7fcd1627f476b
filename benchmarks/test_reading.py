"""`read` beside HiGHS's reader, on files of a million non-zeros that HiGHS wrote itself."""

import statistics
import time

import highspy
import numpy as np
import pytest

from graverfold.io import read
from graverfold.problem import data_of

ENTRIES, ROUNDS = 1_000_000, 5
SHAPES = {  # entries in a column, columns for each row, and decimal places
    "small integers": (10, 5, 0),
    "many short columns": (2, 2, 0),
    "distinct decimals": (10, 5, 12),
}
NOTE = (
    "Median wall time to read a file of a million non-zeros, exactly here and into doubles in "
    "HiGHS, which wrote the files."
)


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def write_model(path, entries, per_column, per_row, places, seed):
    random, n = np.random.default_rng(seed), entries // per_column
    lp, band = highspy.HighsLp(), n // per_row // per_column
    lp.num_col_, lp.num_row_ = n, band * per_column
    lp.col_cost_ = random.uniform(1, 1000, n).round(places)
    lp.col_lower_, lp.col_upper_ = np.zeros(n), random.integers(2, 100, n)
    lp.row_lower_ = np.full(lp.num_row_, -np.inf)
    lp.row_upper_ = random.integers(1, 1000, lp.num_row_)
    lp.integrality_ = [highspy.HighsVarType.kInteger] * n
    lp.a_matrix_.start_ = np.arange(n + 1) * per_column
    rows = random.integers(0, band, (n, per_column)) + band * np.arange(per_column)
    lp.a_matrix_.index_ = rows.ravel()
    lp.a_matrix_.value_ = random.uniform(1, 20, rows.size).round(places)
    highs = quiet_highs()
    highs.passModel(lp)
    highs.writeModel(str(path))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", ["mps", "lp"])
def test_reading(kind, shape, benchmark, rows, tmp_path, pytestconfig):
    path, entries = tmp_path / f"model.{kind}", ENTRIES // pytestconfig.getoption("shrink")
    write_model(path, entries, *SHAPES[shape], pytestconfig.getoption("seed"))
    samples = []
    for _ in range(ROUNDS):
        highs, start = quiet_highs(), time.perf_counter()
        highs.readModel(str(path))
        samples.append(time.perf_counter() - start)
    problem = benchmark.pedantic(read, (path,), rounds=ROUNDS)
    assert problem.shape == (highs.getNumRow(), highs.getNumCol())
    values = data_of(problem).matrix.values
    assert len(values) == highs.getNumNz()
    total = (values.numerators / values.denominators).sum()
    assert total == pytest.approx(sum(highs.getLp().a_matrix_.value_), rel=1e-10)
    if benchmark.stats is not None:
        ours, theirs = benchmark.stats.stats.median, statistics.median(samples)
        times = {"graverfold (s)": ours, "HiGHS (s)": theirs, "speed-up": theirs / ours}
        rows.append({"file": f"{kind.upper()}, {shape}", **times})
