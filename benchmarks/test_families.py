"""The yardstick families, shuffled, with building the `Problem` on the clock."""

import pytest

from benchmarks.bench import PEERS
from benchmarks.families import FAMILIES, OPTIMA, instance
from benchmarks.targets import MILLION

each_family = pytest.mark.parametrize("family", FAMILIES)


def program(bench, family, size):
    """The model, and its optimum if that is known."""
    size = bench.size(size)
    known = OPTIMA[family].get(size) if bench.seed == 0 else None
    return instance(family, size, bench.seed), known


@pytest.mark.families
@each_family
def test_beside_peers(bench, publish, family):
    model, known = program(bench, family, 1000)
    case, record = f"family/{family}/1000", bench.solve(model)
    record["peers"] = bench.race(case, model.problem(), others=PEERS)
    publish(case, record, answer=known)


@pytest.mark.scaling
@each_family
def test_ten_thousand(bench, publish, family):
    model, known = program(bench, family, 10_000)
    publish(f"family/{family}/10000", bench.solve(model, threads=2), answer=known)


@pytest.mark.scaling
@each_family
def test_hundred_thousand(bench, publish, family):
    model, known = program(bench, family, 100_000)
    two = bench.solve(model, threads=2)
    publish(f"family/{family}/100000", two, answer=known)
    one = bench.solve(model, threads=1, patience=2)
    publish(f"one thread/{family}", one, answer=two["objective"])
    assert one["point"] == two["point"]


@pytest.mark.million
@pytest.mark.parametrize("family", MILLION)
def test_million(bench, publish, family):
    model, known = program(bench, family, 1_000_000)
    publish(f"family/{family}/1000000", bench.solve(model, patience=8), answer=known)


@each_family
def test_beside_gurobi(pytestconfig, bench, publish, family):
    """Kept in a file that the report never reads."""
    if not pytestconfig.getoption("gurobi"):
        pytest.skip("needs --gurobi")
    model, known = program(bench, family, 200)
    case, record = f"family/{family}/200", bench.solve(model)
    record["peers"] = bench.race(case, model.problem(), full=["gurobi"])
    publish(case, record, answer=known, file="gurobi.json")
