"""One small model in both formats, and a way to compare problems."""

import highspy
import numpy as np
import scipy.sparse as sp

from graverfold.io import read
from graverfold.problem import data_of

MPS = """\
NAME          plan
OBJSENSE
    MAX
ROWS
 N  profit
 L  wood
 G  orders
 E  sets
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    chairs    profit    4.5            wood      0.1
    chairs    orders    1              sets      1
    tables    profit    7              wood      2.5E+00
    tables    sets      -4
    stools    profit    -0.25          orders    1
    MARKER    'MARKER'                 'INTEND'
RHS
    rhs       wood      10.3           orders    2
    rhs       profit    -3
RANGES
    rng       orders    20
BOUNDS
 UP bnd       chairs    40
 PL bnd       tables
 LO bnd       stools    -2
 UP bnd       stools    5
ENDATA
"""
LP = """\
\\ a plan
Maximize
 profit: 4.5 chairs + 7 tables - 0.25 stools + 3
Subject To
 wood: 0.1 chairs + 2.5E+00 tables <= 10.3
 orders: 2 <= chairs + stools <= 22
 sets: chairs - 4 tables = 0
Bounds
 chairs <= 40
 -2 <= stools <= 5
General
 chairs tables stools
End
"""


def read_text(folder, name, text):
    path = folder / name
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return read(path)


def contents(problem):
    data = data_of(problem)
    matrix = data.matrix.numerators
    places = zip(matrix.rows.tolist(), matrix.indices.tolist(), strict=True)
    vectors = ("costs", "row_lower", "row_upper", "lower", "upper")
    return {name: getattr(data, name).tolist() for name in vectors} | {
        "entries": dict(zip(places, data.matrix.values.tolist(), strict=True)),
        "integer": data.integer.tolist(),
        "quadratic": data.quadratic and data.quadratic.tolist(),
        "offset": problem.offset,
        "maximize": problem.maximize,
        "variables": problem.variable_names,
        "rows": problem.row_names,
    }


def differences_from_highs(problem, path):
    """The parts that HiGHS reads otherwise, or None if it cannot read the file."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        return None
    lp, hessian, ours = highs.getLp(), highs.getModel().hessian_, contents(problem)
    if problem.shape != (lp.num_row_, lp.num_col_):
        return ["shape"]
    matrix, n = lp.a_matrix_, lp.num_col_
    entries = sp.csc_array((matrix.value_, matrix.index_, matrix.start_), problem.shape).toarray()
    dense = np.zeros(problem.shape)
    for place, value in ours["entries"].items():
        dense[place] = value
    ours |= {"entries": dense, "quadratic": ours["quadratic"] or 0}
    squares = (hessian.value_, hessian.index_, hessian.start_)
    theirs = {
        "costs": lp.col_cost_,
        "row_lower": lp.row_lower_,
        "row_upper": lp.row_upper_,
        "lower": lp.col_lower_,
        "upper": lp.col_upper_,
        "entries": entries,
        "integer": [int(kind) for kind in lp.integrality_] or 0,
        "quadratic": sp.csc_array(squares, (n, n)).diagonal() / 2 if hessian.dim_ else 0,
        "offset": lp.offset_,
        "maximize": lp.sense_ == highspy.ObjSense.kMaximize,
    }
    return [
        name
        for name, value in theirs.items()
        if not np.allclose(np.array(ours[name], float), np.array(value, float), 1e-14, 1e-14)
    ]
