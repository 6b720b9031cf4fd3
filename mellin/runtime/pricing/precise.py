"""One option to a given number of digits: raise the working precision until the error bound is met."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import starmap
from typing import Any, NamedTuple

from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.functions import Number
from mellin.runtime.linking import Linker
from mellin.runtime.precision import exported, mp, working
from mellin.runtime.pricing.arithmetics import (
    DECIMAL,
    MPMATH,
    decimal_constants,
    to_decimal,
    to_mpf,
    working_both,
)
from mellin.runtime.pricing.contour import step_for
from mellin.runtime.pricing.contracts import exact_payoff, exact_terms, length_of, merged
from mellin.runtime.pricing.existence import hides_a_tail, missing_moment
from mellin.runtime.pricing.loops.batch import OptionRun
from mellin.runtime.pricing.loops.integrating import by_contour
from mellin.runtime.pricing.loops.summing import by_series
from mellin.runtime.pricing.market import MARKET, least_moneyness, rows_of
from mellin.runtime.pricing.policy import (
    CONTOUR,
    FORCED,
    GREEK_LOSS,
    PAYOFF,
    PRICE_LOSS,
    RESCUE,
    SERIES,
    Effort,
    SeriesBudget,
)
from mellin.runtime.pricing.records import Contract, Law, linker

GUARD = 10
Sums = tuple[list[Number], list[Number]]


class Request(NamedTuple):
    """`method` is a code of `policy`, or None. With `coarse`, k is zero where float64 cannot tell."""

    digits: int
    method: int | None
    outputs: int
    effort: Effort
    coarse: bool = False


class Answer(NamedTuple):
    values: list[Number]
    errors: list[Number]
    method: int


@lru_cache(maxsize=64)
def _in_mpmath(law: Law, coarse: bool = False) -> Linker:
    return linker(law, MPMATH | ({"resolution": lambda: 2.0**-52} if coarse else {}))


@lru_cache(maxsize=64)
def _in_decimals(law: Law, doublings: int) -> Linker:
    return linker(law, DECIMAL | decimal_constants(2**doublings))


class Option:
    """A contract under a law, at exact inputs in the order of `Problem.names`."""

    def __init__(self, law: Law, contract: Contract, inputs: Sequence[Fraction]) -> None:
        self._law, self._contract, self._inputs = law, contract, inputs
        self._split = len(MARKET) + len(law.parameters)
        # An input of many digits may have been chosen to put k that close to zero.
        longest = max(min(x.numerator.bit_length(), x.denominator.bit_length()) for x in inputs)
        self._guard = GUARD + math.ceil(longest * math.log10(2))

    def solve(self, request: Request) -> Answer:
        """By the first method that delivers."""
        if self._inputs[1] == 0:
            return self._at_maturity(request.digits)
        may_vanish = self._inspect(request)
        reached = 0
        for method, attempt, loss in self._methods(request):
            zero = [False] * request.outputs
            for values, errors, extra in _climb(attempt, request.digits, self._guard, loss):
                if method == CONTOUR and extra == loss and may_vanish:
                    zero = [_is_lost(values, errors, i, loss) for i in range(len(values))]
                if request.effort is RESCUE:
                    zero = [z or _underflows(v, e) for z, v, e in zip(zero, values, errors, strict=True)]
                kept = [(v, e) for v, e, lost in zip(values, errors, zero, strict=True) if not lost]
                reached = max(reached, _digits_of(kept))
                if reached > request.digits + 1:
                    return _rounded(values, errors, zero, request.digits, method)
        raise AccuracyError(_shortfall(request, reached))

    def _methods(self, request: Request) -> Iterator[tuple[int, Callable[[int], Sums], int]]:
        effort = FORCED if request.method == SERIES else request.effort
        if request.method != CONTOUR:
            yield SERIES, lambda digits: self._by_series(digits, effort), effort.loss
        if request.method != SERIES:
            loss = PRICE_LOSS if request.outputs == 1 else GREEK_LOSS
            yield CONTOUR, lambda digits: self._by_contour(digits, request), loss

    def _rows(self, link: Linker, number: Callable[[Any], Number]) -> tuple[list[Number], list[Number]]:
        inputs = [number(x.numerator) / x.denominator for x in self._inputs]
        if self._contract.delicate:
            terms = exact_terms(self._contract, self._inputs[self._split :])
        else:
            terms = link(self._contract.terms)(*inputs[self._split :])
        common, own = rows_of(inputs, len(self._law.parameters), merged(terms))
        return [number(x) for x in common], [number(x) for x in own]

    def _inspect(self, request: Request) -> bool:
        """Refuse an infinite price, and widen the guard until it tells each k from zero.

        Returns whether complete cancellation means zero. A hidden tail may be smaller still, and only a float
        cannot tell that from zero.
        """
        length = length_of(self._inputs)
        with working(self._guard + 20 + length):
            link = _in_mpmath(self._law, request.coarse)
            rows = self._rows(link, mp.mpf)
            if reason := link(missing_moment)(*rows):
                raise InputError(reason)
            if length + GUARD > request.digits + self._guard:
                depth = -mp.mag(link(least_moneyness)(*rows)) * math.log10(2)
                self._guard = max(self._guard, math.ceil(depth))
            return request.effort is RESCUE or not link(hides_a_tail)(rows[0])

    def _at_maturity(self, digits: int) -> Answer:
        with working(digits + GUARD):
            value = exact_payoff(self._contract, [self._inputs[0], *self._inputs[self._split :]])
            return _rounded([value], [2 * mp.eps * abs(value)], [False], digits, PAYOFF)

    def _by_series(self, digits: int, effort: Effort) -> Sums:
        values, errors = [[Decimal(0)]], [[Decimal(0)]]
        with working_both(digits):
            link = _in_decimals(self._law, max(7, (digits + 5).bit_length()))
            hopeless = Decimal(10) ** (effort.loss - digits)
            budget = SeriesBudget(digits * math.log(10), effort.terms, effort.terms, hopeless)
            common, own = self._rows(link, to_decimal)
            link(by_series)(common, OptionRun([own], [1], values, errors), budget)
            return [to_mpf(values[0][0])], [to_mpf(errors[0][0])]

    def _by_contour(self, digits: int, request: Request) -> Sums:
        values, errors = [[0] * request.outputs], [[0] * request.outputs]
        with working(digits):
            # The guard digits are there for the inputs, and need no finer step.
            link, nats = _in_mpmath(self._law, request.coarse), (digits - self._guard + 10) * math.log(10)
            nodes = int((80 + 2.5 * self._guard) / step_for(nats))
            common, own = self._rows(link, mp.mpf)
            link(by_contour)(common, OptionRun([own], [1], values, errors), nats, nodes)
            return values[0], errors[0]


def _climb(
    attempt: Callable[[int], Sums], digits: int, guard: int, loss: int
) -> Iterator[tuple[list[Number], list[Number], int]]:
    """Attempts at rising precision while that is what is lacking, each with its extra digits.

    What has begun to show at `loss` extra digits gets one more attempt, to show in full.
    """
    extra, history = 0, [mp.inf, mp.inf]
    while True:
        try:
            values, errors = attempt(digits + guard + extra)
        except (ArithmeticError, ValueError):
            return
        yield values, errors, extra
        worst, known = max(errors), _digits_of(zip(values, errors, strict=True))
        # An error may have been small by luck, so an attempt that has some digits gets a second chance.
        if extra > loss or not worst * 100 < history[-2 if known > 1 else -1]:
            return
        # Terms of size T that cancel completely tend to leave about 1/T.
        bulk = int(mp.mag(worst) * math.log10(2)) + digits + guard + extra
        needed = extra + max(digits + 6 - known, extra // 2) if known > 1 else 2 * max(bulk, extra) + 20
        extra = min(needed, loss) if extra < loss else loss + digits + 20
        history.append(worst)


def _is_lost(values: Sequence[Number], errors: Sequence[Number], i: int, loss: int) -> bool:
    """Whether an output is still within its error of zero, although that error has shrunk as it should."""
    size = max(abs(x) for x in (*values, 1) if mp.isfinite(x))
    return bool(abs(values[i]) <= errors[i] < size * mp.mpf(10) ** (20 - loss))


def _underflows(value: Number, error: Number) -> bool:
    """Whether a float would hold it as zero, whatever its digits."""
    return bool(abs(value) + error < mp.ldexp(1, -1075))


def _digits_of(outputs: Iterable[tuple[Number, Number]]) -> int:
    """The digits that are right in the worst of these values with their errors."""

    def digits(value: Number, error: Number) -> float:
        if mp.isnan(value) or not mp.isfinite(error) or (error and not value):
            return 0
        return (mp.mag(value) - mp.mag(error) - 1) * math.log10(2) if error else math.inf

    return int(max(0, min([10**6, *starmap(digits, outputs)])))


def _rounded(
    values: Sequence[Number], errors: Sequence[Number], zero: Sequence[bool], digits: int, method: int
) -> Answer:
    with working(digits + 5):
        kept = [mp.zero if lost else +value for value, lost in zip(values, zero, strict=True)]
        moved = [abs(new - old) if mp.isfinite(old) else 0 for new, old in zip(kept, values, strict=True)]
        widened = [error + 2 * more for error, more in zip(errors, moved, strict=True)]
        return Answer(list(map(exported, kept)), list(map(exported, widened)), method)


def _shortfall(request: Request, reached: int) -> str:
    if request.method != SERIES:
        return f"no method reaches more than {reached} of {request.digits} digits at this market"
    return (
        f"the series reach {reached} of {request.digits} digits here: they diverge, have no recurrence, or "
        f"need over {FORCED.terms:,} terms or {FORCED.loss:,} digits; without `method` the contour serves"
    )
