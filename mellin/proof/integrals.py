"""The enclosure of a Mellin-Barnes integral of one fold whose integrand decays exponentially."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import count, pairwise

import numpy as np
import sympy

from mellin.engine.integral import Integral
from mellin.engine.turns import in_turn
from mellin.engine.values import Given, Values, by_symbol, parameter_values
from mellin.proof.arrays import elementwise
from mellin.proof.balls import acb, arb, disc, tightened, working_bits
from mellin.proof.constants import Constants
from mellin.proof.crossings import separation
from mellin.proof.enclosure import Enclosure
from mellin.proof.integrands import in_gammas, is_symmetric, on_balls
from mellin.proof.majorants import VerticalRay
from mellin.proof.quadrature import GaussIntegrator
from mellin.proof.search import lowest_point
from mellin.proof.strips import strip_about
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.precision import checked_digits

_FAR = 2**60
"""A height at which the majorant has as good as reached its rate at infinity."""


@in_turn
def enclose_integral(integral: Integral, parameters: Given = None, digits: int = 30) -> Enclosure:
    """Bounds that are proven to hold the integral, at most 10^-digits of it apart."""
    digits, given = checked_digits(digits), by_symbol(parameters, list(integral.parameters))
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
    [s], c = integral.variables, _straight_contour(integral, values)
    fractions = {symbol: Fraction(int(x.p), int(x.q)) for symbol, x in values.items() if x.is_Rational}
    others = {symbol: x for symbol, x in values.items() if symbol not in fractions}
    integrand, c = in_gammas(integral.integrand).xreplace(others), None if c is None else c.xreplace(others)
    return tightened(
        lambda goal: BarnesIntegrand(integrand, s, Constants(fractions)).integral(c, goal), digits
    )


def _straight_contour(integral: Integral, values: Values) -> sympy.Expr | None:
    """The real part of the contour, or None if it was left open and no line separates the poles."""
    try:
        return integral.placed(values).point[0]
    except InputError:
        return None


class BarnesIntegrand:
    """An integrand in s at its parameters, at the precision in force."""

    def __init__(self, integrand: sympy.Expr, s: sympy.Symbol, constants: Constants) -> None:
        self._integrand, self._s, self._constants = integrand, s, constants
        self._function = on_balls(integrand, s, constants)
        self._directions = (1,) if is_symmetric(integrand, s, constants) else (1, -1)

    def integral(self, contour: sympy.Expr | None, goal: int) -> arb | acb:
        """(1/2πi) times the integral up a line, or up the contour that separates the poles."""
        if contour is None:
            c, squares = separation(self._integrand, self._s, self._constants)
        else:
            c, squares = self._constants.ball(contour).real, []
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
