# Written by mellin; do not edit. Evaluator format 1.
"""asset_or_nothing_call under FiniteMomentLogStable.

price, evaluate and greeks take the keywords spot, maturity, rate, dividend, sigma, alpha, strike and digits.

Regenerate with: mellin generate
"""

from generated.fmls._law import LAW
from mellin.runtime.functions import Number, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return S*where(K < S, 1, 0)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(power=1, logs=0, base=0),
        ),
        steps=(
            Step(level=K, poles=(1,), weights=(K,), jump=(1,)),
        ),
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
