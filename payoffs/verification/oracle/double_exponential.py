"""The trapezoid rule on the real line, which converges geometrically for an analytic integrand."""

from collections.abc import Callable, Sequence
from typing import Any

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import AccuracyError

Term = Callable[[float], Any]
"""An integrand. Its argument is a dyadic fraction, so it is exact and makes a good key for a cache."""


class HalvingRule:
    """The integral of `term`, at a step that `refine` halves.

    Terms below 2^-bits of the largest are left out. They must be so by |t| = reach, and the rule looks at
    least as far as |t| = span. `change` is what the last halving did to `value`.
    """

    def __init__(self, term: Term, bits: int, reach: float, span: float = 1) -> None:
        self._term, self._bits = term, bits
        self.step = 0.5
        self._terms = {0.0: term(0.0)}
        for step in (self.step, -self.step):
            self._march(step, reach, span)
        self.value = self.step * mp.fsum(self._terms.values())
        self.change = mp.inf

    @property
    def size(self) -> Any:
        """The integral of the absolute value."""
        return self.step * mp.fsum(self._terms.values(), absolute=True)

    def refine(self) -> None:
        first, last = self._support()
        count = round((last - first) / self.step)
        fresh = {t: self._term(t) for t in (first + (j + 0.5) * self.step for j in range(count))}
        self._terms |= fresh
        self.step /= 2
        previous, self.value = self.value, self.value / 2 + self.step * mp.fsum(fresh.values())
        self.change = abs(self.value - previous)

    def _march(self, step: float, reach: float, span: float) -> None:
        """Go outward until two terms in a row are negligible: one alone may be a zero of the integrand."""
        largest = max(map(abs, self._terms.values()))
        t, quiet = 0.0, 0
        while quiet < 2 or abs(t) < span:
            t += step
            if abs(t) > reach:
                raise AccuracyError("the integrand does not decay")
            self._terms[t] = self._term(t)
            largest = max(largest, abs(self._terms[t]))
            quiet = quiet + 1 if abs(self._terms[t]) <= mp.ldexp(largest, -self._bits) else 0

    def _support(self) -> tuple[float, float]:
        sizes = {t: mp.mag(term) for t, term in self._terms.items() if term}
        if not sizes:
            return min(self._terms), max(self._terms)
        floor = max(sizes.values()) - self._bits
        kept = [t for t, size in sizes.items() if size > floor]
        return min(kept) - self.step, max(kept) + self.step


def finest_step(bits: int) -> float:
    """A rule that has not converged at this step is given up: its integrand is not analytic."""
    return 1 / (16 * bits)


def integral(term: Term, bits: int, reach: float) -> Any:
    """The integral to 2^-bits of its size, for an integrand with a single bump.

    Each halving then doubles the correct digits; this counts on a factor of 1.7.
    """
    rule = HalvingRule(term, bits, reach)
    while rule.change > mp.ldexp(abs(rule.value), -int(bits / 1.7)):
        cancelled = rule.step < 1 / 32 and abs(rule.value) < mp.ldexp(rule.size, -bits // 3)
        if cancelled or rule.step < finest_step(bits):
            raise AccuracyError("the integral for the density does not converge")
        rule.refine()
    return rule.value


def refine_together(rules: Sequence[HalvingRule], tolerance: Any, bits: int) -> None:
    """Halve the step of the worst piece until the whole has converged, or cannot."""
    for rule in rules:
        # A piece that is not yet resolved can look negligible.
        while rule.step > 1 / 8 or (rule.step > 1 / 64 and rule.change > rule.size / 100):
            rule.refine()
    floor = mp.ldexp(mp.fsum(rule.size for rule in rules), 4 - bits)
    while mp.fsum(r.change for r in rules) > max(tolerance * abs(mp.fsum(r.value for r in rules)), floor):
        worst = max(rules, key=lambda rule: rule.change)
        if worst.step < finest_step(bits):
            return
        worst.refine()
