from graverfold.integers import Index
from graverfold.kernels.budget import Budget

def greedy_order(
    indptr: Index,
    indices: Index,
    degree_weight: int,
    height_weight: int,
    allowance: int,
    budget: Budget,
) -> tuple[Index, int]: ...
