"""Read MPS, free or fixed. docs/files.md lists the choices made where solvers differ."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from graverfold.integers import Index, Mask
from graverfold.io import vectors
from graverfold.io.model import NOT_SEPARABLE, UNSUPPORTED, Entries, Model, doubt_negative_upper
from graverfold.io.source import Positions, Source
from graverfold.io.text import FormatError
from graverfold.rationals import Rationals, finite_number

_SAME_AS = {"objsens": "objsense", "qmatrix": "quadobj", "qsection": "quadobj"}
_SAME_AS |= {"lazycons": "rows"}
_REFUSED = {"sos": "sos", "sets": "sos", "indicators": "indicator", "gencons": "general"}
_REFUSED |= {"pwlobj": "general", "qcmatrix": "quadratic", "csection": "quadratic"}
_WITH_ARGUMENT = ("name", "objsense", "objsens", "objname", "qsection", "qcmatrix", "csection")
_BARE = ("rows", "usercuts", "columns", "rhs", "ranges", "bounds", "quadobj", "endata")
SECTIONS = ("", *dict.fromkeys((*_WITH_ARGUMENT, *_BARE, *_SAME_AS, *_REFUSED)))

N, E, L, G = range(1, 5)
LO, UP, FX, FR, MI, PL, BV, LI, UI, SC, SI = range(1, 12)
_BOUND_TYPES = ("lo", "up", "fx", "fr", "mi", "pl", "bv", "li", "ui", "sc", "si")
_SENSES = {"min": 1, "minimize": 1, "minimise": 1, "max": 2, "maximize": 2, "maximise": 2}
_PULP_MAXIMIZE = re.compile(rb"\s*\*SENSE:\s*Maximize", re.IGNORECASE)


def codes(*keywords: str) -> dict[str, int]:
    return {keyword: code for code, keyword in enumerate(keywords, 1)}


def parse(path: Path, text: bytes) -> MpsFile:
    """As free MPS, or else by fixed columns, where names may hold blanks."""
    try:
        return MpsFile(Source(path, text, "free"), text)
    except FormatError as as_free:
        if as_free.line is None:
            raise
        try:
            return MpsFile(Source(path, text, "fixed"), text)
        except FormatError as as_fixed:
            raise max(as_free, as_fixed, key=lambda error: error.line or 0) from None


class MpsFile:
    """`model`, and what an SMPS file may refer to: `declared` rows, the `objective` and `rhs`."""

    def __init__(self, source: Source, text: bytes) -> None:
        self.source = source
        self._lines: dict[str, list[Index]] = defaultdict(list)
        self._arguments: dict[str, list[int]] = defaultdict(list)
        self._remark = (source.initials == ord("$")) | (source.initials == ord("*"))
        ended = self._find_sections()
        types = self._read_rows()
        entries, costs, integer = self._read_columns()
        row_lower, row_upper, offset = self._read_sides(types)
        lower, upper = self._read_bounds(integer)
        self.model = Model(
            self._names,
            [self.declared[i] for i in np.flatnonzero(self.constraint >= 0).tolist()],
            entries,
            row_lower,
            row_upper,
            lower,
            upper,
            integer,
            costs,
            self._read_squares(),
            -finite_number(offset, "offset"),
            self._read_sense(text),
        )
        if not ended:
            source.fail(len(source.words) - 1, "the file ends without ENDATA; is it cut short?")

    def rhs_sets(self) -> list[str]:
        starts, counts = self._section("rhs")
        return self.source.spell(self.source.numbering(starts[counts % 2 == 1])[1])

    def _find_sections(self) -> bool:
        source = self.source
        code = source.tokens.classify(codes(*SECTIONS[1:]))[source.words[source.starts[:-1]]]
        argued = (code <= len(_WITH_ARGUMENT)) & (~source.tokens.indented | (source.counts == 2))
        argued[0] = True
        name, begin = "", 0
        for line in np.flatnonzero((code > 0) & ((source.counts == 1) | argued)).tolist():
            keyword, start = SECTIONS[code[line]], int(source.starts[line])
            in_data = name not in ("", "name", "objsense", "objname")
            if source.counts[line] > 1 + (keyword != "name") and in_data and keyword != "csection":
                continue  # a row, column or set that is named like a section
            self._add_lines(name, begin, line)
            name, begin = _SAME_AS.get(keyword, keyword), line + 1
            if name == "endata":
                after = source.starts[:-1][begin:][code[begin:] == SECTIONS.index("name")]
                source.doubt(after, "what follows ENDATA is ignored")
                return True
            if name in _REFUSED and begin < len(code) and not code[begin]:
                source.refuse(np.array([start]), UNSUPPORTED[_REFUSED[name]])
            if source.counts[line] > 1:
                self._arguments[name].append(start + 1)
        self._add_lines(name, begin, len(code))
        return False

    def _add_lines(self, section: str, begin: int, end: int) -> None:
        source, lines = self.source, np.arange(begin, end)
        remarks = lines[self._remark[source.words[source.starts[begin:end]]]]
        if remarks.size:
            bare = np.isin(source.spell(source.starts[remarks]), ("*", "$"))
            lines = np.setdiff1d(lines, remarks[bare | (section in ("", "name", "rows"))], True)
        if section == "" or (section == "name" and len(lines) > 1):
            source.reject(source.starts[lines], "expected an MPS section such as ROWS, found {}")
        self._lines[section].append(lines)

    def _section(self, *names: str) -> tuple[Positions, Positions]:
        """Where each line of these sections starts, and how many words it has."""
        parts = [part for name in names for part in self._lines[name]]
        lines = np.concatenate(parts) if parts else np.zeros(0, np.int64)
        return self.source.starts[lines], self.source.counts[lines]

    def _argument(self, section: str) -> Positions:
        given = np.array(self._arguments[section], np.int64)
        positions = np.append(given, self._section(section)[0])
        self.source.reject(positions[1:], f"{section.upper()} has a second value, {{}}")
        return positions

    def _without_remarks(
        self, starts: Positions, counts: Positions, fields: range, names: Index | None = None
    ) -> Positions:
        """The counts up to a field that starts with $ or *, and is none of the `names`."""
        remark = self._remark if names is None else self._remark & (names < 0)
        for field in fields if remark.any() else ():
            word = self.source.words[np.minimum(starts + field, len(self.source.words) - 1)]
            counts = np.where((counts > field) & remark[word], field, counts)
        return counts

    def _check_counts(self, starts: Positions, counts: Positions, good: Mask, form: str) -> None:
        if not good.all():
            line = int(np.argmin(good))
            if counts[line] == 1:
                self.source.fail(starts[line], f"{{}} is neither a section nor {form}")
            self.source.fail(starts[line], f"expected {form}, found {counts[line]} fields")

    def _read_sense(self, text: bytes) -> bool:
        source, given = self.source, self._argument("objsense")
        if len(given):
            sense = source.tokens.classify(_SENSES)[source.words[given]]
            source.reject(given[sense == 0], "OBJSENSE is {}, and must be MIN or MAX")
            return bool(sense[0] == 2)
        if _PULP_MAXIMIZE.match(text):
            source.doubt(np.array([0]), "maximising, as the comment *SENSE:Maximize above asks")
            return True
        return False

    def _read_rows(self) -> Index:
        source = self.source
        starts, counts = self._section("rows", "usercuts")
        counts = self._without_remarks(starts, counts, range(2, 3))
        self._check_counts(starts, counts, counts == 2, "a row's type and name")
        types = source.tokens.classify(codes("n", "e", "l", "g"))[source.words[starts]]
        source.reject(starts[types == 0], "{} is not a row type (N, E, L or G)")
        self._rows, firsts = source.numbering(starts + 1)
        if len(firsts) < len(starts):
            source.reject(np.setdiff1d(starts + 1, firsts), "row {} is declared twice")
        self.declared = source.spell(firsts)
        self.objective = int(np.argmax(types == N)) if (types == N).any() else -1
        named = self._argument("objname")
        if len(named):
            row = int(source.look_up(self._rows, named, "OBJNAME {} is not a row")[0])
            source.reject(named[types[[row]] != N], "OBJNAME {} is not an N row")
            if row != self.objective:
                source.doubt(named, "the objective is {}, not the first N row")
            self.objective = row
        kept = types != N
        kept[len(self._section("rows")[0]) :] = False  # user cuts change no solution
        self.constraint = np.where(kept, np.cumsum(kept) - 1, -1)
        return np.asarray(types[kept], np.int64)

    def _pairs(self, starts: Positions, counts: Positions) -> tuple[Index, Positions, Index]:
        """For lines of (row, value) pairs: each pair's line, position and row."""
        line = np.repeat(np.arange(len(starts)), counts // 2)
        positions = starts[line]
        positions[1:] += 2 * (line[1:] == line[:-1])
        rows = self.source.look_up(self._rows, positions, "row {} is not declared in ROWS")
        return line, positions, rows

    def _read_columns(self) -> tuple[Entries, Rationals, Mask]:
        source = self.source
        starts, counts = self._section("columns")
        keyword = source.tokens.classify(
            {"'marker'": 1, "'intorg'": 2, "'intend'": 3, "'sosorg'": 4}
            | {"marker": 1, "intorg": 2, "intend": 3}
        )
        keyword[self._rows >= 0] = 0
        marker = (counts > 2) & (keyword[source.words[starts + (counts > 2)]] == 1)
        last = (starts + counts - 1)[keyword[source.words[starts + counts - 1]] == 4]
        source.refuse(last[np.isin(source.spell(last - 1), "'MARKER'")], UNSUPPORTED["sos"])
        marks = starts[marker] + 2
        opens = keyword[source.words[marks]]
        source.reject(marks[(opens != 2) & (opens != 3)], "{} is not 'INTORG' or 'INTEND'")
        counts = self._without_remarks(starts, counts, range(1, 6, 2), self._rows)
        good = marker | (counts == 3) | (counts == 5) | (counts < self._section("columns")[1])
        self._check_counts(starts, counts, good, "a column with one or two rows and values")
        starts, counts = starts[~marker], counts[~marker]
        self._columns, firsts = source.numbering(starts)
        self._names = source.spell(firsts)
        integer = np.append(False, opens == 2)[np.searchsorted(marks, firsts)]
        line, positions, rows = self._pairs(starts + 1, counts - 1)
        columns = self._columns[source.words[starts]][line]
        entries = Entries(rows, columns, source.numbers(positions + 1))
        entries, repeats = entries.merged((len(self.declared), len(firsts)))
        source.doubt(positions[repeats], "a column's repeated entries in row {} are added up")
        costs = entries.take(np.flatnonzero(entries.rows == self.objective))
        entries.rows = self.constraint[entries.rows]
        dense = vectors.assigned(vectors.filled(len(firsts), 0), costs.columns, costs.values)
        return entries.take(entries.rows >= 0), dense, integer

    def _first_set(self, starts: Positions, named: Mask, section: str) -> Mask:
        """The lines of a section's first set of values, or of none."""
        sets = self.source.words[starts]
        other: Mask = named & (sets != sets[named][0]) if named.any() else named
        self.source.doubt(starts[other], f"only the first {section} set is read, and not {{}}")
        return ~other

    def _row_values(self, section: str) -> tuple[Positions, Index]:
        starts, given = self._section(section)
        counts = self._without_remarks(starts, given, range(1, 6), self._rows)
        good = (counts <= 5) & ((counts >= 2) | (counts < given))
        self._check_counts(starts, counts, good, "a set's name with one or two rows and values")
        named = counts % 2 == 1
        kept = self._first_set(starts, named, section.upper())
        _, positions, rows = self._pairs((starts + named)[kept], counts[kept])
        return positions + 1, rows

    def _read_sides(self, types: Index) -> tuple[Rationals, Rationals, Rationals]:
        source, size = self.source, len(types)
        zeros, again = vectors.filled(size, 0), "a row's earlier value is replaced by {}"
        positions, rows = self._row_values("rhs")
        constant = positions[rows == self.objective]
        offset = source.settle(
            vectors.filled(1, 0), np.zeros_like(constant), source.numbers(constant), constant, again
        )
        rows = self.constraint[rows]
        positions, rows = positions[rows >= 0], rows[rows >= 0]
        direction = (types == L).astype(np.int64) - (types == G)
        values = source.sides(positions, direction[rows])
        self.rhs = source.settle(zeros, rows, values, positions, again)
        positions, rows = self._row_values("ranges")
        rows = self.constraint[rows]
        positions, rows = positions[rows >= 0], rows[rows >= 0]
        source.reject(positions[~self.rhs.finite[rows]], "the range {} has no finite side")
        widths = Rationals(abs(direction), 1 - abs(direction))
        widths = source.settle(widths, rows, source.sides(positions, 2), positions, again)
        negative = widths.numerators < 0
        down = (types == L) | ((types == E) & negative)
        widths = vectors.signed(widths, np.where(down == negative, 1, -1))
        far = vectors.add(vectors.chosen(self.rhs.finite, self.rhs, zeros), widths)
        return vectors.chosen(down, far, self.rhs), vectors.chosen(down, self.rhs, far), offset

    def _read_bounds(self, integer: Mask) -> tuple[Rationals, Rationals]:
        source, size = self.source, len(integer)
        starts, counts = self._section("bounds")
        counts = self._without_remarks(starts, counts, range(2, 5), self._columns)
        form = "a bound's type, set, column and value"
        self._check_counts(starts, counts, (counts >= 2) & (counts <= 4), form)
        types = source.tokens.classify(codes(*_BOUND_TYPES))[source.words[starts]]
        source.reject(starts[types == 0], "{} is not a bound type")
        source.refuse(starts[types >= SC], UNSUPPORTED["semi"])
        valued = (types <= FX) | (types >= LI)
        self._check_counts(starts, counts, counts > 1 + valued, form)
        known = self._columns >= 0
        ends_in_column = known[source.words[starts + counts - 1]]
        named = (counts == 4) | ((counts == 3) & ~valued & ends_in_column)
        named |= (counts == 3) & ~known[source.words[starts + 1]] & (~valued | ends_in_column)
        source.reject(starts[valued & named & (counts == 3)], "this {} bound has no value")
        kept = self._first_set(starts + 1, named, "BOUNDS")
        at, types, valued = (starts + 1 + named)[kept], types[kept], valued[kept]
        columns = source.look_up(self._columns, at, "column {} is not declared in COLUMNS")
        binary = integer.copy()
        binary[columns] = False
        integer[columns[types >= BV]] = True
        direction = np.isin(types, (UP, UI)).astype(np.int64) - np.isin(types, (LO, LI))
        values = source.sides(at[valued] + 1, direction[valued])
        is_binary, again = (types == BV).astype(np.int64), "an earlier bound on {} is replaced"
        lows = vectors.assigned(Rationals(is_binary - 1, is_binary), valued, values)
        highs = vectors.assigned(Rationals(np.ones_like(is_binary), is_binary), valued, values)
        low, high = (direction <= 0) & (types != PL), (direction >= 0) & (types != MI)
        lower = source.settle(vectors.filled(size, 0), columns[low], lows.take(low), at[low], again)
        upper = Rationals(np.ones(size, np.int64), binary.astype(np.int64))
        upper = source.settle(upper, columns[high], highs.take(high), at[high], again)
        negative = np.flatnonzero(high & (highs.numerators < 0))
        doubt_negative_upper(source, at[negative[~np.isin(columns[negative], columns[low])]])
        return lower, upper

    def _read_squares(self) -> Rationals:
        """QUADOBJ and QMATRIX hold Q of ½ xᵀQx, and agree on its diagonal."""
        source = self.source
        owners = np.array(self._arguments["quadobj"], np.int64)
        rows = source.look_up(self._rows, owners, "row {} is not declared in ROWS")
        source.refuse(owners[rows != self.objective], UNSUPPORTED["quadratic"])
        starts, counts = self._section("quadobj")
        counts = self._without_remarks(starts, counts, range(3, 4))
        self._check_counts(starts, counts, counts == 3, "two columns and a value")
        unknown = "column {} is not declared in COLUMNS"
        left, right = (source.look_up(self._columns, starts + k, unknown) for k in (0, 1))
        values = source.numbers(starts + 2)
        source.refuse(starts[(left != right) & (values.numerators != 0)], NOT_SEPARABLE)
        halves = vectors.multiply(values, vectors.filled(len(values), 1, 2))
        return vectors.totals(left, halves, len(self._names))
