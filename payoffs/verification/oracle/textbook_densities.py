"""The Bessel function K of one order at many points.

`mpmath.besselk` takes milliseconds, and far longer at whole or large orders. The loops here run on
integers that stand for multiples of 2^-precision.

The law of X at maturity, from textbook densities that the derivation never sees.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mpmath.libmp.libelefun import exp_fixed, ln2_fixed

from mellin.runtime.arithmetic.precision import mp
from payoffs import models
from payoffs.models import Model
from payoffs.models.base import unchecked_instance
from payoffs.verification.oracle.continued_cumulant import FollowedCumulant, bulk
from payoffs.verification.oracle.stable_density import stable_density


class BesselK:
    """y ↦ (y/2)^order · K_order(y) for y > 0, to a relative 2^-bits."""

    def __init__(self, order: Any, bits: int) -> None:
        self._order, self._bits = order, bits
        self._border = bits // 5
        if abs(order) < self._border:
            self._prepare_ascending()

    def __call__(self, y: Any) -> Any:
        radius = math.hypot(self._order, y)
        return self._ascending(y) if radius < self._border else self._mixture(y, radius)

    def _prepare_ascending(self) -> None:
        """The two halves cancel by exp(2y), and by the distance of the order from a whole number."""
        whole, least = mp.nint(self._order), mp.ldexp(1, -self._bits - 30)
        offset = self._order - whole if abs(self._order - whole) > least else least
        self._precision = self._bits + 3 * self._border + 20 - 2 * min(mp.mag(offset), 0)
        with mp.workprec(self._precision):
            self._moved = whole + offset
            self._gammas = mp.gamma(self._moved) / 2, mp.gamma(-self._moved) / 2

    def _ascending(self, y: Any) -> Any:
        """From K = π (I₋ − I₊) / (2 sin π·order)."""
        with mp.workprec(self._precision):
            square = y * y / 4
            regular = self._gammas[0] * _hyp0f1(-self._moved, square)
            return regular + self._gammas[1] * square**self._moved * _hyp0f1(self._moved, square)

    def _mixture(self, y: Any, radius: float) -> Any:
        """From 2K = ∫ exp(order·t − y cosh t) dt, by the trapezoid rule about the peak."""
        order = abs(self._order)
        rising = (mp.hypot(order, y) + order) / 2
        falling = y * y / (4 * rising)
        step = _step(radius, self._bits)
        total = _flank(rising, falling, step, self._bits) + _flank(falling, rising, step, self._bits) - 1
        base = rising if self._order > 0 else falling
        return mp.exp(self._order * mp.log(base) - rising - falling) * total * step / 2


def _hyp0f1(shift: Any, argument: Any) -> Any:
    """Σ argument^n / (n! (1 + shift)ₙ)."""
    precision = mp.prec
    z, b = argument.to_fixed(precision), shift.to_fixed(precision)
    total = term = one = 1 << precision
    n = 0
    while abs(term) > 1:
        n += 1
        b += one
        term = term * z // (n * b)
        total += term
    return mp.ldexp(total, -precision)


def _step(radius: float, bits: int) -> float:
    """On the line Im t = d the integrand grows by at most (cos d)^-radius, and the rule gains 2πd/step."""
    wanted = bits * math.log(2) + 5
    d = min(1.2, math.sqrt(2 * wanted / (radius + wanted)))
    return 2 * math.pi * d / (wanted - radius * math.log1p(-2 * math.sin(d / 2) ** 2))


def _flank(rising: Any, falling: Any, step: float, bits: int) -> Any:
    """Σ exp(−rising·(eᵘ − 1 − u) − falling·(e⁻ᵘ − 1 + u)) over u = 0, step, 2·step, …"""
    precision = bits + 20 + mp.mag(rising + falling)
    a, b, h = (mp.mpf(number).to_fixed(precision) for number in (rising, falling, step))
    log2 = ln2_fixed(precision)
    up, down = exp_fixed(h, precision, log2), exp_fixed(-h, precision, log2)
    slope, line = (a - b) * h >> precision, a + b
    total = term = 1 << precision
    while term >> (precision - bits - 4):
        a, b, line = a * up >> precision, b * down >> precision, line + slope
        term = exp_fixed(line - a - b, precision, log2)
        total += term
    return mp.ldexp(total, -precision)


@dataclass(frozen=True)
class Distribution:
    """A density, with log E[exp X] and what a quadrature needs to know of its shape.

    `landmarks` are where to split the range: a singularity or a peak. The first is the origin or the
    centre. `heavy` tells, for the left and the right, whether the tail decays only as a power.
    """

    density: Callable[[Any], Any]
    growth: Any
    scale: Any
    landmarks: tuple[Any, ...]
    heavy: tuple[bool, bool] = (False, False)


def has_density(model: type[Model]) -> bool:
    """Whether the density is known in closed form."""
    return model in _CLOSED_FORMS or _states_pdf(model)


def law_of(model: type[Model], parameters: Mapping[str, Any], tau: Any, bits: int) -> Distribution:
    """The law at the working precision, with a density that is right to a relative 2^-bits."""
    if model in _CLOSED_FORMS:
        return _CLOSED_FORMS[model][1](tau, bits, **parameters)
    return _from_pdf(model, parameters, tau)


def source_of(model: type[Model]) -> str:
    """What the prices are checked against, in words."""
    if model in _CLOSED_FORMS:
        return f"quadrature against {_CLOSED_FORMS[model][0]}"
    return (
        "quadrature against the model's pdf" if _states_pdf(model) else "Fourier inversion along a polyline"
    )


def _gaussian(tau: Any, bits: int, sigma: Any) -> Distribution:
    variance = sigma**2 * tau
    norm = 1 / mp.sqrt(2 * mp.pi * variance)
    return Distribution(
        lambda x: norm * mp.exp(-x * x / (2 * variance)), variance / 2, mp.sqrt(variance), (mp.zero,)
    )


def _variance_gamma(tau: Any, bits: int, sigma: Any, nu: Any, theta: Any = 0) -> Distribution:
    shape, variance = tau / nu, sigma**2
    root = mp.sqrt(theta**2 + 2 * variance / nu)
    bessel, tilt, decay = BesselK(shape - 0.5, bits), theta / variance, root / variance
    norm = (2 * variance / (nu * root**2)) ** shape * decay / (mp.sqrt(mp.pi) * mp.gamma(shape))
    scale = mp.sqrt(tau * (variance + nu * theta**2))
    return Distribution(
        density=lambda x: norm * mp.exp(tilt * x) * bessel(decay * abs(x)),
        growth=-shape * mp.log1p(-nu * (theta + variance / 2)),
        scale=scale,
        landmarks=_origin_and_peak(theta * tau, scale),
    )


def _inverse_gaussian(tau: Any, bits: int, alpha: Any, beta: Any, delta: Any) -> Distribution:
    width, gamma = delta * tau, mp.sqrt(alpha**2 - beta**2)
    bessel = BesselK(mp.one, bits)

    def density(x: Any) -> Any:
        rho = mp.hypot(width, x)
        return 2 * width / (mp.pi * rho**2) * mp.exp(width * gamma + beta * x) * bessel(alpha * rho)

    growth = width * (gamma - mp.sqrt(alpha**2 - (beta + 1) ** 2))
    scale = mp.sqrt(width * alpha**2 / gamma**3)
    return Distribution(density, growth, scale, _origin_and_peak(width * beta / gamma, scale))


def _log_stable(tau: Any, bits: int, sigma: Any, alpha: Any) -> Distribution:
    if alpha == 2:
        return _gaussian(tau, bits, sigma * mp.sqrt(2))
    growth = -tau * sigma**alpha / mp.cospi(alpha / 2)
    scale, standard = growth ** (1 / alpha), stable_density(alpha, bits, mp.prec)
    # As α falls to 1 the bulk of the standard law gathers at 1.
    return Distribution(
        lambda x: standard(x / scale) / scale, growth, scale, (scale * (2 - alpha),), (True, False)
    )


def _origin_and_peak(mean: Any, scale: Any) -> tuple[Any, ...]:
    return (mp.zero, mean) if abs(mean) > 3 * scale else (mp.zero,)


# Keyed by the exact class: a subclass may have another law.
_CLOSED_FORMS: dict[type[Model], tuple[str, Callable[..., Distribution]]] = {
    models.VarianceGamma: ("the Bessel density", _variance_gamma),
    models.SymmetricVarianceGamma: ("the Bessel density", _variance_gamma),
    models.BlackScholes: ("the normal density", _gaussian),
    models.NormalInverseGaussian: ("the Bessel density", _inverse_gaussian),
    models.FiniteMomentLogStable: ("Zolotarev's integral", _log_stable),
}


def _states_pdf(model: type[Model]) -> bool:
    """A `pdf` that is inherited from above the cumulant belongs to another law."""
    nearest = next(cls for cls in model.__mro__ if {"pdf", "cumulant"} & vars(cls).keys())
    return callable(vars(nearest).get("pdf"))


def _from_pdf(model: type[Model], parameters: Mapping[str, Any], tau: Any) -> Distribution:
    cumulant = FollowedCumulant(model, parameters)
    mean, scale = bulk(lambda z: tau * cumulant(z))
    instance: Any = unchecked_instance(model, parameters)
    return Distribution(
        density=lambda x: instance.pdf(x, tau, mp),
        growth=tau * mp.re(cumulant(mp.one)),
        scale=scale,
        landmarks=_origin_and_peak(mean, scale),
        heavy=(cumulant.strip[0] == 0, cumulant.strip[1] == 1),
    )
