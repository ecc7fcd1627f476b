"""Model, decomposition and solution files."""

from graverfold.io.dec import read_dec
from graverfold.io.reading import read
from graverfold.io.text import FormatError, FormatWarning
from graverfold.io.writing import write, write_solution

__all__ = ["FormatError", "FormatWarning", "read", "read_dec", "write", "write_solution"]
