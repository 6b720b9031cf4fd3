"""Prices and Greeks of any payoff under any model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mellin.runtime.errors import InputError
from mellin.runtime.pricing import Evaluator
from mellin.runtime.pricing.evaluator import Greeks
from mellin.runtime.pricing.inputs import as_exact, common_shape
from mellin.runtime.result import Result
from payoffs.evaluators import evaluator_for
from payoffs.models import Model
from payoffs.models.base import Parameters, parameters_by_name
from payoffs.models.joint import GeometricAverage, TwoAssets, has_one_schedule, joint_kind, parameter_holder

AnyPricingModel = Model | TwoAssets | GeometricAverage


def price(payoff: Any, model: AnyPricingModel, **arguments: Any) -> Any:
    """The price: a float or an array, right to a relative 1e-10, or with `digits` an mpmath number.

    `payoff` is a built-in name, a typed line, a SymPy expression or a derived formula. The keywords are
    `spot`, `maturity`, `rate` and `dividend` (the last two default to 0), the payoff's parameters, `digits`,
    and `method` to force "series", "contour" or the printed "formula". Every number broadcasts, the model's
    included.
    """
    evaluator, arguments = _evaluator_and_arguments(payoff, model, arguments)
    return evaluator.price(**arguments)


def evaluate(payoff: Any, model: AnyPricingModel, **arguments: Any) -> Result:
    """As `price`, with an estimate of the error and the name of the method that gave each value."""
    evaluator, arguments = _evaluator_and_arguments(payoff, model, arguments)
    return evaluator.evaluate(**arguments)


def greeks(payoff: Any, model: AnyPricingModel, **arguments: Any) -> Mapping[str, Any]:
    """value, delta, gamma, d_maturity, d_rate and d_<parameter> for each of the model's, as for `price`.

    A derivative that is infinite, like gamma at k = 0 for a short Variance Gamma option, is `inf`.
    """
    evaluator, arguments = _evaluator_and_arguments(payoff, model, arguments)
    return evaluator.greeks(**arguments)


@dataclass(frozen=True)
class _ByFixings:
    """Stands for the evaluators of a payoff on averages whose `fixings` are an array.

    Each number of fixings has its own evaluator. That is given the whole array, with NaN for the maturity of
    the options that are not its own, so that it skips them and its refusals name the right index.
    """

    payoff: Any
    model: type[Model]
    fixings: Any

    def price(self, /, **arguments: Any) -> Any:
        return self.evaluate(**arguments).value

    def evaluate(self, /, **arguments: Any) -> Result:
        return Result(**self._merged(lambda evaluator, own: vars(evaluator.evaluate(**own)), arguments))

    def greeks(self, /, **arguments: Any) -> Mapping[str, Any]:
        return Greeks(self._merged(lambda evaluator, own: evaluator.greeks(**own), arguments))

    def _merged(self, run: Callable[..., Mapping[str, Any]], arguments: dict[str, Any]) -> dict[str, Any]:
        """The arrays by name that `run(evaluator, arguments)` gives, with each element from its evaluator."""
        if "maturity" not in arguments:
            raise InputError("missing argument: maturity")
        counts, maturity = np.array(self.fixings, object), as_exact("maturity", arguments["maturity"])
        common_shape(("fixings", "maturity"), (counts, maturity))
        merged: dict[str, Any] = {}
        # If every count is NaN, any evaluator will do: it gives NaN for every option.
        for count in dict.fromkeys(n for n in counts.flat if n == n) or [None]:
            evaluator = evaluator_for(self.payoff, GeometricAverage(self.model, count))
            is_own = counts == count
            found = run(evaluator, arguments | {"maturity": np.where(is_own, maturity, np.nan)})
            merged = {name: np.where(is_own, x, merged[name]) if merged else x for name, x in found.items()}
        return merged


def _evaluator_and_arguments(
    payoff: Any, model: AnyPricingModel, arguments: dict[str, Any]
) -> tuple[Evaluator | _ByFixings, dict[str, Any]]:
    """The evaluator, and its arguments with those of the model among them."""
    holder = parameter_holder(model)
    if not isinstance(holder, Parameters):
        raise InputError(
            f"the model must be an instance, such as VarianceGamma(0.12, 0.2), not {holder!r:.60}"
        )
    evaluator: Evaluator | _ByFixings
    if isinstance(model, Model):
        evaluator = evaluator_for(payoff, type(model))
    elif isinstance(model, GeometricAverage) and not has_one_schedule(model):
        evaluator = _ByFixings(payoff, type(model.model), model.fixings)
    else:
        evaluator = evaluator_for(payoff, joint_kind(model))
    parameters = parameters_by_name(holder)
    if not arguments.keys().isdisjoint(parameters):
        clash = next(name for name in arguments if name in parameters)
        raise InputError(f"{clash} is a parameter of {type(holder).__name__}: pass it to the model")
    return evaluator, arguments | parameters
