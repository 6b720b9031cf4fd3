"""Compares the methods of an evaluator with each other, at a few ordinary markets.

No module is written if they disagree. This is quick, and is no substitute for verification by quadrature.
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
from payoffs.claims import Claim, JointClaim, market_keywords, title_of
from payoffs.derivation.formula.assembly import one_asset_formula
from payoffs.derivation.formula.market_values import AT_THE_MONEY, MarketValues
from payoffs.generation.law.density_recurrences import shorthand_of
from payoffs.generation.law.law_code import series_by_side
from payoffs.language.payoff_reader import read_payoff
from payoffs.models import Model
from payoffs.models.base import integral_on, parameter_names, tilt_on
from payoffs.models.joint import parameter_holder
from payoffs.models.symbolic import symbolic, tau, x, z

LAW_TEST_PAYOFF = read_payoff("(S + 1) * (S > 1)")
"""A payoff whose price needs every term of the density's series, and of the series of its moments."""

DIGITAL = read_payoff("(S > 1)")
"""A payoff whose delta is the discounted density at -k, over the spot."""

_DIGITS = 14
"""To how many digits the methods must agree. That is beyond the tolerance of a float, and still quick."""

_DENSITY_DIGITS, _DENSITY_TOLERANCE = 10, 1e-8
"""A stated density is compared with a float64 delta, so the tolerance is five times that of a Greek."""

_MOST_DRAWS = 12
"""How often the parameters of a payoff are drawn before its check is skipped."""

_PRIME = 997
"""Test values are fractions near 1 over this prime, so that they meet no resonance by accident."""

_RATES = {"rate": Fraction(3, 100), "dividend": Fraction(1, 100)}
"""Ordinary rates. They differ from 0 and from each other, so that a mistake in either shows."""

_METHODS_IN_WORDS = {
    "formula": "the formula",
    "series": "the recurrence",
    "contour": "the integral of the cumulant",
}

Market = Mapping[str, Fraction]


def check_law(evaluator: Evaluator, model: type[Model]) -> None:
    """Refuse a model whose formula, recurrence and cumulant give different prices for `LAW_TEST_PAYOFF`."""
    for maturity in (symbolic(model).sample[tau], *_resonant_maturities(model)):
        at_the_money = exact("the spot", sympy.exp(-_drift(model, maturity)).evalf(6))
        others = _sample_market(model) | {"maturity": exact("the maturity", maturity)}
        for market in _on_either_side(at_the_money, others):
            _compare(evaluator, market, ("formula", None, "contour"), f"the density of {model.__name__}")


def check_density(digital: Evaluator, model: type[Model]) -> None:
    """Refuse a model whose density is not that of its cumulant, one deviation to either side of 0."""
    stated, market = symbolic(model), _sample_market(model)
    maturity, rate = stated.sample[tau], _RATES["rate"]
    deviation = sympy.sqrt(stated.cumulant.diff(z, 2)).xreplace({**stated.sample, z: sympy.S.Half})
    for side in 1, -1:
        point = side * sympy.Rational(exact("the deviation", deviation.evalf(3)))
        spot = float(sympy.exp(-point - _drift(model, maturity)))
        with suppress(AccuracyError):
            delta = digital.with_kernel(compiled=False).greeks(spot=spot, **market)["delta"]
            implied, found = delta * spot * math.exp(rate * maturity), _density_at(model, point)
            if found is not None and not math.isclose(found, implied, rel_tol=_DENSITY_TOLERANCE):
                raise Disagreement(
                    f"{model.__name__}.density is {found:.9g} at x = {float(point):.3g}, but the cumulant "
                    f"gives {implied:.9g}, at the middle of the typical ranges and a maturity of {maturity}"
                )


def _density_at(model: type[Model], point: sympy.Rational) -> float | None:
    """The stated density at the model's sample. It is None on the left, if only the right is stated."""
    stated, side = symbolic(model), 1 if point > 0 else -1
    if (integral := integral_on(stated.density, side)) is None:
        return None if stated.density.left is None else 0.0
    values = {**stated.sample, x: abs(point)}
    try:
        found = integral.evaluate({p: values[p] for p in integral.parameters}, _DENSITY_DIGITS).value
    except InputError as refusal:
        raise InputError(f"{model.__name__}.density has no value: {refusal}") from None
    tilt = sympy.S(tilt_on(stated.density, side)).xreplace(stated.sample)
    return float(found.real) * math.exp(tilt * point)


def check_payoff(evaluator: Evaluator, claim: Claim) -> None:
    """Refuse an evaluator on one asset whose own choice of method does not give the value of its formula."""
    for market in _markets_in_printed_case(claim):
        _compare(evaluator, market, ("formula", None), title_of(claim))


