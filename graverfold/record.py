"""What is known so far about the optimum of one program."""

from __future__ import annotations

from collections.abc import Callable

from graverfold import integers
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
        self._parent: Record | None = None
        self._lift: Callable[[Ints], Ints] | None = None
        self._passes_bounds = False

    def detach(self) -> None:
        """Forget the listeners, so that no cycle keeps a large program alive."""
        self._on_point = self._on_bound = None

    def _cost(self, x: Ints) -> int:
        objective = self.program.objective
        if self.x is None or self.value is None or x.dtype != object or not objective.is_linear:
            return objective.at(x)
        # Points with long coordinates usually differ by short ones.
        return self.value + integers.dot(objective.linear, integers.subtract(x, self.x))

    def offer(self, x: Ints) -> bool:
        """Keep `x` if it is feasible and cheaper than `value`, and say whether it was."""
        value = self._cost(x)
        if (self.value is not None and value >= self.value) or not self.program.is_feasible(x):
            return False
        self.x, self.value = x, value
        if self._on_point is not None:
            self._on_point(x)
        if (parent := self._parent) is not None:
            parent.offer(x if self._lift is None else self._lift(x))
            if parent.value is None or parent.value > value:
                raise AssertionError("a bug in graverfold: a point was lost on its way back")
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
            if self._passes_bounds and self._parent is not None:
                self._parent.raise_bound(bound, proof)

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
        child = Record(program, self.value)
        child._parent, child._lift = self, lift
        return child

    def equivalent(self, program: Program, lift: Callable[[Ints], Ints] | None = None) -> Record:
        """As `restricted`, where `program` keeps an optimum cheaper than `value` if there is one.

        Bounds pass up too. The caller closes this record if the new one closes.
        """
        child = self.restricted(program, lift)
        child.bound, child.proof, child._passes_bounds = self.bound, self.proof, True
        return child
