from graverfold.integers import Index
from graverfold.kernels.budget import Budget

MOST_MULTIPLIER: int

class Enumeration:
    allowance: int
    def __init__(
        self,
        matrix: Index,
        radii: Index,
        costs: Index,
        bounds: Index,
        forms: Index,
        spreads: Index,
        errors: Index,
        shift: int,
    ) -> None: ...
    @property
    def best(self) -> Index | None: ...
    def run(self, cutoff: int, enough: int, allowance: int, budget: Budget) -> None: ...
