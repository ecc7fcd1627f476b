"""Programs of small primal treedepth as multi-stage ones, and of small dual treedepth as tree-fold.

An elimination forest is cut, wherever it branches, into chains. The chains with s others above
them are the nodes of stage s, and are padded to one length; a leaf above the last stage gets empty
nodes below it. Every root-to-leaf path then has the same w places, so each row (primal) or column
(dual) is a vector of length w at some leaf, and one set of blocks serves all leaves. The paper pads
to depth² places; padding each stage only to its longest chain gives the same form, and no larger.

The solver needs neither embedding: it works on the tree itself.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graverfold import integers, rationals
from graverfold.arguments import whole_number
from graverfold.integers import Index, Ints
from graverfold.kernels import forests
from graverfold.matrix import Matrix, integer_matrix
from graverfold.problem import Problem, UnsupportedError, data_of, variable
from graverfold.rationals import Rationals
from graverfold.structure.blocks import multistage, treefold
from graverfold.structure.graphs import Forest, path_ends, primal_graph
from graverfold.structure.treedepth import treedepth

LIMIT = 10**7


@dataclass(frozen=True, eq=False)
class Embedding:
    """`problem` has the matrix built from `blocks` and `branching`, and the original's optimum.

    Variable j of the original is its variable `columns[j]`.
    """

    problem: Problem
    blocks: list[Any] = field(repr=False)
    branching: list[Index] = field(repr=False)
    columns: Index = field(repr=False)
    _slacks: Index = field(repr=False)  # one for each row, or none

    def project(self, y: Any) -> Ints:
        """The original's part of a point of `problem`."""
        point = rationals.whole_vector(y, "y", self.problem.shape[1], per="variable")
        return integers.narrow(point[self.columns])

    def embed(self, x: Any) -> Ints:
        """The point of `problem` that has the cost of x, and is feasible exactly if x is."""
        point = rationals.whole_vector(x, "x", len(self.columns), per="variable")
        y = integers.assigned(np.zeros(self.problem.shape[1], np.int64), self.columns, point)
        if not len(self._slacks):
            return y
        data = data_of(self.problem)
        rest = integers.subtract(data.row_lower.numerators, data.matrix.numerators @ y)
        return integers.assigned(y, self._slacks, rest)


class _Stages:
    """The padded tree on the columns of a matrix, and each row as a vector at one of its leaves."""

    def __init__(self, matrix: Matrix, parent: Any, names: tuple[str, str], limit: int) -> None:
        count = matrix.shape[1]
        if parent is None:
            _refuse_past(limit, int(matrix.lengths.max(initial=0)) ** 2, "edges in its graph")
            parent = treedepth(primal_graph(matrix)).parent
        forest = Forest.from_parents(parent, count, names[0])
        ends = path_ends(matrix, forest, *names)
        parent, root = forest.parent, np.flatnonzero(forest.parent < 0)
        if len(root) != 1:  # join the trees under an unused place
            parent, root = np.append(np.where(parent < 0, count, parent), -1), np.array([count])

        # In depth-first order a chain is a run of vertices, so everything is a running sum.
        place = forests.traverse(parent)[1]
        order = np.argsort(place)
        children = np.bincount(parent + 1, minlength=len(parent) + 1)[1:]
        opens = np.append(children != 1, True)[parent[order]]
        heads = np.flatnonzero(opens)
        self.chain = (np.cumsum(opens) - 1)[place]
        self.slot = (place - heads[self.chain])[:count]
        lengths = np.diff(heads, append=len(parent))
        self.stage = forests.traverse(np.append(self.chain, -1)[parent[order[heads]]])[0] - 1
        self.children = children[order[heads + lengths - 1]]
        self.is_leaf = self.children == 0
        self.widths = np.zeros(self.stage.max() + 1, np.int64)
        np.maximum.at(self.widths, self.stage, lengths)
        self.leaves, self.width = int(self.is_leaf.sum()), int(self.widths.sum())

        first_leaf = np.cumsum(self.is_leaf) - self.is_leaf
        self.leaf_of_row = first_leaf[self.chain[np.where(ends < 0, root[0], ends)]].tolist()
        self.chain = self.chain[:count]
        position = (np.cumsum(self.widths) - self.widths)[self.stage[self.chain]] + self.slot
        self.vectors = Matrix(
            matrix.indptr, position[matrix.indices], matrix.data, (matrix.shape[0], self.width)
        )

    def keys(self) -> list[frozenset[tuple[int, int]]]:
        """Each row's vector, as its (place, entry) pairs."""
        starts = self.vectors.indptr.tolist()
        pairs = list(zip(self.vectors.indices.tolist(), self.vectors.data.tolist(), strict=True))
        return [frozenset(pairs[starts[i] : starts[i + 1]]) for i in range(len(starts) - 1)]

    def branching(self) -> list[Index]:
        return [
            np.maximum(1, self.children[(self.stage == s) | (self.is_leaf & (self.stage < s))])
            for s in range(len(self.widths) - 1)
        ]

    def layout(self, extra: int) -> tuple[Index, Index]:
        """The new number of each vertex, and the end of each leaf, if that has `extra` more."""
        to_leaf = np.cumsum(self.widths[::-1])[::-1] + extra
        sizes = np.where(self.is_leaf, to_leaf[self.stage], self.widths[self.stage])
        stops = np.cumsum(sizes)
        return (stops - sizes)[self.chain] + self.slot, stops[self.is_leaf]

    def split(self, vectors: Ints) -> list[Ints]:
        """The vectors' parts in each stage."""
        return np.split(vectors, np.cumsum(self.widths)[:-1], axis=1)

    def listed(self, rows: list[int]) -> Ints:
        """The vectors of these rows, densely; one zero vector if there are none."""
        if not rows:
            return np.zeros((1, self.width), np.int64)
        return self.vectors.submatrix(np.array(rows), None).to_dense()


