"""An exact solver for block-structured integer programs."""

from graverfold.analyzer import analyze
from graverfold.graver.basis import graver_basis
from graverfold.graver.circuits import circuits
from graverfold.interfaces.scipy import milp
from graverfold.io import read, write
from graverfold.linear import solve_lp
from graverfold.problem import Problem, UnsupportedError
from graverfold.reductions.frank_tardos import frank_tardos
from graverfold.result import Event, Interrupted, Result, Status
from graverfold.solver import solve
from graverfold.structure.analysis import Structure
from graverfold.structure.blocks import multistage, nfold, treefold, twostage
from graverfold.structure.treedepth import treedepth
from graverfold.version import __version__

__all__ = [
    "Event",
    "Interrupted",
    "Problem",
    "Result",
    "Status",
    "Structure",
    "UnsupportedError",
    "__version__",
    "analyze",
    "circuits",
    "frank_tardos",
    "graver_basis",
    "milp",
    "multistage",
    "nfold",
    "read",
    "solve",
    "solve_lp",
    "treedepth",
    "treefold",
    "twostage",
    "write",
]
