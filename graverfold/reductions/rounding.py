"""Long linear costs rounded down to fit a word, with a bound on what that can hide.

Write c = 2ˢ·c′ + e with 0 ≤ e < 2ˢ, and measure x from its lower bounds. Then c′·x ≤ c·x / 2ˢ ≤
c′·x + Σ widths. So every optimum under c is within Σ widths of the optimum under c′.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from graverfold import integers
from graverfold.program import Objective, Program
from graverfold.record import Record

LONG = 2**80  # shorter costs are solved as they are
WIDEST = 2**26  # past this total width, a word leaves too few bits to tell points apart
BITS = 58  # of the sum of the rounded costs' swings
FEW_VARIABLES = 24


@dataclass(frozen=True, slots=True)
class Rounding:
    """The program with the rounded costs, in which every true optimum is optimal up to `slack`."""

    program: Program
    shift: int
    slack: int

    def record_for(self, record: Record) -> Record:
        """An empty record of the rounded program, whose points and bounds reach `record`."""
        corner = self.program.columns.lower
        base, rough_base = (p.objective.at(corner) for p in (record.program, self.program))

        def on_bound(bound: int) -> None:
            proof = "a bound under costs that were rounded down"
            record.raise_bound(base + (bound - rough_base << self.shift), proof)

        return Record(self.program, on_point=record.offer, on_bound=on_bound)


def rounded(program: Program) -> Rounding | None:
    """None unless the costs are long and linear, and the box, which is finite, is narrow."""
    costs, box = program.objective.linear, program.columns
    if costs.dtype != object or len(costs) <= FEW_VARIABLES or not program.objective.is_linear:
        return None
    largest = integers.magnitude(costs)
    slack = integers.total(integers.subtract(box.upper, box.lower))
    if largest < LONG or slack > WIDEST:
        return None
    shift = largest.bit_length() + slack.bit_length() - BITS
    objective = Objective(integers.narrow(costs >> shift))
    return Rounding(replace(program, objective=objective), shift, slack)
