"""The enclosure of a price, by THE DECOMPOSITION: moments of the law, plus an integral for each leg.

`enclose_prices` reads the arguments as exact numbers. At each precision that is tried, `_price_ball` checks
their domain, and a `Valuation` adds up the price.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import comb, factorial
from typing import Any

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from mellin.proof.balls import acb, arb, enclose_to_digits
from mellin.proof.enclosure import Enclosure, enclose_elementwise
from mellin.proof.exact_constants import ONE, ZERO, Constants, Scalar, exp, is_zero, power, sign_of
from mellin.proof.holomorphic import taylor_coefficients
from mellin.runtime.arithmetic.precision import checked_digits, under_lock
from mellin.runtime.errors import AccuracyError, InputError, unknown_name
from mellin.runtime.pricing.inputs import as_exact, violation_message
from payoffs import catalogue
from payoffs.claims import AnyClaim, Claim, read_claim, require_price
from payoffs.language.payoff import PowerTerm, S
from payoffs.models import Model
from payoffs.models.base import Parameters, parameter_names, parameters_by_name
from payoffs.models.joint import parameter_holder
from payoffs.models.symbolic import symbolic, tau, z
from payoffs.proof.ball_law import BallLaw, assumptions_of, cumulant_derivative, law_at, slope_bound_of
from payoffs.proof.exact_legs import (
    ExactLeg,
    TransformTerm,
    base_and_legs,
    check_payoff_is_covered,
    collect_like_terms,
    leading_terms_at_infinity,
)
from payoffs.proof.leg_integrals import LegIntegrand, Pole, Saddle, has_no_atom, leg_integral, saddle_of

MARKET = SPOT, TAU, RATE, DIVIDEND = tuple(sympy.Dummy(name, real=True) for name in ("S", "tau", "r", "q"))
"""The symbols of the market. They are dummies, so that a payoff may use the same letters."""

Inputs = Mapping[sympy.Symbol, Fraction]
"""The exact value of each symbol of the market, the model and the payoff."""

Symbols = Mapping[str, sympy.Symbol]
"""The symbol for which each keyword stands."""


def enclose_prices(payoff: Any, model: Model, digits: int, arguments: Mapping[str, Any]) -> Enclosure:
    """`payoffs.enclose`, which imports this module only when it is called."""
    digits = checked_digits(digits)
    claim, symbols = _claim_and_symbols(payoff, model)
    arrays = _exact_arrays(list(symbols), model, arguments)

    def enclose_one(given: Mapping[str, Fraction]) -> Enclosure:
        return enclose_to_digits(partial(_price_ball, claim, symbols, given), digits)

    box = enclose_elementwise(enclose_one, arrays)
    return replace(box, assumptions=assumptions_of(claim.model))


@under_lock
def check_provable(claim: AnyClaim) -> Claim:
    """The claim, unless its model or its payoff is one for which there is no proof at any market."""
    if not isinstance(claim, Claim):
        raise InputError(
            "proofs cover payoffs on the last price of one asset, and no average or second asset"
        )
    slope_bound_of(claim.model)
    check_payoff_is_covered(claim.payoff)
    return claim


@under_lock
def _claim_and_symbols(payoff: Any, model: Model) -> tuple[Claim, Symbols]:
    if not isinstance(parameter_holder(model), Parameters):
        raise InputError(
            f"the model must be an instance, such as VarianceGamma(0.12, 0.2), not {model!r:.60}"
        )
    claim = check_provable(read_claim(payoff, model))
    require_price(claim, "an enclosure")
    symbols = dict(zip(catalogue.MARKET, MARKET, strict=True))
    symbols |= {symbol.name: symbol for symbol in symbolic(claim.model).parameters}
    return claim, symbols | {claim.payoff.keyword(symbol.name): symbol for symbol in claim.payoff.parameters}


def _exact_arrays(names: list[str], model: Model, arguments: Mapping[str, Any]) -> dict[str, Any]:
    parameters = parameters_by_name(model)
    for name in arguments:
        if name in parameters:
            raise InputError(f"{name} is a parameter of {type(model).__name__}: pass it to the model")
        if name not in names:
            raise unknown_name("argument", name, names)
    given = {"rate": 0, "dividend": 0, **parameters, **arguments}
    if missing := [name for name in names if name not in given]:
        raise InputError(f"missing argument: {', '.join(missing)}")
    return {name: as_exact(name, given[name]) for name in names}


def _price_ball(claim: Claim, symbols: Symbols, given: Mapping[str, Fraction], goal: int) -> arb:
    if infinite := [name for name, number in given.items() if abs(number) == math.inf]:
        raise InputError(f"{infinite[0]} must be finite")
    inputs = {symbols[name]: number for name, number in given.items()}
    _check_domain(claim, symbols, given, inputs)
    if inputs[TAU] == 0:
        return Constants({**inputs, S: inputs[SPOT]}).ball(claim.payoff.expression).real
    return Valuation(claim, inputs).price(goal)


def _check_domain(claim: Claim, symbols: Symbols, given: Mapping[str, Fraction], inputs: Inputs) -> None:
    """Check all conditions in exact arithmetic. The model has checked its own, but only in floats."""
    # A model's conditions are in real symbols of their own. With a positive one, sigma > 0 would be `True`.
    real = {sympy.Symbol(name, real=True): given[name] for name in parameter_names(claim.model)}
    constants = Constants({**real, **inputs})
    stated = {"spot > 0": SPOT > 0, "maturity >= 0": TAU >= 0, **symbolic(claim.model).domain}
    for words, condition in [*stated.items(), *((None, c) for c in claim.payoff.requirements)]:
        if not constants.holds(condition):
            text = words or _condition_text(condition, symbols)
            raise InputError(violation_message(text, list(given), list(given.values())))


def _condition_text(condition: Boolean, symbols: Symbols) -> str:
    """The condition in the keywords that the user passed."""
    named = condition.xreplace({symbol: sympy.Symbol(name) for name, symbol in symbols.items()})
    return f"{named.lhs} {named.rel_op} {named.rhs}" if named.is_Relational else str(named)


class Valuation:
    """A claim at a positive maturity, at the precision in force."""

    def __init__(self, claim: Claim, inputs: Inputs) -> None:
        self._payoff, self._constants = claim.payoff, Constants({**inputs, tau: inputs[TAU]})
        self._law = law_at(claim.model, self._constants)
        self._terminal = _TerminalPrice(self._law, self._constants)
        self.base, self.legs = base_and_legs(claim.payoff, self._constants)

    def price(self, goal: int) -> arb:
        """A ball that holds the price. Its radius aims at 2^-goal of the largest summand."""
        self._check_atom()
        paths = [self.path(leg) for leg in self.legs]
        monomials = list(self.base)
        # A monomial whose pole lies right of the path is missing from the integral of its leg.
        for leg, (_, saddle) in zip(self.legs, paths, strict=True):
            monomials += (term for term in leg.jump if self._is_right_of_path(term.power, saddle))
        terms = collect_like_terms(monomials, self._constants)
        means = acb(sum((self._terminal.mean(term, self._payoff.reference) for term in terms), ZERO)).real
        tolerance = max([means.abs_lower(), *(saddle.size for _, saddle in paths)]) / arb(2) ** goal
        total = means + sum(leg_integral(f, saddle, tolerance) for f, saddle in paths)
        return total * acb(exp(-self._constants.value(RATE * TAU))).real

    def path(self, leg: ExactLeg) -> tuple[LegIntegrand, Saddle]:
        """The integrand of a leg, and where its path starts."""
        k = sympy.log(SPOT / leg.level) + self._terminal.drift
        # The path must in the end incline to the side on which exp(kz) decays, however small k is. So
        # this raises `Undecided`, and the precision rises, until the sign of k is known.
        sign_of(self._constants.value(k), "the moneyness")
        poles = self._poles(leg.transform)
        leading_terms = self._poles(leading_terms_at_infinity(leg.transform))
        f = LegIntegrand(self._law, self._real(k), poles, leading_terms)
        ends = [self._real(end) for end in self._law.strip if end is not None]
        between = [end if end is None else self._real(end) for end in self._interval_ends(leg)]
        saddle = saddle_of(f, between, ends)
        self._law.check_strip_up_to(saddle.point)
        return f, saddle

    def _real(self, expression: sympy.Expr) -> arb:
        return self._constants.ball(expression).real

    def _poles(self, terms: Iterable[TransformTerm]) -> tuple[Pole, ...]:
        return tuple(Pole(acb(t.weight), self._real(t.pole), acb(t.order).real, t.side) for t in terms)

    def _interval_ends(self, leg: ExactLeg) -> list[sympy.Expr | None]:
        """The ends of the intervals through which the path may pass, in order."""
        (lower, upper), poles = self._law.strip, {term.pole for term in leg.transform}
        inside = [pole for pole in poles if min(self._terminal.sides_of_strip(pole)) > 0]
        if not leg.side:
            return [lower, *sorted(inside, key=lambda pole: self._real(pole).mid()), upper]
        # A real power of the logarithm has a branch point, and the path must pass on its own side of that.
        [term] = leg.transform
        below, above = self._terminal.sides_of_strip(term.pole)
        if (above if leg.side > 0 else below) <= 0:
            raise self._terminal.infinite_moment_error(term.pole, term.order - 1)
        return [*(inside or [lower]), upper] if leg.side > 0 else [lower, *(inside or [upper])]

    def _is_right_of_path(self, pole: sympy.Expr, saddle: Saddle) -> bool:
        return sign_of(self._constants.ball(pole) - saddle.point, "the distance from a path to a pole") > 0

    def _check_atom(self) -> None:
        """Refuse an atom of the law at a discontinuity, where the legs do not say what is paid."""
        discontinuities = list(_discontinuities(self._payoff.expression))
        if not discontinuities or has_no_atom(self._law):
            return
        if any(p >= 0 for _, p in self._law.leading + self._law.remainder):
            raise AccuracyError(f"{self._law.name}.slope_bound does not rule out an atom at a discontinuity")
        # The law then has no drift and its jumps have no atom, so only X = 0 can be one.
        atom = self._constants.value(SPOT * sympy.exp(self._terminal.drift))
        if any(self._constants.with_value(S, atom).sign(expression) == 0 for expression in discontinuities):
            raise AccuracyError("the law has an atom exactly at a discontinuity of the payoff")


def _discontinuities(payoff: sympy.Expr) -> Iterator[sympy.Expr]:
    """The expressions in S at whose zeros the payoff may be discontinuous."""
    yield from (c.lhs - c.rhs for c in payoff.atoms(Relational) if c.has(S))
    yield from (sign.args[0] for sign in payoff.atoms(sympy.sign) if sign.has(S))


class _TerminalPrice:
    """The price S = spot·exp(drift + X) at a positive maturity, and its moments."""

    def __init__(self, law: BallLaw, constants: Constants) -> None:
        self._law, self._constants = law, constants
        self.drift = TAU * (RATE - DIVIDEND) - law.expression.xreplace({z: sympy.S.One})
        if self.sides_of_strip(sympy.S.One)[1] < 0:
            raise InputError("the model's parameters make E[S] infinite")
        law.check_strip_up_to(arb(1))

    def sides_of_strip(self, p: sympy.Expr) -> tuple[int, int]:
        """For the lower and the upper end of the strip: 1 if p is inside it, 0 if on it, -1 if beyond."""
        (lower, upper), sign = self._law.strip, self._constants.sign
        return 1 if lower is None else sign(p - lower), 1 if upper is None else sign(upper - p)

    def mean(self, term: PowerTerm, reference: sympy.Expr) -> Scalar:
        """E[c·S^p·log(S/reference)^m], from the cumulants of the logarithm under the law tilted by S^p."""
        value, cumulants = self._constants.value, self._tilted_cumulants(term, reference)
        moments = [ONE]
        # Moments follow from cumulants by m(n + 1) = Σ C(n, j)·κ(j + 1)·m(n - j).
        for n in range(term.logs):
            moments.append(sum(comb(n, j) * cumulants[j + 1] * moments[n - j] for j in range(n + 1)))
        # The forward is exact, so that a payoff which is worth exactly nothing can be proven so.
        log_moment = value(TAU * (RATE - DIVIDEND)) if value(term.power) == 1 else cumulants[0]
        return value(term.coefficient) * power(value(SPOT), value(term.power)) * exp(log_moment) * moments[-1]

    def infinite_moment_error(self, p: sympy.Expr, logs: Scalar) -> InputError:
        """The error for a moment that is beyond an end of the strip, or at one."""
        value = self._constants.value
        powers = ("S", value(p)), ("|log S|", logs)
        moment = " * ".join(f"{base}^{_number_text(x)}" for base, x in powers if not is_zero(x))
        ends = zip(self._law.strip, ("-inf", "inf"), strict=True)
        lower, upper = (word if end is None else _number_text(value(end)) for end, word in ends)
        why = "is infinite" if min(self.sides_of_strip(p)) < 0 else "is infinite or out of reach"
        return InputError(
            f"the payoff needs the moment E[{moment}], which {why}: the strip is {lower} < p < {upper}"
        )

    def _tilted_cumulants(self, term: PowerTerm, reference: sympy.Expr) -> list[Scalar]:
        """log E[(S/spot)^p], and then the cumulants of log(S/reference)."""
        p, count = self._constants.value(term.power), term.logs + 1
        side = min(self.sides_of_strip(term.power))
        if side < 0:
            raise self.infinite_moment_error(term.power, term.logs)
        if side > 0:
            self._law.check_strip_up_to(acb(p).real)
        value = self._constants.with_value(z, p).value
        shifts = {0: z * self.drift, 1: sympy.log(SPOT / reference) + self.drift}
        found: list[Scalar] = []
        # A symbolic derivative can be exact, and has a value at an end of the strip, so it gives the first
        # two cumulants and all those at an end. A power series gives the others more quickly.
        for n in range(count if side == 0 else min(count, 2)):
            found.append(value(shifts.get(n, 0) + cumulant_derivative(self._law.expression, n)))
            if side == 0 and not acb(found[-1]).is_finite():
                raise self.infinite_moment_error(term.power, term.logs)
        series = taylor_coefficients(self._law.cumulant, acb(p), count) if len(found) < count else []
        return found + [factorial(n) * series[n] for n in range(len(found), count)]


def _number_text(number: Scalar) -> str:
    return f"{float(acb(number).real):.6g}"
