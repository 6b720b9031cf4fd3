"""A payoff under a model: what one formula is derived for, and what one evaluator prices."""

import inspect
import re
from dataclasses import dataclass
from typing import Any, ClassVar

from mellin.runtime.errors import InputError, unknown_name
from payoffs.catalogue import MARKET, PAIR_MARKET
from payoffs.language.payoff import ASSETS, LAST_AND_AVERAGE, JointPayoff, Payoff
from payoffs.language.payoff_names import check_names
from payoffs.language.payoff_printer import as_typed
from payoffs.language.payoff_reader import read_joint_payoff, read_payoff, without_name_clashes
from payoffs.models import MODELS, Model
from payoffs.models.base import parameter_names
from payoffs.models.joint import GeometricAverage, JointKind, joint_kind, kind_in_words, parameter_holder


@dataclass(frozen=True)
class SpecialCase:
    """Where a formula is wanted. Inputs go by their keywords, and the payoff's parameters by their letters.

    `substitutions` gives some inputs as expressions in the others. `market` has a number for every input, if
    the formula is to hold there. `no_series` is the reason why it must be an integral, if there is one.
    """

    substitutions: tuple[tuple[str, Any], ...] = ()
    market: tuple[tuple[str, Any], ...] = ()
    no_series: str = ""


GENERAL = SpecialCase()


@dataclass(frozen=True)
class Claim:
    """A contingent claim, and the class of the model under which it is priced.

    What is wanted is its price, or else the Greek `greek_name`. Its formula may be that of a `case`.
    """

    payoff: Payoff
    model: type[Model]
    greek_name: str = ""
    case: SpecialCase = GENERAL

    @property
    def is_general_price(self) -> bool:
        return not self.greek_name and self.case == GENERAL


@dataclass(frozen=True)
class JointClaim:
    """A claim on two assets, or on an average and the last price."""

    payoff: JointPayoff
    model: JointKind

    is_general_price: ClassVar = True


AnyClaim = Claim | JointClaim


def read_claim(payoff: Any, model: Any) -> AnyClaim:
    """The claim that a user means.

    The payoff is a name, a typed line, a SymPy expression or a formula. The model is a name, a class or an
    instance. Its *kind* is the model without values: a class, or the average of a class.
    """
    joint = joint_kind(model)
    kind = joint or model_class(model)
    if isinstance(payoff, Claim) and payoff.model == kind:
        return Claim(payoff.payoff, payoff.model, payoff.greek_name, payoff.case)
    if isinstance(payoff, AnyClaim):
        if payoff.model != kind:
            derived, given = model_in_words(payoff.model), model_in_words(kind)
            raise InputError(f"the formula was derived for {derived}, not for {given}")
        payoff = payoff.payoff
    was_read_for_other_prices = isinstance(payoff, Payoff if joint else JointPayoff)
    if was_read_for_other_prices:
        payoff = payoff.name or payoff.expression
    claim = _claim_of_kind(payoff, kind)
    check_names(claim.payoff, parameter_names(parameter_holder(kind)), market_keywords(kind))
    return claim


def require_price(claim: AnyClaim, need: str) -> None:
    """Refuse a Greek where only a price will do. `need` is the subject of the message."""
    if isinstance(claim, Claim) and claim.greek_name:
        raise InputError(f"{need} needs the formula of a price, and not that of its {claim.greek_name}")


def greek_variables(model: type[Model]) -> dict[str, tuple[str, ...]]:
    """The name of each Greek, with the keywords of the inputs in which it is a derivative."""
    others = {f"d_{name}": (name,) for name in ("maturity", "rate", *parameter_names(model))}
    return {"delta": ("spot",), "gamma": ("spot", "spot"), **others}


def one_asset_claim(payoff: Any, model: Model) -> Claim:
    """`read_claim` for a model that is known to be of one asset."""
    claim = read_claim(payoff, model)
    assert isinstance(claim, Claim)
    return claim


def _claim_of_kind(payoff: Any, kind: type[Model] | JointKind) -> AnyClaim:
    if isinstance(kind, GeometricAverage):
        taken = parameter_names(model_class(kind.model))
        return JointClaim(read_joint_payoff(payoff, LAST_AND_AVERAGE, kind.fixings == 1, taken), kind)
    if issubclass(kind, Model):
        return Claim(without_name_clashes(read_payoff(payoff), parameter_names(kind)), kind)
    return JointClaim(read_joint_payoff(payoff, ASSETS), kind)


def market_keywords(kind: type[Model] | JointKind) -> tuple[str, ...]:
    """The keywords of the market, in the order of an evaluator's inputs."""
    return PAIR_MARKET if isinstance(kind, type) and not issubclass(kind, Model) else MARKET


def model_in_words(kind: Any) -> str:
    return kind_in_words(kind) if joint_kind(kind) else str(kind.__name__)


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


def title_of(claim: AnyClaim) -> str:
    """The claim in words."""
    pays = payoff_in_words(claim.payoff.expression)
    name = f"{claim.payoff.name}, which pays {pays}," if claim.payoff.name else pays
    greek = f"{claim.greek_name} of " if isinstance(claim, Claim) and claim.greek_name else ""
    return f"{greek}{name} under {model_in_words(claim.model)}"


def payoff_in_words(expression: Any) -> str:
    """A payoff as it is shown in titles and messages, with S_T for the price at maturity."""
    return re.sub(r"\bS\b", "S_T", as_typed(expression)).replace("**", "^")
