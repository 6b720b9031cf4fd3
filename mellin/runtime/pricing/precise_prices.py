"""One option to a given number of digits, by the first method that delivers them."""

import math
from collections.abc import Callable, Iterator, Sequence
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
from mellin.runtime.pricing.drivers.further_passes import switched_off, variants_of, with_wide_strip
from mellin.runtime.pricing.drivers.loop_batch import OptionRun
from mellin.runtime.pricing.drivers.loop_contour import price_by_contour
from mellin.runtime.pricing.drivers.loop_driver import price_by_series
from mellin.runtime.pricing.flat_rows import is_curved, least_moneyness, market_of, pack_rows
from mellin.runtime.pricing.greek_multipliers import VALUE
from mellin.runtime.pricing.law_and_contract import Contract, Law, linker_for_law
from mellin.runtime.pricing.payoff.contract_terms import exact_payoff, exact_terms, merge_equal_steps
from mellin.runtime.pricing.payoff.monomial_moments import is_impossible
from mellin.runtime.pricing.payoff.price_existence import left_tail_needs_parity, missing_moment
from mellin.runtime.pricing.printed_formula import Summable
from mellin.runtime.pricing.requests import GUARD, Answer, Request, answer_of, guard_for
from mellin.runtime.pricing.tolerances import (
    CONTOUR,
    FORCED_SERIES_EFFORT,
    FORMULA,
    GREEK_CANCELLATION_DIGITS,
    PAYOFF,
    PRICE_CANCELLATION_DIGITS,
    SERIES,
    Effort,
    SeriesBudget,
)
from mellin.runtime.refinement import UNKNOWN, Approximation, refine

Rows = tuple[list[Number], list[Number]]

_STALL_DIGITS = 20
"""A method has stalled if this much more precision has not cut its error a hundredfold."""

_SMALLEST_FLOAT = mp.ldexp(1, -1075)
_NOTHING = mp.ldexp(1, -(10**9))
"""A sum that is lost in its error and smaller than this is zero, as beyond the support of a one-sided law."""


class _Method(NamedTuple):
    """`attempt` takes the working digits, of which up to `loss` may cancel.

    If `may_vanish`, an output that still cancels completely at that precision is taken to be zero.
    """

    code: int
    attempt: Callable[[int], list[Approximation]]
    loss: int
    may_vanish: bool


class _Stalled(Exception):
    """More precision does not help this method."""


@lru_cache(maxsize=64)
def in_mpmath(law: Law, coarse: bool = False) -> Linker:
    """Gives any function of the law in mpmath."""
    return linker_for_law(
        law, MPMATH | ({"resolution": lambda: 2.0**-52} if coarse else {}), wrap=counting_calls
    )


@lru_cache(maxsize=64)
def _in_decimals(law: Law, doublings: int) -> Linker:
    return linker_for_law(law, DECIMAL | decimal_constants(2**doublings))


def at_maturity(contract: Contract, inputs: Sequence[Fraction], digits: int) -> Answer:
    """What the contract pays on these arguments."""
    with working_precision(digits + GUARD):
        value = exact_payoff(contract, inputs)
        return answer_of([Approximation(value, 2 * mp.eps * abs(value))], digits, PAYOFF)


