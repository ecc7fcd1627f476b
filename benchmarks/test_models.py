"""Programs outside the families: other shapes, huge numbers, squares, and tiny programs."""

from inspect import signature

import pytest

from benchmarks import models
from benchmarks.families import instance
from benchmarks.session import PEERS

pytestmark = pytest.mark.models


def generated(session, generator):
    return generator(session.size(signature(generator).parameters["n"].default), session.seed)


@pytest.mark.parametrize("name", models.MODELS)
def test_model(session, publish, name):
    """The peers get only the time it takes to see whether one of them beats us."""
    problem = generated(session, models.MODELS[name])
    case, record = f"model/{name}", session.solve(problem)
    record["peers"] = session.race(case, problem, others=PEERS, limit=max(1, record["seconds"]))
    publish(case, record)


@pytest.mark.parametrize("family", ["nfold", "twostage"])
def test_300_digits(session, publish, family):
    problem = generated(session, getattr(models, f"huge_{family}"))
    publish(f"huge/{family}", session.solve(problem))
    plain = instance(family, session.size(200), session.seed).problem()
    publish(f"plain/{family}", session.solve(plain))


def test_quadratic(session, publish):
    problem = generated(session, models.quadratic_nfold)
    case, record = "quadratic/nfold", session.solve(problem)
    record["peers"] = session.race(case, problem, full=["scip"])
    publish(case, record)


@pytest.mark.parametrize("rows", [1, 2, 3, 5])
def test_ten_variables(session, publish, rows):
    model = models.ten_variables(rows, session.seed)
    case, record = f"tiny/{rows}", session.solve(model)
    record["peers"] = session.race(case, model.problem(), full=["milp"])
    publish(case, record)
