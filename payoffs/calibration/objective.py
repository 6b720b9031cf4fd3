"""The residuals of some quotes under a model, and their derivatives in its parameters.

Prices and Greeks without ever leaving float64.

The public pricer gives every number to a relative tolerance, and turns to arbitrary precision where floats
cannot. At the extreme parameters that a search passes through, that takes seconds for one quote. A fit needs
only errors that are small beside the forward, and would rather be refused than wait.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.errors import AccuracyError
from mellin.runtime.pricing import Evaluator
from mellin.runtime.pricing.drivers.kernel_choice import Kernel
from mellin.runtime.pricing.greek_multipliers import VALUE
from mellin.runtime.pricing.tolerances import CONTOUR, UNRESOLVED
from payoffs.chains.chain import Floats, OptionChain, by_maturity
from payoffs.evaluators import evaluator_for
from payoffs.models import Model
from payoffs.models.base import parameters_by_name
from payoffs.volatility import deviation_of, log_vega

OBJECTIVES = ("price", "volatility")

_OPPOSITE = {"european_call": "european_put", "european_put": "european_call"}
_ROUNDING = 1e-9
_SHORTEST_STRIP = 12
"""With fewer strikes than this in an average strip, one call for all the expiries is the quicker way."""

_NEGLIGIBLE = 1e-6
"""A price below this share of the largest does not steer a fit in price, and its Greeks are the dearest."""


class _Strip(NamedTuple):
    """One call of the pricer, for the distinct options whose indices are `rows`."""

    payoff: str
    rows: Any
    maturity: Any
    strike: Floats

    def market(self, chosen: Any = slice(None)) -> dict[str, Any]:
        """In units of the discounted forward."""
        maturity = self.maturity[chosen] if np.ndim(self.maturity) else self.maturity
        return {"spot": 1.0, "strike": self.strike[chosen], "maturity": maturity}


class Objective:
    """The quotes are compared by their time values, which a call and a put at one strike share."""

    def __init__(self, chain: OptionChain, name: str) -> None:
        self.chain, self.name = chain, name
        # Both parts of a complex number count in sorting, which is far quicker than sorting rows.
        options, self._first, self._rows = np.unique(
            chain.maturity + 1j * (chain.strike / chain.forward), return_index=True, return_inverse=True
        )
        self._strips = list(_strips(options.real, options.imag))
        self._asset = chain.discount * chain.forward
        self._target = (
            market_volatility(chain) if name == "volatility" else chain.price - intrinsic_value(chain)
        )
        self.size = float(np.mean(self._target if name == "volatility" else chain.price))
        """The size of a typical quote, in the units of the residuals."""
        self.has_greeks = True
        """False once they were refused: a refusal takes far longer than differences of prices do."""

    def time_values(self, model: Model) -> Floats:
        """Each to its own relative accuracy, as far as floats allow."""
        try:
            return self._priced(lambda strip: _prices(strip.payoff, strip, model))
        except AccuracyError:
            return self._by_parity(model)

    def residuals(self, model: Model) -> Floats:
        if self.name == "volatility":
            return volatility_of(self.chain, self.time_values(model)) - self._target
        return self._by_parity(model) - self._target

    def _by_parity(self, model: Model) -> Floats:
        """From the option in the money, so that the pricer spends nothing on the digits of a tiny price."""
        return self._priced(
            lambda strip: _prices(_OPPOSITE[strip.payoff], strip, model) - abs(1 - strip.strike)
        )

    def _priced(self, prices: Callable[[_Strip], Floats]) -> Floats:
        values = np.empty(len(self._first))
        for strip in self._strips:
            values[strip.rows] = prices(strip)
        # A price that is smaller than its error may have come out negative.
        return np.maximum(values[self._rows], 0) * self._asset

    def jacobian(self, model: Model, residuals: Floats) -> Floats:
        """A row for each quote and a column for each parameter, at a model that has these residuals."""
        parameters, fitted = parameters_by_name(model), (residuals + self._target)[self._first]
        counts = fitted > _NEGLIGIBLE * fitted.max()
        table = np.zeros((len(fitted), len(parameters)))
        for strip in self._strips:
            if (chosen := counts[strip.rows]).any():
                found = float_pricer(strip.payoff, type(model)).greeks(**strip.market(chosen), **parameters)
                table[strip.rows[chosen]] = np.column_stack([found[f"d_{name}"] for name in parameters])
        slopes = table[self._rows] * self._asset[:, None]
        if self.name == "price":
            return slopes
        chain, root = self.chain, np.sqrt(self.chain.maturity)
        per_unit = np.exp(log_vega(np.log(chain.forward / chain.strike), (residuals + self._target) * root))
        vega = (per_unit * _unit(chain) * root)[:, None]
        # A price that underflows has the volatility 0, whatever a small step does.
        return np.divide(slopes, vega, out=np.zeros_like(slopes), where=vega > np.finfo(float).tiny)


def _prices(payoff: str, strip: _Strip, model: Model) -> Floats:
    return float_pricer(payoff, type(model)).price(**strip.market(), **parameters_by_name(model))


def intrinsic_value(chain: OptionChain) -> Floats:
    return chain.discount * np.maximum(np.where(chain.is_call, 1, -1) * (chain.forward - chain.strike), 0)


def market_volatility(chain: OptionChain) -> Floats:
    """NaN where the price has none, or where its time value is lost in the rounding of the forward."""
    intrinsic = intrinsic_value(chain)
    time_value = chain.price - intrinsic
    return volatility_of(chain, np.where(time_value > _ROUNDING * intrinsic, time_value, np.nan))


def volatility_of(chain: OptionChain, time_value: Floats) -> Floats:
    """Black's, or NaN where there is none."""
    headroom = chain.discount * np.minimum(chain.forward, chain.strike) - time_value
    deviation = deviation_of(np.log(chain.forward / chain.strike), time_value, headroom, _unit(chain))
    return deviation / np.sqrt(chain.maturity)


def _unit(chain: OptionChain) -> Floats:
    return chain.discount * np.sqrt(chain.forward * chain.strike)


def _strips(maturity: Floats, strike: Floats) -> Iterator[_Strip]:
    """The strikes of one expiry share most of the pricer's work."""
    expiries = by_maturity(maturity)
    if len(strike) < 2 * _SHORTEST_STRIP * len(expiries):
        expiries = [np.concatenate(expiries)]
    for chosen in expiries:
        is_above = strike[chosen] >= 1
        for payoff, rows in ("european_call", chosen[is_above]), ("european_put", chosen[~is_above]):
            if rows.size:
                times = maturity[rows]
                yield _Strip(payoff, rows, times if np.ptp(times) else float(times[0]), strike[rows])


_RELATIVE, _OF_FORWARD = 1e-8, 1e-12


def float_pricer(payoff: str, model: type[Model]) -> Evaluator:
    """For a forward of 1. Greeks have their usual accuracy, or are refused."""
    return evaluator_for(payoff, model).supervised(_leniently)


def _leniently(
    kernel: Kernel, common: Any, own: Any, values: Any, errors: Any, methods: Any, *flags: bool
) -> int:
    if kernel(common, own, values, errors, methods, *flags):
        left = methods == UNRESOLVED
        value, error = values[left, VALUE], errors[left, VALUE]
        will_do = (error <= _RELATIVE * abs(value) + _OF_FORWARD) & np.isfinite(error)
        if values.shape[1] > 1 or not will_do.all():
            raise AccuracyError("some quotes are out of the reach of float64")
        methods[left] = CONTOUR
    return 0
