"""One pass of the quadrature over the clock and the plane, with the Greeks under the integral sign.

Given the clock, the price B is a normal expectation. So its derivative in any parameter follows from the
first two in the means of the log prices, as in the heat equation. Those in τ and ν also change the law of the
clock.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.work_limit import count_calls
from mellin.runtime.joint.array_arithmetic import FLOATS, Vectors
from mellin.runtime.joint.gamma_clock import Clock, Demands, clock_of
from mellin.runtime.joint.normal_probabilities import COUNTS, Plane, Probability, Rule, probability
from mellin.runtime.joint.region_boundaries import Border, LogRatio, Mixture, Paid, dot

PARAMETERS = ("sigma1", "sigma2", "rho", "nu", "theta1", "theta2")
"""The order of the last outputs."""

_ROWS = 64
"""How many values of the clock are worked on at once."""

_PRODUCTS_IN_A_CALL = 5
"""About how many terms of a matrix product mpmath works out in the time of one call of a function."""

_NARROWEST = 1e-100
"""The least deviation in floats, so that the square of a distance in deviations does not overflow."""


class Pass(NamedTuple):
    """Each output, and its errors by their sources: the two rules, the tails left out, and rounding."""

    values: Any
    by_clock: Any
    by_plane: Any
    by_tails: Any
    by_rounding: Any


class Fineness(NamedTuple):
    """How many nats deep the tails are followed, the accuracy wanted, and the divisors of the two steps."""

    depth: float
    nats: float
    clock: float = 1
    plane: float = 1


def integrated(
    vectors: Vectors,
    mixture: Mixture,
    borders: Sequence[Border],
    paid: Sequence[Paid],
    fine: Fineness,
    greeks: bool,
) -> Pass:
    """The value, and with `greeks` the derivatives in the spots, τ, the rate and `PARAMETERS`."""
    order, shape = 2 if greeks else int(vectors.is_float), mixture.tau / mixture.nu if mixture.nu else None
    demands = _demands(mixture, borders, paid, fine.depth)
    clock = clock_of(vectors, shape, demands, Rule(fine.depth, fine.nats + 3, fine.clock), order)
    # For each of B, B₁, B₂, B₁₁, B₁₂ and B₂₂ at each node: its sum, magnitude, change and rounding.
    table: Any = 0
    slopes: dict[LogRatio, Any] = defaultdict(int)
    moments = 0
    for term in paid:
        size, (forms, plane) = (
            _size(vectors, mixture, clock, term),
            _plane(vectors, mixture, clock, borders, term),
        )
        found = _probability(vectors, plane, Rule(fine.depth, 1.35 * fine.nats + 14, fine.plane), order, size)
        weights = _product_rule(term.powers, forms)[: 6 if greeks else 1, : len(found.sums)]
        columns = [np.array(column) for column in found]
        columns.append(columns[1] * _size_rounding(mixture, clock, term))
        if not vectors.is_float:
            count_calls(weights.size * len(size) * len(columns) / _PRODUCTS_IN_A_CALL)
        table = table + np.array(
            [weights @ columns[0] * size, *(abs(weights) @ c * abs(size) for c in columns[1:])]
        )
        moments += abs(size).sum()
        for (form, sign), slope in zip(forms, found.sums[1:3], strict=False):
            slopes[form] += sign * size.dot(slope)
    misplaced = sum(form.error * abs(slope) for form, slope in slopes.items())
    return _outputs(vectors, table, _multipliers(vectors, mixture, clock, greeks), moments, misplaced, fine)


def _demands(mixture: Mixture, borders: Sequence[Border], paid: Sequence[Paid], depth: float) -> Demands:
    headrooms = [1.0, *(float(1 - mixture.nu * mixture.growth(term.powers)) for term in paid)]
    still = 0.0
    for border in (borders[number] for term in paid for number, _ in term.sides):
        distance = abs(border.distance)
        for form in border.forms if distance else ():
            variance = float(mixture.tau * mixture.covariance(form.powers, form.powers))
            pull = abs(float(mixture.tau * dot(form.powers, mixture.thetas))) + variance
            still = min(
                still,
                2 * math.log(distance) - math.log(4 * depth * variance),
                math.log(distance / (4 * pull)),
            )
    return Demands(min(headrooms), max(headrooms), still)


def _size(vectors: Vectors, mixture: Mixture, clock: Clock, term: Paid) -> Any:
    """The discounted expectation of the monomial given the clock, times the weight of each node."""
    (p, q), tau = term.powers, mixture.tau
    exponents = tau * (dot(term.powers, mixture.drifts) - mixture.rate) + clock.ratios * (
        tau * mixture.growth(term.powers)
    )
    return vectors.exp(exponents + clock.log_weights) * (
        term.coefficient * mixture.spots[0] ** p * mixture.spots[1] ** q
    )


def _size_rounding(mixture: Mixture, clock: Clock, term: Paid) -> Any:
    """That of the exponent of `_size`, in units of epsilon. Its terms may be large and cancel."""
    powers = list(map(abs, term.powers))
    growth = dot(powers, list(map(abs, mixture.thetas))) + dot(powers, mixture.sigmas) ** 2
    fixed = mixture.drift_rounding(term.powers) + 2 * mixture.tau * abs(mixture.rate)
    return clock.ratios * (2 * mixture.tau * growth) + 2 * abs(clock.log_weights) + fixed


def _plane(
    vectors: Vectors, mixture: Mixture, clock: Clock, borders: Sequence[Border], term: Paid
) -> tuple[list[tuple[LogRatio, int]], Plane]:
    """The forms of a term with their signs, and their law under the measure that its monomial tilts."""
    forms = [
        (form, 1 if i else sign * borders[n].sign)
        for n, sign in term.sides
        for i, form in enumerate(borders[n].forms)
    ]
    time = clock.ratios * mixture.tau
    drifts = [dot(f.powers, mixture.thetas) + mixture.covariance(f.powers, term.powers) for f, _ in forms]
    volatilities = [vectors.sqrt(mixture.covariance(f.powers, f.powers)) for f, _ in forms]
    plane = Plane(
        tuple((time * drift + f.moneyness) * sign for (f, sign), drift in zip(forms, drifts, strict=True)),
        tuple(vectors.sqrt(time) * volatility for volatility in volatilities),
    )
    if len(forms) < 2:
        return forms, plane
    ((one, sign), (other, other_sign)), product = forms, volatilities[0] * volatilities[1]
    area = abs(one.powers[0] * other.powers[1] - one.powers[1] * other.powers[0]) * math.prod(mixture.sigmas)
    return forms, plane._replace(
        correlation=sign * other_sign * mixture.covariance(one.powers, other.powers) / product,
        apart=area * vectors.sqrt((1 - mixture.rho) * (1 + mixture.rho)) / product,
        bend=sign * (len(term.sides) == 1),
        shares=borders[term.sides[0][0]].shares,
    )


def _probability(vectors: Vectors, plane: Plane, rule: Rule, order: int, size: Any) -> Probability:
    """Some values of the clock at a time, to bound the memory. It is 0 at those that do not matter."""
    if not plane.means:
        one = vectors.number(np.ones(len(size)))
        return Probability([one], [one], [0 * one])
    table = np.full((len(Probability._fields), COUNTS[order], len(size)), vectors.number(0))
    needed = np.arange(len(size)) if vectors.is_float else _rows_that_matter(plane, rule, order, size)
    for rows in (needed[start : start + _ROWS] for start in range(0, len(needed), _ROWS)):
        some = plane._replace(
            means=tuple(x[rows] for x in plane.means), deviations=tuple(x[rows] for x in plane.deviations)
        )
        table[:, :, rows] = probability(vectors, some, rule, order)
    return Probability(*map(list, table))


@np.errstate(all="ignore")
def _rows_that_matter(plane: Plane, rule: Rule, order: int, size: Any) -> Any:
    """Found in floats. Together the others hold a hundredth of what the error allows for the tails."""
    in_floats = Plane(
        tuple(x.astype(float) for x in plane.means),
        tuple(np.maximum(x.astype(float), _NARROWEST) for x in plane.deviations),
        np.float64(plane.correlation),
        np.float64(plane.apart),
        plane.bend,
        (np.float64(plane.shares[0]), np.float64(plane.shares[1])),
    )
    shares = (abs(size) / abs(size).sum()).astype(float)
    masses = shares * np.max(_probability(FLOATS, in_floats, rule, order, shares).magnitudes, 0)
    return np.flatnonzero(~(masses < math.exp(-rule.depth) / (100 * len(size))))


def _product_rule(powers: Sequence[Any], forms: Sequence[tuple[LogRatio, int]]) -> Any:
    """The derivatives of exp(p·m)·P in the means m of the log prices, from P, P₁, P₂, P₁₁, P₁₂ and P₂₂."""
    signed = [[sign * x for x in form.powers] for form, sign in forms] + [[0, 0]] * 2
    (a, b), rows = signed[:2], [[1, 0, 0, 0, 0, 0]]
    rows += [[powers[i], a[i], b[i], 0, 0, 0] for i in (0, 1)]
    for i, j in ((0, 0), (0, 1), (1, 1)):
        first = (powers[i] * x[j] + powers[j] * x[i] for x in (a, b))
        rows.append([powers[i] * powers[j], *first, a[i] * a[j], a[i] * b[j] + a[j] * b[i], b[i] * b[j]])
    return np.array(rows)


def _multipliers(
    vectors: Vectors, mixture: Mixture, clock: Clock, greeks: bool
) -> list[list[tuple[int, Any]]]:
    """For each output, which of B, B₁, B₂, B₁₁, B₁₂ and B₂₂ it sums, each with its factor."""
    if not greeks:
        return [[(0, 1)]]
    (_, tau, rate, drifts, (s1, s2), (t1, t2), rho, nu), time = mixture, clock.ratios * mixture.tau
    growths = mixture.growth((1, 0)), mixture.growth((0, 1))
    # This is τ times the derivative of each martingale correction in its asset's growth.
    pulls = [-tau / (1 - nu * growth) for growth in growths]
    ageing, wider = [(1, t1), (2, t2), (3, s1 * s1 / 2), (4, rho * s1 * s2), (5, s2 * s2 / 2)], [(0, 0)]
    if nu:
        ageing, wider = [(0, clock.in_maturity / nu)], [(0, clock.in_variance / nu)]
        for i, (pull, growth) in enumerate(zip(pulls, growths, strict=True), start=1):
            wider += (i, pull * growth / nu), (i, -tau * vectors.log1p(-nu * growth) / nu**2)
    return [
        *([(i, 1)] for i in range(3)),
        [(3, 1), (1, -1)],
        [(5, 1), (2, -1)],
        [(4, 1)],
        [(0, -rate), (1, drifts[0]), (2, drifts[1]), *ageing],
        [(0, -tau), (1, tau), (2, tau)],
        [(1, pulls[0] * s1), (3, time * s1), (4, time * (rho * s2))],
        [(2, pulls[1] * s2), (5, time * s2), (4, time * (rho * s1))],
        [(4, time * (s1 * s2))],
        wider,
        [(1, pulls[0]), (1, time)],
        [(2, pulls[1]), (2, time)],
    ]


def _outputs(
    vectors: Vectors, table: Any, multipliers: Any, moments: Any, misplaced: Any, fine: Fineness
) -> Pass:
    terms = np.array([sum(table[0][i] * factor for i, factor in row) for row in multipliers])
    sizes, changes, roundings = (
        np.array([sum(column[i] * abs(factor) for i, factor in row) for row in multipliers])
        for column in table[1:]
    )
    magnitudes, count = sizes.sum(1), terms.shape[1]
    floor = magnitudes + (1e-306 if vectors.is_float else vectors.epsilon() ** 1000)
    # A correlation near ±1 or a strong drift puts near-kinks into the integrand over the clock. So its error
    # is taken to be that of twice the step: the alternating sum, or its companion where that vanishes.
    signs, places = (-1) ** np.arange(count) * (count > 1), np.arange(count) - sizes[0].argmax()
    by_clock = abs(terms.dot(signs)) + abs(terms.dot(signs * places)) / 16
    # Halving the step in the plane about squares the error. This counts on the power 3/2 only.
    by_plane = 30 * changes.sum(1) * vectors.sqrt(changes.sum(1) / floor)
    # The exponent of a tail has a rounding in proportion to its size, and the derivatives are steeper there.
    tail, steepness = vectors.log(1 + moments / floor[0]), 1 + magnitudes / floor[0]
    by_tails = 8 * moments * vectors.exp(vectors.number(-fine.depth)) * steepness + sizes[:, 0] * (count > 1)
    rounding = (16 + 4 * tail) * magnitudes + roundings.sum(1)
    by_rounding = vectors.epsilon() * rounding + misplaced * steepness / 2
    return Pass(terms.sum(1), by_clock, by_plane, by_tails, by_rounding)
