from collections.abc import Callable
from typing import Any

from graverfold.integers import Index
from graverfold.kernels.budget import Budget
from graverfold.packing import Packed

def solve(
    packed: Packed,
    tree: Any,
    scale: Any,
    tuning: Any,
    cutoff: int | None,
    slack: int | None,
    pinned: Index,
    find_basis: Callable[[Index, int], Index | None],
    report: Any,
    budget: Budget,
    allowance: float,
    room: float,
) -> None: ...
