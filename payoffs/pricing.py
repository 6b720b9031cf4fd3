"""Prices and Greeks of any payoff under any model."""

from collections.abc import Mapping
from typing import Any

from mellin.runtime.errors import InputError
from mellin.runtime.pricing import Evaluator
from mellin.runtime.result import Result
from payoffs.evaluators import evaluator_for
from payoffs.models import Model
from payoffs.models.base import Parameters, values_of
from payoffs.models.joint import GeometricAverage, TwoAssets, holder_of, kind_of

AnyPricingModel = Model | TwoAssets | GeometricAverage


def price(payoff: Any, model: AnyPricingModel, **arguments: Any) -> Any:
    """The price: a float or an array, right to a relative 1e-10, or with `digits` an mpmath number.

    `payoff` is a built-in name, a typed line, a SymPy expression or a derived formula. The keywords are
    `spot`, `maturity`, `rate` and `dividend` (the last two default to 0), the payoff's parameters, `digits`,
    and `method` to force "series", "contour" or the printed "formula". Every number broadcasts, the model's
    included.
    """
    evaluator, arguments = _prepared(payoff, model, arguments)
    return evaluator.price(**arguments)


def evaluate(payoff: Any, model: AnyPricingModel, **arguments: Any) -> Result:
    """As `price`, with an estimate of the error and the name of the method that gave each value."""
    evaluator, arguments = _prepared(payoff, model, arguments)
    return evaluator.evaluate(**arguments)


def greeks(payoff: Any, model: AnyPricingModel, **arguments: Any) -> Mapping[str, Any]:
    """value, delta, gamma, d_maturity, d_rate and d_<parameter> for each of the model's, as for `price`.

    A derivative that is infinite, like gamma at k = 0 for a short Variance Gamma option, is `inf`.
    """
    evaluator, arguments = _prepared(payoff, model, arguments)
    return evaluator.greeks(**arguments)


def _prepared(
    payoff: Any, model: AnyPricingModel, arguments: dict[str, Any]
) -> tuple[Evaluator, dict[str, Any]]:
    """The evaluator, and its arguments with those of the model among them."""
    kind: Any = type(model)
    holder: Any = model
    if not isinstance(model, Model):
        kind, holder = kind_of(model), holder_of(model)
        if not isinstance(holder, Parameters):
            raise InputError(
                f"the model must be an instance, such as VarianceGamma(0.12, 0.2), not {holder!r:.60}"
            )
    evaluator, parameters = evaluator_for(payoff, kind), values_of(holder)
    if not arguments.keys().isdisjoint(parameters):
        clash = next(name for name in arguments if name in parameters)
        raise InputError(f"{clash} is a parameter of {type(holder).__name__}: pass it to the model")
    return evaluator, arguments | parameters
