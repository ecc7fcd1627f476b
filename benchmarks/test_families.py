"""The yardstick families, shuffled, with building the `Problem` on the clock."""

import pytest

from benchmarks.families import FAMILIES, OPTIMA, instance
from benchmarks.session import PEERS
from benchmarks.targets import MILLION

each_family = pytest.mark.parametrize("family", FAMILIES)


def program(session, family, size):
    """The model, and its optimum if that is known."""
    size = session.size(size)
    known = OPTIMA[family].get(size) if session.seed == 0 else None
    return instance(family, size, session.seed), known


@pytest.mark.families
@each_family
def test_beside_peers(session, publish, family):
    model, known = program(session, family, 1000)
    case, record = f"family/{family}/1000", session.solve(model)
    record["peers"] = session.race(case, model.problem(), others=PEERS)
    publish(case, record, answer=known)


@pytest.mark.scaling
@each_family
def test_ten_thousand(session, publish, family):
    model, known = program(session, family, 10_000)
    publish(f"family/{family}/10000", session.solve(model, threads=2), answer=known)


@pytest.mark.scaling
@each_family
def test_hundred_thousand(session, publish, family):
    model, known = program(session, family, 100_000)
    two = session.solve(model, threads=2)
    publish(f"family/{family}/100000", two, answer=known)
    one = session.solve(model, threads=1, patience=2)
    publish(f"one thread/{family}", one, answer=two["objective"])
    assert one["point"] == two["point"]


@pytest.mark.million
@pytest.mark.parametrize("family", MILLION)
def test_million(session, publish, family):
    model, known = program(session, family, 1_000_000)
    publish(f"family/{family}/1000000", session.solve(model, patience=4), answer=known)


@each_family
def test_beside_gurobi(pytestconfig, session, publish, family):
    """Kept in a file that the report never reads."""
    if not pytestconfig.getoption("gurobi"):
        pytest.skip("needs --gurobi")
    model, known = program(session, family, 200)
    case, record = f"family/{family}/200", session.solve(model)
    record["peers"] = session.race(case, model.problem(), full=["gurobi"])
    publish(case, record, answer=known, file="gurobi.json")
