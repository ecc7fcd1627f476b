"""The exact linear relaxation of a program with a linear objective, with a checked certificate."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from graverfold.integers import Ints
from graverfold.kernels.budget import Budget
from graverfold.program import Program
from graverfold.rationals import Rationals
from graverfold.reductions import certificates
from graverfold.reductions.basis import Linear, Outcome, as_rationals, primitive
from graverfold.reductions.highs import Basis
from graverfold.reductions.repair import solve_linear
from graverfold.reductions.tardos import solve_by_tardos
from graverfold.result import Status

METHODS = {"auto": solve_linear, "tardos": solve_by_tardos}


@dataclass(frozen=True, slots=True)
class Relaxation:
    """What the relaxation proves.

    Optimal: the vertex `x`, its `value` with the offset, and `duals` y; the reduced costs are
    c − Aᵀy. Unbounded: a feasible `x` and a whole improving `ray`. Infeasible: a Farkas vector in
    `ray`, which is 0 if two bounds cross. `basis` can start another solve on the same matrix.
    """

    status: Status
    x: Rationals | None = None
    value: Fraction | None = None
    duals: Rationals | None = None
    ray: Ints | None = None
    basis: Basis | None = None


def relax(
    program: Program, budget: Budget, *, method: str = "auto", start: Basis | None = None
) -> Relaxation:
    """`start` is a guess of any quality, in the form of `FloatLP.basis`."""
    if not program.objective.is_linear:
        raise ValueError("the linear relaxation needs a linear objective")
    if program.rows.is_empty or program.columns.is_empty:
        return Relaxation(Status.INFEASIBLE, ray=np.zeros(program.shape[0], np.int64))
    with budget.phase("lp"):
        return _checked(program, METHODS[method](Linear.of(program), budget, start), budget)


def _checked(program: Program, outcome: Outcome, budget: Budget) -> Relaxation:
    vertex, n = outcome.vertex, program.shape[1]
    x = value = duals = ray = None
    if outcome.ray is None:
        x, duals = as_rationals(vertex.z[:n]), as_rationals(vertex.duals)
        value = Fraction(int(vertex.value.numerator), int(vertex.value.denominator))
        value += program.objective.offset
        proved = certificates.proves_optimal(program, x, duals, value, budget)
    elif outcome.status == Status.UNBOUNDED:
        x, ray = as_rationals(vertex.z[:n]), primitive(outcome.ray[:n])
        proved = certificates.proves_unbounded(program, x, ray, budget)
    else:
        ray = primitive(outcome.ray)
        proved = certificates.proves_infeasible(program, ray, budget)
    if not proved:
        raise AssertionError(f"a bug in graverfold: the certificate of {outcome.status} is wrong")
    return Relaxation(outcome.status, x, value, duals, ray, vertex.basis)
