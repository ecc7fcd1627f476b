import numpy as np
from numpy.typing import NDArray

from graverfold.integers import Index
from graverfold.kernels.budget import Budget

def fingerprints(
    indptr: Index, indices: Index, data: Index, costs: Index, budget: Budget
) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]: ...
def repeats(hashes: NDArray[np.uint64], budget: Budget) -> Index: ...
