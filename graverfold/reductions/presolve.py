"""A smaller program with the same optimum, and the way back.

Each rule reads a program and returns another with a function that undoes it. No rule adds an entry
to the matrix, so blocks stay blocks. Infeasible and unbounded programs stay so.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from graverfold import integers
from graverfold.integers import Ints
from graverfold.kernels.budget import Budget
from graverfold.program import Box, Program
from graverfold.reductions.duplicates import likely_copies, merged_columns, merged_rows
from graverfold.reductions.tightening import tightened
from graverfold.reductions.undo import Presolved, Step

ROUNDS = 6
FAR = 2**24  # a box this far from the origin is moved there
RARE = 100  # merging less than one part in this many does not repay copying the matrix


def _centred(program: Program) -> Step | None:
    """Move far boxes to the origin, so that a narrow one has small numbers."""
    box = program.columns
    if box.lower.max(initial=0) < FAR and box.upper.min(initial=0) > -FAR:
        return None
    origin = box.clip(np.zeros(program.shape[1], np.int64))
    return Step(program.shifted(origin), lambda x, is_ray: x if is_ray else integers.add(x, origin))


def _without_fixed(program: Program, budget: Budget) -> Step | None:
    """Drop fixed columns and rows that have no sides."""
    fixed, binding = program.columns.fixed, program.rows.has_lower | program.rows.has_upper
    if binding.all() and not fixed.any():
        return None
    free, values = np.flatnonzero(~fixed), integers.narrow(program.columns.lower * fixed)
    moved = program.shifted(values) if values.any() else program
    rows = np.flatnonzero(binding)
    rest = moved.part(rows, free, budget)
    offset = moved.objective.offset
    if moved.objective.hinges is not None:
        hinges = moved.objective.hinges
        gone = fixed[hinges.columns]
        offset += integers.dot(hinges.weights[gone], np.maximum(-hinges.knots[gone], 0))

    def undo(x: Ints, is_ray: bool) -> Ints:
        return integers.assigned(np.zeros(len(fixed), np.int64) if is_ray else values, free, x)

    return Step(replace(rest, objective=replace(rest.objective, offset=offset)), undo, rows, free)


def _divided(program: Program, divisors: Ints) -> Step | None:
    """Each row over a common divisor of its entries, with the sides rounded inwards."""
    matrix, rows = program.matrix, program.rows
    shared = divisors > 1
    if not shared.any():
        return None
    entries = np.repeat(shared, matrix.lengths)
    quotients = matrix.data[entries] // np.repeat(divisors[shared], matrix.lengths[shared])
    data = integers.assigned(matrix.data, entries, quotients)
    lower = integers.ceil_divide(rows.lower, divisors)
    rows = replace(rows, lower=lower, upper=integers.floor_divide(rows.upper, divisors))
    return Step(replace(program, matrix=matrix.with_data(data), rows=rows))


def _without_open_slacks(program: Program) -> Step | None:
    """Turn a wide column whose only entry is ±1, in an equation, into that row's range.

    With a·x + σs = b, s is σ(b − a·x). The row is then an inequality, from which the costs can
    bound what made s unbounded: the y⁺ of y⁺ − y⁻, or the t of a·x + s = t.
    """
    matrix, rows, box, objective = program.matrix, program.rows, program.columns, program.objective
    narrow = box.has_lower & box.has_upper
    if max(integers.magnitude(box.lower), integers.magnitude(box.upper)) > FAR:
        narrow &= integers.subtract(box.upper, box.lower) <= FAR
    if narrow.all():
        return None
    lone = np.bincount(matrix.indices, minlength=matrix.shape[1]) == 1
    lone &= ~narrow & ~objective.curved
    entries = np.flatnonzero(lone[matrix.indices])
    entries = entries[(np.abs(matrix.data[entries]) == 1) & rows.fixed[matrix.rows[entries]]]
    if not entries.size:
        return None
    equations, first = np.unique(matrix.rows[entries], return_index=True)
    slacks, signs = matrix.indices[entries[first]], matrix.data[entries[first]].astype(np.int64)
    rhs, own, plus = rows.lower[equations], box.take(slacks), signs > 0
    has_lower, has_upper = rows.has_lower.copy(), rows.has_upper.copy()
    has_lower[equations] = np.where(plus, own.has_upper, own.has_lower)
    has_upper[equations] = np.where(plus, own.has_lower, own.has_upper)
    lower = integers.subtract(rhs, np.where(plus, own.upper, -own.lower)) * has_lower[equations]
    upper = integers.subtract(rhs, np.where(plus, own.lower, -own.upper)) * has_upper[equations]
    lower = integers.assigned(rows.lower, equations, lower)
    upper = integers.assigned(rows.upper, equations, upper)

    kept = np.delete(np.arange(matrix.shape[1]), slacks)
    others, prices = matrix.submatrix(equations, kept), objective.linear[slacks] * signs
    rest = objective.take(kept)
    linear = integers.subtract(rest.linear, others.T @ prices)
    rest = replace(rest, linear=linear, offset=objective.offset + integers.dot(prices, rhs))

    def undo(x: Ints, is_ray: bool) -> Ints:
        values = integers.subtract(others @ x, 0 if is_ray else rhs) * -signs
        whole = integers.assigned(np.zeros(len(lone), np.int64), kept, x)
        return integers.assigned(whole, slacks, values)

    ranges = Box(lower, upper, has_lower, has_upper)
    smaller = Program(rest, matrix.submatrix(None, kept), ranges, box.take(kept))
    return Step(smaller, undo, columns=kept)


def presolve(program: Program, budget: Budget) -> Presolved | None:
    """None if the program is proved infeasible. If no rule applies, `.program` is `program`."""
    if program.columns.is_empty or program.rows.is_empty:
        return None
    log = Presolved(program)

    def after(step: Step | None) -> Program:
        budget.check()
        log.apply(step)
        return log.program

    program = after(_centred(program))
    for rounds_left in reversed(range(ROUNDS)):
        outcome = tightened(program, budget)
        if outcome is None:
            return None
        program = after(Step(outcome[0]))
        divisors = outcome[1][program.rows.has_lower | program.rows.has_upper]
        program = after(_without_fixed(program, budget))
        program = after(_divided(program, divisors))
        settled = program = after(_centred(program))
        if not rounds_left:
            break
        rows, columns = likely_copies(program, budget)
        rare = RARE if program.columns.is_finite else 2**62  # any merge may yield a missing bound
        if rare * int(program.matrix.lengths[rows[:, 0]].sum()) > len(program.matrix.data):
            program = after(merged_rows(program, rows))
        if rare * len(columns) > program.shape[1]:
            program = after(merged_columns(program, columns))
        if program is settled:
            program = after(_without_open_slacks(program))
        if program is settled:
            break
    return log
