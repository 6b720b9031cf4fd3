# Written by mellin; do not edit. Evaluator format 1.
"""log_call, which pays max(log(S_T/K), 0), under NormalInverseGaussian

  if k < 0:  V = exp(δ_τ·γ)·exp(-r·τ) · [
      δ_τ/sqrt(π) · Σ_{n ≥ 0} 1/Γ((n + 1)/2) · besselk(n/2, α·δ_τ) · (β·sqrt(δ_τ/(2·α)))^n
    + k·sqrt(α·δ_τ/(2·π)) · Σ_{n ≥ 0} 1/Γ(n/2 + 1) · besselk((n - 1)/2, α·δ_τ) · (β·sqrt(δ_τ/(2·α)))^n
    + 2·δ_τ/π · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·n_1 + n_2 + 1)·(2·n_1 + n_2 + 2)·n_1!·n_2!)
          · besselk(n_1 + 1, α·δ_τ) · (-k·sqrt(α/(2·δ_τ)))^(2·n_1 + 2) · (-β·k)^n_2 ]
  if k > 0:  V = (k + τ·ψ′(0))·exp(-r·τ) + exp(δ_τ·γ)·exp(-r·τ) · [
      δ_τ/sqrt(π) · Σ_{n ≥ 0} 1/Γ((n + 1)/2) · besselk(n/2, α·δ_τ) · (-β·sqrt(δ_τ/(2·α)))^n
    - k·sqrt(α·δ_τ/(2·π)) · Σ_{n ≥ 0} 1/Γ(n/2 + 1) · besselk((n - 1)/2, α·δ_τ) · (-β·sqrt(δ_τ/(2·α)))^n
    + 2·δ_τ/π · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·n_1 + n_2 + 1)·(2·n_1 + n_2 + 2)·n_1!·n_2!)
          · besselk(n_1 + 1, α·δ_τ) · (k·sqrt(α/(2·δ_τ)))^(2·n_1 + 2) · (-β·k)^n_2 ]
  if k = 0:  V = δ_τ·exp(δ_τ·γ)·exp(-r·τ)/sqrt(π) · Σ_{n ≥ 0} 1/Γ((n + 1)/2) · besselk(n/2, α·δ_τ)
        · (β·sqrt(δ_τ/(2·α)))^n

where
  k = log(S/K) + τ·(ω + r - q)
  ω = -δ·(2·β + 1)/(sqrt((α - β - 1)·(α + β + 1)) + sqrt((α - β)·(α + β)))
  γ = sqrt((α - β)·(α + β))
  δ_τ = δ·τ
  ψ(z) = δ·z·(2·β + z)/(sqrt((α - β)·(α + β)) + sqrt((α - β - z)·(α + β + z)))
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        α > 0;  δ > 0;  β > -α;  β + 1 < α
  convergence:  |β| < α;  |k| < δ_τ

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, alpha, beta, delta, strike, and
optionally digits and method. They sum the series above by powers of k, derived anew at a resonance and for
any values of the payoff's parameters, and integrate along a contour where the series cannot meet the
tolerance.

Regenerate with: mellin generate
"""

from generated.nig._law import LAW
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
