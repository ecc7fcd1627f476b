"""Slips in a typed LP file that the grammar takes for new variables.

LP declares no names and lets them hold punctuation, so `2,5y`, `2(x + y)` and `x/2` all parse.
Such a variable is continuous, or occurs only in a list of integers, so only those are searched.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from itertools import compress

import numpy as np

from graverfold.integers import Mask
from graverfold.io.source import Positions, Source

_MARKS = r",;/)\u00b7\u00d7\u2010-\u2015"  # with dots, crosses and dashes from a word processor
_MARK_OUTSIDE_BRACKETS = re.compile(rf"^(?:\(|[^\n(\[{_MARKS}]*+[{_MARKS}]).*", re.MULTILINE)
_MARK = re.compile(f"[({_MARKS}]")


def check_names(
    source: Source, names: list[str], firsts: Positions, integer: Mask, only_listed: Mask
) -> None:
    """Reject or doubt the variables, first met at `firsts`, that are probably not meant."""

    def where(found: list[str]) -> Positions:
        wanted = set(found)
        return firsts[[name in wanted for name in names]] if found else firsts[:0]

    suspects = "\n".join(compress(names, (~integer | only_listed).tolist()))
    if marked := _MARK_OUTSIDE_BRACKETS.findall(suspects):
        source.reject(
            where([name for name in marked if re.match(r",\d", name)]),
            "{} is not a number (the decimal mark is a point, and digits are not grouped)",
        )
        known = set(names)
        source.doubt(
            where([name for name in marked if not known.isdisjoint(_MARK.split(name))]),
            "{} is read as the name of one variable, and not as an expression or a list",
        )
    if only_listed.any():
        flush_left = np.isin(firsts, source.starts[:-1][~source.tokens.indented])
        source.doubt(
            firsts[only_listed & flush_left],
            "{} occurs nowhere else; it is read as a variable, and not as a section",
        )
        continuous = {name.casefold() for name in compress(names, ~integer)}
        source.doubt(
            where([name for name in compress(names, only_listed) if name.casefold() in continuous]),
            "{} occurs nowhere else, and differs only in case from a continuous variable",
        )
    if not suspects.isascii():
        composed = [unicodedata.normalize("NFC", name) for name in names]
        count = Counter(composed)
        source.doubt(
            firsts[[count[name] > 1 for name in composed]],
            "{} is two variables, whose accents are encoded differently",
        )
