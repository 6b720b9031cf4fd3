# Written by mellin; do not edit. Evaluator format 6.
"""european_call, which pays max(S_T - K, 0), under BlackScholes

  V = S·exp(-q·τ)·N(d_1) - K·exp(-r·τ)·N(d_2)

where
  d_1 = (log(S/K) + τ·(r + σ^2/2 - q))/(σ·sqrt(τ))
  d_2 = (log(S/K) + τ·(r - q - σ^2/2))/(σ·sqrt(τ))
  N is the standard normal distribution function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        σ > 0

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, strike, and optionally digits and
method. With method="formula" the first two compute exactly what is printed above, and refuse outside its
conditions. Otherwise they take a faster form of it: a recurrence in powers of k, which also covers resonances
and any values of the payoff's parameters, or where that falls short an integral along a contour.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, log, maximum, sqrt
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require
from mellin.runtime.sums.stored import scalar

from ._law import LAW


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    d_2 = (log(S/K) + tau*(r - q - sigma**2/2))/(sigma*sqrt(tau))
    d_1 = (log(S/K) + tau*(r + sigma**2/2 - q))/(sigma*sqrt(tau))
    V = S*exp(-q*tau)*(scalar.erfc(-sqrt(2)*d_1/2)/2) - K*exp(-r*tau)*(scalar.erfc(-sqrt(2)*d_2/2)/2)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, -K + S)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=0),
            Monomial(1, logs=0, base=0),
        ),
        steps=(
            Step(level=K, poles=(0, 1), weights=(0, K), jump=(-K, 1)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
