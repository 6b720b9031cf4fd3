"""Reference prices of a payoff of two prices: two assets, or the last price and a geometric average.

Its regions are integrated, as they were typed, against the joint density. Each of its lines pays a numeraire
times a function of one asset U, and goes to Fourier inversion. Both are products of powers of the two prices:
those of the numeraire are the `tilt`, and those of U the `direction`. The line's cumulant is the joint one at
tilt + z·direction. That is not shifted to be 0 at z = 0, so it includes the expectation of the numeraire.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import sympy

from mellin.runtime.arithmetic.precision import exported, mp, rounded, working_precision
from mellin.runtime.errors import AccuracyError
from payoffs.language.payoff import JointPayoff, PayoffLine, S
from payoffs.models.joint import GeometricAverage, JointKind
from payoffs.verification.oracle.continued_cumulant import ContinuedCumulant, Logarithms, PathCumulant
from payoffs.verification.oracle.double_exponential import Quadrature
from payoffs.verification.oracle.fourier_inversion import GAUSS_LEGENDRE, FourierInversion, sum_of_quadratures
from payoffs.verification.oracle.one_asset_oracle import BaseOracle
from payoffs.verification.oracle.oracle_inputs import all_rounded, function_of, payoff_values
from payoffs.verification.oracle.polar_quadrature import PolarQuadrature

Pair = tuple[Any, Any]
"""A number for each of the two prices."""

_FARTHEST_END = 2**30
"""An end of the strip that lies beyond this counts as infinite."""

_BISECTIONS = 80
"""These narrow the interval from 2³⁰ to 2⁻⁵⁰, which is ample for choosing a path."""

_TESTED_POINTS = tuple(product((-0.71, -0.13, 0.017, 0.53), (-0.47, -0.029, 0.11, 0.83)))
"""The (X₁, X₂) at which the lines are compared with the payoff: irregular, so that none is on a boundary."""


def _pair_cumulant(parameters: Mapping[str, Any], z1: Any, z2: Any) -> Any:
    """log E[exp(z1·X₁ + z2·X₂)] per unit of time. Outside its strip it is not real.

    The X are correlated Brownian motions, which run on one Gamma clock if the model has a `nu`.
    """
    u, v, nu = z1 * parameters["sigma1"], z2 * parameters["sigma2"], parameters.get("nu")
    drift = z1 * parameters.get("theta1", 0) + z2 * parameters.get("theta2", 0)
    given_clock = drift + (u * u + v * v) / 2 + parameters["rho"] * u * v
    return -mp.log(1 - nu * given_clock) / nu if nu else given_clock


class _PairCumulant:
    """The `PathCumulant` of a line of two assets.

    Its only logarithm is that of a quadratic with real zeros, so the principal branch is always right.
    """

    oscillates = False

    def __init__(self, parameters: Mapping[str, Any], tilt: Pair, direction: Pair) -> None:
        self._parameters, self._tilt, self._direction = parameters, tilt, direction
        self.strip = self._end_of_strip(-1), self._end_of_strip(1)

    def __call__(self, at: Any, near: Any = None) -> Any:
        z1, z2 = (p + at * d for p, d in zip(self._tilt, self._direction, strict=True))
        return _pair_cumulant(self._parameters, z1, z2)

    def branch_at(self, place: Any, near: Any = None) -> Logarithms:
        return Logarithms(place, (), ())

    def may_incline_above(self, side: int) -> Any:
        return 0

    def _end_of_strip(self, side: int) -> Any:
        """The point at which the cumulant ceases to be real, by bisection."""
        inside, outside = mp.zero, side * mp.mpf(_FARTHEST_END)
        if not mp.im(self(outside)):
            return side * mp.inf
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if mp.im(self(middle)) else (middle, outside)
        return inside


def _fixing_shares(fixings: int | None) -> list[Any]:
    """1/n, 2/n, …, 1 for an average of n fixings, and the two ends 0 and 1 for a continuous one."""
    return [mp.mpf(j + 1) / fixings for j in range(fixings)] if fixings else [mp.zero, mp.one]


class _AverageBranch(NamedTuple):
    """The model's logarithms at each weight, and the pairs (z, integral) so far continued from this place."""

    place: Any
    logarithms: Sequence[Logarithms]
    known: list[tuple[Any, Any]]


