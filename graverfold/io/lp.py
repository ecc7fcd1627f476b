"""Read the CPLEX LP format. docs/files.md lists the choices made where solvers differ."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graverfold.integers import Index, Mask
from graverfold.io import misprints, vectors
from graverfold.io.model import NOT_SEPARABLE, UNSUPPORTED, Entries, Model, doubt_negative_upper
from graverfold.io.source import Positions, Source
from graverfold.kernels.statements import Kind, Parser, Unexpected
from graverfold.rationals import Rationals, finite_number

SENSES = {"min": False, "max": True} | {
    start + end: start == "max" for start in ("min", "max") for end in ("imize", "imise", "imum")
}
_SPELLINGS = {
    "constraints": ("subject to", "such that", "st", "s.t.", "st.", "lazy constraints"),
    "cuts": ("user cuts",),
    "bounds": ("bounds", "bound"),
    "integers": ("general", "generals", "gen", "integer", "integers", "int"),
    "binaries": ("binary", "binaries", "bin"),
    "semi": ("semi - continuous", "semi - integer", "semi", "semis"),
    "sos": ("sos",),
    "general": ("general constraints", "pwlobj"),
    "end": ("end",),
}
_HEADINGS = {tuple(text.split()): name for name, texts in _SPELLINGS.items() for text in texts}
KEYWORDS = frozenset(heading[0] for heading in _HEADINGS)
_KINDS: dict[str, int] = {
    word: kind
    for kind, words in {
        Kind.INFINITY: "inf infinity",
        Kind.PLUS: "+",
        Kind.MINUS: "-",
        Kind.LESS: "< <= =<",
        Kind.GREATER: "> >= =>",
        Kind.EQUAL: "= ==",
        Kind.COLON: ":",
        Kind.TIMES: "*",
        Kind.POWER: "^",
        Kind.OPEN: "[",
        Kind.CLOSE: "]",
        Kind.SLASH: "/",
        Kind.FREE: "free",
        Kind.OTHER: "<> >< << >> nan",
    }.items()
    for word in words.split()
}

Table = NDArray[Any]


class LpFile:
    """`model`, from the tables that the compiled grammar makes of each section."""

    def __init__(self, path: Path, text: bytes) -> None:
        source = self.source = Source(path, text, "lp")
        kinds = source.tokens.classify(_KINDS)
        kinds[np.isin(source.initials, list(b"0123456789."))] = Kind.NUMBER
        dotted = np.flatnonzero(source.initials == ord(".")).astype(np.int32)
        kinds[dotted[[not word[1:2].isdigit() for word in source.tokens.spell(dotted)]]] = Kind.NAME
        self._kinds = kinds[source.words]
        self._opens_line = np.zeros(len(source.words) + 1, bool)
        self._opens_line[source.starts] = True
        maximize = SENSES.get(source.word(0).lower())
        if maximize is None:
            source.fail(0, "an LP file starts with Minimize or Maximize, not {}")
        if self._kind(np.array([1]))[0] == Kind.COLON:
            source.fail(0, "a colon after {} is lp_solve's format, and not CPLEX LP")
        self._sections = self._find_sections()
        _, costs, squares = self._parse("objective")
        rows, terms, products = self._parse("constraints")
        source.refuse(products[3], UNSUPPORTED["quadratic"])
        bounds, bounded, _ = self._parse("bounds")
        integers, binaries = self._listed("integers"), self._listed("binaries")
        used = np.concatenate([costs[3], squares[3], terms[3], bounded[3], integers, binaries])
        self._columns, firsts = source.numbering(used[used >= 0])
        self._size = len(firsts)
        objective, offset = self._linear(costs, 1)
        entries, constants = self._linear(terms, rows.shape[1])
        source.doubt(terms[2][terms[3] < 0], "the constant {} is moved to the right-hand side")
        integer = np.zeros(self._size, bool)
        integer[self._column(np.append(integers, binaries))] = True
        names = source.spell(firsts)
        only_listed = np.isin(firsts, np.append(integers, binaries))
        misprints.check_names(source, names, firsts, integer, only_listed)
        self.model = Model(
            names,
            self._row_names(rows[1]),
            entries,
            *self._row_sides(rows, constants),
            *self._bounds(bounds, bounded[3], binaries),
            integer,
            vectors.assigned(vectors.filled(self._size, 0), objective.columns, objective.values),
            self._squares(squares),
            finite_number(offset, "offset"),
            maximize,
        )

    def _kind(self, positions: Positions) -> NDArray[np.int8]:
        return np.take(self._kinds, positions, mode="clip")

    def _headings(self) -> Positions:
        """The keywords that are not labels, nor variables by what stands around them."""
        source = self.source
        at = np.flatnonzero(source.tokens.classify(dict.fromkeys(KEYWORDS, 1))[source.words])
        before, after, first = self._kind(at - 1), self._kind(at + 1), self._opens_line[at]
        signed = (before == Kind.NUMBER) & np.isin(self._kind(at - 2), (Kind.PLUS, Kind.MINUS))
        compares = (Kind.LESS, Kind.GREATER, Kind.EQUAL)
        after_side = np.isin(self._kind(at - 2 - signed), compares)
        variable = np.isin(before, (Kind.PLUS, Kind.MINUS, Kind.OPEN, Kind.TIMES, *compares))
        variable |= ~first & ((before == Kind.COLON) | ((before == Kind.NUMBER) & ~after_side))
        variable |= np.isin(after, compares) | ((after == Kind.FREE) & ~self._opens_line[at + 1])
        also_variable = np.isin(source.words[at], source.words[at[variable]])
        indented = source.tokens.indented[np.searchsorted(source.starts, at, "right") - 1]
        variable |= also_variable & (~first | indented)
        return np.extract(~variable & (after != Kind.COLON), at)

    def _find_sections(self) -> dict[str, list[tuple[int, int]]]:
        source, size = self.source, len(self._kinds)
        sections = defaultdict(list)
        name, begin = "objective", 1
        for at in self._headings().tolist():
            words = tuple(word.lower() for word in source.spell(np.arange(at, min(at + 3, size))))
            heading = next((words[:k] for k in (3, 2, 1) if words[:k] in _HEADINGS), None)
            if heading is None or at < begin:
                continue
            sections[name].append((begin, at))
            name, begin = _HEADINGS[heading], at + len(heading)
            if name == "end":
                source.reject(np.arange(begin, size)[:1], "{} follows End")
                break
        else:
            sections[name].append((begin, size))
            source.doubt(np.array([size - 1]), "the file ends without End; is it cut short?")
        for name in ("semi", "sos", "general"):
            filled = [start for start, stop in sections[name] if start < stop]
            source.refuse(np.array(filled), UNSUPPORTED[name])
        colons = np.flatnonzero(self._kinds[:-1] == Kind.COLON)
        source.refuse(colons[self._kinds[colons + 1] == Kind.COLON], UNSUPPORTED["sos"])
        arrows = np.flatnonzero(self._kinds[1:] == Kind.GREATER)
        source.refuse(arrows[self._kinds[arrows] == Kind.MINUS], UNSUPPORTED["indicator"])
        return sections

    def _parse(self, section: str) -> tuple[Table, Table, Table]:
        parts, count = [], 0
        for start, stop in self._sections[section] or [(0, 0)]:
            parser = Parser(self._kinds, start, stop)
            try:
                if section == "objective":
                    statements, terms, squares = parser.objective()
                else:
                    statements, terms, squares = parser.comparisons(section == "bounds")
            except Unexpected as error:
                at, expected = error.args
                if at == stop:
                    self.source.fail(at - 1, f"expected {expected} after {{}}")
                self._check_line_starts(start, at, section)
                self.source.fail(at, f"expected {expected}, found {{}}")
            terms[0] += count
            count += statements.shape[1]
            parts.append((statements, terms, squares))
        statements, terms, squares = (np.hstack(tables) for tables in zip(*parts, strict=True))
        if section == "constraints":  # or x >= 2 y would end one constraint and start another
            unnamed = statements[0][1:][statements[1][1:] < 0]
            self.source.reject(unnamed[~self._opens_line[unnamed]], _RUNS_ON)
        return statements, terms, squares

    def _check_line_starts(self, start: int, stop: int, section: str) -> None:
        """Blame a right-hand side that runs on, rather than the later word that it trips over."""
        sides = start + np.flatnonzero(self._kinds[start:stop] == Kind.NUMBER)
        before = self._kind(sides - 1 - (self._kind(sides - 1) == Kind.MINUS))
        following = sides[(before >= Kind.LESS) & (before <= Kind.EQUAL)][-1:] + 1
        if section == "constraints" and not self._opens_line[following].any():
            self.source.reject(following[self._kind(following + 1) != Kind.COLON], _RUNS_ON)

    def _listed(self, section: str) -> Positions:
        at = np.concatenate([np.arange(*span) for span in self._sections[section] or [(0, 0)]])
        names = np.isin(self._kinds[at], (Kind.NAME, Kind.FREE))
        self.source.reject(at[~names], f"expected a variable among the {section}, found {{}}")
        return at

    def _column(self, positions: Positions) -> Index:
        return np.take(self._columns, self.source.words[positions])

    def _factors(self, positions: Positions) -> Rationals:
        """The numbers at `positions`, and 1 where there is none."""
        given = positions >= 0
        values = self.source.numbers(positions[given])
        return (
            values
            if given.all()
            else vectors.assigned(vectors.filled(len(given), 1), given, values)
        )

    def _linear(self, terms: Table, count: int) -> tuple[Entries, Rationals]:
        """The coefficients and the constant of each of `count` statements."""
        rows, signs, numbers, names = terms
        values, named = vectors.signed(self._factors(numbers), signs), names >= 0
        entries = Entries(rows.astype(np.int64), self._column(names), values)
        constants = vectors.totals(rows[~named], values.take(~named), count)
        entries = entries if named.all() else entries.take(named)
        return entries.merged((count, self._size))[0], constants

    def _squares(self, squares: Table) -> Rationals:
        source = self.source
        _, signs, numbers, names, seconds, divisors = squares
        powers = self._kinds[seconds] == Kind.NUMBER
        twos = np.append(seconds[powers], divisors[divisors >= 0])
        is_two = vectors.equal(source.numbers(twos), vectors.filled(len(twos), 2))
        source.reject(twos[~is_two], "expected 2, found {}")
        values = vectors.signed(self._factors(numbers), signs)
        mixed = ~powers & (source.words[names] != source.words[seconds])
        source.refuse(names[mixed & (values.numerators != 0)], NOT_SEPARABLE)
        source.doubt(names[divisors < 0][:1], "squares in [ ] without / 2 are not halved")
        halves = Rationals(np.ones(len(names), np.int64), np.where(divisors >= 0, 2, 1))
        return vectors.totals(self._column(names), vectors.multiply(values, halves), self._size)

    def _row_names(self, labels: Positions) -> list[str]:
        given = self.source.spell(labels[labels >= 0])
        if len(given) == len(labels):
            return given
        taken, names, prefix = set(given), iter(given), "R"
        while any(f"{prefix}{i + 1}" in taken for i in np.flatnonzero(labels < 0).tolist()):
            prefix += "_"
        return [
            next(names) if at >= 0 else f"{prefix}{i}" for i, at in enumerate(labels.tolist(), 1)
        ]

    def _limits(self, statements: Table) -> list[tuple[Index, Rationals, Positions]]:
        """For the lower and the upper side: the statements that set it, to what, and where."""
        source = self.source
        _, _, left_sign, left, left_comparison, comparison, sign, right = statements
        both = (left >= 0) & (right >= 0)
        kind = self._kinds[comparison[both]]
        clash = (kind != self._kinds[left_comparison[both]]) | (kind == Kind.EQUAL)
        source.reject(comparison[both][clash], "a range needs <= twice or >= twice, not {}")
        at = np.append(left, right)
        given = np.flatnonzero(at >= 0)
        kind = self._kinds[np.append(left_comparison, comparison)[given]]
        direction = (kind == Kind.LESS).astype(np.int64) - (kind == Kind.GREATER)
        direction[given < len(left)] *= -1
        values = source.sides(at[given], direction, np.append(left_sign, sign)[given])
        owner = given % max(len(left), 1)
        return [
            (owner[side], values.take(side), at[given][side])
            for side in (direction <= 0, direction >= 0)
        ]

    def _row_sides(self, rows: Table, constants: Rationals) -> tuple[Rationals, Rationals]:
        lower, upper = (
            vectors.subtract(
                vectors.assigned(vectors.filled(len(constants), sign, 0), owners, values), constants
            )
            for sign, (owners, values, _) in zip((-1, 1), self._limits(rows), strict=True)
        )
        return lower, upper

    def _bounds(
        self, bounds: Table, names: Positions, binaries: Positions
    ) -> tuple[Rationals, Rationals]:
        source, columns = self.source, self._column(names)
        free = np.flatnonzero((bounds[3] < 0) & (bounds[7] < 0))
        limits, sides = self._limits(bounds), []
        for sign, (owners, values, _) in zip((-1, 1), limits, strict=True):
            owners = np.append(owners, free)
            values = vectors.joined(values, vectors.filled(len(free), sign, 0))
            default = vectors.filled(self._size, int(sign > 0), int(sign < 0))
            again = "an earlier bound on {} is replaced"
            sides.append(source.settle(default, columns[owners], values, names[owners], again))
        lower, upper = sides
        owners, values, _ = limits[1]
        alone = ~np.isin(columns[owners], columns[np.append(limits[0][0], free)])
        doubt_negative_upper(source, names[owners][alone & (values.numerators < 0)])
        binary: Mask = np.zeros(self._size, bool)
        binary[self._column(binaries)] = True
        below = binary & (lower.numerators < 0)
        above = binary & (upper.numerators > upper.denominators)
        wider = ((below & lower.finite) | (above & upper.finite))[self._column(binaries)]
        source.doubt(binaries[wider], "{} is binary, so its wider bounds are cut to [0, 1]")
        return (
            vectors.chosen(below, vectors.filled(self._size, 0), lower),
            vectors.chosen(above, vectors.filled(self._size, 1), upper),
        )


_RUNS_ON = "a right-hand side is one number, but {} follows it"
