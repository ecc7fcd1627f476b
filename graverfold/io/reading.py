"""Choose the reader for a file."""

from __future__ import annotations

import os
import re
from pathlib import Path

from graverfold.io import companions, lp, mps, smps
from graverfold.io.text import load, suffix
from graverfold.problem import Problem

_STARTS_AS_LP = re.compile(rb"\s*+(?:\\|min|max)", re.IGNORECASE)


def read(path: str | os.PathLike[str]) -> Problem:
    """The problem in an MPS, LP or SMPS file, packed or not, with every decimal exact."""
    path = Path(path)
    if suffix(path) in companions.SUFFIXES:
        return smps.read_smps(*companions.companions(path))
    text = load(path)
    is_lp = suffix(path) == ".lp" or (suffix(path) != ".mps" and _STARTS_AS_LP.match(text))
    file = lp.LpFile(path, text) if is_lp else mps.parse(path, text)
    return file.model.problem(file.source)
