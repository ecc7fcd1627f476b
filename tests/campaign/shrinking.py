"""Greedy reduction of a faulty case to a small one with the same kind of fault."""

import time
from dataclasses import replace

from tests.campaign import oracles
from tests.campaign.cases import Row
from tests.campaign.judge import Fault, judge


def _corner(column):
    return next((v // 1 for v in (column.lower, column.upper) if v is not None), 0)


def _without_column(case, gone, value):
    rows = []
    for row in case.rows:
        used = row.entries.get(gone, 0) * value
        entries = {j - (j > gone): a for j, a in row.entries.items() if j != gone}
        rows.append(Row(entries, *(v if v is None else v - used for v in (row.lower, row.upper))))
    return replace(case, columns=case.columns[:gone] + case.columns[gone + 1 :], rows=rows)


def _simpler(case):
    def swapped(lines, place, **changes):
        return [*lines[:place], replace(lines[place], **changes), *lines[place + 1 :]]

    yield replace(case, sense=1, offset=0)
    for i in range(len(case.rows)):
        yield replace(case, rows=case.rows[:i] + case.rows[i + 1 :])
    for j, column in enumerate(case.columns if len(case.columns) > 1 else []):
        for value in {_corner(column), _corner(column) + 1}:
            yield _without_column(case, j, value)
    for j, column in enumerate(case.columns):
        for change in ({"cost": 0}, {"square": 0}, {"corners": ()}, {"cost": column.cost // 2}):
            yield replace(case, columns=swapped(case.columns, j, **change))
    for i, row in enumerate(case.rows):
        for gone in row.entries:
            entries = {j: a for j, a in row.entries.items() if j != gone}
            yield replace(case, rows=swapped(case.rows, i, entries=entries))


def shrunk(fault, seconds=10):
    """The fault on the smallest case that was found to show it in about that time."""
    deadline, position, progress = time.monotonic() + seconds, 0, False
    while time.monotonic() < deadline:
        options = {k: v for k, v in fault.case.options.items() if k != "start"}
        candidates = list(_simpler(replace(fault.case, options=options)))
        for place in range(position, len(candidates)):
            case = candidates[place]
            if case == fault.case or time.monotonic() > deadline:
                continue
            try:
                judge(case, [_corner(column) for column in case.columns], oracles.highs, 2)
            except Fault as smaller:
                if smaller.kind == fault.kind:
                    fault, position, progress = smaller, place, True
                    break
        else:
            if not progress:
                break
            position, progress = 0, False
    return fault