class Option:
    """A contract under a law, at exact inputs in the order of `BaseProblem.names`.

    If the inputs are those of a larger problem, `reduced` gives the market and the model that follow from
    them, right to the precision in force. The exponents of the price may then cancel by `loss` digits.
    """

    def __init__(
        self,
        law: Law,
        contract: Contract,
        formula: Summable | None,
        inputs: Sequence[Fraction],
        reduced: Callable[[], Sequence[Number]] | None = None,
        loss: int = 0,
    ) -> None:
        self._law, self._contract, self._formula, self._inputs = law, contract, formula, inputs
        self._reduced, self._split = reduced, len(inputs) - len(contract.parameters)
        self._guard = guard_for(inputs) + loss
        self._reached = -math.inf
        self._fineness = 1 if law.tame else 2

    def solve(self, request: Request) -> Answer:
        """The answer of the first method that delivers the digits."""
        if request.outputs == 1:
            self._law = with_wide_strip(self._law)
        # Each attempt sets its own precision. This one is for comparing their errors.
        with working_precision(GUARD):
            for method in self._methods(request):
                if found := self._refined(method, request):
                    self._check_bounds(found[VALUE])
                    return answer_of(found, request.digits, method.code)
        raise AccuracyError(_shortfall(request, int(max(self._reached, 0))))

    def _methods(self, request: Request) -> Iterator[_Method]:
        """The methods to try, in order. The formula is the slowest, so it is never chosen unasked."""
        may_vanish, has_recurrence = self._inspect(request)
        if request.method in (None, SERIES) and has_recurrence:
            effort = FORCED_SERIES_EFFORT if request.method == SERIES else request.effort
            yield _Method(SERIES, partial(self._by_recurrence, effort), effort.loss, False)
        if request.method in (None, CONTOUR):
            # A Greek that is identically zero takes all the digits allowed, so at first few are.
            for loss in (
                (PRICE_CANCELLATION_DIGITS,)
                if request.outputs == 1
                else (GREEK_CANCELLATION_DIGITS, GREEK_CANCELLATION_DIGITS + PRICE_CANCELLATION_DIGITS)
            ):
                yield _Method(CONTOUR, partial(self._by_contour, request), loss, may_vanish)
        elif self._formula and not self._has_any_digit():
            summer = self._formula.summer(self._inputs, as_printed=request.method == FORMULA)
            yield _Method(
                request.method, lambda d: [summer(d - self._guard + 5)], PRICE_CANCELLATION_DIGITS, may_vanish
            )
        elif request.method == FORMULA or not has_recurrence:
            raise MethodUnavailable("this module is of format 1 and holds no formula: write it anew")

    def _has_any_digit(self) -> bool:
        """Whether a method that was tried has given a value with a finite error."""
        return self._reached > -math.inf

    def _refined(self, method: _Method, request: Request) -> list[Approximation] | None:
        """Each output to the digits asked for, or None if the method cannot get there."""
        history: list[tuple[float, Number]] = []

        def attempt(precision: float) -> list[Approximation]:
            found = _attempted(method, math.ceil(precision))
            error = mp.fsum(x.error for x in found)
            earlier = (old for then, old in history if then <= precision - _STALL_DIGITS)
            if not all(100 * error < old for old in (mp.inf, *earlier)):
                raise _Stalled
            history.append((precision, error))
            self._reached = max(self._reached, min(x.digits for x in found), 0)
            return found

        start, negligible = request.digits + self._guard, _SMALLEST_FLOAT if request.for_float else _NOTHING
        try:
            found = refine(attempt, request.digits + 1, start, start + method.loss, negligible=negligible)
        except _Stalled:
            return None
        vanishing = _vanishing(found[VALUE]) * method.may_vanish
        lacking = [x for x in found if not x.has(request.digits)]
        if all(abs(x.value) + x.error < max(negligible, vanishing) for x in lacking):
            return [
                Approximation(mp.zero, 2 * (abs(x.value) + x.error)) if x in lacking else x for x in found
            ]
        return None

    def _rows(self, link: Linker, number: Callable[[Any], Number]) -> Rows:
        """The `common` and `own` rows of `market`, in the numbers of an arithmetic."""
        inputs = [number(x.numerator) / x.denominator for x in self._inputs]
        market = [+number(x) for x in self._reduced()] if self._reduced else inputs
        if self._contract.delicate:
            terms = exact_terms(self._contract, self._inputs[self._split :])
        else:
            terms = link(self._contract.terms)(*inputs[self._split :])
        common, own = pack_rows(market, len(self._law.parameters), merge_equal_steps(terms))
        return [number(x) for x in common], [number(x) for x in own]

    def _inspect(self, request: Request) -> tuple[bool, bool]:
        """Refuse an infinite price, and widen the guard until it tells each k from zero.

        Returns whether complete cancellation means zero, and whether the recurrence applies. A left tail
        that is reached only by parity may be positive and yet smaller than any cancellation allowed, so
        there it means zero only to a float.
        """
        length = digits_to_write(self._inputs)
        with working_precision(self._guard + 20 + length):
            link = in_mpmath(self._law, request.coarse)
            common, own = self._rows(link, mp.mpf)
            if reason := link(missing_moment)(common, own):
                raise InputError(reason)
            if length + GUARD > request.digits + self._guard:
                depth = -mp.mag(link(least_moneyness)(common, own)) * math.log10(2)
                self._guard = max(self._guard, math.ceil(depth))
            may_vanish = request.for_float or not link(left_tail_needs_parity)(common)
            return may_vanish, self._law.has_recurrence and not link(is_curved)(
                common, link(market_of)(common)
            )

    def _check_bounds(self, price: Approximation) -> None:
        with working_precision(self._guard + 20 + digits_to_write(self._inputs)):
            link = in_mpmath(self._law)
            if link(is_impossible)(*self._rows(link, mp.mpf), *price):
                raise ImpossiblePrice(
                    f"the price came out as {mp.nstr(price.value)}, which its payoff rules out"
                )

    def _by_recurrence(self, effort: Effort, digits: int) -> list[Approximation]:
        values, errors = [Decimal(0)], [Decimal(0)]
        with working_with_decimals(digits):
            link = _in_decimals(self._law, max(7, (digits + 5).bit_length()))
            rounding_limit = Decimal(10) ** (effort.loss - digits)
            budget = SeriesBudget(digits * LOG_10, effort.terms, effort.terms, rounding_limit)
            common, own = self._rows(link, to_decimal)
            link(price_by_series)(
                common, link(market_of)(common), OptionRun([own], [1], [values], [errors]), budget
            )
            return [Approximation(to_mpf(*values), to_mpf(*errors))]

    def _by_contour(self, request: Request, digits: int) -> list[Approximation]:
        """The step suits the digits. Under a law that is not balanced it is halved while that helps."""
        found = self._by_trapezoid(request, digits)
        while not (
            self._law.balanced
            or all(x.has(request.digits) for x in found)
            or self._fineness >= request.effort.fineness
        ):
            self._fineness *= 2
            coarser, found = found, self._by_trapezoid(request, digits)
            old, new = (mp.fsum(x.error for x in outputs) for outputs in (coarser, found))
            if abs(old - new) < new / 4:
                # What is left is rounding, which more digits will cure.
                self._fineness //= 2
                break
        return found

    def _by_trapezoid(self, request: Request, digits: int) -> list[Approximation]:
        with working_precision(digits):
            # The guard digits are there for the inputs, and need no finer step.
            nats = (digits - self._guard + 10) * LOG_10 * self._fineness
            rows = self._rows(in_mpmath(self._law, request.coarse), mp.mpf)
            off = {output for output, is_off in switched_off(self._law, rows[0]) if is_off}
            if not off or request.outputs == 1:
                return self._integrated(self._law, request, rows, nats)
            usual, of_switches = (
                self._integrated(variant.law, request, rows, nats)
                for variant in variants_of(self._law, request.outputs)
            )
            return [(of_switches if output in off else usual)[output] for output in range(request.outputs)]

    def _integrated(self, law: Law, request: Request, rows: Rows, nats: float) -> list[Approximation]:
        (common, own), values, errors = rows, [0] * request.outputs, [0] * request.outputs
        link, nodes = in_mpmath(law, request.coarse), int((80 + 2.5 * self._guard) / trapezoid_step(nats))
        link(price_by_contour)(
            common, link(market_of)(common), OptionRun([own], [1], [values], [errors]), nats, nodes
        )
        if abs(values[VALUE]) == math.inf:
            raise AccuracyError(
                "the payoff jumps exactly at an atom of the law (a price that is reached with positive "
                "probability), or at a peak of the density too sharp to tell from one: move the strike"
            )
        return [Approximation(*map(mp.convert, pair)) for pair in zip(values, errors, strict=True)]


