# Written by mellin; do not edit. Evaluator format 4.
"""power_asset_or_nothing_call, which pays S_T^p*(S_T^p > K), under Kou

  V = -K·exp(-r·τ)·∫_{Re z = c} exp(k·z + τ·ψ(z))/(p - z) dz/(2πi)

where
  c = min(p + 1, η_up/2 + p/2)
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = -intensity·(p_up/(η_up - 1) - (1 - p_up)/(η_down + 1)) - σ^2/2
  ψ(z) = intensity·z·(p_up/(η_up - z) - (1 - p_up)/(η_down + z)) + σ^2·z^2/2
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        σ > 0;  intensity ≥ 0;  p_up ≥ 0;  p_up ≤ 1;  η_up > 1;  η_down > 0
  moments:      E[S_T^p] is finite: p < η_up

There is no series, since Kou states no Mellin-Barnes integral for its density.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, intensity, p_up, eta_up,
eta_down, strike, power, and optionally digits and method. With method="formula" the first two compute exactly
what is printed above, and refuse outside its conditions. Otherwise they take the integral on a contour that
is bent to pass through its saddle point.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, inf, log, minimum, power, where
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


def integral_1_integrand(z: Number, eta_down: Number, eta_up: Number, intensity: Number, k: Number, p: Number, p_up: Number, sigma: Number, tau: Number) -> Number:
    """The integrand of `integral_1`."""
    psi = intensity*z*(p_up/(eta_up - z) - (1 - p_up)/(eta_down + z)) + sigma**2*z**2/2
    return exp(k*z + psi*tau)/(p - z)


integral_1 = NamedIntegral(integral_1_integrand)


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, intensity: Number, p_up: Number, eta_up: Number, eta_down: Number, K: Number, p: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    require(p > 0, "p > 0")
    omega = -intensity*(p_up/(eta_up - 1) - (1 - p_up)/(eta_down + 1)) - sigma**2/2
    k = log(S) + tau*(omega + r - q) - log(K)/p
    c = minimum(eta_up/2 + p/2, p + 1)
    require(p < eta_up, "p < η_up", "a moment that it holds is infinite")
    V = -K*exp(-r*tau)*integral_1(c, eta_down, eta_up, intensity, k, p, p_up, sigma, tau)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, no_series="Kou states no Mellin-Barnes integral for its density")


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return power(S, p)*where(K < power(S, p), 1, 0)


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(p, logs=0, base=where(p < 0, 1, 0)),
        ),
        steps=(
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(p,), weights=(K,), jump=(1,)),
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(p,), weights=(-K,), jump=(-1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
