"""Read a GCG decomposition (.dec) as block labels for the rows and columns of a problem."""

from __future__ import annotations

import os
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from graverfold import integers
from graverfold.integers import Index
from graverfold.io.source import Source
from graverfold.io.text import load
from graverfold.problem import Problem, data_of

_LINKING, _UNLISTED = -1, -2
_SETTINGS = ("nblocks", "presolved", "consdefaultmaster")
_BLOCKS = ("block", "blockconss", "blockcons", "blockvars", "blockvar")
_MASTER = ("masterconss", "mastercons", "mastervars", "mastervar", "linkingvars", "linkingvar")
_COMMENT = re.compile(rb"(?<![^\r\n])[ \t]*\\[^\r\n]*")


def read_dec(path: str | os.PathLike[str], problem: Problem) -> dict[str, Index]:
    """The `rows` and `columns` that `Structure.from_labels` takes. Blocks count from 0.

    A row that the file leaves out is linking. A variable belongs to the block of its rows, is
    linking if they lie in several, and is a block of its own if they lie in none.
    """
    path, (m, n) = Path(path), data_of(problem).matrix.shape
    source = Source(path, _COMMENT.sub(b"", load(path)), "plain")
    tables = {
        "row": source.table_of(problem.row_names or [f"r{i}" for i in range(m)]),
        "variable": source.table_of(problem.variable_names or [f"x{j}" for j in range(n)]),
    }
    labels = {"row": np.full(m, _UNLISTED), "variable": np.full(n, _UNLISTED)}
    keyword = source.tokens.classify(dict.fromkeys((*_SETTINGS, *_BLOCKS, *_MASTER), 1)) > 0
    firsts = source.starts[:-1][keyword[source.words[source.starts[:-1]]]]
    is_name = np.maximum(*tables.values())[source.words[firsts]] >= 0
    headings = firsts[~is_name | np.array([word.isupper() for word in source.spell(firsts)], bool)]
    if 0 not in headings:
        source.fail(0, "expected a keyword such as NBLOCKS, found {}")
    settings: dict[str, int] = {}
    for start, stop in pairwise([*headings.tolist(), len(source.words)]):
        heading, label = source.word(start).lower(), _LINKING
        if heading not in _MASTER:
            if start + 1 == stop or not re.fullmatch("[0-9]{1,9}", source.word(start + 1)):
                source.fail(start, "{} must be followed by a whole number")
            start += 1
            settings[heading] = int(source.word(start))
        listed = np.arange(start + 1, stop)
        if heading in _SETTINGS:
            source.reject(listed, "expected a keyword such as BLOCK, found {}")
            continue
        if heading in _BLOCKS:
            label = settings[heading] - 1
            if not 0 <= label < settings.get("nblocks", label + 1):
                source.fail(start, "block {} is not between 1 and NBLOCKS")
        kind = "variable" if "var" in heading else "row"
        hint = "; the file is for a presolved model" if settings.get("presolved") else ""
        found = source.look_up(tables[kind], listed, f"the model has no {kind} {{}}{hint}")
        if not heading.startswith("mastervar"):
            earlier = labels[kind][found]
            clash = (earlier != _UNLISTED) & (earlier != label)
            source.reject(listed[clash], f"{kind} {{}} is listed in two places")
            labels[kind][found] = label
    rows = np.maximum(labels["row"], _LINKING)
    return {"rows": rows, "columns": _column_labels(problem, rows, labels["variable"])}


def _column_labels(problem: Problem, rows: Index, listed: Index) -> Index:
    by_column = data_of(problem).matrix.numerators.T
    blocks = rows[by_column.indices]
    unused = int(max(rows.max(initial=-1), listed.max(initial=-1))) + 1
    last = integers.reduce_segments(np.maximum, blocks, by_column.indptr, _LINKING)
    blocks[blocks == _LINKING] = unused
    first = integers.reduce_segments(np.minimum, blocks, by_column.indptr, unused)
    columns = np.where((first == last) & (listed != _LINKING), last, _LINKING)
    columns[last == _LINKING] = listed[last == _LINKING]
    alone = np.flatnonzero(columns == _UNLISTED)
    columns[alone] = unused + np.arange(len(alone))
    return columns