class _AverageCumulant:
    """The `PathCumulant` of a line of the last price and a geometric average.

    Let u be the share of the fixings that come after an increment of X. The increment has a weight w(u) that
    is linear in u and in z, and the cumulant is the mean of ψ(w(u)) over u. For a continuous average that is
    the integral of ψ from w(0) to w(1), over their difference. It is continued from point to point of a path.
    """

    def __init__(
        self, average: GeometricAverage, parameters: Mapping[str, Any], tilt: Pair, direction: Pair
    ) -> None:
        self._psi, self._fixings = ContinuedCumulant(average.model, parameters), average.fixings
        shares = _fixing_shares(average.fixings)
        # Each weight is start + slope·z.
        self._affine_weights = [(tilt[0] + tilt[1] * u, direction[0] + direction[1] * u) for u in shares]
        varying = [(start, slope) for start, slope in self._affine_weights if slope]
        ends = [sorted((end - start) / slope for end in self._psi.strip) for start, slope in varying]
        self.strip = max(low for low, _ in ends), min(high for _, high in ends)
        self.oscillates = self._psi.oscillates

    def __call__(self, at: Any, near: _AverageBranch | None = None) -> Any:
        weights = self._weights(at)
        if self._fixings:
            branches = near.logarithms if near else [None] * self._fixings
            return mp.fsum(map(self._psi, weights, branches)) / self._fixings
        length = weights[1] - weights[0]
        return self._integral(at, near) / length if length else self._psi(weights[0])

    def branch_at(self, place: Any, near: _AverageBranch | None = None) -> _AverageBranch:
        previous = near.logarithms if near else [None] * len(self._affine_weights)
        logarithms = list(map(self._psi.branch_at, self._weights(place), previous))
        known = [] if self._fixings else [(place, self._integral(place, near))]
        return _AverageBranch(place, logarithms, known)

    def may_incline_above(self, side: int) -> Any:
        # The weights scale z differently, so a path inclines only if the model allows that from Im z = 0 on.
        return mp.inf if self._psi.may_incline_above(-1) or self._psi.may_incline_above(1) else 0

    def _weights(self, at: Any) -> list[Any]:
        return [start + slope * at for start, slope in self._affine_weights]

    def _integral(self, at: Any, near: _AverageBranch | None) -> Any:
        """The integral of ψ from w(0) to w(1): the nearest known one, plus what its ends have moved over."""
        if near is None:
            # The integral is scaled to about 1, by ψ at an arbitrary inner point. mpmath's tolerance is
            # absolute, and its error estimate divides by zero if two of its sums differ by exactly 1.
            first, last = self._weights(at)
            size = 1 + abs((last - first) * self._psi(first + (last - first) / mp.e))
            return size * mp.quad(lambda w: self._psi(w) / size, [first, last])
        start, total = min(near.known, key=lambda known: abs(complex(known[0] - at)))
        moves = zip((-1, 1), self._weights(start), self._weights(at), near.logarithms, strict=True)
        for sign, old, new, branch in moves:
            if new != old:
                nodes = GAUSS_LEGENDRE.get_nodes(0, 1, self._gauss_degree(start, at), mp.prec)
                mean = mp.fsum(w * self._psi(old + t * (new - old), branch) for t, w in nodes)
                total += sign * (new - old) * mean
        near.known.append((at, total))
        return total

    def _gauss_degree(self, start: Any, end: Any) -> int:
        """The degree of a Gauss rule that reaches the working precision on this step.

        With n nodes the error is about ρ^(-2n), where ρ is at least twice the distance to the branch cuts
        over the length of the step. So n = digits/(2·log₁₀ ρ) would do, and a fifth is added as a margin.
        The limits on ρ keep n finite. A cumulant that oscillates grows fast off the path, so its distance
        counts as 4 at most, a figure that is not derived.
        """
        middle, length = complex(start + end) / 2, abs(complex(end - start))
        inside = min(middle.real - float(self.strip[0]), float(self.strip[1]) - middle.real)
        distance = min(math.hypot(middle.imag, max(inside, 0)), 4 if self.oscillates else math.inf)
        nodes = 0.6 * mp.dps / max(math.log10(2 * min(distance / length, 1e30)), 0.2)
        return max(math.ceil(math.log2(nodes / 3)) + 1, 2)


