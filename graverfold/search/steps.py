"""The Λ-Graver-best oracle: each step is a small integer program for the two kernels.

At length λ it minimises w·h over A h = 0, ⌈(l − x)/λ⌉ ≤ h ≤ ⌊(u − x)/λ⌋ and ‖h‖∞ ≤ cap. The cap
is a proved bound on g∞, so finding no step is a proof. The default method's driver takes each
program, since it folds slack columns back into their rows and branches where the kernels give up.
"""

from __future__ import annotations

import numpy as np

from graverfold import integers
from graverfold.graver import oracles
from graverfold.graver.norms import infinity_norm_bound
from graverfold.graver.step_lengths import StepLengths, powers_of_two
from graverfold.integers import Ints
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.program import Box, Objective, Program
from graverfold.record import Record
from graverfold.search.domains import solve_unbounded
from graverfold.search.driver import optimize

WIDE_STEP = 2**9  # a cap is far above the true g∞: past this, a relaxation first narrows the box


def tree_oracle(
    matrix: Matrix, budget: Budget, lengths: StepLengths = powers_of_two
) -> oracles.Oracle:
    """A Graver-best oracle for any matrix, which is quick where the matrix has a narrow tree."""
    zeros = np.zeros(matrix.shape[0], np.int64)

    def cheapest(w: Ints, box: Box, cutoff: int) -> Ints | None:
        budget.check()
        budget.stats["step_programs"] += 1
        record = Record(Program(Objective(w), matrix, Box.between(zeros, zeros), box), cutoff)
        if integers.magnitude(integers.subtract(box.upper, box.lower)) <= WIDE_STEP:
            optimize(record, budget)
        else:
            solve_unbounded(record, budget, lambda window: optimize(window, budget))
        return record.x

    return oracles.from_step_lengths(cheapest, infinity_norm_bound(matrix, budget), lengths)
