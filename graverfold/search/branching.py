"""The safety net: branch and bound for any program with a finite box.

A node is dropped only by integer arithmetic: propagation, weak duality, or the kernels. The search
dives from the open node of least bound, and goes depth first while too many are open. Its only
cuts are covers, so a general solver may well be faster on a program that ends up here.
"""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from graverfold import integers
from graverfold.integers import Index, Ints
from graverfold.kernels import propagation
from graverfold.kernels.budget import Budget
from graverfold.program import Box
from graverfold.record import Record
from graverfold.reductions.linearization import (
    Linearization,
    with_small_coefficients,
    with_small_costs,
)
from graverfold.reductions.presolve import presolve
from graverfold.reductions.tightening import Width
from graverfold.search.covers import with_covers
from graverfold.search.handover import Handover, linking_columns, node_work
from graverfold.search.node_bounds import FINE, NodeBounds, Vertex
from graverfold.search.pseudocosts import Pseudocosts

PROOF = "branch and bound, with every bound checked exactly"
MOST_HELD = 32 * 2**20  # bytes of nodes past which the search goes depth first
PROPAGATION_ROUNDS = 4
RELIABLE = 2  # samples after which a pseudo-cost is believed
MOST_PROBES = 6
FIRST_NEIGHBOURHOOD, NEIGHBOURHOOD_NODES = 50, 200
PATIENCE = 20  # times the effort, while the kernels finish every split node
BYTES_PER_ENTRY = 200  # here and in HiGHS


class Trail(NamedTuple):
    """The entries of the flattened bounds in which a node differs from the one before it."""

    before: Trail | None
    places: Index
    values: Ints


class Node(NamedTuple):
    """The parent's bounds with x[column] > split if `upwards`, and x[column] ≤ split if not."""

    value: int  # the parent's
    rank: int
    depth: int
    held: int  # bytes
    trail: Trail
    column: int
    split: int
    upwards: bool
    distance: float


def _cut(bounds: Ints, column: int, split: int, upwards: bool) -> Ints:
    bounds = bounds.copy()
    bounds[column, int(not upwards)] = split + upwards
    return bounds


