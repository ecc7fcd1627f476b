from graverfold.integers import Index
from graverfold.kernels.budget import Budget

def order_within(indptr: Index, indices: Index, depth: int, budget: Budget) -> Index | None: ...
