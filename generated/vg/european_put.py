# Written by mellin; do not edit. Evaluator format 1.
"""european_put, which pays max(K - S_T, 0), under VarianceGamma

  if k ≤ 0:  V = F - S·exp(-d·τ) + F·exp(k)·A(-k, θ_σ + 1) - F·A(-k, θ_σ)
  if k > 0:  V = F·A(k, -θ_σ) - F·exp(k)·A(k, -θ_σ - 1)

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
  k = log(S/K) + τ·(ω + r - d)
  F = K·exp(-r·τ)
  ω = log(1 - ν·σ^2/2 - ν·θ)/ν
  q = 1/(4·σ_ν^2) + θ_σ^2/4
  θ_σ = θ/σ^2
  σ_ν = σ·sqrt(ν/2)
  α = τ/ν - 1/2
  S is the spot, r the rate, d the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        σ > 0;  ν > 0;  1 - ν·σ^2/2 - ν·θ > 0
  no resonance: α is not an integer
  convergence:  (θ_σ + 1)^2 < 4·q;  θ_σ^2 < 4·q

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, nu, theta, strike, and optionally
digits and method. They sum the series above by powers of k, derived anew at a resonance and for any values of
the payoff's parameters, and integrate along a contour where the series cannot meet the tolerance.

Regenerate with: mellin generate
"""

from generated.vg._law import LAW
from mellin.runtime.functions import Number, maximum
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, K - S)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=K),
            Monomial(1, logs=0, base=-1),
        ),
        steps=(
            Step(level=K, poles=(0, 1), weights=(0, K), jump=(-K, 1)),
        ),
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
