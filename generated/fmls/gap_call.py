# Written by mellin; do not edit. Evaluator format 6.
"""gap_call, which pays (S_T - K)*(S_T > H), under FiniteMomentLogStable

  V = H·exp(-r·τ)·A_1(-k, 1) - K·exp(-r·τ)·A_2(-k)

with the series
  A_1(κ, λ) = 1/α · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/(n_1!·Γ((n_2 - n_1)/α + 1)) · (κ/σ_α)^n_1 · (λ·σ_α)^n_2
  A_2(κ) = 1/α · Σ_{n ≥ 0} (-1)^n/(n!·Γ(1 - n/α)) · (κ/σ_α)^n

where
  k = log(S/H) + τ·(ω + r - q)
  ω = σ^α/cos(π·α/2)
  σ_α = σ·(τ/cos(π·(1 - α/2)))^(1/α)
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       H > 0;  K ≥ 0
  model:        σ > 0;  α > 1;  α ≤ 2

The terms cancel, and lose more digits as |k|/σ_α grows.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, alpha, trigger, strike, and
optionally digits and method. With method="formula" the first two compute exactly what is printed above, and
refuse outside its conditions. Otherwise they take a faster form of it: a recurrence in powers of k, which
also covers resonances and any values of the payoff's parameters, or where that falls short an integral along
a contour.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, cos, exp, log, pi, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW
from ._series import series_2 as A_2
from ._series import series_3 as A_1


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, alpha: Number, H: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(H > 0, "H > 0")
    require(K >= 0, "K ≥ 0")
    sigma_alpha = sigma*power(tau/cos(pi*(1 - alpha/2)), 1/alpha)
    omega = power(sigma, alpha)/cos(pi*alpha/2)
    k = log(S/H) + tau*(omega + r - q)
    V = H*exp(-r*tau)*A_1(-k, 1, alpha, sigma_alpha) - K*exp(-r*tau)*A_2(-k, alpha, sigma_alpha)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(H: Number, K: Number) -> Number:
    """Whether each condition holds."""
    return (H >= 0, K >= 0)


def pays(S: Number, H: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return (-K + S)*where(H < S, 1, 0)


def terms(H: Number, K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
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


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
