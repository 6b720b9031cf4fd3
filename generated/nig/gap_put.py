# Written by mellin; do not edit. Evaluator format 6.
"""gap_put, which pays (K - S_T)*(S_T < H), under NormalInverseGaussian

  if k ≤ 0:  V = K·exp(-r·τ) - S·exp(-q·τ) + H·exp(k)·exp(-r·τ)·A(-k, β + 1) - K·exp(-r·τ)·A(-k, β)
  if k > 0:  V = K·exp(-r·τ)·A(k, -β) - H·exp(k)·exp(-r·τ)·A(k, -β - 1)

with the series
  A(κ, λ) = sqrt(α·δ_τ/2)·exp(δ_τ·γ) · [
      1/sqrt(π) · Σ_{n ≥ 0} 1/Γ(n/2 + 1) · besselk((n - 1)/2, α·δ_τ) · (λ·sqrt(δ_τ/(2·α)))^n
    - 2/π · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·n_1 + n_2 + 1)·n_1!·n_2!) · besselk(n_1 + 1, α·δ_τ)
          · (κ·sqrt(α/(2·δ_τ)))^(2·n_1 + 1) · (κ·λ)^n_2 ]
  A(0, λ) = sqrt(α·δ_τ/(2·π))·exp(δ_τ·γ) · Σ_{n ≥ 0} 1/Γ(n/2 + 1) · besselk((n - 1)/2, α·δ_τ)
        · (λ·sqrt(δ_τ/(2·α)))^n

where
  k = log(S/H) + τ·(ω + r - q)
  ω = δ·(sqrt((α - β - 1)·(α + β + 1)) - sqrt((α - β)·(α + β)))
  γ = sqrt((α - β)·(α + β))
  δ_τ = δ·τ
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       H > 0;  K ≥ 0
  model:        α > 0;  δ > 0;  β > -α;  β + 1 < α
  convergence:  |k| < δ_τ

The terms cancel, and lose more digits as sqrt(2·α/δ_τ)·|k| grows.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, alpha, beta, delta, trigger, strike, and
optionally digits and method. With method="formula" the first two compute exactly what is printed above, and
refuse outside its conditions. Otherwise they take a faster form of it: a recurrence in powers of k, which
also covers resonances and any values of the payoff's parameters, or where that falls short an integral along
a contour.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, log, sqrt, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW
from ._series import series_1 as A
from ._series import series_1_at_zero as A_at_zero


def formula(S: Number, tau: Number, r: Number, q: Number, alpha: Number, beta: Number, delta: Number, H: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(H > 0, "H > 0")
    require(K >= 0, "K ≥ 0")
    delta_tau = delta*tau
    gamma_ = sqrt((alpha - beta)*(alpha + beta))
    omega = delta*(sqrt((alpha - beta - 1)*(alpha + beta + 1)) - sqrt((alpha - beta)*(alpha + beta)))
    k = log(S/H) + tau*(omega + r - q)
    require(abs(k) < delta_tau, "|k| < δ_τ (with δ_τ = δ·τ, k = log(S/H) + τ·(ω + r - q))", "its series diverge")
    if k < 0:
        V = K*exp(-r*tau) - S*exp(-q*tau) + H*exp(k)*exp(-r*tau)*A(-k, beta + 1, alpha, delta_tau, gamma_) - K*exp(-r*tau)*A(-k, beta, alpha, delta_tau, gamma_)
    elif k > 0:
        V = K*exp(-r*tau)*A(k, -beta, alpha, delta_tau, gamma_) - H*exp(k)*exp(-r*tau)*A(k, -beta - 1, alpha, delta_tau, gamma_)
    else:
        V = K*exp(-r*tau) - S*exp(-q*tau) + H*exp(-r*tau)*A_at_zero(beta + 1, alpha, delta_tau, gamma_) - K*exp(-r*tau)*A_at_zero(beta, alpha, delta_tau, gamma_)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(H: Number, K: Number) -> Number:
    """Whether each condition holds."""
    return (H >= 0, K >= 0)


def pays(S: Number, H: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return (K - S)*where(H > S, 1, 0)


def terms(H: Number, K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=K),
            Monomial(1, logs=0, base=-1),
        ),
        steps=(
            Step(level=H, poles=(0, 1), weights=(H - K, H), jump=(-K, 1)),
        ),
    )


CONTRACT = Contract(("trigger", "strike"), ("trigger >= 0", "strike >= 0"), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
