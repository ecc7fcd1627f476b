import bz2
import gzip
import lzma
import warnings
from decimal import Decimal
from fractions import Fraction as F
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graverfold.io import FormatError, FormatWarning, numerals, read, source, text
from graverfold.kernels.tokens import Tokens
from graverfold.problem import UnsupportedError
from tests.files.samples import LP, MPS, contents, differences_from_highs, read_text

pytestmark = pytest.mark.filterwarnings("error::graverfold.io.FormatWarning")

PLAN = {
    "costs": [F(9, 2), 7, F(-1, 4)],
    "row_lower": [-inf, 2, 0],
    "row_upper": [F(103, 10), 22, 0],
    "lower": [0, 0, -2],
    "upper": [40, inf, 5],
    "entries": {(0, 0): F(1, 10), (0, 1): F(5, 2), (1, 0): 1, (1, 2): 1, (2, 0): 1, (2, 1): -4},
    "integer": [True] * 3,
    "quadratic": None,
    "offset": 3,
    "maximize": True,
    "variables": ("chairs", "tables", "stools"),
    "rows": ("wood", "orders", "sets"),
}
SAMPLES = {"m.mps": MPS, "m.lp": LP}
SAVED_AS = {
    "plain": str,
    "crlf": lambda s: s.replace("\n", "\r\n"),
    "cr": lambda s: s.replace("\n", "\r"),
    "bom": lambda s: s.encode("utf-8-sig"),
    "utf-16": lambda s: s.encode("utf-16"),
    "utf-16 unmarked": lambda s: s.encode("utf-16-be"),
    "utf-32": lambda s: s.encode("utf-32"),
    "tabs": lambda s: s.replace(" ", "\t"),
    "hard spaces": lambda s: s.replace(" ", "\u00a0"),
    "lower case": str.lower,
    "blank lines": lambda s: s.replace("\n", " \n\n"),
    "flush left": lambda s: "\n".join(map(str.strip, s.splitlines())),
    "indented": lambda s: "  " + s.replace("\n", "\n  "),
    "fortran": lambda s: s.replace("2.5E+00", "0.25D+01"),
    "gzip": lambda s: gzip.compress(s.encode("utf-16")),
    "bzip2": lambda s: bz2.compress(s.encode()),
    "xz": lambda s: lzma.compress(s.encode()),
}


@pytest.fixture
def edited(tmp_path):
    def read_edited(name, old, new):
        assert old in SAMPLES[name]
        return contents(read_text(tmp_path, name, SAMPLES[name].replace(old, new)))

    return read_edited


@pytest.mark.parametrize("how", SAVED_AS)
@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_reads_alike_however_it_was_saved(name, how, tmp_path):
    for called in (name, "model.txt"):
        assert contents(read_text(tmp_path, called, SAVED_AS[how](SAMPLES[name]))) == PLAN


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
@pytest.mark.parametrize("name", SAMPLES)
def test_accented_names(name, encoding, tmp_path):
    saved = SAMPLES[name].replace("chairs", "Stühle").encode(encoding)
    assert read_text(tmp_path, name, saved).variable_names[0] == "Stühle"


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_fixed_columns_allow_blanks_in_names(encoding, tmp_path):
    spaced = MPS.replace("chairs  ", "chä räää").replace("wood", "w od").replace("rhs", "   ")
    names = {"variables": ("chä räää", "tables", "stools"), "rows": ("w od", "orders", "sets")}
    assert contents(read_text(tmp_path, "m.mps", spaced.encode(encoding))) == PLAN | names


SQUARE = {"quadratic": [F(-3, 2), 0, 0]}


