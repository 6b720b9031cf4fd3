"""One leg as the integral of exp(zk + τψ(z)) times the payoff's Laplace transform, along a hyperbola.

The hyperbola passes through the saddle point, so nothing cancels however deep the tail, and leans toward
the side where the integrand decays. The trapezoid rule in its parameter converges geometrically.
docs/accuracy.md derives the step and the error estimate.
"""

import math
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import TINY, anywhere, epsilon, make_complex, vanishes
from mellin.runtime.functions import Number, exp, frac, inf, log, maximum, pi, power, sqrt, where
from mellin.runtime.pricing.contour.hyperbola import PathStart, surveyed
from mellin.runtime.pricing.contour.saddle_search import inverse_distances, saddle_point
from mellin.runtime.pricing.flat_rows import Leg, Market, Moneyness
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.payoff.curve_gammas import curve_rounding, log_curve

LEAN_SINE, LEAN_COSINE = 5 / 13, 12 / 13
"""About π/8: half way to the angle at which a Gaussian stops decaying. Any nearby pair serves."""

CONVERGENCE_RATE = 2 * math.pi * (math.pi / 8)
"""The integrand is analytic within π/8 of the real parameter, so the rule errs by exp(-this/step)."""

FAR = 1e30
"""A distance from the real axis at which the integrand shows on which side it decays."""


class Hyperbola(NamedTuple):
    """z(u) = vertex + width·(lean·(cosh u - 1) + i·LEAN_COSINE·sinh u), made for the moneyness k.

    `height` is τψ + `log_curve` at the vertex, and `rounding` is that of the integrand at a node. `reach` and
    `frequency` are those of `leaning.PathSurvey`, and 0 under a balanced law.
    """

    k: Number
    vertex: Number
    width: Number
    lean: Number
    height: Number
    rounding: Number
    reach: Number
    frequency: Number


class NodeSums(NamedTuple):
    """Sums over the terms t of the trapezoid rule, on the upper half of a path.

    `total` is Σ Im t, and `alternating` is the same with alternating signs. `companion` is Σ ±n·Re t over
    the nodes n, which oscillates in k as `alternating` does, but a quarter of a period later. `slope` is
    Σ Im(z·t), which gives the derivative in k. `magnitude` is Σ |t|, and `last` is the last |t|.
    """

    total: Number
    alternating: Number
    companion: Number
    slope: Number
    magnitude: Number
    last: Number


def trapezoid_step(nats: float) -> float:
    """The step of the rule that gives this accuracy."""
    return CONVERGENCE_RATE / (nats + 3)


def negligible_at(step: float) -> Number:
    """The share of the sum below which the terms of a rule with this step no longer count."""
    return maximum(exp(-frac(CONVERGENCE_RATE / step + 3, 1)), epsilon() / 10**6)


def path_for(market: Market, leg: Leg, k: Number, step: float) -> Hyperbola:
    """The path of a leg, for a rule with this step."""
    vertex = saddle_point(market, leg, k)
    slope = market.tau * law.cumulant(1, vertex, market.model) + log_curve(1, vertex, leg)
    curvature = market.tau * law.cumulant(2, vertex, market.model) + inverse_distances(market, leg, vertex, 2)
    curvature = curvature + log_curve(2, vertex, leg)
    # The curvature is at least 1/distance² of the nearest singularity, so this width keeps clear of it.
    width = 2 / sqrt(curvature)
    height = market.tau * law.cumulant(0, vertex, market.model) + log_curve(0, vertex, leg)
    rounding = 8 + 2 * abs(height) + (abs(vertex) + width) * (abs(k) + 2 * abs(slope))
    # A path that is narrower than the rounding of its vertex has no accuracy, even if its terms are zero.
    rounding = rounding + epsilon() * abs(vertex) / width + 2 * abs(market.log_discount)
    rounding = rounding + 2 * market.tau * law.term_size(make_complex(vertex, width), market.model)
    rounding, lean = rounding + curve_rounding(abs(vertex) + width, leg), _lean(market, leg, k)
    if law.balanced:
        return Hyperbola(k, vertex, width, lean, height, rounding, 0 * width, 0 * width)
    lean = lean * _share_of_lean(market, vertex, lean)
    start = PathStart(k, vertex, width, LEAN_COSINE + 0 * width, height)
    survey = surveyed(market, leg, start, lean, -log(negligible_at(step)))
    return Hyperbola(k, vertex, width, survey.lean, height, rounding, survey.reach, survey.frequency)


