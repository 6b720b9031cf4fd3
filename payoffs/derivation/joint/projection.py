"""The moments of two prices, and the projection of a line onto one asset.

A line pays N·f(U), where N and U are products of powers of the two prices. With N as the numeraire, the law
of the prices is tilted exponentially (an Esscher transform), and the line is a payoff of the one asset U. The
rate of that market is r less the growth rate of E[N], and its dividend yield is r less that of E[N·U].

For a geometric average, an increment of X enters the last price in full, and the average with the share u of
the fixings that are still ahead of it. So the powers (a, b) give it the weight a + b·u, and the cumulant of
the product is the mean of ψ(a + b·u) over the dates.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.display.arrangement import Equation
from payoffs.derivation.notation import Call, Notation
from payoffs.derivation.underlying import DIVIDENDS, INTEREST_RATE, SymbolicMarket, Underlying, one_asset
from payoffs.language.cases.coefficient_algebra import expanded
from payoffs.language.payoff import FIRST_PRICE, NO_PRICE, SECOND_PRICE, Powers, shifted_powers
from payoffs.models.base import Model
from payoffs.models.joint import GeometricAverage, brownian_cumulant, covariance, moment_base
from payoffs.models.symbolic import NO_DENSITY, symbolic, z

_SHARE = sympy.Dummy("u", nonnegative=True)
_FIXING = sympy.Dummy("j", integer=True, positive=True)  # In a sum over the fixings, the share is j/fixings.

_FARTHEST_END = 100
"""A bound on |z| in the strip of an average, where that is infinite for some values of a typed exponent only.
It keeps the printed ends finite, and the formula declines higher powers of U. The number is arbitrary, and
far beyond the powers that payoffs have."""

Strip = tuple[sympy.Expr, sympy.Expr]


def underlying_of(market: SymbolicMarket, tilt: Powers, direction: Powers) -> Underlying:
    """The asset U of a line, where `tilt` has the powers of the prices in N, and `direction` those in U."""
    if market.is_one_asset:
        return one_asset(cast(type[Model], market.kind))
    if isinstance(market.kind, GeometricAverage):
        return _underlying_of_average(Underlying(market, tilt, direction, market.kind.model), market.kind)
    return _underlying_of_pair(market, tilt, direction)


def has_moment(market: SymbolicMarket, powers: Powers) -> Boolean:
    """The condition under which a product of powers of the prices has a finite mean."""
    if isinstance(kind := market.kind, GeometricAverage):
        # The weight is linear in the share, so it is enough that those at both ends are in the strip.
        return sympy.And(*(_is_in_strip(kind, _weight(powers, share)) for share in _end_shares(kind)))
    # Each price has a mean, and by Hölder's inequality so has any such product of degree up to 1.
    if all(number.is_nonnegative for number in (*powers, 1 - powers[0] - powers[1])):
        return sympy.true
    return sympy.S(sympy.expand(moment_base(market.pair, *powers)) > 0)


def pair_cumulant(pair: Any, powers: Powers) -> sympy.Expr:
    """log E[exp(z₁·X₁ + z₂·X₂)] per unit of time, for two assets."""
    if pair.nu == 0:
        return brownian_cumulant(pair, *powers)
    return -sympy.log(sympy.expand(moment_base(pair, *powers))) / pair.nu


def moment_growth(pair: Any, powers: Powers) -> sympy.Expr:
    """The rate at which the mean of a product of powers of two assets grows with the maturity."""
    assets = zip(DIVIDENDS, (FIRST_PRICE, SECOND_PRICE), strict=True)
    drifts = (INTEREST_RATE - dividend - pair_cumulant(pair, asset) for dividend, asset in assets)
    terms = (
        power * term
        for power, drift in zip(powers, drifts, strict=True)
        for term in sympy.Add.make_args(drift)
    )
    return sympy.Add(pair_cumulant(pair, powers), *terms)


def _underlying_of_pair(market: SymbolicMarket, tilt: Powers, direction: Powers) -> Underlying:
    """The underlying of a line on two assets. It is again a Brownian motion on the Gamma clock.

    The tilt adds to its drift its covariance with N, and divides the scale of the clock by 1 - ν·b, where b
    is the cumulant of N per unit of the clock. That factor is moved into σ² and θ, so that ν stays as it is.
    """
    pair = market.pair
    divisor = sympy.expand(moment_base(pair, *tilt))
    drift = direction[0] * pair.theta1 + direction[1] * pair.theta2
    drift += sympy.expand(covariance(pair, direction, tilt))
    variance = covariance(pair, direction, direction)
    # For one of the assets alone, multiplying out cancels the correlation.
    variance = sympy.expand(variance) if 0 in direction else variance
    meanings = {"sigma": sympy.sqrt(variance / divisor), "theta": drift / divisor}
    parameters = {s: meanings[s.name] for s in symbolic(pair.marginal).parameters if s.name in meanings}
    rate, dividend = (
        INTEREST_RATE - moment_growth(pair, powers) for powers in (tilt, shifted_powers(tilt, direction))
    )
    return Underlying(market, tilt, direction, pair.marginal, rate, dividend, parameters)


def _underlying_of_average(plain: Underlying, average: GeometricAverage) -> Underlying:
    """The underlying of a line on an average. `plain` is that with the asset's own market and model."""
    model, in_numeraire, in_asset = symbolic(average.model), _weight(plain.tilt), _weight(plain.direction)
    if (in_numeraire, in_asset) == (0, 1):
        return plain
    at_one = model.psi.xreplace({z: sympy.S.One})
    drift, stable = INTEREST_RATE - DIVIDENDS[0] - at_one, _stable_law(average, plain)

    def mean_cumulant(weight: sympy.Expr) -> sympy.Expr:
        if weight == 0:
            return sympy.S.Zero
        if stable:
            _, index = stable
            return at_one * _mean_power(average, weight, index)
        return _mean_over_dates(average, model.psi.xreplace({z: weight}))

    rate, dividend = (
        INTEREST_RATE - _mean_over_dates(average, weight) * drift - mean_cumulant(weight)
        for weight in (in_numeraire, sympy.expand(in_numeraire + in_asset))
    )
    if stable:
        scale, index = stable
        parameters = {scale: scale * _mean_power(average, in_asset, index) ** (1 / index)}
        return replace(plain, rate=expanded(rate), dividend=expanded(dividend), parameters=parameters)
    sampled = replace(
        model,
        psi=mean_cumulant(in_numeraire + in_asset * z) - mean_cumulant(in_numeraire),
        strip=_sampled_strip(average, plain.tilt, plain.direction),
        density=NO_DENSITY,
        mixture=(),
    )
    drift_of_asset = _mean_over_dates(average, in_asset) * drift
    return replace(plain, rate=rate, dividend=dividend, sampled=sampled, drift=drift_of_asset)


