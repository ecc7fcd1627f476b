"""Model files."""

from graverfold.io.reading import read
from graverfold.io.text import FormatError, FormatWarning

__all__ = ["FormatError", "FormatWarning", "read"]
