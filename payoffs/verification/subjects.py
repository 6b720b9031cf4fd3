"""What is to be verified, as it is read from the arguments, and its grid of cases."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from random import Random
from typing import Any

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError
from payoffs import catalogue
from payoffs.claims import AnyClaim, read_claim
from payoffs.language.payoff import JointPayoff, Payoff
from payoffs.language.payoff_names import arguments_by_letter
from payoffs.language.payoff_printer import as_typed
from payoffs.models import COMMAND_NAMES, MODELS
from payoffs.models.base import parameters_by_name
from payoffs.models.joint import GeometricAverage, joint_kind, parameter_holder
from payoffs.verification.grid_cases import Case, cases
from payoffs.verification.oracle.textbook_densities import method_in_words
from payoffs.verification.regimes import scenarios


def model_name(model: Any) -> str:
    """The name that a report gives to the class of a model, or to the kind of a joint one."""
    if isinstance(model, GeometricAverage):
        return f"{model_name(model.model)} --average {model.fixings or 'continuous'}"
    return str(COMMAND_NAMES.get(model, model.__name__))


def payoff_name(payoff: Payoff | JointPayoff) -> str:
    return payoff.name or as_typed(payoff.expression)


@dataclass(frozen=True)
class Subject:
    """The payoffs to check under one model, with the model's `parameters` and their `arguments` if fixed.

    `derived` is the claim of a formula that is a Greek or a special case.
    """

    model: Any
    parameters: Mapping[str, Fraction] | None
    payoffs: tuple[Any, ...]
    arguments: Mapping[str, Fraction]
    derived: AnyClaim | None = None

    def grid(self, seed: int) -> Iterator[tuple[Case, ...]]:
        """The cases of each market. Those of a payoff do not depend on which others are checked."""
        model = parameter_holder(self.model).__name__
        streams = [(payoff, Random(f"{seed} {model} {payoff_name(payoff)}")) for payoff in self.payoffs]
        for scenario in scenarios(self.model, self.parameters, seed):
            each = (cases(payoff, scenario, self.arguments, random) for payoff, random in streams)
            if found := tuple(chain.from_iterable(each)):
                yield found

    @property
    def reference_note(self) -> str:
        """What the prices are compared with, in words."""
        if not joint_kind(self.model):
            method = method_in_words(self.model)
        elif any(payoff.remainder != 0 for payoff in self.payoffs):
            method = "quadrature along circles against the joint density"
        else:
            method = "Fourier inversion of the joint cumulant along a polyline"
        return f"{model_name(self.model)}: {method}"


def read_subjects(payoff: Any, model: Any, arguments: Mapping[str, Any]) -> list[Subject]:
    """One subject for each model. None stands for every built-in payoff, or every built-in model."""
    if payoff is None and isinstance(joint_kind(model), type):
        raise InputError("a model of two assets has no built-in payoffs: give one in S1 and S2")
    if model is None and isinstance(payoff, AnyClaim):
        model = payoff.model
    payoffs = catalogue.PAYOFFS if payoff is None else [payoff]
    return [_subject(each, payoffs, arguments) for each in (MODELS.values() if model is None else [model])]


def _subject(model: Any, given: Iterable[Any], arguments: Mapping[str, Any]) -> Subject:
    claims, holder = [read_claim(payoff, model) for payoff in given], parameter_holder(model)
    fixed = None
    if not isinstance(holder, type | str):  # An instance of a model fixes its parameters.
        fixed = {name: exact(name, value) for name, value in parameters_by_name(holder).items()}
    payoffs = tuple(claim.payoff for claim in claims)
    derived = None if claims[0].is_general_price else claims[0]
    return Subject(claims[0].model, fixed, payoffs, arguments_by_letter(payoffs[0], arguments), derived)


def checked_seed(seed: Any) -> int:
    if not isinstance(seed, numbers.Integral):
        raise InputError(f"seed must be a whole number, not {seed!r:.60}")
    return int(seed)


def no_price_error(
    reason: str = "it needs a moment that is infinite, or parameters that it forbids",
) -> InputError:
    return InputError(f"the payoff has no price at any market of the grid: {reason}")
