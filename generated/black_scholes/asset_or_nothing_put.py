# Written by mellin; do not edit. Evaluator format 6.
"""asset_or_nothing_put, which pays S_T*(S_T < K), under BlackScholes

  V = S·exp(-q·τ)·N(-d_1)

where
  d_1 = (log(S/K) + τ·(r + σ^2/2 - q))/(σ·sqrt(τ))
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

from mellin.runtime.functions import Number, exp, log, sqrt, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require
from mellin.runtime.sums.stored import scalar

from ._law import LAW


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    d_1 = (log(S/K) + tau*(r + sigma**2/2 - q))/(sigma*sqrt(tau))
    V = S*exp(-q*tau)*(scalar.erfc(sqrt(2)*d_1/2)/2)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return S*where(K > S, 1, 0)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(1, logs=0, base=1),
        ),
        steps=(
            Step(level=K, poles=(1,), weights=(-K,), jump=(-1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
