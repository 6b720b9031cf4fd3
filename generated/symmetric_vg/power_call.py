# Written by mellin; do not edit. Evaluator format 6.
"""power_call, which pays max(S_T^p - K, 0), under SymmetricVarianceGamma

  if k < 0:  V = K·exp(-r·τ)/(2·Γ(α + 1/2)) · [
      Σ_{n_1 ≥ 0, n_2 ≥ 1} (-1)^n_1/n_1! · Γ(α + (n_2 - n_1 + 1)/2)/Γ((n_2 - n_1)/2 + 1) · (-k/σ_ν)^n_1
            · (p·σ_ν)^n_2
    + 2 · Σ_{n_1 ≥ 0, n_2 ≥ 1} (-1)^n_1/n_1! · Γ(-2·α - 2·n_1 - n_2 - 1)/Γ(1/2 - α - n_1)
          · (-k/σ_ν)^(2·α + 2·n_1 + 1) · (-k·p)^n_2 ]
  if k > 0:  V = S^p·exp(τ·(ω·p + ψ(p) + r·(p - 1) - p·q)) - K·exp(-r·τ) - K·exp(-r·τ)/(2·Γ(α + 1/2)) · [
      Σ_{n_1 ≥ 0, n_2 ≥ 1} (-1)^n_1/n_1! · Γ(α + (n_2 - n_1 + 1)/2)/Γ((n_2 - n_1)/2 + 1) · (k/σ_ν)^n_1
            · (-p·σ_ν)^n_2
    + 2 · Σ_{n_1 ≥ 0, n_2 ≥ 1} (-1)^n_1/n_1! · Γ(-2·α - 2·n_1 - n_2 - 1)/Γ(1/2 - α - n_1)
          · (k/σ_ν)^(2·α + 2·n_1 + 1) · (-k·p)^n_2 ]
  if k = 0:  V = K·exp(-r·τ)/(2·Γ(α + 1/2)) · Σ_{n ≥ 1} Γ(α + (n + 1)/2)/Γ(n/2 + 1) · (p·σ_ν)^n

where
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = log(1 - ν·σ^2/2)/ν
  σ_ν = σ·sqrt(ν/2)
  α = τ/ν - 1/2
  ψ(z) = -log(1 - ν·σ^2·z^2/2)/ν
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        σ > 0;  ν > 0;  1 - ν·σ^2/2 > 0
  moments:      E[S_T^p] is finite: p < sqrt(2/ν)/σ
  no resonance: 2·α is not an integer
  convergence:  p·σ_ν < 1

The terms cancel, and lose more digits as |k|/σ_ν grows.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, nu, strike, power, and optionally
digits and method. With method="formula" the first two compute exactly what is printed above, and refuse
outside its conditions. Otherwise they take a faster form of it: a recurrence in powers of k, which also
covers resonances and any values of the payoff's parameters, or where that falls short an integral along a
contour.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, frac, inf, log, maximum, power, sqrt, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require
from mellin.runtime.sums.stored import scalar

from ._law import LAW, cumulant
from ._series import series_1 as A
from ._series import series_1_at_zero as A_at_zero


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, nu: Number, K: Number, p: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    require(p > 0, "p > 0")
    alpha = tau/nu - frac(1, 2)
    sigma_nu = sqrt(2)*sqrt(nu)*sigma/2
    omega = log(1 - nu*sigma**2/2)/nu
    k = log(S) + tau*(omega + r - q) - log(K)/p
    require(p < sqrt(2)/(sqrt(nu)*sigma), "p < sqrt(2/ν)/σ", "a moment that it holds is infinite")
    require(not scalar.is_whole(2*alpha), "2·α is not an integer (with α = τ/ν - 1/2)", "poles collide")
    require(p*sigma_nu < 1, "p·σ_ν < 1 (with σ_ν = σ·sqrt(ν/2))", "its series diverge")
    if k < 0:
        V = K*exp(-r*tau)*A(-k, p, alpha, sigma_nu)
    elif k > 0:
        V = power(S, p)*exp(tau*(omega*p + (cumulant(0, p, tau, (sigma, nu,))/tau) + r*(p - 1) - p*q)) - K*exp(-r*tau) - K*exp(-r*tau)*A(k, -p, alpha, sigma_nu)
    else:
        V = K*exp(-r*tau)*A_at_zero(p, alpha, sigma_nu)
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
