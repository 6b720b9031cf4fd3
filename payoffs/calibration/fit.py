"""`calibrate`, which chooses the quotes and fits a model to them, and the `Fit` that it returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mellin.runtime.errors import InputError, unknown_name
from payoffs.calibration.fit_report import FitRecord
from payoffs.calibration.least_squares import best_fit, model_with
from payoffs.calibration.objective import (
    OBJECTIVES,
    Objective,
    intrinsic_value,
    market_volatility,
    volatility_of,
)
from payoffs.calibration.reparametrisation import domain_of
from payoffs.calibration.smiles import draw_smiles
from payoffs.chains.chain import OptionChain, by_maturity
from payoffs.chains.reading_log import tally
from payoffs.models import Model
from payoffs.models.base import parameter_names
from payoffs.models.joint import GeometricAverage, TwoAssets
from payoffs.pricing import price

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitRecord):
    """A fitted `model`, with its errors in all and by expiry. `str` gives the report."""

    def plot(self) -> Figure:
        """The market's smile at each expiry, beside the model's."""
        return draw_smiles([self])

    def __repr__(self) -> str:
        return f"<Fit: {self.model!r}, rmse {self.rmse:.4g}>"


def calibrate(model: type[Model], chain: OptionChain, objective: str = "price") -> Fit:
    """The parameters of a model class that fit a chain best, by least squares in "price" or "volatility".

    The options are taken as European. Of a call and a put at one strike, the one out of the money is fitted.
    """
    _check_arguments(model, chain, objective)
    quotes, left_out = _fitted_quotes(chain, objective)
    if len(quotes) < (count := len(parameter_names(model))):
        reasons = f" (left out: {tally(left_out)})" if left_out else ""
        raise InputError(
            f"{model.__name__} has {count} parameters, but there are {len(quotes)} quotes to fit{reasons}"
        )
    # The search treats any refusal as a bad point, so one price is tried first to show a fault in the model.
    typical = model_with(model, domain_of(model).typical.mean(1))
    price("european_call", typical, spot=1, strike=1.1, maturity=1)
    target = Objective(quotes, objective)
    found = best_fit(model, target)
    fitted = model_with(model, found.parameters)
    time_value = target.time_values(fitted)
    return Fit(
        model=fitted,
        objective=objective,
        chain=quotes,
        price=time_value + intrinsic_value(quotes),
        volatility=volatility_of(quotes, time_value),
        market_volatility=market_volatility(quotes),
        converged=found.converged,
        edges=found.edges,
        left_out=left_out,
    )


def _check_arguments(model: Any, chain: Any, objective: Any) -> None:
    if isinstance(model, Model):
        raise InputError(f"calibrate needs no starting point: pass the class {type(model).__name__} itself")
    if issubclass(model if isinstance(model, type) else type(model), GeometricAverage | TwoAssets):
        raise InputError("a chain holds options on the last price of one asset: pass a model of one asset")
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise InputError(f"the model must be a class, such as payoffs.VarianceGamma, not {model!r:.60}")
    if not parameter_names(model):
        raise InputError(f"{model.__name__} has no parameters to fit")
    if not isinstance(chain, OptionChain):
        raise InputError(f"the chain must come from read_chain, and not be a {type(chain).__name__}")
    if not (isinstance(objective, str) and objective in OBJECTIVES):
        raise unknown_name("objective", objective, OBJECTIVES)


def _fitted_quotes(chain: OptionChain, objective: str) -> tuple[OptionChain, tuple[tuple[str, int], ...]]:
    """The quotes to fit, and how many others there are for each reason."""
    is_in_money = np.where(chain.is_call, chain.strike < chain.forward, chain.strike >= chain.forward)
    # Where the bid has no time value, the middle of the spread says nothing about the volatility.
    lacks_time_value = np.fmin(chain.bid, chain.price) <= intrinsic_value(chain)
    is_dropped = np.zeros(len(chain), bool)
    for quotes in by_maturity(chain.maturity):
        in_money, out_of_money = quotes[is_in_money[quotes]], quotes[~is_in_money[quotes]]
        has_both_types = 0 < chain.is_call[quotes].sum() < len(quotes)
        is_paired = np.isin(chain.strike[in_money], chain.strike[out_of_money])
        is_dropped[in_money] = is_paired | (has_both_types & lacks_time_value[in_money])
    is_undefined = ~is_dropped & (objective == "volatility") & np.isnan(market_volatility(chain))
    counts = {"in the money": is_dropped.sum(), "without an implied volatility": is_undefined.sum()}
    return chain[~(is_dropped | is_undefined)], tuple((reason, int(n)) for reason, n in counts.items() if n)
