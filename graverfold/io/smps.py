"""Read SMPS as its deterministic equivalent: a copy of each stage for each node of the tree.

The copy of `y` for a node is named `y@node`, and its cost is weighted by the node's probability.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from graverfold.integers import Index
from graverfold.io import mps, vectors
from graverfold.io.model import Entries, Model
from graverfold.io.periods import Periods, read_periods
from graverfold.io.scenarios import Stage, scenario_tree
from graverfold.io.source import Source
from graverfold.io.stoch import StochFile
from graverfold.io.text import broken, load, quoted
from graverfold.problem import Problem
from graverfold.rationals import Rationals


def read_smps(core_path: Path, time_path: Path, stoch_path: Path) -> Problem:
    core = mps.parse(core_path, load(core_path))
    model, style = core.model, core.source.style
    periods = read_periods(Source(time_path, load(time_path), style), core)
    entries = model.entries.take(model.entries.values.numerators != 0)
    late = entries.take(periods.of_column[entries.columns] > periods.of_row[entries.rows])
    if len(late.rows):
        row, column = model.row_names[late.rows[0]], model.variable_names[late.columns[0]]
        raise broken(time_path, None, f"row {quoted(row)} uses {quoted(column)} of a later period")
    stoch = StochFile(Source(stoch_path, load(stoch_path), style), core, periods)
    members = [periods.of_row, periods.of_column, periods.of_row[entries.rows], stoch.stage]
    sizes = np.bincount(np.concatenate(members), minlength=len(periods.names))
    tree = scenario_tree(stoch, sizes.tolist())
    core.source.warn()
    return _equivalent(replace(model, entries=entries), periods, stoch, tree).problem(stoch.source)


class _Copies:
    """The rows or the columns of the equivalent, ordered by stage, node and place in the core."""

    def __init__(self, stage_of: Index, names: list[str], tree: list[Stage]) -> None:
        self._first, self._step = np.zeros((2, len(stage_of)), np.int64)
        self.names: list[str] = []
        origins = []
        for t, stage in enumerate(tree):
            members = np.flatnonzero(stage_of == t)
            self._first[members] = len(self.names) + np.arange(len(members))
            self._step[members] = len(members)
            origins.append(np.tile(members, len(stage.labels)))
            own = [names[k] for k in members.tolist()]
            self.names += (
                [f"{name}@{label}" for label in stage.labels for name in own] if t else own
            )
        self.origin = np.concatenate(origins)
        self.node = (np.arange(len(self.origin)) - self._first[self.origin]) // self._step[
            self.origin
        ]

    def at(self, members: Index, nodes: Index) -> Index:
        return (self._first[members] + self._step[members] * nodes).ravel()


def _random_numbers(stoch: StochFile, tree: list[Stage]) -> tuple[Index, Index, Rationals]:
    """The cell, the node and the value of each copy of a cell."""
    cells, nodes, sources = [], [], []
    for t, stage in enumerate(tree):
        members = np.flatnonzero(stoch.stage == t)
        cells.append(np.tile(members, len(stage.labels)))
        nodes.append(np.repeat(np.arange(len(stage.labels)), len(members)))
        sources.append(
            np.where(stage.changes < 0, len(stoch.values) + members, stage.changes).ravel()
        )
    values = vectors.joined(stoch.values, stoch.cells.values).take(np.concatenate(sources))
    return np.concatenate(cells), np.concatenate(nodes), values


def _ancestors(tree: list[Stage], nodes: Index, stages: Index, wanted: Index) -> Index:
    """The ancestor in stage `wanted` of each node of `stages`."""
    nodes = nodes.copy()
    for t in range(len(tree) - 1, 0, -1):
        climbing = (stages >= t) & (wanted < t)
        nodes[climbing] = tree[t].parents[nodes[climbing]]
    return nodes


def _equivalent(core: Model, periods: Periods, stoch: StochFile, tree: list[Stage]) -> Model:
    m, n = len(core.row_names), len(core.variable_names)
    rows = _Copies(periods.of_row, core.row_names, tree)
    columns = _Copies(periods.of_column, core.variable_names, tree)
    cell, node, values = _random_numbers(stoch, tree)
    random = Entries(stoch.cells.rows[cell], stoch.cells.columns[cell], values)

    def by_column(numbers: Rationals, row: int) -> Rationals:
        at = np.flatnonzero(random.rows == row)
        copies = numbers.take(columns.origin)
        return vectors.assigned(copies, columns.at(random.columns[at], node[at]), values.take(at))

    def by_row(sides: Rationals) -> Rationals:
        at = np.flatnonzero(random.columns == n)
        shifts = vectors.subtract(values.take(at), stoch.cells.values.take(cell[at]))
        moved = vectors.add(sides.take(random.rows[at]), shifts)
        return vectors.assigned(sides.take(rows.origin), rows.at(random.rows[at], node[at]), moved)

    keys = [part.rows * (n + 1) + part.columns for part in (core.entries, stoch.cells)]
    certain = core.entries.take(~np.isin(keys[0], keys[1]))
    stage_of = periods.of_row[certain.rows]
    copies = np.array([len(stage.labels) for stage in tree])[stage_of]
    certain = certain.take(np.repeat(np.arange(len(copies)), copies))
    in_matrix = (random.rows < m) & (random.columns < n)
    nodes = np.arange(len(certain.rows)) - np.repeat(np.cumsum(copies) - copies, copies)
    nodes = np.append(nodes, node[in_matrix])
    i = np.append(certain.rows, random.rows[in_matrix])
    j = np.append(certain.columns, random.columns[in_matrix])
    entries = Entries(
        rows.at(i, nodes),
        columns.at(j, _ancestors(tree, nodes, periods.of_row[i], periods.of_column[j])),
        vectors.joined(certain.values, values.take(in_matrix)),
    )
    first_node = np.cumsum([0] + [len(stage.labels) for stage in tree])
    weights = vectors.joined(*(stage.weights for stage in tree))
    weights = weights.take(first_node[periods.of_column[columns.origin]] + columns.node)
    return replace(
        core,
        variable_names=columns.names,
        row_names=rows.names,
        entries=entries.merged((len(rows.names), len(columns.names)))[0],
        row_lower=by_row(core.row_lower),
        row_upper=by_row(core.row_upper),
        lower=by_column(core.lower, m + 1),
        upper=by_column(core.upper, m + 2),
        integer=core.integer[columns.origin],
        costs=vectors.multiply(by_column(core.costs, m), weights),
        quadratic=vectors.multiply(core.quadratic.take(columns.origin), weights),
    )
