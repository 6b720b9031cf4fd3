"""An integral of one fold where an argument is 0, as its limit from positive values.

The contour moves until the integrand holds a positive power of the argument. The integral along it then
vanishes in the limit, and only the residues that it has crossed are left.
"""

from contextlib import suppress

import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Product, dot
from mellin.engine.integrand.parameter_values import Values, substituted
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.divisors import divisors
from mellin.engine.poles.pinches import check_unpinched
from mellin.engine.residues.straightening import Combination, Straightener
from mellin.numerics.integral_problem import Ending, IntegralProblem, shaping
from mellin.runtime.errors import InputError

_SMALL = sympy.Rational(1, 10**6)
_NO_LIMIT = sympy.Limit, sympy.AccumBounds, sympy.oo, -sympy.oo, sympy.zoo, sympy.nan


def vanishing_argument(integral: Integral, values: Values) -> sympy.Symbol | None:
    """A parameter that alone is 0 among those whose power moves with the variable in every term."""
    zeros = [symbol for symbol, value in values.items() if value is sympy.S.Zero]
    if not zeros or len(integral.variables) > 1 or any(product.bessels for product in integral.products):
        return None
    found = [x for x in zeros if all(_is_argument(x, part) for part in integral.summands)]
    return found[0] if len(found) == 1 else None


def _is_argument(x: sympy.Symbol, integral: Integral) -> bool:
    """Whether it places no pole, and each base is a multiple of some power of it."""
    fronts = (power.base.as_coeff_exponent(x)[0] for power in integral.product.powers)
    is_plain = x not in shaping(integral) and not any(front.has(x) for front in fronts)
    return is_plain and _exponent(integral.product, x)[0] != 0


def limit_at_zero(integral: Integral, argument: sympy.Symbol, values: Values) -> Combination:
    """The limit, with the other parameters at their values. It is refused unless it is finite."""
    problems = (IntegralProblem.of(part, values | {argument: _SMALL}, 15) for part in integral.summands)
    residues = (term for near in problems if not near.is_zero for term in _residues(near, argument))
    x = sympy.Dummy(positive=True)
    # These are SymPy's ways to say that it finds no limit.
    with suppress(NotImplementedError, sympy.PoleError):
        limit = sympy.limit(substituted(sympy.Add(*residues), values | {argument: x}), x, 0)
        if not limit.has(*_NO_LIMIT):
            return Combination(limit, ())
    raise InputError(f"the argument {argument} must not be 0: no finite limit was found there")


def _exponent(product: Product, x: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr]:
    """The slope and the offset of the power of x in the powers of an integrand, as x goes to 0."""
    orders = [power.base.as_coeff_exponent(x)[1] for power in product.powers]
    forms = [power.exponent for power in product.powers]
    return dot(orders, [form.slopes[0] for form in forms]), dot(orders, [form.offset for form in forms])


def _residues(near: IntegralProblem, x: sympy.Symbol) -> list[sympy.Expr]:
    """Those that do not vanish with x, and perhaps some that do."""
    integral, sample = near.shape.integral, Sample()
    product, others = integral.product, {p: value for p, value in near.arguments.items() if p != x}
    slope, offset = (number.xreplace(others) for number in _exponent(product, x))
    (delta,) = integral.characteristic_vector
    # Without exponential decay, only a series in rising powers that converges shows that the rest vanishes.
    if not slope or (near.ending is not Ending.EXPONENTIAL and delta * slope > 0):
        raise InputError(f"the argument {x} must not be 0: no finite limit was found there")
    sides = divisors(product, integral.point, sample)
    if None in integral.point:
        check_unpinched(sides, integral.variables, sample)
    constant = substituted(product.constant, others)
    line = (sympy.S.Half - sympy.re(offset + constant.leadterm(x)[1])) / slope
    pieces = Straightener(sample, {}).pieces(product.as_sympy(), product.variables, sides, (line,))
    return [piece.integrand for piece in pieces if not piece.variables]
