"""A picture of a matrix as given, beside the same matrix in the order that shows its structure.

Entries are gathered into a few hundred cells each way, so the cost of drawing does not grow with
the matrix. Three things keep a large one legible: a separator wins every cell that it touches,
thin separators are widened, and an inset shows the last blocks entry by entry.
"""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from graverfold.integers import Index
from graverfold.matrix import Matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from graverfold.structure.analysis import Structure

CELLS = 240  # along each axis
SEPARATOR_SHARE = 0.05  # the least part of an axis that its linking lines take
INSET_ROWS, INSET_COLUMNS, INSET_LINKS = 24, 48, 10
BLOCK_COLOURS = ("#3f88c5", "#7fc8a9", "#274c77", "#9ecae8", "#2a9d8f")
LINKING_COLOURS = {"row": "#d1362f", "column": "#f2a104"}
LINKING_ROW, LINKING_COLUMN = len(BLOCK_COLOURS), len(BLOCK_COLOURS) + 1
INK = "#444444"


def plot(structure: Structure, path: str | PathLike[str] | None = None) -> Figure:
    """Draw into a new pyplot figure, or with `path` into that file and no window."""
    if (matrix := structure.matrix) is None:
        raise ValueError("labels alone have no matrix to draw: use analyze(problem, structure=...)")
    figure = _new_figure(windowed=path is None)
    (m, n), labels = matrix.shape, (structure.row_labels, structure.column_labels)
    rows, columns = structure.row_order, structure.column_order
    given, reordered = figure.subplots(1, 2)
    given.set_title(f"As given: {_counted(m, 'row')}, {_counted(n, 'column')}", color=INK)
    title = f"Reordered: {structure.kind}, {_counted(structure.blocks, 'block')}"
    reordered.set_title(title, color=INK, wrap=True)
    _draw(given, matrix, labels, np.arange(m), np.arange(n), widen=False)
    _draw(reordered, matrix, labels, rows, columns, widen=True)
    if max(m, n) > CELLS and m and n:
        inset = reordered.inset_axes((0.08, 0.03, 0.38, 0.38))
        _draw(inset, matrix, labels, *_last_blocks(matrix, labels, rows, columns), widen=False)
        inset.set_title("Close-up", loc="left", fontsize="small", color=INK, pad=3)
    _add_legend(figure, labels, "blocks" if structure.depth <= 1 else "top-level blocks")
    if path is not None:
        figure.savefig(path, dpi=150)
    return figure


def _new_figure(*, windowed: bool) -> Figure:
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        advice = "a picture needs Matplotlib: pip install 'graverfold[plot]'"
        raise ModuleNotFoundError(advice) from error
    options: dict[str, Any] = {"figsize": (10, 5.4), "layout": "constrained"}
    if not windowed:
        return Figure(**options)
    from matplotlib import pyplot

    return pyplot.figure(**options)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _is_thin(labels: Index) -> bool:
    return bool(0 < np.count_nonzero(labels < 0) < SEPARATOR_SHARE * len(labels))


def _cells(labels: Index, *, widen: bool) -> tuple[Index, Any]:
    """The cell of each line, and the cells' edges between 0 and 1."""
    linking, widths = labels < 0, np.ones(len(labels))
    if widen and _is_thin(labels):
        widths[linking] = SEPARATOR_SHARE / (1 - SEPARATOR_SHARE) * (1 / linking.mean() - 1)
    starts = (np.cumsum(widths) - widths) / widths.sum()
    opens = np.diff(np.floor(starts * CELLS + 1e-9), prepend=-1) > 0
    return np.cumsum(opens) - 1, np.append(starts[opens], 1)


def _draw(
    axes: Axes,
    matrix: Matrix,
    labels: tuple[Index, Index],
    rows: Index,
    columns: Index,
    *,
    widen: bool,
) -> None:
    from matplotlib.colors import ListedColormap

    axes.set(xlim=(0, 1), ylim=(1, 0), xticks=[], yticks=[], facecolor="white")
    axes.spines[:].set_color("#bbbbbb")
    if not (len(rows) and len(columns)):
        return
    shown = matrix.submatrix(rows, columns)
    row_labels, column_labels = labels[0][rows], labels[1][columns]
    row_cell, row_edges = _cells(row_labels, widen=widen)
    column_cell, column_edges = _cells(column_labels, widen=widen)
    y, x = row_cell[shown.rows], column_cell[shown.indices]
    image = np.full((len(row_edges) - 1, len(column_edges) - 1), -1)
    image[y, x] = row_labels[shown.rows] % len(BLOCK_COLOURS)
    for colour, linking in (
        (LINKING_COLUMN, column_labels[shown.indices] < 0),
        (LINKING_ROW, row_labels[shown.rows] < 0),
    ):
        image[y[linking], x[linking]] = colour
    axes.pcolormesh(
        column_edges,
        row_edges,
        np.ma.masked_less(image, 0),
        cmap=ListedColormap([*BLOCK_COLOURS, *LINKING_COLOURS.values()]),
        vmin=-0.5,
        vmax=LINKING_COLUMN + 0.5,
        rasterized=True,
    )


def _last_blocks(
    matrix: Matrix, labels: tuple[Index, Index], rows: Index, columns: Index
) -> tuple[Index, Index]:
    """Some linking lines, the columns of the last rows, and the last rows of those columns."""
    local_rows, local_columns = labels[0] >= 0, labels[1] >= 0
    seeds = rows[(local_rows & (matrix.lengths > 0))[rows]][-INSET_ROWS:]
    touched = np.isin(columns, matrix.submatrix(seeds, None).indices) | (len(seeds) == 0)
    near = columns[touched & local_columns[columns]][-INSET_COLUMNS:]
    meeting = local_rows & (matrix.submatrix(None, near).lengths > 0)
    return (
        np.append(rows[~local_rows[rows]][:INSET_LINKS], rows[meeting[rows]][-INSET_ROWS:]),
        np.append(columns[~local_columns[columns]][:INSET_LINKS], near),
    )


def _add_legend(figure: Figure, labels: tuple[Index, Index], blocks: str) -> None:
    from matplotlib.legend_handler import HandlerTuple
    from matplotlib.patches import Patch

    entries: dict[str, Any] = {blocks: tuple(Patch(color=colour) for colour in BLOCK_COLOURS)}
    for (line, colour), side in zip(LINKING_COLOURS.items(), labels, strict=True):
        if count := int(np.count_nonzero(side < 0)):
            note = " (widened on the right)" * _is_thin(side)
            entries[_counted(count, f"linking {line}") + note] = Patch(color=colour)
    figure.legend(
        entries.values(),
        entries.keys(),
        loc="outside lower center",
        ncols=3,
        frameon=False,
        labelcolor=INK,
        handler_map={tuple: HandlerTuple(ndivide=None, pad=0)},
    )
