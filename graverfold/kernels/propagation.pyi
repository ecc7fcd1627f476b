from graverfold.integers import Index, Ints
from graverfold.kernels.budget import Budget

def propagate(
    indptr: Index,
    indices: Index,
    data: Ints,
    sides: Ints,
    bounds: Ints,
    limit: int,
    absent: int,
    rounds: int,
    budget: Budget,
) -> bool: ...
def reduce(
    indptr: Index,
    indices: Index,
    data: Ints,
    sides: Ints,
    bounds: Ints,
    cheap: Ints,
    divisors: Ints,
    limit: int,
    absent: int,
    budget: Budget,
) -> tuple[bool, bool, bool]: ...
