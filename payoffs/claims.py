"""A payoff under a model: what one formula is derived for, and what one evaluator prices."""

import inspect
import re
from dataclasses import dataclass
from typing import Any

from mellin.runtime.errors import InputError, unknown_name
from payoffs.language.names import check_names
from payoffs.language.payoff import Payoff
from payoffs.language.reading import read_payoff
from payoffs.language.writing import written
from payoffs.models import MODELS, Model
from payoffs.models.base import names_of


@dataclass(frozen=True)
class Claim:
    """A contingent claim, and the class of the model under which it is priced."""

    payoff: Payoff
    model: type[Model]


def read_claim(payoff: Any, model: Any) -> Claim:
    """The claim that a user means by a payoff in any of its forms, and a model in any of its own."""
    kind = model_class(model)
    if isinstance(payoff, Claim) and payoff.model is not kind:
        raise InputError(f"the formula was derived for {payoff.model.__name__}, not for {kind.__name__}")
    claim = Claim(payoff.payoff if isinstance(payoff, Claim) else read_payoff(payoff), kind)
    check_names(claim.payoff, names_of(kind))
    return claim


def model_class(model: Any) -> type[Model]:
    """The class of a model that is given as a class, an instance or a name on the command line."""
    if isinstance(model, str):
        if model not in MODELS:
            raise unknown_name("model", model, MODELS)
        return MODELS[model]
    kind = type(model) if isinstance(model, Model) else model
    if not (isinstance(kind, type) and issubclass(kind, Model)):
        raise InputError(
            f"expected a model, not {model!r:.60}: a model must be a name, a subclass of Model or an instance"
        )
    if inspect.isabstract(kind):
        raise InputError(f"the model {kind.__name__} lacks {', '.join(sorted(kind.__abstractmethods__))}")
    return kind


def title_of(claim: Claim) -> str:
    """The claim in words."""
    pays = re.sub(r"\bS\b", "S_T", written(claim.payoff.expression)).replace("**", "^")
    name = f"{claim.payoff.name}, which pays {pays}," if claim.payoff.name else pays
    return f"{name} under {claim.model.__name__}"
