import numpy as np
from numpy.typing import NDArray

from graverfold.integers import Index, Ints
from graverfold.kernels.budget import Budget

def certify(
    indptr: Index,
    indices: Index,
    data: Ints,
    costs: Ints,
    sides: Ints,
    has_side: NDArray[np.uint8],
    bounds: Ints,
    y: Ints,
    scale: int,
    cutoff: int,
    budget: Budget,
) -> int | None: ...
