"""What a solve returns, reports on the way, and raises on Ctrl-C."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal

from numpy.typing import NDArray

from graverfold.rationals import Exact


class Status(StrEnum):
    """The first three are proved in exact arithmetic; the others say why a search stopped."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True, eq=False)
class Result:
    """The best point found, its cost, and a proved bound on the optimum, where they exist.

    The wording of `proof` and the keys of `stats` may change between releases. `duals` comes from
    `solve_lp`; `ray` is an improving ray if unbounded, or `solve_lp`'s Farkas vector.
    """

    status: Status
    x: NDArray[Any] | None = None
    objective: Exact | None = None
    bound: Exact | None = None
    proof: str = ""
    stats: dict[str, Any] = field(default_factory=dict, repr=False)
    duals: NDArray[Any] | None = field(default=None, repr=False)
    ray: NDArray[Any] | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Event:
    """What a callback is told."""

    kind: Literal["incumbent", "bound", "augmentation"]
    x: NDArray[Any] | None
    objective: Exact | None
    bound: Exact | None
    seconds: float


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` holds the best point and bound so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