class _Search:
    """`most_nodes` makes it a heuristic, with no handovers and no searches of its own.

    `work` estimates the seconds spent on relaxations. The search gives up once it passes `effort`.
    """

    def __init__(
        self, record: Record, budget: Budget, effort: float, most_nodes: int | None = None
    ) -> None:
        self.record, self.budget, self.effort, self.most_nodes = record, budget, effort, most_nodes
        self.nodes, self.next_neighbourhood = 0, FIRST_NEIGHBOURHOOD
        self.work, self.node_work = 0.0, node_work(record.program)
        budget.reserve(BYTES_PER_ENTRY * len(record.program.matrix.data))
        budget.check()
        program = with_covers(with_small_coefficients(record.program), budget)
        budget.check()
        self.matrix, self.width = program.matrix, Width.of(program)
        self.data, self.sides = self.width.array(self.matrix.data), self.width.pairs(program.rows)
        self.root = self.width.pairs(program.columns)
        self.digits = integers.magnitude(self.root[:, 1] - self.root[:, 0]).bit_length()
        self.model = Linearization(program)
        budget.check()
        self.relaxation = NodeBounds(self.model.linear, budget)
        budget.check()
        box = self.model.linear.columns
        self.added_bounds = np.column_stack([box.lower, box.upper])[len(self.root) :]
        self.pseudocosts = Pseudocosts(len(self.root))
        self.linking = (
            np.zeros(0, np.int64) if most_nodes else linking_columns(record.program.matrix, budget)
        )
        self.any_node = Handover(record, budget, eager=False)
        self.split_node = Handover(record, budget, eager=True)
        self.ranks = itertools.count(0, -1)  # among equal bounds, the latest node is first

    @property
    def cutoff(self) -> int:
        """The highest cost still of interest, in the units of the linear model."""
        if self.record.value is None:
            return self.relaxation.dearest
        return (self.record.value - 1 - self.model.offset) // self.model.unit

    def run(self) -> None:
        heap: list[Node] = []
        stack: list[Node] = []
        held = 0
        bounds = self.root.copy()
        children = self.expand(None, bounds)
        while not self.record.closed:
            least = min(
                (group[0].value for group in (heap, stack, children) if group), default=None
            )
            if least is None or least > FINE * self.cutoff:
                break
            self.report(least)
            patience = PATIENCE if self.split_node.always_settles else 1
            if self.nodes == self.most_nodes or self.work > patience * self.effort:
                return
            node = None
            if children and (not heap or self.worth_diving(children[-1], least)):
                node = children.pop()
            for child in children:
                if stack or held > MOST_HELD:
                    stack.append(child)  # values only rise along the stack, so its first is least
                else:
                    heapq.heappush(heap, child)
                    held += child.held
            children, jumped = [], node is None
            if node is None:
                held -= 0 if stack else heap[0].held
                node = stack.pop() if stack else heapq.heappop(heap)
                if node.value > FINE * self.cutoff:
                    continue
                bounds = self.replay(node.trail)
            children = self.expand(node, bounds, jumped)
        self.record.close(PROOF)

    def report(self, least: int) -> None:
        self.record.raise_bound(self.model.offset - self.model.unit * (-least // FINE), PROOF)

    def worth_diving(self, child: Node, least: int) -> bool:
        if self.record.value is None:
            return True
        return 2 * (child.value - least) <= FINE * self.cutoff - least

    def replay(self, last: Trail | None) -> Ints:
        steps = []
        while last is not None:
            steps.append(last)
            last = last.before
        bounds = self.root.copy()
        flat = bounds.ravel()
        for _, places, values in reversed(steps):
            flat[places] = values
        return bounds

    def relaxed(self, bounds: Ints, *, exactly: bool = False) -> Vertex | None:
        """Narrow `bounds` in place and solve the relaxation; None if no cheaper point is there."""
        matrix, width, n = self.matrix, self.width, len(bounds)
        self.work += self.node_work
        self.any_node.earn()
        self.split_node.earn()
        if not propagation.propagate(
            *(matrix.indptr, matrix.indices, self.data, self.sides, bounds),
            *(width.limit, width.absent, PROPAGATION_ROUNDS, self.budget),
        ):
            return None
        if (bounds[:, 0] == bounds[:, 1]).all():
            self.record.offer(integers.narrow(bounds[:, 0].copy()))
            return None
        if not len(self.added_bounds):
            return self.relaxation.solve(bounds, self.cutoff, exactly=exactly)
        extended = np.concatenate([bounds, self.added_bounds])
        for _ in range(4 + 2 * self.digits):
            vertex = self.relaxation.solve(extended, self.cutoff, exactly=exactly)
            if vertex is None or not self.model.refine(vertex.floors, vertex.fractions == 0):
                break
            self.relaxation = NodeBounds(self.model.linear, self.budget, self.relaxation.basis)
        bounds[...] = extended[:n]
        return vertex and Vertex(
            vertex.floors[:n], vertex.fractions[:n], vertex.value, vertex.exact
        )

    def open_vertex(self, bounds: Ints) -> Vertex | None:
        """As `relaxed`, after offering a vertex that looks whole."""
        vertex = self.relaxed(bounds)
        while vertex is not None and not vertex.fractions[bounds[:, 0] < bounds[:, 1]].any():
            self.record.offer(_box(bounds).clip(vertex.floors))
            if vertex.value > FINE * self.cutoff or (bounds[:, 0] == bounds[:, 1]).all():
                return None
            if vertex.exact:
                break
            vertex = self.relaxed(bounds, exactly=True)
        return vertex

    def expand(self, node: Node | None, bounds: Ints, jumped: bool = False) -> list[Node]:
        """Turn the parent's `bounds` into the node's. Return its children, the better one last."""
        self.budget.check()
        self.budget.stats["nodes"] += 1
        self.nodes += 1
        before = bounds.copy()
        if node is not None:
            bounds[node.column, int(not node.upwards)] = node.split + node.upwards
        vertex = self.open_vertex(bounds)
        if node is not None:
            self.learn(node.column, node.upwards, node.distance, node.value, vertex)
        if vertex is None:
            return []
        if node is None:
            self.report(vertex.value)
        is_due = jumped and self.nodes >= self.next_neighbourhood
        if not self.most_nodes and (is_due or (node is None and self.record.value is None)):
            self.search_near(vertex)
        linking = self.linking[bounds[self.linking, 0] < bounds[self.linking, 1]]
        is_split = len(self.linking) > 0 == len(linking)
        handover = self.split_node if is_split else self.any_node
        may_try = is_split or (jumped and not self.most_nodes)
        if may_try and handover.is_due and handover.settles(_box(bounds)):
            return []

        depth = 0 if node is None else node.depth + 1
        column = self.choose(vertex, bounds, linking)
        low, high = int(bounds[column, 0]), int(bounds[column, 1])
        floor, fraction = int(vertex.floors[column]), float(vertex.fractions[column])
        split = min(max(floor, low), high - 1)
        upwards = floor > split or fraction >= (0.3 if high - low == 1 else 0.5)
        if depth % 2 and depth > 2 * len(bounds) and high - low > 8:
            # Splitting at the vertex may peel one value at a time; halving bounds the depth.
            column = int(np.argmax(bounds[:, 1] - bounds[:, 0]))
            split, fraction = int(bounds[column].sum()) // 2, 0.0
            upwards = bool(vertex.floors[column] > split)
        places = np.flatnonzero(bounds != before)
        trail = Trail(node and node.trail, places, bounds.ravel()[places])
        value = vertex.value if node is None else max(vertex.value, node.value)
        common = depth, 1000 + 16 * len(places), trail, column, split
        return [
            Node(value, next(self.ranks), *common, up, fraction and abs(up - fraction))
            for up in (not upwards, upwards)
        ]

    def search_near(self, vertex: Vertex) -> None:
        """Look for a point in the least box around the vertex and the best point so far.

        Slacks, whose only entry is in an equation, keep their bounds and so absorb the rounding.
        """
        program, value = self.record.program, self.record.value
        lower, upper = vertex.floors, integers.add(vertex.floors, 1 * (vertex.fractions > 0))
        if self.record.x is not None:
            lower, upper = np.minimum(lower, self.record.x), np.maximum(upper, self.record.x)
        matrix = program.matrix
        held = np.ones(len(lower), bool)
        held[matrix.indices[program.rows.fixed[matrix.rows]]] = False
        held |= matrix.T.lengths > 1
        box = program.columns.intersection(Box(lower * held, upper * held, held, held))
        smaller, spent = presolve(replace(program, columns=box), self.budget), 10
        if smaller is not None and not smaller.program.shape[1]:
            self.record.offer(smaller.lift(smaller.program.columns.lower))
        elif smaller is not None:
            part = self.record.restricted(smaller.program, smaller.lift)
            search = _Search(part, self.budget, self.effort / 2, NEIGHBOURHOOD_NODES)
            search.run()
            spent += 40 + search.nodes
            self.work += search.work
        wait = 4 * spent + self.nodes // 10 if self.record.value == value else 1
        self.next_neighbourhood = self.nodes + wait

    def learn(
        self, column: int, upwards: bool, distance: float, before: int, after: Vertex | None
    ) -> None:
        if distance and after is not None:
            self.pseudocosts.learn(column, upwards, distance, after.value - before)
        elif distance and self.record.value is not None:
            self.pseudocosts.learn(column, upwards, distance, FINE * (self.cutoff + 1) - before)

    def choose(self, vertex: Vertex, bounds: Ints, linking: Index) -> int:
        """A column that is not fixed: linking if possible, and then fractional if possible."""
        pool = linking if len(linking) else np.flatnonzero(bounds[:, 0] < bounds[:, 1])
        columns = pool[vertex.fractions[pool] > 0]
        if not len(columns):
            return int(pool[np.argmax(bounds[pool, 1] - bounds[pool, 0])])
        if len(columns) == 1:
            return int(columns[0])
        fractions = vertex.fractions[columns]
        scores = self.pseudocosts.scores(columns, fractions)
        leading = columns[np.argsort(-scores, kind="stable")[:MOST_PROBES]]
        untried = leading[self.pseudocosts.samples(leading) < RELIABLE].tolist()
        for column in untried:
            split, fraction = int(vertex.floors[column]), float(vertex.fractions[column])
            split = min(max(split, int(bounds[column, 0])), int(bounds[column, 1]) - 1)
            for up in (False, True):
                after = self.relaxed(_cut(bounds, column, split, up))
                self.learn(column, up, abs(up - fraction), vertex.value, after)
                if after is None:
                    return int(column)
        if untried:
            scores = self.pseudocosts.scores(columns, fractions)
        return int(columns[np.argmax(scores)])


def _box(bounds: Ints) -> Box:
    return Box.between(*(integers.narrow(side.copy()) for side in bounds.T))


def branch_and_bound(record: Record, budget: Budget, effort: float = math.inf) -> None:
    """Close `record`, whose program has a finite box, if about `effort` seconds' work suffice."""
    program = record.program
    if not program.columns.is_finite:
        raise ValueError("branch and bound needs a finite box")
    if record.closed:
        return
    if program.columns.is_empty or program.rows.is_empty:
        record.close("two bounds cross")
    elif program.columns.fixed.all():
        record.offer(program.columns.lower)
        record.close("every variable is fixed")
    else:
        with budget.phase("branching"):
            same = record.equivalent(with_small_costs(program, budget))
            _Search(same, budget, effort).run()
            if same.closed:
                record.close(PROOF)
