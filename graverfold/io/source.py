"""A file as an array of words, with their exact values and the lines they stand on.

Readers work on whole arrays of positions in that array, never on one line at a time.
"""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graverfold import integers
from graverfold.integers import Index, Mask
from graverfold.io import numerals, vectors
from graverfold.io.text import FormatWarning, broken, place, quoted
from graverfold.kernels.tokens import Tokens
from graverfold.problem import UnsupportedError
from graverfold.rationals import Rationals

Positions: TypeAlias = NDArray[Any]

MOST_WORDS = 100_000_000

_NOTE = re.compile(rb"graverfold: (variable|row|number|range) (\S+) ([^\r\n]*)")


class Source:
    """Line i, not counting empty ones, has `counts[i]` words from position `starts[i]` on.

    A cause is a message in which {} stands for the word at fault.
    """

    def __init__(self, path: Path, text: bytes, style: str) -> None:
        self.path, self.style = path, style
        self.tokens = Tokens(text, style, MOST_WORDS)
        self.words, self.starts = self.tokens.words, self.tokens.starts
        if len(self.words) > MOST_WORDS:
            raise broken(path, None, f"the file has more than the limit of {MOST_WORDS:,} words")
        if len(self.words) == 0:
            raise broken(path, None, "the file is empty, or holds only comments")
        self.counts = np.diff(self.starts)
        self.initials = self.tokens.initials()
        self.notes = _notes(path, text)
        self._small = Rationals(*self.tokens.small_numbers())
        if exact := self.notes["number"]:
            exact |= {f"-{word}": f"-{value}" for word, value in exact.items()}
            self._small.denominators[self.table_of(list(exact)) >= 0] = 0
        self._doubts: dict[str, str] = {}

    def spell(self, positions: Positions) -> list[str]:
        return self.tokens.spell(self.words[positions])

    def word(self, position: int) -> str:
        return self.spell(np.array([position]))[0]

    def line_of(self, position: int) -> int:
        return int(self.tokens.numbers[np.searchsorted(self.starts[:-1], position, "right") - 1])

    def _message(self, position: int, cause: str) -> str:
        return cause.replace("{}", quoted(self.word(position)), 1)

    def fail(self, position: int, cause: str) -> NoReturn:
        raise broken(self.path, self.line_of(position), self._message(position, cause))

    def reject(self, positions: Positions, cause: str) -> None:
        """Fail at the first of the positions, if there is any."""
        if len(positions):
            self.fail(positions.min(), cause)

    def refuse(self, positions: Positions, cause: str) -> None:
        """As `reject`, for what is well formed but cannot be solved."""
        if len(positions):
            where = place(self.path, self.line_of(positions.min()))
            raise UnsupportedError(f"{where}: {self._message(positions.min(), cause)}")

    def doubt(self, positions: Positions, cause: str) -> None:
        """Keep a warning until the whole file has been read."""
        if len(positions):
            where = place(self.path, self.line_of(positions.min()))
            more = f" (and {len(positions) - 1} more like it)" if len(positions) > 1 else ""
            message = f"{where}: {self._message(positions.min(), cause)}{more}"
            self._doubts.setdefault(cause, message)

    def warn(self) -> None:
        for message in self._doubts.values():
            warnings.warn(message, FormatWarning, stacklevel=4)

    def numbering(self, positions: Positions) -> tuple[Index, Positions]:
        """Number these words as they first appear: a table by word (-1: absent), and where."""
        words, order = self.words[positions], np.arange(len(positions))
        table = np.full(self.tokens.distinct, len(positions))
        np.minimum.at(table, words, order)
        firsts = positions[table[words] == order]
        table[:] = -1
        table[self.words[firsts]] = order[: len(firsts)]
        return table, firsts

    def table_of(self, names: Sequence[str]) -> Index:
        """A table by word of its place among another file's `names`, or -1."""
        index = {name: k for k, name in enumerate(names)}
        words = self.tokens.spell(np.arange(self.tokens.distinct, dtype=np.int32))
        return np.array([index.get(word, -1) for word in words], np.int64)

    def look_up(self, table: Index, positions: Positions, cause: str) -> Index:
        found: Index = table[self.words[positions]]
        self.reject(positions[found < 0], cause)
        return found

    def numbers(self, positions: Positions) -> Rationals:
        values = self._read(positions)[0]
        self.reject(positions[~values.finite], "{} is not a finite number")
        return values

    def sides(
        self, positions: Positions, direction: NDArray[Any] | int, signs: NDArray[Any] | int = 1
    ) -> Rationals:
        """Bounds, which may be infinite in `direction`: 1 up, -1 down, 0 neither or 2 both."""
        values, vast = self._read(positions)
        values = vectors.signed(values, signs)
        if not vast.any():
            return values
        towards = np.where(values.numerators > 0, 1, -1)
        absent = vast & ((towards == direction) | (direction == 2))
        self.reject(positions[~values.finite & ~absent], "no number meets this bound of {}")
        return vectors.chosen(absent, Rationals(towards, np.zeros_like(towards)), values)

    def _read(self, positions: Positions) -> tuple[Rationals, Mask]:
        words = self.words[positions]
        values, vast = self._small.take(words), np.zeros(len(words), bool)
        rest = np.flatnonzero(values.denominators == 0)
        if rest.size == 0:
            return values, vast
        table, firsts = self.numbering(positions[rest])
        exact, parsed = self.notes["number"], []
        for position, word in zip(firsts.tolist(), self.spell(firsts), strict=True):
            try:
                parsed.append(numerals.parse(exact.get(word, word)))
            except ValueError as error:
                self.fail(position, f"{{}} {error}")
        tops, bottoms, flags = zip(*parsed, strict=True)
        which = table[words[rest]]
        vast[rest] = np.array(flags)[which]
        wide = Rationals(integers.ints(tops), integers.ints(bottoms)).take(which)
        return vectors.assigned(values, rest, wide), vast

    def settle(
        self, target: Rationals, keys: Index, values: Rationals, positions: Positions, cause: str
    ) -> Rationals:
        """`target` with `values` at `keys`. Of several the last counts, with a doubt."""
        last = np.full(len(target), -1, positions.dtype)
        np.maximum.at(last, keys, positions)
        final = last[keys] == positions
        result = vectors.assigned(target, keys[final], values.take(final))
        if not final.all():
            self.doubt(last[keys[~vectors.equal(result.take(keys), values)]], cause)
        return result


def _notes(path: Path, text: bytes) -> dict[str, dict[str, str]]:
    """What our writer put in comments because the format cannot say it."""
    notes: dict[str, dict[str, str]] = {"variable": {}, "row": {}, "number": {}, "range": {}}
    for match in _NOTE.finditer(text):
        if text[max(match.start() - 2, 0) : match.start()] not in (b"* ", b"\\ "):
            continue
        kind, word, meaning = (group.decode() for group in match.groups())
        try:
            notes[kind][word] = json.loads(meaning if meaning.startswith('"') else "")
        except ValueError:
            line = len(text[: match.start()].splitlines())
            raise broken(path, line, "this graverfold comment is damaged") from None
    return notes
