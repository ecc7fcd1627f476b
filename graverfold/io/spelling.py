"""Names and numbers as words that every solver reads, with notes that let us read them back."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from graverfold.io import numerals
from graverfold.io.text import quoted
from graverfold.rationals import Rationals

_BRACKETS = str.maketrans("[]", "()")


class Spelling:
    """For one file, in which `is_plain` names stand as they are, and none is over `longest`."""

    def __init__(self, is_plain: Callable[[str], object], longest: int, widest: int) -> None:
        self._is_plain, self._longest, self._widest = is_plain, longest, widest
        self._notes: list[tuple[str, str, str]] = []
        self._magnitudes: dict[tuple[int, int], str] = {(1, 0): "1e30"}
        self._rounded: dict[str, int] = {}
        self._taken: set[str] = set()
        self._serial = 0

    def note(self, kind: str, word: str, meaning: str) -> None:
        self._notes.append((kind, word, meaning))

    def comments(self, mark: str) -> list[str]:
        return [
            f"{mark} graverfold: {kind} {word} {json.dumps(meaning)}"
            for kind, word, meaning in self._notes
        ]

    def _fits(self, name: str) -> bool:
        return len(name) <= self._longest and bool(self._is_plain(name))

    def names(self, kind: str, given: Sequence[str] | None, size: int) -> list[str]:
        """Distinct words for the names of each "variable" or "row"."""
        if given is None:
            given = [f"{'x' if kind == 'variable' else 'r'}{k}" for k in range(size)]
        self._taken.update(given)
        words, seen = [], set()
        for name in given:
            word = name
            if name in seen or not self._fits(name):
                word = self.fresh(name)
                self.note(kind, word, name)
            seen.add(name)
            words.append(word)
        return words

    def fresh(self, like: str) -> str:
        """A plain name that nothing else has."""
        stem = re.sub(r"[^\w(),.]", "_", like[:200].translate(_BRACKETS), flags=re.ASCII)
        word = stem
        while word in self._taken or not self._fits(word):
            self._serial += 1
            tail = f"_{self._serial}"
            word = (stem if self._fits(stem[:4] + "_") else "_" + stem)[: self._longest - len(tail)]
            word += tail
        self._taken.add(word)
        return word

    def numbers(self, values: Rationals, subject: Callable[[int], str]) -> list[str]:
        """Signed words, with ±1e30 for infinity. `subject` names an entry in an error."""
        pairs = list(zip(values.numerators.tolist(), values.denominators.tolist(), strict=True))
        words = {}
        for top, bottom in dict.fromkeys(pairs):
            word = words[top, bottom] = "-" * (top < 0) + self._magnitude(abs(top), bottom)
            if len(word) > self._widest:
                raise ValueError(
                    f"{subject(pairs.index((top, bottom)))} is {quoted(word)}, which is longer "
                    f"than the {self._widest:,} characters that this format has for a number"
                )
        return [words[pair] for pair in pairs]

    def number(self, value: int | Fraction, subject: str) -> str:
        single = Rationals(*np.array([[value.numerator], [value.denominator]], object))
        return self.numbers(single, lambda _: subject)[0]

    def _magnitude(self, top: int, bottom: int) -> str:
        word = self._magnitudes.get((top, bottom)) or numerals.decimal(top, bottom)
        if word is None:
            exact = Fraction(top, bottom)
            if len(meaning := numerals.fraction(exact)) > numerals.MOST_DIGITS:
                return meaning
            # Only these words have a point and an exponent. More digits tell neighbours apart.
            near = format(numerals.rounded(exact, 20), ".19e")
            count = self._rounded[near] = self._rounded.get(near, -1) + 1
            word = near.replace("e", f"{count:04}e") if count else near
            self.note("number", word, meaning)
        self._magnitudes[top, bottom] = word
        return word
