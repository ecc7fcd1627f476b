"""Share a week's stock of four products among 1,000 shops, for the most profit.

Each shop is a brick, with its own floor space, van and demand. Only the four stock totals link
the shops, so the program is n-fold. The solver is not told that.
"""

import time

import numpy as np
import scipy.sparse as sp

import graverfold as gf

shops = 1000
rng = np.random.default_rng(1)
floor, weight = np.array([2, 3, 5, 4]), np.array([7, 4, 6, 9])  # of one pallet of each product
demand = rng.integers(1, 7, (shops, 4))
profit = rng.integers(40, 100, (shops, 4)) * floor + rng.integers(0, 30, (shops, 4))
room = np.c_[rng.integers(15, 45, shops), rng.integers(30, 80, shops)]
stock = demand.sum(axis=0) * 2 // 5

totals = sp.hstack([sp.eye_array(4)] * shops)
limits = sp.kron(sp.eye_array(shops), sp.csr_array([floor, weight]))
problem = gf.Problem(
    profit.ravel(),
    sp.vstack([totals, limits]),
    row_upper=np.r_[stock, room.ravel()],
    upper=demand.ravel(),
    maximize=True,
)

start = time.perf_counter()
result = gf.solve(problem)
seconds = time.perf_counter() - start

print(problem)
print(gf.analyze(problem))
print(f"status:  {result.status}")
print(f"optimum: {result.objective}")
print(f"proof:   {result.proof}")
print(f"time:    {seconds:.3f} s")
