# Written by mellin; do not edit. Evaluator format 6.
"""gap_call, which pays (S_T - K)*(S_T > H), under BlackScholes

  V = S·exp(-q·τ)·N(d_1) - K·exp(-r·τ)·N(d_2)

where
  d_1 = (log(S/H) + τ·(r + σ^2/2 - q))/(σ·sqrt(τ))
  d_2 = (log(S/H) + τ·(r - q - σ^2/2))/(σ·sqrt(τ))
  N is the standard normal distribution function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       H > 0;  K ≥ 0
  model:        σ > 0

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, trigger, strike, and optionally
digits and method. With method="formula" the first two compute exactly what is printed above, and refuse
outside its conditions. Otherwise they take a faster form of it: a recurrence in powers of k, which also
covers resonances and any values of the payoff's parameters, or where that falls short an integral along a
contour.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, log, sqrt, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require
from mellin.runtime.sums.stored import scalar

from ._law import LAW


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, H: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(H > 0, "H > 0")
    require(K >= 0, "K ≥ 0")
    d_2 = (log(S/H) + tau*(r - q - sigma**2/2))/(sigma*sqrt(tau))
    d_1 = (log(S/H) + tau*(r + sigma**2/2 - q))/(sigma*sqrt(tau))
    V = S*exp(-q*tau)*(scalar.erfc(-sqrt(2)*d_1/2)/2) - K*exp(-r*tau)*(scalar.erfc(-sqrt(2)*d_2/2)/2)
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
