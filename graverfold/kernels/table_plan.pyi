from graverfold.integers import Index
from graverfold.kernels.budget import Budget
from graverfold.packing import Packed

class Plan:
    infeasible: bool
    work: float
    peak: float
    widest_key: int

def plan_tables(
    packed: Packed,
    order: Index,
    parent: Index,
    lower: Index,
    upper: Index,
    most_work: float,
    most_entries: float,
    budget: Budget,
) -> Plan | None: ...
