"""What is known so far about the optimum of one program."""

from __future__ import annotations

from collections.abc import Callable

from graverfold.integers import Ints
from graverfold.program import Program


class Record:
    """The best point and the best proved bound.

    A search looks only for points cheaper than `value`: the cost of `x`, or a cutoff while there
    is no `x`, or None. `bound` says that no point costs less than min(bound, value). The record
    is `closed` once no cheaper point exists; closed with no value, the program is infeasible.
    """

    def __init__(
        self,
        program: Program,
        cutoff: int | None = None,
        *,
        on_point: Callable[[Ints], object] | None = None,
        on_bound: Callable[[int], object] | None = None,
    ) -> None:
        self.program = program
        self.x: Ints | None = None
        self.value = cutoff
        self.bound: int | None = None
        self.closed = False
        self.proof = ""
        self._on_point, self._on_bound = on_point, on_bound

    def offer(self, x: Ints) -> bool:
        """Keep `x` if it is feasible and cheaper than `value`, and say whether it was."""
        value = self.program.objective.at(x)
        if (self.value is not None and value >= self.value) or not self.program.is_feasible(x):
            return False
        self.x, self.value = x, value
        if self._on_point is not None:
            self._on_point(x)
        self._close_if_met()
        return True

    def raise_bound(self, bound: int, proof: str) -> None:
        """Note that, by `proof`, no point costs less than min(bound, value)."""
        if self.value is not None:
            bound = min(bound, self.value)
        if not self.closed and (self.bound is None or bound > self.bound):
            self.bound, self.proof = bound, proof
            self._close_if_met()
            if self._on_bound is not None:
                self._on_bound(bound)

    def close(self, proof: str) -> None:
        """Note that, by `proof`, no point is cheaper than `value`."""
        if self.value is not None:
            self.raise_bound(self.value, proof)
        elif not self.closed:
            self.closed, self.proof = True, proof

    def _close_if_met(self) -> None:
        if self.value is not None and self.bound is not None and self.bound >= self.value:
            self.closed = True

    def restricted(self, program: Program, lift: Callable[[Ints], Ints] | None = None) -> Record:
        """A record for some of this program's points, at equal costs. Only points pass up."""
        return Record(program, self.value, on_point=lambda x: self.offer(lift(x) if lift else x))

    def equivalent(self, program: Program, lift: Callable[[Ints], Ints] | None = None) -> Record:
        """As `restricted`, where `program` keeps an optimum cheaper than `value` if there is one.

        Bounds pass up too. The caller closes this record if the new one closes.
        """
        child = self.restricted(program, lift)
        child.bound, child.proof = self.bound, self.proof
        child._on_bound = lambda bound: self.raise_bound(bound, child.proof)
        return child
