"""The series that an evaluator sums, from the engine: the density's, its resonant form, and its moments."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from mellin import MellinBarnes
from mellin.codegen.recurrences import NotAPowerSeries, Run, runs_of
from mellin.engine import pairs
from mellin.engine.series import ResidueSeries
from payoffs.generation.scaling import Scaled, Shorthand, scaled, xi
from payoffs.models.symbolic import tau

m = sympy.Symbol("m", integer=True, nonnegative=True)
_rate = sympy.Symbol("b", positive=True)


@dataclass(frozen=True)
class Side:
    """`resonant` holds in place of `generic` where `resonance` is the whole number m."""

    density: Scaled
    generic: tuple[Run, ...]
    moments: tuple[Run, ...]
    resonance: sympy.Expr | None
    resonant: tuple[Run, ...]


def side_of(integral: MellinBarnes, notation: Shorthand) -> Side | None:
    """The series of one side, or None where they are not power series that converge near zero."""
    if len(integral.variables) > 1:
        return None
    density = scaled(integral, notation)
    try:
        series = _ascending(_integral(density), xi, notation.sample)
        generic, moments = runs_of(series, xi), _moments(density, notation.sample)
    except NotAPowerSeries:
        return None
    return Side(density, generic, moments, *_resonant(density, series, notation))


def _integral(density: Scaled) -> MellinBarnes:
    return MellinBarnes(density.core * xi**density.exponent, {density.variable: density.contour})


def _ascending(
    integral: MellinBarnes, variable: sympy.Symbol, sample: Mapping[sympy.Symbol, sympy.Expr]
) -> ResidueSeries:
    """The series in rising powers of the variable."""
    point = {**sample, variable: sympy.Rational(1, 1000)}
    at = {symbol: point[symbol] for symbol in integral.parameters}
    powers = (p for p in integral.product.powers if p.base.has(variable))
    slope = sum(p.exponent.slopes[0] * (variable * p.base.diff(variable) / p.base) for p in powers)
    for cone in integral.cones(at=at):
        if not cone.asymptotic and (cone.direction[0] * slope).xreplace(at) < 0:
            return integral.series(cone, at=at)
    raise NotAPowerSeries


def _moments(density: Scaled, sample: Mapping[sympy.Symbol, sympy.Expr]) -> tuple[Run, ...]:
    """∫₀^∞ exp(bξ)·g(ξ) dξ: the exponential pair against the Mellin transform of g, its integrand."""
    s, u = density.variable, sympy.Dummy("u")
    slope = density.exponent.coeff(s)
    where = (u - 1 - density.exponent.subs(s, 0)) / slope
    transform = density.core.xreplace({s: where}) / abs(slope)
    integral = MellinBarnes(pairs.exponential(-_rate, u) * transform, {u: sympy.Rational(1, 1000)})
    runs = runs_of(_ascending(integral, _rate, sample), _rate)
    if not all(run.is_plain for run in runs):
        raise NotAPowerSeries
    return runs


def _resonant(
    density: Scaled, series: ResidueSeries, notation: Shorthand
) -> tuple[sympy.Expr | None, tuple[Run, ...]]:
    """The series where the first resonance is a whole number. The contour serves at any other."""
    for resonance in series.resonances[:1]:
        rising = _spelled_out(resonance, notation).diff(tau).xreplace(notation.sample) >= 0
        resonance = resonance if rising else -resonance
        while resonance.is_positive:
            resonance -= 1
        for symbol in sympy.ordered(resonance.free_symbols):
            if (slope := resonance.diff(symbol)).is_Rational:
                integral = _integral(density).subs({symbol: symbol + (m - resonance) / slope})
                try:
                    return resonance, runs_of(
                        _ascending(integral, xi, {**notation.sample, m: sympy.S(2)}), xi
                    )
                except NotAPowerSeries:
                    break
        return resonance, ()
    return None, ()


def _spelled_out(expression: sympy.Expr, notation: Shorthand) -> sympy.Expr:
    for symbol, meaning in reversed(list(notation.shorthand.items())):
        expression = expression.xreplace({symbol: meaning})
    return expression
