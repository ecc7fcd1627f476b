"""Write MPS, LP and MIPLIB solution files.

Other solvers read our files to the precision of a double. We read them back exactly, because what
the format cannot say (a third, a name with a blank, a range in LP) is noted in a comment.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from graverfold.integers import Mask
from graverfold.io import lp, mps, numerals, vectors
from graverfold.io.spelling import Spelling
from graverfold.io.text import save, suffix
from graverfold.problem import Problem, UnsupportedError, data_of, row, variable
from graverfold.rationals import Rationals
from graverfold.result import Result, Status

_MPS_NAME = re.compile(r"(?![$*'])[!-~]+")
_MPS_RESERVED = {*mps.SECTIONS, "marker", "delayedrows", "modelcuts", "pwlnam", "pwlcon"}
_LP_NAME = re.compile(r"(?!inf|nan)[a-z_][\w(),.#@!$%&{}|~]*", re.ASCII | re.IGNORECASE)
_LP_RESERVED = {*lp.KEYWORDS, *lp.SENSES, "free"}
_SOLUTION_NAME = re.compile(r"(?![#=])\S+")
_TERMS_PER_LINE = 6


def write(problem: Problem, path: str | os.PathLike[str], *, fixed: bool = False) -> None:
    """Save `problem` as .mps or .lp, packed if .gz, .bz2 or .xz follows.

    `fixed` asks for fixed-column MPS.
    """
    piecewise, path = data_of(problem).piecewise, Path(path)
    if piecewise:
        name = variable(problem, min(piecewise))
        raise UnsupportedError(f"{name} has a piecewise cost, which MPS and LP files cannot hold")
    if suffix(path) == ".mps":
        _save(path, _mps_lines(problem, fixed))
    elif suffix(path) == ".lp" and not fixed:
        _save(path, _lp_lines(problem))
    else:
        wanted = ".mps" if fixed else ".mps or .lp"
        raise ValueError(f"cannot write {path}: the name must end in {wanted}, as in model.mps.gz")


def write_solution(problem: Problem, result: Result, path: str | os.PathLike[str]) -> None:
    """Save the objective and the non-zero values in MIPLIB's .sol form, or `=infeas=`."""
    size = data_of(problem).matrix.shape[1]
    if result.status == Status.INFEASIBLE:
        return _save(Path(path), ["=infeas="])
    if result.x is None:
        raise ValueError(f"there is no point to write: the status is {result.status}")
    if len(result.x) != size:
        raise ValueError(f"the result has {len(result.x)} values, and the problem {size} variables")
    spelling = Spelling(
        lambda name: name.isprintable() and _SOLUTION_NAME.fullmatch(name), 10**6, 0
    )
    names = spelling.names("variable", problem.variable_names, size)
    lines = [] if result.objective is None else [f"=obj= {numerals.number(result.objective)}"]
    pairs = zip(names, result.x.tolist(), strict=True)
    lines += [f"{name} {numerals.number(value)}" for name, value in pairs if value]
    return _save(Path(path), lines + spelling.comments("#"))


def _save(path: Path, lines: list[str]) -> None:
    save(path, "\n".join([*lines, ""]))


