"""Evaluates the statements of a model class on SymPy's symbols, and checks them.

A mistake in a user's model is reported in one line that names the member at fault.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integral import Integral
from mellin.engine.integrand.factoring import read_product
from mellin.runtime.errors import InputError
from mellin.syntax.constant_signs import certain_sign
from mellin.syntax.integrand_text import exact_floats
from payoffs.models import MODEL_NAMES
from payoffs.models.base import (
    MATURITY_NAMES,
    Density,
    MixtureTerm,
    Model,
    called_at,
    is_levy,
    member_error,
    parameter_names,
    stated_cumulant,
    stated_strip,
    takes_maturity,
    tilt_on,
    unchecked_instance,
)
from payoffs.models.black_scholes import normal_density

x = sympy.Symbol("x", positive=True)  # The argument of each side of a density.
z = sympy.Symbol("z")  # The argument of a cumulant.
tau = sympy.Symbol("tau", positive=True)  # The time to maturity.

NO_DENSITY = Density(0, 0)
"""Stands for the density of a model that states none."""

_ROUNDING_TOLERANCE = 1e-12
"""How far a cumulant may be from 0 at z = 0, and from real and convex within its strip.

Its constants may have been typed as floats, with errors of 1e-16. The further factor of 10,000 is a margin.
"""

_MOST_HALVES_OF_PI = 1000
"""An arbitrary bound on the multiples of π/2 that a float is taken for. Every huge float looks like one."""

_SAMPLE_MATURITY = sympy.Rational(97, 131)
"""The maturity of the sample point: an ordinary one, which is a ratio of two arbitrary primes.

