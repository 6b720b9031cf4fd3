"""The trapezoid rule for the mean over a Gamma clock G of mean τ and variance ν·τ, in v = log(G/τ).

With the shape a = τ/ν, the density of v is proportional to exp(a·(v - exp(v))). At a short maturity nearly
all its mass is spread over very small G. The probabilities of the regions are constant there, since their
boundaries are many deviations away. So below a point, the *knee*, the steps grow exponentially:
v = u - exp(knee - u), with even steps in u.

One pass of the quadrature over the clock and the plane, with the Greeks under the integral sign.

Given the clock, the price B is a normal expectation. So its derivative in any parameter follows from its
first and second derivatives in the means of the log prices, as in the heat equation. These are B₁, B₂,
B₁₁, B₁₂ and B₂₂. They are computed with B at each node of the clock, and every output is a combination of
the six. The derivatives in τ and ν also change the weights of the nodes.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import epsilon
from mellin.runtime.arithmetic.work_limit import count_calls
from mellin.runtime.joint.array_arithmetic import IS_FLOAT, as_numbers, exp, expm1, log, log1p, sqrt
from mellin.runtime.joint.normal_probabilities import (
    DERIVATIVE_COUNTS,
    NormalRegion,
    Probability,
    Rule,
    probability,
    trapezoid_nodes,
)
from mellin.runtime.joint.region_boundaries import LogBoundary, LogRatio, NormalMixture, Paid, dot

_LEAST_FLOAT_V = -400.0
"""In floats G is kept above τ·exp(-400), or 10⁻¹⁷⁴·τ, so that 1/G stays far from overflow."""

_HIGHEST_KNEE = -3
"""The knee is no higher than G = τ/20, which leaves the bulk of a narrow clock to even steps."""


class ClockRange(NamedTuple):
    """What sets the ends of the rule.

    Each monomial that is paid tilts the clock into another Gamma law, whose rate is 1/ν times a factor. The
    first two fields bound those factors. Below v = `constant_below` no probability of a region changes.
    """

    least_rate_factor: float
    most_rate_factor: float
    constant_below: float


class Clock(NamedTuple):
    """At each node: G/τ, the logarithm of the weight, and ν times its derivatives in τ and ν at a fixed G."""

    ratios: Any
    log_weights: Any
    in_maturity: Any
    in_variance: Any


def clock_rule(shape: Any, extent: ClockRange, rule: Rule, order: int) -> Clock:
    """The rule for derivatives up to this order. If the shape is None, G = τ is the only node."""
    if shape is None:
        zero = as_numbers(np.zeros(1))
        return Clock(zero + 1, zero, zero, zero)
    v, jacobian = _clock_nodes(float(shape), extent, rule, order)
    excess = expm1(v)
    exponents = shape * (v - excess) + log(jacobian)
    # Normalising by the rule itself spares a Gamma function, whose logarithm would cancel at a large shape.
    weights = exp(exponents)
    centred = v - weights.dot(v) / weights.sum()
    ratios = exp(np.maximum(v, _LEAST_FLOAT_V) if IS_FLOAT else v)
    return Clock(ratios, exponents - log(weights.sum()), centred, shape * (excess - centred))


def _clock_nodes(shape: float, extent: ClockRange, rule: Rule, order: int) -> tuple[Any, Any]:
    """v and dv/du at each node."""
    # By Chernoff's bound, a Gamma variable of mean 1 exceeds 1 + reach, or is below exp(-reach), with a
    # probability of exp(-tail_depth) at most.
    depth, accuracy = rule.tail_depth / shape, rule.log_accuracy
    reach = depth + math.sqrt(2 * depth)
    highest = math.log((1 + reach) / extent.least_rate_factor)
    # A second derivative can grow like 1/G. Three times the reach is a margin for that.
    lowest = -reach * (3 if order > 1 else 1) - math.log(extent.most_rate_factor)
    knee = min(extent.constant_below, _HIGHEST_KNEE)
    lowest = max(lowest, knee - math.log1p(max(knee - lowest, 0)) - 1)
    # The step meets both conditions of `normal_probabilities`. exp(-exp(±v)) is bounded for |Im v| < π/2, and
    # 8.5 is 2πd for d = 1.35, a little less. The peak has c = shape, plus -log of the price in a tail, and 20
    # is 2π². The factor 0.5 makes twice the step accurate too, since that is what bounds the error.
    curvature = shape + rule.tail_depth - accuracy
    step = 0.5 / math.sqrt((accuracy / 8.5) ** 2 + accuracy * curvature / 20) / rule.step_divisor
    u = trapezoid_nodes(lowest, highest, step)
    stretch = exp(knee - u) if lowest < knee else 0 * u
    return u - stretch, 1 + stretch


MIXTURE_PARAMETERS = ("sigma1", "sigma2", "rho", "nu", "theta1", "theta2")
"""The parameters of the most general model, in the order of the derivatives in them."""

B, B1, B2, B11, B12, B22 = range(6)
"""The positions of B and its derivatives in the means."""

_NODES_AT_ONCE = 64
"""How many nodes of the clock are worked on at once. Fewer cost more NumPy calls, and more cost memory."""

_PRODUCTS_PER_CALL = 5
"""About how many terms of a matrix product mpmath computes in the time of one call of a function."""

_LEAST_FLOAT_DEVIATION = 1e-100
"""The least deviation in floats, so that the square of a distance in deviations does not overflow."""

SignedRatios = list[tuple[LogRatio, int]]


class Resolution(NamedTuple):
    """The settings of a pass: those of a `Rule`, with one divisor for each of the two steps."""

    tail_depth: float
    log_accuracy: float
    clock_divisor: float = 1
    plane_divisor: float = 1


class PassResult(NamedTuple):
    """Each output, and its errors by their sources: the two steps, the tails left out, and rounding."""

    values: Any
    clock_errors: Any
    plane_errors: Any
    tail_errors: Any
    rounding_errors: Any


def quadrature_pass(
    mixture: NormalMixture,
    boundaries: Sequence[LogBoundary],
    paid: Sequence[Paid],
    resolution: Resolution,
    greeks: bool,
) -> PassResult:
    """The value, and with `greeks` its derivatives in the spots, τ, the rate and `MIXTURE_PARAMETERS`."""
    # A float price needs first derivatives too, for the effect of the rounding of its moneyness.
    order, shape = 2 if greeks else int(IS_FLOAT), mixture.tau / mixture.nu if mixture.nu else None
    depth, accuracy, clock_divisor, plane_divisor = resolution
    # The clock's step leaves a factor of exp(3), or 20, for the constant in front of its error.
    extent = _clock_range(mixture, boundaries, paid, depth)
    clock = clock_rule(shape, extent, Rule(depth, accuracy + 3, clock_divisor), order)
    # A step for exp(-L) has the change exp(-L/2), which `_outputs` turns into an error of 30·exp(-3L/4). For
    # a third of the tolerance that needs L = (4/3)·accuracy + 6. The rest is a margin against more passes.
    plane_rule = Rule(depth, 1.35 * accuracy + 14, plane_divisor)
    # table[i, j, n] is the sum, magnitude, change or rounding (i) of the j-th derivative of B at node n.
    table: Any = 0
    moneyness_slopes: dict[LogRatio, Any] = defaultdict(int)
    total_moment = 0
    for term in paid:
        moments = _weighted_moments(mixture, clock, term)
        ratios, region = _tilted_region(mixture, clock, boundaries, term)
        found = _probabilities(region, plane_rule, order, moments)
        weights = _product_rule(term.powers, ratios)[: B22 + 1 if greeks else 1, : len(found.sums)]
        sums, magnitudes, changes = map(np.array, found)
        bounds = magnitudes, changes, magnitudes * _moment_rounding(mixture, clock, term)
        if not IS_FLOAT:
            count_calls(weights.size * len(moments) * (1 + len(bounds)) / _PRODUCTS_PER_CALL)
        rows = [weights @ sums * moments, *(abs(weights) @ bound * abs(moments) for bound in bounds)]
        table = table + np.array(rows)
        total_moment += abs(moments).sum()
        for (ratio, sign), slope in zip(ratios, found.sums[B1:B11], strict=False):
            moneyness_slopes[ratio] += sign * moments.dot(slope)
    moneyness_error = sum(ratio.error * abs(slope) for ratio, slope in moneyness_slopes.items())
    multipliers = _greek_multipliers(mixture, clock) if greeks else [[(B, 1)]]
    return _outputs(table, multipliers, total_moment, moneyness_error, depth)


def _clock_range(
    mixture: NormalMixture, boundaries: Sequence[LogBoundary], paid: Sequence[Paid], depth: float
) -> ClockRange:
    """A probability is constant once the drift moves the mean by under a quarter of its distance from the
    boundary, and that distance is 2·sqrt(depth) deviations: what is left is then below exp(-9·depth/8).
    """
    rate_factors = [1.0, *(float(1 - mixture.nu * mixture.cumulant(term.powers)) for term in paid)]
    constant_below = 0.0
    for boundary in (boundaries[number] for term in paid for number, _ in term.sides):
        distance = abs(boundary.distance)
        for ratio in boundary.ratios if distance else ():
            variance = float(mixture.tau * mixture.covariance(ratio.powers, ratio.powers))
            drift = abs(float(mixture.tau * dot(ratio.powers, mixture.thetas))) + variance
            by_variance = 2 * math.log(distance) - math.log(4 * depth * variance)
            constant_below = min(constant_below, by_variance, math.log(distance / (4 * drift)))
    return ClockRange(min(rate_factors), max(rate_factors), constant_below)


def _weighted_moments(mixture: NormalMixture, clock: Clock, term: Paid) -> Any:
    """At each node: the discounted expectation of the monomial given the clock, times the node's weight."""
    (p, q), tau = term.powers, mixture.tau
    fixed = tau * (dot(term.powers, mixture.drifts) - mixture.rate)
    exponents = fixed + clock.ratios * (tau * mixture.cumulant(term.powers))
    at_spots = term.coefficient * mixture.spots[0] ** p * mixture.spots[1] ** q
    return exp(exponents + clock.log_weights) * at_spots


