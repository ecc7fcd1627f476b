"""Seeded tiny `Program`s and their optima by enumeration."""

import itertools
import random

import numpy as np

from graverfold import integers
from graverfold.matrix import Matrix
from graverfold.program import Box, Hinges, Objective, Program


def box(lower, upper):
    """None is a missing side."""
    present = [np.array([v is not None for v in side], bool) for side in (lower, upper)]
    return Box(*(integers.ints([v or 0 for v in side]) for side in (lower, upper)), *present)


def program(costs, rows, row_lower, row_upper, lower, upper, **convex):
    matrix = Matrix.from_dense(integers.ints(rows).reshape(len(rows), len(costs)))
    objective = Objective(integers.ints(costs), **convex)
    return Program(objective, matrix, box(row_lower, row_upper), box(lower, upper))


def random_program(seed, *, open_share=0.0, most_columns=5):
    """Rich in zeros, copies, common factors and tight sides; now and then convex or huge."""
    rng = random.Random(seed)
    n, m = rng.randint(1, most_columns), rng.randint(0, 4)
    rows = [[rng.choice([0, 0, 0, 1, 1, -1, 2, -2, 3, -5]) for _ in range(n)] for _ in range(m)]
    costs = [rng.choice([0, 0, 1, -1, 2, 3, -4, 7]) for _ in range(n)]
    if rng.random() < 0.3:
        sign = rng.choice([1, -1])
        for line in [*rows, costs]:
            line[-1] = sign * line[0]
    if m and rng.random() < 0.3:
        factor = rng.choice([1, -1, 2, -3])
        rows[-1] = [factor * a for a in rows[0]]
    lower = [rng.randint(-2, 1) for _ in range(n)]
    upper = [low + rng.choice([0, 1, 1, 2, 3, 4]) for low in lower]
    point = [rng.randint(low, high) for low, high in zip(lower, upper, strict=True)]
    row_lower, row_upper = [], []
    for i, row in enumerate(rows):
        level = sum(a * x for a, x in zip(row, point, strict=True)) + (rng.random() < 0.1)
        below, above = rng.choice([(0, 0), (0, 0), (None, 1), (1, None), (0, None), (2, 1)])
        factor = rng.choice([1] * 12 + [2**31, 2**59, 10**30])
        rows[i] = [a * factor + (factor > 1 and rng.random() < 0.1) for a in row]
        row_lower.append(None if below is None else (level - below) * factor)
        row_upper.append(None if above is None else (level + above) * factor)
    convex = {}
    if rng.random() < 0.2:
        convex["quadratic"] = integers.ints([rng.choice([0, 1, 3]) for _ in range(n)])
    if rng.random() < 0.2:
        owners = np.array(sorted(rng.choices(range(n), k=3)))
        knots, weights = ([rng.randint(low, 3) for _ in owners] for low in (-2, 1))
        convex["hinges"] = Hinges(owners, integers.ints(knots), integers.ints(weights))
    if rng.random() < 0.1:
        costs = [c * 10**25 + rng.randint(-1, 1) for c in costs]
    lower, upper = ([None if rng.random() < open_share else v for v in s] for s in (lower, upper))
    result = program(costs, rows, row_lower, row_upper, lower, upper, offset=3, **convex)
    if not open_share and rng.random() < 0.15:
        result = result.shifted(integers.ints([rng.choice([2**40, -(10**300)]) for _ in range(n)]))
    return result


def points(program, radius=0):
    """Every feasible point, where a missing bound is taken `radius` past the other, or past 0."""
    box = program.columns
    ranges = []
    for low, high, has_low, has_high in zip(
        box.lower.tolist(), box.upper.tolist(), box.has_lower, box.has_upper, strict=True
    ):
        first = low if has_low else min(high, 0) - radius
        ranges.append(range(first, (high if has_high else max(low, 0) + radius) + 1))
    grid = np.array(list(itertools.product(*ranges)), object)
    grid = grid.reshape(len(grid), len(ranges))
    activity, rows = grid @ program.matrix.to_dense().T.astype(object), program.rows
    broken = (rows.has_lower & (activity < rows.lower)) | (rows.has_upper & (activity > rows.upper))
    return [integers.narrow(x) for x in grid[~broken.any(axis=1)]]


def optimum(program, radius=0):
    return min((program.objective.at(x) for x in points(program, radius)), default=None)
