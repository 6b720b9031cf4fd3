"""The faster forms of a formula against the formula itself, at a few ordinary markets.

This is what generation refuses on. It is quick, and no substitute for verification by quadrature.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations
from random import Random
from typing import Any

import mpmath
import sympy

from mellin.runtime.errors import AccuracyError, Disagreement, InputError
from mellin.runtime.precision import exact, mp, working
from mellin.runtime.pricing import Evaluator
from mellin.runtime.result import Result
from payoffs.claims import Claim, title_of
from payoffs.derivation.assembly import assemble
from payoffs.derivation.point import AT_THE_MONEY, Point
from payoffs.generation.law import sides_of
from payoffs.generation.recurrence import spelled_out
from payoffs.generation.scaling import shorthand_of
from payoffs.language.reading import read_payoff
from payoffs.models import Model
from payoffs.models.symbolic import symbolic, tau, z

DIGITS = 14

PROBE = read_payoff("(S + 1) * (S > 1)")
"""A payoff whose price needs every term of the density's series, and of the series of its moments."""

_DRAWS = 12
_WAYS = {"formula": "the formula", "series": "the recurrence", "contour": "the integral of the cumulant"}
_RATES = {"rate": Fraction(3, 100), "dividend": Fraction(1, 100)}

Market = Mapping[str, Fraction]


def check_law(probe: Evaluator, model: type[Model]) -> None:
    """Refuse a model whose formula, recurrence and cumulant give different prices for `PROBE`."""
    stated = symbolic(model)
    drift = _RATES["rate"] - _RATES["dividend"] - stated.cumulant.xreplace({**stated.sample, z: sympy.S.One})
    for maturity in (stated.sample[tau], *_resonant_maturities(model)):
        origin = exact("the spot", sympy.exp(-drift * maturity).evalf(6))
        for market in _either_side(origin, _ordinary(model) | {"maturity": exact("the maturity", maturity)}):
            _compare(probe, market, ("formula", None, "contour"), f"the density of {model.__name__}")


def check_payoff(evaluator: Evaluator, claim: Claim) -> None:
    """Refuse an evaluator whose own choice of method does not give the value of its formula."""
    for market in _markets(claim):
        _compare(evaluator, market, ("formula", None), title_of(claim))


def _compare(evaluator: Evaluator, market: Market, methods: Sequence[str | None], subject: str) -> None:
    results: list[Result] = []
    for method in methods:
        # A market outside the conditions of the formula, or out of its reach, says nothing about it.
        with suppress(AccuracyError):
            results.append(evaluator.evaluate(digits=DIGITS, method=method, **market))
    for one, other in combinations(results, 2):
        with working(2 * DIGITS):
            gap, errors = abs(mp.fsub(one.value, other.value)), mp.fadd(one.error, other.error)
            if gap <= errors + abs(mp.convert(one.value)) / 10**DIGITS:
                continue
        found = " but ".join(f"{mpmath.nstr(x.value, DIGITS)} by {_WAYS[x.method]}" for x in (one, other))
        inputs = ", ".join(f"{name} = {float(value):.6g}" for name, value in market.items())
        raise Disagreement(f"{subject} gives two prices: {found}, at {inputs}")


def _ordinary(model: type[Model]) -> dict[str, Fraction]:
    """The market of the model's sample, but for the spot."""
    stated = symbolic(model)
    symbols = {"maturity": tau} | {parameter.name: parameter for parameter in stated.parameters}
    return _RATES | {name: exact(name, stated.sample[symbol]) for name, symbol in symbols.items()}


def _either_side(origin: Fraction, market: Market) -> Iterator[Market]:
    """The market with the spot a little below and a little above this one, so that each tail is summed."""
    return ({"spot": origin * Fraction(percent, 100), **market} for percent in (97, 103))


def _resonant_maturities(model: type[Model]) -> list[sympy.Expr]:
    """One at which the recurrence takes its logarithmic form, if there is one."""
    shorthand = shorthand_of(symbolic(model))
    others = {symbol: value for symbol, value in shorthand.sample.items() if symbol != tau}
    resonances = [side.resonance for side in sides_of(model) if side and side.resonant]
    for resonance in (spelled_out(found, shorthand).xreplace(others) for found in resonances[:1]):
        if (slope := resonance.diff(tau)).is_Rational and slope:
            return [root for root in [(2 - resonance.subs(tau, 0)) / slope] if root.is_Rational and root > 0]
    return []


def _markets(claim: Claim) -> Iterator[Market]:
    """About the first level, at the first draw of the payoff's parameters that is in the printed case."""
    layout, random = assemble(claim.payoff, claim.model), Random(0)
    for _ in range(_DRAWS):
        drawn = {p.name: Fraction(random.randint(900, 1100), 997) for p in claim.payoff.parameters}
        numbers = _ordinary(claim.model) | drawn
        spot: Any = AT_THE_MONEY if layout.legs else sympy.S.One
        with suppress(InputError):
            point = Point(layout, {"spot": spot} | {n: sympy.Rational(x) for n, x in numbers.items()}, 6)
            if all(map(point, (*layout.assumed, *dict(layout.moments).values()))):
                keywords = {claim.payoff.keyword(n) if n in drawn else n: x for n, x in numbers.items()}
                yield from _either_side(exact("the spot", point(layout.notation.spot)), keywords)
                return
