"""The Gauss-Laguerre approximation of Loregian, Mercuri and Rroji: a finite mixture of normal laws."""

import math
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtr, roots_genlaguerre

from mellin.runtime.errors import InputError
from payoffs.models import Model, SymmetricVarianceGamma, VarianceGamma
from payoffs.rivals.float_market import Setting, positive, whole

_MOST_NODES = 150
_LARGEST_SHAPE = 170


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
    setting = Setting.checked(model, spot, maturity, rate, dividend)
    if type(model) not in (VarianceGamma, SymmetricVarianceGamma):
        raise InputError(
            f"the Gauss-Laguerre approximation is for Variance Gamma, not {type(model).__name__}"
        )
    sigma, nu, theta = (getattr(setting.model, name, 0.0) for name in ("sigma", "nu", "theta"))
    shape, strike = setting.maturity / nu, positive("strike", strike)
    clock, log_weights = _rule(whole("nodes", nodes, 1, _MOST_NODES), shape, generalized)
    deviation, growth = sigma * np.sqrt(nu * clock), (theta + sigma**2 / 2) * nu * clock
    # The martingale adjustment is that of the finite mixture, so the forward is exact.
    growth -= logsumexp(log_weights + growth)
    d = (math.log(setting.forward / strike) + growth) / deviation + deviation / 2
    with np.errstate(under="ignore"):
        asset, cash = np.exp(log_weights + growth) @ ndtr(d), np.exp(log_weights) @ ndtr(d - deviation)
    return float(setting.discount * (setting.forward * asset - strike * cash))


def _rule(nodes: int, shape: float, generalized: bool | None) -> tuple[Any, Any]:
    """Points of the Gamma law of this shape, and the logarithms of their probabilities."""
    absorbed = shape - 1 if (shape < 1 if generalized is None else generalized) else 0
    if absorbed > _LARGEST_SHAPE:
        raise InputError(f"the generalized rule needs maturity/nu below {_LARGEST_SHAPE}, not {shape:g}")
    points, weights = roots_genlaguerre(nodes, absorbed)
    log_weights = np.log(weights) + (shape - 1 - absorbed) * np.log(points)
    return points, log_weights - logsumexp(log_weights)
