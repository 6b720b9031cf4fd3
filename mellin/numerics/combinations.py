"""Reducing an integral to a `Combination`, a term in closed form plus simpler integrals, and evaluating that.

A contour that bends between poles becomes a straight line plus the residues that the line leaves on the wrong
side. An integral with an argument of 0 becomes a limit of residues alone.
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
from mellin.engine.poles.divisors import divisors, factors_with_poles
from mellin.engine.poles.pinches import check_unpinched
from mellin.engine.residues.straightening import Combination, Straightener
from mellin.numerics.expression_values import ExpressionValues, longest_number_digits
from mellin.numerics.integral_problem import IntegralProblem, Tails, structural_parameters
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
from mellin.runtime.sums.lattice_sums import AccuracyGoal

IntegrationMethod = Callable[[Integral, Values, int], Result]
"""Computes an integral, at given values, to a number of digits."""

_LEAST_POLE_DISTANCE = 0.04
"""A line whose Gammas come nearer than this to a pole is moved. The step of the trapezoid rule is
proportional to that distance, and as a rule of thumb an extra residue is then cheaper."""

_METHODS = ("series", "acceleration", "quadrature")
"""A combination reports the last of these that any of its integrals used."""

_SMALL_ARGUMENT = sympy.Rational(1, 10**6)
"""Stands in for an argument of 0 while the poles and the decay are found. Only its sign matters."""

_NO_LIMIT = sympy.Limit, sympy.AccumBounds, sympy.oo, -sympy.oo, sympy.zoo, sympy.nan
"""What SymPy's result contains if a limit is unknown, does not exist or is infinite."""


def needs_straightening(integral: Integral) -> bool:
    """Whether the contour may bend, and either no line separates the poles or the line is very near one."""
    if not integral.bends:
        return False
    if None in integral.point:
        return True
    factors = factors_with_poles(integral.product)
    distances = (Sample().value(sympy.re(factor.form.at(integral.point))) for factor in factors)
    return any(0 < distance < _LEAST_POLE_DISTANCE for distance in distances)


@lru_cache(maxsize=64)
def straightened(integral: Integral) -> Combination:
    """An integral whose poles are numbers, as residues plus integrals on lines well away from the poles."""
    product, sample = integral.product, Sample()
    poles = divisors(product, integral.point, sample)
    pieces = Straightener(sample, {}).pieces(product.as_sympy(), product.variables, poles)
    return Combination.of(pieces, bends=True)


def sum_of_products(integral: Integral) -> Combination:
    return Combination(sympy.S.Zero, integral.summands)


def evaluate_combination(
    combination: Combination, values: Values, digits: int, integrate: IntegrationMethod
) -> Result:
    """The sum to this many digits. Its parts are computed to as many more as their cancellation requires.

    A sum that cancels to twice the digits, and to more than the length of its inputs can explain, is 0.
    """
    digits = checked_digits(digits)
    guard = AccuracyGoal(digits, longest_number_digits([combination.closed, *values.values()])).guard
    results: dict[Integral, Result] = {}

    def attempt(precision: float) -> list[Approximation]:
        with working_precision(math.ceil(precision) + guard):
            parts = [_closed_term(term, values) for term in sympy.Add.make_args(combination.closed)]
            known = [part.value for part in parts] + [mp.convert(r.value) for r in results.values()]
            log_tolerance = max(map(log_modulus, known)) - precision * LOG_10 if results else None
            for integral in combination.integrals:
                if wanted := _digits_wanted(results.get(integral), log_tolerance, precision):
                    results[integral] = integrate(integral, values, wanted)
                result = results[integral]
                parts.append(Approximation(mp.convert(result.value), mp.convert(result.error)))
            return [Approximation.total(parts)]

    # The 20 digits are an arbitrary margin.
    (found,) = refine(attempt, digits, digits + 1, 2 * digits + guard + 20)
    if found.is_resolved and not found.has(digits):
        raise AccuracyError(f"cannot reach {digits} digits: the terms of the integral cancel; {found}")
    method = max((result.method for result in results.values()), key=_METHODS.index, default="series")
    return found.or_zero().result(digits, method, real=all(value.is_real for value in values.values()))


