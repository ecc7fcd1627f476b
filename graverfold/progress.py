"""One live line on standard error: the bound, the incumbent, the gap and the time."""

from __future__ import annotations

import shutil
import sys
import threading
import time
from fractions import Fraction

from graverfold.io import numerals
from graverfold.rationals import Exact
from graverfold.result import Event


def _brief(value: Exact | None) -> str:
    return "-" if value is None else format(numerals.rounded(value, 12), "g")


def _gap(objective: Exact | None, bound: Exact | None) -> str:
    """Relative to the larger of the two, and 0 only if they are equal."""
    if objective is None or bound is None:
        return "-"
    if objective == bound:
        return "0%"
    gap = abs(Fraction(objective - bound)) / max(objective, -objective, bound, -bound)
    return f"{float(gap):.2%}" if gap * 10_000 >= 1 else "<0.01%"


class ProgressLine:
    """A context manager whose value takes each `Event`. A thread keeps the clock running."""

    def __init__(self) -> None:
        self._known: tuple[Exact | None, Exact | None] = None, None
        self._done = threading.Event()
        self._ticker = threading.Thread(target=self._tick, name="graverfold-progress", daemon=True)

    def __enter__(self) -> ProgressLine:
        from tqdm import tqdm

        self._start = time.monotonic()
        width, height = shutil.get_terminal_size()  # tqdm would hide on a terminal of unknown size
        self._line = tqdm(
            desc=self._text(), bar_format="{desc}", leave=False, ncols=width - 1, nrows=height
        )
        self._ticker.start()
        return self

    def __call__(self, event: Event) -> None:
        self._known = event.objective, event.bound

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._ticker.join()
        self._line.set_description_str(self._text())
        self._line.close()

    def _text(self) -> str:
        objective, bound = self._known
        return (
            f"bound {_brief(bound)}  incumbent {_brief(objective)}  gap {_gap(objective, bound)}  "
            f"time {time.monotonic() - self._start:.1f} s"
        )

    def _tick(self) -> None:
        pause = 0.1 if sys.stderr.isatty() else 1.0  # a log file should not fill up
        while not self._done.wait(pause):
            self._line.set_description_str(self._text())
