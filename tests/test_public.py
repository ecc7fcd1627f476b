"""What is public stays for good. A change here breaks someone's program."""

import dataclasses
import inspect
import subprocess
import sys
from enum import StrEnum
from operator import attrgetter
from pathlib import Path

import pytest
import scipy.optimize

import graverfold as gf
from graverfold import cli, io

REFERENCE = " ".join((Path(__file__).parent.parent / "docs" / "api.md").read_text("utf-8").split())
CALLS = [
    "Problem(c, A, b=None, *, row_lower=None, row_upper=None, lower=0, upper=inf, maximize=False, "
    "offset=0, integer=True, quadratic=None, piecewise=None, variable_names=None, row_names=None)",
    "solve(problem, *, method='auto', structure=None, start=None, time_limit=None, "
    "memory_limit=None, threads=None, callback=None, progress=False, oracle=None)",
    "solve_lp(problem, method='auto', *, time_limit=None)",
    "milp(c, *, integrality=None, bounds=None, constraints=None, options=None)",
    "analyze(problem_or_matrix, *, structure=None)",
    "Structure.from_labels(*, rows, columns)",
    "read(path)",
    "write(problem, path, *, fixed=False)",
    "nfold(A1, A2, n=None)",
    "twostage(B1, B2, n=None)",
    "treefold(blocks, branching)",
    "multistage(blocks, branching)",
    "graver_basis(A=None, *, lower=None, upper=None, lattice=False, time_limit=None, "
    "progress=False)",
    "circuits(A, *, time_limit=None, progress=False)",
    "treedepth(adjacency, exact=False, time_limit=None)",
    "frank_tardos(w, N)",
]
OTHERS = ["Event", "Interrupted", "Result", "Status", "UnsupportedError", "__version__"]


def signature(function):
    """Without annotations."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def test_names():
    called = [call.partition("(")[0].partition(".")[0] for call in CALLS]
    assert sorted(gf.__all__) == sorted(called + OTHERS)
    assert [name for name in OTHERS if f"`{name}`" not in REFERENCE or not hasattr(gf, name)] == []
    assert " ".join(io.__all__) == "FormatError FormatWarning read read_dec write write_solution"
    assert sorted(cli.main.commands) == ["analyze", "graver", "solve"]


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.partition("(")[0])
def test_signature_in_the_code_and_the_reference(call):
    name = call.partition("(")[0]
    assert name + signature(attrgetter(name)(gf)) == call
    assert f"`{call}`" in REFERENCE


def test_milp_is_called_as_scipys():
    assert signature(gf.milp) == signature(scipy.optimize.milp)


def test_results_and_errors():
    def fields(kind):
        return " ".join(field.name for field in dataclasses.fields(kind))

    assert fields(gf.Result) == "status x objective bound proof stats duals ray"
    assert fields(gf.Event) == "kind x objective bound seconds"
    assert " ".join(gf.Status) == "optimal infeasible unbounded time_limit memory_limit interrupted"
    assert issubclass(gf.Status, StrEnum)
    assert issubclass(gf.Interrupted, KeyboardInterrupt)
    assert issubclass(gf.UnsupportedError, ValueError)


def test_documented_members():
    problem = gf.Problem([1, 1], [[1, 2]], [4])
    members = {
        problem: "c A row_lower row_upper lower upper integer offset maximize variable_names "
        "row_names shape",
        gf.analyze(problem): "kind row_labels column_labels linking_rows linking_columns depth "
        "width blocks distinct_blocks easy row_order column_order summary plot",
    }
    for owner, names in members.items():
        assert [name for name in names.split() if not hasattr(owner, name)] == []


def test_solving_imports_no_extra():
    script = "import sys, graverfold as gf; gf.solve(gf.Problem([1, 1], [[2, 3]], [7]))"
    script += "; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    loaded = set(done.stdout.decode().split())
    assert "graverfold" in loaded
    assert not loaded & {"sympy", "matplotlib", "pyomo", "pulp", "cvxpy", "networkx"}