Poles collide where a number such as τ/ν is a simple fraction. With this τ that does not happen at round
values of the parameters.
"""

_POLE_OFFSET = sympy.Rational(1, 97)
"""How far a sample parameter is moved off a pole: by about 0.01, and again to no simple fraction."""

_NEAR_ZERO = sympy.Rational(1, 10**200)
"""Where the cumulant is evaluated in place of z = 0. There even z^0.1 is far below the tolerance."""

_ARGUMENT_DIGITS = 250
"""The digits of z in that evaluation: 200 so that 1 + z is not 1, and 50 for the result."""

_FARTHEST_CHECKED = 1000
"""The |z| up to which a wide or infinite strip is checked. The figure is arbitrary."""

_SAMPLE_INDEX = 3
"""How far beyond its first value the index of a mixture is in the sample. The figure is arbitrary."""

Shorthand = dict[sympy.Symbol, sympy.Expr]
Point = Mapping[sympy.Symbol, sympy.Expr]
"""Exact values for some symbols."""


@dataclass(frozen=True)
class MixedLaw:
    """A `MixtureTerm` that has been checked. `cumulant` is an expression in `z`.

    `density` is that of X - location, and is given for a normal law too. If the term was reflected, its sides
    have been exchanged, so that it may be the right side that is left out.
    """

    weight: sympy.Expr
    cumulant: sympy.Expr
    index: sympy.Symbol | None
    first: int
    density: Density
    location: sympy.Expr
    is_normal: bool


@dataclass(frozen=True)
class SymbolicModel:
    """What a model states, as expressions in `x`, `z`, `tau` and `parameters`.

    `psi` is the cumulant over the maturity, in which formulas are printed. For a Lévy process it is free of
    `tau`, and so is the strip.

    `sample` has ordinary values for the maturity, the parameters and the shorthand. A derivation uses them to
    tell on which side of a contour a pole lies. For a `mixture`, `density` has only the shorthand.
    """

    parameters: tuple[sympy.Symbol, ...]
    domain: Mapping[str, Boolean]
    psi: sympy.Expr
    strip: tuple[sympy.Expr, sympy.Expr]
    density: Density
    sample: Point
    mixture: tuple[MixedLaw, ...] = ()

    @property
    def cumulant(self) -> sympy.Expr:
        """log E[exp(z·X)] at the maturity."""
        return tau * self.psi


@lru_cache(maxsize=1024)
def symbolic(model: type[Model]) -> SymbolicModel:
    """The statements of a model class, checked at the middle of its typical ranges."""
    real = {name: sympy.Symbol(name, real=True) for name in parameter_names(model)}
    with _errors_named_for(model, "domain"):
        conditions = unchecked_instance(model, real).domain()
        domain = {str(words): _exact(holds) for words, holds in conditions.items()}
        check_symbols(domain.values(), real.values(), "the parameters")
    symbols = {name: _with_known_sign(symbol, domain) for name, symbol in real.items()}
    instance = unchecked_instance(model, symbols)
    with _errors_named_for(model, "typical"):
        point = _sample_point(model, symbols, domain)
    with _errors_named_for(model, "strip"):
        strip = _checked_strip(instance, point)
    with _errors_named_for(model, "cumulant"):
        point = _moved_off_poles(instance, point)
        psi = _checked_psi(instance, point)
    with _errors_named_for(model, "strip"):
        _check_convex(psi, strip, point)
    with _errors_named_for(model, "density"):
        stated = instance.density(x, tau)
        shorthand: Shorthand = {}
        if isinstance(stated, list | tuple) and stated:
            mixture = tuple(_mixed_law(term, shorthand, point) for term in stated)
            density = replace(NO_DENSITY, shorthand=shorthand)
        else:
            mixture, density = (
                (),
                NO_DENSITY if stated is None else _checked_density(stated, shorthand, point),
            )
    return SymbolicModel(tuple(symbols.values()), domain, psi, strip, density, point, mixture)


@contextmanager
def _errors_named_for(model: type[Model], member: str) -> Iterator[None]:
    """Report any exception inside as a fault of this member of the model."""
    try:
        yield
    except Exception as error:
        raise member_error(model, member, error) from error


def check_symbols(statements: Iterable[sympy.Basic], allowed: Collection[sympy.Symbol], words: str) -> None:
    """Refuse statements that hold a symbol other than those `allowed`, which `words` describe."""
    unknown = sorted({str(s) for statement in statements for s in statement.free_symbols if s not in allowed})
    if not unknown:
        return
    hint = ""
    if any(symbol.name in unknown for symbol in allowed):
        hint = ": a new Symbol of the same name is another symbol"
    elif tau not in allowed and MATURITY_NAMES.intersection(unknown):
        hint = ": it cannot depend on the maturity unless it takes an argument tau"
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
    """The symbol of a parameter, declared positive if a condition of the domain says that it is."""
    bounds = [c.lts for c in domain.values() if getattr(c, "gts", None) == symbol and c.rel_op in "<>"]
    positive = sympy.Symbol(symbol.name, positive=True)
    # A bound whose own sign cannot be decided says nothing about the sign of the parameter.
    with suppress(InputError):
        # A parameter named x or tau stays real, which keeps it apart from the arguments of the density.
        if positive not in (x, tau) and any(b.is_number and certain_sign(b) >= 0 for b in bounds):
            return positive
    return symbol


def _sample_point(
    model: type[Model], symbols: Mapping[str, sympy.Symbol], domain: Mapping[str, Boolean]
) -> dict[sympy.Symbol, sympy.Expr]:
    """The sample maturity and the midpoints of the typical ranges, which must be in the domain."""
    if missing := [name for name in symbols if name not in getattr(model, "typical", ())]:
        raise InputError(f"needs a range for {', '.join(missing)}")
    ranges = {name: model.typical[name] for name in symbols}
    middle = {
        n: (sympy.Rational(str(low)) + sympy.Rational(str(high))) / 2 for n, (low, high) in ranges.items()
    }
    for words, holds in domain.items():
        if holds.xreplace({symbol: middle[symbol.name] for symbol in holds.free_symbols}) == sympy.false:
            raise InputError(f"has its midpoints outside the domain, where {words} fails")
    return {tau: _SAMPLE_MATURITY} | {symbols[name]: value for name, value in middle.items()}


def _checked_strip(instance: Model, point: Point) -> tuple[sympy.Expr, sympy.Expr]:
    """The ends of the strip, which must hold 0 and 1 for the price to have a finite mean."""
    lower, upper = map(_exact, stated_strip(instance, tau))
    check_symbols([lower, upper], _allowed(point, type(instance).strip, 0), "the parameters")
    low, high = (float(end.xreplace(point)) for end in (lower, upper))
    if not (low <= 0 and high > 1):
        raise InputError(f"must hold 0 and 1, but is ({low:g}, {high:g}) at the middle of the typical ranges")
    return lower, upper


def _moved_off_poles(instance: Model, point: Point) -> dict[sympy.Symbol, sympy.Expr]:
    """The point, with each parameter moved a little that is on a pole of a Gamma function.

    CGMY's Γ(-Y) has such a pole at Y = 1.
    """
    gammas = _exact(stated_cumulant(instance, z, tau)).atoms(sympy.gamma)
    on_poles = {s for gamma in gammas if gamma.xreplace(point) is sympy.zoo for s in gamma.free_symbols}
    return {s: value - _POLE_OFFSET if s in on_poles else value for s, value in point.items()}


def needs_checks(model: type[Model]) -> bool:
    """Whether its strip and its rounding are checked at each market, as for a user's law of the maturity.

    Such a cumulant is often nested deeply, and its strip only estimated. That of a Lévy process is a sum of a
    few terms with a strip in closed form, which `symbolic` checks once.
    """
    return not (is_levy(model) or model in MODEL_NAMES)


def _checked_psi(instance: Model, point: Point) -> sympy.Expr:
    """The cumulant over the maturity. It must be 0 at z = 0 and real at z = 1/2."""
    allowed = _allowed(point, type(instance).cumulant, 1)
    cumulant = _in_cases(_exact(called_at(tau, type(instance).cumulant, instance, z)))
    check_symbols([cumulant], {z, *allowed}, "z and the parameters")
    if not cumulant.has(z):
        raise InputError("does not depend on z")
    if cumulant.xreplace({**point, z: sympy.S.Zero}) is sympy.nan:
        raise InputError("is 0/0 at z = 0, and a limit there is not supported")
    at_zero = _cumulant_at(cumulant, point, _NEAR_ZERO)
    if not abs(at_zero) < _ROUNDING_TOLERANCE:
        raise InputError(
            f"must be 0 at z = 0, but is {at_zero.real:.12g} at the middle of the typical ranges"
        )
    if abs(_cumulant_at(cumulant, point, sympy.S.Half).imag) > _ROUNDING_TOLERANCE:
        raise InputError("must be real for a real z: it is log E[exp(zX)], and not log E[exp(izX)]")
    return cumulant / tau if tau in allowed else cumulant


def _in_cases(cumulant: sympy.Expr) -> sympy.Expr:
    """With cases for each minimum, maximum or modulus in the maturity, since those can be differentiated."""
    return cumulant.replace(
        lambda part: (
            isinstance(part, sympy.Min | sympy.Max | sympy.Abs) and part.has(tau) and not part.has(z)
        ),
        lambda part: part.rewrite(sympy.Piecewise),
    )


def _allowed(point: Point, method: Callable[..., Any], others: int) -> set[sympy.Symbol]:
    """The parameters, and the maturity if the method takes it after so many other arguments."""
    return {symbol for symbol in point if symbol != tau or takes_maturity(method, others)}


def _check_convex(cumulant: sympy.Expr, strip: tuple[sympy.Expr, sympy.Expr], point: Point) -> None:
    """Refuse a strip that is too wide.

    A cumulant is real and convex throughout its true strip, and past a singularity it is usually not.
    """
    ends = (end.xreplace(point).evalf(20) for end in strip)
    lower, upper = (max(-_FARTHEST_CHECKED, min(end, _FARTHEST_CHECKED)) for end in ends)
    # 21 evenly spaced points, of which the outer two are 1/1002 of the width inside the ends. Their values
    # have 20 digits, so that the error of the evaluation is far below the tolerance.
    grid = [lower + (upper - lower) * sympy.Rational(1 + 50 * n, 1002) for n in range(21)]
    values = [cumulant.xreplace({**point, z: at}).evalf(20) for at in grid]
    for at, before, value, after in zip(grid[1:], values, values[1:], values[2:], strict=False):
        is_real = all(abs(sympy.im(v)) <= _ROUNDING_TOLERANCE * abs(v) for v in (before, value, after))
        if not is_real or sympy.re(before + after - 2 * value) < -_ROUNDING_TOLERANCE * abs(value):
            raise InputError(
                f"is too wide, or the cumulant is wrong: near z = {float(at):.3g} it is not convex"
            )


def _cumulant_at(cumulant: sympy.Expr, point: Point, at: sympy.Expr) -> complex:
    return complex(cumulant.xreplace({**point, z: sympy.Float(at, _ARGUMENT_DIGITS)}).evalf(20))


def _checked_density(given: Any, shorthand: Shorthand, point: Shorthand) -> Density:
    """The density, whose shorthand is added to `shorthand`, and with its values to `point`."""
    if not isinstance(given, Density):
        raise InputError(f"must return a Density or a list of MixtureTerms, not {type(given).__name__}")
    sides = [given.right] if given.left is None else [side for side in (given.right, given.left) if side != 0]
    if not sides or not all(isinstance(side, Integral) for side in sides):
        raise InputError("needs a MellinBarnes on each side, or 0 on one of them")
    _add_shorthand(given.shorthand, shorthand, point)
    statements = [symbol for side in sides if side for symbol in side.parameters]
    statements += [sympy.S(tilt_on(given, side)) for side in (1, -1)]
    check_symbols(statements, {x, *point}, "its arguments x and tau, the parameters and its shorthand")
    return given


def _add_shorthand(given: Point, shorthand: Shorthand, point: Shorthand) -> None:
    """The terms of a mixture may repeat a definition."""
    for symbol, meaning in given.items():
        if symbol in point and meaning != shorthand.get(symbol, symbol):
            raise InputError(
                f"has the shorthand {symbol}, which is a parameter or tau already, or has two meanings"
            )
        check_symbols([meaning], point, "its argument tau, the parameters and earlier shorthand")
        shorthand[symbol], point[symbol] = meaning, meaning.subs(point)


def _mixed_law(term: Any, shorthand: Shorthand, point: Shorthand) -> MixedLaw:
    """The term, checked. Its shorthand is added to `shorthand`, and with its index to `point`."""
    if not isinstance(term, MixtureTerm):
        raise InputError(f"must list MixtureTerms, not {type(term).__name__}")
    if term.index is not None:
        term = _with_own_index(term)
        point.setdefault(term.index, sympy.Integer(term.first + _SAMPLE_INDEX))
    _add_shorthand(term.shorthand, shorthand, point)
    weight, cumulant, location = map(_exact, (term.weight, term.cumulant(z), term.location))
    check_symbols(
        [weight, cumulant.subs(z, 1), location], point, "tau, the parameters, the index and shorthand"
    )
    for total in weight.atoms(sympy.Sum):
        read_product(total.function, tuple(total.variables))
    density = term.density
    if density is None:
        density, location = (
            _normal_density(cumulant, term.index, shorthand, point),
            cumulant.diff(z).subs(z, 0),
        )
    density = _checked_density(density, shorthand, point)
    if term.density is None:
        cumulant = location * z + (next(iter(density.shorthand)) * z) ** 2 / 2
    elif term.reflected:
        tilts = {"tilt": -tilt_on(density, -1), "left_tilt": -density.tilt}
        density = replace(density, right=density.left, left=density.right, **tilts)  # type: ignore[arg-type]
    return MixedLaw(weight, cumulant, term.index, term.first, density, location, term.density is None)


def _with_own_index(term: MixtureTerm) -> Any:
    """The term with an index that is not declared nonnegative, and so differs from those of the engine."""
    if not (isinstance(term.index, sympy.Symbol) and isinstance(term.first, int) and term.first >= 0):
        raise InputError("needs a Symbol for the index of a MixtureTerm, and a first value of 0, 1, 2, …")

    def renamed(given: Any) -> Any:
        if isinstance(given, Integral):
            contour = {s: c and renamed(c) for s, c in given.contour.items()}
            return type(given)(renamed(given.integrand), type(given.contour)(contour))
        if isinstance(given, Mapping):
            return {symbol: renamed(meaning) for symbol, meaning in given.items()}
        if isinstance(given, Density | MixtureTerm):
            return replace(given, **{name: renamed(value) for name, value in vars(given).items()})
        index = sympy.Symbol(term.index.name, integer=True)
        return given.xreplace({term.index: index}) if isinstance(given, sympy.Basic) else given

    return replace(renamed(term), cumulant=lambda at: renamed(term.cumulant(at)))


def _normal_density(cumulant: sympy.Expr, index: Any, shorthand: Shorthand, point: Point) -> Density:
    """The density of the normal law with this cumulant, about its mean, with a symbol for its deviation."""
    if cumulant.diff(z, 3) != 0 or (deviation := sympy.sqrt(cumulant.diff(z, 2))) == 0:
        raise InputError("needs the `density` of each MixtureTerm whose cumulant is not that of a normal law")
    if deviation in shorthand:
        return normal_density(x, deviation, shorthand[deviation])
    name = f"sigma_{index or tau}"
    while name in map(str, point):
        name = name.replace("_", "'_", 1)
    return normal_density(x, sympy.Symbol(name, positive=True), deviation)
