"""One leg as the integral of exp(zk + τψ(z)) times the payoff's Laplace transform, along a hyperbola.

The hyperbola passes through the saddle point, so nothing cancels however deep the tail, and leans toward
the side where the integrand decays. The trapezoid rule in its parameter converges geometrically.
docs/accuracy.md derives the step and the error estimate.
"""

import math
from typing import Any, NamedTuple

from mellin.runtime.functions import Number, exp, frac, inf, maximum, minimum, pi, power, sqrt, where
from mellin.runtime.pricing.market import Leg, Market
from mellin.runtime.pricing.primitives import TINY, anywhere, epsilon, make_complex
from mellin.runtime.pricing.records import law

LEAN_SINE, LEAN_COSINE = 5 / 13, 12 / 13
"""About π/8: half way to the angle at which a Gaussian stops decaying. Any nearby pair serves."""

FAR = 1e30
BISECTIONS = 20


class Hyperbola(NamedTuple):
    """z(u) = vertex + width·(lean·(cosh u - 1) + i·LEAN_COSINE·sinh u), made for the moneyness k.

    `height` is τψ(vertex). `rounding` bounds the relative error of a node in units of epsilon.
    """

    k: Number
    vertex: Number
    width: Number
    lean: Number
    height: Number
    rounding: Number


def step_for(nats: float) -> float:
    """The integrand is analytic in a strip of half-width π/8 about the real parameter."""
    return math.pi**2 / 4 / (nats + 3)


def negligible_at(step: float) -> Number:
    """The share of the sum at which the terms of a rule with this step have ended."""
    return exp(-frac(math.pi**2 / 4 / step + 3, 1))


def path_for(market: Market, leg: Leg, k: Number) -> Hyperbola:
    vertex = _saddle(market, leg, k)
    slope = market.tau * law.cumulant(1, vertex, market.model)
    curvature = market.tau * law.cumulant(2, vertex, market.model) + _repulsion(market, leg, vertex, 2)
    # The curvature is at least 1/distance² of the nearest singularity, which the strip therefore avoids.
    width = 2 / sqrt(curvature)
    height = market.tau * law.cumulant(0, vertex, market.model)
    rounding = 8 + 2 * abs(height) + (abs(vertex) + width) * (abs(k) + 2 * abs(slope))
    # A path that is narrower than the rounding of its vertex has no accuracy, though its terms be zero.
    rounding = rounding + epsilon() * abs(vertex) / width
    return Hyperbola(k, vertex, width, _lean(market, k), height, rounding)


def _repulsion(market: Market, leg: Leg, z: Number, order: int) -> Number:
    """Σ 1/(z - singularity)^order, over the poles and the ends of the strip."""
    total = 1 / (z - market.lower) ** order + 1 / (z - market.upper) ** order
    for pole in leg.poles:
        total = total + 1 / (z - pole) ** order
    return total + leg.exponent / (z - leg.poles[0]) ** order


def _saddle(market: Market, leg: Leg, k: Number) -> Number:
    """The minimum of the integrand on the real axis, beyond the poles on the out-of-the-money side."""
    start, side, length = _gap(market, leg, k)
    # The distance from `start` is about exp(v) at first, and nears the end of the gap just as fast.
    v, stride = frac(10, 1), frac(35, 2)
    for _ in range(BISECTIONS):
        z = start + side / (exp(-v) + 1 / length)
        slope = k + market.tau * law.cumulant(1, z, market.model) - _repulsion(market, leg, z, 1)
        # The logarithm of the integrand is convex, so this bounds what is left to gain.
        if stride < 0.25 and not anywhere(abs(slope * (z - start)) * stride > 0.05):
            break
        v, stride = where(side * slope < 0, v + stride, v - stride), stride / 2
    return z


def _gap(market: Market, leg: Leg, k: Number) -> tuple[Number, Number, Number]:
    """The last singularity, the direction away from it, and the room left in the strip."""
    top, bottom = market.lower, market.upper
    for pole in leg.poles:
        top = where(pole < market.upper, maximum(top, pole), top)
        bottom = where(pole >= market.lower, minimum(bottom, pole), bottom)
    above, below = top > -inf, (bottom < inf) & (bottom > market.lower)
    middle = where(above & below, top + bottom, frac(1, 1)) / 2
    rises = k + market.tau * law.cumulant(1, middle, market.model) > 0
    down = below & (rises | (top == -inf)) if leg.side == 0 else below & (leg.side < 0)
    # Stopping short of the end keeps the search out of the rounding of the strip.
    start = where(down, bottom, top)
    room = where(down, bottom - market.lower, market.upper - top)
    return start, where(down, -1, 1), room * (1 - 1e-6) - 64 * epsilon() * abs(start)


def _lean(market: Market, k: Number) -> Number:
    """Toward the side on which the integrand is smaller far out."""
    right = make_complex(FAR * LEAN_SINE, FAR * LEAN_COSINE)
    left = make_complex(-FAR * LEAN_SINE, FAR * LEAN_COSINE)
    difference = law.cumulant(0, right, market.model) - law.cumulant(0, left, market.model)
    return where(2 * FAR * LEAN_SINE * k + market.tau * difference.real > 0, -LEAN_SINE, LEAN_SINE)


def node(
    market: Market, leg: Leg, path: Hyperbola, cosh: Number, sinh: Number
) -> tuple[Number, Number, Number]:
    """z - vertex, ψ(z), and the integrand in u without the payoff's poles, over its size at the vertex."""
    across, up = path.width * path.lean, make_complex(0, path.width * LEAN_COSINE)
    offset, tangent = across * (cosh - 1) + up * sinh, across * sinh + up * cosh
    psi = law.cumulant(0, path.vertex + offset, market.model)
    kernel = exp(offset * path.k + (market.tau * psi - path.height)) * tangent
    if leg.side != 0:
        kernel = kernel * power(leg.side * beyond(path, leg.poles[0], offset), -leg.exponent)
    return offset, psi, kernel


def beyond(path: Hyperbola, pole: Number, offset: Number) -> Number:
    """z - pole, which keeps its digits when the vertex is close to the pole."""
    return (path.vertex - pole) + offset


def finish(path: Hyperbola, k: Number, blur: Number, step: float, sums: Any) -> tuple[Number, Number]:
    """The value and its error, from sums over the upper half of the path.

    With t the terms: Σ Im t, the same with alternating signs, Σ Im(z·t), Σ|t| and the last |t|.
    """
    total, alternating, slope, bulk, last = sums
    # The alternating sum is the error of the rule with twice the step, and halving the step squares it.
    discretisation = 10_000 * alternating * (alternating / (bulk + TINY))
    rounding = epsilon() * (path.rounding + abs(path.vertex * (k - path.k))) * bulk + blur * abs(slope)
    factor = exp(path.vertex * k + path.height) * (step / pi)
    # The integrand at the vertex bounds the integral, so where that underflows the sums do not matter.
    value, error = factor * total, factor * (discretisation + rounding + 100 * last)
    if not anywhere(factor == 0):
        return value, error
    return where(factor == 0, factor, value), where(factor == 0, factor, error)


def is_near(path: Hyperbola, k: Number) -> Any:
    """Whether the path is worth trying at another moneyness: three deviations off the saddle cost e^4.5."""
    return (abs(k - path.k) * path.width <= 6) & (k * path.k > 0)
