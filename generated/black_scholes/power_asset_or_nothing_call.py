# Written by mellin; do not edit. Evaluator format 1.
"""power_asset_or_nothing_call under BlackScholes.

price, evaluate and greeks take the keywords spot, maturity, rate, dividend, sigma, strike, power and digits.

Regenerate with: mellin generate
"""

from generated.black_scholes._law import LAW
from mellin.runtime.functions import Number, inf, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return power(S, p)*where(K < power(S, p), 1, 0)


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(power=p, logs=0, base=where(p < 0, 1, 0)),
        ),
        steps=(
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(p,), weights=(K,), jump=(1,)),
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(p,), weights=(-K,), jump=(-1,)),
        ),
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
