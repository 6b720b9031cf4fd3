# Written by mellin; do not edit. Evaluator format 1.
"""power_asset_or_nothing_put, which pays S_T^p*(S_T^p < K), under BlackScholes

  if k < 0:  V = S^p·exp(τ·(ω·p + ψ(p) + r·(p - 1) - p·q)) - K·exp(-r·τ)/2
        · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/(n_1!·Γ((n_2 - n_1)/2 + 1)) · (-sqrt(2)·k/σ_τ)^n_1
        · (p·σ_τ/sqrt(2))^n_2
  if k > 0:  V = K·exp(-r·τ)/2 · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/(n_1!·Γ((n_2 - n_1)/2 + 1))
        · (sqrt(2)·k/σ_τ)^n_1 · (-p·σ_τ/sqrt(2))^n_2
  if k = 0:  V = S^p·exp(τ·(ω·p + ψ(p) + r·(p - 1) - p·q)) - K·exp(-r·τ)/2 · Σ_{n ≥ 0} 1/Γ(n/2 + 1)
        · (p·σ_τ/sqrt(2))^n

where
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = -σ^2/2
  σ_τ = σ·sqrt(τ)
  ψ(z) = σ^2·z^2/2
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        σ > 0

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, strike, power, and optionally
digits and method. They sum the series above by powers of k, derived anew at a resonance and for any values of
the payoff's parameters, and integrate along a contour where the series cannot meet the tolerance.

Regenerate with: mellin generate
"""

from generated.black_scholes._law import LAW
from mellin.runtime.functions import Number, inf, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return power(S, p)*where(K > power(S, p), 1, 0)


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(p, logs=0, base=where(p > 0, 1, 0)),
        ),
        steps=(
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(p,), weights=(K,), jump=(1,)),
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(p,), weights=(-K,), jump=(-1,)),
        ),
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
