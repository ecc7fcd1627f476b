"""Multiplies out a Pyomo expression exactly, up to degree two.

Pyomo's own expansion works in floats, where 0.1·(x + 2y) + 0.2·x has no coefficient 3/10.
"""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

from pyomo.common.numeric_types import native_types, value
from pyomo.core import expr

from graverfold.rationals import Extended, exact_number

# The coefficient of each product of variables, which are given by their sorted ids.
Polynomial: TypeAlias = dict[tuple[int, ...], Extended]

_ARITHMETIC = (
    expr.SumExpression,
    expr.ProductExpression,
    expr.NegationExpression,
    expr.DivisionExpression,
    expr.PowExpression,
    expr.Expr_ifExpression,
)
_exact = lru_cache(maxsize=4096, typed=True)(exact_number)


class DegreeError(Exception):
    """The expression is no polynomial of degree two in `variable`."""

    def __init__(self, variable: Any) -> None:
        self.variable = variable


def _constant(terms: Polynomial) -> Extended | None:
    return None if any(key and a for key, a in terms.items()) else terms.get((), 0)


class Expander(expr.StreamBasedExpressionVisitor):  # type: ignore[misc]
    """Call `walk_expression`. `variables` then maps each id to its variable."""

    def __init__(self) -> None:
        super().__init__()
        self.variables: dict[int, Any] = {}

    def initializeWalker(self, root: Any) -> tuple[bool, Any]:
        descend, leaf = self.beforeChild(None, root, 0)
        return descend, root if descend else leaf

    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, Polynomial | None]:
        if type(child) not in native_types:
            if isinstance(child, _ARITHMETIC) or child.is_named_expression_type():
                return True, None
            if not child.is_fixed():
                if not child.is_variable_type():
                    raise DegreeError(next(expr.identify_variables(child, include_fixed=False)))
                self.variables[id(child)] = child
                return False, {(id(child),): 1}
            child = value(child)
        return False, {(): child if type(child) is int else _exact(child)}

    def exitNode(self, node: Any, parts: list[Polynomial]) -> Polynomial:
        if isinstance(node, expr.ProductExpression):
            return self._product(*parts)
        if isinstance(node, expr.NegationExpression):
            return self._product({(): -1}, parts[0])
        if isinstance(node, expr.DivisionExpression):
            return self._product(parts[0], {(): 1 / Fraction(self._number(parts[1]))})
        if isinstance(node, expr.PowExpression):
            return self._power(parts[0], self._number(parts[1]))
        if isinstance(node, expr.Expr_ifExpression):
            return parts[1] if self._number(parts[0]) else parts[2]
        total: Polynomial = {}  # of a sum, or of a named expression's one part
        for part in parts:
            for key, a in part.items():
                total[key] = total[key] + a if key in total else a
        return total

    def _number(self, terms: Polynomial) -> Extended:
        number = _constant(terms)
        if number is None:
            raise DegreeError(self.variables[next(key for key in terms if key and terms[key])[0]])
        return number

    def _product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        product: Polynomial = {}
        for first, a in left.items():
            for second, b in right.items():
                if a and b:
                    key = tuple(sorted(first + second))
                    if len(key) > 2:
                        raise DegreeError(self.variables[first[0]])
                    product[key] = product[key] + a * b if key in product else a * b
        return product

    def _power(self, base: Polynomial, exponent: Extended) -> Polynomial:
        if exponent in (0, 1, 2):
            return self._product(base, base) if exponent == 2 else base if exponent else {(): 1}
        return {(): exact_number(Fraction(self._number(base)) ** exponent)}
