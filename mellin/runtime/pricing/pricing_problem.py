"""What an evaluator prices: its inputs, the conditions on them, and the part that computes the price.

There is one `PricingProblem` for every kind of payoff. On one asset its part is a `OneAssetPart`. On two
prices it is a `SumOfParts` of `mellin.runtime.joint`, whose lines each wrap a `OneAssetPart`.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.errors import AccuracyError, InputError, unknown_name
from mellin.runtime.functions import Number
from mellin.runtime.pricing.drivers.kernel_choice import Kernel
from mellin.runtime.pricing.formula.printed_formula import PrintedFormula
from mellin.runtime.pricing.inputs import index_in_words, nearest_float, violation_message
from mellin.runtime.pricing.law_and_contract import Contract, Law
from mellin.runtime.pricing.packs import MARKET, MATURITY, SPOT, packs_of
from mellin.runtime.pricing.payoff.contract_terms import float_terms
from mellin.runtime.pricing.payoff.curve_gammas import law_for_curves
from mellin.runtime.pricing.precise_prices import PreciseOption, payoff_at_maturity
from mellin.runtime.pricing.requests import Answer, Answers, Part, Request
from mellin.runtime.pricing.tolerances import CONTOUR, SERIES


class Greek(NamedTuple):
    """The name of an output. A part gives it multiplied by the spots at these positions, as in S²·gamma."""

    name: str
    spots: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Underlyings:
    """The prices that a payoff depends on, and their model.

    The inputs of an option are those of `market`, which begins with a spot and the maturity, then the model's
    `parameters`, and then the payoff's. `spots` has the position among them of the spot of each price.
    `domain` takes all the inputs, and tells whether each of the `conditions` holds.
    """

    market: tuple[str, ...]
    parameters: tuple[str, ...]
    conditions: tuple[str, ...]
    domain: Callable[..., Any]
    spots: tuple[int, ...]
    defaults: Mapping[str, Any] = field(default_factory=dict)

    @staticmethod
    def one_asset(law: Law, may_have_expired: bool = True) -> "Underlyings":
        conditions = "spot > 0", "maturity >= 0" if may_have_expired else "maturity > 0", *law.conditions
        exceeds = operator.ge if may_have_expired else operator.gt
        domain = partial(
            _one_asset_domain, law, exceeds, slice(len(MARKET), len(MARKET) + len(law.parameters))
        )
        defaults = {"rate": 0.0, "dividend": 0.0, **law.defaults}
        return Underlyings(MARKET, law.parameters, conditions, domain, (SPOT,), defaults)

    @property
    def greeks(self) -> tuple[Greek, ...]:
        """The value, the derivatives in the spots, and those in maturity, rate and the model's parameters."""
        # An asset and its average have the same spot.
        spots = {"": SPOT} if set(self.spots) == {SPOT} else dict(zip("12", self.spots, strict=True))
        return (
            Greek("value"),
            *(Greek(f"delta{n}", (spot,)) for n, spot in spots.items()),
            *(Greek(f"gamma{n}", (spot, spot)) for n, spot in spots.items()),
            *([Greek("gamma12", self.spots)] if len(spots) > 1 else []),
            *(Greek(f"d_{name}") for name in ("maturity", "rate", *self.parameters)),
        )


def _one_asset_domain(
    law: Law, exceeds: Callable[..., Any], model: slice, *inputs: Number
) -> tuple[Any, ...]:
    return inputs[SPOT] > 0, exceeds(inputs[MATURITY], 0), *law.domain(inputs[model])


class OneAssetPart:
    """A contract on one asset, as a `Part`. It has no formula in a module of format 1, or within a sum."""

    def __init__(self, law: Law, contract: Contract, formula: PrintedFormula | None = None) -> None:
        self.law = law_for_curves(law) if contract.curved else law
        self.contract, self.formula = contract, formula
        self._payoff_start = len(MARKET) + len(law.parameters)

    def in_floats(self, kernel: Kernel, inputs: Sequence[Number], request: Request, answers: Answers) -> int:
        # Both branches of a `where` are computed. NumPy's scalars give infinity where Python's would raise.
        payoff = [np.float64(x) if type(x) is float else x for x in inputs[self._payoff_start :]]
        contract, method = self.contract, request.method
        terms = float_terms(contract, payoff) if contract.may_cancel else contract.terms(*payoff)
        shared_pack, option_pack = packs_of(inputs, len(self.law.parameters), terms)
        use_series, use_contour = method in (None, SERIES), method in (None, CONTOUR)
        return kernel(shared_pack, option_pack, *answers, use_series, use_contour)

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        return PreciseOption(self.law, self.contract, self.formula, inputs).solve(request)


