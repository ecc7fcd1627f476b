"""What branching on each variable has gained so far, per unit moved. It only steers the search."""

from __future__ import annotations

import numpy as np

from graverfold.integers import Index
from graverfold.reductions.highs import Floats


class Pseudocosts:
    def __init__(self, columns: int) -> None:
        self._means = np.zeros((2, columns))  # downwards, upwards
        self._counts = np.zeros((2, columns), np.int64)
        self._overall, self._samples = 1.0, 0

    def learn(self, column: int, upwards: bool, distance: float, gain: int) -> None:
        rate, at = min(max(gain, 0), 2**400) / max(distance, 0.01), (int(upwards), column)
        self._counts[at] += 1
        self._means[at] += (rate - self._means[at]) / self._counts[at]
        self._samples += 1
        self._overall += (rate - self._overall) / self._samples

    def samples(self, columns: Index) -> Index:
        return np.asarray(self._counts[:, columns].min(axis=0))

    def scores(self, columns: Index, fractions: Floats) -> Floats:
        """The product of the two expected gains."""
        rates = np.where(self._counts[:, columns], self._means[:, columns], self._overall)
        down, up = rates + (1e-3 * self._overall + 1e-6)
        return np.asarray(down * up * fractions * (1 - fractions))
