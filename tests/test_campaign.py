"""A quick slice of the campaign, and proof that the campaign can tell right from wrong."""

import os
import random
import time
from dataclasses import replace

import pytest

import graverfold as gf
from tests.campaign import oracles
from tests.campaign.cases import Case, Column, Row
from tests.campaign.generators import generate
from tests.campaign.judge import Fault, judge, trial
from tests.campaign.shrinking import shrunk
from tests.campaign.variants import variant
from tests.campaign.workers import outcomes


@pytest.mark.parametrize("first", [200, 300])
def test_a_slice_of_the_campaign(first):
    for seed in range(first, first + 100):
        trial(seed)


def test_variants_keep_feasibility_and_cost():
    for seed in range(200):
        rng = random.Random(seed)
        _, case, point = generate(rng)
        other, image = variant(case, rng)
        assert other.is_feasible(image(point)) == case.is_feasible(point)
        if case.is_feasible(point):
            assert other.cost(image(point)) == case.cost(point)


KNAPSACK = Case(
    [
        Column(-5, 0, 3),
        Column(-9, 0, 3, square=1),
        Column(0, 0, 3, corners=((0, 0), (1, -6), (2, -7))),
    ],
    [Row({0: 3, 1: 4, 2: 2}, None, 13), Row({0: 1, 1: -1}, -3, 3)],
)


@pytest.mark.parametrize("peer", [oracles.highs, oracles.scip])
def test_the_peers_agree_with_enumeration(peer, monkeypatch):
    name, x = oracles.rival(KNAPSACK, [0, 0, 0], peer)
    assert (name, x) == ("enumeration", [1, 2, 1])
    monkeypatch.setattr(oracles, "ENUMERATED", 0)
    assert oracles.rival(KNAPSACK, [0, 0, 0], peer) == (peer.__name__, x)


def test_a_solver_that_never_moves_is_caught_and_the_case_shrunk(monkeypatch):
    def idle(problem, **_):
        return gf.Result(gf.Status.OPTIMAL, problem.lower, 0, 0)

    monkeypatch.setattr(gf, "solve", idle)
    with pytest.raises(Fault, match="not optimal") as caught:
        judge(KNAPSACK, [0, 0, 0], oracles.highs)
    small = shrunk(caught.value).case
    assert (len(small.columns), len(small.rows)) == (1, 0)


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        (lambda r: {"x": r.x + 1}, "infeasible point"),
        (lambda r: {"objective": r.objective - 1}, "wrong value"),
        (lambda r: {"status": gf.Status.INFEASIBLE, "x": None}, "wrongly infeasible"),
        (lambda r: {"status": gf.Status.UNBOUNDED, "ray": r.x}, "wrong ray"),
        (lambda r: {"status": gf.Status.TIME_LIMIT}, "unfinished"),
    ],
)
def test_false_claims_are_caught(change, kind, monkeypatch):
    right = gf.solve(KNAPSACK.problem())
    monkeypatch.setattr(gf, "solve", lambda *_, **__: replace(right, **change(right)))
    with pytest.raises(Fault, match=kind):
        judge(KNAPSACK, [0, 0, 0], oracles.highs)


def unreliable(seeds, pipe):
    for seed in seeds:
        if seed == 1:
            os._exit(3)
        pipe.send((["fine"], None))


def test_a_crash_costs_one_seed():
    reports = [report for _, _, report in outcomes(range(3), 1, 600, unreliable)]
    assert reports == [None, "crash", None]


def silent(seeds, pipe):
    time.sleep(600)


def test_a_silent_worker_is_a_hang():
    assert list(outcomes(range(1), 1, 0.05, silent)) == [(0, ["FAULT hang"], "hang")]
