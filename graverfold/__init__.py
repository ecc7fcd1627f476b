"""An exact solver for block-structured integer programs."""

from graverfold.problem import Problem
from graverfold.result import Event, Interrupted, Result, Status
from graverfold.version import __version__

__all__ = ["Event", "Interrupted", "Problem", "Result", "Status", "__version__"]
