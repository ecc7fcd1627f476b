"""High-multiplicity scheduling: many jobs of three types on machines of different speeds.

A variable counts the jobs of one type on one machine, so the model does not grow with the number
of jobs. Every job must be done by the deadline, at the least cost in energy.
"""

import numpy as np
import scipy.sparse as sp

import graverfold as gf

machines, deadline = 60, 120
rng = np.random.default_rng(0)
work = np.array([7, 11, 17])  # in one job of each type
jobs = np.array([500, 400, 300])
speed = rng.integers(1, 4, machines)
energy = work * (10 + 6 * speed[:, None]) + rng.integers(0, 25, (machines, 3))

every_job = sp.hstack([sp.eye_array(3)] * machines)
load = sp.kron(sp.eye_array(machines), sp.csr_array([work]))
problem = gf.Problem(
    energy.ravel(),
    sp.vstack([every_job, load]),
    row_lower=np.r_[jobs, np.zeros(machines)],
    row_upper=np.r_[jobs, deadline * speed],
)
result = gf.solve(problem)
plan = result.x.reshape(machines, 3)

print(f"{result.status}: {jobs.sum()} jobs for {result.objective} units of energy")
for machine in range(3):
    print(f"machine {machine} runs {plan[machine]} jobs of each type")