def _stable_law(average: GeometricAverage, line: Underlying) -> tuple[sympy.Symbol, sympy.Expr] | None:
    """The scale and the index of the model, if it is stable and U follows it too, with another scale.

    Its cumulant is then a multiple of (scale·z)^index. A sum of stable increments is stable unless it is
    tilted, or some weights are negative. A normal law, whose index is 2, stays normal even then.
    """
    model = symbolic(average.model)
    if model.psi.is_Add or not (model.density.right or model.density.left):
        return None

    def degree_in(symbol: sympy.Symbol) -> sympy.Expr:
        return sympy.cancel(symbol * model.psi.diff(symbol) / model.psi)

    index = degree_in(z)
    weights = (_weight(line.direction, share) for share in _end_shares(average))
    is_plain = _weight(line.tilt) == 0 and all(weight.is_nonnegative for weight in weights)
    if index.has(z) or not (index == 2 or is_plain):
        return None
    return next(((scale, index) for scale in model.parameters if degree_in(scale) == index), None)


def _sampled_strip(average: GeometricAverage, tilt: Powers, direction: Powers) -> Strip:
    """The z for which every increment's weight in N·U^z is in the strip of the model."""
    strip, lowers, uppers = symbolic(average.model).strip, [], []
    slopes = [_weight(direction, share) for share in _end_shares(average)]
    for share, slope in zip(_end_shares(average), slopes, strict=True):
        if slope != 0:
            lower, upper = _preimage(strip, _weight(tilt, share), slope)
            lowers.append(lower)
            uppers.append(upper)
    # Without a tilt or a change of sign, the increment of the greatest weight first leaves the strip.
    if tilt == NO_PRICE and all(slope.is_nonnegative for slope in slopes) and len(lowers) == 2:
        greatest = 1 if slopes[1] > slopes[0] else 0
        return lowers[greatest], uppers[greatest]
    return sympy.Max(*lowers), sympy.Min(*uppers)


