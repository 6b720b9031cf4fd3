# Written by mellin; do not edit. Evaluator format 2.
"""log_put, which pays max(log(K/S_T), 0), under BlackScholes

  if k < 0:  V = -k·exp(-r·τ) + exp(-r·τ)/2 · [
      σ_τ·sqrt(2/π)
    + k
    + σ_τ·sqrt(2/π) · Σ_{n ≥ 0} (-1)^n/((2·n + 1)·(n + 1)!) · (-k/(σ_τ·sqrt(2)))^(2·n + 2) ]
  if k > 0:  V = exp(-r·τ)/2 · [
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
method. With method="formula" the first two sum exactly the series above, and refuse outside its conditions.
Otherwise they take a faster form of it: a recurrence in powers of k, which also covers resonances and any
values of the payoff's parameters, or where that falls short an integral along a contour.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, log, maximum, sqrt
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW
from ._series import series_4 as A
from ._series import series_4_at_zero as A_at_zero


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    sigma_tau = sigma*sqrt(tau)
    omega = -sigma**2/2
    k = log(S/K) + tau*(omega + r - q)
    if k < 0:
        V = exp(-r*tau)*A(-k, sigma_tau) - k*exp(-r*tau)
    elif k > 0:
        V = exp(-r*tau)*A(k, sigma_tau)
    else:
        V = exp(-r*tau)*A_at_zero(sigma_tau)
    return V


FORMULA = WrittenFormula(formula, height=1)


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K > 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, log(K/S))


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(0, logs=1, base=-1),
        ),
        steps=(
            Step(level=K, poles=(0, 0), weights=(0, 1), jump=(1,)),
        ),
        reference=K,
        sign=1,
    )


CONTRACT = Contract(("strike",), ("strike > 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
