"""Rival points for a case: by enumeration where it is small, and from HiGHS or SCIP otherwise.

An oracle only ever proposes a point, which is then checked exactly. A peer's rounding error can so
hide a fault of ours, but never invent one.
"""

import math

import numpy as np

ENUMERATED = 20_000
PEER_RADIUS, SQUARE_RADIUS = 2_000_000, 12
PEER_NODES = 2_000


def _window(column, centre, radius):
    low = centre - radius if column.lower is None else math.ceil(column.lower)
    high = centre + radius if column.upper is None else math.floor(column.upper)
    return range(max(low, min(centre, high) - radius), min(high, max(centre, low) + radius) + 1)


def enumerated(case, ranges):
    """The cheapest feasible point with its coordinates in `ranges`."""

    def grid_of(tables):
        scale = math.lcm(*(value.denominator for table in tables for value in table))
        tables = [[int(value * scale) for value in table] for table in tables]
        small = sum(max(map(abs, table)) for table in tables) < 2**62
        total = np.zeros(1, np.int64 if small else object)
        for table in tables:
            total = np.add.outer(total, np.array(table, total.dtype)).ravel()
        return total, scale

    if not all(ranges):
        return None
    feasible = np.ones(math.prod(map(len, ranges)), bool)
    for row in case.rows:
        terms = [[row.entries.get(j, 0) * v for v in values] for j, values in enumerate(ranges)]
        activity, scale = grid_of(terms)
        if row.lower is not None:
            feasible &= activity >= math.ceil(row.lower * scale)
        if row.upper is not None:
            feasible &= activity <= math.floor(row.upper * scale)
    if not feasible.any():
        return None
    costs, _ = grid_of([[c.at(v) for v in r] for c, r in zip(case.columns, ranges, strict=True)])
    best = int(np.flatnonzero(feasible)[np.argmin(costs[feasible])])
    point = []
    for values in reversed(ranges):
        best, place = divmod(best, len(values))
        point.append(values[place])
    return point[::-1]


def _linear_model(case, ranges):
    """Floats: (cost, lower, upper, integer) for columns, (entries, lower, upper) for rows."""
    columns = [
        (c.cost, r.start, r.stop - 1, True) for c, r in zip(case.columns, ranges, strict=True)
    ]
    rows = [(row.entries, row.lower, row.upper) for row in case.rows]
    for j, (column, values) in enumerate(zip(case.columns, ranges, strict=True)):
        secants = [(2 * k + 1, -k * (k + 1)) for k in values] if column.square else []
        for weight, lines in ((column.square, secants), (1, column.lines)):
            if lines:
                rows += [({len(columns): 1, j: -slope}, height, None) for slope, height in lines]
                columns.append((weight, None, None, False))

    def floats(low, high):
        return -math.inf if low is None else float(low), math.inf if high is None else float(high)

    return (
        [(float(cost), *floats(low, high), whole) for cost, low, high, whole in columns],
        [({j: float(a) for j, a in row.items()}, *floats(low, high)) for row, low, high in rows],
    )


def highs(columns, rows):
    import highspy

    solver = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": 2.0}
    options |= {"mip_max_nodes": PEER_NODES, "mip_heuristic_run_feasibility_jump": False}
    for option in options.items():
        solver.setOptionValue(*option)
    for j, (cost, low, high, whole) in enumerate(columns):
        solver.addCol(cost, low, high, 0, [], [])
        solver.changeColIntegrality(j, highspy.HighsVarType(int(whole)))
    for entries, low, high in rows:
        solver.addRow(low, high, len(entries), list(entries), list(entries.values()))
    solver.run()
    solver.resetGlobalScheduler(True)
    return solver.getSolution().col_value if solver.getInfo().primal_solution_status == 2 else None


def scip(columns, rows):
    from pyscipopt import ExprCons, Model, quicksum

    model = Model()
    model.hideOutput()
    model.setParams({"limits/nodes": PEER_NODES, "limits/time": 2.0, "misc/catchctrlc": False})
    x = [
        model.addVar(vtype="I" if whole else "C", lb=max(low, -1e20), ub=min(high, 1e20), obj=cost)
        for cost, low, high, whole in columns
    ]
    for entries, low, high in rows:
        terms = quicksum(a * x[j] for j, a in entries.items())
        model.addCons(ExprCons(terms, lhs=max(low, -1e20), rhs=min(high, 1e20)))
    try:
        model.optimize()
    except Exception:  # PySCIPOpt raises nothing narrower on numerical trouble
        return None
    return [model.getVal(v) for v in x] if model.getNSols() else None


def rival(case, centre, peer):
    """The oracle's name and its best whole point, if any. Open ranges are cut around `centre`."""
    pairs = list(zip(case.columns, map(math.floor, centre), strict=True))
    ranges = [_window(column, v, PEER_RADIUS) for column, v in pairs]
    if math.prod(map(len, ranges)) <= ENUMERATED:
        return "enumeration", enumerated(case, ranges)
    for j, (column, v) in enumerate(pairs):
        if column.square or None in (column.lower, column.upper):
            ranges[j] = _window(column, v, SQUARE_RADIUS if column.square else 300)
    try:
        x = peer(*_linear_model(case, ranges))
    except OverflowError:
        return "none", None
    return peer.__name__, None if x is None else [round(v) for v in x[: len(ranges)]]
