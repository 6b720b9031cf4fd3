"""What an evaluator is asked: its arguments, their domain, and the table of answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.errors import AccuracyError, InputError, unknown_name
from mellin.runtime.functions import Number
from mellin.runtime.pricing.drivers.kernel_choice import Kernel
from mellin.runtime.pricing.flat_rows import MARKET, MATURITY, SPOT, pack_rows
from mellin.runtime.pricing.inputs import index_in_words, nearest_float, violation_message
from mellin.runtime.pricing.law_and_contract import Contract, Law
from mellin.runtime.pricing.payoff.contract_terms import float_terms
from mellin.runtime.pricing.payoff.curve_gammas import law_for_curves
from mellin.runtime.pricing.precise_prices import Option, at_maturity
from mellin.runtime.pricing.printed_formula import Summable
from mellin.runtime.pricing.requests import Answer, Request
from mellin.runtime.pricing.tolerances import CONTOUR, SERIES


class Answers(NamedTuple):
    """A line for each option and a column for each output."""

    values: Any
    errors: Any
    methods: Any

    def lines(self, chosen: Any) -> "Answers":
        return Answers(self.values[chosen], self.errors[chosen], self.methods[chosen])


class Greek(NamedTuple):
    """An output by its name. A kernel gives it multiplied by the inputs at these places, which are spots."""

    name: str
    spots: tuple[int, ...] = ()


class PricingProblem(ABC):
    """Inputs are in the order of `names`: the market's, the model's and, from `split` on, the contract's.

    They begin with a spot and the maturity. `law` is the one whose kernel is to be chosen, and `contract`
    pays on the inputs at the places `spots`.
    """

    law: Law
    contract: Contract
    greeks: tuple[Greek, ...]
    spots: tuple[int, ...] = (SPOT,)

    def __init__(self, names: Sequence[str], conditions: Sequence[str], defaults: Mapping[str, Any]) -> None:
        self.names, self.split = (*names, *self.contract.parameters), len(names)
        self._conditions, self._defaults = conditions, defaults
        self._pick = itemgetter(*self.names)

    @abstractmethod
    def holds(self, inputs: Sequence[Number]) -> tuple[Any, ...]:
        """Whether each condition holds."""

    @abstractmethod
    def in_floats(self, kernel: Kernel, inputs: Sequence[Number], request: Request, answers: Answers) -> int:
        """Fill in the answers for valid options that have time left, and count those left unresolved."""

    @abstractmethod
    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        """The answer for one valid option that has time left."""

    def in_order(self, arguments: Mapping[str, Any]) -> list[Any]:
        """The inputs from their keywords, with the defaults for those left out."""
        given = {**self._defaults, **arguments}
        if len(given) == len(self.names):
            try:
                return list(self._pick(given))
            except KeyError:
                pass
        for name in given:
            if name not in self.names:
                raise unknown_name("argument", name, self.names)
        raise InputError(f"missing argument: {', '.join(name for name in self.names if name not in given)}")

    def paid_on(self, inputs: Sequence[Any]) -> list[Any]:
        """The arguments of the contract's `pays` at maturity 0."""
        return [*(inputs[place] for place in self.spots), *inputs[self.split :]]

    @np.errstate(all="ignore")
    def count_to_price(self, inputs: Sequence[Number], shape: tuple[int, ...]) -> int:
        """How many options have time left and no NaN; or 0 if one is invalid, so that the call will fail."""
        inputs = list(map(np.asarray, inputs))
        known = reduce(np.logical_and, (x == x for x in inputs))
        valid = reduce(np.logical_and, (*self.holds(inputs), *map(np.isfinite, inputs)))
        live = np.broadcast_to(valid & (inputs[MATURITY] > 0), shape)
        return 0 if np.any(known & ~valid) else int(np.count_nonzero(live))

    def refusal(self, inputs: Sequence[Any], outputs: int) -> str | None:
        """What is wrong with one option, none of whose inputs is NaN."""
        floats = [np.float64(nearest_float(x)) for x in inputs]
        for name, value in zip(self.names, floats, strict=True):
            if abs(value) == math.inf:
                return f"{name} must be finite"
        with np.errstate(all="ignore"):
            for condition, holds in zip(self._conditions, self.holds(floats), strict=True):
                if not holds:
                    return violation_message(condition, self.names, floats)
        return "the Greeks need maturity > 0" if outputs > 1 and inputs[MATURITY] == 0 else None

    def solve(
        self, inputs: Sequence[Fraction], request: Request, index: int, shape: tuple[int, ...]
    ) -> Answer:
        """One option at arbitrary precision. An error says which element it is."""
        try:
            if reason := self.refusal(inputs, request.outputs):
                raise InputError(reason)
            if inputs[MATURITY] == 0:
                return at_maturity(self.contract, self.paid_on(inputs), request.digits)
            return self.precisely(inputs, request)
        except (InputError, AccuracyError) as error:
            raise type(error)(f"{error}{index_in_words(index, shape)}") from None


class OneAssetPart(PricingProblem):
    """A contract on one asset."""

    def __init__(self, law: Law, contract: Contract, formula: Summable | None) -> None:
        self.law = law_for_curves(law) if contract.curved else law
        self.contract, self.formula = contract, formula
        self.greeks = greeks_on_one_asset(law.parameters)
        conditions = "spot > 0", "maturity >= 0", *law.conditions, *contract.conditions
        super().__init__(
            (*MARKET, *law.parameters), conditions, {"rate": 0.0, "dividend": 0.0, **law.defaults}
        )

    def holds(self, inputs: Sequence[Number]) -> tuple[Any, ...]:
        model, payoff = inputs[len(MARKET) : self.split], inputs[self.split :]
        return (
            inputs[SPOT] > 0,
            inputs[MATURITY] >= 0,
            *self.law.domain(model),
            *self.contract.domain(*payoff),
        )

    def in_floats(self, kernel: Kernel, inputs: Sequence[Number], request: Request, answers: Answers) -> int:
        # NumPy's scalars give infinity where Python's would raise, in a branch that is not taken.
        payoff = [np.float64(x) if type(x) is float else x for x in inputs[self.split :]]
        contract, method = self.contract, request.method
        terms = float_terms(contract, payoff) if contract.delicate else contract.terms(*payoff)
        common, own = pack_rows(inputs, len(self.law.parameters), terms)
        return kernel(common, own, *answers, method in (None, SERIES), method in (None, CONTOUR))

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        return Option(self.law, self.contract, self.formula, inputs).solve(request)


def greeks_on_one_asset(parameters: Sequence[str]) -> tuple[Greek, ...]:
    """The outputs in the order of `greeks.multipliers`."""
    in_spot = Greek("value"), Greek("delta", (SPOT,)), Greek("gamma", (SPOT, SPOT))
    return *in_spot, *(Greek(f"d_{name}") for name in ("maturity", "rate", *parameters))
