# Written by mellin; do not edit. Evaluator format 1.
"""gap_call under SymmetricVarianceGamma.

price, evaluate and greeks take the keywords spot, maturity, rate, dividend, sigma, nu, trigger, strike and digits.

Regenerate with: mellin generate
"""

from generated.symmetric_vg._law import LAW
from mellin.runtime.functions import Number, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms


def allowed(H: Number, K: Number) -> Number:
    """Whether each condition holds."""
    return (H >= 0, K >= 0)


def pays(S: Number, H: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return (-K + S)*where(H < S, 1, 0)


def terms(H: Number, K: Number) -> Terms:
    """The payoff as monomials and steps."""
    return Terms(
        monomials=(
            Monomial(power=0, logs=0, base=0),
            Monomial(power=1, logs=0, base=0),
        ),
        steps=(
            Step(level=H, poles=(0, 1), weights=(H - K, H), jump=(-K, 1)),
        ),
    )


CONTRACT = Contract(("trigger", "strike"), ("trigger >= 0", "strike >= 0"), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks
