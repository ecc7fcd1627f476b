import gzip
import warnings
from fractions import Fraction as F
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graverfold.io import FormatError, FormatWarning, read, scenarios
from graverfold.problem import UnsupportedError
from tests.files.samples import contents
from tests.files.test_reading import mutated

pytestmark = pytest.mark.filterwarnings("error::graverfold.io.FormatWarning")

CORE = """\
NAME stock
ROWS
 N cost
 L r0
 G r1
 E r2
COLUMNS
 x cost 1 r0 1
 x r1 1 r2 5
 y cost 2 r1 1
 y r2 1
 z cost 4 r2 1
RHS
 demand r0 9 r1 1
 demand r2 2
RANGES
 width r1 10
BOUNDS
 UP bnd z 50
ENDATA
"""
TIME = "TIME stock\nPERIODS\n x cost T0\n y r1 T1\n z r2 T2\nENDATA\n"
EXPLICIT = "TIME\nPERIODS EXPLICIT\n T0\n T1\n T2\nROWS\n r0 T0\n r1 T1\n r2 T2\nCOLUMNS\n"
EXPLICIT += " x T0\n y T1\n z T2\nENDATA\n"
INDEP = """\
INDEP DISCRETE
 RHS r1 3 T1 0.25
 RHS r1 4 T1 0.75
 z cost 8 0.1
 z cost 6 0.9
"""
BLOCKS = """\
BLOCKS DISCRETE
 BL first T1 0.25
  demand r1 3
 BL first T1 0.75
  demand r1 4
 BL second T2 0.1
  z cost 8 r2 1
 BL second T2 0.9
  z cost 6
"""
SCENARIOS = """\
SCENARIOS DISCRETE
 SC a ROOT 0.025 T0
  demand r1 3
  z cost 8
 SC b a 0.225 T2
  z cost 6
 SC c a 0.075 T1
  demand r1 4
 SC d c 0.675 T2
  z cost 6
"""


def saved(folder, stoch, time=TIME, core=CORE):
    for suffix, text in {"cor": core, "tim": time, "sto": f"STOCH stock\n{stoch}ENDATA\n"}.items():
        (folder / f"m.{suffix}").write_text(text)
    return folder / "m.cor"


def numbers(path):
    return contents(read(path)) | {"variables": None, "rows": None}


@pytest.mark.parametrize("time", [TIME, EXPLICIT], ids=["implicit", "explicit"])
@pytest.mark.parametrize("stoch", [INDEP, BLOCKS, SCENARIOS], ids=["indep", "blocks", "scenarios"])
def test_three_ways_to_write_one_tree(stoch, time, tmp_path):
    problem = read(saved(tmp_path, stoch, time))
    assert problem.c.tolist() == [1, F(1, 2), F(3, 2), F(1, 5), F(27, 20), F(3, 5), F(81, 20)]
    assert problem.A.toarray().tolist() == [
        [1, 0, 0, 0, 0, 0, 0],
        [1, 1, 0, 0, 0, 0, 0],
        [1, 0, 1, 0, 0, 0, 0],
        [5, 1, 0, 1, 0, 0, 0],
        [5, 1, 0, 0, 1, 0, 0],
        [5, 0, 1, 0, 0, 1, 0],
        [5, 0, 1, 0, 0, 0, 1],
    ]
    assert problem.row_lower.tolist()[1:] == [3, 4, 2, 2, 2, 2]
    assert problem.row_upper.tolist() == [9, 13, 14, 2, 2, 2, 2]
    assert problem.variable_names[:2] == ("x", "y@a" if stoch is SCENARIOS else "y@1")


CELLS = {"demand r1": 1, "x r1": 1, "y cost": 1, "x r2": 2, "UP bnd z": 2, "LO bnd z": 2}


@settings(max_examples=25)
@given(
    st.dictionaries(
        st.sampled_from(list(CELLS)), st.tuples(*[st.integers(0, 5)] * 2), min_size=1, max_size=4
    )
)
def test_independent_numbers_equal_their_listed_scenarios(tmp_path, values):
    cells, odds = sorted(values, key=CELLS.get), (F(1, 3), F(2, 3))
    lines = [f" {cell} {values[cell][k]} {odds[k]}\n" for cell in cells for k in (0, 1)]
    expected = numbers(saved(tmp_path, "INDEP DISCRETE\n" + "".join(lines)))
    text, previous = "SCENARIOS\n", None
    for number, choice in enumerate(product((0, 1), repeat=len(cells))):
        changed = [k for k in range(len(cells)) if not previous or choice[k] != previous[k]]
        parent, period = (number - 1, CELLS[cells[changed[0]]]) if number else ("ROOT", 1)
        text += f" SC {number} {parent} {F(2 ** sum(choice), 3 ** len(cells))} T{period}\n"
        text += "".join(f" {cells[k]} {values[cells[k]][choice[k]]}\n" for k in changed)
        previous = choice
    assert numbers(saved(tmp_path, text)) == expected


