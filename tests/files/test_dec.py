import pytest

from graverfold.io import FormatError, read, read_dec
from graverfold.problem import Problem

A = [[1, 0, 1, 0], [0, 1, 1, 0], [1, 1, 0, 1], [1, 0, 0, 0]]
PROBLEM = Problem([0] * 4, A, 1, row_names=["a", "block", "total", "spare"])
DEC = "\\ two blocks\nPRESOLVED 0\nNBLOCKS\n2\nBLOCK 1\na\nBLOCK 2\nblock\nMASTERCONSS\ntotal\n"


def labels(tmp_path, text):
    (tmp_path / "m.dec").write_text(text)
    return {key: value.tolist() for key, value in read_dec(tmp_path / "m.dec", PROBLEM).items()}


def test_variables_follow_their_rows(tmp_path):
    assert labels(tmp_path, DEC) == {"rows": [0, 1, -1, -1], "columns": [0, 1, -1, 2]}
    listed = DEC + "BLOCKVARS 2\nx3\nLINKINGVARS\nx0\n"
    assert labels(tmp_path, listed)["columns"] == [-1, 1, -1, 1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("total", "sum", "line 10: the model has no row 'sum'"),
        ("total", "a", "line 10: row 'a' is listed in two places"),
        ("BLOCK 2", "BLOCK 3", "line 7: block '3' is not between"),
        ("BLOCK 2", "BLOCK", "line 7: 'BLOCK' must be followed"),
        ("PRESOLVED", "SOLVED", "line 2: expected a keyword"),
    ],
)
def test_broken_decompositions(old, new, cause, tmp_path):
    with pytest.raises(FormatError, match=cause):
        labels(tmp_path, DEC.replace(old, new))


@pytest.mark.parametrize(("name", "blocks"), [("gap8_4.txt", 8), ("TEST0055", 20)])
def test_public_decompositions(name, blocks, data):
    found = read_dec(data / f"dec/{name}.dec", read(data / f"dec/{name}.lp"))
    assert set(found["rows"]) == set(range(-1, blocks))
    assert set(found["columns"]) == set(range(blocks))
