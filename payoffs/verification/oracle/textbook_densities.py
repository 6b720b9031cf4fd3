"""The law of X at maturity, from textbook densities that the derivation does not use.

Those of Variance Gamma and NIG hold the Bessel function K, which is computed here: `mpmath.besselk` takes
milliseconds, and far longer at whole or large orders.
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
from payoffs.verification.oracle.continued_cumulant import ContinuedCumulant, rough_mean_and_deviation
from payoffs.verification.oracle.stable_density import stable_density

_PEAK_DEVIATIONS = 3
"""A mean more deviations than this from 0 gets a cut, so that nodes cluster there and save halvings."""

_GUARD_BITS = 20
"""A safe margin for the rounding errors of a fixed-point loop, each step of which may lose one unit."""


@dataclass(frozen=True)
class Distribution:
    """A density, and what a quadrature needs to know of its shape.

    `cumulant_at_one` is log E[exp X], and `scale` is about the width of the density. `split_points` are its
    singularities and peaks, at which the range is cut. `heavy_sides` holds -1 if the left tail decays only as
    a power, and 1 if the right does.
    """

    density: Callable[[Any], Any]
    cumulant_at_one: Any
    scale: Any
    split_points: tuple[Any, ...]
    heavy_sides: tuple[int, ...] = ()


def distribution_of(
    model: type[Model], parameters: Mapping[str, Any], tau: Any, bits: int
) -> Distribution | None:
    """The law, with a density that is right to a relative 2^-bits, or None if it has no closed form."""
    if model in _CLOSED_FORMS:
        return _CLOSED_FORMS[model][1](tau, bits, **parameters)
    return _from_pdf(model, parameters, tau) if _states_pdf(model) else None


def method_in_words(model: type[Model]) -> str:
    """What the prices of this model are checked against."""
    if model in _CLOSED_FORMS:
        return f"quadrature against {_CLOSED_FORMS[model][0]}"
    if _states_pdf(model):
        return "quadrature against the model's pdf"
    return "Fourier inversion along a polyline"


def _gaussian(tau: Any, bits: int, sigma: Any) -> Distribution:
    variance = sigma**2 * tau
    norm = 1 / mp.sqrt(2 * mp.pi * variance)
    return Distribution(
        lambda x: norm * mp.exp(-x * x / (2 * variance)), variance / 2, mp.sqrt(variance), (mp.zero,)
    )


def _variance_gamma(tau: Any, bits: int, sigma: Any, nu: Any, theta: Any = 0) -> Distribution:
    """A constant times exp(θx/σ²)·|x|^(τ/ν − 1/2)·K(decay·|x|), where K has the order τ/ν − 1/2."""
    shape, variance = tau / nu, sigma**2
    root = mp.sqrt(theta**2 + 2 * variance / nu)
    bessel, tilt, decay = BesselK(shape - 0.5, bits), theta / variance, root / variance
    norm = (2 * variance / (nu * root**2)) ** shape * decay / (mp.sqrt(mp.pi) * mp.gamma(shape))
    scale = mp.sqrt(tau * (variance + nu * theta**2))
    return Distribution(
        density=lambda x: norm * mp.exp(tilt * x) * bessel(decay * abs(x)),
        cumulant_at_one=-shape * mp.log1p(-nu * (theta + variance / 2)),
        scale=scale,
        split_points=_zero_and_peak(theta * tau, scale),
    )


def _sato_variance_gamma(tau: Any, bits: int, sigma: Any, nu: Any, theta: Any, hurst: Any) -> Distribution:
    """The law at the maturity 1, scaled by τ^hurst."""
    return _variance_gamma(mp.one, bits, sigma * tau**hurst, nu, theta * tau**hurst)


def _inverse_gaussian(tau: Any, bits: int, alpha: Any, beta: Any, delta: Any) -> Distribution:
    """αδτ·exp(δτγ + βx)·K₁(αρ)/(πρ), where γ² = α² − β² and ρ² = (δτ)² + x²."""
    width, gamma = delta * tau, mp.sqrt(alpha**2 - beta**2)
    bessel = BesselK(mp.one, bits)

    def density(x: Any) -> Any:
        rho = mp.hypot(width, x)
        return 2 * width / (mp.pi * rho**2) * mp.exp(width * gamma + beta * x) * bessel(alpha * rho)

    cumulant_at_one = width * (gamma - mp.sqrt(alpha**2 - (beta + 1) ** 2))
    scale = mp.sqrt(width * alpha**2 / gamma**3)
    return Distribution(density, cumulant_at_one, scale, _zero_and_peak(width * beta / gamma, scale))


def _log_stable(tau: Any, bits: int, sigma: Any, alpha: Any) -> Distribution:
    if alpha == 2:
        return _gaussian(tau, bits, sigma * mp.sqrt(2))
    cumulant_at_one = -tau * sigma**alpha / mp.cospi(alpha / 2)
    scale, standard = cumulant_at_one ** (1 / alpha), stable_density(alpha, bits, mp.prec)
    # The peak of the standard law moves from 0 to 1 as α falls from 2 to 1, so the range is cut at 2 − α.
    peak = scale * (2 - alpha)
    return Distribution(
        lambda x: standard(x / scale) / scale, cumulant_at_one, scale, (peak,), heavy_sides=(-1,)
    )


def _zero_and_peak(mean: Any, scale: Any) -> tuple[Any, ...]:
    return (mp.zero, mean) if abs(mean) > _PEAK_DEVIATIONS * scale else (mp.zero,)


_CLOSED_FORMS: dict[type[Model], tuple[str, Callable[..., Distribution]]] = {
    models.VarianceGamma: ("the Bessel density", _variance_gamma),
    models.SymmetricVarianceGamma: ("the Bessel density", _variance_gamma),
    models.SatoVarianceGamma: ("the Bessel density", _sato_variance_gamma),
    models.BlackScholes: ("the normal density", _gaussian),
    models.NormalInverseGaussian: ("the Bessel density", _inverse_gaussian),
    models.FiniteMomentLogStable: ("Zolotarev's integral", _log_stable),
}
"""Each density's name and constructor. The key is the exact class: a subclass may have another law."""