def test_random_bounds_new_entries_and_modes(tmp_path):
    core = CORE.replace(" x r1 1 r2 5", " x r1 1")
    stoch = "BLOCKS DISCRETE ADD\n BL b T2 .5\n  UP bnd z 1\n BL b T2 .5\n  x r2 7\n"
    stoch += "INDEP DISCRETE MULTIPLY\n y r1 3 1\n"
    problem = read(saved(tmp_path, stoch, core=core))
    assert problem.upper.tolist()[2:] == [51, 51]
    assert problem.A.toarray().tolist()[1:] == [[1, 3, 0, 0], [0, 1, 1, 0], [7, 1, 0, 1]]


def test_any_file_finds_the_others(tmp_path):
    expected = numbers(saved(tmp_path, INDEP))
    assert numbers(tmp_path / "m.tim") == numbers(tmp_path / "m.sto") == expected
    (tmp_path / "m_4.STOCH.gz").write_bytes(gzip.compress((tmp_path / "m.sto").read_bytes()))
    (tmp_path / "m.sto").rename(tmp_path / "m_5.sto")
    assert numbers(tmp_path / "m_4.STOCH.gz") == expected
    with pytest.raises(FormatError, match="several stoch files"):
        read(tmp_path / "m.cor")
    (tmp_path / "list.smps").write_text("m.tim\nm.cor\nm_5.sto\n")
    assert numbers(tmp_path / "list.smps") == numbers(tmp_path / "m.cor") == expected
    (tmp_path / "m.tim").unlink()
    with pytest.raises(FormatError, match=r"time file m_4\.tim is missing"):
        read(tmp_path / "m_4.STOCH.gz")


@pytest.mark.parametrize(
    ("stoch", "old", "new", "cause"),
    [
        (INDEP, "DISCRETE", "NORMAL", "line 2: only DISCRETE"),
        (INDEP, "0.75", "0.5", "line 3: .* add up to 0.75"),
        (INDEP, "0.75", "-1", "line 4: .* not in"),
        (INDEP, "z cost 8", "w cost 8", "line 5: 'w' is neither a column"),
        (INDEP, "z cost", "z r1", "line 5: .* later period"),
        (INDEP, "z cost", "x cost", "line 6: the first period cannot be random"),
        (BLOCKS, "T1", "T2", "line 4: .* before its block's period"),
        (BLOCKS, "T1", "T9", "line 3: .* no period 'T9'"),
        (BLOCKS, "demand r1 4", "z cost 4", "another block"),
        (SCENARIOS, "b a", "b d", "line 6: 'd' is not ROOT or an earlier"),
        (SCENARIOS, "0.075 T1", "0.075 T2", "line 9: .* before the period"),
    ],
    ids=range(11),
)
def test_broken_distributions(stoch, old, new, cause, tmp_path):
    with pytest.raises((FormatError, UnsupportedError), match=cause):
        read(saved(tmp_path, stoch.replace(old, new)))


def test_rounded_probabilities_are_used_as_written(tmp_path):
    with pytest.warns(FormatWarning, match="add up to 0.999"):
        problem = read(saved(tmp_path, "INDEP DISCRETE\n" + " z cost 1 0.333\n" * 3))
    assert problem.c.tolist()[2:] == [F(333, 1000)] * 3


def test_too_many_scenarios_are_refused_before_they_are_built(tmp_path, monkeypatch):
    lines = "".join(f" {cell} {k} 0.01\n" for cell in CELLS for k in range(100))
    with pytest.raises(FormatError, match="limit of 1,000,000 scenarios"):
        read(saved(tmp_path, "INDEP DISCRETE\n" + lines))
    monkeypatch.setattr(scenarios, "MOST_NUMBERS", 20)
    for stoch in (INDEP, SCENARIOS):
        with pytest.raises(FormatError, match="limit of 20 rows, columns and entries"):
            read(saved(tmp_path, stoch))


@settings(max_examples=12)
@given(st.randoms(use_true_random=True))
def test_fuzzed_models_are_read_or_refused(tmp_path, random):
    for _ in range(25):
        texts = [random.choice([INDEP, BLOCKS, SCENARIOS]), random.choice([TIME, EXPLICIT]), CORE]
        victim = random.choice([0, 0, 0, 1, 2])
        texts[victim] = mutated(texts[victim], random)
        with warnings.catch_warnings(action="ignore", category=FormatWarning):
            try:
                read(saved(tmp_path, *texts))
            except (FormatError, UnsupportedError) as error:
                assert str(tmp_path) in str(error)


def test_public_models_have_their_published_sizes(data):
    assert read(data / "smps/sslp_10_50_50.tim").shape == (3001, 25510)
    assert read(data / "smps/pltexpA4_6.sto").shape == (26894, 70364)
