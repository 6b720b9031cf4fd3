"""Whether an integral may be interpolated in its parameters.

Interpolation sees a pole or a single jump from afar. It cannot see a bump that lies between two nodes and
leaves no trace outside, so integrals that can have one are computed element by element.
"""

import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Product
from mellin.numerics.decay import Decay

_STEPS = (sympy.Abs, sympy.sign, sympy.tanh, sympy.Piecewise, sympy.Heaviside, sympy.Min, sympy.Max)


def may_interpolate(integral: Integral) -> bool:
    """A bump comes from a factor such as a Gaussian, or from terms whose jumps undo each other."""
    is_sum = len(integral.products) > 1
    return not (_has_sharp_factor(integral) or (is_sum and any(map(_may_jump, integral.products))))


def _has_sharp_factor(integral: Integral) -> bool:
    integrand = integral.integrand
    exponents = [power.exp for power in integrand.atoms(sympy.Pow, sympy.exp)]
    exponents += [function.args[0] for function in integrand.atoms(sympy.cosh, sympy.sinh)]
    # In x**s, which may be typed as exp(s*log(x)), the logarithm is part of the base.
    plain = (e.xreplace({x: sympy.Dummy() for x in e.atoms(sympy.log)}) for e in exponents)
    return any(step.free_symbols for step in integrand.atoms(*_STEPS)) or any(
        e.diff(p).has(p) for e in plain for p in e.free_symbols
    )


def _may_jump(product: Product) -> bool:
    """Without exponential decay, an integral is a different function on each side of its radius."""
    slopes = (slope for gamma in product.gammas for slope in gamma.form.slopes)
    orders = (slope for bessel in product.bessels for slope in bessel.order.slopes)
    return not (all(slope.is_number for slope in (*slopes, *orders)) and Decay(product).has_sector)
