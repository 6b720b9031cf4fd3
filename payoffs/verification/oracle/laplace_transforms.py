"""The parts of a payoff at given parameters, each with its Laplace transform as the textbooks give it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from math import comb, factorial
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError
from payoffs.language.payoff import Curve, CurveProfile, Payoff, PowerTerm

Valuation = Callable[[Any], Any]
"""Gives the value of an expression in the payoff's parameters."""


class PaidPower(NamedTuple):
    """coefficient·S^power·log(S/reference)^logs."""

    coefficient: Any
    power: Any
    logs: int


class Gain(NamedTuple):
    """A function `pays` of the price, and its two-sided Laplace transform in y = log(S/level).

    A path has to cross the real axis within `gap`, and clear of the `poles`. Its integral lacks the terms
    `to_the_right` whose powers are to its right, and the terms `to_the_left` whose powers are to its left.
    """

    level: Any
    pays: Callable[[Any], Any]
    transform: Callable[[Any], Any]
    gap: tuple[Any, Any]
    poles: Sequence[Any]
    to_the_right: Sequence[PaidPower] = ()
    to_the_left: Sequence[PaidPower] = ()


def parts_of(payoff: Payoff, value: Valuation, reference: Any) -> tuple[list[PaidPower], list[Gain]]:
    """What is paid at every price, and the rest."""

    def terms(monomials: Sequence[PowerTerm]) -> list[PaidPower]:
        return gathered(
            [
                PaidPower(mp.convert(value(m.coefficient)), mp.convert(value(m.power)), m.logs)
                for m in monomials
            ]
        )

    whole, gains = terms(payoff.base), []
    for step in (step for step in payoff.steps if value(step.when)):
        if (level := mp.re(value(step.level))) <= 0:
            whole += terms(step.jump)
        elif level < mp.inf and (jump := terms(step.jump)):
            gains.append(_step(level, jump, reference))
    for part in (part for part in payoff.log_powers if value(part.when)):
        level, exponent = mp.convert(value(part.level)), mp.convert(value(part.exponent))
        gains += [
            _log_power(level, term, part.side, exponent)
            for term in terms([PowerTerm(part.coefficient, part.power, 0)])
        ]
    return whole, gains + [_curve(curve, value) for curve in payoff.curves if value(curve.when)]


def gathered(terms: Sequence[PaidPower]) -> list[PaidPower]:
    """Like terms added up, without those that cancel."""
    like = defaultdict(list)
    for coefficient, power, logs in terms:
        like[power, logs].append(coefficient)
    totals = ((mp.fsum(c), mp.fsum(c, absolute=True), shape) for shape, c in like.items())
    return [PaidPower(total, *shape) for total, size, shape in totals if abs(total) > 2**20 * mp.eps * size]


def check_parts(
    whole: Sequence[PaidPower], gains: Sequence[Gain], reference: Any, pays: Callable[[Any], Any]
) -> None:
    """Compare the sum of the parts with the payoff, at three prices in each interval between levels."""
    logs = sorted({mp.log(gain.level) for gain in gains}) or [mp.zero]
    ends = [logs[0] - 2, *logs, logs[-1] + 2]
    for left, right in (pair for pair in pairwise(ends) if pair[1] - pair[0] > mp.sqrt(mp.eps)):
        for price in (mp.exp(left + share * (right - left)) for share in (0.01, 0.43, 0.99)):
            amounts = [*_amounts(whole, price, reference), *(x for gain in gains for x in gain.pays(price))]
            if abs(mp.fsum(amounts) - pays(price)) > mp.sqrt(mp.eps) * mp.fsum(amounts, absolute=True):
                raise AccuracyError(f"the pieces of the payoff do not add up to it at S = {mp.nstr(price)}")


def _amounts(terms: Sequence[PaidPower], price: Any, reference: Any) -> list[Any]:
    return [c * price**p * mp.log(price / reference) ** m for c, p, m in terms]


def _step(level: Any, terms: Sequence[PaidPower], reference: Any) -> Gain:
    shift = mp.log(level / reference)
    fractions = [
        (c * level**p * comb(logs, j) * shift ** (logs - j) * factorial(j), p, j + 1)
        for c, p, logs in terms
        for j in range(logs + 1)
    ]
    return Gain(
        level,
        lambda price: _amounts(terms, price, reference) * (price > level),
        lambda z: mp.fsum(weight / (z - pole) ** order for weight, pole, order in fractions),
        (-mp.inf, mp.inf),
        [term.power for term in terms],
        to_the_right=terms,
    )


def _log_power(level: Any, term: PaidPower, side: int, exponent: Any) -> Gain:
    """A real power can be passed only on its own side."""
    c, p, _ = term
    scale = c * level**p * mp.gamma(exponent + 1)
    return Gain(
        level,
        lambda price: [c * price**p * max(side * mp.log(price / level), 0) ** exponent],
        lambda z: scale * (side * (z - p)) ** -(exponent + 1),
        (p, mp.inf) if side > 0 else (-mp.inf, p),
        [p],
    )


class _Profile(NamedTuple):
    """f(x), the integral of f(x)·x^(-s - 1), the coefficient of xⁿ in f, and the power at which f grows."""

    function: Callable[[Any], Any]
    transform: Callable[[Any], Any]
    coefficient: Callable[[int], Any]
    growth: Any


def _profile(profile: CurveProfile, g: Any) -> _Profile:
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


def _curve(curve: Curve, value: Valuation) -> Gain:
    numbers = curve.coefficient, curve.power, curve.level, curve.slope, curve.exponent
    c, p, level, a, g = (mp.convert(value(number)) for number in numbers)
    f = _profile(curve.profile, g)
    count = int(max(f.growth, 0)) + 1
    terms = [PaidPower(c * level ** (-a * n) * f.coefficient(n), p + a * n, 0) for n in range(count)]
    ends, scale = (p + a * f.growth, p + a * count), c * level**p / abs(a)
    return Gain(
        level,
        lambda price: [c * price**p * f.function((price / level) ** a)],
        lambda z: scale * f.transform((z - p) / a),
        (min(ends), max(ends)),
        [*(term.power for term in terms), *filter(mp.isfinite, ends)],
        to_the_right=terms * (a < 0),
        to_the_left=terms * (a > 0),
    )
