from graverfold.integers import Index
from graverfold.kernels.budget import Budget
from graverfold.kernels.table_plan import Plan
from graverfold.packing import PackedCosts

def solve(
    plan: Plan,
    packed_costs: PackedCosts,
    cutoff: int | None,
    slack: int | None,
    lower: Index,
    upper: Index,
    room: float,
    budget: Budget,
) -> bool: ...
