"""The strip about a contour in which a Mellin-Barnes integrand has no pole, so that the contour may move.

A contour that separates interlaced poles, as a line and a loop about each pole that it crosses.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import sympy

from mellin.proof.balls import Undecided, acb, arb
from mellin.proof.exact_constants import Constants, is_zero
from mellin.proof.majorants import polynomial_of, slope_of
from mellin.runtime.errors import InputError

_ANYWHERE = arb(0, "inf")


def strip_about(
    c: arb, e: sympy.Expr, s: sympy.Symbol, constants: Constants
) -> tuple[arb | None, ...] | None:
    """Exact ends between which Re s meets no pole, with None for infinity; or None if c may be on a pole."""
    walls = [wall for factor in singular_factors(e, s) for wall in _walls(c, factor, s, constants)]
    if not all(wall < c or wall > c for wall in walls):
        return None
    lower = max((wall.upper() for wall in walls if wall < c), default=None)
    return lower, min((wall.lower() for wall in walls if wall > c), default=None)


def singular_factors(e: sympy.Expr, s: sympy.Symbol) -> Iterator[sympy.Expr]:
    """The parts that have poles: Gammas of a numerator, polygammas, and polynomials of a denominator."""
    if s not in e.free_symbols:
        return
    if isinstance(e, sympy.gamma | sympy.polygamma):
        yield e
    elif e.is_Pow and e.exp.is_Integer and e.exp < 0:
        if not isinstance(e.base, sympy.gamma):
            yield e.base
    else:
        for part in e.args:
            yield from singular_factors(part, s)


def _walls(c: arb, factor: sympy.Expr, s: sympy.Symbol, constants: Constants) -> list[arb]:
    """The real parts of the poles of a factor, at least of those nearest to c on either side."""
    if not isinstance(factor, sympy.gamma | sympy.polygamma):
        return _roots(factor, s, constants)
    argument = factor.args[-1]
    slope, offset = (
        constants.ball(x).real for x in (slope_of(argument, s), argument.xreplace({s: sympy.S.Zero}))
    )
    return [] if slope.is_zero() else [(n - offset) / slope for n in _poles_beside(slope * c + offset)]


def _poles_beside(x: arb) -> list[arb]:
    """The poles of Γ next to x."""
    if x > 0:
        return [arb(0)]
    return [_ANYWHERE] if x.contains_integer() else [x.floor(), x.ceil()]


def _roots(denominator: sympy.Expr, s: sympy.Symbol, constants: Constants) -> list[arb]:
    try:
        return [root.real for root in polynomial_of(denominator, s, constants).roots()]
    except ValueError:
        # flint cannot isolate a multiple root.
        return [_ANYWHERE]


MAX_CROSSED = 200


@dataclass(frozen=True)
class _PoleRow:
    """The poles of Γ(slope·s + offset). They run to the left if the slope is positive."""

    slope: sympy.Expr
    offset: sympy.Expr

    def pole(self, n: int) -> sympy.Expr:
        return (-n - self.offset) / self.slope


def separation(e: sympy.Expr, s: sympy.Symbol, constants: Constants) -> tuple[arb, list[list[acb]]]:
    """A line right of every pole that runs to the left, and clockwise squares about the others left of it."""
    factors = list(singular_factors(e, s))
    if not all(isinstance(factor, sympy.gamma | sympy.polygamma) for factor in factors):
        raise InputError(
            "proofs cover a contour that is not straight only where all poles are those of Gammas"
        )
    rows = [_PoleRow(slope_of(f.args[-1], s), f.args[-1].xreplace({s: sympy.S.Zero})) for f in factors]
    leftward, rightward = ([row for row in rows if constants.sign(row.slope) == side] for side in (1, -1))
    line = _line(leftward, rightward, constants)
    crossed: list[sympy.Expr] = []
    for row in rightward:
        for pole in _left_of(line, row, constants):
            if not any(is_zero(constants.value(pole - other)) for other in crossed):
                crossed.append(pole)
            if len(crossed) > MAX_CROSSED:
                raise InputError(f"more than {MAX_CROSSED} poles are interlaced, which is past the limit")
    return line, [_square(pole, leftward + rightward, constants) for pole in crossed]


def _line(leftward: list[_PoleRow], rightward: list[_PoleRow], constants: Constants) -> arb:
    """Of a few lines just beyond the leftward poles, the one that keeps farthest from the others."""
    edge = max((constants.ball(row.pole(0)).real.upper() for row in leftward), default=arb(0))

    def clearance(line: arb) -> arb:
        poles = (pole for row in rightward for pole in _nearest(row, acb(line), constants))
        return min(
            [line - edge, *(abs(constants.ball(pole).real - line) for pole in poles)], key=arb.mid
        ).mid()

    return max(((edge + arb(n) / 17).mid() for n in range(1, 17)), key=clearance)


def _left_of(line: arb, row: _PoleRow, constants: Constants) -> Iterator[sympy.Expr]:
    for pole in map(row.pole, count()):
        if (x := constants.ball(pole).real) > line:
            return
        if not x < line:
            raise Undecided("cannot fit a contour between the poles")
        yield pole


def _nearest(row: _PoleRow, point: acb, constants: Constants) -> list[sympy.Expr]:
    """Poles of the row among which are the two nearest to the point."""
    index = -(constants.ball(row.slope) * point + constants.ball(row.offset)).real
    if not index.rad() < 0.25:
        raise Undecided("cannot tell the poles apart")
    return [row.pole(n) for n in islice(count(max(int(index.mid().floor().unique_fmpz()) - 2, 0)), 6)]


def _square(pole: sympy.Expr, rows: list[_PoleRow], constants: Constants) -> list[acb]:
    """The corners of a square that holds this pole and no other."""
    centre, reach = constants.ball(pole), arb(1)
    for row in rows:
        for other in _nearest(row, centre, constants):
            if not is_zero(gap := constants.value(other - pole)):
                reach = min(reach, acb(gap).abs_lower())
            elif constants.sign(row.slope) > 0:
                raise InputError(
                    f"no contour separates the poles, which pinch it at {centre.str(6, radius=False)}"
                )
    if not reach > 8 * centre.rad():
        raise Undecided("cannot tell two poles apart")
    return [centre.mid() + reach / 2 * acb(x, y) for x, y in ((1, 1), (1, -1), (-1, -1), (-1, 1), (1, 1))]
