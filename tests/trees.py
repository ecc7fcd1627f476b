"""Random programs on trees of every nesting, and the means to put each kernel to them alone."""

import itertools

import numpy as np

import graverfold as gf
from graverfold.kernels.budget import Budget
from graverfold.record import Record
from graverfold.reductions.scaling import scaled
from graverfold.search.tree import attempt


def nested_matrix(rng, nesting, fan, brick, entry):
    """Level k links by rows ("r"), by columns ("c") or by both ("b")."""

    def random(shape):
        return rng.integers(-entry, entry + 1, shape)

    if not nesting:
        return random((rng.integers(1, 3), rng.integers(1, brick + 1)))
    parts = [nested_matrix(rng, nesting[1:], fan, brick, entry) for _ in range(fan)]
    if rng.random() < 0.3:
        parts = [parts[0]] * fan
    A = np.zeros(np.sum([part.shape for part in parts], axis=0), int)
    i = j = 0
    for part in parts:
        A[i : i + part.shape[0], j : j + part.shape[1]] = part
        i, j = i + part.shape[0], j + part.shape[1]
    if nesting[0] in "cb":
        A = np.hstack([random((len(A), 1)), A])
    if nesting[0] in "rb":
        rows = rng.integers(1, 3)
        slacks = np.eye(len(A) + rows, rng.integers(0, rows + 1), dtype=int) * rng.choice(
            [-1, 1, 2]
        )
        A = np.hstack([np.vstack([random((rows, A.shape[1])), A]), slacks])
    return A


def random_program(seed, nesting, fan=2, brick=3, domain=2, entry=2):
    """Shuffled, with ties, ranges, convex and very large costs, and often no solution."""
    rng = np.random.default_rng(seed)
    A = nested_matrix(rng, nesting, fan, brick, entry)
    A = A[rng.permutation(len(A))][:, rng.permutation(A.shape[1])]
    m, n = A.shape
    lower = rng.integers(-3, 2, n) * rng.integers(0, 2)
    upper = lower + rng.integers(1, domain + 1, n)
    b = A @ rng.integers(lower, upper + 1)
    b[rng.integers(m)] += rng.integers(-3, 4) * (rng.random() < 0.3)
    kind = rng.integers(0, 4, m) * rng.integers(0, 2)
    row_lower = np.where(kind == 1, -np.inf, b - (kind == 3) * rng.integers(0, 3, m))
    row_upper = np.where(kind == 2, np.inf, b)
    size = rng.choice([0, 1, 1, 5, 100])
    c = rng.integers(-size, size + 1, n)
    if rng.random() < 0.2:  # nearly a combination of the rows, so nearly every move is free
        c = rng.integers(-9, 10, m) @ A + (rng.random(n) < 0.2)
    if rng.random() < 0.3:
        c = c.astype(object) * 2 ** int(rng.choice([28, 50, 60, 110, 125, 1400]))
        c += rng.integers(-3, 4, n)
    curves = {}
    if rng.random() < 0.2:
        curves["quadratic"] = rng.integers(0, 4, n) * (rng.random(n) < 0.6)
        curves["piecewise"] = {int(rng.integers(n)): [(-1, 5), (0, 0), (1.5, 0), (3, 9)]}
    sides = {"row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}
    return scaled(gf.Problem(c, A, **sides, **curves)).program


def brute_force(program):
    box, rows = program.columns, program.rows
    points = np.array(list(itertools.product(*map(range, box.lower, box.upper + 1))))
    activity = points @ program.matrix.to_dense().T
    inside = (~rows.has_lower | (activity >= rows.lower)) & (
        ~rows.has_upper | (activity <= rows.upper)
    )
    return min(map(program.objective.at, points[inside.all(axis=1)]), default=None)


def box_size(program):
    return np.prod(program.columns.upper - program.columns.lower + 1.0)


def by_kernel(program, kernel, cutoff=None, threads=1, effort=1.0, with_box=False):
    """The record that one kernel leaves, and every bound that it claimed on the way."""
    bounds = []
    record = Record(program, cutoff, on_bound=bounds.append)
    found = attempt(program, Budget(threads=threads))
    box = program.columns
    if (found.packed.row_lower > found.packed.row_upper).any():
        record.close("a row cannot be met")
    else:
        box = getattr(found, f"by_{kernel}")(record, effort)
    return (record, bounds, box) if with_box else (record, bounds)


def assert_finds(program, kernel, optimum, **options):
    """It proves the optimum, finds it under a cutoff just above, and nothing under one at it."""
    record, bounds = by_kernel(program, kernel, **options)
    assert record.closed
    assert record.value == optimum
    if optimum is not None:
        assert max(bounds) == optimum
        assert by_kernel(program, kernel, optimum + 1, **options)[0].value == optimum
        at_optimum = by_kernel(program, kernel, optimum, **options)[0]
        assert at_optimum.closed
        assert at_optimum.x is None
