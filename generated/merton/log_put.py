# Written by mellin; do not edit. Evaluator format 4.
"""log_put, which pays max(log(K/S_T), 0), under Merton

  V = exp(-r·τ)·∫_{Re z = c} exp(k·z + τ·ψ(z))/z^2 dz/(2πi) - (intensity·jump_mean·τ + k)·exp(-r·τ)

where
  c = 1
  k = log(S/K) + τ·(ω + r - q)
  ω = -intensity·(exp(jump_mean + jump_std^2/2) - 1) - σ^2/2
  ψ(z) = intensity·(exp(jump_mean·z + jump_std^2·z^2/2) - 1) + σ^2·z^2/2
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        σ > 0;  intensity ≥ 0;  jump_std ≥ 0

There is no series, since Merton states no Mellin-Barnes integral for its density.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, intensity, jump_mean, jump_std,
strike, and optionally digits and method. With method="formula" the first two compute exactly what is printed
above, and refuse outside its conditions. Otherwise they take the integral on a contour that is bent to pass
through its saddle point.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, log, maximum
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

from ._law import LAW


def integral_1_integrand(z: Number, intensity: Number, jump_mean: Number, jump_std: Number, k: Number, sigma: Number, tau: Number) -> Number:
    """The integrand of `integral_1`."""
    psi = intensity*(exp(jump_mean*z + jump_std**2*z**2/2) - 1) + sigma**2*z**2/2
    return exp(k*z + psi*tau)/z**2


integral_1 = NamedIntegral(integral_1_integrand)


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, intensity: Number, jump_mean: Number, jump_std: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    omega = -intensity*(exp(jump_mean + jump_std**2/2) - 1) - sigma**2/2
    k = log(S/K) + tau*(omega + r - q)
    c = 1
    V = exp(-r*tau)*integral_1(c, intensity, jump_mean, jump_std, k, sigma, tau) - (intensity*jump_mean*tau + k)*exp(-r*tau)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, no_series="Merton states no Mellin-Barnes integral for its density")


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K > 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, log(K/S))


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=1, base=-1),
        ),
        steps=(
            Step(level=K, poles=(0, 0), weights=(0, 1), jump=(1,)),
        ),
        reference=K,
        sign=1,
    )


CONTRACT = Contract(("strike",), ("strike > 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