class PricingProblem:
    """A contract on some underlyings, and the part that prices it before maturity.

    `names` are the keywords of the inputs in their order. The payoff's own begin at `payoff_start`.
    """

    def __init__(self, underlyings: Underlyings, contract: Contract, part: Part) -> None:
        self.underlyings, self.contract, self.part = underlyings, contract, part
        self.names = *underlyings.market, *underlyings.parameters, *contract.parameters
        self.payoff_start, self.greeks = len(self.names) - len(contract.parameters), underlyings.greeks
        self._values_in_order = operator.itemgetter(*self.names)

    def inputs_from(self, keywords: Mapping[str, Any]) -> list[Any]:
        """The inputs in their order, with the defaults for those that were left out."""
        given = {**self.underlyings.defaults, **keywords}
        if len(given) == len(self.names):
            try:
                return list(self._values_in_order(given))
            except KeyError:
                pass
        for name in given:
            if name not in self.names:
                raise unknown_name("argument", name, self.names)
        raise InputError(f"missing argument: {', '.join(name for name in self.names if name not in given)}")

    def domain(self, inputs: Sequence[Number]) -> tuple[Any, ...]:
        """Whether each condition holds: those of the underlyings, and then those of the contract."""
        return *self.underlyings.domain(*inputs), *self.contract.domain(*inputs[self.payoff_start :])

    def payoff_arguments(self, inputs: Sequence[Any]) -> list[Any]:
        """The arguments of `Contract.pays` for an option at maturity 0, when each price is its spot."""
        return [*(inputs[position] for position in self.underlyings.spots), *inputs[self.payoff_start :]]

    @np.errstate(all="ignore")
    def count_to_price(self, inputs: Sequence[Number], shape: tuple[int, ...]) -> int:
        """How many options have time left and no NaN; or 0 if one is invalid, since the call will fail."""
        inputs = list(map(np.asarray, inputs))
        known = reduce(np.logical_and, (x == x for x in inputs))
        valid = reduce(np.logical_and, (*self.domain(inputs), *map(np.isfinite, inputs)))
        unexpired = np.broadcast_to(valid & (inputs[MATURITY] > 0), shape)
        return 0 if np.any(known & ~valid) else int(np.count_nonzero(unexpired))

    def reason_to_refuse(self, inputs: Sequence[Any], outputs: int) -> str | None:
        """What is wrong with one option, none of whose inputs is NaN."""
        floats = [np.float64(nearest_float(x)) for x in inputs]
        for name, value in zip(self.names, floats, strict=True):
            if abs(value) == math.inf:
                return f"{name} must be finite"
        with np.errstate(all="ignore"):
            domain = self.underlyings.domain(*floats)
            of_underlyings = zip(self.underlyings.conditions, domain, strict=True)
            domain = self.contract.domain(*floats[self.payoff_start :])
            of_payoff = zip(self.contract.conditions, domain, strict=True)
        # On two prices, the conditions of the underlyings include moments that depend on the payoff's
        # parameters. A fault in those parameters is then the first cause, and is reported first.
        is_joint = len(self.underlyings.spots) > 1
        for condition, holds in (*of_payoff, *of_underlyings) if is_joint else (*of_underlyings, *of_payoff):
            if not holds:
                return violation_message(condition, self.names, floats)
        return "the Greeks need maturity > 0" if outputs > 1 and inputs[MATURITY] == 0 else None

    def solve(
        self, inputs: Sequence[Fraction], request: Request, index: int, shape: tuple[int, ...]
    ) -> Answer:
        """One option at arbitrary precision. A refusal names its `index` in an array of this shape."""
        try:
            if reason := self.reason_to_refuse(inputs, request.outputs):
                raise InputError(reason)
            if inputs[MATURITY] == 0:
                return payoff_at_maturity(self.contract, self.payoff_arguments(inputs), request.digits)
            return self.part.precisely(inputs, request)
        except (InputError, AccuracyError) as error:
            raise type(error)(f"{error}{index_in_words(index, shape)}") from None