def check_lines(evaluator: Evaluator, claim: JointClaim) -> None:
    """Refuse an evaluator on two prices whose recurrences do not give the value of its formulas."""
    model, payoff, of_market = parameter_holder(claim.model), claim.payoff, market_keywords(claim.model)
    names = *of_market, *(payoff.keyword(parameter.name) for parameter in payoff.parameters)
    # All the inputs differ. The rates are about 2%, the model is typical, and everything else is about 1.
    market = {name: Fraction(990 + 7 * n, _PRIME) for n, name in enumerate(names)}
    market |= {name: market[name] / 50 for name in of_market if name.startswith(("rate", "dividend"))}
    for name in parameter_names(model):
        low, high = (exact(name, end) for end in model.typical[name])
        market[name] = (low + high) / 2
    try:
        _compare(evaluator, market, ("formula", "series"), title_of(claim))
    except InputError as refusal:
        # The payoff may forbid these values of its parameters.
        if isinstance(refusal, Disagreement):
            raise


def _compare(evaluator: Evaluator, market: Market, methods: Sequence[str | None], subject: str) -> None:
    """Refuse an evaluator whose methods give different prices at this market."""
    inputs = ", ".join(f"{name} = {float(value):.6g}" for name, value in market.items())
    results: list[Result] = []
    for method in methods:
        try:
            results.append(evaluator.evaluate(digits=_DIGITS, method=method, **market))
        except ImpossiblePrice as fault:
            raise Disagreement(f"{subject} is wrong: {fault}, at {inputs}") from None
        except AccuracyError:
            # A market outside the conditions of the formula, or out of its reach, says nothing about it.
            continue
    for one, other in combinations(results, 2):
        with working_precision(2 * _DIGITS):
            gap, errors = abs(mp.fsub(one.value, other.value)), mp.fadd(one.error, other.error)
            if gap <= errors + abs(mp.convert(one.value)) / 10**_DIGITS:
                continue
        found = (f"{mpmath.nstr(r.value, _DIGITS)} by {_METHODS_IN_WORDS[r.method]}" for r in (one, other))
        raise Disagreement(f"{subject} gives two prices: {' but '.join(found)}, at {inputs}")


def _sample_market(model: type[Model]) -> dict[str, Fraction]:
    """The inputs at the model's sample, which is the middle of its typical ranges, without a spot."""
    stated = symbolic(model)
    symbols = {"maturity": tau} | {parameter.name: parameter for parameter in stated.parameters}
    return _RATES | {name: exact(name, stated.sample[symbol]) for name, symbol in symbols.items()}


def _drift(model: type[Model], maturity: sympy.Expr) -> sympy.Expr:
    """The moneyness k less log(spot/level), at the model's sample and this maturity."""
    stated = symbolic(model)
    at_one = stated.cumulant.xreplace({**stated.sample, tau: maturity, z: sympy.S.One})
    return (_RATES["rate"] - _RATES["dividend"]) * maturity - at_one


def _on_either_side(spot: Fraction, market: Market) -> Iterator[Market]:
    """The market with a spot 3% below and 3% above this one, so that each tail is summed, and quickly."""
    return ({"spot": spot * Fraction(percent, 100), **market} for percent in (97, 103))


def _resonant_maturities(model: type[Model]) -> list[sympy.Expr]:
    """The maturity at which the resonance is 2 and the recurrence has logarithms, if that is rational."""
    shorthand = shorthand_of(symbolic(model))
    others = {symbol: value for symbol, value in shorthand.sample.items() if symbol != tau}
    resonances = [side.resonance for side in series_by_side(model) if side and side.resonant]
    for resonance in (shorthand.spelled_out(found).xreplace(others) for found in resonances[:1]):
        if (slope := resonance.diff(tau)).is_Rational and slope:
            root = (2 - resonance.subs(tau, 0)) / slope
            return [root] if root.is_Rational and root > 0 else []
    return []


def _markets_in_printed_case(claim: Claim) -> Iterator[Market]:
    """On either side of the first level, at the first draw of the parameters for which the formula holds."""
    part, random = one_asset_formula(claim), Random(0)
    spot: Any = AT_THE_MONEY if part.legs else sympy.S.One
    for _ in range(_MOST_DRAWS):
        drawn = {p.name: Fraction(random.randint(900, 1100), _PRIME) for p in claim.payoff.parameters}
        numbers = _sample_market(claim.model) | drawn
        market = {"spot": spot} | {name: sympy.Rational(x) for name, x in numbers.items()}
        with suppress(InputError):
            # Six digits locate the spot well within the 3% by which it is moved.
            value_of = MarketValues(part, market, 6)
            if all(map(value_of, (*part.assumed, *dict(part.moment_conditions).values()))):
                keywords = {claim.payoff.keyword(n) if n in drawn else n: x for n, x in numbers.items()}
                yield from _on_either_side(exact("the spot", value_of(part.notation.spot)), keywords)
                return
