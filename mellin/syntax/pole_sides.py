"""Keeps each pole on the side of a separating contour that its typed form gives it.

On the contour that separates the poles, a factor such as 1/(a + s) has its pole on the left and 1/(a - s) on
the right. SymPy turns 1/(-s) into -1/s, and sin(πs + π) into -sin(πs). The values are the same, but the poles
have changed sides. So such a factor is written with Gamma functions, which SymPy does not rewrite.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

import sympy

from mellin.syntax.ambiguities import warn_of_ambiguity
from mellin.syntax.expression_builder import Function, Vocabulary
from mellin.syntax.token_stream import Node

SINE_COSINE_POWERS = {
    sympy.sin: (1, 0),
    sympy.cos: (0, 1),
    sympy.tan: (1, -1),
    sympy.cot: (-1, 1),
    sympy.csc: (-1, 0),
    sympy.sec: (0, -1),
}
"""The powers of the sine and of the cosine in each trigonometric function."""

_DIVISOR = "divisor"
"""The kind of node that marks a factor of a denominator."""


def _with_divisors_marked(node: Node, in_denominator: bool = False) -> Node:
    """The tree with a `_DIVISOR` node around each factor of a denominator, and each product of them."""
    kind = node.text.lower() if node.kind == "call" else node.kind
    if kind == "power" and len(node.operands) == 2:
        operands_in_denominator = [in_denominator != (node.operands[1].kind == "minus"), False]
    elif kind == "reciprocal":
        operands_in_denominator = [not in_denominator]
    else:
        operands_in_denominator = [in_denominator and kind in ("product", "times")] * len(node.operands)
    node = replace(node, operands=tuple(map(_with_divisors_marked, node.operands, operands_in_denominator)))
    return Node(_DIVISOR, node.start, (node,)) if in_denominator else node


def keeping_pole_sides(vocabulary: Vocabulary, names: Collection[str]) -> Vocabulary:
    """The vocabulary that keeps the typed side of each pole in these variables of integration."""
    variables = [sympy.Symbol(name) for name in names]

    def side_keeping(function: type[sympy.Function], usual: Callable[..., sympy.Expr]) -> Function:
        return Function(lambda x: _trigonometric_factor(function, x) if x.has(*variables) else usual(x))

    trigonometric = {
        name: side_keeping(function, vocabulary.functions[name].build)
        for function in SINE_COSINE_POWERS
        for name in (function.__name__, function.__name__.capitalize())
    }
    return replace(
        vocabulary,
        functions={**vocabulary.functions, **trigonometric},
        operations={**vocabulary.operations, _DIVISOR: lambda factor: _divisor(factor, variables)},
        prepare=_with_divisors_marked,
    )


def _divisor(factor: sympy.Expr, variables: list[sympy.Symbol]) -> sympy.Expr:
    """A factor of a denominator, in a form in which its pole keeps its side.

    A polynomial of higher degree with a negative leading coefficient leaves the sides open, and gets a
    warning.
    """
    slope, rest = factor.as_independent(*variables, as_Add=False)
    # SymPy would take the minus sign out of -c·s. It leaves Γ(x + 1)/Γ(x) = x as it is.
    if rest in variables and slope.could_extract_minus_sign():
        return sympy.gamma(factor + 1) / sympy.gamma(factor)
    if factor.is_Add and factor.is_polynomial(*variables):
        for term in factor.args:
            slope, rest = term.as_independent(*variables, as_Add=False)
            if rest.is_Pow and slope.could_extract_minus_sign() and _is_leading_power(rest, factor):
                warn_of_ambiguity(
                    f"all poles of 1/({factor}) are taken to lie on the left of the contour: to choose their"
                    " sides, write it as a product of factors that are positive on the contour"
                )
    return factor


def _is_leading_power(power: sympy.Pow, polynomial: sympy.Expr) -> bool:
    """Whether no higher power of the same base occurs in the polynomial."""
    return all(other.exp <= power.exp for other in polynomial.atoms(sympy.Pow) if other.base == power.base)


def _trigonometric_factor(function: type[sympy.Function], angle: sympy.Expr) -> sympy.Expr:
    """A trigonometric function, written with Gammas if SymPy would rewrite it.

    The reflection formula gives sin(πx) = π/(Γ(x)·Γ(1 - x)), and cos(πx) is the sine at x + 1/2.
    """
    if (value := function(angle)) == function(angle, evaluate=False):
        return value
    x = sympy.expand(angle / sympy.pi)
    sine, cosine = (sympy.pi / (sympy.gamma(y) * sympy.gamma(1 - y)) for y in (x, x + sympy.S.Half))
    return sine ** SINE_COSINE_POWERS[function][0] * cosine ** SINE_COSINE_POWERS[function][1]