def _moment_rounding(mixture: NormalMixture, clock: Clock, term: Paid) -> Any:
    """That of the exponent of `_weighted_moments`, in units of epsilon. Its terms may be large and cancel."""
    powers = list(map(abs, term.powers))
    cumulant = dot(powers, list(map(abs, mixture.thetas))) + dot(powers, mixture.sigmas) ** 2
    fixed = mixture.drift_rounding(term.powers) + 2 * mixture.tau * abs(mixture.rate)
    return clock.ratios * (2 * mixture.tau * cumulant) + 2 * abs(clock.log_weights) + fixed


def _tilted_region(
    mixture: NormalMixture, clock: Clock, boundaries: Sequence[LogBoundary], term: Paid
) -> tuple[SignedRatios, NormalRegion]:
    """The variables y₁ and y₂ of a term, and their law under the measure with its monomial as numeraire."""
    ratios = [
        (ratio, 1 if i else sign * boundaries[n].sign)
        for n, sign in term.sides
        for i, ratio in enumerate(boundaries[n].ratios)
    ]
    time, means, volatilities = clock.ratios * mixture.tau, [], []
    for (powers, moneyness, _), sign in ratios:
        drift = dot(powers, mixture.thetas) + mixture.covariance(powers, term.powers)
        means.append((time * drift + moneyness) * sign)
        volatilities.append(sqrt(mixture.covariance(powers, powers)))
    region = NormalRegion(tuple(means), tuple(sqrt(time) * volatility for volatility in volatilities))
    if len(ratios) < 2:
        return ratios, region
    ((one, sign), (other, other_sign)), product = ratios, volatilities[0] * volatilities[1]
    # The determinant of the powers gives sqrt(1 - correlation²) without cancellation.
    area = abs(one.powers[0] * other.powers[1] - one.powers[1] * other.powers[0]) * math.prod(mixture.sigmas)
    return ratios, region._replace(
        correlation=sign * other_sign * mixture.covariance(one.powers, other.powers) / product,
        residual=area * sqrt((1 - mixture.rho) * (1 + mixture.rho)) / product,
        spread_sign=sign * (len(term.sides) == 1),
        shares=boundaries[term.sides[0][0]].shares,
    )


