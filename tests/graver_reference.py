"""Slow, plain twins of the Graver routines, and the matrices to try them on."""

from itertools import combinations, product
from math import gcd, lcm

import numpy as np
import sympy
from hypothesis import strategies as st


def matrices(rows, columns, largest):
    """Arrays with up to that many rows and columns."""
    entry = st.integers(-largest, largest)
    return st.tuples(st.integers(1, rows), st.integers(1, columns)).flatmap(
        lambda shape: st.lists(
            entry, min_size=shape[0] * shape[1], max_size=shape[0] * shape[1]
        ).map(lambda entries: np.array(entries).reshape(shape))
    )


def pairs(vectors):
    """One name for each vector and its negative, sorted, with any repeats kept."""
    rows = vectors.tolist() if hasattr(vectors, "tolist") else vectors
    return sorted(max(tuple(row), tuple(-entry for entry in row)) for row in rows)


def line_sums(*sides):
    """The matrix that sums a table along each line."""
    blocks = []
    for summed in range(len(sides)):
        block = np.ones((1, 1), int)
        for axis, side in enumerate(sides):
            block = np.kron(
                block, np.ones((1, side), int) if axis == summed else np.eye(side, dtype=int)
            )
        blocks.append(block)
    return np.vstack(blocks)


def box_points(lower, upper):
    return np.array(list(product(*map(range, lower, np.add(upper, 1)))))


def minimal_pairs(points):
    """The pairs with a member that is conformally minimal among the non-zero points."""
    points = points[points.any(axis=1)]
    points, minimal = points[np.argsort(abs(points).sum(axis=1))], []
    while len(points):
        least = points[0]
        minimal.append(least.tolist())
        points = points[~((points * least >= 0) & (abs(points) >= abs(least))).all(axis=1)]
    return sorted(set(pairs(minimal)))


def graver_in_box(A, lower, upper):
    points = box_points(lower, upper)
    return minimal_pairs(points[~(points @ A.T).any(axis=1)])


def circuits_by_subsets(A):
    A, found = sympy.Matrix(A), []
    for size in range(1, A.rank() + 2):
        for support in combinations(range(A.cols), size):
            kernel = A[:, list(support)].nullspace()
            if len(kernel) == 1 and all(kernel[0]):
                whole = [int(x) for x in kernel[0] * lcm(*(x.q for x in kernel[0]))]
                entries = dict(zip(support, whole, strict=True))
                found.append([entries.get(j, 0) // gcd(*whole) for j in range(A.cols)])
    return pairs(found)
