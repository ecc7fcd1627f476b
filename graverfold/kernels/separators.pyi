import numpy as np
from numpy.typing import NDArray

from graverfold.integers import Index, Mask
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix

def split(
    matrix: Matrix,
    weight: NDArray[np.float64],
    first_cut: Index,
    small: tuple[int, int],
    budget: Budget,
) -> tuple[Index, Index, Mask, Index]: ...
