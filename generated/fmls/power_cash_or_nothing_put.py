# Written by mellin; do not edit. Evaluator format 6.
"""power_cash_or_nothing_put, which pays (S_T^p < K), under FiniteMomentLogStable

  V = exp(-r·τ) - exp(-r·τ)/α · Σ_{n ≥ 0} (-1)^n/(n!·Γ(1 - n/α)) · (-k/σ_α)^n

where
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = σ^α/cos(π·α/2)
  σ_α = σ·(τ/cos(π·(1 - α/2)))^(1/α)
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        σ > 0;  α > 1;  α ≤ 2

The terms cancel, and lose more digits as |k|/σ_α grows.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, alpha, strike, power, and
optionally digits and method. With method="formula" the first two compute exactly what is printed above, and
refuse outside its conditions. Otherwise they take a faster form of it: a recurrence in powers of k, which
also covers resonances and any values of the payoff's parameters, or where that falls short an integral along
a contour.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, cos, exp, inf, log, pi, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW
from ._series import series_2 as A


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, alpha: Number, K: Number, p: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    require(p > 0, "p > 0")
    sigma_alpha = sigma*power(tau/cos(pi*(1 - alpha/2)), 1/alpha)
    omega = power(sigma, alpha)/cos(pi*alpha/2)
    k = log(S) + tau*(omega + r - q) - log(K)/p
    V = exp(-r*tau) - exp(-r*tau)*A(-k, alpha, sigma_alpha)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return where(K > power(S, p), 1, 0)


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=where(p > 0, 1, 0)),
        ),
        steps=(
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(0,), weights=(1,), jump=(1,)),
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(0,), weights=(-1,), jump=(-1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
