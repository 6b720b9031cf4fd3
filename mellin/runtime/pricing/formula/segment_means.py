"""The mean of a function along a segment, which is how a continuous average enters a printed formula."""

from collections.abc import Callable
from types import CodeType
from typing import NamedTuple

from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.arithmetic.running_error import ErrorBounded
from mellin.runtime.functions import Number
from mellin.runtime.pricing.payoff.contract_terms import approximation_of
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.term_selection import OutOfReach

Function = Callable[[Number], Number]

_SHORT_MOVE = 0.3
"""A move by at most this share of the distance from the real axis, where a cumulant has its singularities, is
short enough for a few dozen nodes of Gauss's rule."""

_UNCHECKED_DIGITS = 3
"""mpmath's estimate of the error may miss the precision by this many digits. It is an arbitrary margin."""


def mean_between(function: Function, start: Number, end: Number) -> Number:
    """The mean within the shorthand of a formula, whose numbers have running error bounds.

    The mean of the errors of the values is taken to be their maximum.
    """
    ends, errors = list(map(approximation_of, (start, end))), []

    def value_at(point: Number) -> Number:
        value, error = approximation_of(function(ErrorBounded(point, ends[0].error + ends[1].error)))
        errors.append(error)
        return value

    value, error = _mean(value_at, ends[0].value, ends[1].value, mp.dps)
    return ErrorBounded(value, error + max(errors))


class _Segment(NamedTuple):
    start: Number
    end: Number
    mean: Number


class MovingMeans:
    """`mean_between` within one integrand, in plain numbers and to these digits.

    From one node of a line to the next, a segment moves little. So its integral is the last one, plus those
    over the moves of its ends. A function is known by its code, since its parameters do not change.
    """

    def __init__(self, digits: int) -> None:
        self._digits = digits
        self._last: dict[CodeType, _Segment] = {}

    def __call__(self, function: Function, start: Number, end: Number) -> Number:
        start, end, last = mp.convert(start), mp.convert(end), self._last.get(function.__code__)
        if last and start != end and _is_near(last.start, start) and _is_near(last.end, end):
            gained = self._over_move(function, last.end, end)
            lost = self._over_move(function, last.start, start)
            mean = (last.mean * (last.end - last.start) + gained - lost) / (end - start)
        else:
            mean = self._checked_mean(function, start, end, "tanh-sinh")
        self._last[function.__code__] = _Segment(start, end, mean)
        return mean

    def _over_move(self, function: Function, old: Number, new: Number) -> Number:
        return 0 if old == new else (new - old) * self._checked_mean(function, old, new, "gauss-legendre")

    def _checked_mean(self, function: Function, start: Number, end: Number, method: str) -> Number:
        value, error = _mean(function, start, end, self._digits, method)
        if not error <= (1 + abs(value)) * mp.mpf(10) ** (_UNCHECKED_DIGITS - self._digits):
            raise OutOfReach("holds a mean over the dates that does not converge")
        return value


def _is_near(old: Number, new: Number) -> bool:
    return bool(abs(new - old) <= _SHORT_MOVE * abs(mp.im(old)))


def _mean(
    function: Function, start: Number, end: Number, digits: int, method: str = "tanh-sinh"
) -> Approximation:
    """The mean to these digits. The function keeps the working precision, which allows for its rounding.

    A cumulant changes fastest next to the real axis, so a segment that crosses the axis is split there.
    """
    crosses = mp.im(start) * mp.im(end) < 0
    shares = [0, *([mp.im(start) / mp.im(start - end)] if crosses else []), 1]
    # mpmath's tolerance is absolute, so the function is scaled.
    outer, size = mp.dps, 1 + abs(function(start + (end - start) / mp.e))

    def term(share: Number) -> Number:
        with working_precision(outer):
            return function(start + share * (end - start)) / size

    with working_precision(digits):
        value, error = mp.quad(term, shares, method=method, error=True)
        return Approximation(value * size, (error + mp.eps) * size)