def _probabilities(region: NormalRegion, rule: Rule, order: int, moments: Any) -> Probability:
    """`probability` at each node of the clock. At a high precision it is left 0 at the negligible nodes."""
    if not region.means:
        one = as_numbers(np.ones(len(moments)))
        return Probability([one], [one], [0 * one])
    table = np.full((len(Probability._fields), DERIVATIVE_COUNTS[order], len(moments)), as_numbers(0))
    needed = np.arange(len(moments)) if IS_FLOAT else significant_nodes(region, rule, order, moments)
    for nodes in (needed[start : start + _NODES_AT_ONCE] for start in range(0, len(needed), _NODES_AT_ONCE)):
        means, deviations = (tuple(x[nodes] for x in pair) for pair in (region.means, region.deviations))
        table[:, :, nodes] = probability(region._replace(means=means, deviations=deviations), rule, order)
    return Probability(*map(list, table))


@np.errstate(all="ignore")
def significant_nodes(region: NormalRegion, rule: Rule, order: int, moments: Any) -> Any:
    """The nodes that need arbitrary precision. The others add up to a hundredth of the error of the tails.

    They are found in float64, so this function must be left out of any linking.
    """
    in_floats = NormalRegion(
        tuple(x.astype(float) for x in region.means),
        tuple(np.maximum(x.astype(float), _LEAST_FLOAT_DEVIATION) for x in region.deviations),
        np.float64(region.correlation),
        np.float64(region.residual),
        region.spread_sign,
        (np.float64(region.shares[0]), np.float64(region.shares[1])),
    )
    shares = (abs(moments) / abs(moments).sum()).astype(float)
    sizes = shares * np.max(_probabilities(in_floats, rule, order, shares).magnitudes, 0)
    return np.flatnonzero(~(sizes < math.exp(-rule.tail_depth) / (100 * len(moments))))


