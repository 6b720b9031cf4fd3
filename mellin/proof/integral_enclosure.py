"""The enclosure of a Mellin-Barnes integral of one fold whose integrand decays exponentially."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import count, pairwise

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
from mellin.engine.locking import under_lock
from mellin.engine.poles.divisors import meromorphic_factors
from mellin.numerics.combinations import needs_straightening, vanishing_argument
from mellin.numerics.integral_problem import IntegralProblem
from mellin.proof.ball_quadrature import GaussIntegrator, lowest_point
from mellin.proof.balls import Undecided, acb, arb, disc, tightened, working_bits
from mellin.proof.barnes_integrand import in_gammas, is_symmetric, on_balls
from mellin.proof.enclosure import Enclosure, elementwise
from mellin.proof.exact_constants import Constants, is_judged_rightly
from mellin.proof.majorants import VerticalRay, polynomial_of
from mellin.proof.pole_separation import separation, strip_about
from mellin.runtime.arithmetic.precision import checked_digits
from mellin.runtime.errors import AccuracyError, InputError

_FAR = 2**60
"""A height at which the majorant has as good as reached its rate at infinity."""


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
    return elementwise(
        lambda at: _enclosed(integral, parameter_values(at, integral.parameters), digits), arrays
    )


def _enclosed(integral: Integral, values: Values, digits: int) -> Enclosure:
    if argument := vanishing_argument(integral, values):
        raise InputError(f"proofs do not cover the limit at {argument} = 0")
    fractions = {symbol: Fraction(int(x.p), int(x.q)) for symbol, x in values.items() if x.is_Rational}
    others = {symbol: x for symbol, x in values.items() if symbol not in fractions}
    # Where the parameters place the contour, `evaluate` too gives each term of a sum its own.
    terms = [
        (substituted(in_gammas(term.integrand), others), _contour(term, values, digits))
        for term in (integral.summands if None in integral.point else [integral])
    ]

    def attempt(goal: int) -> arb | acb:
        [s], constants = integral.variables, Constants(fractions)
        _check_substitution(integral.integrand, others, constants)
        return sum(BarnesIntegrand(e, s, constants).integral(contour, goal) for e, contour in terms)

    return tightened(attempt, digits)


def _check_substitution(integrand: sympy.Expr, values: Values, constants: Constants) -> None:
    """Prove the signs by which SymPy may have simplified the integrand at these values, as in |a - 1|."""
    for operand in (x for node in integrand.atoms(sympy.Abs, sympy.log, sympy.Pow) for x in node.args):
        for part in sympy.postorder_traversal(operand):
            if part.free_symbols and part.free_symbols <= values.keys():
                number = substituted(part, values)
                if not is_judged_rightly(number, constants.ball(number)):
                    raise Undecided(f"cannot prove the sign that SymPy gives {part} at these values")


@dataclass(frozen=True)
class _Line:
    """The line Re s = c. If it was chosen, it is the contour only if all of `heights` lie right of 0."""

    c: sympy.Expr
    heights: tuple[sympy.Expr, ...]

    def proven(self, constants: Constants) -> arb:
        """Its real part. The engine chose it from approximate values, so its sides are proven here."""
        for height in self.heights:
            if not _with_roots(constants, height).ball(height).real > 0:
                raise Undecided(f"cannot prove that the line at {self.c} has the poles on their sides")
        return constants.ball(self.c).real


def _contour(integral: Integral, values: Values, digits: int) -> _Line | None:
    """The line of `evaluate`, with its refusals. None is a contour that bends, also for close poles."""
    placed = [IntegralProblem.of(summand, values, digits).shape.integral for summand in integral.summands]
    if (c := placed[0].point[0]) is None:
        return None
    if not integral.open_variables:
        return _Line(c, ())
    # A straight contour is chosen before the values are put in, and one that may bend afterwards.
    products = [one.product for one in placed] if integral.bends else integral.products
    poles = [part for product in products for part in meromorphic_factors(product) if part.order > 0]
    if any(map(needs_straightening, placed)) and all(part.is_gamma for part in poles):
        return None
    return _Line(c, tuple(substituted(part.form.at([c]), values) for part in poles))


def _with_roots(constants: Constants, e: sympy.Expr) -> Constants:
    """Each root of a denominator as a ball that holds all its roots, since they all lie on one side."""
    for root in e.atoms(sympy.CRootOf):
        polynomial = polynomial_of(root.expr, root.poly.gen, constants)
        constants = constants.with_value(root, reduce(acb.union, polynomial.roots(tol=2**-60)))
    return constants


class BarnesIntegrand:
    """An integrand in s at its parameters, at the precision in force."""

    def __init__(self, integrand: sympy.Expr, s: sympy.Symbol, constants: Constants) -> None:
        self._integrand, self._s, self._constants = integrand, s, constants
        self._function = on_balls(integrand, s, constants)
        self._directions = (1,) if is_symmetric(integrand, s, constants) else (1, -1)

    def integral(self, contour: _Line | None, goal: int) -> arb | acb:
        """(1/2πi) times the integral up a line, or up the contour that separates the poles."""
        if contour is None:
            c, squares = separation(self._integrand, self._s, self._constants)
        else:
            c, squares = contour.proven(self._constants), []
        for direction in self._directions:
            if not self._ray(acb(c, direction * _FAR), direction).majorant(self._integrand).rate < 0:
                raise AccuracyError("proofs need an integrand that decays exponentially along the contour")
        c, sides = self._moved(c), [side for square in squares for side in pairwise(square)]
        size = sum((abs(self._function(start) * (end - start)) for start, end in sides), self._size(c))
        tolerance = size.upper() / arb(2) ** goal
        upper, *lower = (self.half(c, direction, tolerance) for direction in self._directions)
        quadrature = GaussIntegrator(self._function, tolerance)
        loops = sum(quadrature.segment(start, end) for start, end in sides)
        total = (upper - (lower[0] if lower else upper.conjugate()) + loops) / acb(0, 2 * arb.pi())
        return total if lower else total.real

    def half(self, c: arb, direction: int, tolerance: arb) -> acb:
        """The integral from c to c + i·direction·∞."""

        def corners() -> Iterator[acb]:
            yield acb(c)
            yield from (acb(c, direction * arb(2) ** n) for n in count(self._first_step(c)))

        quadrature = GaussIntegrator(self._function, tolerance)
        found = quadrature.to_infinity(corners(), lambda z: self.tail(z, direction))
        if quadrature.met_singularity:
            raise AccuracyError(
                "a factor has a pole on the contour, even if it cancels: move the contour off it"
            )
        return found

    def tail(self, start: acb, direction: int) -> acb:
        return self._ray(start, direction).majorant(self._integrand).integral()

    def _first_step(self, c: arb) -> int:
        """The binary logarithm of a distance from c within which there is no pole, if one is found."""
        steps = range(0, -working_bits(), -4)
        return next((n for n in steps if self._function(c + disc(arb(2) ** n)).is_finite()), 0)

    def _ray(self, start: acb, direction: int) -> VerticalRay:
        return VerticalRay(self._s, self._constants, start, direction)

    def _moved(self, c: arb) -> arb:
        """The line, with no pole between it and c, on which the integrand cancels least."""
        if (strip := strip_about(c, self._integrand, self._s, self._constants)) is None:
            return c
        ends = [end for end in strip if end is not None]

        def height(x: arb) -> arb:
            return (self._size(x) * sum((1 / abs(x - end) for end in ends), arb(1))).log()

        lowest = lowest_point(height, *strip)
        return lowest if height(lowest) < height(c) else c

    def _size(self, c: arb) -> arb:
        """About the integral of the modulus, from a few samples."""
        reach = 4 + int(float((1 + abs(c)).log())) * 3 // 2
        points = (acb(c, direction * arb(2) ** n) for direction in self._directions for n in range(-1, reach))
        return sum((abs(self._function(z)) * abs(z.imag) for z in points), arb(0)).upper()
