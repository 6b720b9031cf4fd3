"""Finding the evaluator of a payoff under a model: in `generated/`, or by generating it in memory."""

from functools import lru_cache
from typing import Any

from mellin.runtime.arithmetic.precision import mpmath_lock
from mellin.runtime.pricing import Evaluator
from payoffs.catalogue import PAYOFFS
from payoffs.generated_folder import generated_module
from payoffs.models import MODEL_NAMES


def evaluator_for(payoff: Any, model: Any) -> Evaluator:
    """The evaluator of a name, a typed line, a SymPy expression or a derived formula.

    `model` is a class, or the kind of a joint model.
    """
    # Plain text is its own key in the cache. Anything else is read first, and has its name or its record for
    # a key. So is text with a comma, so that each caller is warned of a likely decimal comma.
    if type(payoff) is not str or "," in payoff:
        claim = _read_claim(payoff, model)
        # A Greek or a special case has an evaluator of its own, for the sake of its formula.
        payoff = claim.payoff.name or claim.payoff if claim.is_general_price else claim
    return _cached_evaluator(payoff, model)


@lru_cache(maxsize=512)
def _cached_evaluator(payoff: Any, model: Any) -> Evaluator:
    if payoff in PAYOFFS and model in MODEL_NAMES:
        evaluator: Evaluator = generated_module(model, payoff).EVALUATOR
        return evaluator
    # The imports here and below need SymPy, which a built-in payoff under a built-in model does without. They
    # hold the lock so that no fork happens in the middle of one.
    with mpmath_lock:
        from payoffs.generation.in_memory import evaluator_of

        return evaluator_of(_read_claim(payoff, model))


def _read_claim(payoff: Any, model: Any) -> Any:
    with mpmath_lock:
        from payoffs.claims import read_claim

        return read_claim(payoff, model)
