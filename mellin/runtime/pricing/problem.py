"""A contract under a law: its arguments, their domain, and the table of answers."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.errors import AccuracyError, InputError, unknown_name
from mellin.runtime.functions import Number
from mellin.runtime.pricing.curves import for_curves
from mellin.runtime.pricing.formula import Summable
from mellin.runtime.pricing.inputs import nearest_float, place, violation
from mellin.runtime.pricing.market import MARKET, MATURITY, SPOT
from mellin.runtime.pricing.precise import Answer, Option, Request
from mellin.runtime.pricing.records import Contract, Law


class Answers(NamedTuple):
    """A line for each option and a column for each output."""

    values: Any
    errors: Any
    methods: Any

    def lines(self, chosen: Any) -> "Answers":
        return Answers(self.values[chosen], self.errors[chosen], self.methods[chosen])


class PricingProblem:
    """Inputs are in the order of `names`: the market's, the model's and, from `split` on, the contract's."""

    def __init__(self, law: Law, contract: Contract, formula: Summable | None) -> None:
        self.law = for_curves(law) if contract.curved else law
        self.contract, self.formula = contract, formula
        self.names = (*MARKET, *law.parameters, *contract.parameters)
        self.split = len(MARKET) + len(law.parameters)
        self._conditions = ("spot > 0", "maturity >= 0", *law.conditions, *contract.conditions)
        self._defaults = {"rate": 0.0, "dividend": 0.0, **law.defaults}
        self._pick = itemgetter(*self.names)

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

    def holds(self, inputs: Sequence[Number]) -> tuple[Any, ...]:
        """Whether each condition holds."""
        model, payoff = inputs[len(MARKET) : self.split], inputs[self.split :]
        return (
            inputs[SPOT] > 0,
            inputs[MATURITY] >= 0,
            *self.law.domain(model),
            *self.contract.domain(*payoff),
        )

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
                    return violation(condition, self.names, floats)
        return "the Greeks need maturity > 0" if outputs > 1 and inputs[MATURITY] == 0 else None

    def solve(
        self, inputs: Sequence[Fraction], request: Request, index: int, shape: tuple[int, ...]
    ) -> Answer:
        """One option at arbitrary precision. An error says which element it is."""
        try:
            if reason := self.refusal(inputs, request.outputs):
                raise InputError(reason)
            return Option(self.law, self.contract, self.formula, inputs).solve(request)
        except (InputError, AccuracyError) as error:
            raise type(error)(f"{error}{place(index, shape)}") from None
