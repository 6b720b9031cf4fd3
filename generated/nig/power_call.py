# Written by mellin; do not edit. Evaluator format 6.
"""power_call, which pays max(S_T^p - K, 0), under NormalInverseGaussian

  if k ≤ 0:  V = K·exp(k·p)·exp(-r·τ)·A(-k, β + p) - K·exp(-r·τ)·A(-k, β)
  if k > 0:  V = S^p·exp(τ·(ω·p + ψ(p) + r·(p - 1) - p·q)) - K·exp(-r·τ) + K·exp(-r·τ)·A(k, -β)
        - K·exp(k·p)·exp(-r·τ)·A(k, -β - p)

with the series
  A(κ, λ) = sqrt(α·δ_τ/2)·exp(δ_τ·γ) · [
      1/sqrt(π) · Σ_{n ≥ 0} 1/Γ(n/2 + 1) · besselk((n - 1)/2, α·δ_τ) · (λ·sqrt(δ_τ/(2·α)))^n
    - 2/π · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·n_1 + n_2 + 1)·n_1!·n_2!) · besselk(n_1 + 1, α·δ_τ)
          · (κ·sqrt(α/(2·δ_τ)))^(2·n_1 + 1) · (κ·λ)^n_2 ]
  A(0, λ) = sqrt(α·δ_τ/(2·π))·exp(δ_τ·γ) · Σ_{n ≥ 0} 1/Γ(n/2 + 1) · besselk((n - 1)/2, α·δ_τ)
        · (λ·sqrt(δ_τ/(2·α)))^n

where
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = δ·(sqrt((α - β - 1)·(α + β + 1)) - sqrt((α - β)·(α + β)))
  γ = sqrt((α - β)·(α + β))
  δ_τ = δ·τ
  ψ(z) = δ·z·(2·β + z)/(sqrt((α - β)·(α + β)) + sqrt((α - β - z)·(α + β + z)))
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        α > 0;  δ > 0;  β > -α;  β + 1 < α
  moments:      E[S_T^p] is finite: p < α - β
  convergence:  |k| < δ_τ

The terms cancel, and lose more digits as sqrt(2·α/δ_τ)·|k| grows.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, alpha, beta, delta, strike, power, and
optionally digits and method. With method="formula" the first two compute exactly what is printed above, and
refuse outside its conditions. Otherwise they take a faster form of it: a recurrence in powers of k, which
also covers resonances and any values of the payoff's parameters, or where that falls short an integral along
a contour.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, inf, log, maximum, power, sqrt, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW, cumulant
from ._series import series_1 as A
from ._series import series_1_at_zero as A_at_zero


def formula(S: Number, tau: Number, r: Number, q: Number, alpha: Number, beta: Number, delta: Number, K: Number, p: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    require(p > 0, "p > 0")
    delta_tau = delta*tau
    gamma_ = sqrt((alpha - beta)*(alpha + beta))
    omega = delta*(sqrt((alpha - beta - 1)*(alpha + beta + 1)) - sqrt((alpha - beta)*(alpha + beta)))
    k = log(S) + tau*(omega + r - q) - log(K)/p
    require(p < alpha - beta, "p < α - β", "a moment that it holds is infinite")
    require(abs(k) < delta_tau, "|k| < δ_τ (with δ_τ = δ·τ, k = log(S) + τ·(ω + r - q) - log(K)/p)", "its series diverge")
    if k < 0:
        V = K*exp(k*p)*exp(-r*tau)*A(-k, beta + p, alpha, delta_tau, gamma_) - K*exp(-r*tau)*A(-k, beta, alpha, delta_tau, gamma_)
    elif k > 0:
        V = power(S, p)*exp(tau*(omega*p + (cumulant(0, p, tau, (alpha, beta, delta,))/tau) + r*(p - 1) - p*q)) - K*exp(-r*tau) + K*exp(-r*tau)*A(k, -beta, alpha, delta_tau, gamma_) - K*exp(k*p)*exp(-r*tau)*A(k, -beta - p, alpha, delta_tau, gamma_)
    else:
        V = K*exp(-r*tau)*A_at_zero(beta + p, alpha, delta_tau, gamma_) - K*exp(-r*tau)*A_at_zero(beta, alpha, delta_tau, gamma_)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, -K + power(S, p))


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=where(p < 0, -K, 0)),
            Monomial(p, logs=0, base=where(p < 0, 1, 0)),
        ),
        steps=(
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(0, p), weights=(0, K*p), jump=(-K, 1)),
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(0, p), weights=(0, -K*p), jump=(K, -1)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
