"""What a joint model states, in symbols: its inputs, its domain and its moments.

A line as the price of one asset, in another market.

Its payoff is N·f(U), where the numeraire N and the asset U are products of powers of the two prices. Under
the measure that N tilts, the rate is r less the growth of E[N], and the dividend is r less that of E[N·U].
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.language.cases.coefficient_algebra import expanded
from payoffs.language.joint.joint_payoff import Powers, shifted_powers
from payoffs.models.base import Model, parameter_names, unchecked_instance
from payoffs.models.joint import GeometricAverage, JointKind, brownian_cumulant, covariance, moment_base
from payoffs.models.symbolic import NO_DENSITY, SymbolicModel, symbolic, tau, z

# The underscore keeps these apart from the names of any model or payoff.
SPOTS = sympy.symbols("_spot1 _spot2", positive=True)
DIVIDENDS = sympy.symbols("_dividend1 _dividend2", real=True)
INTEREST_RATE = sympy.Symbol("_rate", real=True)
SHARE = sympy.Dummy("u", nonnegative=True)
"""The share of the fixings that are still ahead."""

_FIXING = sympy.Dummy("j", integer=True, positive=True)


@dataclass(frozen=True, eq=False)
class SymbolicMarket:
    """`market` and `parameters` are the inputs of an evaluator. `spots` are those of the two prices.

    `model` is an instance of a model of two assets that holds the symbols, and None for an average.
    """

    kind: JointKind
    market: tuple[sympy.Symbol, ...]
    parameters: tuple[sympy.Symbol, ...]
    domain: Mapping[str, Boolean]
    spots: tuple[sympy.Symbol, sympy.Symbol]
    model: Any = None


@cache
def symbolic_market(kind: Any) -> SymbolicMarket:
    """That of a `JointKind`."""
    market = SPOTS[0], tau, INTEREST_RATE, DIVIDENDS[0]
    if isinstance(kind, GeometricAverage):
        stated = symbolic(kind.model)
        return SymbolicMarket(kind, market, stated.parameters, stated.domain, (SPOTS[0], SPOTS[0]))
    domain = unchecked_instance(
        kind, {name: sympy.Symbol(name, real=True) for name in parameter_names(kind)}
    ).domain()
    symbols = {
        name: sympy.Symbol(name, positive=True) if f"{name} > 0" in domain else sympy.Symbol(name, real=True)
        for name in parameter_names(kind)
    }
    return SymbolicMarket(
        kind,
        (*market, SPOTS[1], DIVIDENDS[1]),
        tuple(symbols.values()),
        domain,
        SPOTS,
        unchecked_instance(kind, symbols),
    )


def joint_cumulant(model: Any, powers: Powers) -> sympy.Expr:
    """log E[exp(z₁·X₁ + z₂·X₂)] per unit of time, for two assets."""
    if model.nu == 0:
        return brownian_cumulant(model, *powers)
    return -sympy.log(sympy.expand(moment_base(model, *powers))) / model.nu


def growth_of(model: Any, powers: Powers) -> sympy.Expr:
    """The rate at which the expectation of a product of powers of two assets grows."""
    units = (sympy.S.One, sympy.S.Zero), (sympy.S.Zero, sympy.S.One)
    drifts = (
        INTEREST_RATE - q - joint_cumulant(model, unit) for q, unit in zip(DIVIDENDS, units, strict=True)
    )
    terms = (
        power * term
        for power, drift in zip(powers, drifts, strict=True)
        for term in sympy.Add.make_args(drift)
    )
    return sympy.Add(joint_cumulant(model, powers), *terms)


def has_moment(setting: SymbolicMarket, powers: Powers) -> Boolean:
    """Where the expectation of a product of powers is finite. Every model has those up to degree 1."""
    if isinstance(kind := setting.kind, GeometricAverage):
        return sympy.And(*(_is_in_strip(kind, at_share(powers, share)) for share in end_shares(kind)))
    is_mean = all(number.is_nonnegative for number in (*powers, 1 - powers[0] - powers[1]))
    return sympy.true if is_mean else sympy.S(sympy.expand(moment_base(setting.model, *powers)) > 0)


def _is_in_strip(average: GeometricAverage, power: sympy.Expr) -> Boolean:
    lower, upper = symbolic(average.model).strip
    above = (
        sympy.true
        if power.is_nonnegative or lower.is_infinite
        else power >= 0
        if lower == 0
        else power > lower
    )
    return above & (sympy.true if (1 - power).is_nonnegative or upper.is_infinite else power < upper)


def at_share(powers: Powers, share: sympy.Expr = SHARE) -> sympy.Expr:
    """The weight that an increment of X has in a product of powers of the last price and the average."""
    return sympy.expand(powers[0] + powers[1] * share)


def end_shares(average: GeometricAverage) -> tuple[sympy.Expr, sympy.Expr]:
    """The shares of the last increment and of the first."""
    return sympy.Rational(1, average.fixings) if average.fixings else sympy.S.Zero, sympy.S.One


def mean_over_dates(average: GeometricAverage, function: sympy.Expr) -> sympy.Expr:
    """The mean of a function of `SHARE`. It is worked out for a polynomial."""
    count, j, u = average.fixings, _FIXING, SHARE
    if count:
        total = sympy.Sum(function.xreplace({u: j / count}), (j, 1, count))
        return (total.doit() if function.is_polynomial(u) else total) / count
    integral = sympy.Integral(function, (u, 0, 1))
    return integral.doit() if function.is_polynomial(u) else integral


def mean_power(average: GeometricAverage, weight: sympy.Expr, index: sympy.Expr) -> sympy.Expr:
    """The mean of weight^index, where the weight is linear in `SHARE` and the index is positive.

    A date without weight is left out, since the derivative of its term in the index would be 0·log(0).
    """
    count, j, u = average.fixings, _FIXING, SHARE
    if (weight**index).is_polynomial(u):
        return mean_over_dates(average, weight**index)
    last, first = (weight.xreplace({u: share}) for share in end_shares(average))
    if count:
        dates = j, 1 + int(last == 0), count - int(first == 0)
        return sympy.Sum(weight.xreplace({u: j / count}) ** index, dates) / count
    high, low = (end ** (index + 1) if end != 0 else end for end in (first, last))
    return (high - low) / (first - last) / (index + 1)


@dataclass(frozen=True)
class Underlying:
    """U follows `model`, with the `parameters` that differ from those of the joint model.

    If its law is of no such kind, `sampled` states it, and `drift` is that of log(U).
    """

    model: type[Model]
    rate: sympy.Expr
    dividend: sympy.Expr
    parameters: Mapping[sympy.Symbol, sympy.Expr]
    sampled: SymbolicModel | None = None
    drift: sympy.Expr | None = None


def underlying_of(setting: SymbolicMarket, tilt: Powers, direction: Powers) -> Underlying:
    if isinstance(setting.kind, GeometricAverage):
        return _of_average(setting.kind, tilt, direction)
    model = setting.model
    # Tilting by N moves the drift, and stretches the clock by 1/headroom.
    room = sympy.expand(moment_base(model, *tilt))
    drift = (
        direction[0] * model.theta1
        + direction[1] * model.theta2
        + sympy.expand(covariance(model, direction, tilt))
    )
    variance = covariance(model, direction, direction)
    variance = sympy.expand(variance) if 0 in direction else variance
    meanings = {"sigma": sympy.sqrt(variance / room), "theta": drift / room}
    parameters = {s: meanings[s.name] for s in symbolic(model.marginal).parameters if s.name in meanings}
    rate, dividend = (
        INTEREST_RATE - growth_of(model, powers) for powers in (tilt, shifted_powers(tilt, direction))
    )
    return Underlying(model.marginal, rate, dividend, parameters)


def _of_average(average: GeometricAverage, tilt: Powers, direction: Powers) -> Underlying:
    stated, alpha, beta = symbolic(average.model), at_share(tilt), at_share(direction)
    if (alpha, beta) == (0, 1):
        return Underlying(average.model, INTEREST_RATE, DIVIDENDS[0], {})
    at_one = stated.cumulant.xreplace({z: sympy.S.One})
    drift, stable = INTEREST_RATE - DIVIDENDS[0] - at_one, _stable_form(stated)
    # A stable law stays stable unless it is tilted or mirrored, and a normal law stays normal even then.
    keeps_kind = stable and (
        stable[1] == 2
        or (alpha == 0 and all(at_share(direction, u).is_nonnegative for u in end_shares(average)))
    )

    def cumulant(weight: sympy.Expr) -> sympy.Expr:
        if weight == 0 or not (stable and keeps_kind):
            return mean_over_dates(average, stated.cumulant.xreplace({z: weight})) if weight != 0 else weight
        return at_one * mean_power(average, weight, stable[1])

    rate, dividend = (
        INTEREST_RATE - mean_over_dates(average, weight) * drift - cumulant(weight)
        for weight in (alpha, sympy.expand(alpha + beta))
    )
    if stable and keeps_kind:
        scale, index = stable
        moved = {scale: scale * mean_power(average, beta, index) ** (1 / index)}
        return Underlying(average.model, expanded(rate), expanded(dividend), moved)
    sampled = replace(
        stated,
        cumulant=cumulant(alpha + beta * z) - cumulant(alpha),
        strip=_strip(average, tilt, direction),
        density=NO_DENSITY,
    )
    return Underlying(average.model, rate, dividend, {}, sampled, mean_over_dates(average, beta) * drift)


def _stable_form(stated: SymbolicModel) -> tuple[sympy.Symbol, sympy.Expr] | None:
    """The scale σ and the index α, if the cumulant is a multiple of (σ·z)^α and holds σ nowhere else."""
    index = sympy.cancel(z * stated.cumulant.diff(z) / stated.cumulant) if not stated.cumulant.is_Add else z
    if index.has(z) or stated.density is NO_DENSITY:
        return None
    scales = (
        s for s in stated.parameters if sympy.cancel(s * stated.cumulant.diff(s) / stated.cumulant) == index
    )
    return next(((scale, index) for scale in scales), None)


def _strip(average: GeometricAverage, tilt: Powers, direction: Powers) -> tuple[sympy.Expr, sympy.Expr]:
    """Where the weight of every increment is in the strip of the model."""
    lowers, uppers = [], []
    for share in end_shares(average):
        if (slope := at_share(direction, share)) != 0:
            ends = [
                end * sympy.sign(slope) if end.is_infinite else (end - at_share(tilt, share)) / slope
                for end in symbolic(average.model).strip
            ]
            lower, upper = ends[::-1] if slope.could_extract_minus_sign() else ends
            lowers.append(lower)
            uppers.append(upper)
    # Without a tilt or a change of sign, the heaviest increment is the first to leave the strip.
    slopes = [at_share(direction, share) for share in end_shares(average)]
    if tilt == (0, 0) and all(slope.is_nonnegative for slope in slopes) and len(lowers) == 2:
        heaviest = int(bool(slopes[1] > slopes[0]))
        return lowers[heaviest], uppers[heaviest]
    return sympy.Max(*lowers), sympy.Min(*uppers)
