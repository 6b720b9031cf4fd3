"""Plain quadrature of a printed integral on its printed line, for `method="formula"`.

It never leaves that line, and takes nothing from the contour by which prices are usually computed.

On the line z = c + iu it sums the trapezoid rule in t, where u = scale·sinh(t). An integrand may decay only
as a power of u while it oscillates, so it is not cut off sharply. It is multiplied by a *window* that falls
smoothly from 1 to 0, as in Ooura's continuous Euler transformation (J. Comput. Appl. Math. 130, 2001). The
error of that vanishes once the window spans a few dozen oscillations, whose frequency need not be known.

The step is halved, and the end of the window moved outward, until neither changes the sum.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.precision import LOG_10, log_modulus, mp, working_precision
from mellin.runtime.functions import Number, scipy_special
from mellin.runtime.refinement import Approximation, Trial, successive_trials
from mellin.runtime.sums.term_selection import OutOfReach

_SPARE_DIGITS = 6
"""A sum may cancel by this many digits and still reach its tolerance. One that cancels by more is returned
with its error, and the caller asks again for more digits. Each spare digit costs about 3% more nodes."""

_FLOAT_DIGITS = 15
"""A term in float64 is taken to have at most these digits, which are those that a float always holds."""

_MOST_NODES = {1: 10_000, 2: 4_000_000}
"""A limit on time for each number of folds, which at 30 digits is a few seconds. In one fold, an integrand
that oscillates to the end of its window needs about 100 nodes for each digit."""

_MOST_LOG_DISTANCE = 50
"""The window ends by t = 50, which is beyond the 1/|k| of a moneyness that is 0 to the digits of a float."""

_WINDOW_SHIFT = 0.5
"""By how much the end of the window moves in t. A shorter move wastes fewer nodes, but changes the sum less,
and the change has to bound the error."""

_ERROR_MARGIN = 10
"""The error is taken to be this many times the last changes. A tail that falls as 1/u^(1 + p) without
oscillating leaves 2/p times its change, and none with p < 1/5 converges within `_MOST_LOG_DISTANCE`."""

_PROBES = np.exp(np.arange(-8, 56) / 6)
"""Where the modulus is probed, as multiples of the u at which the window ends: from 1/4 to 10,000. That puts
four probes between a first valley and the peak after it, which lies twice as far out."""

_DEEPEST_VALLEY = 20
"""A modulus that falls by more than exp(-20) and rises again could hide a peak from the rule. Under Merton's
model that takes about ten jumps before maturity, of nearly one size."""


class _Rule(NamedTuple):
    """The step in t, and the t at which the window ends. Both are dyadic, so that rules share their nodes."""

    step: float
    end: float

    def nodes(self, folds: int) -> list[Any]:
        """The t of each fold. The first has only t ≥ 0, since the other half gives the complex conjugate."""
        count = round(self.end / self.step)
        return [self.step * np.arange(-count if fold else 0, count + 1) for fold in range(folds)]


class _Sums(NamedTuple):
    """A rule's sum, its changes from twice the step and from a shorter window, and the sum of the moduli."""

    value: Number
    step_change: Number
    window_change: Number
    size: Number

    @property
    def error(self) -> Number:
        return _ERROR_MARGIN * (self.step_change + self.window_change)


@dataclass(frozen=True)
class Line:
    """An integrand that takes its variables, whose real parts are the `abscissas`, and then the `others`.

    It is called with one real number u for each fold. For two folds those are Im(z₁ + z₂) and Im z₂, since
    the poles of a spread lie close to where either is 0.
    """

    integrand: Callable[..., Number]
    abscissas: Sequence[Number]
    others: Sequence[Number]

    def __call__(self, *us: Number) -> Number:
        imaginary_parts = us[0] - sum(us[1:]), *us[1:]
        variables = (c + 1j * u for c, u in zip(self.abscissas, imaginary_parts, strict=True))
        return self.integrand(*variables, *self.others)


class _Terms(NamedTuple):
    """What a rule sums, in one arithmetic.

    `on_grid` takes the t of each fold, and gives the real part of the integrand times du/dt at each node.
    `window` takes an array of t, less the end of the window. `rounding` is relative to the sum of the moduli.
    """

    folds: int
    on_grid: Callable[..., Any]
    window: Callable[[Any], Any]
    rounding: Number


def single_integral(line: Line, digits: int) -> Approximation:
    """The integral of dz/(2πi) in mpmath. The working precision must allow for the integrand's rounding."""
    scale, carried = _scale(line), digits + _SPARE_DIGITS
    term = cache(lambda t: mp.re(line(scale * mp.sinh(t))) * scale * mp.cosh(t))
    window = np.frompyfunc(lambda distance: _window(distance, carried), 1, 1)
    terms = _Terms(1, np.frompyfunc(term, 1, 1), window, mp.mpf(10) ** -carried)
    rule, found = _converged(terms, digits)
    _check_no_later_peak(line, scale * math.sinh(rule.end), found.error)
    return found


