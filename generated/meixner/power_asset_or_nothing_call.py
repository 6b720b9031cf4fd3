# Written by mellin; do not edit. Evaluator format 6.
"""power_asset_or_nothing_call, which pays S_T^p*(S_T^p > K), under Meixner

  V = -K·exp(-r·τ)·∫_{Re z = c} exp(k·z + τ·ψ(z))/(p - z) dz/(2πi)

where
  c = min(p + 1, (π - β)/(2·α) + p/2)
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = -2·δ·log(cos(β/2)/cos(α/2 + β/2))
  ψ(z) = 2·δ·log(cos(β/2)/cos(α·z/2 + β/2))
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        α > 0;  δ > 0;  β > -π;  α + β < π
  moments:      E[S_T^p] is finite: p < (π - β)/α

No series was found, since Meixner states no Mellin-Barnes integral for its density.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, alpha, beta, delta, strike, power, and
optionally digits and method. With method="formula" the first two compute exactly what is printed above, and
refuse outside its conditions. Otherwise they take the integral on a contour that is bent to pass through its
saddle point.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, cos, exp, inf, log, minimum, pi, power, where
from mellin.runtime.pricing import (
    Contract,
    Evaluator,
    Monomial,
    NamedIntegral,
    Step,
    Terms,
    WrittenFormula,
    log_cos,
    require,
)

from ._law import LAW


def integral_1_integrand(z: Number, alpha: Number, beta: Number, delta: Number, k: Number, p: Number, tau: Number) -> Number:
    """The integrand of `integral_1`."""
    psi = -2*delta*log_cos(alpha*z/2, beta/2)
    return exp(k*z + psi*tau)/(p - z)


integral_1 = NamedIntegral(integral_1_integrand)


def formula(S: Number, tau: Number, r: Number, q: Number, alpha: Number, beta: Number, delta: Number, K: Number, p: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    require(p > 0, "p > 0")
    omega = -2*delta*log(cos(beta/2)/cos(alpha/2 + beta/2))
    k = log(S) + tau*(omega + r - q) - log(K)/p
    c = minimum((pi - beta)/(2*alpha) + p/2, p + 1)
    require(p < (pi - beta)/alpha, "p < (π - β)/α", "a moment that it holds is infinite")
    V = -K*exp(-r*tau)*integral_1(c, alpha, beta, delta, k, p, tau)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, no_series="Meixner states no Mellin-Barnes integral for its density")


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


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
