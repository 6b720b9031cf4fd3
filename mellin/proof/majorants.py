"""THE MAJORANT: an exponential bound on a Mellin-Barnes integrand along a vertical ray.

It is built factor by factor, and its integral bounds the tail of the contour integral.
"""

from dataclasses import dataclass
from functools import lru_cache, reduce
from math import factorial
from operator import add, mul

import sympy

from mellin.proof.balls import acb, acb_poly, arb, disc
from mellin.proof.exact_constants import Constants
from mellin.proof.holomorphic import holomorphic
from mellin.runtime.errors import InputError


@dataclass(frozen=True)
class Majorant:
    """A function has at most the modulus size·exp(rate·u) at the distance u along the ray."""

    size: arb
    rate: arb

    def __add__(self, other: "Majorant") -> "Majorant":
        return Majorant(self.size + other.size, self.rate.max(other.rate))

    def __mul__(self, other: "Majorant") -> "Majorant":
        return Majorant(self.size * other.size, self.rate + other.rate)

    def integral(self) -> acb:
        """A ball that holds the integral of the function along the ray."""
        return disc(self.size / -self.rate if self.rate < 0 else arb("inf"))


_UNBOUNDED = Majorant(arb("inf"), arb("inf"))
"""The majorant of a factor for which the ray starts too near the real axis."""


@dataclass(frozen=True)
class VerticalRay:
    """The points s = start + i·direction·u for u ≥ 0. The direction is 1 or -1."""

    s: sympy.Symbol
    constants: Constants
    start: acb
    direction: int

    def majorant(self, e: sympy.Expr) -> Majorant:
        if self.s not in e.free_symbols:
            return Majorant(abs(self.constants.ball(e)), arb(0))
        if e == self.s:
            # |s| ≤ |start| + u ≤ |start|·exp(u/|start|).
            return Majorant(abs(self.start), 1 / abs(self.start))
        if e.is_Add or e.is_Mul:
            return reduce(add if e.is_Add else mul, map(self.majorant, e.args))
        if isinstance(e, sympy.polygamma):
            return self._polygamma(e)
        base, exponent = e.as_base_exp()
        if self.s not in base.free_symbols:
            logarithm = self.constants.ball(base).log() * self.constants.ball(slope_of(exponent, self.s))
            return Majorant(abs(self._at_start(e)), -self.direction * logarithm.imag)
        if exponent.is_Integer and isinstance(base, sympy.gamma):
            return self._gamma(e, base.args[0], int(exponent))
        if exponent.is_Integer and exponent > 1:
            single = self.majorant(base)
            return Majorant(single.size ** int(exponent), single.rate * int(exponent))
        if exponent.is_Integer and base.is_polynomial(self.s):
            return self._reciprocal(polynomial_of(base, self.s, self.constants), -int(exponent))
        raise InputError(f"proofs do not cover the factor {e!s:.200}")

    def _gamma(self, e: sympy.Expr, argument: sympy.Expr, count: int) -> Majorant:
        """log|Γ(x + iv)| falls with v > 0 at the rate Im Γ′/Γ, which is within 1/v of arg(x + iv)."""
        speed, x, v = self._argument_on_ray(argument)
        if speed.is_zero():
            return Majorant(abs(self._at_start(e)), arb(0))
        if not v > 0:
            return _UNBOUNDED
        angles = acb(x, v).arg().union(arb.pi() / 2) + arb(0, (1 / v).upper())
        return Majorant(abs(self._at_start(e)), -count * speed * angles)

    def _polygamma(self, e: sympy.Expr) -> Majorant:
        """The derivative of a polygamma function is bounded on the ray, so it grows at most linearly."""
        order, (speed, _, v) = int(e.args[0]), self._argument_on_ray(e.args[1])
        if not v > 0:
            return _UNBOUNDED
        size = abs(self._at_start(e)) + 1
        return Majorant(size, speed * factorial(order + 1) * (arb.pi() / v + 1 / v**2) / v**order / size)

    def _reciprocal(self, polynomial: acb_poly, count: int) -> Majorant:
        """1/polynomial^count. Above its roots, each linear factor is at least the distance `clearance`."""
        degree = polynomial.degree()
        clearance = self.direction * self.start.imag - (polynomial.root_bound() if degree > 0 else 0)
        if degree < 0 or not clearance > 0:
            return _UNBOUNDED
        return Majorant((abs(polynomial[degree]) * clearance**degree) ** -count, arb(0))

    def _argument_on_ray(self, argument: sympy.Expr) -> tuple[arb, arb, arb]:
        """An argument, or its conjugate, is x + i·(v + speed·u) along the ray. Returns speed, x and v."""
        slope, w = slope_of(argument, self.s), self._at_start(argument)
        side = self.constants.sign(slope) * self.direction
        return abs(self.constants.ball(slope)), w.real, side * w.imag

    def _at_start(self, e: sympy.Expr) -> acb:
        return holomorphic(e, self.s, self.constants)(self.start)


@lru_cache(maxsize=1024)
def slope_of(affine: sympy.Expr, s: sympy.Symbol) -> sympy.Expr:
    if (slope := affine.diff(s)).has(s):
        raise InputError(f"proofs need {affine!s:.200} to be affine in {s}")
    return slope


def polynomial_of(e: sympy.Expr, s: sympy.Symbol, constants: Constants) -> acb_poly:
    return acb_poly([constants.ball(coefficient) for coefficient in _coefficients(e, s)])


@lru_cache(maxsize=256)
def _coefficients(e: sympy.Expr, s: sympy.Symbol) -> list[sympy.Expr]:
    """The coefficients from the constant term upward."""
    return list(reversed(sympy.Poly(e, s, domain=sympy.EX).all_coeffs()))
