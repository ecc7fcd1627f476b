"""Programs with infinite or very wide domains, reduced to searches in narrow boxes.

Windows around the relaxation's optimum look for a good point, and prove nothing. The proof is the
last search, in a box that must hold an optimum: the part of the proximity box that is cheaper than
the best point. Windows grow until they cover that box, so the search ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from graverfold import integers
from graverfold.integers import Ints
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

SolveFinite: TypeAlias = Callable[[Record], object]

_SMALL_RADIUS = 16  # windows double up to this radius, and then square
_PROOF = "the relaxation confines an optimum to a box, which holds no better point"


def solve_unbounded(record: Record, budget: Budget, solve_finite: SolveFinite) -> Ints | None:
    """Close `record`, or give it a point and return an improving ray.

    `solve_finite` must close any record whose program has a finite box.
    """
    program = record.program
    if program.columns.is_empty:
        record.close("two bounds cross")
        return None
    relaxation = relax_convex(program, budget)
    if relaxation.x is None:
        record.close("the linear relaxation is infeasible")
        return None
    if relaxation.ray is not None:
        if record.x is None and not _find_point(record, relaxation.ray, budget, solve_finite):
            return None
        return relaxation.ray
    assert relaxation.value is not None
    record.raise_bound(math.ceil(relaxation.value), "the linear relaxation")
    x, origin = relaxation.x, relaxation.x.floor_times()
    if x.is_whole:
        record.offer(origin)
    if not record.closed:
        centred = record.equivalent(program.shifted(origin), lambda z: integers.add(origin, z))
        rest = integers.subtract(x.numerators, integers.multiply(origin, x.denominators))
        start = relaxation.basis if program.objective.quadratic is None else None
        _search_around(centred, Rationals(rest, x.denominators), start, budget, solve_finite)
        record.close(centred.proof)
    return None


def _find_point(
    record: Record, ray: Ints | None, budget: Budget, solve_finite: SolveFinite
) -> bool:
    """Offer any point, moved along `ray` to below the cutoff, or prove that there is none."""
    program = record.program
    search = Record(replace(program, objective=Objective(np.zeros(program.shape[1], np.int64))))
    solve_unbounded(search, budget, solve_finite)
    if search.x is None:
        record.close(search.proof)
        return False
    x = search.x
    while not record.offer(x) and ray is not None:
        x, ray = integers.add(x, ray), integers.multiply(ray, 16)
    return True


def _search_around(
    record: Record, point: Rationals, start: Basis | None, budget: Budget, solve_finite: SolveFinite
) -> None:
    """Close a record whose relaxation has the optimum `point`, in the unit cube."""
    program, objective = record.program, record.program.objective

    def improves(window: Box) -> bool:
        value, search = record.value, record.restricted(replace(program, columns=window))
        budget.stats["windows"] += 1
        if record.bound is not None:
            search.raise_bound(record.bound, record.proof)
        if not search.closed:
            solve_finite(search)
        return record.value != value

    radius = 2
    found = improves(searched := _window(program.columns, radius))
    if not found and (proof := divisibility_obstruction(program, budget)):
        record.close(proof)
    while not (found or record.closed) and radius < _SMALL_RADIUS:
        radius *= 2
        found = improves(searched := _window(program.columns, radius))
    if not record.closed and record.value is None and not _is_constant(objective):
        _find_point(record, None, budget, solve_finite)
    if record.closed:
        return

    near, improved = proximity_box(program, point, budget), True
    while not record.closed:
        if improved:
            cutoff = objective.offset + 1 if record.value is None else record.value
            level = level_box(program, cutoff, point.numerators != 0, start, budget)
            if isinstance(level, Loosened):
                loosened = record.equivalent(level.program, level.lift)
                solve_unbounded(loosened, budget, solve_finite)
                record.close(loosened.proof)
                return
            box = near.intersection(level)
        radius = 2 * radius if radius < _SMALL_RADIUS else radius**2
        if box.is_empty or _covers(searched, box):
            record.close(_PROOF)
        elif _covers(searched := _window(box, radius), box) or (found and not improved):
            _search_last(record, box, budget, solve_finite)
        else:
            improved = improves(searched)
            found |= improved


def _search_last(record: Record, box: Box, budget: Budget, solve_finite: SolveFinite) -> None:
    reduced = presolve(replace(record.program, columns=box), budget)
    if reduced is None:
        record.close(_PROOF)
        return
    last = record.equivalent(reduced.program, reduced.lift)
    solve_finite(last)
    record.close(last.proof)


def _is_constant(objective: Objective) -> bool:
    return objective.is_linear and not objective.linear.any()


def _window(box: Box, radius: int) -> Box:
    reach = integers.add(np.zeros(len(box.lower), np.int64), radius)
    return box.intersection(Box.between(-reach, reach))


def _covers(outer: Box, inner: Box) -> bool:
    return outer.contains(inner.lower) and outer.contains(inner.upper)
