"""One option on one asset at arbitrary precision, by the first method that delivers the digits.

The methods are the recurrence in decimals, the contour in mpmath, and the printed formula. Each is repeated
by `refine` at a rising precision until its error is small enough.

For example, `digits=30` with inputs such as 0.14 has 11 guard digits (`guard_digits_for`), so the first
attempt works with 41. It is repeated unless 32 are right, and the result is rounded to 35.
"""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.arithmetic.multiprecision_primitives import (
    DECIMAL,
    MPMATH,
    decimal_constants,
    to_decimal,
    to_mpf,
    working_with_decimals,
)
from mellin.runtime.arithmetic.precision import LOG_10, digits_to_write, mp, working_precision
from mellin.runtime.arithmetic.work_limit import counting_calls
from mellin.runtime.errors import AccuracyError, ImpossiblePrice, InputError, MethodUnavailable
from mellin.runtime.functions import Number
from mellin.runtime.pricing.contour.hyperbola_rule import trapezoid_step
from mellin.runtime.pricing.drivers.further_passes import switched_off, with_saddle_of_greeks, with_wide_strip
from mellin.runtime.pricing.drivers.loop_batch import OptionRun
from mellin.runtime.pricing.drivers.loop_contour import price_by_contour
from mellin.runtime.pricing.drivers.loop_driver import price_by_series
from mellin.runtime.pricing.formula.printed_formula import (
    PrintedFormula,
    advising_a_formula_for_the_market,
    require_series,
)
from mellin.runtime.pricing.greek_multipliers import VALUE
from mellin.runtime.pricing.law_and_contract import Contract, Law, linker_for_law
from mellin.runtime.pricing.packs import Pack, least_moneyness, market_of, packs_of
from mellin.runtime.pricing.payoff.contract_terms import exact_payoff, exact_terms, merge_equal_steps
from mellin.runtime.pricing.payoff.monomial_moments import is_impossible, missing_moment, moments_of
from mellin.runtime.pricing.requests import GUARD_DIGITS, Answer, Request, guard_digits_for, rounded_answer
from mellin.runtime.pricing.tolerances import (
    CONTOUR,
    FORCED_SERIES_EFFORT,
    FORMULA,
    GREEK_CANCELLATION_DIGITS,
    INTEGRAL_CANCELLATION_DIGITS,
    PAYOFF,
    PRICE_CANCELLATION_DIGITS,
    SERIES,
    Effort,
    SeriesBudget,
)
from mellin.runtime.refinement import UNKNOWN, Approximation, Trial, refine, successive_trials

_CHECK_DIGITS = 20
"""The digits beyond the guard digits with which a price is tested for existence, and against its bounds."""

_STALL_DIGITS = 20
"""A method has stalled if this many more digits did not cut its error a hundredfold."""

_ZERO_MARGIN_DIGITS = 20
"""Of the digits that may cancel, all but this many must do so before an output counts as zero.

This and the two above are arbitrary, generous margins.
"""

_FLOAT_UNDERFLOW = mp.ldexp(1, -1075)
"""Half the smallest float. Anything smaller rounds to 0.0."""

_PRECISE_UNDERFLOW = mp.ldexp(1, -(10**9))
"""The same with `digits`: a sum that is within its error and below this is zero, as beyond the support of a
one-sided law. The size is arbitrary, but far above the `TINY` that the arithmetics add to their terms."""


class _Method(NamedTuple):
    """`attempt` takes the working digits, of which up to `most_digits_lost` may cancel.

    If `may_vanish`, an output that still cancels completely at that precision is taken to be zero.
    """

    attempt: Callable[[int], list[Approximation]]
    most_digits_lost: int
    may_vanish: bool


class _Stalled(Exception):
    """More precision does not help this method."""


