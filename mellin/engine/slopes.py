"""Symbols in place of slopes such as 0.7123.

Such a slope takes thousands of families to say where poles collide, which is mostly far past the last term
that matters. With a symbol there are few families, and they hold up to the first collision.
"""

from collections.abc import Callable
from dataclasses import replace

import sympy

from mellin.engine.integrand.gamma_product import Affine, Factor, Product
from mellin.engine.integrand.parameter_values import Values


def is_simple_slope(slope: sympy.Expr, limit: int) -> bool:
    """Whether a slope is no fraction p/q with p + q above the limit."""
    return not slope.is_Rational or abs(slope.p) + slope.q <= limit


def with_symbolic_slopes(
    product: Product, limit: int, symbol: Callable[[int], sympy.Symbol]
) -> tuple[sympy.Expr, Values]:
    """The integrand with each slope that is not simple as a simple multiple of a symbol, and their values.

    `symbol` makes a positive symbol from the number of those made before it.
    """
    values: Values = {}

    def generic(slope: sympy.Expr) -> sympy.Expr:
        if is_simple_slope(slope, limit):
            return slope
        if not any(is_simple_slope(slope / value, limit) for value in values.values()):
            values[symbol(len(values))] = abs(slope)
        return next(slope / value * s for s, value in values.items() if is_simple_slope(slope / value, limit))

    gammas = tuple(
        Factor(Affine(tuple(map(generic, gamma.form.slopes)), gamma.form.offset), gamma.power)
        for gamma in product.gammas
    )
    return replace(product, gammas=gammas).with_sides(), values
