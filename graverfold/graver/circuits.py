"""Circuits: the kernel vectors of minimal support, scaled to coprime integers."""

from __future__ import annotations

from typing import Any

from graverfold.graver.basis import kernel_matrix
from graverfold.graver.lifting import Lattice, listed
from graverfold.integers import Ints


def circuits(A: Any, *, time_limit: float | None = None, progress: bool = False) -> Ints:
    """The circuits of A: one row per ± pair, by rising 1-norm.

    They are Graver elements, and usually far fewer. Raises TimeoutError after `time_limit` seconds.

    >>> circuits([[1, 2, 3]]).tolist()
    [[2, -1, 0], [3, 0, -1], [0, 3, -2]]
    """
    lattice = Lattice(kernel_matrix(A))
    return listed(lattice, circuits=True, time_limit=time_limit, progress=progress)[0]