def _attempted(method: _Method, digits: int) -> list[Approximation]:
    """A method that divides by zero or overflows has found nothing, and the next one may do better."""
    try:
        return method.attempt(digits)
    except (InputError, AccuracyError):
        raise
    except (ArithmeticError, ValueError):
        return [UNKNOWN]


def _vanishing(price: Approximation) -> Number:
    """The size below which an output that has cancelled by nearly all the digits allowed is zero."""
    for_price = mp.mpf(10) ** (20 - PRICE_CANCELLATION_DIGITS)
    for_greeks = abs(price.value) * mp.mpf(10) ** (20 - GREEK_CANCELLATION_DIGITS)
    return max(for_price, for_greeks) if price.is_resolved else for_price


def _shortfall(request: Request, reached: int) -> str:
    if request.method == FORMULA:
        return f"the parts of the formula cancel by over {PRICE_CANCELLATION_DIGITS} digits at this market"
    if request.method != SERIES:
        return f"no method reaches more than {reached} of {request.digits} digits at this market"
    return (
        f"the series reach {reached} of {request.digits} digits here: they diverge, or need over "
        f"{FORCED_SERIES_EFFORT.terms:,} terms or {FORCED_SERIES_EFFORT.loss:,} digits; "
        "without `method` the contour serves"
    )
