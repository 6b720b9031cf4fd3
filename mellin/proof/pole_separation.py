"""Where the contour of a Mellin-Barnes integral may run among the poles of its integrand.

A vertical line may move within a strip that holds no pole. Where the poles that run to the left are
interlaced with those that run to the right, no line separates them. The contour is then a line and a loop
about each pole that lies on the wrong side of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import sympy

from mellin.proof.balls import Undecided, acb, arb
from mellin.proof.exact_constants import Constants, is_zero
from mellin.proof.majorants import polynomial_of, slope_of
from mellin.runtime.errors import InputError

_MAX_LOOPS = 200
"""The most poles that get a loop. Each loop takes four integrals."""

_LINE_DIVISIONS = 17
"""The lines that are tried lie 1/17, …, 16/17 right of the last pole that runs to the left. The number is
prime so that they miss poles at halves, thirds and other simple fractions."""

_ANYWHERE = arb(0, "inf")
"""The real part of a pole that could not be located."""


def pole_free_strip(
    c: arb, integrand: sympy.Expr, s: sympy.Symbol, constants: Constants
) -> tuple[arb | None, ...] | None:
    """Exact ends about c between which Re s meets no pole. An infinite end is None.

    There is no such strip, and the result is None, if the line Re s = c may pass through a pole.
    """
    factors = _singular_factors(integrand, s)
    poles = [x for factor in factors for x in _real_parts_of_poles(c, factor, s, constants)]
    if not all(x < c or x > c for x in poles):
        return None
    lower = max((x.upper() for x in poles if x < c), default=None)
    return lower, min((x.lower() for x in poles if x > c), default=None)


def _singular_factors(e: sympy.Expr, s: sympy.Symbol) -> Iterator[sympy.Expr]:
    """The factors that have poles: Gammas of a numerator, polygammas, and polynomials of a denominator."""
    if s not in e.free_symbols:
        return
    if isinstance(e, sympy.gamma | sympy.polygamma):
        yield e
    elif e.is_Pow and e.exp.is_Integer and e.exp < 0:
        if not isinstance(e.base, sympy.gamma):
            yield e.base
    else:
        for operand in e.args:
            yield from _singular_factors(operand, s)


def _real_parts_of_poles(c: arb, factor: sympy.Expr, s: sympy.Symbol, constants: Constants) -> list[arb]:
    """The real parts of the poles of a factor, at least of those nearest to c on either side."""
    if not isinstance(factor, sympy.gamma | sympy.polygamma):
        return _real_parts_of_roots(factor, s, constants)
    poles = _Divisor.of(factor, s)
    slope, offset = constants.ball(poles.slope).real, constants.ball(poles.offset).real
    return [] if slope.is_zero() else [(n - offset) / slope for n in _gamma_poles_beside(slope * c + offset)]


def _gamma_poles_beside(x: arb) -> list[arb]:
    """The nearest pole of Γ on each side of x that has one."""
    if x > 0:
        return [arb(0)]
    return [_ANYWHERE] if x.contains_integer() else [x.floor(), x.ceil()]


def _real_parts_of_roots(denominator: sympy.Expr, s: sympy.Symbol, constants: Constants) -> list[arb]:
    try:
        return [root.real for root in polynomial_of(denominator, s, constants).roots()]
    except ValueError:
        # flint cannot isolate a multiple root.
        return [_ANYWHERE]


@dataclass(frozen=True)
class _Divisor:
    """The poles of Γ(slope·s + offset). They run to the left if the slope is positive."""

    slope: sympy.Expr
    offset: sympy.Expr

    @classmethod
    def of(cls, factor: sympy.Expr, s: sympy.Symbol) -> "_Divisor":
        """The poles of a Gamma or a polygamma function."""
        argument = factor.args[-1]
        return cls(slope_of(argument, s), argument.xreplace({s: sympy.S.Zero}))

    def pole(self, n: int) -> sympy.Expr:
        return (-n - self.offset) / self.slope


def separating_contour(
    integrand: sympy.Expr, s: sympy.Symbol, constants: Constants
) -> tuple[arb, list[list[acb]]]:
    """A line right of every pole that runs to the left, and clockwise squares about the others left of it."""
    factors = list(_singular_factors(integrand, s))
    if not all(isinstance(factor, sympy.gamma | sympy.polygamma) for factor in factors):
        raise InputError(
            "proofs cover a contour that is not straight only where all poles are those of Gammas"
        )
    divisors = [_Divisor.of(factor, s) for factor in factors]
    leftward, rightward = ([d for d in divisors if constants.sign(d.slope) == side] for side in (1, -1))
    line = _clearest_line(leftward, rightward, constants)
    crossed: list[sympy.Expr] = []
    for divisor in rightward:
        for pole in _poles_left_of(line, divisor, constants):
            if not any(is_zero(constants.value(pole - other)) for other in crossed):
                crossed.append(pole)
            if len(crossed) > _MAX_LOOPS:
                raise InputError(f"more than {_MAX_LOOPS} poles are interlaced, which is past the limit")
    return line, [_square_about(pole, leftward + rightward, constants) for pole in crossed]


def _clearest_line(leftward: list[_Divisor], rightward: list[_Divisor], constants: Constants) -> arb:
    """Of a few lines just right of the leftward poles, the one that is farthest from any pole."""
    edge = max((constants.ball(divisor.pole(0)).real.upper() for divisor in leftward), default=arb(0))

    def clearance(line: arb) -> arb:
        poles = (pole for divisor in rightward for pole in _poles_near(divisor, acb(line), constants))
        distances = [line - edge, *(abs(constants.ball(pole).real - line) for pole in poles)]
        return min(distances, key=arb.mid).mid()

    return max(((edge + arb(n) / _LINE_DIVISIONS).mid() for n in range(1, _LINE_DIVISIONS)), key=clearance)


def _poles_left_of(line: arb, divisor: _Divisor, constants: Constants) -> Iterator[sympy.Expr]:
    for pole in map(divisor.pole, count()):
        if (x := constants.ball(pole).real) > line:
            return
        if not x < line:
            raise Undecided("cannot fit a contour between the poles")
        yield pole


def _poles_near(divisor: _Divisor, point: acb, constants: Constants) -> list[sympy.Expr]:
    """Six poles of the divisor, among which are the two nearest to the point.

    The index n at which it would reach the point is known to within 1/4, so three poles on either side of
    that estimate are more than enough.
    """
    index = -(constants.ball(divisor.slope) * point + constants.ball(divisor.offset)).real
    if not index.rad() < 0.25:
        raise Undecided("cannot tell the poles apart")
    first = max(int(index.mid().floor().unique_fmpz()) - 2, 0)
    return [divisor.pole(n) for n in range(first, first + 6)]


def _square_about(pole: sympy.Expr, divisors: list[_Divisor], constants: Constants) -> list[acb]:
    """The corners of a square that holds this pole and no other, clockwise and with the first repeated."""
    centre, side = constants.ball(pole), arb(1)
    for divisor in divisors:
        for other in _poles_near(divisor, centre, constants):
            if not is_zero(gap := constants.value(other - pole)):
                side = min(side, acb(gap).abs_lower())
            elif constants.sign(divisor.slope) > 0:
                raise InputError(
                    f"no contour separates the poles, which pinch it at {centre.str(6, radius=False)}"
                )
    # The corners are then within (1/√2 + 1/8)·side of this pole, and every other is at least `side` from it.
    if not side > 8 * centre.rad():
        raise Undecided("cannot tell two poles apart")
    return [centre.mid() + side / 2 * acb(x, y) for x, y in ((1, 1), (1, -1), (-1, -1), (-1, 1), (1, 1))]
