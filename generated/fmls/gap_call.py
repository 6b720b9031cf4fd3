# Written by mellin; do not edit. Evaluator format 1.
"""gap_call, which pays (S_T - K)*(S_T > H), under FiniteMomentLogStable

  V = F·A_1(-k, 1) - K·exp(-r·τ)·A_2(-k)

with the series
  A_1(κ, λ) = 1/α · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/(n_1!·Γ((n_2 - n_1)/α + 1)) · (κ/σ_α)^n_1 · (λ·σ_α)^n_2
  A_2(κ) = 1/α · Σ_{n ≥ 0} (-1)^n/(n!·Γ(1 - n/α)) · (κ/σ_α)^n

where
  k = log(S/H) + τ·(ω + r - q)
  F = H·exp(-r·τ)
  ω = σ^α/cos(π·α/2)
  σ_α = σ·(τ/cos(π·(1 - α/2)))^(1/α)
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       H > 0;  K ≥ 0
  model:        σ > 0;  α > 1;  α ≤ 2

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, alpha, trigger, strike, and
optionally digits and method. They sum the series above by powers of k, derived anew at a resonance and for
any values of the payoff's parameters, and integrate along a contour where the series cannot meet the
tolerance.

Regenerate with: mellin generate
"""

from generated.fmls._law import LAW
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