def _states_pdf(model: type[Model]) -> bool:
    """Whether the model has a `pdf`. One that was inherited does not count if the cumulant was overridden."""
    nearest = next(cls for cls in model.__mro__ if {"pdf", "cumulant"} & vars(cls).keys())
    return callable(vars(nearest).get("pdf"))


def _from_pdf(model: type[Model], parameters: Mapping[str, Any], tau: Any) -> Distribution:
    cumulant = ContinuedCumulant(model, parameters, tau)
    mean, scale = rough_mean_and_deviation(lambda z: tau * cumulant(z))
    instance: Any = unchecked_instance(model, parameters)
    lower, upper = cumulant.strip
    return Distribution(
        density=lambda x: instance.pdf(x, tau, mp),
        cumulant_at_one=tau * mp.re(cumulant(mp.one)),
        scale=scale,
        split_points=_zero_and_peak(mean, scale),
        heavy_sides=tuple(side for side, is_heavy in ((-1, lower == 0), (1, upper == 1)) if is_heavy),
    )


class BesselK:
    """y ↦ (y/2)^order · K_order(y) for y > 0, to a relative 2^-bits.

    The inner loops are in fixed point, on integers that stand for multiples of 2^-precision.
    """

    def __init__(self, order: Any, bits: int) -> None:
        self._order, self._bits = order, bits
        # The series is used where √(order² + y²) is below this. Both methods are accurate on either side,
        # but the series grows longer with that radius, and the integral shorter.
        self._series_radius = bits // 5
        if abs(order) < self._series_radius:
            self._prepare_series()

    def __call__(self, y: Any) -> Any:
        radius = math.hypot(self._order, y)
        return self._by_series(y) if radius < self._series_radius else self._by_integral(y, radius)

    def _prepare_series(self) -> None:
        """Choose the precision of the series, and move a whole order by far less than the tolerance.

        The two halves of the series cancel by exp(2y), which is under 3y bits, and by the distance of the
        order from a whole number. That distance counts twice, since it is a divisor in fixed point too.
        """
        whole, least = mp.nint(self._order), mp.ldexp(1, -self._bits - 30)
        offset = self._order - whole if abs(self._order - whole) > least else least
        self._precision = self._bits + 3 * self._series_radius + _GUARD_BITS - 2 * min(mp.mag(offset), 0)
        with mp.workprec(self._precision):
            self._moved_order = whole + offset
            self._gammas = mp.gamma(self._moved_order) / 2, mp.gamma(-self._moved_order) / 2

    def _by_series(self, y: Any) -> Any:
        """From K = π·(I₋ − I₊)/(2·sin(π·order)), with the ascending series of I at ∓order (DLMF 10.27.4)."""
        with mp.workprec(self._precision):
            square, order = y * y / 4, self._moved_order
            regular = self._gammas[0] * _hyp0f1(-order, square)
            return regular + self._gammas[1] * square**order * _hyp0f1(order, square)

    def _by_integral(self, y: Any, radius: float) -> Any:
        """From 2K = ∫ exp(order·t − y·cosh t) dt (DLMF 10.32.9), by the trapezoid rule about its peak.

        At the distance u from the peak, y·cosh t is rising·eᵘ + falling·e⁻ᵘ.
        """
        order, bits = abs(self._order), self._bits
        rising = (mp.hypot(order, y) + order) / 2
        falling = y * y / (4 * rising)
        step = _trapezoid_step(radius, bits)
        total = _one_sided_sum(rising, falling, step, bits) + _one_sided_sum(falling, rising, step, bits) - 1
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


def _trapezoid_step(radius: float, bits: int) -> float:
    """The step at which the error, (cos d)^-radius · exp(-2πd/step), is e⁻⁵ times the tolerance.

    The first factor bounds the growth of the integrand on the line Im t = d. Any d below π/2 is valid. For a
    large radius the step is longest at d² = 2·log_accuracy/radius, and d is kept to 1.2 for a small one.
    """
    log_accuracy = bits * math.log(2) + 5
    d = min(1.2, math.sqrt(2 * log_accuracy / (radius + log_accuracy)))
    return 2 * math.pi * d / (log_accuracy - radius * math.log1p(-2 * math.sin(d / 2) ** 2))


def _one_sided_sum(rising: Any, falling: Any, step: float, bits: int) -> Any:
    """Σ exp(−rising·(eᵘ − 1 − u) − falling·(e⁻ᵘ − 1 + u)) over u = 0, step, 2·step, …, to 2^-(bits + 4)."""
    precision = bits + _GUARD_BITS + mp.mag(rising + falling)
    a, b, h = (mp.mpf(number).to_fixed(precision) for number in (rising, falling, step))
    log2 = ln2_fixed(precision)
    up, down = exp_fixed(h, precision, log2), exp_fixed(-h, precision, log2)
    slope, linear_part = (a - b) * h >> precision, a + b
    total = term = 1 << precision
    while term >> (precision - bits - 4):
        a, b, linear_part = a * up >> precision, b * down >> precision, linear_part + slope
        term = exp_fixed(linear_part - a - b, precision, log2)
        total += term
    return mp.ldexp(total, -precision)