@lru_cache(maxsize=64)
def mpmath_linker(law: Law, float_resolution: bool = False) -> Linker:
    """Gives any function of the law in mpmath. See `Request.has_float_resolution` for the option."""
    functions = MPMATH | ({"resolution": lambda: 2.0**-52} if float_resolution else {})
    return linker_for_law(law, functions, wrap=counting_calls)


@lru_cache(maxsize=64)
def _decimal_linker(law: Law, constant_digits: int) -> Linker:
    return linker_for_law(law, DECIMAL | decimal_constants(constant_digits))


def payoff_at_maturity(contract: Contract, arguments: Sequence[Fraction], digits: int) -> Answer:
    """What the contract pays on these arguments of its `pays`."""
    with working_precision(digits + GUARD_DIGITS):
        value = exact_payoff(contract, arguments)
        return rounded_answer([Approximation(value, 2 * mp.eps * abs(value))], digits, PAYOFF)


class PreciseOption:
    """A contract under a law, at exact inputs in the order of `PricingProblem.names`.

    For a part of a payoff of two prices, only the payoff's parameters are read from the inputs. The market
    and the model then come from `reduced_market`, right to the precision in force, and up to `extra_digits`
    may cancel between its rate and its dividend.
    """

    def __init__(
        self,
        law: Law,
        contract: Contract,
        formula: PrintedFormula | None,
        inputs: Sequence[Fraction],
        reduced_market: Callable[[], Sequence[Number]] | None = None,
        extra_digits: int = 0,
    ) -> None:
        self._law, self._contract, self._formula, self._inputs = law, contract, formula, inputs
        self._reduced_market, self._payoff_start = reduced_market, len(inputs) - len(contract.parameters)
        self._guard_digits = guard_digits_for(inputs) + extra_digits
        # `_prepare` sets these three.
        self._has_recurrence = self._may_vanish = self._is_strip_too_wide = False
        # This stays at -inf until a method has given a value with a finite error.
        self._digits_reached = -math.inf
        # The usual step of the contour relies on polynomial growth. Without it, the first step is halved.
        self._step_divisor = 1 if law.has_polynomial_growth else 2

    def solve(self, request: Request) -> Answer:
        """The answer of the first method that delivers the digits."""
        if request.outputs == 1:
            self._law = with_wide_strip(self._law)
        # Each attempt sets its own precision. This one is for comparing their errors.
        with working_precision(GUARD_DIGITS):
            try:
                self._prepare(request)
            except ZeroDivisionError:
                raise AccuracyError("the model's cumulant, as it is written, divides by zero here") from None
            if request.method is None:
                answer = self._from_recurrence(request) or self._from_contour(request)
            elif request.method == SERIES:
                answer = self._from_recurrence(request) or self._from_formula(request)
            elif request.method == CONTOUR:
                answer = self._from_contour(request)
            else:
                answer = self._from_formula(request)
        if answer is None:
            raise AccuracyError(_failure_message(request, int(max(self._digits_reached, 0))))
        return answer

    def _from_recurrence(self, request: Request) -> Answer | None:
        if not self._has_recurrence:
            return None
        effort = FORCED_SERIES_EFFORT if request.method == SERIES else request.effort
        method = _Method(partial(self._by_recurrence, effort), effort.most_digits_lost, may_vanish=False)
        return self._refined(method, SERIES, request)

    def _from_contour(self, request: Request) -> Answer | None:
        for_price, for_greeks = PRICE_CANCELLATION_DIGITS, GREEK_CANCELLATION_DIGITS
        # A Greek that is identically zero uses up all the digits that may cancel, so at first few may.
        for limit in (for_price,) if request.outputs == 1 else (for_greeks, for_greeks + for_price):
            method = _Method(partial(self._by_contour, request), limit, self._may_vanish)
            if answer := self._refined(method, CONTOUR, request):
                return answer
        return None

    def _from_formula(self, request: Request) -> Answer | None:
        """The formula is the slowest method, so it runs only for `method="formula"`, and for "series" where
        no recurrence gave any value. It is reported as the method that was asked for.
        """
        if self._formula and self._digits_reached == -math.inf:
            if request.method == SERIES:
                require_series(self._formula)
            if self._is_strip_too_wide:
                raise AccuracyError(
                    "the formula relies on the model's strip, which is too wide at this market: the cumulant "
                    "is singular within it; leave out `method` for the price"
                )
            summation = self._formula.summation_at(self._inputs, as_printed=request.method == FORMULA)
            # The formula adds guard digits of its own, so ours are taken off, but for an arbitrary 5.
            unused = self._guard_digits - 5
            # An integral is given up too early to conclude that the price is 0.
            is_integral = bool(self._formula.no_series)
            limit = INTEGRAL_CANCELLATION_DIGITS if is_integral else PRICE_CANCELLATION_DIGITS
            may_vanish = self._may_vanish and not is_integral
            method = _Method(lambda digits: [summation(digits - unused)], limit, may_vanish)
            with advising_a_formula_for_the_market(is_integral):
                answer = self._refined(method, FORMULA if request.method == FORMULA else SERIES, request)
            if answer is None and request.method == FORMULA:
                raise AccuracyError(f"the formula cancels by over {limit} digits here: leave out `method`")
            return answer
        if request.method == FORMULA or not self._has_recurrence:
            raise MethodUnavailable("this module is of format 1 and holds no formula: write it anew")
        return None

    def _prepare(self, request: Request) -> None:
        """Refuse an infinite price, add guard digits until they tell each moneyness from zero, and note
        whether the recurrence applies and whether an output that cancels completely is zero.
        """
        input_digits = digits_to_write(self._inputs)
        with working_precision(self._guard_digits + _CHECK_DIGITS + input_digits):
            link = mpmath_linker(self._law, request.has_float_resolution)
            shared_pack, option_pack = self._packs(link, mp.mpf)
            if reason := link(missing_moment)(shared_pack, option_pack):
                raise InputError(reason)
            # Only inputs with nearly as many digits as the working precision can give a k too small for it.
            if input_digits + GUARD_DIGITS > request.digits + self._guard_digits:
                leading_zeros = -mp.mag(link(least_moneyness)(shared_pack, option_pack)) * math.log10(2)
                self._guard_digits = max(self._guard_digits, math.ceil(leading_zeros))
            market = link(market_of)(shared_pack)
            lower, upper = link(self._law.strip)(market.tau, market.model)
            self._is_strip_too_wide = lower < market.lower or upper > market.upper
        self._has_recurrence = self._law.has_recurrence and not market.is_curved
        # A price that cancels completely is taken to be 0. The exception is a strip that ends at 0, as in the
        # log-stable model. There a put is a call less the forward, so a tiny positive put can cancel
        # completely too. As a float that is still 0, but with `digits` it is not.
        put_needs_parity = market.lower == 0 and market.leg_count > 0
        self._may_vanish = request.for_float or not put_needs_parity

    def _refined(self, method: _Method, code: int, request: Request) -> Answer | None:
        """The answer of the method, which has this code; or None if it cannot reach the digits asked for."""
        history: list[tuple[float, Number]] = []

        def attempt(precision: float) -> list[Approximation]:
            found = _attempt_or_unknown(method, math.ceil(precision))
            error = mp.fsum(x.error for x in found)
            earlier = (old for old_precision, old in history if old_precision <= precision - _STALL_DIGITS)
            is_finite = error < mp.inf
            if not (is_finite and all(100 * error < old for old in earlier)):
                raise _Stalled
            history.append((precision, error))
            self._digits_reached = max(self._digits_reached, min(x.digits for x in found), 0)
            return found

        start = request.digits + self._guard_digits
        limit = start + method.most_digits_lost
        zero_below = _FLOAT_UNDERFLOW if request.for_float else _PRECISE_UNDERFLOW
        try:
            found = refine(attempt, request.digits + 1, start, limit, negligible=zero_below)
        except _Stalled:
            return None
        if method.may_vanish:
            zero_below = max(zero_below, _cancelled_size(found[VALUE]))
        lacking = [x for x in found if not x.has(request.digits)]
        if not all(abs(x.value) + x.error < zero_below for x in lacking):
            return None
        found = [Approximation(mp.zero, 2 * (abs(x.value) + x.error)) if x in lacking else x for x in found]
        if not request.is_greek:
            self._check_bounds(found[VALUE])
        return rounded_answer(found, request.digits, code)

    def _check_bounds(self, price: Approximation) -> None:
        """Refuse a price that is outside the bounds which its payoff sets under any model."""
        with working_precision(self._guard_digits + _CHECK_DIGITS + digits_to_write(self._inputs)):
            link = mpmath_linker(self._law)
            shared_pack, option_pack = self._packs(link, mp.mpf)
            if link(is_impossible)(*_market_and_moments(link, shared_pack), option_pack, *price):
                raise ImpossiblePrice(
                    f"the price came out as {mp.nstr(price.value)}, which its payoff rules out"
                )

    def _packs(self, link: Linker, number: Callable[[Any], Number]) -> tuple[Pack, Pack]:
        """The packs of the option in the arithmetic of `link`, whose numbers `number` makes."""
        inputs = [number(x.numerator) / x.denominator for x in self._inputs]
        market = [+number(x) for x in self._reduced_market()] if self._reduced_market else inputs
        if self._contract.may_cancel:
            terms = exact_terms(self._contract, self._inputs[self._payoff_start :])
        else:
            terms = link(self._contract.terms)(*inputs[self._payoff_start :])
        shared_pack, option_pack = packs_of(market, len(self._law.parameters), merge_equal_steps(terms))
        return [number(x) for x in shared_pack], [number(x) for x in option_pack]

    def _by_recurrence(self, effort: Effort, digits: int) -> list[Approximation]:
        values, errors = [Decimal(0)], [Decimal(0)]
        with working_with_decimals(digits):
            # The digits of π are rounded up to a power of two, so that nearby precisions share one linker.
            link = _decimal_linker(self._law, max(128, 2 ** (digits + 5).bit_length()))
            rounding_limit = Decimal(10) ** (effort.most_digits_lost - digits)
            budget = SeriesBudget(digits * LOG_10, effort.most_terms, effort.most_terms, rounding_limit)
            shared_pack, option_pack = self._packs(link, to_decimal)
            run = OptionRun([option_pack], active=[True], values=[values], errors=[errors])
            link(price_by_series)(shared_pack, *_market_and_moments(link, shared_pack), run, budget)
            return [Approximation(to_mpf(*values), to_mpf(*errors))]

    def _by_contour(self, request: Request, digits: int) -> list[Approximation]:
        """The trapezoid rule at the step that suits the digits. On a scanned path that step may be too long,
        and is halved for as long as that helps. The next attempt starts from the step that this one found.
        """

        def attempt(step_divisor: int) -> list[Approximation]:
            self._step_divisor = step_divisor
            return self._by_trapezoid_rule(request, digits)

        def next_divisor(trials: Sequence[Trial[int, list[Approximation]]]) -> int | None:
            step_divisor, found = trials[-1]
            if len(trials) > 1:
                old, new = (mp.fsum(x.error for x in trial.outcome) for trial in trials[-2:])
                # Halving the step changes the error of the rule by orders of magnitude. So an error that has
                # moved by under a quarter is rounding, which more digits will remove at the longer step.
                if abs(old - new) < new / 4:
                    self._step_divisor //= 2
                    return None
            may_help = self._law.needs_path_scan and not all(x.has(request.digits) for x in found)
            return 2 * step_divisor if may_help and step_divisor < request.effort.most_step_divisor else None

        return successive_trials(attempt, self._step_divisor, next_divisor)[-1].outcome

    def _by_trapezoid_rule(self, request: Request, digits: int) -> list[Approximation]:
        with working_precision(digits):
            # The guard digits beyond the usual ones are there for the inputs, and need no finer step.
            log_accuracy = (digits - self._guard_digits + GUARD_DIGITS) * LOG_10 * self._step_divisor
            packs = self._packs(mpmath_linker(self._law, request.has_float_resolution), mp.mpf)
            off = {output for output, is_off in switched_off(self._law, packs[0]) if is_off}
            if not off or request.outputs == 1:
                return self._integrate(self._law, request, packs, log_accuracy)
            # The derivative in a parameter that has switched jumps off needs a contour of its own.
            usual = self._integrate(with_wide_strip(self._law), request, packs, log_accuracy)
            of_switches = self._integrate(with_saddle_of_greeks(self._law), request, packs, log_accuracy)
            return [(of_switches if output in off else usual)[output] for output in range(request.outputs)]

    def _integrate(self, law: Law, request: Request, packs: Any, log_accuracy: float) -> list[Approximation]:
        (shared_pack, option_pack), values, errors = packs, [0] * request.outputs, [0] * request.outputs
        link = mpmath_linker(law, request.has_float_resolution)
        # At the parameter u the hyperbola is at |z| ~ exp(u). A moneyness of 10^-guard damps the integrand
        # only beyond u = guard·ln 10, for which 2.5 allows. The 80 is a margin: a factor of 10³⁴ in |z|.
        most_nodes = int((80 + 2.5 * self._guard_digits) / trapezoid_step(log_accuracy))
        run = OptionRun([option_pack], active=[True], values=[values], errors=[errors])
        link(price_by_contour)(
            shared_pack, *_market_and_moments(link, shared_pack), run, log_accuracy, most_nodes
        )
        if law.may_jump and mp.isnan(values[VALUE]):
            raise AccuracyError(
                "a logarithm or a root in the model's cumulant reaches its branch cut along the contour, and "
                "would jump there: state the cumulant in a form that stays off the negative real axis"
            )
        if abs(values[VALUE]) == math.inf:
            raise AccuracyError(
                "the payoff jumps exactly at an atom of the law (a price that is reached with positive "
                "probability), or at a peak of the density too sharp to tell from one: move the strike"
            )
        return [Approximation(*map(mp.convert, pair)) for pair in zip(values, errors, strict=True)]