def _lean(market: Market, leg: Leg, k: Number) -> Number:
    """The sine of the angle from the vertical, toward the side on which the integrand is smaller far out."""
    right = make_complex(FAR * LEAN_SINE, FAR * LEAN_COSINE)
    left = make_complex(-FAR * LEAN_SINE, FAR * LEAN_COSINE)
    difference = law.cumulant(0, right, market.model) - law.cumulant(0, left, market.model)
    difference = market.tau * difference + (log_curve(0, right, leg) - log_curve(0, left, leg))
    return where(2 * FAR * LEAN_SINE * k + difference.real > 0, -LEAN_SINE, LEAN_SINE)


def _share_of_lean(market: Market, vertex: Number, lean: Number) -> Number:
    """How much of its lean a path keeps, so that it stays in the strip until it is above every singularity.

    The cumulant is analytic in the strip at any height. The path uses half of the room that is left there.
    """
    room = where(lean > 0, market.upper - vertex, vertex - market.lower) / 2
    needed = law.singular_height(market.model) * abs(lean) / LEAN_COSINE
    return where(needed <= room, frac(1, 1), room / (needed + TINY))


def node(
    market: Market, leg: Leg, path: Hyperbola, cosh: Number, sinh: Number
) -> tuple[Number, Number, Number]:
    """z - vertex, ψ(z), and the integrand in u without the payoff's poles, over its size at the vertex."""
    across, up = path.width * path.lean, make_complex(0, path.width * LEAN_COSINE)
    offset, tangent = across * (cosh - 1) + up * sinh, across * sinh + up * cosh
    psi = law.cumulant(0, path.vertex + offset, market.model)
    height = market.tau * psi + log_curve(0, path.vertex + offset, leg)
    kernel = exp(offset * path.k + (height - path.height)) * tangent
    if leg.cut_side != 0:
        kernel = kernel * power(leg.cut_side * from_pole(path, leg.poles[0], offset), -leg.exponent)
    return offset, psi, kernel


def from_pole(path: Hyperbola, pole: Number, offset: Number) -> Number:
    """z - pole, in a form that keeps its digits when the vertex is close to the pole."""
    return (path.vertex - pole) + offset


def integral_of(
    market: Market, path: Hyperbola, moneyness: Moneyness, step: float, sums: NodeSums
) -> tuple[Number, Number]:
    """The discounted leg and its error."""
    rounding = epsilon() * (path.rounding + abs(path.vertex * (moneyness.k - path.k))) * sums.magnitude
    error = _discretisation(path, step, sums) + rounding + moneyness.error * abs(sums.slope) + 100 * sums.last
    if anywhere(moneyness.error > abs(moneyness.k)):
        error = error + where(
            moneyness.error > abs(moneyness.k), _atom(market, path) * sums.magnitude, 0 * error
        )
    exponent = path.vertex * moneyness.k + (path.height + market.log_discount)
    factor = exp(exponent) * (step / pi)
    # Should the factor underflow, the sums may still be large enough to matter.
    value, error = factor * sums.total, factor * error + TINY * sums.magnitude
    if not anywhere(vanishes(exponent)):
        return value, error
    # The integrand at the vertex bounds the integral, so here the sums do not matter, even if they are NaN.
    return where(vanishes(exponent), factor, value), where(vanishes(exponent), factor, error)


def _atom(market: Market, path: Hyperbola) -> Number:
    """About the mass at X = 0, over the size of the integrand. A price jumps there, which no slope shows."""
    far = make_complex(0 * path.vertex, 0 * path.vertex + FAR)
    return exp(market.tau * law.cumulant(0, far, market.model).real - path.height)


def _discretisation(path: Hyperbola, step: float, sums: NodeSums) -> Number:
    """The error of the rule, from the alternating sum, which is the error with twice the step."""
    # That sum passes through zero at some strikes, and there its companion shows its size.
    coarse = abs(sums.alternating) + abs(sums.companion) * step / 2
    if law.balanced:
        # Halving the step squares the error.
        return 3_000 * coarse * (coarse / (sums.magnitude + TINY))
    # A small part of the integrand may converge more slowly than the rest, above all on an upright path.
    is_quick = law.tame & (abs(path.lean) > LEAN_SINE / 2)
    share = where(is_quick, 100 * sqrt(coarse / (sums.magnitude + TINY)), frac(30, 1))
    return where(resolves(path, step), share * coarse, inf)


def resolves(path: Hyperbola, step: float) -> Any:
    """Whether the step is short enough for the waves that the survey found."""
    return step * path.frequency < pi


def is_near(path: Hyperbola, k: Number) -> Any:
    """Whether the path is worth trying at another moneyness: three deviations off the saddle cost e^4.5."""
    return (abs(k - path.k) * path.width <= 6) & (k * path.k > 0)


def is_equivalent(path: Hyperbola, k: Number) -> Any:
    """Whether a path made for this moneyness would be no better: a quarter of a deviation costs only 3%."""
    return (k == path.k) | ((abs(k - path.k) * path.width <= 0.5) & (k * path.k > 0))
