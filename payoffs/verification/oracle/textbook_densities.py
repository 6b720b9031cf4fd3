"""The law of X at maturity, from textbook densities that the derivation never sees."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mellin.runtime.arithmetic.precision import mp
from payoffs import models
from payoffs.models import Model
from payoffs.models.base import unchecked_instance
from payoffs.verification.bessel import BesselK
from payoffs.verification.oracle.continued_cumulant import FollowedCumulant, bulk
from payoffs.verification.oracle.stable_density import stable_density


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