def _market_and_moments(link: Linker, shared_pack: Pack) -> tuple[Any, Any]:
    market = link(market_of)(shared_pack)
    return market, link(moments_of)(shared_pack, market)


def _attempt_or_unknown(method: _Method, digits: int) -> list[Approximation]:
    """A method that divides by zero or overflows has found nothing, and the next one may do better."""
    try:
        return method.attempt(digits)
    except (InputError, AccuracyError):
        raise
    except (ArithmeticError, ValueError):
        return [UNKNOWN]


def _cancelled_size(price: Approximation) -> Number:
    """The size below which an output has cancelled by nearly all the digits that are allowed to."""
    for_price = mp.mpf(10) ** (_ZERO_MARGIN_DIGITS - PRICE_CANCELLATION_DIGITS)
    for_greeks = abs(price.value) * mp.mpf(10) ** (_ZERO_MARGIN_DIGITS - GREEK_CANCELLATION_DIGITS)
    return max(for_price, for_greeks) if price.is_resolved else for_price


def _failure_message(request: Request, reached: int) -> str:
    if request.method != SERIES:
        return f"no method reaches more than {reached} of {request.digits} digits at this market"
    return (
        f"the series reach {reached} of {request.digits} digits here: they diverge, or need over "
        f"{FORCED_SERIES_EFFORT.most_terms:,} terms or {FORCED_SERIES_EFFORT.most_digits_lost:,} digits; "
        "leave out `method` to use the contour"
    )
