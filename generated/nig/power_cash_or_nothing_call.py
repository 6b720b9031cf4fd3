# Written by mellin; do not edit. Evaluator format 1.
"""power_cash_or_nothing_call, which pays (S_T^p > K), under NormalInverseGaussian

  if k < 0:  V = sqrt(α·δ_τ/2)·exp(δ_τ·γ)·exp(-r·τ) · [
      1/sqrt(π) · Σ_{n ≥ 0} 1/Γ(n/2 + 1) · besselk((n - 1)/2, α·δ_τ) · (β·sqrt(δ_τ/(2·α)))^n
    - 2/π · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·n_1 + n_2 + 1)·n_1!·n_2!) · besselk(n_1 + 1, α·δ_τ)
          · (-k·sqrt(α/(2·δ_τ)))^(2·n_1 + 1) · (-β·k)^n_2 ]
  if k > 0:  V = exp(-r·τ) - sqrt(α·δ_τ/2)·exp(δ_τ·γ)·exp(-r·τ) · [
      1/sqrt(π) · Σ_{n ≥ 0} 1/Γ(n/2 + 1) · besselk((n - 1)/2, α·δ_τ) · (-β·sqrt(δ_τ/(2·α)))^n
    - 2/π · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·n_1 + n_2 + 1)·n_1!·n_2!) · besselk(n_1 + 1, α·δ_τ)
          · (k·sqrt(α/(2·δ_τ)))^(2·n_1 + 1) · (-β·k)^n_2 ]
  if k = 0:  V = sqrt(α·δ_τ/(2·π))·exp(δ_τ·γ)·exp(-r·τ) · Σ_{n ≥ 0} 1/Γ(n/2 + 1) · besselk((n - 1)/2, α·δ_τ)
        · (β·sqrt(δ_τ/(2·α)))^n

where
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = -δ·(2·β + 1)/(sqrt((α - β - 1)·(α + β + 1)) + sqrt((α - β)·(α + β)))
  γ = sqrt((α - β)·(α + β))
  δ_τ = δ·τ
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        α > 0;  δ > 0;  β > -α;  β + 1 < α
  convergence:  |β| < α;  |k| < δ_τ

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, alpha, beta, delta, strike, power, and
optionally digits and method. They sum the series above by powers of k, derived anew at a resonance and for
any values of the payoff's parameters, and integrate along a contour where the series cannot meet the
tolerance.

Regenerate with: mellin generate
"""

from generated.nig._law import LAW
from mellin.runtime.functions import Number, inf, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return where(K < power(S, p), 1, 0)


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=where(p < 0, 1, 0)),
        ),
        steps=(
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(0,), weights=(1,), jump=(1,)),
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(0,), weights=(-1,), jump=(-1,)),
        ),
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
