# Written by mellin; do not edit. Evaluator format 1.
"""log_call, which pays max(log(S_T/K), 0), under BlackScholes

  if k < 0:  V = exp(-r·τ)/2 · [
      σ_τ·sqrt(2/π)
    + k
    + σ_τ·sqrt(2/π) · Σ_{n ≥ 0} (-1)^n/((2·n + 1)·(n + 1)!) · (-k/(σ_τ·sqrt(2)))^(2·n + 2) ]
  if k > 0:  V = k·exp(-r·τ) + exp(-r·τ)/2 · [
      σ_τ·sqrt(2/π)
    - k
    + σ_τ·sqrt(2/π) · Σ_{n ≥ 0} (-1)^n/((2·n + 1)·(n + 1)!) · (k/(σ_τ·sqrt(2)))^(2·n + 2) ]
  if k = 0:  V = σ_τ·exp(-r·τ)/sqrt(2·π)

where
  k = log(S/K) + τ·(ω + r - q)
  ω = -σ^2/2
  σ_τ = σ·sqrt(τ)
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        σ > 0

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, strike, and optionally digits and
method. They sum the series above by powers of k, derived anew at a resonance and for any values of the
payoff's parameters, and integrate along a contour where the series cannot meet the tolerance.

Regenerate with: mellin generate
"""

from generated.black_scholes._law import LAW
from mellin.runtime.functions import Number, log, maximum
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K > 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, log(S/K))


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(0, logs=1, base=0),
        ),
        steps=(
            Step(level=K, poles=(0, 0), weights=(0, 1), jump=(1,)),
        ),
        reference=K,
    )


CONTRACT = Contract(("strike",), ("strike > 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
