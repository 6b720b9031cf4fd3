"""Prices by Fourier inversion, for a model that has no density in closed form.

This takes the payoff in pieces, and so first checks that the pieces add up to the payoff as it was typed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from math import comb, factorial
from typing import Any, NamedTuple

from mellin.runtime.errors import AccuracyError
from mellin.runtime.precision import mp
from payoffs.language.payoff import Payoff, PowerTerm, S
from payoffs.verification.cumulants import FollowedCumulant
from payoffs.verification.expressions import function_of
from payoffs.verification.polyline import Integrand, Quadrature, upward_from

_NOTHING = -(10**7)
"""An integrand whose logarithm falls this low belongs to a level beyond the support of the law."""


class _Term(NamedTuple):
    """coefficient·S^power·log(S/reference)^logs."""

    coefficient: Any
    power: Any
    logs: int


class _Piece(NamedTuple):
    """What is paid beyond a level: `terms` above it, or on one side a real power of log(S/level)."""

    level: Any
    terms: Sequence[_Term]
    side: int = 0
    exponent: Any = 0


class FourierOracle:
    """Expectations in one market, where the final price is median·exp(X)."""

    def __init__(self, cumulant: FollowedCumulant, tau: Any, median: Any, bits: int) -> None:
        self._cumulant, self._tau, self._median, self._bits = cumulant, tau, median, bits

    def expectation(self, payoff: Payoff, values: Sequence[Any]) -> Quadrature:
        def value(expression: Any) -> Any:
            return function_of(payoff.parameters, expression)(*values)

        reference, pays = (
            mp.convert(value(payoff.reference)),
            function_of((S, *payoff.parameters), payoff.expression),
        )
        whole, pieces = _pieces_of(payoff, value)
        _check_pieces(whole, pieces, reference, lambda price: pays(price, *values))
        parts = []
        for piece in pieces:
            part, foot = self._integral(piece, reference)
            parts.append(part)
            # Left of a pole the integral is the piece less its whole expectation.
            whole += [term for term in piece.terms if term.power > foot and not piece.side]
        parts += [self._moment(term, reference) for term in _gathered(whole)]
        return Quadrature(*(mp.fsum(column) for column in zip((0, 0, 0), *parts, strict=True)))

    def _integral(self, piece: _Piece, reference: Any) -> tuple[Quadrature, Any]:
        """The integral of one piece, and where its path crosses the real axis."""
        k, poles = mp.log(self._median / piece.level), [term.power for term in piece.terms]
        k = k if abs(k) > 1000 * mp.eps else mp.zero
        integrand = Integrand(self._cumulant, self._tau, k, _transform(piece, reference), poles)

        def height(z: Any) -> Any:
            distance = min(abs(z - point) for point in (*poles, *self._cumulant.strip))
            return (
                integrand.exponent(z).real
                - mp.fsum(mp.log(abs(z - p)) for p in poles)
                - min(mp.log(distance), 0)
            )

        foot = min(self._feet(poles, piece.side), key=height)
        return Quadrature(0, 0, 0) if height(foot) < _NOTHING else upward_from(
            foot, integrand, self._bits
        ), foot

    def _feet(self, poles: Sequence[Any], side: int) -> Iterator[Any]:
        """Points of the strip between the poles. A real power can be passed only on its own side."""
        lower, upper = self._cumulant.strip
        points = sorted({lower, upper, *(pole for pole in poles if lower < pole < upper)})
        for left, right in pairwise(points):
            if side * (left - poles[0]) < 0 or side * (right - poles[0]) < 0:
                continue
            ends = [(end, way) for end, way in ((left, 1), (right, -1)) if mp.isfinite(end)]
            longest = min((right - left) / 2, mp.mpf(2) ** 48)
            yield from (
                end + way * longest * mp.mpf(2) ** (-j / 2)
                for end, way in ends
                for j in range(14 + 100 * (longest > 100))
            )

    def _moment(self, term: _Term, reference: Any) -> Quadrature:
        """A power of the logarithm is a derivative in the power of S."""

        def power_moment(z: Any) -> Any:
            return mp.exp(
                z * mp.log(self._median / reference) + (self._tau * self._cumulant(z).real if z else 0)
            )

        lower, upper = self._cumulant.strip
        if not (lower < term.power < upper or term.power == 0):
            raise AccuracyError("the payoff needs a moment that is infinite")
        # At the end of the strip a derivative is approached from inside, and only slowly.
        options = {"direction": 1, "addprec": 20 * mp.prec} if term.power == lower else {}
        value = (
            term.coefficient * reference**term.power * mp.diff(power_moment, term.power, term.logs, **options)
        )
        return Quadrature(value, 0, abs(value))


def _pieces_of(payoff: Payoff, value: Callable[[Any], Any]) -> tuple[list[_Term], list[_Piece]]:
    """What is paid at every price, and what is paid beyond each level."""

    def terms(monomials: Sequence[PowerTerm]) -> list[_Term]:
        return _gathered(
            [_Term(mp.convert(value(m.coefficient)), mp.convert(value(m.power)), m.logs) for m in monomials]
        )

    whole, pieces = terms(payoff.base), []
    for step in (step for step in payoff.steps if value(step.when)):
        if (level := mp.re(value(step.level))) <= 0:
            whole += terms(step.jump)
        elif level < mp.inf and (jump := terms(step.jump)):
            pieces.append(_Piece(level, jump))
    for part in (part for part in payoff.log_powers if value(part.when)):
        gain = terms([PowerTerm(part.coefficient, part.power, 0)])
        pieces += [
            _Piece(mp.convert(value(part.level)), gain, part.side, mp.convert(value(part.exponent)))
        ] * len(gain)
    return whole, pieces


def _gathered(terms: Sequence[_Term]) -> list[_Term]:
    """Like terms added up, without those that cancel."""
    like = defaultdict(list)
    for coefficient, power, logs in terms:
        like[power, logs].append(coefficient)
    totals = ((mp.fsum(c), mp.fsum(c, absolute=True), shape) for shape, c in like.items())
    return [_Term(total, *shape) for total, size, shape in totals if abs(total) > 2**20 * mp.eps * size]


def _transform(piece: _Piece, reference: Any) -> Callable[[Any], Any]:
    """The two-sided Laplace transform of a piece in y = log(S/level)."""
    if piece.side:
        ((c, p, _),), order = piece.terms, piece.exponent + 1
        scale = c * piece.level**p * mp.gamma(order)
        return lambda z: scale * (piece.side * (z - p)) ** -order
    shift = mp.log(piece.level / reference)
    fractions = [
        (c * piece.level**p * comb(logs, j) * shift ** (logs - j) * factorial(j), p, j + 1)
        for c, p, logs in piece.terms
        for j in range(logs + 1)
    ]
    return lambda z: mp.fsum(weight / (z - pole) ** order for weight, pole, order in fractions)


def _check_pieces(
    whole: Sequence[_Term], pieces: Sequence[_Piece], reference: Any, pays: Callable[[Any], Any]
) -> None:
    """Compare the sum of the pieces with the payoff, at three prices in each interval between levels."""
    logs = sorted({mp.log(piece.level) for piece in pieces}) or [mp.zero]
    ends = [logs[0] - 2, *logs, logs[-1] + 2]
    for left, right in (pair for pair in pairwise(ends) if pair[1] - pair[0] > mp.sqrt(mp.eps)):
        for price in (mp.exp(left + share * (right - left)) for share in (0.01, 0.43, 0.99)):
            paid = [(term, 1) for term in whole]
            for level, terms, side, exponent in pieces:
                if (depth := (side or 1) * mp.log(price / level)) > 0:
                    paid += [(term, depth**exponent) for term in terms]
            amounts = [c * price**p * mp.log(price / reference) ** m * factor for (c, p, m), factor in paid]
            if abs(mp.fsum(amounts) - pays(price)) > mp.sqrt(mp.eps) * mp.fsum(amounts, absolute=True):
                raise AccuracyError(f"the pieces of the payoff do not add up to it at S = {mp.nstr(price)}")
