"""The value of a term in closed form plus integrals, at whatever digits their cancellation takes.

An integral of one fold where an argument is 0, as its limit from positive values.

The contour moves until the integrand holds a positive power of the argument. The integral along it then
vanishes in the limit, and only the residues that it has crossed are left.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Product, dot
from mellin.engine.integrand.parameter_values import Values, substituted
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.divisors import divisors, meromorphic_factors
from mellin.engine.poles.pinches import check_unpinched
from mellin.engine.residues.straightening import Combination, Straightener
from mellin.numerics.expression_values import Reader, longest_number_digits
from mellin.numerics.integral_problem import Ending, IntegralProblem, shaping
from mellin.runtime.arithmetic.precision import (
    LOG_10,
    MAX_DIGITS,
    checked_digits,
    log_modulus,
    mp,
    working_precision,
)
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.refinement import Approximation, refine
from mellin.runtime.result import Result

Evaluator = Callable[[Integral, Values, int], Result]
_CRAMPED = 0.04
_METHODS = ("series", "acceleration", "quadrature")


def needs_straightening(integral: Integral) -> bool:
    """Whether the contour may bend, and no line lies between the poles with room for long steps."""
    if not integral.bends or None in integral.point:
        return integral.bends
    heights = (
        part.form.at(integral.point) for part in meromorphic_factors(integral.product) if part.order > 0
    )
    return any(0 < Sample().value(sympy.re(height)) < _CRAMPED for height in heights)


@lru_cache(maxsize=64)
def straightened(integral: Integral) -> Combination:
    """An integral whose poles are numbers, on a line that keeps well clear of them."""
    product, sample = integral.product, Sample()
    sides = divisors(product, integral.point, sample)
    return Combination.of(Straightener(sample, {}).pieces(product.as_sympy(), product.variables, sides), True)


def combined(combination: Combination, values: Values, digits: int, evaluate: Evaluator) -> Result:
    """The sum to this many digits, or 0 if it cancels far beyond what its numbers explain.

    Its method is the least exact among those of the integrals.
    """
    digits, guard = (
        checked_digits(digits),
        10 + 2 * longest_number_digits([combination.closed, *values.values()]),
    )
    results: dict[Integral, Result] = {}

    def attempt(precision: float) -> list[Approximation]:
        with working_precision(math.ceil(precision) + guard):
            parts = [_closed_term(term, values) for term in sympy.Add.make_args(combination.closed)]
            sizes = [
                *(log_modulus(part.value) for part in parts),
                *(log_modulus(mp.convert(r.value)) for r in results.values()),
            ]
            floor = max(sizes) - precision * LOG_10 if results else None
            for integral in combination.integrals:
                wanted = _digits_wanted(results.get(integral), floor, precision)
                results[integral] = evaluate(integral, values, wanted) if wanted else results[integral]
                parts.append(
                    Approximation(mp.convert(results[integral].value), mp.convert(results[integral].error))
                )
            return [Approximation.total(parts)]

    (found,) = refine(attempt, digits, digits + 1, 2 * digits + guard + 20)
    if found.is_resolved and not found.has(digits):
        raise AccuracyError(f"cannot reach {digits} digits: the terms of the integral cancel; {found}")
    method = max((result.method for result in results.values()), key=_METHODS.index, default="series")
    estimate = found if found.is_resolved else Approximation(mp.zero, found.error * 4)
    return estimate.result(digits, method, real=all(value.is_real for value in values.values()))


def _digits_wanted(known: Result | None, floor: float | None, precision: float) -> int | None:
    """The digits that bring the error of an integral down to the floor, or None if it is there already."""
    if known is None or floor is None:
        return min(math.ceil(precision), MAX_DIGITS)
    if log_modulus(known.error) <= floor or not known.value:
        return None
    return min(max(math.ceil((log_modulus(mp.convert(known.value)) - floor) / LOG_10), 1), MAX_DIGITS)


def _closed_term(term: sympy.Expr, values: Values) -> Approximation:
    """The error is judged from the value with ten digits fewer."""
    value = mp.convert(Reader(values)(term))
    with working_precision(mp.dps - 10):
        rough = Reader(values)(term)
    return Approximation(value, abs(value - rough) + mp.ldexp(abs(value), 20 - mp.prec))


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