def _product_rule(powers: Sequence[Any], ratios: SignedRatios) -> Any:
    """The matrix that gives the six derivatives of exp(powers·m)·P in the means m, from those of P in y."""
    gradients = [[sign * x for x in ratio.powers] for ratio, sign in ratios] + [[0, 0]] * 2
    (a, b), rows = gradients[:2], [[1, 0, 0, 0, 0, 0]]
    rows += [[powers[i], a[i], b[i], 0, 0, 0] for i in (0, 1)]
    for i, j in ((0, 0), (0, 1), (1, 1)):
        first = (powers[i] * x[j] + powers[j] * x[i] for x in (a, b))
        rows.append([powers[i] * powers[j], *first, a[i] * a[j], a[i] * b[j] + a[j] * b[i], b[i] * b[j]])
    return np.array(rows)


def _greek_multipliers(mixture: NormalMixture, clock: Clock) -> list[list[tuple[int, Any]]]:
    """For each output, the derivatives of B that it adds up, each with its factor."""
    (_, tau, rate, drifts, (s1, s2), (t1, t2), rho, nu), time = mixture, clock.ratios * mixture.tau
    cumulants = mixture.cumulant((1, 0)), mixture.cumulant((0, 1))
    # This is τ times the derivative of each martingale correction in its asset's θ + σ²/2.
    corrections = [-tau / (1 - nu * cumulant) for cumulant in cumulants]
    if nu:
        in_maturity, in_nu = [(B, clock.in_maturity / nu)], [(B, clock.in_variance / nu)]
        for i, correction, cumulant in zip((B1, B2), corrections, cumulants, strict=True):
            in_nu += (i, correction * cumulant / nu), (i, -tau * log1p(-nu * cumulant) / nu**2)
    else:
        in_maturity = [(B1, t1), (B2, t2), (B11, s1 * s1 / 2), (B12, rho * s1 * s2), (B22, s2 * s2 / 2)]
        in_nu = [(B, 0)]
    return [
        *([(i, 1)] for i in (B, B1, B2)),  # the value and the deltas
        [(B11, 1), (B1, -1)],  # gamma1
        [(B22, 1), (B2, -1)],  # gamma2
        [(B12, 1)],  # gamma12
        [(B, -rate), (B1, drifts[0]), (B2, drifts[1]), *in_maturity],
        [(B, -tau), (B1, tau), (B2, tau)],  # the rate
        [(B1, corrections[0] * s1), (B11, time * s1), (B12, time * (rho * s2))],  # σ₁
        [(B2, corrections[1] * s2), (B22, time * s2), (B12, time * (rho * s1))],  # σ₂
        [(B12, time * (s1 * s2))],  # ρ
        in_nu,
        [(B1, corrections[0]), (B1, time)],  # θ₁
        [(B2, corrections[1]), (B2, time)],  # θ₂
    ]


