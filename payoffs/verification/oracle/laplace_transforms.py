"""The legs of a payoff at given parameters, each with its Laplace transform as the textbooks give it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from math import comb, factorial
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError
from payoffs.language.payoff import Curve, CurveProfile, Payoff, PowerTerm

ValueOf = Callable[[Any], Any]
"""Gives the value of an expression in the payoff's parameters."""

_ROUNDING_UNITS = 2**20
"""A sum within this many rounding errors of 0 counts as 0. It is a safe margin, which the 20 guard digits of
the working precision leave far below the tolerance."""

_TESTED_SHARES = (0.01, 0.43, 0.99)
"""Where between two levels the legs are compared with the payoff: near each end, which shows a misplaced
level, and at a point off the centre."""


class PaidPower(NamedTuple):
    """A monomial of the payoff with numbers for its parameters: coefficient·S^power·log(S/reference)^logs."""

    coefficient: Any
    power: Any
    logs: int


class TransformedLeg(NamedTuple):
    """A step, a power of the logarithm or a curve, with its two-sided Laplace transform in y = log(S/level).

    `pays` gives the leg at a price, as a list of terms. The path of the inversion must cross the real axis
    within `convergence_strip`, and clear of the `poles`. The integral then lacks the residues of the poles on
    the wrong side, which are the means of some monomials: those of `missing_if_right` whose powers lie right
    of the path, and those of `missing_if_left` whose powers lie left of it.
    """

    level: Any
    pays: Callable[[Any], Any]
    transform: Callable[[Any], Any]
    convergence_strip: tuple[Any, Any]
    poles: Sequence[Any]
    missing_if_right: Sequence[PaidPower] = ()
    missing_if_left: Sequence[PaidPower] = ()


def base_and_legs(
    payoff: Payoff, value: ValueOf, reference: Any
) -> tuple[list[PaidPower], list[TransformedLeg]]:
    """The monomials that are paid at every price, and the legs."""

    def terms(monomials: Sequence[PowerTerm]) -> list[PaidPower]:
        numbers = ((value(m.coefficient), value(m.power), m.logs) for m in monomials)
        return collect_like_terms([PaidPower(mp.convert(c), mp.convert(p), logs) for c, p, logs in numbers])

    base, legs = terms(payoff.base), []
    for step in (step for step in payoff.steps if value(step.when)):
        if (level := mp.re(value(step.level))) <= 0:
            base += terms(step.jump)
        elif level < mp.inf and (jump := terms(step.jump)):
            legs.append(_step_leg(level, jump, reference))
    for paid in (paid for paid in payoff.log_powers if value(paid.when)):
        level, exponent = mp.convert(value(paid.level)), mp.convert(value(paid.exponent))
        for term in terms([PowerTerm(paid.coefficient, paid.power, 0)]):
            legs.append(_log_power_leg(level, term, paid.side, exponent))
    return base, legs + [_curve_leg(curve, value) for curve in payoff.curves if value(curve.when)]


def collect_like_terms(terms: Sequence[PaidPower]) -> list[PaidPower]:
    """Like terms added up, without those that cancel."""
    like, tolerance = defaultdict(list), _ROUNDING_UNITS * mp.eps
    for coefficient, power, logs in terms:
        like[power, logs].append(coefficient)
    kept = {key: c for key, c in like.items() if abs(mp.fsum(c)) > tolerance * mp.fsum(c, absolute=True)}
    return [PaidPower(mp.fsum(c), power, logs) for (power, logs), c in kept.items()]


def check_legs_add_up(
    base: Sequence[PaidPower],
    legs: Sequence[TransformedLeg],
    reference: Any,
    origin: Any,
    pays: Callable[[Any], Any],
) -> None:
    """Compare the sum of the legs with the payoff, at three prices in each interval between levels.

    The origin counts as a level, so that a step near it shows even if it has no leg. The outer intervals are
    cut off at a factor of e². Half of the working digits must agree.
    """
    logs = sorted({mp.log(origin), *(mp.log(leg.level) for leg in legs)})
    ends = [logs[0] - 2, *logs, logs[-1] + 2]
    for left, right in (pair for pair in pairwise(ends) if pair[1] - pair[0] > mp.sqrt(mp.eps)):
        for price in (mp.exp(left + share * (right - left)) for share in _TESTED_SHARES):
            amounts = _amounts(base, price, reference) + [x for leg in legs for x in leg.pays(price)]
            # The payoff as it was typed may cancel far from its levels.
            with mp.extraprec(mp.prec):
                paid = pays(price)
            if abs(mp.fsum(amounts) - paid) > mp.sqrt(mp.eps) * mp.fsum(amounts, absolute=True):
                raise AccuracyError(f"the pieces of the payoff do not add up to it at S = {mp.nstr(price)}")