class _Words:
    """A problem's names and numbers as words, after each range in `split` is made two rows."""

    def __init__(self, problem: Problem, spelling: Spelling, split: Mask) -> None:
        data, (m, n) = data_of(problem), problem.shape
        self.columns = spelling.names("variable", problem.variable_names, n)
        self.rows = spelling.names("row", problem.row_names, m)
        self.objective = spelling.fresh("obj")
        twins = np.flatnonzero(split)
        for i in twins.tolist():
            self.rows.append(spelling.fresh(self.rows[i] + "_upper"))
            spelling.note("range", self.rows[-1], self.rows[i])
        self.origin = np.append(np.arange(m), twins)
        lower = vectors.joined(data.row_lower, vectors.filled(len(twins), -1, 0))
        upper = vectors.chosen(split, vectors.filled(m, 1, 0), data.row_upper)
        upper = vectors.joined(upper, data.row_upper.take(twins))
        self.row_lower, self.row_upper = lower, upper
        types = np.where(vectors.equal(lower, upper), "E", np.where(lower.finite, "G", "L"))
        self.types: list[str] = types.tolist()
        self.sides = spelling.numbers(
            vectors.chosen(lower.finite, lower, upper),
            lambda i: f"a side of {row(problem, self.origin[i])}",
        )
        pattern = data.matrix.numerators
        self.values = spelling.numbers(
            data.matrix.values, lambda k: f"an entry of {row(problem, pattern.rows[k])}"
        )
        numbered = pattern.with_data(np.arange(len(self.values)))
        self.matrix = numbered.submatrix(self.origin, None)  # holds indices into `values`

        def by_column(values: Rationals, what: str) -> list[str]:
            return spelling.numbers(values, lambda j: f"the {what} of {variable(problem, j)}")

        self.costs = by_column(data.costs, "cost")
        self.lower, self.upper = by_column(data.lower, "bound"), by_column(data.upper, "bound")
        self.integer: list[bool] = data.integer.tolist()
        self.squares: list[tuple[str, str]] = []  # twice the coefficient, as both formats halve it
        if data.quadratic is not None:
            doubled = vectors.multiply(data.quadratic, vectors.filled(n, 2))
            pairs = zip(self.columns, by_column(doubled, "doubled quadratic cost"), strict=True)
            self.squares = [(name, value) for name, value in pairs if value != "0"]


def _mps_lines(problem: Problem, fixed: bool) -> list[str]:
    spelling = Spelling(
        lambda name: _MPS_NAME.fullmatch(name) and name.lower() not in _MPS_RESERVED,
        *((8, 12) if fixed else (255, numerals.MOST_DIGITS)),
    )
    data = data_of(problem)
    empty = vectors.subtract(data.row_upper, data.row_lower).numerators < 0  # RANGES cannot be
    words = _Words(problem, spelling, empty)
    sides, ranges, bounds = map(spelling.fresh, ("B", "RNG", "BND"))
    lines = ["OBJSENSE", "    MAX"] if problem.maximize else []
    lines += ["ROWS", f" N  {words.objective}"]
    lines += [f" {kind}  {name}" for kind, name in zip(words.types, words.rows, strict=True)]
    lines += ["COLUMNS", *_mps_columns(words), "RHS"]
    pairs = [(words.objective, spelling.number(-problem.offset, "the offset"))]
    pairs += zip(words.rows, words.sides, strict=True)
    lines += [_fields("", sides, name, value) for name, value in pairs if value != "0"]
    widths = vectors.subtract(words.row_upper, words.row_lower)
    ranged = np.flatnonzero(widths.finite & (widths.numerators != 0))
    values = spelling.numbers(
        widths.take(ranged), lambda k: f"the range of {row(problem, ranged[k])}"
    )
    sections = {
        "RANGES": [
            _fields("", ranges, words.rows[i], value)
            for i, value in zip(ranged.tolist(), values, strict=True)
        ],
        "BOUNDS": [_fields(kind, bounds, name, value) for kind, name, value in _mps_bounds(words)],
        "QUADOBJ": [_fields("", name, name, value) for name, value in words.squares],
    }
    for heading, body in sections.items():
        lines += [heading, *body] if body else []
    return [*spelling.comments("*"), "NAME          PROBLEM", *lines, "ENDATA"]


def _fields(kind: str, first: str, second: str, value: str) -> str:
    return f" {kind:2} {first:8}  {second:8}  {value}".rstrip()