def _digits_wanted(known: Result | None, log_tolerance: float | None, precision: float) -> int | None:
    """The digits that bring an integral's error down to the tolerance, or None if it is there already.

    In the first attempt the sizes of the integrals are unknown, and so there is no tolerance yet.
    """
    if known is None or log_tolerance is None:
        return min(math.ceil(precision), MAX_DIGITS)
    if log_modulus(known.error) <= log_tolerance or not known.value:
        return None
    return min(max(math.ceil((log_modulus(mp.convert(known.value)) - log_tolerance) / LOG_10), 1), MAX_DIGITS)


def _closed_term(term: sympy.Expr, values: Values) -> Approximation:
    """The error is the distance from the value with ten digits fewer, plus 20 bits in case those agree."""
    value = mp.convert(ExpressionValues(values)(term))
    with working_precision(mp.dps - 10):
        rough = ExpressionValues(values)(term)
    return Approximation(value, abs(value - rough) + mp.ldexp(abs(value), 20 - mp.prec))


def vanishing_argument(integral: Integral, values: Values) -> sympy.Symbol | None:
    """The argument x that is 0, if there is just one, and every term of one fold has a factor like x^s."""
    zeros = [symbol for symbol, value in values.items() if value is sympy.S.Zero]
    if not zeros or len(integral.variables) > 1 or any(product.bessels for product in integral.products):
        return None
    found = [x for x in zeros if all(_is_base_of_power(x, summand) for summand in integral.summands)]
    return found[0] if len(found) == 1 else None


def _is_base_of_power(x: sympy.Symbol, integral: Integral) -> bool:
    """Whether x is not structural, every base is a monomial in x, and its exponent involves the variable."""
    coefficients = (power.base.as_coeff_exponent(x)[0] for power in integral.product.powers)
    if x in structural_parameters(integral) or any(coefficient.has(x) for coefficient in coefficients):
        return False
    return _exponent_of(x, integral.product)[0] != 0


def _exponent_of(x: sympy.Symbol, product: Product) -> tuple[sympy.Expr, sympy.Expr]:
    """The slope and the offset of the total exponent of x in the powers of an integrand of one fold."""
    degrees = [power.base.as_coeff_exponent(x)[1] for power in product.powers]
    forms = [power.exponent for power in product.powers]
    return dot(degrees, [form.slopes[0] for form in forms]), dot(degrees, [form.offset for form in forms])


def limit_at_zero(integral: Integral, argument: sympy.Symbol, values: Values) -> Combination:
    """The limit of an integral of one fold as a positive argument goes to 0. It is refused unless finite.

    The contour is moved until the integrand contains a positive power of the argument. The integral along it
    then vanishes in the limit, and only the residues that it has crossed remain.
    """
    # The problems are not solved, so their number of digits does not matter.
    near_zero = values | {argument: _SMALL_ARGUMENT}
    problems = (IntegralProblem.of(summand, near_zero, 15) for summand in integral.summands)
    residues = (term for p in problems if not p.is_zero for term in _crossed_residues(p, argument))
    x = sympy.Dummy(positive=True)
    # SymPy raises these exceptions, too, if it finds no limit.
    with suppress(NotImplementedError, sympy.PoleError):
        limit = sympy.limit(substituted(sympy.Add(*residues), values | {argument: x}), x, 0)
        if not limit.has(*_NO_LIMIT):
            return Combination(limit, ())
    raise _no_limit(argument)


def _crossed_residues(problem: IntegralProblem, x: sympy.Symbol) -> list[sympy.Expr]:
    """The residues between the contour and the line on which the integrand is of the order √x."""
    integral, sample = problem.integral, Sample()
    product, others = integral.product, {p: value for p, value in problem.values.items() if p != x}
    slope, offset = (number.xreplace(others) for number in _exponent_of(x, product))
    (delta,) = integral.characteristic_vector
    # Without exponential decay, the rest is known to vanish only if the series in rising powers converges.
    if not slope or (problem.tails is not Tails.EXPONENTIAL and delta * slope > 0):
        raise _no_limit(x)
    poles = divisors(product, integral.point, sample)
    if None in integral.point:
        check_unpinched(poles, integral.variables, sample)
    constant = substituted(product.constant, others)
    line = (sympy.S.Half - sympy.re(offset + constant.leadterm(x)[1])) / slope
    pieces = Straightener(sample, {}).pieces(product.as_sympy(), product.variables, poles, (line,))
    return [piece.integrand for piece in pieces if not piece.variables]


def _no_limit(argument: sympy.Symbol) -> InputError:
    return InputError(f"the argument {argument} must not be 0: no finite limit was found there")