def double_integral(line: Line, in_floats: Callable[..., Number], digits: int) -> Approximation:
    """The integral of dz₁·dz₂/(2πi)². It needs up to millions of nodes, and so is summed in float64.

    `in_floats` is the integrand for arrays. Its rounding error is measured at a few points against `line`.
    """
    rounded = Line(in_floats, list(map(float, line.abscissas)), list(map(float, line.others)))
    first, second = _scale(lambda u: line(u, mp.zero)), _scale(lambda u: line(mp.zero, u))

    def on_grid(rows: Any, columns: Any) -> Any:
        us, slopes = second * np.sinh(columns), first * second * np.cosh(columns)
        return np.array([rounded(first * np.sinh(t), us).real * slopes * np.cosh(t) for t in rows])

    def window(distances: Any) -> Any:
        return scipy_special().erfc(_steepness(_FLOAT_DIGITS) * (2 * np.exp(distances) - 1)) / 2

    with np.errstate(all="ignore"):
        samples = [(first * n, -second * n) for n in (0, 1, 4, 16)]
        misses = [abs(complex(rounded(*us)) / line(*map(mp.mpf, us)) - 1) for us in samples]
        return _converged(_Terms(2, on_grid, window, _finite(max(*misses, 10.0**-_FLOAT_DIGITS))), digits)[1]


def _converged(terms: _Terms, digits: int) -> tuple[_Rule, Approximation]:
    """The first rule that has these digits, or all that rounding leaves, and the integral by it."""

    def next_rule(trials: Sequence[Trial[_Rule, _Sums]]) -> _Rule | None:
        (step, end), sums = trials[-1]
        if sums.error <= max(abs(sums.value) / 10**digits, sums.size * terms.rounding):
            return None
        # If the step is too long, the change of the window is about as large, and means nothing.
        is_step_too_long = 4 * sums.step_change > sums.window_change
        rule = _Rule(step / 2, end) if is_step_too_long else _Rule(step, end + _WINDOW_SHIFT)
        if math.prod(map(len, rule.nodes(terms.folds))) > _MOST_NODES[terms.folds]:
            raise OutOfReach("oscillates over too long a range")
        if rule.end > _MOST_LOG_DISTANCE:
            raise OutOfReach("decays too slowly")
        return rule

    # The first rule is arbitrary, and coarser than any that converges.
    rule, sums = successive_trials(lambda rule: _sums(rule, terms), _Rule(step=1 / 4, end=2), next_rule)[-1]
    factor = 2 / (2 * mp.pi) ** terms.folds
    return rule, Approximation(factor * sums.value, factor * (sums.error + sums.size * terms.rounding))


def _sums(rule: _Rule, terms: _Terms) -> _Sums:
    nodes = rule.nodes(terms.folds)
    values = terms.on_grid(*nodes)

    def total(values: Any, stride: int, end: float) -> Number:
        weights = [rule.step * stride * terms.window(abs(ts[::stride]) - end) for ts in nodes]
        weights[0][0] /= 2
        chosen = values[(slice(None, None, stride),) * terms.folds]
        return _finite(mp.convert(reduce(np.dot, reversed(weights), chosen)))

    value = total(values, 1, rule.end)
    coarser, shorter = total(values, 2, rule.end), total(values, 1, rule.end - _WINDOW_SHIFT)
    return _Sums(value, abs(value - coarser), abs(value - shorter), total(abs(values), 1, rule.end))


def _steepness(digits: int) -> float:
    """The q for which erfc(q) is below 10^-digits by a safe margin."""
    return math.sqrt((digits + 1) * LOG_10)


@lru_cache(maxsize=1 << 15)
def _window(distance: float, digits: int) -> Number:
    """erfc(q·(2u/U - 1))/2 for a window that ends at U, where `distance` is about log(u/U)."""
    with working_precision(digits + 5):
        return mp.erfc(_steepness(digits) * (2 * mp.exp(distance) - 1)) / 2 if distance <= 0 else mp.zero


def _scale(function: Callable[[Number], Number]) -> float:
    """About the u at which a function first differs from its value at 0 by half of that.

    No pole is much nearer to the line. The search covers the powers of 4 from 10⁻¹² to 10¹².
    """
    at_zero, tried = _finite(function(mp.zero)), (4.0**exponent for exponent in range(-20, 20))
    return next((u for u in tried if abs(function(mp.mpf(2 * u)) - at_zero) > abs(at_zero) / 2), 1.0)


def _check_no_later_peak(line: Line, end: float, tolerance: Number) -> None:
    """Refuse an integrand that comes back after it has all but vanished, as one of nearly equal jumps does.

    The probes may miss the top of a peak by as much as they see of its rise.
    """
    logs = [log_modulus(line(mp.mpf(u)) * u) for u in end * _PROBES]
    rises = (log - lowest for log, lowest in zip(logs, accumulate(logs, min), strict=True))
    for log, rise in zip(logs, rises, strict=True):
        if rise > _DEEPEST_VALLEY and log + rise > log_modulus(tolerance):
            raise OutOfReach("has narrow peaks far along its line")


def _finite(number: Number) -> Number:
    if not mp.isfinite(number):
        raise OutOfReach("is not finite on its line")
    return number