@pytest.mark.parametrize(
    ("name", "old", "new", "changed"),
    [
        ("m.mps", " PL bnd       tables\n", "", {"upper": [40, 1, 5]}),
        ("m.mps", " PL bnd       tables", " LI bnd tables 0", {}),
        ("m.mps", " PL bnd ", " MI bnd ", {"lower": [0, -inf, -2]}),
        ("m.mps", " PL bnd ", " BV bnd ", {"upper": [40, 1, 5]}),
        ("m.mps", " bnd ", " ", {}),
        ("m.mps", "chairs    40", "chairs 1e30", {"upper": [inf, inf, 5]}),
        ("m.mps", "chairs    40", f"chairs {10**30}", {"upper": [10**30, inf, 5]}),
        ("m.mps", "stools    -2", "stools 1e30", {"lower": [0, 0, 10**30]}),
        ("m.mps", "orders    20", "orders -20", {}),
        ("m.mps", "orders    20", "orders 20 sets -3", {"row_lower": [-inf, 2, -3]}),
        ("m.mps", "orders    20", "orders 20 sets 3", {"row_upper": [F(103, 10), 22, 3]}),
        ("m.mps", "orders    20", "orders 20 wood .3", {"row_lower": [10, 2, 0]}),
        ("m.mps", "OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE", {}),
        ("m.mps", "sets      -4", "sets -8/2 $ a remark", {}),
        ("m.mps", "sets      -4", "sets -4 $remark 'SOSORG'", {}),
        ("m.mps", " E  sets", " E  sets\n N  spare\n   * a remark", {}),
        ("m.mps", "chairs", "RHS", {"variables": ("RHS", "tables", "stools")}),
        ("m.mps", "wood", "*w", {"rows": ("*w", "orders", "sets")}),
        ("m.mps", "'INTORG'", "'INTEND'", {"integer": [False] * 3}),
        ("m.mps", "ENDATA", "QUADOBJ\n chairs chairs -3\nENDATA", SQUARE),
        ("m.mps", "ENDATA", "QMATRIX\n chairs chairs -3\nENDATA", SQUARE),
        ("m.mps", "ENDATA", "QSECTION profit\n chairs chairs -3\nENDATA", SQUARE),
        ("m.lp", "+ 3", "+ 3 - [ chairs ^ 2 + 2 chairs * chairs ] / 2", SQUARE),
        ("m.lp", "- 4 tables", "-1tables + - 3 * tables", {}),
        ("m.lp", "<= 10.3", "< 10.3", {}),
        ("m.lp", "2 <= chairs + stools <= 22", "22 >= chairs\n + stools >= 2", {}),
        ("m.lp", "chairs <= 40", "40 >= chairs\n tables <= +Inf", {}),
        ("m.lp", "chairs <= 40", "chairs Free", {"lower": [-inf, 0, -2], "upper": [inf, inf, 5]}),
        ("m.lp", "tables stools\n", "stools\nBinary\n tables\n", {"upper": [40, 1, 5]}),
        ("m.lp", " sets:", "", {"rows": ("wood", "orders", "R3")}),
        ("m.lp", " sets:", "end:", {"rows": ("wood", "orders", "end")}),
        ("m.lp", "chairs", "x[1,-2]", {"variables": ("x[1,-2]", "tables", "stools")}),
        ("m.lp", "chairs", "bin", {"variables": ("bin", "tables", "stools")}),
        ("m.lp", "chairs", "st", {"variables": ("st", "tables", "stools")}),
    ],
)
def test_corners_of_the_formats(name, old, new, changed, edited):
    assert edited(name, old, new) == PLAN | changed


