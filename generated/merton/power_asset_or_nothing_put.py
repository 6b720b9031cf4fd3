# Written by mellin; do not edit. Evaluator format 4.
"""power_asset_or_nothing_put, which pays S_T^p*(S_T^p < K), under Merton

  V = S^p·exp(τ·(ω·p + ψ(p) + r·(p - 1) - p·q)) + K·exp(-r·τ)·∫_{Re z = c} exp(k·z + τ·ψ(z))/(p - z) dz/(2πi)

where
  c = p + 1
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = -intensity·(exp(jump_mean + jump_std^2/2) - 1) - σ^2/2
  ψ(z) = intensity·(exp(jump_mean·z + jump_std^2·z^2/2) - 1) + σ^2·z^2/2
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        σ > 0;  intensity ≥ 0;  jump_std ≥ 0

There is no series, since Merton states no Mellin-Barnes integral for its density.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, intensity, jump_mean, jump_std,
strike, power, and optionally digits and method. With method="formula" the first two compute exactly what is
printed above, and refuse outside its conditions. Otherwise they take the integral on a contour that is bent
to pass through its saddle point.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, inf, log, power, where
from mellin.runtime.pricing import (
    Contract,
    Evaluator,
    Monomial,
    NamedIntegral,
    Step,
    Terms,
    WrittenFormula,
    require,
)

from ._law import LAW, cumulant


def integral_1_integrand(z: Number, intensity: Number, jump_mean: Number, jump_std: Number, k: Number, p: Number, sigma: Number, tau: Number) -> Number:
    """The integrand of `integral_1`."""
    psi = intensity*(exp(jump_mean*z + jump_std**2*z**2/2) - 1) + sigma**2*z**2/2
    return exp(k*z + psi*tau)/(p - z)


integral_1 = NamedIntegral(integral_1_integrand)


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, intensity: Number, jump_mean: Number, jump_std: Number, K: Number, p: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    require(p > 0, "p > 0")
    omega = -intensity*(exp(jump_mean + jump_std**2/2) - 1) - sigma**2/2
    k = log(S) + tau*(omega + r - q) - log(K)/p
    c = p + 1
    V = power(S, p)*exp(tau*(omega*p + cumulant(0, p, (sigma, intensity, jump_mean, jump_std,)) + r*(p - 1) - p*q)) + K*exp(-r*tau)*integral_1(c, intensity, jump_mean, jump_std, k, p, sigma, tau)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, no_series="Merton states no Mellin-Barnes integral for its density")


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return power(S, p)*where(K > power(S, p), 1, 0)


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(p, logs=0, base=where(p > 0, 1, 0)),
        ),
        steps=(
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(p,), weights=(K,), jump=(1,)),
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(p,), weights=(-K,), jump=(-1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
