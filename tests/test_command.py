import json
import os
import re
import signal
import subprocess
import sys
import threading
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import graverfold as gf
from graverfold import cli
from graverfold.progress import ProgressLine
from tests.files.samples import LP
from tests.interfaces.programs import needle

DEC = "NBLOCKS 1\nBLOCK 1\nwood\nsets\nMASTERCONSS\norders\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(line, model=LP):
        Path("m.lp").write_text(model)
        Path("m.dec").write_text(DEC)
        return CliRunner().invoke(cli.main, line, catch_exceptions=False)

    return invoke


@pytest.mark.parametrize("options", ["", "--dec m.dec", "--method strong", "--threads 1"])
def test_solve_prints_and_writes_the_optimum(options, run):
    done = run(f"solve m.lp -o m.sol --memory-limit 64G --time-limit 600 {options}")
    assert (done.exit_code, done.stderr) == (0, "")
    assert done.stdout.startswith("status     optimal\nobjective  78.5\n")
    assert "  chairs = 12\n" in done.stdout
    assert Path("m.sol").read_text() == "=obj= 78.5\nchairs 12\ntables 3\nstools -2\n"


@pytest.mark.parametrize("digits", [1, 300, 5000])
def test_json_is_valid_and_exact_for_numbers_of_any_length(digits, run):
    huge = "1" + "0" * digits
    done = run("solve m.lp --json", f"min\n 1/3 x\nst\n x >= {huge}\ngen\n x\nend")
    answer = json.loads(done.stdout, parse_int=Decimal, parse_float=Decimal)
    assert (answer["status"], answer["x"], answer["names"]) == ("optimal", [10**digits], ["x"])
    assert answer["exact_objective"] == answer["exact_bound"] == f"{huge}/3"
    assert abs(3 * Fraction(answer["objective"]) / 10**digits - 1) < 1e-16


@pytest.mark.parametrize(("row", "status"), [("2 x = 1", "infeasible"), ("x >= 1", "unbounded")])
def test_other_proved_answers_are_successes(row, status, run):
    done = run("solve m.lp --json", f"max\n x\nst\n {row}\ngen\n x\nend")
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (0, status)


def test_a_model_without_integers_is_a_linear_program(run):
    done = run("solve m.lp", "max\n x\nst\n 3 x <= 7\nend")
    assert "objective  7/3 (about 2.333333333)\n" in done.stdout
    answer = json.loads(run("solve m.lp --json", "max\n x\nst\n x <= -1\nend").stdout)
    assert (answer["status"], answer["ray"]) == ("infeasible", None)


@pytest.mark.parametrize(
    ("name", "optimum"), [("sslp_5_25_5", "-100.6"), ("sslp_5_25_50", "-121.6")]
)
def test_public_stochastic_programs(name, optimum, data, run):
    done = run(["solve", str(data / "smps" / f"{name}.sto")])
    assert done.stdout.startswith(f"status     optimal\nobjective  {optimum}\n")


def test_a_limit_has_its_own_code_and_keeps_an_old_solution(run):
    Path("m.sol").write_text("old")
    done = run("solve m.lp --time-limit 0 --json -o m.sol")
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (3, "time_limit")
    assert "m.sol was not written" in done.stderr
    assert Path("m.sol").read_text() == "old"