@pytest.mark.parametrize(
    ("name", "old", "new", "warning", "changed"),
    [
        ("m.mps", "chairs    40", "chairs -1", "line 23.*stays 0", {"upper": [-1, inf, 5]}),
        ("m.mps", "ENDATA", " UP bnd stools 6\nENDATA", "line 27", {"upper": [40, inf, 6]}),
        ("m.mps", "ENDATA", " UP other stools 6\nENDATA", "first BOUNDS set", {}),
        ("m.mps", "sets      -4", "sets -1 sets -3", "line 14.*added up", {}),
        ("m.mps", "NAME          plan\nOBJSENSE\n    MAX", "*SENSE:Maximize", "maximising", {}),
        ("m.mps", "ROWS\n", "OBJNAME profit\nROWS\n N other\n", "not the first N row", {}),
        ("m.lp", "tables = 0", "tables + 2 = 2", "line 7.*constant", {}),
        ("m.lp", "General\n chairs", "Binary\n chairs\nGen\n", "cut to", {"upper": [1, inf, 5]}),
        ("m.lp", "End", "", "without End", {}),
    ],
)
def test_a_choice_between_solvers_warns(name, old, new, warning, changed, edited):
    with pytest.warns(FormatWarning, match=warning):
        assert edited(name, old, new) == PLAN | changed


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        ("m.mps", "sets      -4", "seats     -4", 14, "row 'seats' is not declared"),
        ("m.mps", "10.3", "10,3", 18, "decimal mark"),
        ("m.mps", "-4", "nan", 14, "'nan' is not a number"),
        ("m.mps", "-4", "inf", 14, "not a finite number"),
        ("m.mps", "-4", "1/0", 14, "divides by zero"),
        ("m.mps", "-4", "1e999999999", 14, "exponent past the limit"),
        pytest.param("m.mps", "-4", "9" * 100_001, 14, "limit of 100,000 digits", id="long"),
        ("m.mps", "-4", "", 14, "found 2 fields"),
        ("m.mps", " G  orders", " X  orders", 7, "not a row type"),
        ("m.mps", " G  orders", " G  wood", 7, "declared twice"),
        ("m.mps", "RANGES", "RANGE", 20, "'RANGE' is neither a section"),
        ("m.mps", "chairs    40", "chairs", 23, "has no value"),
        ("m.mps", "chairs    40", "chair     40", 23, "column 'chair' is not declared"),
        ("m.mps", "chairs    40", "chairs    -inf", 23, "no number meets"),
        ("m.mps", "MAX", "UP", 3, "must be MIN or MAX"),
        ("m.mps", "ENDATA\n", "", 26, "cut short"),
        ("m.lp", "Maximize", "Maximal", 2, "starts with Minimize or Maximize"),
        ("m.lp", "Maximize\n profit:", "max:", 2, "lp_solve"),
        ("m.lp", "4.5 chairs", "4,5chairs", 3, "decimal mark"),
        ("m.lp", "+ 3", "+ 3,000", 3, "decimal mark"),
        ("m.lp", "+ 7 tables", "7 tables", 3, "found '7'"),
        ("m.lp", "10.3", "10,3", 5, "one number"),
        ("m.lp", "<= 10.3", "<= 2 stools", 5, "one number"),
        ("m.lp", "<= 10.3", "<= stools", 5, "variables belong on the left"),
        ("m.lp", "= 0", "", 7, "after 'tables'"),
        ("m.lp", "<= 22", ">= 22", 6, "a range needs"),
        ("m.lp", "chairs <= 40", "2 chairs <= 40", 9, "expected a variable"),
        ("m.lp", "End", "End\nBounds", 14, "follows End"),
    ],
)
def test_a_broken_file_gets_its_line_and_cause(name, old, new, line, cause, edited):
    with pytest.raises(FormatError, match=f"{name}, line {line}: .*{cause}") as caught:
        edited(name, old, new)
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("m.mps", " PL bnd       tables", " SC bnd tables 4", "semi-continuous"),
        ("m.mps", "ENDATA", "SOS\n S1 SOS s 1\n chairs 1\nENDATA", "SOS"),
        ("m.mps", "'INTORG'", "'SOSORG'", "SOS"),
        ("m.mps", "ENDATA", "INDICATORS\n IF wood tables 1\nENDATA", "indicator"),
        ("m.mps", "ENDATA", "QCMATRIX wood\n chairs chairs 1\nENDATA", "quadratic and conic"),
        ("m.mps", "ENDATA", "QUADOBJ\n chairs tables 1\nENDATA", "non-separable"),
        ("m.mps", "ENDATA", "QUADOBJ\n chairs chairs 1\nENDATA", "'chairs' must be concave"),
        ("m.lp", "+ 3", "+ [ chairs * tables ] / 2", "non-separable"),
        ("m.lp", "= 0", "+ [ chairs ^ 2 ] = 0", "quadratic and conic"),
        ("m.lp", "sets:", "sets: stools = 1 ->", "indicator"),
        ("m.lp", "End", "Semi-continuous\n stools\nEnd", "semi-continuous"),
        ("m.lp", "End", "SOS\n s: S1:: chairs:1\nEnd", "SOS"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(name, old, new, cause, edited):
    with pytest.raises(UnsupportedError, match=cause):
        edited(name, old, new)


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("End", "Binarys\n tables\nEnd", "line 13: 'Binarys' occurs nowhere else"),
        ("tables stools\n", "Tables stools\n", "line 12: 'Tables' .* only in case"),
        ("tables stools\n", "tables, stools\n", "line 12: 'tables,' .* one variable"),
        ("chairs + stools", "2(chairs + stools)", r"line 6: '\(chairs' .* one variable"),
        ("chairs + stools", "chairs/2 + stools", "line 6: 'chairs/2' .* one variable"),
        ("chairs + stools", "chairs\u2013stools", "line 6: .* one variable"),
        ("chairs <= 40", "chairs,tables <= 40", "line 9: 'chairs,tables' .* one variable"),
        ("+ 3", "+ caf\u00e9 + cafe\u0301", "line 3: .* accents are encoded differently"),
    ],
)
def test_a_misprint_is_not_silently_a_variable(old, new, warning, edited):
    with pytest.warns(FormatWarning, match=warning):
        assert len(edited("m.lp", old, new)["variables"]) > 3


@pytest.mark.parametrize("name", ["chairs(1,tables)", "chairs[1,2]", "km/h", "Chairs", "café"])
def test_an_intended_continuous_variable_passes_in_silence(name, edited):
    assert edited("m.lp", "+ 3", f"+ 3 {name}")["variables"] == (*PLAN["variables"], name)


