"""Random cases: a pattern of some structure, filled with numbers of some kind around a point.

A pattern is a number of columns and a list of (columns, key), one for each row. In a uniform case,
rows of equal key get equal entries, as the blocks of the classical structures do.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

from tests.campaign.cases import Case, Column, Row


def four_block(rng, blocks, linking_rows, linking_columns):
    width, height = rng.randint(1, 2 if blocks < 4 else 4), rng.randint(0 if linking_rows else 1, 2)
    n = linking_columns + blocks * width
    rows = [(range(n), ("top", i)) for i in range(linking_rows)]
    for first in range(linking_columns, n, width):
        own = [*range(linking_columns), *range(first, first + width)]
        rows += [(own, i) for i in range(height)]
    return n, rows


def tree(rng, blocks, kinds):
    """Each level is joined by rows over its subtree, by columns that all its rows see, or both."""
    rows, fan = [], max(2, round(blocks ** (1 / (len(kinds) - 1))))
    sizes = [rng.randint(1, 2 if blocks > 3 else 1) for _ in kinds]

    def grow(level, first, above):
        last = level == len(kinds) - 1
        own = range(first, first + sizes[level] * (last or "columns" in kinds[level]) + last)
        end = own.stop
        for _ in range(0 if last else fan if blocks > 3 else rng.randint(1, 2)):
            end = grow(level + 1, end, [*above, *own])
        if "rows" in kinds[level]:
            rows.extend(([*above, *range(first, end)], (level, i)) for i in range(sizes[level]))
        elif last or rng.random() < 0.5:
            rows.append(([*above, *own], level))
        return end

    return grow(0, 0, []), rows


def banded(rng, blocks):
    n, band = 2 * blocks + 1, rng.randint(2, 4)
    return n, [(range(j, min(n, j + band)), 0) for j in range(0, n - 1, rng.randint(1, 2))]


def dense(rng, blocks):
    n = min(blocks + rng.randint(0, 3), rng.randint(8, 14))
    return n, [(range(n), i) for i in range(rng.randint(0, min(n, 5)))]


def scattered(rng, blocks):
    n = min(2 * blocks + 1, 30)
    return n, [(rng.sample(range(n), min(n, rng.randint(1, 4))), i) for i in range(n * 2 // 3)]


STRUCTURES = {
    "n-fold": lambda rng, blocks: four_block(rng, blocks, rng.randint(1, 3), 0),
    "two-stage": lambda rng, blocks: four_block(rng, blocks, 0, rng.randint(1, 3)),
    "4-block": lambda rng, blocks: four_block(rng, blocks, rng.randint(1, 2), rng.randint(1, 2)),
    "tree-fold": lambda rng, blocks: tree(rng, blocks, ["rows"] * rng.randint(3, 4)),
    "multi-stage": lambda rng, blocks: tree(rng, blocks, ["columns"] * rng.randint(3, 4)),
    "nested": lambda rng, blocks: tree(
        rng, blocks, rng.choices(["rows", "columns", "rows and columns"], k=3)
    ),
    "banded": banded,
    "dense": dense,
    "scattered": scattered,
}


def _pick(rng, weights):
    return rng.choices(list(weights), list(weights.values()))[0]


def _curved(rng, column, centre, reach):
    if rng.random() < 0.5:
        square = rng.choice([1, 1, 2, 5, Fraction(1, 2)])
        return replace(column, square=square, cost=column.cost - 2 * square * centre)
    slopes = sorted(rng.randint(-9, 9) for _ in range(rng.randint(1, 3)))
    steps = [rng.choice([1, 2, reach, Fraction(3, 2)]) for _ in slopes]
    places = accumulate(steps, initial=centre - reach)
    heights = accumulate((s * d for s, d in zip(slopes, steps, strict=True)), initial=1)
    return replace(column, corners=tuple(zip(places, heights, strict=True)))


def _columns(rng, n, reach, huge):
    """The columns, and a point within their bounds."""
    dearest = _pick(rng, {0: 1, 1: 3, 9: 8, 1000: 5})
    cheapest = rng.choice([0, -dearest, -dearest])
    open_share = 0 if huge else _pick(rng, {0: 14, 0.3: 3, 1: 2})
    curved_share = _pick(rng, {0: 16, 0.4: 2, 1: 2})
    free_share, fractional = rng.choice([0, 0, 0.5]), rng.random() < 0.1
    columns, point = [], []
    for _ in range(n):
        lower = rng.choice([0, 0, 0, 1, -1, -reach])
        upper = lower + rng.choice([reach] * 4 + [rng.randint(0, reach)])
        point.append(rng.choice([lower, rng.randint(lower, upper), rng.randint(lower, upper)]))
        cost = rng.randint(cheapest, dearest)
        if huge:
            cost = cost * rng.choice([1, huge]) + rng.randint(-1, 1)
        if fractional:
            cost, upper = Fraction(cost, rng.choice([1, 3, 10])), upper + Fraction(1, 2)
        if rng.random() < open_share:
            lower, upper = rng.choice(
                [(None, None), (None, upper)] * (rng.random() < free_share) + [(lower, None)]
            )
        column = Column(cost, lower, upper)
        if rng.random() < curved_share:
            column = _curved(rng, column, point[-1] + rng.randint(-2, 2), reach)
        columns.append(column)
    return columns, point


def generate(rng):
    """A structure's name, a case, and the point that it was built around, feasible or not."""
    name = rng.choice(list(STRUCTURES))
    blocks = _pick(rng, {1: 10, 2: 40, 3: 36, 5: 6, 9: 4, 16: 3, 40: 1})
    n, pattern = STRUCTURES[name](rng, blocks)
    if n <= 8:
        reach = _pick(rng, {1: 10, 2: 20, 3: 20, 5 if n <= 5 else 2: 20, 30: 4, 1000: 2, 10**6: 1})
    else:
        reach = _pick(rng, {1: 12, 2: 6, 4: 6, 12: 2, 100: 1})
    huge = 0
    if (reach + 1) ** n <= 3000 and rng.random() < 0.15:
        huge = rng.choice([2**15, 2**31, 2**53, 2**61, 2**63, 10**30, 10**400])
    columns, point = _columns(rng, n, reach, huge)

    largest = _pick(rng, {1: 6, 2: 5, 3: 5, 7: 3, 40 if n <= 12 else 5: 1})
    smallest = rng.choice([0, 1, -largest, -largest])
    equations, uniform = rng.choice([0, 0.5, 0.5, 1]), rng.random() < 0.4
    spoiled, fractional = rng.random() < 0.2, rng.random() < 0.08
    rows, shared = [], {}
    for support, key in pattern:
        entries = [rng.randint(smallest, largest) for _ in support]
        if huge and rng.random() < 0.5:
            entries = [a * rng.choice([1, huge]) + rng.randint(-1, 1) for a in entries]
        if fractional:
            entries = [Fraction(a, rng.choice([1, 1, 2, 3])) for a in entries]
        if uniform and len(shared.setdefault(key, entries)) == len(entries):
            entries = shared[key]
        entries = {j: a for j, a in zip(support, entries, strict=True) if a}
        level = Row(entries, None, None).at(point)
        if spoiled and rng.random() * len(pattern) < 1.5:
            level += rng.choice([1, -1, 2, largest * reach])
        below, above = (level + sign * rng.choice([0, 0, 1, 3, reach]) for sign in (-1, 1))
        sides = rng.choice([(below, None), (None, above), (None, above), (below, above)])
        rows.append(Row(entries, *((level, level) if rng.random() < equations else sides)))

    options = {"threads": rng.choice([1, 1, 1, 2])}
    is_small = n <= 6 and reach <= 5 and largest <= 3 and not huge
    if is_small and rng.random() < 0.1 and not any(c.square or c.corners for c in columns):
        options["method"] = "strong"
    return name, Case(columns, rows, rng.choice([1, -1]), rng.randint(-5, 5), options), point
