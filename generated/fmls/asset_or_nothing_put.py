# Written by mellin; do not edit. Evaluator format 1.
"""asset_or_nothing_put, which pays S_T*(S_T < K), under FiniteMomentLogStable

  V = S·exp(-q·τ) - F/α · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/(n_1!·Γ((n_2 - n_1)/α + 1)) · (-k/σ_α)^n_1 · σ_α^n_2

where
  k = log(S/K) + τ·(ω + r - q)
  F = K·exp(-r·τ)
  ω = σ^α/cos(π·α/2)
  σ_α = σ·(τ/cos(π·(1 - α/2)))^(1/α)
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        σ > 0;  α > 1;  α ≤ 2

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, alpha, strike, and optionally
digits and method. They sum the series above by powers of k, derived anew at a resonance and for any values of
the payoff's parameters, and integrate along a contour where the series cannot meet the tolerance.

Regenerate with: mellin generate
"""

from generated.fmls._law import LAW
from mellin.runtime.functions import Number, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return S*where(K > S, 1, 0)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(1, logs=0, base=1),
        ),
        steps=(
            Step(level=K, poles=(1,), weights=(-K,), jump=(-1,)),
        ),
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