def _amounts(terms: Sequence[PaidPower], price: Any, reference: Any) -> list[Any]:
    return [c * price**p * mp.log(price / reference) ** m for c, p, m in terms]


def _step_leg(level: Any, terms: Sequence[PaidPower], reference: Any) -> TransformedLeg:
    """Terms that are paid above a level. There yʲ·exp(py) has the transform j!/(z - p)^(j + 1)."""
    shift = mp.log(level / reference)
    partial_fractions = [
        (c * level**p * comb(logs, j) * shift ** (logs - j) * factorial(j), p, j + 1)
        for c, p, logs in terms
        for j in range(logs + 1)
    ]
    return TransformedLeg(
        level,
        lambda price: _amounts(terms, price, reference) if price > level else [],
        lambda z: mp.fsum(weight / (z - pole) ** order for weight, pole, order in partial_fractions),
        (-mp.inf, mp.inf),
        [term.power for term in terms],
        missing_if_right=terms,
    )


def _log_power_leg(level: Any, term: PaidPower, side: int, exponent: Any) -> TransformedLeg:
    """exp(py)·(±y)^a for ±y > 0. Its transform has a branch point at p, which the path cannot cross."""
    c, p, _ = term
    scale = c * level**p * mp.gamma(exponent + 1)
    return TransformedLeg(
        level,
        lambda price: [c * price**p * max(side * mp.log(price / level), 0) ** exponent],
        lambda z: scale * (side * (z - p)) ** -(exponent + 1),
        (p, mp.inf) if side > 0 else (-mp.inf, p),
        [p],
    )


class _Profile(NamedTuple):
    """f(x), the integral of f(x)·x^(-s - 1) over x > 0, the coefficient of xⁿ, and the power at infinity."""

    function: Callable[[Any], Any]
    transform: Callable[[Any], Any]
    coefficient: Callable[[int], Any]
    growth: Any


def _profile(profile: CurveProfile, g: Any) -> _Profile:
    """`g` is the curve's exponent. The last profile is the logarithm."""
    if profile is CurveProfile.BINOMIAL:
        return _Profile(lambda x: (1 + x) ** g, lambda s: mp.beta(-s, s - g), lambda n: mp.binomial(g, n), g)
    if profile is CurveProfile.CUT_OFF:
        return _Profile(
            lambda x: max(1 - x, 0) ** g,
            lambda s: mp.beta(-s, g + 1),
            lambda n: (-1) ** n * mp.binomial(g, n),
            -mp.inf,
        )
    if profile is CurveProfile.EXPONENTIAL:
        return _Profile(
            lambda x: mp.exp(-x), lambda s: mp.gamma(-s), lambda n: (-1) ** n / mp.factorial(n), -mp.inf
        )
    return _Profile(
        lambda x: mp.log1p(x) / x,
        lambda s: -mp.pi / ((s + 1) * mp.sinpi(s)),
        lambda n: (-1) ** n / mp.mpf(n + 1),
        -mp.one,
    )


def _curve_leg(curve: Curve, value: ValueOf) -> TransformedLeg:
    """c·S^p·f((S/level)^a).

    The transform of f less the first `count` terms of its Taylor series converges for growth < s < count.
    """
    numbers = curve.coefficient, curve.power, curve.level, curve.slope, curve.exponent
    c, p, level, a, g = (mp.convert(value(number)) for number in numbers)
    f = _profile(curve.profile, g)
    count = int(max(f.growth, 0)) + 1
    terms = [PaidPower(c * level ** (-a * n) * f.coefficient(n), p + a * n, 0) for n in range(count)]
    ends, scale = (p + a * f.growth, p + a * count), c * level**p / abs(a)
    return TransformedLeg(
        level,
        lambda price: [c * price**p * f.function((price / level) ** a)],
        lambda z: scale * f.transform((z - p) / a),
        (min(ends), max(ends)),
        [*(term.power for term in terms), *filter(mp.isfinite, ends)],
        missing_if_right=terms if a < 0 else (),
        missing_if_left=terms if a > 0 else (),
    )
