"""Running project-and-lift on the narrowest numbers that will do, for the solver and for users."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from graverfold import integers
from graverfold.integers import WORD, Ints, Mask
from graverfold.kernels.budget import Budget, Stop
from graverfold.kernels.lift import project_and_lift
from graverfold.matrix import Matrix
from graverfold.reductions.lattice import kernel_basis

Report: TypeAlias = Callable[[int, int], None]


class Lattice(NamedTuple):
    """The integer kernel of `matrix`, or what its rows generate, seen through a box.

    Entry j is kept within [-below[j], above[j]], where -1 or None is no limit. `free` columns have
    no limits and take no part in comparing vectors.
    """

    matrix: Matrix
    generated: bool = False
    below: Ints | None = None
    above: Ints | None = None
    free: Mask | None = None


def _as_words(limits: Ints | None) -> Ints | None:
    if limits is None or limits.dtype != object:
        return limits
    return np.minimum(limits, WORD).astype(np.int64)  # words overflow before they get this far


def _as_objects(limits: Ints | None) -> Ints | None:
    return None if limits is None else limits.astype(object)


def minimal_vectors(
    lattice: Lattice,
    budget: Budget,
    *,
    circuits: bool = False,
    most: int | None = None,
    report: Report | None = None,
) -> tuple[Ints, Ints] | None:
    """The Graver elements or the circuits, and a basis of what only the free columns see.

    Returns None as soon as more than `most` vectors are held.
    """
    matrix, generated, below, above, free = lattice
    options = (free, most, budget, report)
    if matrix.data.dtype != object:
        with suppress(OverflowError):
            return project_and_lift(
                matrix, generated, circuits, _as_words(below), _as_words(above), *options
            )
    if not generated:
        basis = Matrix.from_dense(kernel_basis(matrix, budget))
        lattice = lattice._replace(matrix=basis, generated=True)
        return minimal_vectors(lattice, budget, circuits=circuits, most=most, report=report)
    wide = matrix.with_data(matrix.data.astype(object))
    found = project_and_lift(wide, True, circuits, _as_objects(below), _as_objects(above), *options)
    return found and (integers.narrow(found[0]), integers.narrow(found[1]))


@contextmanager
def limited(time_limit: float | None, goal: str) -> Iterator[Budget]:
    """A budget for a public function, whose limits come out as Python's own exceptions."""
    try:
        yield Budget(time_limit)
    except Stop as stop:
        if stop.status == "time_limit":
            raise TimeoutError(f"could not compute {goal} in {time_limit} seconds") from None
        raise MemoryError(f"could not compute {goal} in the memory available") from None


@contextmanager
def _progress_bar(columns: int, shown: bool) -> Iterator[Report | None]:
    if not shown:
        yield None
        return
    from tqdm import tqdm

    layout = "{n}/{total} columns |{bar}| {elapsed}{postfix}"
    with tqdm(total=columns, bar_format=layout, leave=False) as bar:

        def report(lifted: int, held: int) -> None:
            bar.n = lifted
            bar.set_postfix_str(f"{held:,} vectors")

        yield report


def _in_order(vectors: Ints) -> Ints:
    """By rising 1-norm, and then from the lexicographically largest."""
    sizes = np.abs(integers.widened(vectors, integers.magnitude(vectors) * vectors.shape[1]))
    return vectors[np.lexsort((*-vectors.T[::-1], sizes.sum(axis=1)))]


def listed(
    lattice: Lattice, *, circuits: bool, time_limit: float | None, progress: bool
) -> tuple[Ints, Ints]:
    """`minimal_vectors` for a user: sorted and whole, or else an exception."""
    with (
        limited(time_limit, "the circuits" if circuits else "the Graver basis") as budget,
        _progress_bar(lattice.matrix.shape[1], progress) as report,
    ):
        found = minimal_vectors(lattice, budget, circuits=circuits, report=report)
    assert found is not None
    return _in_order(found[0]), found[1]
