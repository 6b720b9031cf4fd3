"""A model class, read once with symbols for its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from payoffs.models.base import Density, Model, names_of, unchecked

x = sympy.Symbol("x", positive=True)
z = sympy.Symbol("z")
tau = sympy.Symbol("tau", positive=True)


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
    sample: Mapping[sympy.Symbol, sympy.Expr]


@cache
def symbolic(model: type[Model]) -> SymbolicModel:
    """Read the statements of a model class."""
    real = {name: sympy.Symbol(name, real=True) for name in names_of(model)}
    domain = dict(unchecked(model, real).domain())
    symbols = {name: _with_known_sign(symbol, domain) for name, symbol in real.items()}
    instance = unchecked(model, symbols)
    density = instance.density(x, tau)
    lower, upper = instance.strip()
    return SymbolicModel(
        parameters=tuple(symbols.values()),
        domain=domain,
        cumulant=instance.cumulant(z),
        strip=(sympy.S(lower), sympy.S(upper)),
        density=density,
        sample=_sample(model, symbols, density),
    )


def _with_known_sign(symbol: sympy.Symbol, domain: Mapping[str, Boolean]) -> sympy.Symbol:
    bounds = [c.lts for c in domain.values() if getattr(c, "gts", None) == symbol and c.rel_op in "<>"]
    positive = any(bound.is_number and bound >= 0 for bound in bounds)
    return sympy.Symbol(symbol.name, positive=True) if positive else symbol


def _sample(
    model: type[Model], symbols: Mapping[str, sympy.Symbol], density: Density
) -> dict[sympy.Symbol, sympy.Expr]:
    if missing := [name for name in symbols if name not in getattr(model, "typical", ())]:
        raise InputError(f"{model.__name__}.typical needs a range for {', '.join(missing)}")
    # An odd maturity keeps the sample clear of resonances.
    point = {tau: sympy.Rational(97, 131)}
    for name, symbol in symbols.items():
        point[symbol] = sum(sympy.Rational(str(end)) for end in model.typical[name]) / 2
    for symbol, meaning in density.shorthand.items():
        point[symbol] = meaning.subs(point)
    return point
