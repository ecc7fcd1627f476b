from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graverfold.io import read, write, write_solution
from graverfold.problem import Problem, UnsupportedError
from graverfold.result import Result, Status
from tests.files.samples import MPS, contents, differences_from_highs, read_text

pytestmark = pytest.mark.filterwarnings("error::graverfold.io.FormatWarning")

AWKWARD = "RHS B BND RNG obj obj_1 _1 MARKER 'MARKER' NAME end st bin free inflow nano e1 3 $a *b"
AWKWARD += " x[1] x(1) a:b a;b max S1 x_upper x OBJSENSE subject to -> \\ such"
NAMES = st.sampled_from([*AWKWARD.split(), "", "a b", "a\nENDATA", "y" * 300]) | st.text(max_size=4)
SMALL = st.integers(-9, 9)
MODEST = SMALL | st.fractions(-1000, 1000, max_denominator=1000)
ANY = MODEST | st.integers(-(10**40), 10**40) | st.fractions() | st.just(F(1, 3) + F(1, 10**40))


@st.composite
def problems(draw, numbers, ranges=True):
    m, n, maximize = draw(st.integers(0, 3)), draw(st.integers(0, 8)), draw(st.booleans())

    def some(strategy, size):
        return [draw(strategy) for _ in range(size)]

    row_lower = some(st.none() | numbers, m)
    return Problem(
        some(numbers, n),
        np.array(some(st.just(0) | numbers, m * n), object).reshape(m, n),
        row_lower=row_lower,
        row_upper=[
            draw(st.sampled_from([None, low]) | (numbers if ranges or low is None else st.none()))
            for low in row_lower
        ],
        lower=some(st.sampled_from([None, 0]) | numbers, n),
        upper=some(st.sampled_from([None, 1]) | numbers, n),
        maximize=maximize,
        offset=draw(numbers),
        integer=some(st.booleans(), n),
        quadratic=[abs(q) * (-1 if maximize else 1) for q in some(st.just(0) | numbers, n)],
        variable_names=some(NAMES, n),
        row_names=some(NAMES, m),
    )


@settings(max_examples=50)
@given(problems(ANY))
def test_what_we_write_reads_back_exactly(tmp_path, problem):
    for name in ("m.mps", "m.LP.gz"):
        write(problem, tmp_path / name)
        assert contents(read(tmp_path / name)) == contents(problem)


@settings(max_examples=40)
@given(problems(MODEST, ranges=False))
def test_highs_reads_what_we_write(tmp_path, problem):
    for name in ("m.mps", "m.lp"):
        write(problem, tmp_path / name)
        assert differences_from_highs(problem, tmp_path / name) == []


@settings(max_examples=30)
@given(problems(SMALL))
def test_fixed_mps_keeps_to_its_columns(tmp_path, problem):
    write(problem, tmp_path / "m.mps", fixed=True)
    for line in (tmp_path / "m.mps").read_text().splitlines():
        fields = [line[a:b].strip() for a, b in ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47))]
        assert line[0] != " " or line.split() == [field for field in fields if field]
    assert contents(read(tmp_path / "m.mps")) == contents(problem)


@pytest.mark.parametrize(
    ("name", "start"), [("m.lp.gz", b"\x1f\x8b"), ("m.mps.bz2", b"BZh"), ("m.lp.XZ", b"\xfd7zXZ")]
)
def test_the_name_chooses_the_packing(name, start, tmp_path):
    problem = read_text(tmp_path, "m.mps", MPS)
    write(problem, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert contents(read(tmp_path / name)) == contents(problem)


def test_highs_reads_our_ranges(tmp_path):
    problem = read_text(tmp_path, "m.mps", MPS)
    write(problem, tmp_path / "out.mps.gz")
    assert differences_from_highs(problem, tmp_path / "out.mps.gz") == []


@pytest.mark.parametrize("name", ["m.mps", "m.lp"])
def test_numbers_past_pythons_limit_for_text(name, tmp_path):
    huge = 7**6000
    problem = Problem([F(1, huge)], [[-huge]], [F(huge, 2**5000)], upper=huge, offset=F(huge, 3))
    write(problem, tmp_path / name)
    names = {"variables": ("x0",), "rows": ("r0",)}
    assert contents(read(tmp_path / name)) == contents(problem) | names


def test_an_edited_half_of_a_range_stays_a_row_of_its_own(tmp_path):
    write(Problem([1], [[2]], row_lower=1, row_upper=5), tmp_path / "m.lp")
    edited = (tmp_path / "m.lp").read_text().replace("2 x0 <= 5", "3 x0 <= 5")
    assert read_text(tmp_path, "m.lp", edited).A.toarray().tolist() == [[2], [3]]
    doubled = edited.replace("Subject To", "Subject To\n r0: 4 x0 >= 0")
    assert read_text(tmp_path, "m.lp", doubled).A.toarray().tolist() == [[4], [2], [3]]


def test_a_refusal_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "m.mps"
    path.write_text("old")
    with pytest.raises(UnsupportedError, match="variable 0 has a piecewise cost"):
        write(Problem([1], [], piecewise={0: [(0, 0), (1, 2)]}), path)
    with pytest.raises(ValueError, match=r"cost of variable 0 .* 12 characters"):
        write(Problem([10**12], []), path, fixed=True)
    with pytest.raises(ValueError, match="100,000 characters"):
        write(Problem([10**100_000], []), path)
    with pytest.raises(ValueError, match=r"must end in \.mps"):
        write(Problem([1], []), tmp_path / "m.txt")
    assert path.read_text() == "old"


def test_solution_files(tmp_path):
    problem, path = Problem([1, 1, 1], [], variable_names=["a", "b", "c d"]), tmp_path / "m.sol"
    write_solution(problem, Result(Status.OPTIMAL, np.array([-2, 0, 5]), F(7, 2)), path)
    assert path.read_text() == '=obj= 3.5\na -2\nc_d 5\n# graverfold: variable c_d "c d"\n'
    write_solution(problem, Result(Status.INFEASIBLE), path)
    assert path.read_text() == "=infeas=\n"
    with pytest.raises(ValueError, match="no point to write"):
        write_solution(problem, Result(Status.TIME_LIMIT), path)


def test_scip_accepts_our_model_and_solution(tmp_path):
    scip = pytest.importorskip("pyscipopt").Model()
    problem = Problem([1, 2], [[1, 1]], row_lower=3, row_upper=4, variable_names=["a", "c d"])
    write(problem, tmp_path / "m.mps")
    write_solution(problem, Result(Status.OPTIMAL, np.array([1, 2]), 5), tmp_path / "m.sol")
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "m.mps"))
    solution = scip.readSolFile(str(tmp_path / "m.sol"))
    assert scip.checkSol(solution, original=True)
    assert scip.getSolObjVal(solution) == 5
