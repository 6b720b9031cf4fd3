# Written by mellin; do not edit. Evaluator format 3.
"""asset_or_nothing_put, which pays S_T*(S_T < K), under Meixner

  V = S·exp(-q·τ) - K·exp(-r·τ)·∫_{Re z = c} exp(k·z + τ·ψ(z))/(z - 1) dz/(2πi)

where
  c = (π - β)/(2·α) + 1/2
  k = log(S/K) + τ·(ω + r - q)
  ω = -2·δ·log(cos(β/2)/cos(α/2 + β/2))
  ψ(z) = 2·δ·log(cos(β/2)/cos(α·z/2 + β/2))
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        α > 0;  δ > 0;  β > -π;  α + β < π

There is no series, since Meixner states no Mellin-Barnes integral for its density.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, alpha, beta, delta, strike, and
optionally digits and method. They compute the integral on a contour that is bent to pass through its saddle
point.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, NoSeries, Step, Terms

from ._law import LAW


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return S*where(K > S, 1, 0)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(1, logs=0, base=1),
        ),
        steps=(
            Step(level=K, poles=(1,), weights=(-K,), jump=(-1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


FORMULA = NoSeries("Meixner states no Mellin-Barnes integral for its density")


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