def test_size_limits_and_files_that_are_not_text(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 2**20)
    monkeypatch.setattr(source, "MOST_WORDS", 1000)
    for saved, cause in [
        (b" " * 2**21, "limit of 1 MiB"),
        (gzip.compress(b" " * 2**20) * 100, "limit of 1 MiB"),
        (b"a " * 1001, "limit of 1,000 words"),
        (gzip.compress(MPS.encode())[:-20], "packed data is damaged"),
        (gzip.compress(MPS.encode())[:20] + bytes(99), "packed data is damaged"),
        (bz2.compress(MPS.encode())[:20] + bytes(999), "packed data is damaged"),
        (lzma.compress(MPS.encode())[:20] + bytes(99), "packed data is damaged"),
        (bz2.compress(b" " * 2**21), "limit of 1 MiB"),
        (bytes(range(256)), "neither text"),
        (b"", "empty"),
    ]:
        with pytest.raises(FormatError, match=cause):
            read_text(tmp_path, "m.mps", saved)


@given(
    st.lists(
        st.from_regex(
            r"[+-]?\d{0,21}\.?\d{0,21}([eEdD][+-]?\d{0,2})?",
            alphabet="".join(map(chr, range(128))),
            fullmatch=True,
        ).filter(bool),
        min_size=1,
    )
)
def test_both_number_parsers_agree_with_decimal(words):
    tokens = Tokens(" ".join(words).encode(), "plain", 1000)
    assert tokens.spell(tokens.words) == words
    assert tokens.distinct == len(set(words))
    for word, top, bottom in zip(
        words, *np.array(tokens.small_numbers())[:, tokens.words], strict=True
    ):
        try:
            expected = Decimal(word.lower().replace("d", "e")).as_integer_ratio()
        except ArithmeticError:
            assert bottom == 0
            with pytest.raises(ValueError, match="not a number"):
                numerals.parse(word)
        else:
            assert (top, bottom) in (expected, (0, 0))
            assert numerals.parse(word)[:2] == expected


def mutated(original, random):
    """The text with a few words, lines or bytes dropped, doubled or replaced."""
    odd = ["", "\n", "-", "[", "]", "^", "*", ":", "/", "=", "1e30", "-inf", "9" * 30, "$", "0"]
    for _ in range(random.randint(1, 3)):
        glue = random.choice([" ", " ", "\n", ""])
        parts = (original.split(glue) if glue else list(original)) or [""]
        new = random.choice([*odd, *parts, *original.split(), chr(random.randrange(256))])
        at = random.randrange(len(parts))
        parts[at : at + random.choice([0, 1, 1, 1, 5, 1000])] = [new]
        original = glue.join(parts)
    return original


@settings(max_examples=15)
@given(st.randoms(use_true_random=True))
@pytest.mark.parametrize("name", SAMPLES)
def test_fuzzed_files_are_read_or_refused(name, tmp_path, random):
    squares = {"ENDATA": "QUADOBJ\n chairs chairs -3\nENDATA", "+ 3": "- [ 2 chairs ^ 2 ] / 2"}
    original = SAMPLES[name]
    for old, new in squares.items():
        original = original.replace(old, new)
    for _ in range(30):
        with warnings.catch_warnings(action="ignore", category=FormatWarning):
            try:
                read_text(tmp_path, name, mutated(original, random))
            except (FormatError, UnsupportedError) as error:
                assert name in str(error)


# docs/files.md gives the reason for each.
DIFFERENT = {
    "good-mps-fixed-two-objectives-objname-next-line.mps": ["costs"],
    "good-mps-fixed-two-objectives-objname.mps": ["costs"],
    "good-mps-free-ranges.mps": ["entries"],
    "duplicate_coefficient.mps": ["entries"],
    "stacked_data.mps": ["shape"],
    "silly-names.mps": ["shape"],
    "1451.lp": ["row_lower"],
}
REFUSED = {
    "good-mip-mps-no-bounds.mps": "without ENDATA",
    "good-mps-rhs-cost.mps": "without ENDATA",
    "1448.lp": "starts with Minimize",
    "warnings.mps": "not declared",
    "semi-integer.lp": "semi-continuous",
    "semi-integer.mps": "semi-continuous",
    "model1.lp": "SOS",
    "model1_tricky.lp": "SOS",
}


def test_public_files_read_as_in_highs(data):
    paths = [*data.glob("formats/*/*"), *data.glob("miplib/*"), *data.glob("dec/*.lp")]
    assert len(paths) > 60
    for path in paths:
        if path.name in REFUSED:
            with pytest.raises(ValueError, match=REFUSED[path.name]):
                read(path)
        else:
            with warnings.catch_warnings(action="ignore", category=FormatWarning):
                found = differences_from_highs(read(path), path) or []
            assert found == DIFFERENT.get(path.name, []), path
