"""A model class, read once with symbols for its parameters. A mistake is reported by the member at fault."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integral import Integral
from mellin.runtime.errors import InputError
from mellin.syntax.constant_signs import certain_sign
from mellin.syntax.integrand_text import exact_floats
from payoffs.models.base import Density, Model, member_error, parameter_names, tilt_on, unchecked_instance

x = sympy.Symbol("x", positive=True)
z = sympy.Symbol("z")
tau = sympy.Symbol("tau", positive=True)

NO_DENSITY = Density(0, 0)

_ROUNDING = 1e-12
"""How far from 0 a cumulant may be at z = 0, and from real within its strip: its constants may be floats."""

_MOST_HALVES_OF_PI = 1000
"""The largest multiple of π/2 that a float is taken for, since every huge float looks like a multiple."""

Point = Mapping[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class SymbolicModel:
    """What the model states, in `x`, `z`, `tau` and `parameters`.

    `sample` is an ordinary point, shorthand included, at which to tell on which side of a contour a pole is.
    """

    parameters: tuple[sympy.Symbol, ...]
    domain: Mapping[str, Boolean]
    cumulant: sympy.Expr
    strip: tuple[sympy.Expr, sympy.Expr]
    density: Density
    sample: Point


@cache
def symbolic(model: type[Model]) -> SymbolicModel:
    """Read the statements of a model class, and check them at the middle of its typical ranges."""
    real = {name: sympy.Symbol(name, real=True) for name in parameter_names(model)}
    with _reading(model, "domain"):
        domain = {
            str(words): _exact(holds) for words, holds in unchecked_instance(model, real).domain().items()
        }
        check_symbols(domain.values(), real.values(), "the parameters")
    symbols = {name: _with_known_sign(symbol, domain) for name, symbol in real.items()}
    instance = unchecked_instance(model, symbols)
    with _reading(model, "typical"):
        point = _middle(model, symbols, domain)
    with _reading(model, "strip"):
        strip = _strip(instance, point)
    with _reading(model, "cumulant"):
        point = _clear_of_poles(instance, point)
    with _reading(model, "cumulant"):
        cumulant = _cumulant(instance, point)
    with _reading(model, "strip"):
        _check_finite(cumulant, strip, point)
    with _reading(model, "density"):
        density = _density(instance.density(x, tau))
        for symbol, meaning in density.shorthand.items():
            if symbol in point and meaning != symbol:
                raise InputError(f"has the shorthand {symbol}, which is a parameter or tau already")
            check_symbols([meaning], point, "its argument tau, the parameters and earlier shorthand")
            point[symbol] = meaning.subs(point)
        _check_density(density, point)
    return SymbolicModel(tuple(symbols.values()), domain, cumulant, strip, density, point)


@contextmanager
def _reading(model: type[Model], member: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise member_error(model, member, error) from error


def check_symbols(parts: Iterable[sympy.Basic], allowed: Collection[sympy.Symbol], words: str) -> None:
    """Refuse a statement that holds a symbol to which no price gives a value. `words` name those allowed."""
    unknown = sorted({str(s) for part in parts for s in part.free_symbols if s not in allowed})
    if not unknown:
        return
    hint = ""
    if any(symbol.name in unknown for symbol in allowed):
        hint = ": a new Symbol of the same name is another symbol"
    elif tau not in allowed and {"tau", "τ", "t", "T", "maturity"}.intersection(unknown):
        hint = ": a model describes one unit of time, and cannot depend on the maturity"
    raise InputError(f"holds {', '.join(unknown)}, but may hold only {words}{hint}")


def _exact(given: Any) -> Any:
    """A SymPy object in which a float stands for its decimal form, and `math.pi` for π."""
    expression = sympy.sympify(given, strict=True)

    def meant(number: sympy.Float) -> sympy.Expr:
        halves = float(number) / (math.pi / 2)
        is_angle = halves.is_integer() and abs(halves) <= _MOST_HALVES_OF_PI
        return int(halves) * sympy.pi / 2 if is_angle else exact_floats(number)

    return expression.xreplace({number: meant(number) for number in expression.atoms(sympy.Float)})


def _with_known_sign(symbol: sympy.Symbol, domain: Mapping[str, Boolean]) -> sympy.Symbol:
    bounds = [c.lts for c in domain.values() if getattr(c, "gts", None) == symbol and c.rel_op in "<>"]
    positive = sympy.Symbol(symbol.name, positive=True)
    # A bound whose sign is in doubt says nothing about the sign of the parameter.
    with suppress(InputError):
        # A parameter named x or tau stays real, which keeps it apart from the arguments of the density.
        if positive not in (x, tau) and any(b.is_number and certain_sign(b) >= 0 for b in bounds):
            return positive
    return symbol


def _middle(
    model: type[Model], symbols: Mapping[str, sympy.Symbol], domain: Mapping[str, Boolean]
) -> dict[sympy.Symbol, sympy.Expr]:
    if missing := [name for name in symbols if name not in getattr(model, "typical", ())]:
        raise InputError(f"needs a range for {', '.join(missing)}")
    ranges = {name: model.typical[name] for name in symbols}
    middle = {
        n: (sympy.Rational(str(low)) + sympy.Rational(str(high))) / 2 for n, (low, high) in ranges.items()
    }
    for words, holds in domain.items():
        if holds.xreplace({symbol: middle[symbol.name] for symbol in holds.free_symbols}) == sympy.false:
            raise InputError(f"has its midpoints outside the domain, where {words} fails")
    # An odd maturity keeps the sample clear of resonances.
    return {tau: sympy.Rational(97, 131)} | {symbols[name]: value for name, value in middle.items()}


def _strip(instance: Model, point: Point) -> tuple[sympy.Expr, sympy.Expr]:
    lower, upper = map(_exact, instance.strip())
    check_symbols([lower, upper], point.keys() - {tau}, "the parameters")
    low, high = (float(end.xreplace(point)) for end in (lower, upper))
    if not (low <= 0 and high > 1):
        raise InputError(f"must hold 0 and 1, but is ({low:g}, {high:g}) at the middle of the typical ranges")
    return lower, upper


def _clear_of_poles(instance: Model, point: Point) -> dict[sympy.Symbol, sympy.Expr]:
    """The point, with a parameter moved a little if it is on a pole of a Gamma function, as Y = 1 is."""
    gammas = _exact(instance.cumulant(z)).atoms(sympy.gamma)
    on_poles = {s for gamma in gammas if gamma.xreplace(point) is sympy.zoo for s in gamma.free_symbols}
    return {symbol: value - sympy.Rational(int(symbol in on_poles), 97) for symbol, value in point.items()}


def _cumulant(instance: Model, point: Point) -> sympy.Expr:
    cumulant = _exact(instance.cumulant(z))
    check_symbols([cumulant], {z, *point} - {tau}, "z and the parameters")
    if not cumulant.has(z):
        raise InputError("does not depend on z")
    if cumulant.xreplace({**point, z: sympy.S.Zero}) is sympy.nan:
        raise InputError("is 0/0 at z = 0, and a limit there is not supported")
    at_zero = _value(cumulant, point, sympy.Rational(1, 10**200))
    if not abs(at_zero) < _ROUNDING:
        raise InputError(
            f"must be 0 at z = 0, but is {at_zero.real:.12g} at the middle of the typical ranges"
        )
    if abs(_value(cumulant, point, sympy.S.Half).imag) > _ROUNDING:
        raise InputError("must be real for a real z: it is log E[exp(zX)], and not log E[exp(izX)]")
    return cumulant


def _check_finite(cumulant: sympy.Expr, strip: tuple[sympy.Expr, sympy.Expr], point: Point) -> None:
    """A cumulant is real and convex throughout its strip, which it is no longer past a singularity."""
    lower, upper = (max(-1000, min(end.xreplace(point).evalf(20), 1000)) for end in strip)
    places = [lower + (upper - lower) * sympy.Rational(1 + 50 * n, 1002) for n in range(21)]
    values = [cumulant.xreplace({**point, z: place}).evalf(20) for place in places]
    for place, before, value, after in zip(places[1:], values, values[1:], values[2:], strict=False):
        is_real = all(abs(sympy.im(v)) <= _ROUNDING * abs(v) for v in (before, value, after))
        if not is_real or sympy.re(before + after - 2 * value) < -_ROUNDING * abs(value):
            raise InputError(
                f"is too wide, or the cumulant is wrong: near z = {float(place):.3g} it is not convex"
            )


def _value(cumulant: sympy.Expr, point: Point, at: sympy.Expr) -> complex:
    return complex(cumulant.xreplace({**point, z: sympy.Float(at, 250)}).evalf(20))


def _density(given: Any) -> Density:
    if given is None:
        return NO_DENSITY
    if not isinstance(given, Density):
        raise InputError(f"must return a Density, not {type(given).__name__}")
    sides = [given.right] if given.left is None else [side for side in (given.right, given.left) if side != 0]
    if not sides or not all(isinstance(side, Integral) for side in sides):
        raise InputError("needs a MellinBarnes on each side, or 0 on one of them")
    return given


def _check_density(density: Density, point: Point) -> None:
    sides = [side for side in (density.right, density.left) if isinstance(side, Integral)]
    parts = [symbol for side in sides for symbol in side.parameters]
    parts += [sympy.S(tilt_on(density, side)) for side in (1, -1)]
    check_symbols(parts, {x, *point}, "its arguments x and tau, the parameters and its shorthand")
