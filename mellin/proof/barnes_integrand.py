"""A Mellin-Barnes integrand of one variable on balls, and its integral along a contour.

The integrand is taken as it was written. Nothing comes from the engine's reading of it.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import chain, count, pairwise
from typing import Any

import sympy
from sympy import gamma

from mellin.proof.ball_quadrature import GaussIntegrator, golden_section_minimum
from mellin.proof.balls import Undecided, acb, arb, disc, working_bits
from mellin.proof.exact_constants import Constants
from mellin.proof.holomorphic import Holomorphic, holomorphic, taylor_form
from mellin.proof.majorants import Majorant, VerticalRay, polynomial_of
from mellin.proof.pole_separation import pole_free_strip, separating_contour
from mellin.runtime.errors import AccuracyError

_FAR_IMAGINARY_PART = 2**60
"""Where the rate of the majorant is tested for decay. It differs from its limit by about (1 + |Re s|)/Im s
for each Gamma function, so any very large number serves."""

_WIDE_RADIUS = 8
"""From this radius of a ball on, the integrand is also evaluated through its logarithm. The value is not
critical: a smaller one costs more evaluations, and a larger one more subdivisions of the path."""

_ROOT_TOLERANCE = 2**-60
"""The roots of a denominator are isolated to this arbitrary radius, so a nearer line may be refused."""

_AS_GAMMAS: dict[type, Any] = {
    sympy.factorial: lambda a: gamma(a + 1),
    sympy.beta: lambda *pair: gamma(pair[0]) * gamma(pair[-1]) / gamma(pair[0] + pair[-1]),
    sympy.binomial: lambda a, b: gamma(a + 1) / (gamma(b + 1) * gamma(a - b + 1)),
    sympy.RisingFactorial: lambda a, b: gamma(a + b) / gamma(a),
    sympy.FallingFactorial: lambda a, b: gamma(a + 1) / gamma(a - b + 1),
}


def in_gammas(integrand: sympy.Expr) -> sympy.Expr:
    """The integrand with its ratios of Gammas written out, and with no fraction inside a denominator."""
    written = integrand.replace(lambda e: e.func in _AS_GAMMAS, lambda e: _AS_GAMMAS[e.func](*e.args))
    return written.replace(
        lambda e: e.is_Pow and e.base.is_Add and e.exp.is_Integer and e.exp < 0,
        lambda e: sympy.together(e.base) ** e.exp,
    )


@dataclass(frozen=True)
class VerticalLine:
    """The contour Re s = c.

    If the engine chose it, `arguments` holds the argument at s = c of each factor that has poles. The line
    separates the poles only if all of these have a positive real part.
    """

    c: sympy.Expr
    arguments: tuple[sympy.Expr, ...]

    def proven_real_part(self, constants: Constants) -> arb:
        """The ball of c. The engine chose it from approximate values, so its choice is proven here."""
        for argument in self.arguments:
            if not _with_roots(constants, argument).ball(argument).real > 0:
                raise Undecided(f"cannot prove that the line at {self.c} has the poles on their sides")
        return constants.ball(self.c).real


def _with_roots(constants: Constants, e: sympy.Expr) -> Constants:
    """The constants, with a ball for each root of a denominator that occurs in the expression.

    The ball holds all roots of that denominator. This is enough, since they all lie on one side of the line.
    """
    for root in e.atoms(sympy.CRootOf):
        polynomial = polynomial_of(root.expr, root.poly.gen, constants)
        constants = constants.with_value(root, reduce(acb.union, polynomial.roots(tol=_ROOT_TOLERANCE)))
    return constants


class BarnesIntegrand:
    """An integrand in s at its parameters, at the precision in force.

    A direction is 1 for the upper half of a vertical line, and -1 for the lower half. The lower half is not
    integrated if it mirrors the upper.
    """

    def __init__(self, integrand: sympy.Expr, s: sympy.Symbol, constants: Constants) -> None:
        self._integrand, self._s, self._constants = integrand, s, constants
        self._function = _on_balls(integrand, s, constants)
        self._directions = (1,) if _is_conjugate_symmetric(integrand, s, constants) else (1, -1)

    def integral(self, contour: VerticalLine | None, goal: int) -> arb | acb:
        """(1/2πi) times the integral up a line, or for None up the contour that separates the poles."""
        if contour is None:
            c, squares = separating_contour(self._integrand, self._s, self._constants)
        else:
            c, squares = contour.proven_real_part(self._constants), []
        for direction in self._directions:
            if not self._majorant(acb(c, direction * _FAR_IMAGINARY_PART), direction).rate < 0:
                raise AccuracyError("proofs need an integrand that decays exponentially along the contour")
        c, sides = self._least_cancelling_line(c), [side for square in squares for side in pairwise(square)]
        size = sum((abs(self._function(start) * (end - start)) for start, end in sides), self._size(c))
        tolerance = size.upper() / arb(2) ** goal
        upper, *lower = (self._half_line(c, direction, tolerance) for direction in self._directions)
        integrator = GaussIntegrator(self._function, tolerance)
        loops = sum(integrator.segment(start, end) for start, end in sides)
        if not lower:
            return ((upper - upper.conjugate() + loops) / acb(0, 2 * arb.pi())).real
        return (upper - lower[0] + loops) / acb(0, 2 * arb.pi())

    def tail(self, start: acb, direction: int) -> acb:
        """A ball that holds the integral from `start` vertically to infinity."""
        return self._majorant(start, direction).integral()

    def _majorant(self, start: acb, direction: int) -> Majorant:
        return VerticalRay(self._s, self._constants, start, direction).majorant(self._integrand)

    def _half_line(self, c: arb, direction: int, tolerance: arb) -> acb:
        """The integral from c to c + i·direction·∞, on segments that double in length."""
        corners = (acb(c, direction * arb(2) ** n) for n in count(self._log2_first_segment(c)))
        integrator = GaussIntegrator(self._function, tolerance)
        found = integrator.to_infinity(chain([acb(c)], corners), lambda z: self.tail(z, direction))
        if integrator.met_singularity:
            raise AccuracyError(
                "a factor has a pole on the contour, even if it cancels: move the contour off it"
            )
        return found

    def _log2_first_segment(self, c: arb) -> int:
        """The first n of 0, -4, -8, … for which no pole is within 2ⁿ of c, or 0 if there is no such n."""
        exponents = range(0, -working_bits(), -4)
        return next((n for n in exponents if self._function(c + disc(arb(2) ** n)).is_finite()), 0)

    def _least_cancelling_line(self, c: arb) -> arb:
        """The line, with no pole between it and c, on which the integral of the modulus is about least."""
        if (strip := pole_free_strip(c, self._integrand, self._s, self._constants)) is None:
            return c
        ends = [end for end in strip if end is not None]

        def log_size(x: arb) -> arb:
            # The second factor keeps the line away from the poles, where the quadrature is slow.
            return (self._size(x) * sum((1 / abs(x - end) for end in ends), arb(1))).log()

        best = golden_section_minimum(log_size, *strip)
        return best if log_size(best) < log_size(c) else c

    def _size(self, c: arb) -> arb:
        """Roughly the integral of the modulus along Re s = c, from one sample in each octave of Im s.

        A Gamma function decays at its full rate once Im s exceeds |c|. Since 3/2 is about 1/log 2, the
        samples run from 1/2 to about 8·(1 + |c|).
        """
        octaves = range(-1, 4 + int(float((1 + abs(c)).log())) * 3 // 2)
        points = (acb(c, direction * arb(2) ** n) for direction in self._directions for n in octaves)
        return sum((abs(self._function(z)) * abs(z.imag) for z in points), arb(0)).upper()


def _on_balls(integrand: sympy.Expr, s: sympy.Symbol, constants: Constants) -> Holomorphic:
    """The integrand as a function on balls.

    At a large argument the growth of the Gammas and that of the powers nearly cancel. A product of wide balls
    cannot show this, but Taylor's form of the sum of their logarithms can. The narrower result is taken.
    """
    logarithms, others = [], []
    for factor in sympy.Mul.make_args(integrand):
        base, exponent = factor.as_base_exp()
        if isinstance(base, gamma) and base.has(s) and exponent.is_Integer:
            logarithms.append(exponent * sympy.loggamma(base.args[0]))
        elif exponent.has(s) and not base.has(s):
            logarithms.append(exponent * sympy.log(base, evaluate=False))
        else:
            others.append(factor)
    product, logarithm, rest = (
        holomorphic(e, s, constants) for e in (integrand, sympy.Add(*logarithms), sympy.Mul(*others))
    )

    def function(z: acb) -> acb:
        direct = product(z)
        if z.rad() < _WIDE_RADIUS:
            return direct
        by_logarithm = taylor_form(logarithm, z).exp() * rest(z)
        direct_is_narrower = direct.is_finite() and direct.rad() < by_logarithm.rad()
        return by_logarithm if by_logarithm.is_finite() and not direct_is_narrower else direct

    return function


def _is_conjugate_symmetric(integrand: sympy.Expr, s: sympy.Symbol, constants: Constants) -> bool:
    """Whether the integrand takes conjugate values at conjugate points, so that its integral is real."""
    with_cuts = [x.base for x in integrand.atoms(sympy.Pow) if not x.exp.is_Integer]
    with_cuts += [x.args[0] for x in integrand.atoms(sympy.log, sympy.loggamma)]
    inverses = integrand.atoms(sympy.asin, sympy.acos, sympy.atan, sympy.asinh, sympy.acosh, sympy.atanh)
    return (
        integrand.xreplace({sympy.I: -sympy.I}) == integrand
        and all(not x.has(s) and _is_off_the_cut(constants.ball(x)) for x in with_cuts)
        and all(not x.has(s, sympy.I) and constants.ball(x).imag.is_zero() for x in inverses)
    )


def _is_off_the_cut(ball: acb) -> bool:
    return bool(ball.is_zero() or ball.real > 0 or not ball.imag.contains(0))
