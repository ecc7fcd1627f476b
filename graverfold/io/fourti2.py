"""4ti2's files: each holds its numbers of rows and columns, and then its entries.

A project is the files that share a stem. Inequalities (`.rel`) are refused, not ignored.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from graverfold import integers
from graverfold.integers import Ints, Mask
from graverfold.io import numerals
from graverfold.io.text import broken, load, quoted
from graverfold.matrix import Matrix

MOST_COLUMNS = 10_000_000


@dataclass(frozen=True)
class Project:
    """The kernel of `matrix`, or the lattice its rows generate, with -below <= x <= above.

    A limit of -1 is none. `free` marks the columns of sign 0, which are not compared.
    """

    stem: Path
    matrix: Matrix
    generated: bool
    below: Ints
    above: Ints
    free: Mask

    def file(self, suffix: str) -> Path:
        return _beside(self.stem, suffix)


class _Table:
    """The words of one file after its header, and the line of each."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = [line.split() for line in load(path).decode().splitlines()]
        self.words = [word for line in lines for word in line]
        self.lines = np.repeat(np.arange(1, len(lines) + 1), [len(line) for line in lines] or 0)
        if len(self.words) < 2:
            raise broken(path, None, "the file must open with its numbers of rows and columns")
        self.shape = rows, columns = self.integer(0), self.integer(1)
        for k, size in enumerate(self.shape):
            if not 0 <= size <= MOST_COLUMNS:
                raise self.error(k, f"is not a size from 0 to {MOST_COLUMNS:,}")
        self.words, self.lines = self.words[2:], self.lines[2:]
        if len(self.words) != rows * columns:
            line = int(self.lines[: rows * columns + 1][-1]) if self.words else None
            cause = (
                f"expected {rows} rows of {columns} entries, but found {len(self.words)} entries"
            )
            raise broken(path, line, cause)

    def error(self, k: int, cause: str) -> ValueError:
        return broken(self.path, int(self.lines[k]), f"{quoted(self.words[k])} {cause}")

    def integer(self, k: int) -> int:
        try:
            top, bottom, _ = numerals.parse(self.words[k])
        except ValueError as error:
            raise self.error(k, str(error)) from None
        if bottom != 1:
            raise self.error(k, "is not an integer")
        return top

    def entries(self) -> Ints:
        return integers.ints([self.integer(k) for k in range(len(self.words))]).reshape(self.shape)


def _beside(stem: Path, suffix: str) -> Path:
    return stem.with_name(stem.name + suffix)


def read_matrix(path: Path) -> Ints:
    return _Table(path).entries()


def _row(path: Path, size: int, per: str = "column") -> _Table | None:
    if not path.exists():
        return None
    table = _Table(path)
    if table.shape != (1, size):
        cause = f"expected one row of {size} entries, one for each {per} of the matrix"
        raise broken(path, None, f"{cause}, but the header says {table.shape[0]} {table.shape[1]}")
    return table


def _signs(path: Path, columns: int) -> Ints:
    if (table := _row(path, columns)) is None:
        return np.full(columns, 2)
    signs = table.entries()[0]
    if (wrong := np.flatnonzero((signs < -1) | (signs > 2))).size:
        raise table.error(wrong[0], "is not a sign: 1, -1, 2 (either) or 0 (free)")
    return np.asarray(signs)


def _reach(path: Path, side: int, signs: Ints) -> Ints:
    """How far each entry may go to one side of 0, by its sign and by a file of bounds."""
    reach = [-1] * len(signs)
    if (table := _row(path, len(signs))) is not None:
        for j in (j for j, word in enumerate(table.words) if word != "*"):
            reach[j] = side * table.integer(j)
            if reach[j] < 0:
                raise table.error(j, "is a bound that excludes 0")
            if signs[j] == 0:
                raise table.error(j, "bounds a column that the signs call free")
    return np.where(signs == -side, 0, integers.ints(reach))


def _main_file(path: Path) -> Path:
    if path.suffix in (".mat", ".lat") and path.is_file():
        return path
    named = path.suffix in (".sign", ".lb", ".ub") and path.is_file()
    stem = path.with_suffix("") if named else path
    found = [file for file in (Path(f"{stem}.mat"), Path(f"{stem}.lat")) if file.is_file()]
    if len(found) == 2:
        raise broken(stem, None, f"name one of {found[0].name} and {found[1].name}, as both exist")
    if not found:
        raise broken(path, None, "this is neither a .mat or .lat file nor the stem of one")
    return found[0]


def read_project(path: Path) -> Project:
    """From a .mat or .lat file, or its stem, with any .sign, .lb and .ub files beside it."""
    main = _main_file(path)
    stem, matrix = main.with_suffix(""), Matrix.from_dense(read_matrix(main))
    rows, columns = matrix.shape
    if main.suffix == ".mat" and (relations := _row(_beside(stem, ".rel"), rows, "row")):
        for k in (k for k, word in enumerate(relations.words) if word != "="):
            raise relations.error(k, "is not supported: give the row a slack column of sign 1")
    signs = _signs(_beside(stem, ".sign"), columns)
    below, above = _reach(_beside(stem, ".lb"), -1, signs), _reach(_beside(stem, ".ub"), 1, signs)
    return Project(stem, matrix, main.suffix == ".lat", below, above, signs == 0)


def spelled_rows(vectors: Ints, separator: str) -> list[str]:
    spell = numerals.digits if vectors.dtype == object else str
    return [separator.join(map(spell, row)) for row in vectors.tolist()]


def matrix_text(vectors: Ints) -> str:
    """The contents of a .gra, .cir or .mat file."""
    return "\n".join(["{} {}".format(*vectors.shape), *spelled_rows(vectors, " "), ""])
