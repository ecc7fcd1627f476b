"""Changes to a case that keep its optimal value. Each returns the case and a map of its points."""

from dataclasses import replace
from fractions import Fraction

from tests.campaign.cases import Column, Row


def _sides(line, factor=1, shift=0):
    low, high = (None if v is None else v * factor + shift for v in (line.lower, line.upper))
    return {"lower": low, "upper": high} if factor > 0 else {"lower": high, "upper": low}


def permuted(case, rng):
    order = rng.sample(range(len(case.columns)), len(case.columns))
    place = {old: new for new, old in enumerate(order)}
    rows = [replace(r, entries={place[j]: a for j, a in r.entries.items()}) for r in case.rows]
    rng.shuffle(rows)
    columns = [case.columns[j] for j in order]
    return replace(case, columns=columns, rows=rows), lambda x: [x[j] for j in order]


def rows_scaled(case, rng):
    factors = rng.choices([1, -1, 3, Fraction(-1, 7), 2**40, -(10**25)], k=len(case.rows))
    rows = [
        Row({j: a * factor for j, a in row.entries.items()}, **_sides(row, factor))
        for row, factor in zip(case.rows, factors, strict=True)
    ]
    return replace(case, rows=rows), list


def moved(case, rng):
    """Each variable becomes ±x + shift."""
    far = rng.choice([5, 5, 2**31, 2**62, 10**300])
    moves = [(rng.choice([1, -1]), rng.randint(-far, far)) for _ in case.columns]
    columns, offset, rows = [], case.offset, []
    for column, (sign, shift) in zip(case.columns, moves, strict=True):
        cost = sign * column.cost - 2 * column.square * shift
        offset += (column.square * shift - sign * column.cost) * shift
        corners = tuple(sorted((sign * x + shift, y) for x, y in column.corners))
        columns.append(replace(column, cost=cost, corners=corners, **_sides(column, sign, shift)))
    for row in case.rows:
        entries = {j: a * moves[j][0] for j, a in row.entries.items()}
        rows.append(
            Row(entries, **_sides(row, 1, sum(a * moves[j][1] for j, a in entries.items())))
        )

    def image(x):
        return [sign * v + shift for v, (sign, shift) in zip(x, moves, strict=True)]

    return replace(case, columns=columns, rows=rows, offset=offset), image


def with_redundant_row(case, rng):
    """The sum of two rows."""
    if not case.rows:
        return replace(case, rows=[Row({}, -1, 0)]), list
    first, second = rng.choices(case.rows, k=2)
    entries = {
        j: first.entries.get(j, 0) + second.entries.get(j, 0)
        for j in first.entries | second.entries
    }
    sides = [(first.lower, second.lower), (first.upper, second.upper)]
    total = Row(entries, *(None if None in pair else sum(pair) for pair in sides))
    return replace(case, rows=[*case.rows, total]), list


def with_priced_equations(case, rng):
    """Multiples of the equations, up to huge ones, added to the cost."""
    columns, offset, most = list(case.columns), case.offset, rng.choice([9, 2**33, 2**62, 10**40])
    for row in case.rows:
        if row.lower is not None and row.lower == row.upper:
            price = rng.randint(-most, most)
            offset -= price * row.lower
            for j, a in row.entries.items():
                columns[j] = replace(columns[j], cost=columns[j].cost + price * a)
    return replace(case, columns=columns, offset=offset), list


def with_slacks(case, rng):
    """Whole rows become equations, with slacks that are integer or continuous."""
    columns, rows, opened = list(case.columns), [], []
    for row in case.rows:
        numbers = [*row.entries.values(), row.lower or 0, row.upper or 0]
        if row.lower != row.upper and all(v.denominator == 1 for v in numbers):
            rows.append(Row(row.entries | {len(columns): -1}, 0, 0))
            columns.append(Column(0, row.lower, row.upper, integer=rng.random() < 0.5))
            opened.append(row)
        else:
            rows.append(row)
    return replace(case, columns=columns, rows=rows), lambda x: x + [row.at(x) for row in opened]


def with_bounds_as_rows(case, rng):
    columns, rows = list(case.columns), list(case.rows)
    for j, column in enumerate(columns):
        if column.integer and rng.random() < 0.5:
            rows.append(Row({j: 2}, **_sides(column, 2)))
            columns[j] = replace(column, lower=None, upper=None)
    return replace(case, columns=columns, rows=rows), list


CHANGES = [rows_scaled, moved, with_redundant_row, with_priced_equations, with_bounds_as_rows]


def variant(case, rng):
    maps = []
    for change in [*rng.sample(CHANGES, 2), *[with_slacks] * (rng.random() < 0.2), permuted]:
        case, image = change(case, rng)
        maps.append(image)

    def through(x):
        for image in maps:
            x = image(x)
        return x

    return replace(case, sense=rng.choice([1, -1])), through
