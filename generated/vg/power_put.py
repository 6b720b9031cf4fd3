# Written by mellin; do not edit. Evaluator format 1.
"""power_put under VarianceGamma.

price, evaluate and greeks take the keywords spot, maturity, rate, dividend, sigma, nu, theta, strike, power and digits.

Regenerate with: mellin generate
"""

from generated.vg._law import LAW
from mellin.runtime.functions import Number, inf, maximum, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, K - power(S, p))


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(power=0, logs=0, base=where(p > 0, K, 0)),
            Monomial(power=p, logs=0, base=where(p > 0, -1, 0)),
        ),
        steps=(
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(0, p), weights=(0, -K*p), jump=(K, -1)),
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(0, p), weights=(0, K*p), jump=(-K, 1)),
        ),
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
