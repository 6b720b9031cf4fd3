"""A line as the price of one asset, in another market.

Its payoff is N·f(U), where the numeraire N and the asset U are products of powers of the two prices. Under
the measure that N tilts, the rate is r less the growth of E[N], and the dividend is r less that of E[N·U].
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy

from payoffs.derivation.joint.setting import (
    DIVIDENDS,
    INTEREST_RATE,
    SymbolicMarket,
    at_share,
    end_shares,
    growth_of,
    mean_over_dates,
    mean_power,
)
from payoffs.language.cases.coefficient_algebra import expanded
from payoffs.language.joint.joint_payoff import Powers, shifted_powers
from payoffs.models.base import Model
from payoffs.models.joint import GeometricAverage, covariance, moment_base
from payoffs.models.symbolic import NO_DENSITY, SymbolicModel, symbolic, z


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
