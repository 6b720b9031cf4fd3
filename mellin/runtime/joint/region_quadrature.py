"""One pass of the quadrature that prices regions. Over the terms that are paid and the nodes of the clock G,

    V = Σ_terms Σ_nodes weight(G)·moment(G)·P(G).

`moment` is the discounted expectation of the term's monomial given G. P is the probability of its region
given G, with that monomial as the numeraire. The log prices are then normal (`normal_probabilities`).

The nodes. G is a Gamma variable of mean τ and shape a = τ/ν, so the density of v = log(G/τ) is proportional
to exp(a·(v - exp(v))). At a short maturity nearly all its mass is spread over very small G, where P is
constant, since the boundaries are many deviations away. So below a point, the *knee*, the steps grow
exponentially: v = u - exp(knee - u), with the trapezoid rule in u.

The Greeks. Given G, the price B = Σ_terms moment·P is a normal expectation. So its derivative in any
parameter follows from its derivatives B₁, B₂, B₁₁, B₁₂ and B₂₂ in the means of the log prices, as in the heat
equation. Every output is a combination of these six. The derivatives in τ and ν also change the weights.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import TINY, epsilon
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

MIXTURE_PARAMETERS = ("sigma1", "sigma2", "rho", "nu", "theta1", "theta2")
"""The parameters of the most general model. The last outputs of a pass are the derivatives in these."""

B, B1, B2, B11, B12, B22 = range(6)

_HIGHEST_KNEE = -3
"""The knee is no higher than G = τ/20, which leaves the bulk of a narrow clock to even steps."""

_LEAST_FLOAT_V, _LEAST_FLOAT_DEVIATION = -400.0, 1e-100
"""The least v and the least deviation in floats, so that neither 1/G nor (distance/deviation)² overflows."""

_NODES_AT_ONCE = 64
"""How many nodes of the clock are worked on at once. Fewer cost more NumPy calls, and more cost memory."""

_PRODUCTS_PER_CALL = 5
"""About how many terms of a matrix product mpmath computes in the time of one call of a function."""

# The factors of the error estimates are empirical. A sweep compares the estimates with a much finer rule.
# Larger factors would cost further passes, and send more floats to a higher precision.
_PLANE_SAFETY = 30  # multiplies the extrapolated error of the rule in the plane
_TAIL_SAFETY = 8  # multiplies the probability that is cut off in the tails
_WEIGHTED_SUM_SHARE = 1 / 16  # weighs the second of the two sums that estimate the error over the clock
_ROUNDINGS_PER_TERM = 16  # the rounding of a term
_ROUNDINGS_PER_EXPONENT = 4  # its further rounding for each factor e by which the price is below its moment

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


class Clock(NamedTuple):
    """At each node: G/τ, the logarithm of the weight, and ν times its derivatives in τ and ν at a fixed G."""

    ratios: Any
    log_weights: Any
    in_maturity: Any
    in_variance: Any


def quadrature_pass(
    mixture: NormalMixture,
    boundaries: Sequence[LogBoundary],
    paid: Sequence[Paid],
    resolution: Resolution,
    greeks: bool,
) -> PassResult:
    """The value V, and with `greeks` the further outputs that `_greek_multipliers` lists."""
    # A float price needs first derivatives too, for the effect of the rounding of its moneyness.
    order = 2 if greeks else 1 if IS_FLOAT else 0
    clock_rule, plane_rule = _rules(resolution)
    knee = _knee(mixture, boundaries, paid, resolution.tail_depth)
    clock = _clock(mixture, paid, knee, clock_rule, order)
    table, total_moment = 0, 0
    moneyness_slopes: dict[LogRatio, Any] = defaultdict(int)
    for term in paid:
        moments = _weighted_moments(mixture, clock, term)
        ratios, region = _tilted_region(mixture, clock, boundaries, term)
        probabilities = _probabilities(region, plane_rule, order, moments)
        to_b = _product_rule(term.powers, ratios)[: B22 + 1 if greeks else 1]
        table = table + _products(moments, probabilities, to_b, _moment_rounding(mixture, clock, term))
        # These two serve the error estimates only.
        total_moment += abs(moments).sum()
        for (ratio, sign), slope in zip(ratios, probabilities.sums[B1:B11], strict=False):
            moneyness_slopes[ratio] += sign * moments.dot(slope)
    moneyness_error = sum(ratio.error * abs(slope) for ratio, slope in moneyness_slopes.items())
    multipliers = _greek_multipliers(mixture, clock) if greeks else [[(B, 1)]]
    return _outputs(table, multipliers, total_moment, moneyness_error, resolution.tail_depth)


def _rules(resolution: Resolution) -> tuple[Rule, Rule]:
    """The rule over the clock and that in the plane."""
    depth, log_accuracy, clock_divisor, plane_divisor = resolution
    # This leaves a factor of exp(3), or 20, for the constant in front of the error.
    over_clock = Rule(depth, log_accuracy + 3, clock_divisor)
    # A rule whose error is exp(-L) differs by exp(-L/2) from that of twice the step size. `_outputs` turns
    # this difference into an estimate of 30·exp(-3L/4), which is a third of the tolerance for
    # L = (4/3)·log_accuracy + 6. The 1.35 and the 14 are 4/3 and 6 with a margin, to spare further passes.
    return over_clock, Rule(depth, 1.35 * log_accuracy + 14, plane_divisor)


def _knee(
    mixture: NormalMixture, boundaries: Sequence[LogBoundary], paid: Sequence[Paid], tail_depth: float
) -> float:
    """A v below which no probability changes by more than exp(-9·tail_depth/8).

    There each boundary is 2·sqrt(tail_depth) deviations away, and the drift covers under a quarter of that.
    """
    knee: float = _HIGHEST_KNEE
    for boundary in (boundaries[number] for term in paid for number, _ in term.sides):
        distance = abs(boundary.distance)
        for ratio in boundary.ratios if distance else ():
            variance = float(mixture.tau * mixture.covariance(ratio.powers, ratio.powers))
            drift = abs(float(mixture.tau * dot(ratio.powers, mixture.thetas))) + variance
            by_variance = 2 * math.log(distance) - math.log(4 * tail_depth * variance)
            knee = min(knee, by_variance, math.log(distance / (4 * drift)))
    return knee


def _clock(mixture: NormalMixture, paid: Sequence[Paid], knee: float, rule: Rule, order: int) -> Clock:
    """The nodes for derivatives up to this order. If ν = 0, G = τ is the only one."""
    if not mixture.nu:
        zero = as_numbers(np.zeros(1))
        return Clock(zero + 1, zero, zero, zero)
    shape = mixture.tau / mixture.nu
    # Each monomial tilts the clock into another Gamma law, whose rate is 1/ν times one of these factors.
    rate_factors = [1.0, *(float(1 - mixture.nu * mixture.cumulant(term.powers)) for term in paid)]
    v, jacobian = _clock_nodes(float(shape), rate_factors, knee, rule, order)
    excess = expm1(v)
    exponents = shape * (v - excess) + log(jacobian)
    # Normalising by the rule itself spares a Gamma function, whose logarithm would cancel at a large shape.
    weights = exp(exponents)
    centred = v - weights.dot(v) / weights.sum()
    ratios = exp(np.maximum(v, _LEAST_FLOAT_V) if IS_FLOAT else v)
    return Clock(ratios, exponents - log(weights.sum()), centred, shape * (excess - centred))


def _clock_nodes(shape: float, rate_factors: list[float], knee: float, rule: Rule, order: int) -> Any:
    """v and dv/du at each node."""
    tail_depth, log_accuracy, step_divisor = rule
    # By Chernoff's bound, a Gamma variable of mean 1 exceeds 1 + reach, or is below exp(-reach), with a
    # probability of exp(-tail_depth) at most.
    reach = tail_depth / shape + math.sqrt(2 * (tail_depth / shape))
    highest = math.log((1 + reach) / min(rate_factors))
    # A second derivative can grow like 1/G. Three times the reach is a margin for that.
    lowest = -reach * (3 if order > 1 else 1) - math.log(max(rate_factors))
    # From here on `lowest` is a u: about the one at which v has that value, less 1 as a margin.
    lowest = max(lowest, knee - math.log1p(max(knee - lowest, 0)) - 1)
    # The step meets both conditions of `normal_probabilities`. exp(-exp(±v)) is bounded for |Im v| < π/2, and
    # 8.5 is 2πd for d = 1.35, a little less. The peak is like exp(-curvature·v²/2), and 20 is about 2π².
    # A smaller price has a sharper peak, and tail_depth - log_accuracy grows as minus its logarithm.
    # The 0.5 makes twice the step accurate too, since that is what bounds the error.
    curvature = shape + tail_depth - log_accuracy
    step = 0.5 / math.sqrt((log_accuracy / 8.5) ** 2 + log_accuracy * curvature / 20) / step_divisor
    u = trapezoid_nodes(lowest, highest, step)
    stretch = exp(knee - u) if lowest < knee else 0 * u
    return u - stretch, 1 + stretch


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
    ratios: SignedRatios = []
    for number, side_sign in term.sides:
        # A boundary's first ratio is signed so that it grows into the region. A spread's second is as it is.
        signs = side_sign * boundaries[number].sign, 1
        ratios += zip(boundaries[number].ratios, signs, strict=False)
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
    is_spread = len(term.sides) == 1
    return ratios, region._replace(
        correlation=sign * other_sign * mixture.covariance(one.powers, other.powers) / product,
        residual=area * sqrt((1 - mixture.rho) * (1 + mixture.rho)) / product,
        spread_sign=sign if is_spread else 0,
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


def _products(moments: Any, probabilities: Probability, to_b: Any, moment_rounding: Any) -> Any:
    """One term's share of B at each node, as a table. `to_b` has the rows of `_product_rule` that are wanted.

    At [i, j, n] is the value, magnitude, change or rounding (i) of the j-th derivative of B at node n.
    """
    to_b = to_b[:, : len(probabilities.sums)]
    sums, magnitudes, changes = map(np.array, probabilities)
    bounds = magnitudes, changes, magnitudes * moment_rounding
    if not IS_FLOAT:
        count_calls(to_b.size * len(moments) * (1 + len(bounds)) / _PRODUCTS_PER_CALL)
    return np.array([to_b @ sums * moments, *(abs(to_b) @ bound * abs(moments) for bound in bounds)])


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
    """Sum the table of `_products` over the clock, and estimate the errors."""
    terms = np.array([sum(table[0][i] * factor for i, factor in row) for row in multipliers])
    sizes, changes, roundings = (
        np.array([sum(bound[i] * abs(factor) for i, factor in row) for row in multipliers])
        for bound in table[1:]
    )
    magnitudes, count = sizes.sum(1), terms.shape[1]
    # What is added keeps these from 0, and is far below any price in its arithmetic.
    divisors = magnitudes + (TINY if IS_FLOAT else epsilon() ** 1000)
    clock_errors = below_first_node = 0 * magnitudes
    if count > 1:
        # A correlation near ±1 or a strong drift puts near-kinks into the integrand over the clock, so its
        # rule converges slowly. The error is taken to be that of twice the step, the alternating sum. That
        # may vanish by accident, so the same sum, weighted by the distance from the peak, is added.
        signs, offsets = (-1) ** np.arange(count), np.arange(count) - sizes[0].argmax()
        clock_errors = abs(terms.dot(signs)) + abs(terms.dot(signs * offsets)) * _WEIGHTED_SUM_SHARE
        below_first_node = sizes[:, 0]
    # Halving the step in the plane about squares the relative error. This counts on the power 3/2 only.
    plane_errors = _PLANE_SAFETY * changes.sum(1) * sqrt(changes.sum(1) / divisors)
    # The errors of the value carry over to each Greek in proportion to its magnitude.
    relative = 1 + magnitudes / divisors[0]
    tail_errors = _TAIL_SAFETY * total_moment * exp(as_numbers(-depth)) * relative + below_first_node
    # A price in a tail is its moment times exp(-exponent), and the rounding of that grows with the exponent.
    exponent = log(1 + total_moment / divisors[0])
    rounding = (_ROUNDINGS_PER_TERM + _ROUNDINGS_PER_EXPONENT * exponent) * magnitudes + roundings.sum(1)
    rounding_errors = epsilon() * rounding + moneyness_error * relative / 2
    return PassResult(terms.sum(1), clock_errors, plane_errors, tail_errors, rounding_errors)
