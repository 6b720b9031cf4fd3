# Written by mellin; do not edit. Evaluator format 1.
"""power_put, which pays max(K - S_T^p, 0), under VarianceGamma

  if k ≤ 0:  V = K·exp(-r·τ) - S^p·exp(τ·(ω·p + ψ(p) + r·(p - 1) - d·p)) + K·exp(k·p)·exp(-r·τ)·A(-k, p + θ_σ)
        - K·exp(-r·τ)·A(-k, θ_σ)
  if k > 0:  V = K·exp(-r·τ)·A(k, -θ_σ) - K·exp(k·p)·exp(-r·τ)·A(k, -p - θ_σ)

with the series
  A(κ, λ) = 2^(-2·α - 2)·q^(-α - 1/2)·σ_ν^(-2·α - 1)/Γ(α + 1/2) · [
      Σ_{n ≥ 0} Γ(α + (n + 1)/2)/Γ(n/2 + 1) · (λ/(2·sqrt(q)))^n
    - 2/sqrt(π) · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·n_1 + n_2 + 1)·n_1!·n_2!) · Γ(α - n_1)
          · (κ·sqrt(q))^(2·n_1 + 1) · (κ·λ)^n_2
    - 2/sqrt(π) · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·α + 2·n_1 + n_2 + 1)·n_1!·n_2!) · Γ(-α - n_1)
          · (κ·sqrt(q))^(2·α + 2·n_1 + 1) · (κ·λ)^n_2 ]
  A(0, λ) = 2^(-2·α - 2)·q^(-α - 1/2)·σ_ν^(-2·α - 1)/Γ(α + 1/2) · Σ_{n ≥ 0} Γ(α + (n + 1)/2)/Γ(n/2 + 1)
        · (λ/(2·sqrt(q)))^n

where
  k = log(S) + τ·(ω + r - d) - log(K)/p
  ω = log(1 - ν·σ^2/2 - ν·θ)/ν
  q = 1/(4·σ_ν^2) + θ_σ^2/4
  θ_σ = θ/σ^2
  σ_ν = σ·sqrt(ν/2)
  α = τ/ν - 1/2
  ψ(z) = -log(1 - ν·σ^2·z^2/2 - ν·θ·z)/ν
  S is the spot, r the rate, d the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        σ > 0;  ν > 0;  1 - ν·σ^2/2 - ν·θ > 0
  moments:      E[S_T^p] is finite: p < (sqrt(2·σ^2/ν + θ^2) - θ)/σ^2
  no resonance: α is not an integer
  convergence:  (p + θ_σ)^2 < 4·q;  θ_σ^2 < 4·q

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, nu, theta, strike, power, and
optionally digits and method. They sum the series above by powers of k, derived anew at a resonance and for
any values of the payoff's parameters, and integrate along a contour where the series cannot meet the
tolerance.

Regenerate with: mellin generate
"""

from generated.vg._law import LAW
from mellin.runtime.functions import Number, inf, maximum, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, K - power(S, p))


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=where(p > 0, K, 0)),
            Monomial(p, logs=0, base=where(p > 0, -1, 0)),
        ),
        steps=(
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(0, p), weights=(0, -K*p), jump=(K, -1)),
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(0, p), weights=(0, K*p), jump=(-K, 1)),
        ),
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