def _preimage(strip: Strip, weight: sympy.Expr, slope: sympy.Expr) -> Strip:
    """The z for which weight + slope·z is in the strip. The formula's conditions put 0 and 1 among them."""
    lower, upper = (end if end.is_infinite else end - weight for end in strip)
    if slope.is_nonpositive:
        return tuple(-end if end.is_infinite else end / slope for end in (upper, lower))
    # If the weight is at the lower end, z = 1 is in the strip only for a slope that is not negative.
    if slope.is_nonnegative or lower == 0 or (lower.is_infinite and upper.is_infinite):
        return tuple(end if end.is_infinite else end / slope for end in (lower, upper))
    # The sign of the slope depends on a parameter, and decides which end bounds z from above. That is the end
    # whose slope/end is positive, so a maximum picks it without cases, and without dividing by the slope.
    reciprocals = [slope / end for end in (lower, upper) if not end.is_infinite]
    if len(reciprocals) == 1:
        reciprocals += [sympy.Rational(side, _FARTHEST_END) for side in (-1, 1)]
    return 1 / sympy.Min(*reciprocals), 1 / sympy.Max(*reciprocals)


def _is_in_strip(average: GeometricAverage, weight: sympy.Expr) -> Boolean:
    """The condition that a weight is in the strip of the model, which always holds 0 and 1."""
    lower, upper = symbolic(average.model).strip
    below_upper = sympy.true if (1 - weight).is_nonnegative or upper.is_infinite else weight < upper
    if weight.is_nonnegative or lower.is_infinite:
        return sympy.S(below_upper)
    return (weight >= 0 if lower == 0 else weight > lower) & below_upper


def _weight(powers: Powers, share: sympy.Expr = _SHARE) -> sympy.Expr:
    """The weight that an increment of X has in a product of powers of the last price and the average."""
    return sympy.expand(powers[0] + powers[1] * share)


def _end_shares(average: GeometricAverage) -> tuple[sympy.Expr, sympy.Expr]:
    """The shares of the last increment and of the first."""
    return sympy.Rational(1, average.fixings) if average.fixings else sympy.S.Zero, sympy.S.One


def _mean_over_dates(average: GeometricAverage, function: sympy.Expr) -> sympy.Expr:
    """The mean of a function of the share. It is worked out for a polynomial."""
    count, j, u = average.fixings, _FIXING, _SHARE
    if count:
        total = sympy.Sum(function.xreplace({u: j / count}), (j, 1, count))
        return (total.doit() if function.is_polynomial(u) else total) / count
    integral = sympy.Integral(function, (u, 0, 1))
    return integral.doit() if function.is_polynomial(u) else integral


def _mean_power(average: GeometricAverage, weight: sympy.Expr, index: sympy.Expr) -> sympy.Expr:
    """The mean of weight^index, where the weight is linear in the share and the index is positive.

    A date without weight is left out, since the derivative of its term in the index would be 0·log(0).
    """
    count, j, u = average.fixings, _FIXING, _SHARE
    if (weight**index).is_polynomial(u):
        return _mean_over_dates(average, weight**index)
    last, first = (weight.xreplace({u: share}) for share in _end_shares(average))
    if count:
        dates = j, 2 if last == 0 else 1, count - 1 if first == 0 else count
        return sympy.Sum(weight.xreplace({u: j / count}) ** index, dates) / count
    high, low = (end ** (index + 1) if end != 0 else end for end in (first, last))
    return (high - low) / (first - last) / (index + 1)


def with_named_cumulant(definitions: Sequence[Equation], notation: Notation) -> list[Equation]:
    """The definitions of a sampled average, with the model's cumulant called φ in each mean over dates."""
    underlying, own_z = notation.underlying, notation.translate(z)
    average, cumulant = cast(GeometricAverage, underlying.market.kind), symbolic(underlying.model).psi
    name = sympy.Symbol(notation.free_name("phi", "chi"))

    def means_in(function: sympy.Expr) -> set[sympy.Expr]:
        return _mean_over_dates(average, function).xreplace({z: own_z}).atoms(sympy.Sum, sympy.Integral)

    shorter: dict[sympy.Expr, sympy.Expr] = {}
    in_numeraire, in_asset = _weight(underlying.tilt), _weight(underlying.direction)
    for weight in (in_numeraire, sympy.expand(in_numeraire + in_asset), in_numeraire + in_asset * z):
        shorter |= zip(means_in(cumulant.xreplace({z: weight})), means_in(Call(name, weight)), strict=False)
    shortened = [replace(equation, closed=equation.closed.xreplace(shorter)) for equation in definitions]
    if shortened == list(definitions):
        return shortened
    return [*shortened, Equation(Call(name, own_z), notation.translate(cumulant))]
