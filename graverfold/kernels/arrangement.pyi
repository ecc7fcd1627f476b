import numpy as np
from numpy.typing import NDArray

from graverfold.integers import Index
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix

def arrange(
    columns: Matrix,
    values: Index,
    row_start: Index,
    row_order: Index,
    column_start: Index,
    column_order: Index,
    tint: NDArray[np.uint64],
    budget: Budget,
) -> Index: ...
