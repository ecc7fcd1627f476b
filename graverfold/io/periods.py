"""Read an SMPS time file: the stage of each row and column of the core."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from graverfold.integers import Index
from graverfold.io.mps import MpsFile
from graverfold.io.source import Positions, Source

NO_ROW, NO_COLUMN = "the core has no row {}", "the core has no column {}"


@dataclass(frozen=True)
class Periods:
    names: list[str]
    of_row: Index
    of_column: Index


def sections(source: Source, keywords: tuple[str, ...]) -> list[tuple[str, Positions, Index]]:
    """Each section of a time or stoch file: its keyword, heading and lines, up to ENDATA."""
    starts = source.starts[:-1]
    keyword = source.tokens.classify(dict.fromkeys((*keywords, "name", "endata"), 1)) > 0
    numeric = np.isin(source.initials, list(b"+-.0123456789"))[source.words[source.starts[1:] - 1]]
    flush = ~source.tokens.indented | (source.counts == 1) | source.tokens.indented.all()
    is_heading = keyword[source.words[starts]] & flush & ~(numeric & (source.counts > 2))
    if not is_heading[0]:
        source.fail(0, f"expected {keywords[0].upper()}, found {{}}")
    found: list[tuple[str, Positions, Index]] = []
    for line, end in pairwise([*np.flatnonzero(is_heading).tolist(), len(starts)]):
        name, lines = source.word(starts[line]).lower(), np.arange(line + 1, end)
        if name == "endata":
            return found
        if name in ("name", keywords[0]):
            source.reject(starts[lines], f"expected {keywords[1].upper()}, found {{}}")
        else:
            found.append((name, np.arange(starts[line], source.starts[line + 1]), lines))
    source.fail(len(source.words) - 1, "the file ends without ENDATA; is it cut short?")


def read_periods(source: Source, core: MpsFile) -> Periods:
    found = {
        name: lines for name, _, lines in sections(source, ("time", "periods", "rows", "columns"))
    }
    lines = found.pop("periods", np.zeros(0, np.int64))
    if len(lines) == 0:
        source.fail(0, "the file names no PERIODS")
    starts, counts = source.starts[lines], source.counts[lines]
    if not found:
        source.reject(starts[counts != 3], "expected a period's first column, first row and name")
    named = starts + counts - 1
    period, firsts = source.numbering(named)
    source.reject(np.setdiff1d(named, firsts), "period {} is declared twice")
    parts = [
        ("rows", core.declared, core.constraint >= 0, NO_ROW, 1),
        ("columns", core.model.variable_names, np.ones_like(core.model.integer), NO_COLUMN, 0),
    ]
    stages = []
    for section, names, kept, unknown, field in parts:
        table = source.table_of(names)
        if found:
            lines = found.get(section, lines[:0])
            at = source.starts[lines]
            source.reject(at[source.counts[lines] != 2], "expected a name and its period")
            stage = np.full(len(names), -1)
            stage[source.look_up(table, at, unknown)] = source.look_up(
                period, at + 1, "period {} is not declared"
            )
            if (missing := np.flatnonzero(kept & (stage < 0))).size:
                source.fail(0, f"{names[missing[0]]!r} of the core's {section} has no period")
        else:
            first = source.look_up(table, starts + field, unknown)
            first[0] = 0
            early = starts[1:][np.diff(first) < 0] + field
            source.reject(early, "{} comes before the start of the previous period in the core")
            stage = np.searchsorted(first, np.arange(len(names)), "right") - 1
        stages.append(stage[kept])
    return Periods(source.spell(named), *stages)