def test_ctrl_c_gives_the_best_so_far(run, monkeypatch):
    def interrupted(*_, **__):
        raise gf.Interrupted(gf.Result(gf.Status.INTERRUPTED, np.array([4, 1, 0]), 28, 90))

    monkeypatch.setattr(cli, "run", interrupted)
    done = run("solve m.lp -o m.sol")
    assert done.exit_code == 130
    assert done.stdout.startswith("status     interrupted\nobjective  28\nbound      90\n")
    assert Path("m.sol").read_text() == "=obj= 28\nchairs 4\ntables 1\n"
    monkeypatch.setattr(cli, "read", interrupted)
    assert run("analyze m.lp").exit_code == 130


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("solve absent.mps", 1, "absent.mps: No such file"),
        ("solve absent.cor", 1, "absent.cor: No such file"),
        ("solve m.dec", 1, "m.dec, line 1"),
        ("solve m.lp --dec m.lp", 1, "m.lp, line 2"),
        ("solve .", 2, "is a directory"),
        ("solve m.lp --time-limit nan", 2, "number of seconds"),
        ("solve m.lp --memory-limit lots", 2, "such as 500M"),
        ("solve m.lp --threads 0", 2, "--threads"),
        ("solve m.lp -o m.lp", 2, "named like a model"),
        ("solve m.lp -o absent/m.sol", 2, "cannot be written"),
        ("analyze m.lp --plot m.picture", 1, "not supported"),
    ],
)
def test_a_mistake_gets_a_message_and_a_code(line, code, message, run):
    done = run(line)
    assert done.exit_code == code
    assert message in done.stderr
    assert Path("m.lp").read_text() == LP


def test_warnings_and_refusals_name_their_cause(run):
    done = run("solve m.lp", "min\n x + y\nst\n 3 x + 2 y >= 1\ngen y")
    assert done.exit_code == 1
    warning, error = done.stderr.splitlines()
    assert warning.startswith("Warning: m.lp, line 5")
    assert error.startswith("Error: ")
    assert "'x'" in error


def test_analyze(run):
    assert run("analyze m.lp").stdout == f"{gf.analyze(gf.read('m.lp'))}\n"
    done = run("analyze m.lp --json --plot m.png")
    assert json.loads(done.stdout) == gf.analyze(gf.read("m.lp")).summary()
    assert Path("m.png").read_bytes().startswith(b"\x89PNG")
    assert run("analyze m.lp --dec m.dec --plot m.svg").exit_code == 0


def test_version(run):
    assert run("--version").stdout == f"graverfold {gf.__version__}\n"


def test_a_terminal_gets_the_live_line_and_ctrl_c_the_best_point(tmp_path):
    pty = pytest.importorskip("pty")
    p = needle()  # any packing is a point, but only the needle fills every row
    filling = np.sum(p.A, axis=0)
    problem = gf.Problem(filling, p.A, row_upper=p.b, upper=1, maximize=True)
    gf.write(problem, tmp_path / "m.mps")
    command = [sys.executable, "-m", "graverfold", "solve", tmp_path / "m.mps", "--json"]
    screen, terminal = pty.openpty()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's & ignores it
    child = subprocess.Popen([*command, "--time-limit=60"], stdout=subprocess.PIPE, stderr=terminal)
    signal.signal(signal.SIGINT, before)
    with child:
        os.close(terminal)
        shown = b""
        while not re.search(rb"bound \d+  incumbent \d+  gap", shown):
            shown += os.read(screen, 1000)
        child.send_signal(signal.SIGINT)
        answer = json.loads(child.stdout.read())
    os.close(screen)
    assert (child.returncode, answer["status"]) == (130, "interrupted")
    assert (np.dot(p.A, answer["x"]) <= p.b).all()
    assert np.dot(filling, answer["x"]) == answer["objective"] < answer["bound"]


def test_progress_on_request(run):
    assert "incumbent 78.5" in run("solve m.lp --progress").stderr


def test_the_progress_line_is_redrawn_between_events(monkeypatch):
    drawn = threading.Event()

    class Terminal:
        def write(self, text):
            if "bound 75  incumbent 100  gap 25.00%  time" in text:
                drawn.set()

        def flush(self):
            pass

        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    with ProgressLine() as line:
        assert line(gf.Event("bound", None, 100, 75, 0.0)) is None
        assert drawn.wait(60)
        line(gf.Event("bound", None, 10**5000, Fraction(1, 3), 0.0))
    assert "graverfold-progress" not in [thread.name for thread in threading.enumerate()]
