# Written by mellin; do not edit. Evaluator format 6.
"""asset_or_nothing_call, which pays S_T*(S_T > K), under Meixner

  V = K·exp(-r·τ)·∫_{Re z = c} exp(k·z + τ·ψ(z))/(z - 1) dz/(2πi)

where
  c = min((π - β)/(2·α) + 1/2, 2)
  k = log(S/K) + τ·(ω + r - q)
  ω = -2·δ·log(cos(β/2)/cos(α/2 + β/2))
  ψ(z) = 2·δ·log(cos(β/2)/cos(α·z/2 + β/2))
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        α > 0;  δ > 0;  β > -π;  α + β < π

No series was found, since Meixner states no Mellin-Barnes integral for its density.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, alpha, beta, delta, strike, and
optionally digits and method. With method="formula" the first two compute exactly what is printed above, and
refuse outside its conditions. Otherwise they take the integral on a contour that is bent to pass through its
saddle point.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, cos, exp, frac, log, minimum, pi, where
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


def integral_1_integrand(z: Number, alpha: Number, beta: Number, delta: Number, k: Number, tau: Number) -> Number:
    """The integrand of `integral_1`."""
    psi = -2*delta*log_cos(alpha*z/2, beta/2)
    return exp(k*z + psi*tau)/(z - 1)


integral_1 = NamedIntegral(integral_1_integrand)


def formula(S: Number, tau: Number, r: Number, q: Number, alpha: Number, beta: Number, delta: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    omega = -2*delta*log(cos(beta/2)/cos(alpha/2 + beta/2))
    k = log(S/K) + tau*(omega + r - q)
    c = minimum(2, (pi - beta)/(2*alpha) + frac(1, 2))
    V = K*exp(-r*tau)*integral_1(c, alpha, beta, delta, k, tau)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, no_series="Meixner states no Mellin-Barnes integral for its density")


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return S*where(K < S, 1, 0)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(1, logs=0, base=0),
        ),
        steps=(
            Step(level=K, poles=(1,), weights=(K,), jump=(1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
