# Written by mellin; do not edit. Evaluator format 6.
"""power_put, which pays max(K - S_T^p, 0), under BlackScholes

  V = K·exp(-r·τ)·N(-d_2) - S^p·exp(τ·(r·(p - 1) + p^2·σ^2/2 - p·q - p·σ^2/2))·N(-d_3)

where
  d_2 = (log(S) + τ·(r - q - σ^2/2) - log(K)/p)/(σ·sqrt(τ))
  d_3 = (log(S) + τ·(σ^2·(p - 1/2) + r - q) - log(K)/p)/(σ·sqrt(τ))
  N is the standard normal distribution function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        σ > 0

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, strike, power, and optionally
digits and method. With method="formula" the first two compute exactly what is printed above, and refuse
outside its conditions. Otherwise they take a faster form of it: a recurrence in powers of k, which also
covers resonances and any values of the payoff's parameters, or where that falls short an integral along a
contour.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, frac, inf, log, maximum, power, sqrt, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require
from mellin.runtime.sums.stored import scalar

from ._law import LAW


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, K: Number, p: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    require(p > 0, "p > 0")
    d_3 = (log(S) + tau*(sigma**2*(p - frac(1, 2)) + r - q) - log(K)/p)/(sigma*sqrt(tau))
    d_2 = (log(S) + tau*(r - q - sigma**2/2) - log(K)/p)/(sigma*sqrt(tau))
    V = K*exp(-r*tau)*(scalar.erfc(sqrt(2)*d_2/2)/2) - power(S, p)*exp(tau*(r*(p - 1) + p**2*sigma**2/2 - p*q - p*sigma**2/2))*(scalar.erfc(sqrt(2)*d_3/2)/2)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, K - power(S, p))


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=where(p > 0, K, 0)),
            Monomial(p, logs=0, base=where(p > 0, -1, 0)),
        ),
        steps=(
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(0, p), weights=(0, -K*p), jump=(K, -1)),
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(0, p), weights=(0, K*p), jump=(-K, 1)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
