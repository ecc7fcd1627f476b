"""Each example runs, and its answer is confirmed by other means."""

import runpy
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import milp

EXAMPLES = Path(__file__).parent.parent / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


def highs(problem):
    sides = (side.astype(float) for side in (problem.row_lower, problem.row_upper))
    found = milp(
        problem.c,
        integrality=1,
        bounds=(problem.lower.astype(float), problem.upper.astype(float)),
        constraints=(problem.A, *sides),
        options={"mip_rel_gap": 0},
    )
    return found.fun


def test_every_example_has_a_test():
    assert all(f"test_{path.stem}" in globals() for path in EXAMPLES.glob("*.py"))


def test_demo(capsys):
    names = run("demo")
    plan = names["result"].x.reshape(-1, 4)
    assert (plan.sum(axis=0) <= names["stock"]).all()
    assert (np.c_[plan @ names["floor"], plan @ names["weight"]] <= names["room"]).all()
    assert (plan * names["profit"]).sum() == 1740606  # SCIP proves the same
    assert "status:  optimal\noptimum: 1740606\n" in capsys.readouterr().out


def test_scheduling():
    names = run("scheduling")
    assert (names["plan"].sum(axis=0) == names["jobs"]).all()
    assert (names["plan"] @ names["work"] <= names["deadline"] * names["speed"]).all()
    assert (names["plan"] * names["energy"]).sum() == 313170  # SCIP proves the same


def test_capacity_pyomo():
    names = run("capacity_pyomo")
    vans, lorries = np.array(list(product(range(11), repeat=2))).T
    rents = np.array([[rent["van"], rent["lorry"]] for rent in names["rent"]]) @ [vans, lorries]

    def cost(van, lorry):
        enough = 3 * (van + vans) + 8 * (lorry + lorries) >= np.array(names["demand"])[:, None]
        return 40 * van + 95 * lorry + np.where(enough, rents, np.inf).min(axis=1).mean()

    best = min(cost(*bought) for bought in product(range(21), repeat=2))
    assert names["model"].expected_cost() == pytest.approx(best, abs=1e-6)


def test_hidden_cell():
    names = run("hidden_cell")
    district = names["table"][0]
    row, column = district[0].sum(), district[:, 0].sum()
    frechet_bounds = row + column - district.sum(), min(row, column)
    assert (names["least"], names["greatest"]) == frechet_bounds


def test_closest_string():
    names = run("closest_string")
    closest = np.array(list(names["closest"]))
    distance = max((closest != list(string)).sum() for string in names["strings"])
    assert distance == names["result"].objective == round(highs(names["problem"]))
