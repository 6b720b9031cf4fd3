"""Factors whose typed form gives their poles a side of the contour that separates the poles.

SymPy turns 1/(-s) into -1/s and sin(πs + π) into -sin(πs). The values are the same, but the poles have
changed sides. Such a factor is written in Gammas, which SymPy leaves alone.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

import sympy

from mellin.syntax.ambiguities import warn_of_doubt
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


def _marked(node: Node, is_below: bool = False) -> Node:
    """The tree with a mark on each factor of a denominator, and on each product of such factors."""
    kind = node.text.lower() if node.kind == "call" else node.kind
    if kind == "power" and len(node.operands) == 2:
        below = [is_below != (node.operands[1].kind == "minus"), False]
    elif kind == "reciprocal":
        below = [not is_below]
    else:
        below = [is_below and kind in ("product", "times")] * len(node.operands)
    node = replace(node, operands=tuple(map(_marked, node.operands, below)))
    return Node(_DIVISOR, node.start, (node,)) if is_below else node


def keeping_sides(vocabulary: Vocabulary, names: Collection[str]) -> Vocabulary:
    """The vocabulary that keeps the typed side of each pole in these variables of integration."""
    variables = [sympy.Symbol(name) for name in names]

    def wave(function: type[sympy.Function], usual: Callable[..., sympy.Expr]) -> Function:
        return Function(lambda x: _wave(function, x) if x.has(*variables) else usual(x))

    waves = {
        name: wave(function, vocabulary.functions[name].build)
        for function in SINE_COSINE_POWERS
        for name in (function.__name__, function.__name__.capitalize())
    }
    return replace(
        vocabulary,
        functions={**vocabulary.functions, **waves},
        operations={**vocabulary.operations, _DIVISOR: lambda factor: _divisor(factor, variables)},
        prepare=_marked,
    )


def _divisor(factor: sympy.Expr, variables: list[sympy.Symbol]) -> sympy.Expr:
    slope, rest = factor.as_independent(*variables, as_Add=False)
    if rest in variables and slope.could_extract_minus_sign():
        return sympy.gamma(factor + 1) / sympy.gamma(factor)
    if factor.is_Add and factor.is_polynomial(*variables):
        for term in factor.args:
            slope, rest = term.as_independent(*variables, as_Add=False)
            if rest.is_Pow and slope.could_extract_minus_sign() and _leads(rest, factor):
                warn_of_doubt(
                    f"all poles of 1/({factor}) are taken to lie on the left of the contour: to choose their"
                    " sides, write it as a product of factors that are positive on the contour"
                )
    return factor


def _leads(power: sympy.Pow, polynomial: sympy.Expr) -> bool:
    return all(other.exp <= power.exp for other in polynomial.atoms(sympy.Pow) if other.base == power.base)


def _wave(function: type[sympy.Function], angle: sympy.Expr) -> sympy.Expr:
    if (value := function(angle)) == function(angle, evaluate=False):
        return value
    turns = sympy.expand(angle / sympy.pi)
    sine, cosine = (sympy.pi / (sympy.gamma(x) * sympy.gamma(1 - x)) for x in (turns, turns + sympy.S.Half))
    return sine ** SINE_COSINE_POWERS[function][0] * cosine ** SINE_COSINE_POWERS[function][1]