def embed_multistage(
    problem: Problem, *, parent: Any = None, compact: bool = False, limit: int = LIMIT
) -> Embedding:
    """An extended formulation whose matrix is `multistage(blocks, branching)`, in equations.

    The blocks list all (2a + 1)ʷ vectors with entries up to a = max(2, ‖A‖∞), each with a slack:
    that is free where the leaf has no such row, and otherwise holds the row's range. `compact`
    lists only the vectors that occur. `parent` is an elimination forest of the primal graph.
    A ValueError comes first if leaves × vectors × (w + 1) is above `limit`.
    """
    matrix = _whole_matrix(problem)
    stages = _Stages(matrix, parent, ("column", "row"), limit)
    largest, width = max(2, matrix.largest), stages.width
    size = f"entries: {stages.leaves:,} leaves, each with"
    if compact:
        keys = stages.keys()
        example = {key: i for i, key in enumerate(keys)}
        count = max(1, len(example))
        _refuse_past(limit, stages.leaves * count * (width + 1), f"{size} {count:,} rows")
        number = {key: k for k, key in enumerate(example)}
        vectors, kinds = stages.listed(list(example.values())), [number[key] for key in keys]
    else:
        base = 2 * largest + 1
        count = base ** min(width, 64)  # a lower bound that is far past any limit
        power = f"{base}^{width}" if base < 10**18 else _shown(base)
        size += f" {power} rows (compact=True keeps only those that occur)"
        _refuse_past(limit, stages.leaves * count * (width + 1), size)
        powers = base ** np.arange(width)
        vectors = np.arange(count)[:, None] // powers % base - largest
        kinds = (stages.vectors @ powers + count // 2).tolist()
    columns, leaf_stops = stages.layout(count)
    slacks = (leaf_stops[:, None] - count + np.arange(count)).ravel()
    blocks: list[Any] = stages.split(vectors)
    blocks[-1] = _with_identity(blocks[-1])
    lower, upper = np.zeros((2, leaf_stops[-1]), object)
    lower[slacks], upper[slacks] = -math.inf, math.inf

    data, b = data_of(problem), np.zeros(len(slacks), object)
    sides = zip(data.row_lower.tolist(), data.row_upper.tolist(), strict=True)
    rows = [leaf * count + kind for leaf, kind in zip(stages.leaf_of_row, kinds, strict=True)]
    ranges: dict[int, tuple[Any, Any]] = {}
    for row, (low, high) in zip(rows, sides, strict=True):  # equal rows intersect their ranges
        known = ranges.get(row, (low, high))
        ranges[row] = max(low, known[0]), min(high, known[1])
    for row, (low, high) in ranges.items():
        finite = [side for side in (low, high) if not isinstance(side, float)]
        b[row] = math.floor(finite[0]) if finite else 0
        lower[slacks[row]] = -high if isinstance(high, float) else b[row] - high
        upper[slacks[row]] = -low if isinstance(low, float) else b[row] - low
    branching = stages.branching()
    larger = _extended(problem, multistage(blocks, branching), columns, lower, upper, b=b)
    return Embedding(larger, blocks, branching, columns, slacks)


def embed_treefold(problem: Problem, *, parent: Any = None, limit: int = LIMIT) -> Embedding:
    """An extended formulation whose matrix is `treefold(blocks, branching)`.

    The t columns of the blocks hold each vector as often as any one leaf needs it, and a leaf fixes
    the rest at zero. `parent` is an elimination forest of the dual graph. A ValueError comes first
    if leaves × t × w is above `limit`.
    """
    stages = _Stages(_whole_matrix(problem).T, parent, ("row", "column"), limit)
    used: Counter[Any] = Counter()
    number: dict[Any, int] = {}
    examples: list[int] = []
    kinds = []
    for column, (leaf, key) in enumerate(zip(stages.leaf_of_row, stages.keys(), strict=True)):
        used[leaf, key] += 1
        kinds.append(number.setdefault((key, used[leaf, key]), len(number)))
        if len(number) > len(examples):
            examples.append(column)
    t = max(1, len(examples))
    size = f"entries: {stages.leaves:,} leaves, each with {t:,} columns of length {stages.width:,}"
    _refuse_past(limit, stages.leaves * t * stages.width, size)
    blocks = [part.T for part in stages.split(stages.listed(examples))]
    branching = stages.branching()
    A = treefold(blocks, branching)
    columns = np.array(stages.leaf_of_row, np.int64) * t + np.array(kinds, np.int64)
    rows, data = stages.layout(0)[0], data_of(problem)
    lower, upper = np.zeros((2, A.shape[1]), object)
    row_lower = _spread(data.row_lower, rows, A.shape[0])
    row_upper = _spread(data.row_upper, rows, A.shape[0])
    larger = _extended(problem, A, columns, lower, upper, row_lower=row_lower, row_upper=row_upper)
    return Embedding(larger, blocks, branching, columns, np.zeros(0, np.int64))


def _whole_matrix(problem: Problem) -> Matrix:
    data = data_of(problem)
    if not data.integer.all():
        name = variable(problem, int(np.argmin(data.integer)))
        raise UnsupportedError(f"an embedding needs integer variables, and {name} is continuous")
    return integer_matrix(data.matrix)


def _refuse_past(limit: int, size: int, what: str) -> None:
    if size > (most := whole_number(limit, "limit", least=0)):
        raise ValueError(f"the embedding passes the limit of {most:,}, with {_shown(size)} {what}")


def _shown(size: int) -> str:
    return f"{size:,}" if size < 10**18 else "over 10^18"


def _with_identity(block: Ints) -> Any:
    """The block with an identity matrix beside it, sparse."""
    count, width = block.shape
    rows, columns = np.nonzero(block)
    diagonal = np.arange(count)
    joined = Matrix.from_entries(
        np.concatenate([rows, diagonal]),
        np.concatenate([columns, width + diagonal]),
        np.concatenate([block[rows, columns], np.ones(count, np.int64)]),
        (count, width + count),
    )
    return multistage([joined], [])


def _spread(values: Rationals, places: Index, size: int) -> Rationals:
    """A vector of zeros with `values` at `places`."""
    return Rationals(
        integers.assigned(np.zeros(size, np.int64), places, values.numerators),
        integers.assigned(np.ones(size, np.int64), places, values.denominators),
    )


def _extended(
    problem: Problem, A: Any, columns: Index, lower: Ints, upper: Ints, **sides: Any
) -> Problem:
    """The program on A in which `columns` keep their costs and bounds; the rest cost nothing."""
    data, size = data_of(problem), A.shape[1]
    lower[columns], upper[columns] = data.lower.tolist(), data.upper.tolist()
    return Problem(
        _spread(data.costs, columns, size),
        A,
        lower=lower,
        upper=upper,
        maximize=problem.maximize,
        offset=problem.offset,
        quadratic=None if data.quadratic is None else _spread(data.quadratic, columns, size),
        piecewise={int(columns[j]): corners for j, corners in data.piecewise.items()},
        **sides,
    )
