"""A result as text for people, and as JSON that stays valid for numbers of any length."""

from __future__ import annotations

import json
from fractions import Fraction
from typing import Any

import numpy as np

from graverfold.io import numerals
from graverfold.problem import Problem
from graverfold.rationals import Exact
from graverfold.result import Result, Status

_SHOWN = 20


def _json(value: Any) -> str:
    """The json module knows no Fraction, and refuses integers of over 4,300 digits."""
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}": {_json(item)}' for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray):
        items = value.tolist()
        return f"[{', '.join(map(_json, items))}]" if value.dtype == object else json.dumps(items)
    return numerals.number(value) if isinstance(value, int | Fraction) else json.dumps(value)


def as_json(problem: Problem, result: Result, seconds: float) -> str:
    values = {"objective": result.objective, "bound": result.bound}
    exact = {f"exact_{key}": v if v is None else numerals.fraction(v) for key, v in values.items()}
    ray = result.ray if result.status == Status.UNBOUNDED else None
    rest = {"proof": result.proof, "seconds": round(seconds, 6), "x": result.x, "ray": ray}
    return _json(
        {"status": str(result.status), **values, **exact, **rest, "names": problem.variable_names}
    )


def _plain(value: Exact) -> str:
    ending = numerals.decimal(value.numerator, value.denominator)
    return ending or f"{numerals.fraction(value)} (about {numerals.rounded(value, 10):g})"


def as_text(problem: Problem, result: Result, seconds: float) -> str:
    fields = {
        "status": str(result.status),
        "objective": result.objective is not None and _plain(result.objective),
        "bound": result.bound is not None and _plain(result.bound),
        "proof": result.proof,
        "time": f"{seconds:.3f} s",
    }
    lines = [f"{name:<10} {value}" for name, value in fields.items() if value]
    if result.x is not None:
        support, names = np.flatnonzero(result.x), problem.variable_names
        lines.append(f"non-zeros  {len(support):,} of {len(result.x):,}")
        for j, value in zip(support.tolist(), result.x[support[:_SHOWN]].tolist(), strict=False):
            name = names[j] if names else f"x{j}"
            lines.append(f"  {name if name.isprintable() else repr(name)} = {_plain(value)}")
        if len(support) > _SHOWN:
            lines.append(f"  and {len(support) - _SHOWN:,} more: --output and --json give them all")
    return "\n".join(lines)
