"""The strongly polynomial algorithm of Koutecký, Levin and Onn, in its five steps.

The number of linear subproblems and of augmentations is bounded by the matrix alone, whatever the
size of the costs, right-hand sides and bounds. The objective must be linear.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from graverfold import integers
from graverfold.graver.augmentation import augmentations, into_bounds
from graverfold.graver.oracles import UsersOracle, checked
from graverfold.integers import Ints
from graverfold.kernels.budget import Budget
from graverfold.problem import UnsupportedError
from graverfold.program import Box, Objective, Program
from graverfold.record import Record
from graverfold.reductions import frank_tardos
from graverfold.reductions.lattice import integer_point
from graverfold.reductions.lp import relax
from graverfold.reductions.proximity import proximity_box
from graverfold.reductions.slacks import joined, with_slacks
from graverfold.search.steps import tree_oracle

COUNTERS = ("lp_subproblems", "feasibility_augmentations", "augmentations", "oracle_calls")


def _refuse_unsupported(program: Program, oracle: UsersOracle | None) -> None:
    if not program.objective.is_linear:
        raise UnsupportedError(
            'method="strong" needs a linear objective; the default method takes quadratic and '
            "piecewise costs"
        )
    rows = program.rows
    loose = ~(rows.has_lower & rows.has_upper) | (rows.lower < rows.upper)
    if oracle is not None and loose.any():
        raise UnsupportedError(
            f"an oracle needs equations only, but row {np.argmax(loose)} is an inequality; "
            "give that row a slack variable"
        )


def _with_narrow_slacks(box: Box, given: Program) -> Box:
    """Each slack is its row's activity, which the finite bounds on the other variables confine."""
    rows, n = given.matrix.submatrix(~given.rows.fixed, None), given.shape[1]
    own = box.take(np.arange(n))
    rising, falling = (rows.with_data(side(rows.data, 0)) for side in (np.maximum, np.minimum))
    least = integers.add(rising @ own.lower, falling @ own.upper)
    most = integers.add(rising @ own.upper, falling @ own.lower)
    return box.intersection(joined(own, Box.between(least, most)))


def _refuse_if_beaten(record: Record, optimum: int | None) -> None:
    """The user's start refutes an oracle that ended on a dearer point, or on none."""
    if record.value is not None and (optimum is None or record.value < optimum):
        raise ValueError("the oracle returned None, but start shows that an improving step exists")


def solve_strongly(
    record: Record,
    budget: Budget,
    *,
    oracle: UsersOracle | None = None,
    on_step: Callable[[Ints], object] | None = None,
) -> Ints | None:
    """Close `record`, or give it a feasible point and return an improving ray."""
    _refuse_unsupported(record.program, oracle)
    program, own = with_slacks(record.program), record.program.shape[1]
    matrix, w, ray = program.matrix, program.objective.linear, None
    users = None if oracle is None else checked(oracle, matrix)
    by_whom = "" if oracle is None else ", on the word of the user's oracle"
    for counter in COUNTERS:
        budget.stats[counter] += 0

    def report(counter: str, x: Ints) -> None:
        budget.stats[counter] += 1
        if on_step is not None:
            on_step(integers.narrow(x[:own]))

    # Step 1: some optimum lies near the relaxation's, which makes bounds and sides small.
    with budget.phase("relaxation"):
        relaxation = relax(program, budget, method="tardos")
        if relaxation.x is None:
            record.close("the linear relaxation is infeasible")
            return None
        if relaxation.value is None:  # it is unbounded, so only feasibility is left to decide
            ray, w = relaxation.ray, np.zeros(len(w), np.int64)
            program = replace(program, objective=Objective(w))
        else:
            record.raise_bound(math.ceil(relaxation.value), "the linear relaxation")
        box = _with_narrow_slacks(proximity_box(program, relaxation.x, budget), record.program)
        origin = relaxation.x.floor_times()

    # Step 2: an integer solution of the equations, short as seen from the relaxation's optimum.
    with budget.phase("equations"):
        left = integers.subtract(program.rows.lower, matrix @ origin)
        z = integer_point(matrix, left, budget)
        if z is None:
            record.close("the equations have no integer solution")
            return None

    # Step 3: augment into the bounds.
    with budget.phase("feasibility"):
        best_step = users or tree_oracle(matrix, budget)

        def ask(w: Ints, x: Ints, lower: Ints, upper: Ints) -> Ints | None:
            budget.check()
            budget.stats["oracle_calls"] += 1
            return best_step(w, x, lower, upper)

        start = integers.add(origin, z)
        x = into_bounds(ask, start, box, lambda x: report("feasibility_augmentations", x))
        if x is None:
            _refuse_if_beaten(record, None)
            record.close(f"no Graver step leads into the bounds{by_whom}")
            return None
        record.offer(integers.narrow(x[:own]))
        if ray is not None:
            return integers.narrow(ray[:own])

    # Step 4: shorter costs in the same order. The count of steps is the same without them.
    with budget.phase("costs"):
        diameter = integers.total(integers.subtract(box.upper, box.lower))
        if frank_tardos.pays(w, diameter + 1):
            w = frank_tardos.equivalent_costs(w, diameter + 1, budget)
        budget.stats["cost_bits"] = integers.magnitude(w).bit_length()

    # Step 5: augment to an optimum.
    with budget.phase("augmentation"):
        best = x
        for best in augmentations(ask, w, x, box):
            record.offer(integers.narrow(best[:own]))
            report("augmentations", best)
    _refuse_if_beaten(record, program.objective.at(best))
    proof = f"no Graver step improves{by_whom}"
    record.close(proof)
    record.proof = proof
    return None
