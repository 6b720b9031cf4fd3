# Written by mellin; do not edit. Evaluator format 4.
"""cash_or_nothing_call, which pays (S_T > K), under Kou

  V = exp(-r·τ)·∫_{Re z = c} exp(k·z + τ·ψ(z))/z dz/(2πi)

where
  c = min(η_up/2, 1)
  k = log(S/K) + τ·(ω + r - q)
  ω = -intensity·(p_up/(η_up - 1) - (1 - p_up)/(η_down + 1)) - σ^2/2
  ψ(z) = intensity·z·(p_up/(η_up - z) - (1 - p_up)/(η_down + z)) + σ^2·z^2/2
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        σ > 0;  intensity ≥ 0;  p_up ≥ 0;  p_up ≤ 1;  η_up > 1;  η_down > 0

There is no series, since Kou states no Mellin-Barnes integral for its density.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, intensity, p_up, eta_up,
eta_down, strike, and optionally digits and method. With method="formula" the first two compute exactly what
is printed above, and refuse outside its conditions. Otherwise they take the integral on a contour that is
bent to pass through its saddle point.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, log, minimum, where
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


def integral_1_integrand(z: Number, eta_down: Number, eta_up: Number, intensity: Number, k: Number, p_up: Number, sigma: Number, tau: Number) -> Number:
    """The integrand of `integral_1`."""
    psi = intensity*z*(p_up/(eta_up - z) - (1 - p_up)/(eta_down + z)) + sigma**2*z**2/2
    return exp(k*z + psi*tau)/z


integral_1 = NamedIntegral(integral_1_integrand)


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, intensity: Number, p_up: Number, eta_up: Number, eta_down: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    omega = -intensity*(p_up/(eta_up - 1) - (1 - p_up)/(eta_down + 1)) - sigma**2/2
    k = log(S/K) + tau*(omega + r - q)
    c = minimum(1, eta_up/2)
    V = exp(-r*tau)*integral_1(c, eta_down, eta_up, intensity, k, p_up, sigma, tau)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, no_series="Kou states no Mellin-Barnes integral for its density")


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return where(K < S, 1, 0)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=0),
        ),
        steps=(
            Step(level=K, poles=(0,), weights=(1,), jump=(1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
