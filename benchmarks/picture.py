"""Draw docs/structure.png, a small shuffled n-fold program: `python -m benchmarks.picture`."""

from pathlib import Path

import graverfold as gf
from benchmarks.families import nfold, shuffled
from graverfold.structure.plot import plot

if __name__ == "__main__":
    structure = gf.analyze(shuffled(nfold(16)).problem())
    plot(structure, Path(__file__).parent.parent / "docs" / "structure.png")
