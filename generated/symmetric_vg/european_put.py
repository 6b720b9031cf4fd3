# Written by mellin; do not edit. Evaluator format 1.
"""european_put under SymmetricVarianceGamma.

price, evaluate and greeks take the keywords spot, maturity, rate, dividend, sigma, nu, strike and digits.

Regenerate with: mellin generate
"""

from generated.symmetric_vg._law import LAW
from mellin.runtime.functions import Number, maximum
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, K - S)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(power=0, logs=0, base=K),
            Monomial(power=1, logs=0, base=-1),
        ),
        steps=(
            Step(level=K, poles=(0, 1), weights=(0, K), jump=(-K, 1)),
        ),
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
