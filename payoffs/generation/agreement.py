"""The faster forms of a formula against the formula itself, at a few ordinary markets.

This is what generation refuses on. It is quick, and no substitute for verification by quadrature.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations
from random import Random
from typing import Any

import mpmath
import sympy

from mellin.runtime.arithmetic.precision import exact, mp, working_precision
from mellin.runtime.errors import AccuracyError, Disagreement, ImpossiblePrice, InputError
from mellin.runtime.pricing import Evaluator
from mellin.runtime.result import Result
from payoffs.claims import Claim, title_of
from payoffs.derivation.formula.assembly import one_asset_formula
from payoffs.derivation.formula.market_values import AT_THE_MONEY, MarketValues
from payoffs.generation.law.density_recurrences import shorthand_of, spelled_out
from payoffs.generation.law.law_code import sides_of
from payoffs.language.payoff_reader import read_payoff
from payoffs.models import Model
from payoffs.models.base import integral_on, tilt_on
from payoffs.models.symbolic import NO_DENSITY, symbolic, tau, x, z

DIGITS = 14

PROBE = read_payoff("(S + 1) * (S > 1)")
"""A payoff whose price needs every term of the density's series, and of the series of its moments."""

DIGITAL = read_payoff("(S > 1)")

_DENSITY_TOLERANCE = 1e-8
_DRAWS = 12
_WAYS = {"formula": "the formula", "series": "the recurrence", "contour": "the integral of the cumulant"}
_RATES = {"rate": Fraction(3, 100), "dividend": Fraction(1, 100)}

Market = Mapping[str, Fraction]


def check_law(probe: Evaluator, model: type[Model]) -> None:
    """Refuse a model whose formula, recurrence and cumulant give different prices for `PROBE`."""
    for maturity in (symbolic(model).sample[tau], *_resonant_maturities(model)):
        for market in _about_the_cusp(model, maturity):
            compare_methods(probe, market, ("formula", None, "contour"), f"the density of {model.__name__}")


def check_density(digital: Evaluator, model: type[Model]) -> None:
    """Refuse a model whose density is not that of its cumulant, on either side of 0.

    The delta of `DIGITAL` is the discounted density at -k, over the spot.
    """
    stated, market = symbolic(model), _ordinary(model)
    maturity, rate = stated.sample[tau], _RATES["rate"]
    spread = sympy.sqrt(maturity * stated.cumulant.diff(z, 2)).xreplace({**stated.sample, z: sympy.S.Half})
    for side in (1, -1) if stated.density is not NO_DENSITY else ():
        place = side * sympy.Rational(exact("the deviation", spread.evalf(3)))
        spot = float(sympy.exp(-place - _drift(model) * maturity))
        with suppress(AccuracyError):
            delta = digital.with_kernel(compiled=False).greeks(spot=spot, **market)["delta"]
            implied, found = delta * spot * math.exp(rate * maturity), _density_at(model, place)
            if found is not None and not math.isclose(found, implied, rel_tol=_DENSITY_TOLERANCE):
                raise Disagreement(
                    f"{model.__name__}.density is {found:.9g} at x = {float(place):.3g}, but the cumulant "
                    f"gives {implied:.9g}, at the middle of the typical ranges and a maturity of {maturity}"
                )


def _density_at(model: type[Model], place: sympy.Rational) -> float | None:
    """The stated density at the model's sample, or None on the left of one that leaves that to its series."""
    stated, side = symbolic(model), 1 if place > 0 else -1
    if (integral := integral_on(stated.density, side)) is None:
        return None if stated.density.left is None else 0.0
    values = {**stated.sample, x: abs(place)}
    try:
        found = integral.evaluate({p: values[p] for p in integral.parameters}, 10).value
    except KeyError as stranger:
        raise InputError(
            f"{model.__name__}.density holds {stranger}, which its shorthand does not define"
        ) from None
    except InputError as refusal:
        raise InputError(f"{model.__name__}.density has no value: {refusal}") from None
    tilt = sympy.S(tilt_on(stated.density, side)).xreplace(stated.sample)
    return float(found.real) * math.exp(tilt * place)


def check_payoff(evaluator: Evaluator, claim: Claim) -> None:
    """Refuse an evaluator whose own choice of method does not give the value of its formula."""
    for market in _markets(claim):
        compare_methods(evaluator, market, ("formula", None), title_of(claim))


def compare_methods(
    evaluator: Evaluator, market: Market, methods: Sequence[str | None], subject: str
) -> None:
    """Refuse an evaluator whose methods give different prices at this market."""
    inputs = ", ".join(f"{name} = {float(value):.6g}" for name, value in market.items())
    results: list[Result] = []
    for method in methods:
        try:
            results.append(evaluator.evaluate(digits=DIGITS, method=method, **market))
        except ImpossiblePrice as fault:
            raise Disagreement(f"{subject} is wrong: {fault}, at {inputs}") from None
        except AccuracyError:
            # A market outside the conditions of the formula, or out of its reach, says nothing about it.
            continue
    for one, other in combinations(results, 2):
        with working_precision(2 * DIGITS):
            gap, errors = abs(mp.fsub(one.value, other.value)), mp.fadd(one.error, other.error)
            if gap <= errors + abs(mp.convert(one.value)) / 10**DIGITS:
                continue
        found = " but ".join(f"{mpmath.nstr(r.value, DIGITS)} by {_WAYS[r.method]}" for r in (one, other))
        raise Disagreement(f"{subject} gives two prices: {found}, at {inputs}")


def _ordinary(model: type[Model]) -> dict[str, Fraction]:
    """The market of the model's sample, but for the spot."""
    stated = symbolic(model)
    symbols = {"maturity": tau} | {parameter.name: parameter for parameter in stated.parameters}
    return _RATES | {name: exact(name, stated.sample[symbol]) for name, symbol in symbols.items()}


def _drift(model: type[Model]) -> sympy.Expr:
    stated = symbolic(model)
    return _RATES["rate"] - _RATES["dividend"] - stated.cumulant.xreplace({**stated.sample, z: sympy.S.One})


def _about_the_cusp(model: type[Model], maturity: sympy.Expr) -> Iterator[Market]:
    """Ordinary markets on either side of k = 0, for a level of 1."""
    origin = exact("the spot", sympy.exp(-_drift(model) * maturity).evalf(6))
    return _either_side(origin, _ordinary(model) | {"maturity": exact("the maturity", maturity)})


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
    layout, random = one_asset_formula(claim.payoff, claim.model), Random(0)
    for _ in range(_DRAWS):
        drawn = {p.name: Fraction(random.randint(900, 1100), 997) for p in claim.payoff.parameters}
        numbers = _ordinary(claim.model) | drawn
        spot: Any = AT_THE_MONEY if layout.legs else sympy.S.One
        with suppress(InputError):
            point = MarketValues(
                layout, {"spot": spot} | {n: sympy.Rational(x) for n, x in numbers.items()}, 6
            )
            if all(map(point, (*layout.assumed, *dict(layout.moments).values()))):
                keywords = {claim.payoff.keyword(n) if n in drawn else n: x for n, x in numbers.items()}
                yield from _either_side(exact("the spot", point(layout.notation.spot)), keywords)
                return
