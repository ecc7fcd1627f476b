"""How much do the published margins of a three-way table give away about one hidden cell?

An office counts people by district, age band and income band, and publishes only the two-way
margins. The least and the greatest value of a cell, over all tables with those margins, are two
n-fold programs with one brick for each district.
"""

import numpy as np
import scipy.sparse as sp

import graverfold as gf

districts, ages, incomes = 40, 3, 3
rng = np.random.default_rng(0)
table = rng.integers(0, 60, (districts, ages, incomes))
table[0] = [[50, 1, 0], [2, 0, 1], [1, 1, 0]]  # a lopsided district is the one at risk
hidden = 0, 0, 0


def margin(axis):
    """The matrix that sums the table along one axis."""
    factors = [np.ones((1, n)) if k == axis else np.eye(n) for k, n in enumerate(table.shape)]
    return sp.kron(sp.kron(factors[0], factors[1]), factors[2])


A = sp.vstack([margin(axis) for axis in range(3)])
cell = np.zeros(table.shape, int)
cell[hidden] = 1
least, greatest = (
    gf.solve(gf.Problem(cell.ravel(), A, A @ table.ravel(), maximize=sense)).objective
    for sense in (False, True)
)

print(f"the hidden cell holds {table[hidden]}; anyone can prove it is in {least}..{greatest}")
