"""The benchmarks' own judgement: what counts as wrong, as a target met, and as fit to publish."""

import json

import numpy as np
import pytest

from benchmarks import models, report
from benchmarks.bench import exact_cost, fault
from benchmarks.targets import speedup, targets
from graverfold import Problem


def peer(name, seconds, status="optimal", objective="5", stored=False):
    fields = {"status": status, "seconds": seconds, "objective": objective, "stored": stored}
    return {name: {"peer": name, **fields}}


def record(seconds, peers=None, status="optimal", objective="5"):
    outcome = {"status": status, "objective": objective, "seconds": seconds, "fault": None}
    return outcome | {"peers": peers or {}, "run": "today", "rows": 1, "variables": 2}


def verdicts(cases):
    return {target.measure: target.verdict for target in targets(cases)}


def test_a_peers_point_counts_only_if_it_is_exactly_feasible():
    problem = Problem([0.5, 1], [[1, 10**9]], [10**9 + 1])
    assert exact_cost(problem, np.array([0.9999999, 1.0])) == "3/2"
    assert exact_cost(problem, np.array([0.0, 1.000000001])) is None


def test_faults():
    assert fault(record(1, peer("scip", 1, objective="6")), answer="5.0") is None
    assert "scip" in fault(record(1, peer("scip", 1, objective="6")), maximize=True)
    assert "scip" in fault(record(1, peer("scip", 1, "stopped", "4")))
    assert "scip" in fault(record(1, peer("scip", 1), "infeasible", None))
    assert "infeasible" in fault(record(1), answer="infeasible")


def test_speedup_is_against_the_quickest_proof_or_the_longest_stop():
    stopped = peer("highs", 60, "stopped") | peer("cpsat", 0, "failed")
    assert speedup(record(2, stopped)) == 30
    assert speedup(record(2, stopped | peer("scip", 8))) == 4
    assert speedup(record(2, stopped, "time_limit")) == 0


def test_a_target_is_met_only_if_all_of_it_was_measured_and_proved():
    measure = "Each model outside the families"
    cases = {f"model/{name}": record(1) for name in models.MODELS}
    assert verdicts(cases)[measure] == "met"
    assert verdicts(cases | {"model/ties": record(11)})[measure] == "**missed**: ties"
    assert "ties" in verdicts(cases | {"model/ties": record(1, status="crashed")})[measure]
    del cases["model/ties"]
    assert set(verdicts(cases).values()) == {"not measured"}


@pytest.mark.parametrize(
    ("peers", "changes", "reason"),
    [
        (peer("scip", 1, stored=True), {}, "stored peer times"),
        (peer("gurobi", 1), {}, "may not be published"),
        ({}, {"shrink": 10}, "trial run"),
        ({}, {"limit": 5}, "trial run"),
    ],
)
def test_the_report_refuses(tmp_path, capsys, peers, changes, reason):
    run = {"shrink": 1, "limit": 60, "peers": "run"} | changes
    source = tmp_path / "seed-0.json"
    source.write_text(json.dumps({"runs": {"today": run}, "cases": {"a/b": record(1, peers)}}))
    with pytest.raises(SystemExit):
        report.main([str(source)])
    assert reason in capsys.readouterr().err


def test_the_report_lists_losses():
    cases = {"rows/won": record(1, peer("scip", 2)), "wide/lost": record(3, peer("scip", 2))}
    assert report.losses(cases).splitlines()[2:] == ["| `wide/lost` | 3 s | SCIP | 2 s |"]
