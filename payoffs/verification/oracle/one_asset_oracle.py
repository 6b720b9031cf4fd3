"""Reference prices of one asset.

The payoff, as it was typed, is integrated against the density. Its levels serve only to cut the range into
pieces on which the integrand is analytic. A model without a density is priced by Fourier inversion.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

from mellin.runtime.arithmetic.precision import exported, mp, rounded, working_precision
from mellin.runtime.errors import AccuracyError
from mellin.runtime.result import Result
from payoffs.language.payoff import Payoff, S
from payoffs.verification.oracle.continued_cumulant import ContinuedCumulant
from payoffs.verification.oracle.double_exponential import (
    Cut,
    FinitePiece,
    Piece,
    Quadrature,
    TailPiece,
    integral_over_pieces,
)
from payoffs.verification.oracle.fourier_inversion import FourierInversion, zero_within_rounding
from payoffs.verification.oracle.oracle_inputs import (
    ExactMarket,
    all_rounded,
    function_of,
    payoff_values,
    terms_with_levels,
)
from payoffs.verification.oracle.textbook_densities import Distribution, distribution_of

_GUARD_BITS = 20
"""The accuracy of the density and of the terms, beyond the digits asked for. With the 5 bits that
`_error_of_terms` takes, 15 remain, so that four digits may cancel."""

_HARMLESS_CANCELLATION = 3
"""If more digits than this cancel, the guard bits may not do, and the price is computed again with more."""

_GUARD_DIGITS = 20
"""The working precision beyond the digits asked for. It is a safe margin for rounding errors."""

_LEVEL_PRECISION_FACTOR = 12
"""Levels are computed at this many times the working digits d, and nodes come within 10^(-11·d) of them. If
a payoff grows there like the distance to the power -9/10, what is left out is 10^(-1.1·d) of the price."""

_MIN_T = 3
"""Each rule looks at least as far as |t| = 3, which is within 2e-9 of the ends of a finite piece, since the
mass may lie close to an end while the terms near t = 0 are zero."""


class BaseOracle(ABC):
    """Prices in one market to a relative 10^-digits."""

    def __init__(self, market: Any, digits: int) -> None:
        self._market, self._digits = market, digits
        self._bits = math.ceil(digits * math.log2(10)) + _GUARD_BITS
        # Extreme parameters make large exponents that cancel. As a safe margin, each of their orders of
        # magnitude gets two digits. They are added in steps of 20, so that markets share cached nodes.
        magnitudes = (abs(math.log10(abs(v))) for v in (*market.parameters.values(), market.maturity) if v)
        self._working_digits = digits + _GUARD_DIGITS + 20 * math.ceil(sum(magnitudes) / 10)

    def price(self, payoff: Any, arguments: Mapping[str, Fraction]) -> Result:
        """The price, given the payoff's parameters by their letters.

        The error is what the last refinement changed, so it is usually far too large. It is above the
        tolerance if the quadrature did not converge.
        """
        value, error, size = self._integrate(payoff, arguments)
        with working_precision(self._working_digits):
            lost = int(mp.log10(size / abs(value))) if value else 0
        # If all digits are lost, the price is taken to be 0, which no precision would resolve.
        if _HARMLESS_CANCELLATION < lost < self._digits:
            value, error, _ = type(self)(self._market, self._digits + lost)._integrate(payoff, arguments)
        return Result(value, error, "quadrature")

    @abstractmethod
    def _integrate(self, payoff: Any, arguments: Mapping[str, Fraction]) -> Quadrature:
        """The price, its error, and the price of the payoff's absolute value."""

    def _tolerance(self) -> Any:
        """The relative tolerance of the trapezoid rule. The other half is left to `_error_of_terms`."""
        return mp.mpf(10) ** -self._digits / 2

    def _error_of_terms(self, size: Any) -> Any:
        """Each term is right to 2^-bits, and smaller ones are left out. The factor 32 is a safe margin."""
        return mp.ldexp(size, 5 - self._bits)


