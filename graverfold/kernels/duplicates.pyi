import numpy as np
from numpy.typing import NDArray

from graverfold.integers import Index
from graverfold.kernels.budget import Budget

def row_hashes(
    indptr: Index, indices: Index, data: Index, budget: Budget
) -> NDArray[np.uint64]: ...
def column_hashes(
    indptr: Index, indices: Index, data: Index, costs: Index, budget: Budget
) -> NDArray[np.uint64]: ...
def repeats(hashes: NDArray[np.uint64], budget: Budget) -> Index: ...
