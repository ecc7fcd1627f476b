"""Closest string: the DNA string whose greatest Hamming distance to four given ones is least.

Positions at which the four strings show the same letters are interchangeable. Each such kind of
position is a brick that counts how often each letter is chosen there, and the four distances link
the bricks. The program's size does not depend on the length of the strings.
"""

import random
from collections import Counter

import numpy as np
import scipy.sparse as sp

import graverfold as gf

rng = random.Random(0)
letters = "ACGT"
ancestor = rng.choices(letters, k=2000)
strings = [
    "".join(rng.choice(letters) if rng.random() < rate else letter for letter in ancestor)
    for rate in (0.1, 0.2, 0.3, 0.4)
]
kinds = Counter(zip(*strings, strict=True))
choices = [(kind, letter) for kind in kinds for letter in letters]

# The last variable is the greatest distance.
misses = [[kind[s] != letter for kind, letter in choices] + [-1] for s in range(len(strings))]
filled = sp.kron(sp.eye_array(len(kinds)), np.ones((1, len(letters))))
counts = list(kinds.values())
problem = gf.Problem(
    [0] * len(choices) + [1],
    sp.vstack([sp.csr_array(misses), sp.hstack([filled, sp.csr_array((len(kinds), 1))])]),
    row_lower=[None] * len(strings) + counts,
    row_upper=[0] * len(strings) + counts,
)
result = gf.solve(problem)

supply = {kind: [] for kind in kinds}
for (kind, letter), count in zip(choices, result.x[:-1], strict=True):
    supply[kind] += [letter] * count
closest = "".join(supply[kind].pop() for kind in zip(*strings, strict=True))

print(f"{result.status}: within {result.objective} of every string")
print(f"{closest[:60]}...")