def _outputs(
    table: Any, multipliers: Any, total_moment: Any, moneyness_error: Any, depth: float
) -> PassResult:
    """Sum over the clock, and estimate the errors.

    The whole numbers here are safety factors, and are not derived. The slow tests compare the estimates with
    a much finer rule. Larger factors would cost further passes, and send more floats to a higher precision.
    """
    terms = np.array([sum(table[0][i] * factor for i, factor in row) for row in multipliers])
    sizes, changes, roundings = (
        np.array([sum(bound[i] * abs(factor) for i, factor in row) for row in multipliers])
        for bound in table[1:]
    )
    magnitudes, count = sizes.sum(1), terms.shape[1]
    divisors = magnitudes + (1e-306 if IS_FLOAT else epsilon() ** 1000)
    # A correlation near ±1 or a strong drift puts near-kinks into the integrand over the clock, so its rule
    # converges slowly. The error is taken to be that of twice the step, which is the alternating sum. That
    # may vanish by accident, so the alternating sum of the first moment about the peak is added.
    signs, offsets = (-1) ** np.arange(count) * (count > 1), np.arange(count) - sizes[0].argmax()
    clock_errors = abs(terms.dot(signs)) + abs(terms.dot(signs * offsets)) / 16
    # Halving the step in the plane about squares the relative error. This counts on the power 3/2 only.
    plane_errors = 30 * changes.sum(1) * sqrt(changes.sum(1) / divisors)
    # The errors of the value carry over to each Greek in proportion to its magnitude. The first node of the
    # clock stands for all that lies below it.
    relative = 1 + magnitudes / divisors[0]
    tail_errors = 8 * total_moment * exp(as_numbers(-depth)) * relative + sizes[:, 0] * (count > 1)
    # A price in a tail is its moment times exp(-exponent), and the rounding of that grows with the exponent.
    exponent = log(1 + total_moment / divisors[0])
    rounding = (16 + 4 * exponent) * magnitudes + roundings.sum(1)
    rounding_errors = epsilon() * rounding + moneyness_error * relative / 2
    return PassResult(terms.sum(1), clock_errors, plane_errors, tail_errors, rounding_errors)
