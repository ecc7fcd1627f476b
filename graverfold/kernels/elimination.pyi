import numpy as np
from numpy.typing import NDArray

from graverfold.integers import Index
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix

def least_degree(
    graph: Matrix, weight: NDArray[np.float64], longest: int, budget: Budget
) -> Index | None: ...
def elimination_tree(graph: Matrix, order: Index, longest: int) -> tuple[Index, Index]: ...
