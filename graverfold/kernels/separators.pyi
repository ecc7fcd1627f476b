from graverfold.integers import Index, Mask
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix

def split(
    matrix: Matrix,
    widths: Index | None,
    first_cut: Index,
    small: tuple[int, int],
    budget: Budget,
) -> tuple[Index, Index, Mask, Index]: ...
