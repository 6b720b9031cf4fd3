"""The Gauss-Laguerre approximation of Loregian, Mercuri and Rroji: a finite mixture of normal laws."""

import math
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtr, roots_genlaguerre

from mellin.runtime.errors import InputError
from payoffs.models import Model, SymmetricVarianceGamma, VarianceGamma
from payoffs.rivals.float_market import FloatMarket, checked_integer, checked_positive

_MAX_NODES = 150
"""The last weight of the rule is 3e-247 at this many nodes, and underflows float64 before 190."""

_LARGEST_SHAPE = 170
"""The weights of the generalized rule add up to Γ(shape), which overflows float64 above 171.6."""


def gauss_laguerre(
    model: Model,
    *,
    spot: float,
    strike: float,
    maturity: float,
    rate: float = 0,
    dividend: float = 0,
    nodes: int = 15,
    generalized: bool | None = None,
) -> float:
    """The Variance Gamma European call as a weighted sum of `nodes` Black-Scholes prices.

    The generalized rule takes the whole Gamma density as its weight. By default it is used where
    maturity/nu < 1, since that density is then singular at 0.
    """
    market = FloatMarket.checked(model, spot, maturity, rate, dividend)
    if type(model) not in (VarianceGamma, SymmetricVarianceGamma):
        raise InputError(
            f"the Gauss-Laguerre approximation is for Variance Gamma, not {type(model).__name__}"
        )
    sigma, nu, theta = (getattr(market.model, name, 0.0) for name in ("sigma", "nu", "theta"))
    shape, strike = market.maturity / nu, checked_positive("strike", strike)
    clock, log_weights = _gamma_quadrature(checked_integer("nodes", nodes, 1, _MAX_NODES), shape, generalized)
    deviation, log_mean = sigma * np.sqrt(nu * clock), (theta + sigma**2 / 2) * nu * clock
    # The martingale adjustment is that of the finite mixture, so the forward is exact.
    log_mean -= logsumexp(log_weights + log_mean)
    d = (math.log(market.forward / strike) + log_mean) / deviation + deviation / 2
    with np.errstate(under="ignore"):
        asset, cash = np.exp(log_weights + log_mean) @ ndtr(d), np.exp(log_weights) @ ndtr(d - deviation)
    return float(market.discount * (market.forward * asset - strike * cash))


def _gamma_quadrature(nodes: int, shape: float, generalized: bool | None) -> tuple[Any, Any]:
    """Points of the Gamma law of this shape, and the logarithms of their probabilities."""
    # The weight function of the rule is x^weight_power·exp(-x).
    weight_power = shape - 1 if (shape < 1 if generalized is None else generalized) else 0
    if weight_power > _LARGEST_SHAPE:
        raise InputError(f"the generalized rule needs maturity/nu below {_LARGEST_SHAPE}, not {shape:g}")
    points, weights = roots_genlaguerre(nodes, weight_power)
    log_weights = np.log(weights) + (shape - 1 - weight_power) * np.log(points)
    return points, log_weights - logsumexp(log_weights)
