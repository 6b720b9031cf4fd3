# Written by mellin; do not edit. Evaluator format 3.
"""power_cash_or_nothing_put, which pays (S_T^p < K), under Meixner

  V = exp(-r·τ) - exp(-r·τ)·∫_{Re z = c} exp(k·z + τ·ψ(z))/z dz/(2πi)

where
  c = (π - β)/(2·α)
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = -2·δ·log(cos(β/2)/cos(α/2 + β/2))
  ψ(z) = 2·δ·log(cos(β/2)/cos(α·z/2 + β/2))
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        α > 0;  δ > 0;  β > -π;  α + β < π

There is no series, since Meixner states no Mellin-Barnes integral for its density.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, alpha, beta, delta, strike, power, and
optionally digits and method. They compute the integral on a contour that is bent to pass through its saddle
point.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, inf, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, NoSeries, Step, Terms

from ._law import LAW


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return where(K > power(S, p), 1, 0)


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=where(p > 0, 1, 0)),
        ),
        steps=(
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(0,), weights=(1,), jump=(1,)),
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(0,), weights=(-1,), jump=(-1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


FORMULA = NoSeries("Meixner states no Mellin-Barnes integral for its density")


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
