"""What it takes to sum a formula of one asset at a market: how many terms, and how many digits cancel.

The figures are measured on the generated code, and so are those of `method="formula"`.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import sympy

from mellin.engine.display.paragraphs import Paragraph, listed
from mellin.runtime.arithmetic.precision import LOG_10, log_modulus, mp, under_lock
from mellin.runtime.arithmetic.running_error import ErrorBounded
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.functions import Number
from mellin.runtime.pricing.formula.mixture_sums import WeightedTerm, mixture_terms
from mellin.runtime.pricing.formula.printed_formula import NamedSeries, Sums
from mellin.runtime.pricing.payoff.contract_terms import approximation_of
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.term_selection import MAX_INDEX, SampledLattice, selected_terms
from payoffs.claims import Claim
from payoffs.derivation.formula.assembly import one_asset_formula
from payoffs.derivation.formula.market_values import AT_THE_MONEY, ExactMarket, MarketValues
from payoffs.derivation.notation import Notation
from payoffs.generation.agreement import DIGITAL
from payoffs.generation.in_memory import evaluator_of, inputs_at, written_formula
from payoffs.models.base import Model
from payoffs.models.symbolic import symbolic

MOST_USEFUL_TERMS = 200_000
"""A series that needs more terms is of no use, and the formula for such a market is an integral. So many take
a few seconds, and the tempered stable case of Agazzotti and Aguilar needs two thirds of them."""

STATED_DIGITS, _FLOAT_DIGITS = 12, 16
"""The digits for which the terms are counted, and those of a float64."""

_SUMMED_DIGITS = 20
"""The digits to which a formula is summed here, which are those that a price in floats first asks for."""

_MATURITIES = tuple(sympy.Rational(step, 10**power) for power in (4, 3, 2, 1, 0) for step in (1, 2, 5))
_DISTANCE = sympy.Rational(1, 10)
"""The round maturities among which the range of use of a series is sought, and an ordinary |k| for that."""

_FEWEST_SLOW_INDICES = 3
"""A series with so many indices is slow enough for its range of use to be stated."""


_AS_A_LIMIT = "poles collide at this market, so the formula holds there only as a limit"
_AT_A_HALF = "Where the parameter that spaces them is a half, `subs` derives the series with its logarithms."


def _total(claim: Claim, market: ExactMarket, **options: Any) -> Approximation:
    part = one_asset_formula(claim)
    return written_formula(claim, part).total(inputs_at(claim, part, market), _SUMMED_DIGITS, **options)


@under_lock
def of_use_at_its_market(claim: Claim) -> Claim:
    """The claim, or where its series fails at its market, the same with an integral. That may fail too."""
    try:
        _total(claim, dict(claim.case.market), max_terms=MOST_USEFUL_TERMS)
    except AccuracyError as refusal:
        if one_asset_formula(claim).no_series:
            raise
        reason = f"the one that was derived fails at this market ({refusal})"
        return of_use_at_its_market(replace(claim, case=replace(claim.case, no_series=reason)))
    return claim


@under_lock
def partial_sums_at_market(claim: Claim, most_values: int) -> list[tuple[Number, Number]]:
    """The value and the error of the partial sum with 1, 2, … values of each index."""
    require_finite_terms(claim, most_values)
    market, whole = dict(claim.case.market), _price_at_market(claim)
    sums = (_total(claim, market, upto=partial(_last_value, n)).value for n in range(1, most_values + 1))
    return [(value, mp.fsub(value, whole)) for value in sums]


def require_finite_terms(claim: Claim, count: int) -> None:
    """Refuse partial sums at a market where the formula holds only as a limit."""
    if claim.case.market and _poles_collide(claim, count):
        raise InputError(f"{_AS_A_LIMIT}, and has no such partial sum. {_AT_A_HALF}")


@lru_cache(maxsize=16)
def _poles_collide(claim: Claim, count: int) -> bool:
    """Whether a parameter that spaces the poles makes a term infinite, among so many values of each index."""
    part = one_asset_formula(claim)
    formula, inputs = written_formula(claim, part), inputs_at(claim, part, dict(claim.case.market))
    try:
        if formula.slopes:
            replace(formula, slopes=()).total(inputs, _SUMMED_DIGITS, partial(_last_value, count))
    except (AccuracyError, InputError):
        return True
    return False


def _last_value(count: int, first: int) -> int:
    return first + count - 1


def _price_at_market(claim: Claim) -> Number:
    """By the formula, at whatever precision it needs."""
    keywords = {claim.payoff.keyword(name): value for name, value in claim.case.market}
    return mp.convert(evaluator_of(claim).price(method="formula", digits=_FLOAT_DIGITS, **keywords))


class _Terms(NamedTuple):
    """The sum of a series, and for each term the logarithm of its modulus and its highest index."""

    total: Number
    log_moduli: Any
    orders: Any


@dataclass(frozen=True)
class _Tails(Sums):
    """Gives each sum the error that it has with `count` values of each index, if no omitted terms cancel.

    The formula then carries these errors to the price. With no values at all, that is the sum of all moduli.
    """

    count: int = 0
    known: dict[Any, _Terms] = field(default_factory=dict)

    def of_series(self, series: NamedSeries, *arguments: Number) -> Number:
        values = tuple(approximation_of(x).value for x in arguments)
        if (series, values) not in self.known:
            self.known[series, values] = self._terms(series, values, super().of_series(series, *values).value)
        total, log_moduli, orders = self.known[series, values]
        log_tail = np.logaddexp.reduce(log_moduli[orders >= self.count], initial=-math.inf)
        return ErrorBounded(total, mp.exp(log_tail))

    def _terms(self, series: NamedSeries, values: tuple[Number, ...], total: Number) -> _Terms:
        log_factor, log_moduli, orders = log_modulus(series.factor(values)), [np.zeros(0)], [np.zeros(0)]
        for lattice in series.lattices(values) if total else ():
            points = SampledLattice.of(lattice).select(
                log_modulus(total) - log_factor - _SUMMED_DIGITS * LOG_10
            )
            if len(points.columns[0]):
                log_moduli.append(log_factor + lattice.terms_at(points).log_moduli())
                orders.append(np.max(points.columns, axis=0))
        return _Terms(total, np.concatenate(log_moduli), np.concatenate(orders))

    def of_mixture(self, term: WeightedTerm, first: int) -> Number:
        terms = mixture_terms(term, first, self.goal.digits)
        return sum(terms) + ErrorBounded(0, mp.fsum(abs(x.value) for x in terms[self.count :]))


@lru_cache(maxsize=64)
def _values_and_loss(claim: Claim) -> tuple[int, int] | None:
    """The values of each index that give `STATED_DIGITS`, and the digits lost. None is for a price of 0."""
    part, size = one_asset_formula(claim), abs(_price_at_market(claim))
    formula, inputs = written_formula(claim, part), inputs_at(claim, part, dict(claim.case.market))
    known: dict[Any, _Terms] = {}

    def digits_kept(count: int) -> float:
        error = formula.computed(inputs, _SUMMED_DIGITS, partial(_Tails, count=count, known=known)).error
        return (log_modulus(size) - log_modulus(error)) / LOG_10

    if not size:
        return None
    enough = next(
        (2**n for n in range(MAX_INDEX.bit_length()) if digits_kept(2**n) >= STATED_DIGITS), MAX_INDEX
    )
    count = bisect_left(range(enough), True, lo=enough // 2, key=lambda n: digits_kept(n) >= STATED_DIGITS)
    return max(count, 1), round(max(-digits_kept(0), 0))


@dataclass(frozen=True)
class _Counts(Sums):
    """Chooses the terms of each series as if its sum were 1, and refuses too many. It sums none."""

    def of_series(self, series: NamedSeries, *arguments: Number) -> Number:
        values = [approximation_of(x).value for x in arguments]
        log_tolerance = -self.goal.digits * LOG_10 - log_modulus(series.factor(values))
        selected_terms(
            list(map(SampledLattice.of, series.lattices(values))), log_tolerance, MOST_USEFUL_TERMS
        )
        return ErrorBounded(mp.one)


@lru_cache(maxsize=64)
def _longest_useful_maturity(
    model: type[Model], parameters: tuple[tuple[str, sympy.Expr], ...]
) -> sympy.Expr | None:
    """For a digital option at `_DISTANCE` out of the money."""
    claim = Claim(DIGITAL, model)
    part = one_asset_formula(claim)

    def is_refused(maturity: sympy.Expr) -> bool:
        market = {**dict(parameters), "maturity": maturity, "rate": sympy.S.Zero, "dividend": sympy.S.Zero}
        at_the_money = MarketValues(part, market | {"spot": AT_THE_MONEY}, _FLOAT_DIGITS)(part.notation.spot)
        market["spot"] = sympy.Rational(str((at_the_money * sympy.exp(-_DISTANCE)).evalf(6)))
        try:
            written_formula(claim, part).computed(inputs_at(claim, part, market), _SUMMED_DIGITS, _Counts)
        except AccuracyError:
            return True
        return False

    count = bisect_left(_MATURITIES, True, key=is_refused)
    return _MATURITIES[count - 1] if count else None


@under_lock
def remarks_on_effort(claim: Claim) -> list[Paragraph]:
    """What a formula takes at its market, or for a general one that is slow, where it is of use."""
    part = one_asset_formula(claim)
    indices = (
        len(f.indices)
        for term in part.block_terms
        if term.block.elementary is None
        for f in term.series.families
    )
    most_indices = max(indices, default=int(part.is_mixture))
    if claim.case.market and most_indices:
        return [Paragraph([words], indent=0) for words in _effort_in_words(claim)]
    if most_indices >= _FEWEST_SLOW_INDICES and not claim.case.substitutions:
        return [_range_of_use(claim.model, part.notation)]
    return []


def _effort_in_words(claim: Claim) -> Iterator[str]:
    if found := _values_and_loss(claim):
        count, lost = found
        if _poles_collide(claim, count):
            yield f"{_AS_A_LIMIT.capitalize()}, and cannot be summed in float64. {_AT_A_HALF}"
            return
        terms = f"{count} terms" if count > 1 else "1 term"
        loss = {0: "no digit", 1: "1 digit"}.get(lost, f"{lost} digits")
        kept = f"keeps about {_FLOAT_DIGITS - lost}" if lost < _FLOAT_DIGITS else "keeps none"
        yield (
            f"At this market it needs {terms} in each index for {STATED_DIGITS} digits. "
            f"It loses {loss} to cancellation, so a sum in float64 {kept}."
        )


def _range_of_use(model: type[Model], notation: Notation) -> Paragraph:
    stated = symbolic(model)
    sample = {symbol: stated.sample[symbol] for symbol in stated.parameters}
    longest = _longest_useful_maturity(model, tuple((symbol.name, value) for symbol, value in sample.items()))
    place = [
        *(sympy.Eq(s, sympy.Float(x, 4)) for s, x in sample.items()),
        f"a moneyness of {float(-_DISTANCE)}",
    ]
    extent = (
        [" up to ", sympy.Eq(notation.maturity, sympy.Float(longest, 4))]
        if longest
        else [" at no ordinary maturity"]
    )
    words = f", the series takes under {MOST_USEFUL_TERMS:,} terms"
    ending = ". Where it takes more, the formula derived for the market is an integral."
    return Paragraph(["For ", *listed(place, ", ", " and "), words, *extent, ending], indent=0)