@dataclass(frozen=True)
class JointMarket:
    """Everything that a joint price depends on besides the payoff, exactly.

    `inputs` holds the spots, the dividends, the rate and the maturity, by keyword.
    """

    model: JointKind
    parameters: Mapping[str, Fraction]
    inputs: Mapping[str, Fraction]

    @property
    def maturity(self) -> Fraction:
        return self.inputs["maturity"]

    def keywords(self) -> dict[str, Fraction]:
        return {**self.inputs, **self.parameters}

    def origins(self) -> Pair:
        """The two final prices if X stays at 0, at the working precision."""
        x = all_rounded(self.keywords())
        tau, kind = x["maturity"], self.model
        if not isinstance(kind, GeometricAverage):
            first = tau * (x["rate"] - x["dividend1"] - _pair_cumulant(x, 1, 0))
            second = tau * (x["rate"] - x["dividend2"] - _pair_cumulant(x, 0, 1))
            return x["spot1"] * mp.exp(first), x["spot2"] * mp.exp(second)
        drift = tau * (x["rate"] - x["dividend"] - mp.re(ContinuedCumulant(kind.model, x)(mp.one)))
        dates = _fixing_shares(kind.fixings)
        return x["spot"] * mp.exp(drift), x["spot"] * mp.exp(drift * mp.fsum(dates) / len(dates))

    def cumulant(self, tilt: Pair, direction: Pair) -> PathCumulant:
        """The joint cumulant at tilt + z·direction, as a function of z."""
        if isinstance(self.model, GeometricAverage):
            return _AverageCumulant(self.model, all_rounded(self.parameters), tilt, direction)
        return _PairCumulant(all_rounded(self.parameters), tilt, direction)


def numbers_of(payoff: JointPayoff, expressions: Sequence[sympy.Expr], values: Sequence[Any]) -> Any:
    """Expressions in the payoff's parameters, at these values."""
    return tuple(map(mp.convert, function_of(payoff.parameters, sympy.Tuple(*expressions))(*values)))


def product_of_powers(prices: Pair, powers: Pair) -> Any:
    return prices[0] ** powers[0] * prices[1] ** powers[1]


class JointOracle(BaseOracle):
    """Prices in a `JointMarket`."""

    def _integrate(self, payoff: JointPayoff, arguments: Mapping[str, Fraction]) -> Quadrature:
        with working_precision(self._working_digits):
            values, origins = payoff_values(payoff, arguments), self._market.origins()
            self._check_lines_add_up(payoff, values, origins)
            parts = [self._line(payoff, line, values, origins) for line in payoff.lines]
            if payoff.remainder != 0:
                parts.append(self._regions(payoff, values, origins))
            discount = mp.exp(-rounded(self._market.inputs["rate"] * self._market.maturity))
            value, change, size = (discount * total for total in sum_of_quadratures(parts))
            return Quadrature(exported(value), exported(change + self._error_of_terms(size)), size)

    def _line(
        self, payoff: JointPayoff, line: PayoffLine, values: Sequence[Any], origins: Pair
    ) -> Quadrature:
        tilt, direction = (numbers_of(payoff, powers, values) for powers in (line.tilt, line.direction))
        cumulant, tau = self._market.cumulant(tilt, direction), rounded(self._market.maturity)
        inversion = FourierInversion(cumulant, tau, product_of_powers(origins, direction), self._bits)
        numeraire = product_of_powers(origins, tilt)
        return Quadrature(*(numeraire * number for number in inversion.expectation(line.payoff, values)))

    def _regions(self, payoff: JointPayoff, values: Sequence[Any], origins: Pair) -> Quadrature:
        pays = function_of((*payoff.prices, *payoff.parameters), payoff.remainder)
        regions = (r for r in payoff.regions if function_of(payoff.parameters, r.when)(*values))
        boundaries = [
            [numbers_of(payoff, (c, *powers), values) for c, powers in boundary.monomials]
            for boundary in dict.fromkeys(boundary for region in regions for boundary, _ in region.sides)
        ]
        parameters = all_rounded(self._market.parameters)
        quadrature = PolarQuadrature(parameters, rounded(self._market.maturity), origins, self._bits)
        return quadrature.expectation(lambda x, y: pays(x, y, *values), boundaries, self._tolerance())

    def _check_lines_add_up(self, payoff: JointPayoff, values: Sequence[Any], origins: Pair) -> None:
        """The lines come from the parser, so check that with the regions they add up to what was typed."""
        symbols = (*payoff.prices, *payoff.parameters)
        whole, regions = function_of(symbols, payoff.expression), function_of(symbols, payoff.remainder)
        # An average of one fixing is the last price.
        coincide = getattr(self._market.model, "fixings", None) == 1
        for first, second in _TESTED_POINTS:
            prices = origins[0] * mp.exp(first), origins[1] * mp.exp(first if coincide else second)
            amounts = [regions(*prices, *values)]
            for line in payoff.lines:
                numeraire = product_of_powers(prices, numbers_of(payoff, line.tilt, values))
                asset = product_of_powers(prices, numbers_of(payoff, line.direction, values))
                pays = function_of((S, *payoff.parameters), line.payoff.expression)
                amounts.append(numeraire * pays(asset, *values))
            scale = mp.fsum([*amounts, *prices], absolute=True)
            if abs(mp.fsum(amounts) - whole(*prices, *values)) > mp.sqrt(mp.eps) * scale:
                raise AccuracyError(f"the lines of the payoff do not add up to it at {mp.nstr(prices)}")
