"""An expression in one variable as a function on balls, and on power series whose coefficients are balls.

Its value on a ball is finite only if the ball meets no pole and no branch cut. So a finite value proves that
the function is holomorphic there, and a path on which all values are finite has stayed on one branch.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from operator import add, mul
from typing import Any

import sympy

from mellin.proof.balls import acb, acb_series, arb
from mellin.proof.exact_constants import Constants
from mellin.runtime.errors import InputError

Holomorphic = Callable[[Any], Any]
"""A function of a complex ball (`acb`) or of a power series (`acb_series`)."""

_MEROMORPHIC = sympy.exp, sympy.sin, sympy.cos, sympy.tan
"""The functions without a branch cut. flint has a method of the same name for each."""

_REWRITTEN = {
    **dict.fromkeys((sympy.sinh, sympy.cosh, sympy.tanh, sympy.coth, sympy.sech, sympy.csch), sympy.exp),
    **dict.fromkeys((sympy.asinh, sympy.acosh, sympy.atanh, sympy.atan), sympy.log),
    **dict.fromkeys((sympy.beta, sympy.factorial), sympy.gamma),
    sympy.sec: sympy.cos,
}
"""The functions that are first rewritten in terms of another."""

_MAX_GAMMA_SHIFTS = 64
"""How often Γ(x) = Γ(x + 1)/x is applied. Farther left, the caller subdivides a ball on which flint fails."""

_TAYLOR_ORDERS = (2, 5, 16)
"""The orders of Taylor's form that are tried in succession. They are arbitrary, and grow fast enough that the
attempts which fail cost less than the one that succeeds."""

_HARMLESS_RADIUS = 4
"""A radius in an exponent that is not worth reducing. It overstates the integrand by e⁴ ≈ 55 at most, which
three more nodes of Gauss's rule make up for."""


def holomorphic(e: sympy.Expr, z: sympy.Symbol, constants: Constants) -> Holomorphic:
    """The expression as a function of z, with principal branches."""

    def of(operand: sympy.Expr) -> Holomorphic:
        return holomorphic(operand, z, constants)

    if e == z:
        return lambda x: x
    if z not in e.free_symbols:
        constant = constants.ball(e)
        return lambda x: constant
    if e.is_Add or e.is_Mul:
        fixed = [constants.ball(operand) for operand in e.args if z not in operand.free_symbols]
        varying = [of(operand) for operand in e.args if z in operand.free_symbols]
        operation, neutral = (add, acb(0)) if e.is_Add else (mul, acb(1))
        return _combined(operation, reduce(operation, fixed, neutral), varying)
    if e.is_Pow and e.exp.is_Integer:
        return _whole_power(e.base, int(e.exp), of)
    if e.is_Pow:
        logarithm, exponent = of(sympy.log(e.base, evaluate=False)), of(e.exp)
        return lambda x: (logarithm(x) * exponent(x)).exp()
    if e.func in _REWRITTEN and (rewritten := e.rewrite(_REWRITTEN[e.func], deep=False)) != e:
        return of(rewritten)
    if isinstance(e, sympy.polygamma) and e.args[0].is_Integer and e.args[0] >= 0:
        order, inner = int(e.args[0]), of(e.args[1])
        return lambda x: inner(x).polygamma(order)
    if isinstance(e, sympy.log | sympy.loggamma):
        name, inner = "log" if isinstance(e, sympy.log) else "lgamma", of(e.args[0])
        return lambda x: getattr(_nan_on_the_cut(inner(x)), name)()
    if isinstance(e, sympy.gamma):
        inner = of(e.args[0])
        return lambda x: _gamma(inner(x))
    if e.func in _MEROMORPHIC:
        name, inner = e.func.__name__, of(e.args[0])
        return lambda x: getattr(inner(x), name)()
    raise InputError(f"proofs do not cover {e!s:.200}")


def taylor_form(function: Holomorphic, z: acb) -> acb:
    """The function on a ball, by TAYLOR'S FORM if its real part is otherwise too wide for an exponent."""
    best = function(z)
    if not best.is_finite() or best.real.rad() < _HARMLESS_RADIUS:
        return best
    centre = z.mid()
    offset = z - centre
    for order in _TAYLOR_ORDERS:
        at_centre = taylor_coefficients(function, centre, order)
        last_on_ball = taylor_coefficients(function, z, order + 1)[order]
        polynomial = reduce(lambda total, coefficient: total * offset + coefficient, reversed(at_centre))
        remainder = last_on_ball * offset**order
        if (found := polynomial + remainder).real.rad() < best.real.rad():
            best = found
        if remainder.real.rad() < _HARMLESS_RADIUS + polynomial.real.rad():
            break
    return best


def possibly_singular_boxes(function: Holomorphic, boxes: Iterable[acb]) -> Iterator[acb]:
    """The boxes on which the function is not finite, and then their halves on which it is not, and so on.

    If this ends, the function is holomorphic on all the boxes. Otherwise they converge to a pole or a cut.
    """
    pending = deque(boxes)
    while pending:
        if not function(box := pending.popleft()).is_finite():
            yield box
            x, y = box.real, box.imag
            wide = x.rad() > y.rad()
            pending += (acb(half, y) if wide else acb(x, half) for half in _halves(x if wide else y))


def _halves(interval: arb) -> tuple[arb, arb]:
    return interval.lower().union(interval.mid()), interval.upper().union(interval.mid())


def taylor_coefficients(function: Holomorphic, z: acb, count: int) -> list[acb]:
    """Balls that hold the first Taylor coefficients at every point of z, where the function is finite."""
    series = function(acb_series([z, 1], prec=count))
    if series.prec < count:
        raise InputError(f"proofs cover derivatives up to the order {series.prec - 1}, not {count - 1}")
    return [series[n] for n in range(count)]


def _nan_on_the_cut(x: Any) -> Any:
    """The argument of a logarithm, or NaN if it may lie on the cut along the negative real axis."""
    value = x if isinstance(x, acb) else x[0]
    return x if value.real > 0 or not value.imag.contains(0) else x * acb("nan")


def _gamma(x: Any) -> Any:
    """Γ(x), by the recurrence from the right half-plane where flint's own value is not finite.

    A little left of 0 that happens even on a ball which is far narrower than its distance from the poles.
    """
    direct = x.gamma()
    if not isinstance(x, acb) or direct.is_finite() or not x.real > -_MAX_GAMMA_SHIFTS:
        return direct
    factor = acb(1)
    for _ in range(_MAX_GAMMA_SHIFTS):
        if x.real > 1 or not factor.is_finite():
            break
        factor, x = factor / x, x + 1
    return factor * x.gamma()


def _whole_power(base: sympy.Expr, count: int, of: Callable[[sympy.Expr], Holomorphic]) -> Holomorphic:
    if count < 0 and isinstance(base, sympy.gamma):
        # The reciprocal is entire, and so stays finite at the poles of Γ.
        argument = of(base.args[0])
        return lambda x: argument(x).rgamma() ** -count
    inner = of(base)
    return (lambda x: inner(x) ** count) if count > 0 else (lambda x: _reciprocal(inner(x)) ** -count)


def _reciprocal(x: Any) -> Any:
    """1/x, or NaN if x may vanish. flint itself gives that for a ball, but raises for a series."""
    return x * acb("nan") if isinstance(x, acb_series) and x[0].contains(0) else 1 / x


def _combined(operation: Callable[[Any, Any], Any], start: acb, operands: list[Holomorphic]) -> Holomorphic:
    def function(x: Any) -> Any:
        total = start
        for operand in operands:
            total = operation(operand(x), total)
        return total

    return function
