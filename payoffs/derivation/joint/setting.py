"""What a joint model states, in symbols: its inputs, its domain and its moments."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.language.joint.joint_payoff import Powers
from payoffs.models.base import parameter_names, unchecked_instance
from payoffs.models.joint import GeometricAverage, JointKind, brownian_cumulant, moment_base
from payoffs.models.symbolic import symbolic, tau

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
