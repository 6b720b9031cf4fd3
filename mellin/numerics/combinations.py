"""The value of a term in closed form plus integrals, at whatever digits their cancellation takes."""

import math
from collections.abc import Callable
from functools import lru_cache

import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.divisors import divisors, meromorphic_factors
from mellin.engine.residues.straightening import Combination, Straightener
from mellin.numerics.expression_values import Reader, longest_number_digits
from mellin.runtime.arithmetic.precision import (
    LOG_10,
    MAX_DIGITS,
    checked_digits,
    log_modulus,
    mp,
    working_precision,
)
from mellin.runtime.errors import AccuracyError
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
