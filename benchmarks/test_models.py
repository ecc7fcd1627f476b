"""Programs outside the families: other shapes, huge numbers, squares, and tiny programs."""

from inspect import signature

import pytest

from benchmarks import models
from benchmarks.bench import PEERS
from benchmarks.families import instance

pytestmark = pytest.mark.models


def generated(bench, generator):
    return generator(bench.size(signature(generator).parameters["n"].default), bench.seed)


@pytest.mark.parametrize("name", models.MODELS)
def test_model(bench, publish, name):
    """The peers get only the time it takes to see whether one of them beats us."""
    problem = generated(bench, models.MODELS[name])
    case, record = f"model/{name}", bench.solve(problem)
    record["peers"] = bench.race(case, problem, others=PEERS, limit=max(1, record["seconds"]))
    publish(case, record)


@pytest.mark.parametrize("family", ["nfold", "twostage"])
def test_300_digits(bench, publish, family):
    problem = generated(bench, getattr(models, f"huge_{family}"))
    publish(f"huge/{family}", bench.solve(problem))
    plain = instance(family, bench.size(200), bench.seed).problem()
    publish(f"plain/{family}", bench.solve(plain))


def test_quadratic(bench, publish):
    problem = generated(bench, models.quadratic_nfold)
    case, record = "quadratic/nfold", bench.solve(problem)
    record["peers"] = bench.race(case, problem, full=["scip"])
    publish(case, record)


@pytest.mark.parametrize("rows", [1, 2, 3, 5])
def test_ten_variables(bench, publish, rows):
    model = models.ten_variables(rows, bench.seed)
    case, record = f"tiny/{rows}", bench.solve(model)
    record["peers"] = bench.race(case, model.problem(), full=["milp"])
    publish(case, record)
