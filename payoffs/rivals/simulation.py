"""Plain Monte Carlo, from exact draws of X at maturity."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from scipy.special import ndtri

from mellin.runtime.errors import AccuracyError, InputError, unknown_name
from payoffs import models
from payoffs.language.payoff import Payoff, S
from payoffs.language.payoff_reader import read_payoff
from payoffs.models import Model
from payoffs.models.base import parameters_by_name
from payoffs.rivals.float_market import FloatMarket, checked_integer, checked_real

_BATCH = 1 << 18
"""The paths that are drawn at a time, which keeps each array to 2 MB. A change alters what a seed gives."""


@dataclass(frozen=True)
class Estimate:
    """A sample mean, its standard error, and the ends of its confidence interval."""

    value: float
    standard_error: float
    low: float
    high: float


def monte_carlo(
    payoff: str,
    model: Model,
    /,
    *,
    spot: float,
    maturity: float,
    rate: float = 0,
    dividend: float = 0,
    paths: int = 10_000,
    seed: int = 0,
    confidence: float = 0.95,
    **arguments: float,
) -> Estimate:
    """The price of a built-in or typed payoff under a built-in model. The same seed gives the same result.

    The interval is the normal one, which holds only if the payoff has a finite variance.
    """
    market = FloatMarket.checked(model, spot, maturity, rate, dividend)
    # A standard error needs two paths. The upper limit is an arbitrary one on the time.
    paths, seed = checked_integer("paths", paths, 2, 10**9), checked_integer("seed", seed, 0, 2**64)
    if not 0 < (confidence := checked_real("confidence", confidence)) < 1:
        raise InputError(f"confidence must be between 0 and 1, not {confidence}")
    pays = _payoff_function(read_payoff(payoff), arguments)
    with np.errstate(all="ignore"):
        batches = _final_prices(market, paths, np.random.default_rng(seed))
        mean, deviation = _pooled_mean_and_deviation(map(pays, batches))
    if not math.isfinite(mean + deviation):
        raise AccuracyError("the payoff is not finite in float64 on some path")
    value, error = market.discount * mean, market.discount * deviation / math.sqrt(paths)
    margin = float(ndtri((1 + confidence) / 2)) * error
    return Estimate(value, error, value - margin, value + margin)


def _payoff_function(payoff: Payoff, arguments: Mapping[str, Any]) -> Callable[[Any], Any]:
    """The payoff at these parameters, as a function of an array of prices."""
    keywords = [payoff.keyword(symbol.name) for symbol in payoff.parameters]
    if unknown := sorted(arguments.keys() - keywords):
        raise unknown_name("argument", unknown[0], keywords)
    if missing := [keyword for keyword in keywords if keyword not in arguments]:
        raise InputError(f"the payoff needs {' and '.join(missing)}")
    values = [checked_real(keyword, arguments[keyword]) for keyword in keywords]
    for requirement in payoff.requirements:
        if requirement.subs(dict(zip(payoff.parameters, values, strict=True))) == sympy.false:
            raise InputError(f"the payoff needs {requirement}")
    expression = payoff.expression
    if any(not power.exp.is_integer and power.base.has(sympy.log) for power in expression.atoms(sympy.Pow)):
        # The root of a logarithm may be NaN. With the indicators outermost, 0 × NaN is never formed.
        expression = sympy.piecewise_fold(expression)
    function = sympy.lambdify((S, *payoff.parameters), expression, "numpy", dummify=True)
    return lambda prices: np.broadcast_to(function(prices, *np.array(values)), prices.shape)


def _final_prices(market: FloatMarket, paths: int, random: np.random.Generator) -> Iterator[Any]:
    """Draws of the price at maturity, a batch at a time."""
    model, parameters = type(market.model), parameters_by_name(market.model)
    if model not in _SAMPLERS:
        known = ", ".join(kind.__name__ for kind in _SAMPLERS)
        raise InputError(f"Monte Carlo can draw from the built-in models {known}, not from {model.__name__}")
    for done in range(0, paths, _BATCH):
        draws = _SAMPLERS[model](random, min(_BATCH, paths - done), market.maturity, **parameters)
        yield np.exp(market.log_origin + draws)


def _pooled_mean_and_deviation(batches: Iterator[Any]) -> tuple[float, float]:
    """The mean and the standard deviation, pooled so that memory stays bounded."""
    sizes, means, variances = np.array([(batch.size, batch.mean(), batch.var()) for batch in batches]).T
    mean = sizes @ means / sizes.sum()
    return float(mean), math.sqrt(sizes @ (variances + (means - mean) ** 2) / (sizes.sum() - 1))


def _gaussian(random: np.random.Generator, size: int, tau: float, sigma: float) -> Any:
    return random.normal(0, sigma * math.sqrt(tau), size)


def _variance_gamma(
    random: np.random.Generator, size: int, tau: float, sigma: float, nu: float, theta: float = 0
) -> Any:
    clock = random.gamma(tau / nu, nu, size)
    return random.normal(theta * clock, sigma * np.sqrt(clock))


def _sato_variance_gamma(
    random: np.random.Generator, size: int, tau: float, hurst: float, **at_one_year: float
) -> Any:
    return tau**hurst * _variance_gamma(random, size, 1, **at_one_year)


def _inverse_gaussian(
    random: np.random.Generator, size: int, tau: float, alpha: float, beta: float, delta: float
) -> Any:
    clock = random.wald(delta * tau / math.sqrt(alpha**2 - beta**2), (delta * tau) ** 2, size)
    return random.normal(beta * clock, np.sqrt(clock))


def _log_stable(random: np.random.Generator, size: int, tau: float, sigma: float, alpha: float) -> Any:
    """The method of Chambers, Mallows and Stuck, for a law that jumps only downward."""
    angle, exponential = random.uniform(0, math.pi, size), random.exponential(size=size)
    ratio = np.sin((alpha - 1) * angle) / exponential
    standard = np.sin(alpha * angle) / np.sin(angle) ** (1 / alpha) * ratio ** (1 / alpha - 1)
    return sigma * (-tau / math.cos(math.pi * alpha / 2)) ** (1 / alpha) * standard


_SAMPLERS: dict[type[Model], Callable[..., Any]] = {
    models.VarianceGamma: _variance_gamma,
    models.SymmetricVarianceGamma: _variance_gamma,
    models.SatoVarianceGamma: _sato_variance_gamma,
    models.BlackScholes: _gaussian,
    models.NormalInverseGaussian: _inverse_gaussian,
    models.FiniteMomentLogStable: _log_stable,
}
"""What draws X under each model. The key is the exact class: a subclass may have another law."""
