# Written by mellin; do not edit. Evaluator format 6.
"""log_put, which pays max(log(K/S_T), 0), under NormalInverseGaussian

  if k < 0:  V = -(k + τ·ψ′(0))·exp(-r·τ) + exp(δ_τ·γ)·exp(-r·τ) · [
      δ_τ/sqrt(π) · Σ_{n ≥ 0} 1/Γ((n + 1)/2) · besselk(n/2, α·δ_τ) · (β·sqrt(δ_τ/(2·α)))^n
    + k·sqrt(α·δ_τ/(2·π)) · Σ_{n ≥ 0} 1/Γ(n/2 + 1) · besselk((n - 1)/2, α·δ_τ) · (β·sqrt(δ_τ/(2·α)))^n
    + 2·δ_τ/π · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·n_1 + n_2 + 1)·(2·n_1 + n_2 + 2)·n_1!·n_2!)
          · besselk(n_1 + 1, α·δ_τ) · (-k·sqrt(α/(2·δ_τ)))^(2·n_1 + 2) · (-β·k)^n_2 ]
  if k > 0:  V = exp(δ_τ·γ)·exp(-r·τ) · [
      δ_τ/sqrt(π) · Σ_{n ≥ 0} 1/Γ((n + 1)/2) · besselk(n/2, α·δ_τ) · (-β·sqrt(δ_τ/(2·α)))^n
    - k·sqrt(α·δ_τ/(2·π)) · Σ_{n ≥ 0} 1/Γ(n/2 + 1) · besselk((n - 1)/2, α·δ_τ) · (-β·sqrt(δ_τ/(2·α)))^n
    + 2·δ_τ/π · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·n_1 + n_2 + 1)·(2·n_1 + n_2 + 2)·n_1!·n_2!)
          · besselk(n_1 + 1, α·δ_τ) · (k·sqrt(α/(2·δ_τ)))^(2·n_1 + 2) · (-β·k)^n_2 ]
  if k = 0:  V = -τ·exp(-r·τ)·ψ′(0) + δ_τ·exp(δ_τ·γ)·exp(-r·τ)/sqrt(π) · Σ_{n ≥ 0} 1/Γ((n + 1)/2)
        · besselk(n/2, α·δ_τ) · (β·sqrt(δ_τ/(2·α)))^n

where
  k = log(S/K) + τ·(ω + r - q)
  ω = δ·(sqrt((α - β - 1)·(α + β + 1)) - sqrt((α - β)·(α + β)))
  γ = sqrt((α - β)·(α + β))
  δ_τ = δ·τ
  ψ(z) = δ·z·(2·β + z)/(sqrt((α - β)·(α + β)) + sqrt((α - β - z)·(α + β + z)))
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        α > 0;  δ > 0;  β > -α;  β + 1 < α
  convergence:  |k| < δ_τ

The terms cancel, and lose more digits as sqrt(2·α/δ_τ)·|k| grows.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, alpha, beta, delta, strike, and
optionally digits and method. With method="formula" the first two compute exactly what is printed above, and
refuse outside its conditions. Otherwise they take a faster form of it: a recurrence in powers of k, which
also covers resonances and any values of the payoff's parameters, or where that falls short an integral along
a contour.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, frac, log, maximum, sqrt
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW, cumulant
from ._series import series_2 as A
from ._series import series_2_at_zero as A_at_zero


def formula(S: Number, tau: Number, r: Number, q: Number, alpha: Number, beta: Number, delta: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    delta_tau = delta*tau
    gamma_ = sqrt((alpha - beta)*(alpha + beta))
    omega = delta*(sqrt((alpha - beta - 1)*(alpha + beta + 1)) - sqrt((alpha - beta)*(alpha + beta)))
    k = log(S/K) + tau*(omega + r - q)
    require(abs(k) < delta_tau, "|k| < δ_τ (with δ_τ = δ·τ, k = log(S/K) + τ·(ω + r - q))", "its series diverge")
    if k < 0:
        V = exp(-r*tau)*A(-k, beta, alpha, delta_tau, gamma_) - (k + tau*(cumulant(1, frac(0, 1), tau, (alpha, beta, delta,))/tau))*exp(-r*tau)
    elif k > 0:
        V = exp(-r*tau)*A(k, -beta, alpha, delta_tau, gamma_)
    else:
        V = exp(-r*tau)*A_at_zero(beta, alpha, delta_tau, gamma_) - tau*exp(-r*tau)*(cumulant(1, frac(0, 1), tau, (alpha, beta, delta,))/tau)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K > 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, log(K/S))


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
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


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
