from collections.abc import Callable

from graverfold.integers import Ints, Mask
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix

def project_and_lift(
    matrix: Matrix,
    generated: bool,
    circuits: bool,
    below: Ints | None,
    above: Ints | None,
    free: Mask | None,
    most: int | None,
    budget: Budget,
    report: Callable[[int, int], None] | None,
) -> tuple[Ints, Ints] | None: ...
