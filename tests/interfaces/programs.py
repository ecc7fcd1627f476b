"""Programs that every adapter is tried on, as plain lists that any modelling tool takes."""

from itertools import product
from types import SimpleNamespace

import numpy as np


def small(seed):
    """Four variables in -2..2, with an equation, a ≤ row and a ≥ row; often infeasible."""
    rng = np.random.default_rng(seed)
    c, A, b = rng.integers(-9, 10, 4), rng.integers(-4, 5, (3, 4)), rng.integers(-12, 13, 3)
    points = np.array(list(product(range(-2, 3), repeat=4)))
    left = points @ A.T
    points = points[(left[:, 0] == b[0]) & (left[:, 1] <= b[1]) & (left[:, 2] >= b[2])]
    maximize = bool(seed % 2)
    pick = max if maximize else min
    return SimpleNamespace(
        c=c.tolist(),
        A=A.tolist(),
        b=b.tolist(),
        maximize=maximize,
        points=points.tolist(),
        best=pick((points @ c).tolist(), default=None),
    )


def needle():
    """12 equations over 120 binaries. No search finds `planted`, or settles whether it is best."""
    rng = np.random.default_rng(0)
    A, planted = rng.integers(0, 100, (12, 120)), rng.integers(0, 2, 120)
    c = rng.integers(1, 100, 120)
    return SimpleNamespace(
        c=c.tolist(), A=A.tolist(), b=(A @ planted).tolist(), planted=planted.tolist()
    )


def dot(coefficients, variables):
    return sum(a * x for a, x in zip(coefficients, variables, strict=True))
