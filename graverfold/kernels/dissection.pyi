from graverfold.integers import Index
from graverfold.kernels.budget import Budget

def dissection_order(
    indptr: Index, indices: Index, hint: Index, percent: int, budget: Budget
) -> Index: ...
