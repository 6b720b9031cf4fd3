# Written by mellin; do not edit. Evaluator format 1.
"""gap_call, which pays (S_T - K)*(S_T > H), under VarianceGamma

  if k ≤ 0:  V = F·exp(k)·A(-k, θ_σ + 1) - K·exp(-r·τ)·A(-k, θ_σ)
  if k > 0:  V = S·exp(-d·τ) - K·exp(-r·τ) + K·exp(-r·τ)·A(k, -θ_σ) - F·exp(k)·A(k, -θ_σ - 1)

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
  k = log(S/H) + τ·(ω + r - d)
  F = H·exp(-r·τ)
  ω = log(1 - ν·σ^2/2 - ν·θ)/ν
  q = 1/(4·σ_ν^2) + θ_σ^2/4
  θ_σ = θ/σ^2
  σ_ν = σ·sqrt(ν/2)
  α = τ/ν - 1/2
  S is the spot, r the rate, d the dividend yield, τ the time to maturity

Conditions
  payoff:       H > 0;  K ≥ 0
  model:        σ > 0;  ν > 0;  1 - ν·σ^2/2 - ν·θ > 0
  no resonance: α is not an integer
  convergence:  (θ_σ + 1)^2 < 4·q;  θ_σ^2 < 4·q

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, nu, theta, trigger, strike, and
optionally digits and method. They sum the series above by powers of k, derived anew at a resonance and for
any values of the payoff's parameters, and integrate along a contour where the series cannot meet the
tolerance.

Regenerate with: mellin generate
"""

from generated.vg._law import LAW
from mellin.runtime.functions import Number, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(H: Number, K: Number) -> Number:
    """Whether each condition holds."""
    return (H >= 0, K >= 0)


def pays(S: Number, H: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return (-K + S)*where(H < S, 1, 0)


def terms(H: Number, K: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=0),
            Monomial(1, logs=0, base=0),
        ),
        steps=(
            Step(level=H, poles=(0, 1), weights=(H - K, H), jump=(-K, 1)),
        ),
    )


CONTRACT = Contract(("trigger", "strike"), ("trigger >= 0", "strike >= 0"), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
