"""Read an SMPS stoch file as a scenario tree: SCENARIOS, or discrete INDEP and BLOCKS.

A cell is one number of the core that may be random. With m rows and n columns it is a pair: an
entry (i, j), a right-hand side (i, n), a cost (m, j), a lower bound (m + 1, j) or an upper bound
(m + 2, j). An outcome, be it a scenario or one value of a block, changes some cells.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from graverfold import rationals
from graverfold.integers import Index, Mask
from graverfold.io import numerals, vectors
from graverfold.io.model import Entries
from graverfold.io.mps import MpsFile, codes
from graverfold.io.periods import NO_COLUMN, NO_ROW, Periods, sections
from graverfold.io.source import Positions, Source
from graverfold.rationals import Rationals

REPLACE, ADD, MULTIPLY = range(3)
_MODES = ("replace", "add", "multiply")


@dataclass(frozen=True)
class Outcomes:
    """Positions of each outcome's name, parent, period and probability; -1 where it has none."""

    names: Positions
    parents: Positions
    periods: Positions
    probabilities: Positions


class StochFile:
    """Change k gives `cell[k]` the value `values[k]` in `outcome[k]`, and is at `positions[k]`.

    `cells` holds the distinct cells with their values in the core, and `stage` their stages.
    """

    def __init__(self, source: Source, core: MpsFile, periods: Periods) -> None:
        self.source, self._core, self._periods = source, core, periods
        self._shape = m, n = len(periods.of_row), len(periods.of_column)
        self._rows = source.table_of(core.declared)
        self._columns = source.table_of(core.model.variable_names)
        self._keyword = source.tokens.classify(codes("lo", "up", "fx", "sc", "bl"))
        found = sections(source, ("stoch", "scenarios", "indep", "blocks"))
        self.is_tree = any(name == "scenarios" for name, _, _ in found)
        outcomes, changes = [np.zeros((4, 0), np.int64)], [np.zeros((5, 0), np.int64)]
        count = 0
        for name, heading, lines in found:
            if self.is_tree and name != "scenarios":
                source.refuse(heading[:1], "{} cannot be combined with SCENARIOS")
            mode = self._mode(heading[1:])
            headers, starts, counts, owner = self._outcomes(name, lines)
            line, rows, columns, positions = self._changes(starts, counts)
            outcomes.append(headers)
            changes.append(
                np.array([owner[line] + count, rows, columns, positions, 0 * line + mode])
            )
            count += headers.shape[1]
        self.outcomes = Outcomes(*np.hstack(outcomes))
        self.outcome, rows, columns, self.positions, modes = np.hstack(changes)
        keys, self.cell = np.unique(rows * (n + 1) + columns, return_inverse=True)
        self.cells = Entries(keys // (n + 1), keys % (n + 1), self._core_values(keys))
        row_stage = np.append(periods.of_row, [-1] * 3)[self.cells.rows]
        column_stage = np.append(periods.of_column, -1)[self.cells.columns]
        self.stage: Index = np.where(self.cells.rows < m, row_stage, column_stage)
        late = (column_stage > self.stage)[self.cell]
        source.reject(self.positions[late], "the entry {} puts a later period's column in its row")
        self.values = self._values(rows, columns, modes)
        self.probabilities = source.numbers(self.outcomes.probabilities)
        wrong = self.probabilities.numerators < 0
        wrong |= self.probabilities.numerators > self.probabilities.denominators
        source.reject(self.outcomes.probabilities[wrong], "the probability {} is not in [0, 1]")

    def _mode(self, arguments: Positions) -> int:
        mode = REPLACE
        for at, word in enumerate(map(str.lower, self.source.spell(arguments))):
            if word in _MODES:
                mode = _MODES.index(word)
            elif word != "discrete":
                self.source.refuse(arguments[at:], "only DISCRETE distributions are read, not {}")
        return mode

    def _is_bound(self, starts: Positions, counts: Positions) -> Mask:
        words = self.source.words
        keyword = self._keyword[words[starts]]
        entry = (self._columns[words[starts]] >= 0) & (
            self._rows[words[starts + (counts > 1)]] >= 0
        )
        return np.asarray((keyword >= 1) & (keyword <= 3) & ~entry)

    def _outcomes(self, section: str, lines: Index) -> tuple[Index, Positions, Positions, Index]:
        """The fields of `Outcomes`, and the start, length and outcome of each line of changes."""
        source = self.source
        starts, counts = source.starts[lines].astype(np.int64), source.counts[lines]
        if section == "indep":
            used = 3 + self._is_bound(starts, counts)
            extra, last = counts - used, starts + counts - 1
            form = "expected a column, a row, a value, a period and a probability"
            source.reject(starts[(extra < 1) | (extra > 2)], form)
            none = np.full(len(lines), -1)
            headers = np.array([none, none, np.where(extra == 2, last - 1, -1), last])
            return headers, starts, used, np.arange(len(lines))
        keyword, size = (4, 5) if section == "scenarios" else (5, 4)
        opens = self._keyword[source.words[starts]] == keyword
        is_column = self._columns[source.words[starts]] >= 0
        opens &= ~is_column | ((counts == size) & (self._rows[source.words[starts + 1]] < 0))
        at = starts[opens]
        if section == "scenarios":
            form = "expected SC, a name, a parent, a probability and a period"
            headers = np.array([at + 1, at + 2, at + 4, at + 3])
        else:
            form = "expected BL, a name, a period and a probability"
            headers = np.array([at + 1, np.full(len(at), -1), at + 2, at + 3])
        source.reject(np.append(at[counts[opens] != size], starts[:1][~opens[:1]]), form)
        return headers, starts[~opens], counts[~opens], (np.cumsum(opens) - 1)[~opens]

    def _changes(self, starts: Positions, counts: Positions) -> tuple[Index, Index, Index, Index]:
        """The line, the cell's row and column, and the position of the value, for each change."""
        source, (m, n) = self.source, self._shape
        bound = self._is_bound(starts, counts)
        good = np.where(bound, counts == 4, (counts == 3) | (counts == 5))
        source.reject(starts[~good], "expected a column with one or two rows and values")
        line = np.append(np.flatnonzero(~bound), np.flatnonzero(counts == 5))
        at = starts[line] + np.where(np.arange(len(line)) < np.count_nonzero(~bound), 1, 3)
        declared = source.look_up(self._rows, at, NO_ROW)
        rows = np.where(declared == self._core.objective, m, self._core.constraint[declared])
        sets = {"rhs", *map(str.lower, self._core.rhs_sets())}
        others = source.numbering(starts[line][self._columns[source.words[starts[line]]] < 0])[1]
        unknown = [word.lower() not in sets for word in source.spell(others)]
        source.reject(others[unknown], "{} is neither a column nor the RHS set of the core")
        columns = self._columns[source.words[starts[line]]] % (n + 1)
        source.refuse(at[(rows == m) & (columns == n)], "a random constant in {} is not supported")
        parts = [np.array([line, rows, columns, at + 1])[:, rows >= 0]]
        keyword = self._keyword[source.words[starts]]
        for side, other in ((1, 2), (2, 1)):
            line = np.flatnonzero(bound & (keyword != other))
            columns = source.look_up(self._columns, starts[line] + 2, NO_COLUMN)
            parts.append(np.array([line, np.full(len(line), m + side), columns, starts[line] + 3]))
        line, rows, columns, positions = np.hstack(parts)
        return line, rows, columns, positions

    def _core_values(self, keys: Index) -> Rationals:
        model, (m, n) = self._core.model, self._shape
        known = np.concatenate(
            [
                model.entries.rows * (n + 1) + model.entries.columns,
                np.arange(m) * (n + 1) + n,
                *((m + k) * (n + 1) + np.arange(n) for k in range(3)),
            ]
        )
        values = vectors.joined(
            model.entries.values, self._core.rhs, model.costs, model.lower, model.upper
        )
        _, here, there = np.intersect1d(keys, known, assume_unique=True, return_indices=True)
        return vectors.assigned(vectors.filled(len(keys), 0), here, values.take(there))

    def _values(self, rows: Index, columns: Index, modes: Index) -> Rationals:
        source, (m, n) = self.source, self._shape
        direction = ((rows == m + 2).astype(np.int64) - (rows == m + 1)) * (modes == REPLACE)
        values, core = source.sides(self.positions, direction), self.cells.values.take(self.cell)
        endless = ~core.finite & ((columns == n) | (modes != REPLACE))
        source.reject(self.positions[endless], "{} changes a number that is infinite in the core")
        for mode, combine in ((ADD, vectors.add), (MULTIPLY, vectors.multiply)):
            at = np.flatnonzero(modes == mode)
            values = vectors.assigned(values, at, combine(core.take(at), values.take(at)))
        return values

    def stages_of(self, positions: Positions) -> Index:
        table = self.source.table_of(self._periods.names)
        return self.source.look_up(table, positions, "the time file has no period {}")

    def check_totals(self, groups: Index, firsts: Index) -> None:
        """Probabilities are used as written, so a rounded third earns a warning."""
        totals = vectors.totals(groups, self.probabilities, len(firsts))
        for group in np.flatnonzero(totals.numerators != totals.denominators).tolist():
            total = rationals.finite_number(totals.take(np.array([group])), "total")
            at = self.outcomes.probabilities[firsts[[group]]]
            cause = f"the probabilities from here on add up to {numerals.number(total)[:30]}, not 1"
            if not math.isclose(total, 1, abs_tol=0.01):
                self.source.reject(at, cause)
            self.source.doubt(at, cause + ", and are used as written")
