"""Double-exponential quadrature (Takahasi and Mori): the trapezoid rule after a change of variable.

The trapezoid rule on the real line converges geometrically for an analytic integrand (Trefethen and
Weideman), so each halving of its step about doubles the correct digits. A finite interval or a half-line is
first mapped to the real line, in such a way that the integrand decays doubly exponentially in the new
variable t. A singularity at an end of the interval then does no harm.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError

_MAX_T = 40
"""An integrand that is not negligible by |t| = 40 is taken not to decay. A node is then within about
exp(-e⁴⁰) of an end, which resolves a singularity |x|^(ε - 1) for ε down to about 10⁻¹⁵."""

_MAX_T_IN_HEAVY_TAIL = 11
"""The same for a tail that decays as a power. The distance is then exp(e¹¹/4), or about 10⁶⁵⁰⁰ scales, and
the price is the exponential of that, which mpmath takes ever longer to compute."""

_DIGITS_GAINED_BY_HALVING = 1.7
"""The factor by which a halving is assumed to multiply the correct digits: 2 in theory, less a margin."""


Term = Callable[[float], Any]
"""An integrand in t. Its argument is a dyadic fraction, so it is exact and makes a good key for a cache."""


class Quadrature(NamedTuple):
    """An integral, an estimate of its error, and the integral of the modulus."""

    value: Any
    error: Any
    size: Any


class _TrapezoidRule:
    """The integral of `term` over the real line, at a step that `halve` halves.

    Terms below 2^-bits of the largest are left out. They must be so by |t| = max_t, and the rule looks at
    least as far as |t| = min_t. `change` is what the last halving did to `value`.
    """

    def __init__(self, term: Term, bits: int, max_t: float, min_t: float = 1) -> None:
        self._term, self._bits = term, bits
        self.step = 0.5
        self._terms = {0.0: term(0.0)}
        for step in (self.step, -self.step):
            self._extend(step, max_t, min_t)
        self.value = self.step * mp.fsum(self._terms.values())
        self.change = mp.inf

    @property
    def size(self) -> Any:
        """The integral of the absolute value."""
        return self.step * mp.fsum(self._terms.values(), absolute=True)

    @property
    def is_at_finest_step(self) -> bool:
        """Whether a rule that has not converged should be given up, since its integrand is not analytic.

        For an integrand that is analytic within d of the real line, the error is about exp(-2πd/step). So
        this step is enough for d down to log(2)/32π, or 0.007.
        """
        return self.step < 1 / (16 * self._bits)

    def halve(self) -> None:
        first, last = self._support()
        count = round((last - first) / self.step)
        midpoints = {t: self._term(t) for t in (first + (j + 0.5) * self.step for j in range(count))}
        self._terms |= midpoints
        self.step /= 2
        previous, self.value = self.value, self.value / 2 + self.step * mp.fsum(midpoints.values())
        self.change = abs(self.value - previous)

    def _extend(self, step: float, max_t: float, min_t: float) -> None:
        """Go outward until two terms in a row are negligible: one alone may be a zero of the integrand."""
        largest = max(map(abs, self._terms.values()))
        t, negligible = 0.0, 0
        while negligible < 2 or abs(t) < min_t:
            t += step
            if abs(t) > max_t:
                raise AccuracyError("the integrand does not decay")
            self._terms[t] = self._term(t)
            largest = max(largest, abs(self._terms[t]))
            negligible = negligible + 1 if abs(self._terms[t]) <= mp.ldexp(largest, -self._bits) else 0

    def _support(self) -> tuple[float, float]:
        """The range of t in which the terms matter, and one step more on either side."""
        magnitudes = {t: mp.mag(term) for t, term in self._terms.items() if term}
        if not magnitudes:
            return min(self._terms), max(self._terms)
        threshold = max(magnitudes.values()) - self._bits
        kept = [t for t, magnitude in magnitudes.items() if magnitude > threshold]
        return min(kept) - self.step, max(kept) + self.step


def unimodal_integral(term: Term, bits: int, max_t: float) -> Any:
    """The integral over the real line to a relative 2^-bits, for an integrand with a single peak."""
    rule = _TrapezoidRule(term, bits, max_t)
    while rule.change > mp.ldexp(abs(rule.value), -int(bits / _DIGITS_GAINED_BY_HALVING)):
        # A fine rule in which a third of the bits cancel does not have such an integrand.
        cancelled = rule.step < 1 / 32 and abs(rule.value) < mp.ldexp(rule.size, -bits // 3)
        if cancelled or rule.is_at_finest_step:
            raise AccuracyError("the integral for the density does not converge")
        rule.halve()
    return rule.value


def integral_over_pieces(
    term: Callable[["Piece", float], Any], pieces: Iterable["Piece"], tolerance: Any, bits: int, min_t: float
) -> Quadrature:
    """The integral to a relative tolerance, if it can be had by halving the step of the worst piece."""
    rules = [_TrapezoidRule(partial(term, piece), bits, piece.max_t, min_t) for piece in pieces]
    for rule in rules:
        # A coarse rule can miss a narrow peak and look negligible. So each is taken to a step of 1/8, and
        # on to 1/64 unless it has two digits by then. These are safe margins.
        while rule.step > 1 / 8 or (rule.step > 1 / 64 and rule.change > rule.size / 100):
            rule.halve()
    # The terms are right to 2^-bits, so a change within 16 times that says nothing more.
    rounding_error = mp.ldexp(mp.fsum(rule.size for rule in rules), 4 - bits)
    while True:
        value, change = mp.fsum(rule.value for rule in rules), mp.fsum(rule.change for rule in rules)
        worst = max(rules, key=lambda rule: rule.change)
        if not change > max(tolerance * abs(value), rounding_error) or worst.is_at_finest_step:
            return Quadrature(value, change, mp.fsum(rule.size for rule in rules))
        worst.halve()


@dataclass(frozen=True)
class Cut:
    """An end of a piece of the range. If the payoff has a level at this x, `level` is that price."""

    x: Any
    level: Any = None


@dataclass(frozen=True)
class Abscissa:
    """The point at `offset` from a cut, and dx/dt there. The two are not added: an offset can be 1e-1000."""

    cut: Cut
    offset: Any
    weight: Any


@dataclass(frozen=True)
class FinitePiece:
    """The range between two cuts, under the tanh-sinh map."""

    left: Cut
    right: Cut

    max_t = _MAX_T

    def node(self, t: float) -> Abscissa:
        share, weight = _tanh_sinh(abs(t), mp.prec)
        length = self.right.x - self.left.x
        cut, offset = (self.left, share * length) if t < 0 else (self.right, -share * length)
        return Abscissa(cut, offset, weight * length)


@dataclass(frozen=True)
class TailPiece:
    """The range from a cut to infinity, in the direction of `scale`. A heavy tail decays only as a power."""

    cut: Cut
    scale: Any
    is_heavy: bool = False

    @property
    def max_t(self) -> float:
        return _MAX_T_IN_HEAVY_TAIL if self.is_heavy else _MAX_T

    def node(self, t: float) -> Abscissa:
        distance, weight = _half_line_map(t, self.is_heavy, mp.prec)
        return Abscissa(self.cut, distance * self.scale, weight * abs(self.scale))


Piece = FinitePiece | TailPiece


@lru_cache(maxsize=1 << 14)
def _tanh_sinh(t: float, precision: int) -> tuple[Any, Any]:
    """(1 - tanh(sinh t))/2 and the modulus of its derivative. `precision` is the one in force."""
    share = 1 / (1 + mp.exp(2 * mp.sinh(t)))
    return share, 2 * mp.cosh(t) * share * (1 - share)


@lru_cache(maxsize=1 << 14)
def _half_line_map(t: float, is_heavy: bool, precision: int) -> tuple[Any, Any]:
    """exp(t - e⁻ᵗ) and its derivative. A heavy tail needs eᵗ/4 more in the exponent to decay as fast."""
    inner, outer = mp.exp(-t), mp.exp(t) / 4 if is_heavy else 0
    distance = mp.exp(t - inner + outer)
    return distance, distance * (1 + inner + outer)
