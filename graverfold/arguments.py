"""Counts, sizes and limits that users pass to the toolkit's functions."""

from __future__ import annotations

from typing import Any

import numpy as np

from graverfold import rationals


def whole_number(value: Any, name: str, *, least: int | None = None) -> int:
    """`value` as a Python int, or an error that names it."""
    if isinstance(value, bool | np.bool_) or rationals.as_array(value, name).ndim:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    number = rationals.finite_number(value, name)
    if number.denominator != 1:
        raise ValueError(f"{name} must be an integer, not {number}")
    if least is not None and number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    return int(number)
