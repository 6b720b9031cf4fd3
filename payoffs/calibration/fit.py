"""`calibrate`, which fits a model to the quotes of a chain, and the `Fit` that it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from mellin.runtime.errors import InputError, unknown_name
from payoffs.calibration.fit_report import FitRecord
from payoffs.calibration.free_parameters import FreeParameters, free_parameters
from payoffs.calibration.least_squares import best_fit
from payoffs.calibration.objective import (
    OBJECTIVES,
    Objective,
    intrinsic_value,
    market_volatility,
    volatility_of,
)
from payoffs.calibration.quote_choice import Range, Tally, checked_range, fitted_quotes
from payoffs.calibration.reparametrisation import domain_of
from payoffs.calibration.smiles import draw_smiles
from payoffs.chains.chain import OptionChain
from payoffs.chains.reading_log import tally
from payoffs.models import Model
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


def calibrate(
    model: type[Model],
    chain: OptionChain,
    objective: str = "price",
    *,
    fixed: Mapping[str, float] | None = None,
    days: tuple[float | None, float | None] | None = None,
    moneyness: tuple[float | None, float | None] | None = None,
) -> Fit:
    """The parameters of a model class that fit a chain best, by least squares in "price" or "volatility".

    The options are taken as European. Of a call and a put at one strike, the one out of the money is fitted.
    `fixed` holds parameters at its values. `days` and `moneyness`, which is the strike over the forward, each
    give the least and the most that a quote may have.
    """
    return fit_of(checked_settings(model, chain, objective, fixed, days, moneyness), chain)


class FitSettings(NamedTuple):
    """The arguments of `calibrate` but for the chain, checked."""

    free: FreeParameters
    objective: str
    days: Range
    moneyness: Range

    def chosen_from(self, chain: OptionChain) -> tuple[OptionChain, Tally]:
        """The quotes to fit, which must be as many as the parameters, and the count of the others."""
        quotes, left_out = fitted_quotes(chain, self.objective, self.days, self.moneyness)
        if len(quotes) < (count := len(self.free.names)):
            reasons = f" (left out: {tally(left_out)})" if left_out else ""
            quoted = "is 1 quote" if len(quotes) == 1 else f"are {len(quotes)} quotes"
            name, kind = self.free.model.__name__, "free parameters" if self.free.fixed else "parameters"
            raise InputError(f"{name} has {count} {kind}, but there {quoted} to fit{reasons}")
        return quotes, left_out


def checked_settings(
    model: Any, chain: Any, objective: Any, fixed: Any, days: Any, moneyness: Any
) -> FitSettings:
    _check_arguments(model, chain, objective)
    ranges = checked_range("days", days), checked_range("moneyness", moneyness)
    settings = FitSettings(free_parameters(model, fixed), objective, *ranges)
    # This refuses a fixed value outside the domain.
    domain_of(settings.free)
    # The search treats any refusal as a bad point, so one price is tried first to show a fault in the model.
    typical = FreeParameters(model).instance(domain_of(FreeParameters(model)).typical.mean(1))
    price("european_call", typical, spot=1, strike=1.1, maturity=1)
    return settings


def fit_of(settings: FitSettings, chain: OptionChain) -> Fit:
    quotes, left_out = settings.chosen_from(chain)
    target = Objective(quotes, settings.objective)
    found = best_fit(settings.free, target)
    fitted = settings.free.instance(found.parameters)
    time_value = target.time_values(fitted)
    return Fit(
        model=fitted,
        objective=settings.objective,
        chain=quotes,
        price=time_value + intrinsic_value(quotes),
        volatility=volatility_of(quotes, time_value),
        market_volatility=market_volatility(quotes),
        converged=found.converged,
        edges=found.edges,
        left_out=left_out,
        fixed=tuple(dict(settings.free.fixed)),
    )


def _check_arguments(model: Any, chain: Any, objective: Any) -> None:
    if isinstance(model, Model):
        raise InputError(f"calibrate needs no starting point: pass the class {type(model).__name__} itself")
    if issubclass(model if isinstance(model, type) else type(model), GeometricAverage | TwoAssets):
        raise InputError("a chain holds options on the last price of one asset: pass a model of one asset")
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise InputError(f"the model must be a class, such as payoffs.VarianceGamma, not {model!r:.60}")
    if not isinstance(chain, OptionChain):
        raise InputError(f"the chain must come from read_chain, and not be a {type(chain).__name__}")
    if not (isinstance(objective, str) and objective in OBJECTIVES):
        raise unknown_name("objective", objective, OBJECTIVES)
