import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from graverfold.cli import main
from graverfold.graver.basis import graver_basis
from graverfold.io.fourti2 import read_matrix
from tests.graver_reference import pairs

ROW = "1 3\n1 2 3\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Writes the files of a project named a.b, and runs the command."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, **files):
        for suffix, text in files.items():
            Path(f"a.b.{suffix}").write_text(text)
        return CliRunner().invoke(main, ["graver", *arguments], catch_exceptions=False)

    return invoke


def written(suffix):
    return read_matrix(Path(f"a.b.{suffix}")).tolist()


@pytest.mark.parametrize(("folder", "suffix"), [("graver", ".gra"), ("circuits", ".cir")])
def test_published_cases(data, tmp_path, folder, suffix):
    copy = shutil.copytree(data / "4ti2" / folder, tmp_path / folder, copy_function=shutil.copyfile)
    copy.chmod(0o700)
    checks = list(copy.glob(f"*{suffix}.chk"))
    assert checks
    for check in checks:
        options = ["--circuits"] if folder == "circuits" else []
        stem = str(check).removesuffix(f"{suffix}.chk")
        assert CliRunner().invoke(main, ["graver", stem, *options]).exit_code == 0
        assert pairs(read_matrix(check.with_suffix(""))) == pairs(read_matrix(check)), check.name


@pytest.mark.parametrize("n", [5, 10])
def test_published_partition_identities(data, n):
    expected = read_matrix(data / "4ti2" / "ppi" / f"ppi{n}.gra.chk")
    assert pairs(graver_basis([range(1, n + 1)])) == pairs(expected)


@pytest.mark.parametrize("name", ["a.b", "a.b.mat"])
def test_writes_beside_the_input(run, name):
    assert "5, written to a.b.gra" in run(name, mat=ROW).stdout
    assert written("gra") == graver_basis([[1, 2, 3]]).tolist()
    assert run(name, "--circuits", "--quiet").output == ""
    assert written("cir") == [[2, -1, 0], [3, 0, -1], [0, 3, -2]]


def test_signs_bounds_and_free_columns(run):
    run("a.b", mat=ROW, sign="1 3\n-1 -1 1")
    assert written("gra") == [[-1, -1, 1], [-3, 0, 1], [0, -3, 2]]
    run("a.b", lb="1 3\n-2 * 0")
    assert written("gra") == [[-1, -1, 1], [0, -3, 2]]
    run("a.b", lb="1 3\n* * *", sign="1 3\n0 1 1")
    assert written("gra") == [[-2, 1, 0], [-3, 0, 1]]
    run("a.b", sign="1 3\n0 0 2")
    assert [abs(row[2]) for row in written("gra")] == [1, 0]
    run("a.b", "--circuits")
    assert [abs(row[2]) for row in written("cir")] == [1]
    assert written("qfree") == written("gra")[1:] == [[2, -1, 0]]


def test_json_and_huge_entries(run):
    printed = json.loads(run("a.b", "--json", lat="2 2\n2 0\n1 1").stdout)
    assert (printed["count"], printed["columns"], printed["free"]) == (4, 2, [])
    assert printed["vectors"] == written("gra") == [[2, 0], [1, 1], [1, -1], [0, 2]]
    huge = "7" * 5000
    assert run("a.b.mat", "-o", "-", mat=f"1 2\n1 {huge}").stdout == f"1 2\n{huge} -1\n"
    assert f"[[{huge}, -1]]" in run("a.b.mat", "--json").stdout


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({}, [], "neither a .mat or .lat file"),
        ({"mat": ""}, [], "numbers of rows and columns"),
        ({"mat": "-1 2"}, [], "line 1: '-1' is not a size"),
        ({"mat": "2 2\n1 2\n3"}, [], "line 3: expected 2 rows of 2 entries, but found 3"),
        ({"mat": "1 2\n1 2\n\n3\n4"}, [], "line 4: expected"),
        ({"mat": "1 2\n\n1 x"}, [], "a.b.mat, line 3: 'x' is not a number"),
        ({"mat": "1 2\n1 0.5"}, [], "'0.5' is not an integer"),
        ({"mat": ROW, "lat": ROW}, [], "both exist"),
        ({"mat": ROW, "sign": "1 2\n1 1"}, [], "one row of 3 entries"),
        ({"mat": ROW, "sign": "1 3\n1 3 1"}, [], "a.b.sign, line 2: '3' is not a sign"),
        ({"mat": ROW, "lb": "1 3\n0 1 0"}, [], "excludes 0"),
        ({"mat": ROW, "rel": "1 1\n<"}, [], "slack column"),
        ({"mat": ROW, "ub": "1 3\n1 1 1"}, ["--circuits"], "circuits take signs"),
        ({"mat": ROW}, ["-o", "a.b.mat"], "one of the input files"),
        ({"mat": ROW}, ["-o", "absent/out"], "cannot write"),
        ({"mat": f"1 3\n1 {10**15} {10**15 + 1}"}, ["--time-limit", "0.01"], "in 0.01 seconds"),
    ],
)
def test_refusals_name_the_fault_and_write_nothing(run, files, options, message):
    result = run("a.b", *options, **files)
    assert result.exit_code == (3 if "--time-limit" in options else 1)
    assert message in result.stderr
    assert {path.suffix[1:]: path.read_text() for path in Path().iterdir()} == files
