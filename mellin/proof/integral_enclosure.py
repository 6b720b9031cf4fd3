"""The enclosure of a Mellin-Barnes integral of one fold whose integrand decays exponentially.

The enclosure must be of the same integral as `evaluate` computes, so this module asks the numerical code
which contour it would take. No value comes from there, and the choice is proven before it is used.
"""

from fractions import Fraction

import numpy as np
import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import (
    UserValues,
    Values,
    keyed_by_symbol,
    parameter_values,
    substituted,
)
from mellin.engine.poles.divisors import factors_with_poles
from mellin.numerics.combinations import needs_straightening, vanishing_argument
from mellin.numerics.integral_problem import IntegralProblem
from mellin.proof.balls import Undecided, acb, arb, enclose_to_digits
from mellin.proof.barnes_integrand import BarnesIntegrand, VerticalLine, in_gammas
from mellin.proof.enclosure import Enclosure, enclose_elementwise
from mellin.proof.exact_constants import Constants, sympy_sign_is_proven
from mellin.runtime.arithmetic.precision import checked_digits, under_lock
from mellin.runtime.errors import InputError


@under_lock
def enclose_integral(integral: Integral, parameters: UserValues = None, digits: int = 30) -> Enclosure:
    """Bounds that are proven to hold the integral, at most 10^-digits of it apart."""
    digits, given = checked_digits(digits), keyed_by_symbol(parameters, list(integral.parameters))
    if len(integral.variables) != 1:
        raise InputError(f"proofs cover integrals of one fold, and this has {len(integral.variables)}")
    arrays = {
        symbol.name: np.asarray(x) if hasattr(x, "dtype") else np.array(x, object)
        for symbol, x in given.items()
    }
    return enclose_elementwise(
        lambda at: _enclose_at(integral, parameter_values(at, integral.parameters), digits), arrays
    )


def _enclose_at(integral: Integral, values: Values, digits: int) -> Enclosure:
    if argument := vanishing_argument(integral, values):
        raise InputError(f"proofs do not cover the limit at {argument} = 0")
    fractions = {symbol: Fraction(int(x.p), int(x.q)) for symbol, x in values.items() if x.is_Rational}
    irrationals = {symbol: x for symbol, x in values.items() if symbol not in fractions}
    # If the contour is not given, `evaluate` chooses one for each term of a sum, so the same is done here.
    terms = [
        (substituted(in_gammas(term.integrand), irrationals), _contour_of_evaluate(term, values, digits))
        for term in (integral.summands if None in integral.point else [integral])
    ]

    def attempt(goal: int) -> arb | acb:
        [s], constants = integral.variables, Constants(fractions)
        _check_substitution(integral.integrand, irrationals, constants)
        return sum(BarnesIntegrand(e, s, constants).integral(contour, goal) for e, contour in terms)

    return enclose_to_digits(attempt, digits)


def _check_substitution(integrand: sympy.Expr, values: Values, constants: Constants) -> None:
    """Prove the signs by which SymPy may have simplified the integrand at these values, as in |a - 1|."""
    for operand in (x for node in integrand.atoms(sympy.Abs, sympy.log, sympy.Pow) for x in node.args):
        for inner in sympy.postorder_traversal(operand):
            if inner.free_symbols and inner.free_symbols <= values.keys():
                number = substituted(inner, values)
                if not sympy_sign_is_proven(number, constants.ball(number)):
                    raise Undecided(f"cannot prove the sign that SymPy gives {inner} at these values")


def _contour_of_evaluate(integral: Integral, values: Values, digits: int) -> VerticalLine | None:
    """The line that `evaluate` would take, or the error that it would raise.

    None stands for the contour that separates the poles. It is taken where they are interlaced, and also
    where they are so close that `evaluate` too leaves the line between them.
    """
    with_contours = [IntegralProblem.of(summand, values, digits).integral for summand in integral.summands]
    if (c := with_contours[0].point[0]) is None:
        return None
    if not integral.open_variables:
        return VerticalLine(c, ())
    # A straight contour was chosen for the integrand with its parameters as symbols. One that may bend was
    # chosen after their values were put in.
    products = [one.product for one in with_contours] if integral.bends else integral.products
    poles = [factor for product in products for factor in factors_with_poles(product)]
    if any(map(needs_straightening, with_contours)) and all(factor.is_gamma for factor in poles):
        return None
    return VerticalLine(c, tuple(substituted(factor.form.at([c]), values) for factor in poles))
