"""Programs with infinite or very wide domains, reduced to searches in narrow boxes.

Windows around the relaxation's optimum look for a good point, and prove nothing. The proof is the
last search, in a box that must hold an optimum: the part of the proximity box that is cheaper than
the best point. Windows grow until they cover that box, so the search ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from graverfold import integers
from graverfold.integers import Index, Ints
from graverfold.kernels.budget import Budget
from graverfold.program import Box, Objective
from graverfold.rationals import Rationals
from graverfold.record import Record
from graverfold.reductions.convex import relax_convex
from graverfold.reductions.highs import Basis
from graverfold.reductions.lattice import divisibility_obstruction
from graverfold.reductions.level_sets import Loosened, level_box
from graverfold.reductions.presolve import presolve
from graverfold.reductions.proximity import proximity_box
from graverfold.search.handover import settles

SolveFinite: TypeAlias = Callable[[Record], object]

_CHEAP_RADIUS = 8  # windows double up to here, and then square
_ROOMY_RADIUS = 2**24  # the kernels search a box this wide as fast as any but a cheap window
_BALANCING_RADIUS, _MOST_BALANCING, _EFFORT = 128, 32, 0.1
_PROOF = "the relaxation confines an optimum to a box, which holds no better point"


def solve_unbounded(record: Record, budget: Budget, solve_finite: SolveFinite) -> Ints | None:
    """Close `record`, or give it a point and return an improving ray.

    `solve_finite` must close any record whose program has a finite box.
    """
    return _Search(budget, solve_finite).solve(record)


@dataclass(frozen=True, slots=True)
class _Search:
    budget: Budget
    solve_finite: SolveFinite

    def solve(self, record: Record, *, explore: bool = True) -> Ints | None:
        """Without `explore`, the cheap windows have been searched already."""
        program = record.program
        if program.columns.is_empty:
            record.close("two bounds cross")
            return None
        relaxation = relax_convex(program, self.budget)
        if relaxation.x is None:
            record.close("the linear relaxation is infeasible")
            return None
        if relaxation.value is None:
            if record.x is None:
                self._find_point(record, relaxation.ray)
            return None if record.x is None else relaxation.ray
        record.raise_bound(math.ceil(relaxation.value), "the linear relaxation")
        x, origin = relaxation.x, relaxation.x.floor_times()
        if x.is_whole:
            record.offer(origin)
        if record.closed:
            return None
        centred = record.equivalent(program.shifted(origin), lambda z: integers.add(origin, z))
        searched = self._explore(centred) if explore else None
        if not centred.closed:
            rest = integers.subtract(x.numerators, integers.multiply(origin, x.denominators))
            start = relaxation.basis if program.objective.quadratic is None else None
            self._prove(centred, Rationals(rest, x.denominators), start, searched)
        record.close(centred.proof)
        return None

    def _find_point(self, record: Record, ray: Ints | None = None) -> None:
        """Offer any point, moved along `ray` to below the cutoff, or prove that there is none."""
        costs = Objective(np.zeros(record.program.shape[1], np.int64))
        search = Record(replace(record.program, objective=costs))
        self.solve(search)
        if search.x is None:
            record.close(search.proof)
            return
        x = search.x
        while not record.offer(x) and ray is not None:
            x, ray = integers.add(x, ray), integers.multiply(ray, 16)

    def _improves(self, record: Record, window: Box) -> bool:
        value, search = record.value, record.restricted(replace(record.program, columns=window))
        self.budget.stats["windows"] += 1
        if record.bound is not None:
            search.raise_bound(record.bound, record.proof)
        self.solve_finite(search)
        return record.value != value

    def _explore(self, record: Record) -> Box:
        """Search the cheap windows, and return the last. If they are empty, seek any point."""
        program, radius = record.program, 2
        while True:
            window = _window(program.columns, radius)
            improved = self._improves(record, window)
            if record.closed or radius == _CHEAP_RADIUS or not (improved or record.x is None):
                break
            first_failure = radius == 2 and not improved
            if first_failure and (proof := divisibility_obstruction(program, self.budget)):
                record.close(proof)
                break
            radius *= 2
        constant = program.objective.is_linear and not program.objective.linear.any()
        if not record.closed and record.value is None and not constant:
            self._find_point(record)
        return window

    def _prove(
        self, record: Record, point: Rationals, start: Basis | None, searched: Box | None
    ) -> None:
        """Close a record whose relaxation has the optimum `point`, in the unit cube."""
        program, radius = record.program, _CHEAP_RADIUS
        near, improved = proximity_box(program, point, self.budget), True
        while not record.closed:
            if improved:
                # With no value yet the costs are constant, and any point will do.
                cutoff = program.objective.offset + 1 if record.value is None else record.value
                level = level_box(program, cutoff, point.numerators != 0, start, self.budget)
                if isinstance(level, Loosened):
                    loosened = record.equivalent(level.program, level.lift)
                    self.solve(loosened, explore=False)
                    record.close(loosened.proof)
                    return
                box, balancing = near.intersection(level.box), level.balancing
            radius *= radius
            if box.is_empty or (searched is not None and _covers(searched, box)):
                record.close(_PROOF)
            elif _covers(_window(box, radius), box) or _is_ripe(record, box, improved):
                self._search_last(record, self._trimmed(record, box, balancing))
            else:
                searched = _window(box, radius)
                improved = self._improves(record, searched)

    def _trimmed(self, record: Record, box: Box, balancing: Index) -> Box | None:
        """What the kernels leave of `box`, or None if nothing.

        They drown in the ties that wide `balancing` variables cause. So they search with those
        held near the relaxation, and then beyond each such bound, where multipliers often suffice.
        """
        window = _window(box, _BALANCING_RADIUS)
        wide = (window.lower != box.lower) | (window.upper != box.upper)
        held = balancing[wide[balancing]]
        if not 0 < len(held) <= _MOST_BALANCING or window.is_empty:
            return box

        def settled(part: Box) -> bool:
            return record.closed or settles(record, part, self.budget, _EFFORT)

        if settled(box):
            return None
        if not settled(_within(box, held, window.lower, window.upper)):
            return box
        below, above = integers.subtract(window.lower, 1), integers.add(window.upper, 1)
        for j in held[:, None]:
            tails = _within(box, j, box.lower, below), _within(box, j, above, box.upper)
            if not all(map(settled, tails)):
                return box
            box = _within(box, j, window.lower, window.upper)
        return None

    def _search_last(self, record: Record, box: Box | None) -> None:
        program = record.program
        reduced = None if box is None else presolve(replace(program, columns=box), self.budget)
        if reduced is None:
            record.close(_PROOF)
            return
        last = record.equivalent(reduced.program, reduced.lift)
        self.solve_finite(last)
        record.close(last.proof)


def _is_ripe(record: Record, box: Box, improved: bool) -> bool:
    """Whether another window is unlikely to repay its cost by shrinking `box`."""
    return record.value is not None and (not improved or _covers(_window(box, _ROOMY_RADIUS), box))


def _window(box: Box, radius: int) -> Box:
    reach = integers.add(np.zeros(len(box.lower), np.int64), radius)
    return box.intersection(Box.between(-reach, reach))


def _within(box: Box, columns: Index, lower: Ints, upper: Ints) -> Box:
    """`box` with other bounds on these columns."""
    lower = integers.assigned(box.lower, columns, lower[columns])
    return Box.between(lower, integers.assigned(box.upper, columns, upper[columns]))


def _covers(outer: Box, inner: Box) -> bool:
    return outer.contains(inner.lower) and outer.contains(inner.upper)