class Oracle(BaseOracle):
    """Prices of one asset, whose final price is origin·exp(X). Payoffs share the values of the density."""

    def __init__(self, market: ExactMarket, digits: int) -> None:
        super().__init__(market, digits)
        # An ordinary Variance Gamma call takes about 600 nodes at 33 digits.
        self._point = lru_cache(maxsize=1 << 16)(self._compute_point)
        with working_precision(self._working_digits):
            parameters, self._tau = all_rounded(market.parameters), rounded(market.maturity)
            self._distribution: Any = distribution_of(market.model, parameters, self._tau, self._bits)
            if self._distribution:
                cumulant_at_one = self._distribution.cumulant_at_one
            else:
                self._cumulant = ContinuedCumulant(market.model, parameters, self._tau)
                cumulant_at_one = self._tau * mp.re(self._cumulant(mp.one))
            drift = rounded((market.rate - market.dividend) * market.maturity) - cumulant_at_one
            self._discount = mp.exp(-rounded(market.rate * market.maturity))
            self._origin = rounded(market.spot) * mp.exp(drift)

    def _integrate(self, payoff: Payoff, arguments: Mapping[str, Fraction]) -> Quadrature:
        with working_precision(_LEVEL_PRECISION_FACTOR * self._working_digits):
            values = payoff_values(payoff, arguments)
            levels = list(_positive_levels(payoff, values))
        with working_precision(self._working_digits):
            if self._distribution:
                value, change, size = self._against_density(payoff, values, levels)
            else:
                inversion = FourierInversion(self._cumulant, self._tau, self._origin, self._bits)
                value, change, size = inversion.expectation(payoff, values)
            error, discount = change + self._error_of_terms(size), self._discount
            return Quadrature(exported(discount * value), exported(discount * error), discount * size)

    def _against_density(self, payoff: Payoff, values: Sequence[Any], levels: Sequence[Any]) -> Quadrature:
        pays = function_of((S, *payoff.parameters), payoff.expression)
        cuts = (Cut(zero_within_rounding(mp.log(level / self._origin)), level) for level in levels)

        def term(piece: Piece, t: float) -> Any:
            price, precision, probability = self._point(piece, t)
            with mp.workprec(precision):
                paid = _real(pays(price, *values))
            return paid * probability() if paid else mp.zero

        pieces = _pieces(self._distribution, cuts)
        return integral_over_pieces(term, pieces, self._tolerance(), self._bits, _MIN_T)

    def _compute_point(self, piece: Piece, t: float) -> tuple[Any, int, Callable[[], Any]]:
        """The price at a node, the precision that tells it from the level nearby, and its probability.

        The probability is computed on demand, since the density is costly and the payoff is often 0.
        """
        node = piece.node(t)
        x = node.cut.x + node.offset
        probability = lru_cache(maxsize=1)(lambda: node.weight * self._distribution.density(x))
        if node.cut.level is None:
            return self._origin * mp.exp(x), mp.prec, probability
        least_offset = mp.ldexp(1, (1 - _LEVEL_PRECISION_FACTOR) * mp.prec)
        offset = mp.sign(node.offset) * max(abs(node.offset), least_offset)
        with mp.extraprec(max(-mp.mag(offset), 0)):
            return node.cut.level * mp.exp(offset), mp.prec, probability


def _pieces(distribution: Distribution, levels: Iterable[Cut]) -> list[Piece]:
    """The range of X, cut at the payoff's levels and at the split points of the density."""
    cuts = {x: Cut(x) for x in distribution.split_points} | {cut.x: cut for cut in levels}
    ordered = [cuts[x] for x in sorted(cuts)]

    def tail(cut: Cut, side: int) -> TailPiece:
        is_heavy = side in distribution.heavy_sides
        # A power of x varies on the scale of x itself.
        scale = max(distribution.scale, abs(cut.x)) if is_heavy else distribution.scale
        return TailPiece(cut, side * scale, is_heavy)

    return [tail(ordered[0], -1), *(FinitePiece(*ends) for ends in pairwise(ordered)), tail(ordered[-1], 1)]


def _positive_levels(payoff: Payoff, values: Sequence[Any]) -> Iterator[Any]:
    for term in terms_with_levels(payoff):
        if function_of(payoff.parameters, term.when)(*values):
            level = _real(function_of(payoff.parameters, term.level)(*values))
            if 0 < level < mp.inf:
                yield level


def _real(number: Any) -> Any:
    """The number as a real one. It has a complex type if an indicator of 0 multiplies an imaginary root."""
    number = mp.convert(number)
    if number.imag:
        raise AccuracyError("the payoff is not real")
    return number.real