def _mps_columns(words: _Words) -> Iterator[str]:
    matrix, inside = words.matrix.T, False
    marker = "    MARKER    'MARKER'                 '{}'".format
    padded = [f"{name:8}  " for name in words.rows]
    pairs = zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True)
    entries = [padded[i] + words.values[k] for i, k in pairs]
    for j, (start, stop) in enumerate(pairwise(matrix.indptr.tolist())):
        if words.integer[j] != inside:
            inside = not inside
            yield marker("INTORG" if inside else "INTEND")
        if words.costs[j] != "0" or start == stop:
            yield _fields("", words.columns[j], words.objective, words.costs[j])
        head = f"    {words.columns[j]:8}  "
        yield from [head + entry for entry in entries[start:stop]]
    if inside:
        yield marker("INTEND")


def _mps_bounds(words: _Words) -> Iterator[tuple[str, str, str]]:
    """Every bound whose default differs between solvers is written out."""
    columns = zip(words.columns, words.lower, words.upper, words.integer, strict=True)
    for name, lower, upper, integer in columns:
        if lower == upper:
            yield "FX", name, lower
        elif (lower, upper) == ("-1e30", "1e30"):
            yield "FR", name, ""
        else:
            if lower == "-1e30":
                yield "MI", name, ""
            elif lower != "0" or upper.startswith("-"):
                yield "LO", name, lower
            if upper != "1e30":
                yield "UP", name, upper
            elif integer:
                yield "PL", name, ""


def _lp_lines(problem: Problem) -> list[str]:
    spelling = Spelling(
        lambda name: _LP_NAME.fullmatch(name) and name.lower() not in _LP_RESERVED,
        255,
        numerals.MOST_DIGITS,
    )
    data = data_of(problem)
    ranged = data.row_lower.finite & data.row_upper.finite
    words = _Words(problem, spelling, ranged & ~vectors.equal(data.row_lower, data.row_upper))
    # Every variable is in the objective, since readers number them as they meet them.
    terms = [_term(*pair) for pair in zip(words.costs, words.columns, strict=True)]
    if words.squares:
        squares = [_term(value, f"{name}^2") for name, value in words.squares]
        terms += [f"+ [ {squares[0].removeprefix('+ ')}", *squares[1:], "] / 2"]
    if problem.offset:
        terms.append(_term(spelling.number(problem.offset, "the offset"), "").rstrip())
    lines = ["Maximize" if problem.maximize else "Minimize"]
    lines += [f" {words.objective}: {_wrapped(terms)}", "Subject To"]
    pairs = zip(words.matrix.data.tolist(), words.matrix.indices.tolist(), strict=True)
    terms = [_term(words.values[k], words.columns[j]) for k, j in pairs]
    nothing = [f"0 {name}" for name in words.columns[:1]]
    for i, (start, stop) in enumerate(pairwise(words.matrix.indptr.tolist())):
        comparison = {"E": "=", "L": "<=", "G": ">="}[words.types[i]]
        left = _wrapped(terms[start:stop] or nothing)
        lines.append(f" {words.rows[i]}: {left} {comparison} {words.sides[i]}")
    lines.append("Bounds")
    infinite = {"1e30": "+inf", "-1e30": "-inf"}
    for name, lower, upper in zip(words.columns, words.lower, words.upper, strict=True):
        if (lower, upper) != ("0", "1e30"):
            lines.append(f" {infinite.get(lower, lower)} <= {name} <= {infinite.get(upper, upper)}")
    integers = [name for name, whole in zip(words.columns, words.integer, strict=True) if whole]
    lines += ["General", f" {_wrapped(integers)}"] if integers else []
    return [*spelling.comments("\\"), *lines, "End"]


def _term(value: str, name: str) -> str:
    return f"- {value[1:]} {name}" if value[0] == "-" else f"+ {value} {name}"


def _wrapped(terms: list[str]) -> str:
    starts = range(0, len(terms), _TERMS_PER_LINE)
    return "\n   ".join(" ".join(terms[k : k + _TERMS_PER_LINE]) for k in starts)
