"""The residuals of some quotes under a model, and their derivatives in its parameters.

Prices are computed for a forward of 1, and in float64 alone. The public pricer would turn to arbitrary
precision, which takes seconds for one quote at the extreme parameters that a search passes through. A fit
needs only errors that are small beside the forward, and takes a shorter step where it cannot have them.
"""

from collections.abc import Iterator, Sequence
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

_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-8, 1e-12
"""A price is accepted within the sum of these, the second in units of the forward. That is far below the tick
of any quote, while tighter values would refuse more points."""

_LEAST_TIME_VALUE = 1e-9
"""A time value below this share of the intrinsic value is taken for the rounding error of the forward."""

_SMALLEST_BATCH = 12
"""With fewer strikes than this for each expiry and type, one call for all the expiries is the quicker way."""

_NEGLIGIBLE_SHARE = 1e-6
"""A quote below this share of the largest hardly affects the fit, so its slow Greeks are taken as 0."""


class _Batch(NamedTuple):
    """One call of the pricer, for the distinct options with the indices `options`, all out of the money."""

    is_call: bool
    options: Any
    maturity: Any
    strike: Floats

    def market(self, chosen: Any = slice(None)) -> dict[str, Any]:
        """The pricer's arguments. Strikes are relative to the forward, and prices to the discounted one."""
        maturity = self.maturity[chosen] if np.ndim(self.maturity) else self.maturity
        return {"spot": 1.0, "strike": self.strike[chosen], "maturity": maturity}


class Objective:
    """Compares a model with the quotes by their time values, which a call and a put at one strike share."""

    def __init__(self, chain: OptionChain, name: str) -> None:
        self.chain, self.name = chain, name
        # Equal options are priced once. As complex numbers, the pairs sort far more quickly than as rows.
        options, self._quote_of_option, self._option_of_quote = np.unique(
            chain.maturity + 1j * (chain.strike / chain.forward), return_index=True, return_inverse=True
        )
        self._batches = list(_batches(options.real, options.imag))
        self._discounted_forward = chain.discount * chain.forward
        self._target = chain.price - intrinsic_value(chain) if name == "price" else market_volatility(chain)
        self.size = float(np.mean(self._target if name == "volatility" else chain.price))
        """The size of a typical quote, in the units of the residuals."""
        self.has_greeks = True
        """False once the Greeks were refused, which takes far longer than differences of prices do."""

    def time_values(self, model: Model) -> Floats:
        """The model's time values, each to its own relative accuracy as far as floats allow."""
        try:
            return self._time_values(model, by_parity=False)
        except AccuracyError:
            return self._time_values(model, by_parity=True)

    def residuals(self, model: Model) -> Floats:
        if self.name == "volatility":
            return volatility_of(self.chain, self.time_values(model)) - self._target
        return self._time_values(model, by_parity=True) - self._target

    def _time_values(self, model: Model, *, by_parity: bool) -> Floats:
        """With `by_parity`, the options in the money are priced, which is quicker than tiny prices are."""
        values = np.empty(len(self._quote_of_option))
        for batch in self._batches:
            pricer = _float_pricer(not batch.is_call if by_parity else batch.is_call, type(model))
            prices = pricer.price(**batch.market(), **parameters_by_name(model))
            values[batch.options] = prices - abs(1 - batch.strike) if by_parity else prices
        # A price that is smaller than its error may have come out negative.
        return np.maximum(values[self._option_of_quote], 0) * self._discounted_forward

    def jacobian(self, model: Model, residuals: Floats, names: Sequence[str]) -> Floats:
        """A row for each quote and a column for each named parameter, at a model with these residuals."""
        parameters, fitted = parameters_by_name(model), (residuals + self._target)[self._quote_of_option]
        matters = fitted > _NEGLIGIBLE_SHARE * fitted.max()
        table = np.zeros((len(fitted), len(names)))
        for batch in self._batches:
            if (chosen := matters[batch.options]).any():
                found = _float_pricer(batch.is_call, type(model)).greeks(**batch.market(chosen), **parameters)
                table[batch.options[chosen]] = np.column_stack([found[f"d_{name}"] for name in names])
        derivatives = table[self._option_of_quote] * self._discounted_forward[:, None]
        if self.name == "price":
            return derivatives
        # By the chain rule, the derivative of an implied volatility is that of the price over the vega.
        chain, root = self.chain, np.sqrt(self.chain.maturity)
        per_unit = np.exp(log_vega(np.log(chain.forward / chain.strike), (residuals + self._target) * root))
        vega = (per_unit * _unit(chain) * root)[:, None]
        # A price that underflows has the volatility 0, whatever a small step does.
        return np.divide(derivatives, vega, out=np.zeros_like(derivatives), where=vega > np.finfo(float).tiny)


def intrinsic_value(chain: OptionChain) -> Floats:
    return chain.discount * np.maximum(np.where(chain.is_call, 1, -1) * (chain.forward - chain.strike), 0)


def market_volatility(chain: OptionChain) -> Floats:
    """NaN where the price has none, or where its time value is lost in the rounding of the forward."""
    intrinsic = intrinsic_value(chain)
    time_value = chain.price - intrinsic
    return volatility_of(chain, np.where(time_value > _LEAST_TIME_VALUE * intrinsic, time_value, np.nan))


def volatility_of(chain: OptionChain, time_value: Floats) -> Floats:
    """Black's volatility for these time values, or NaN where there is none."""
    upper_gap = chain.discount * np.minimum(chain.forward, chain.strike) - time_value
    deviation = deviation_of(np.log(chain.forward / chain.strike), time_value, upper_gap, _unit(chain))
    return deviation / np.sqrt(chain.maturity)


def _unit(chain: OptionChain) -> Floats:
    """The unit of prices in `payoffs.volatility`."""
    return chain.discount * np.sqrt(chain.forward * chain.strike)


def _batches(maturity: Floats, strike: Floats) -> Iterator[_Batch]:
    """A batch for each expiry and type, since the strikes of one expiry share most of the pricer's work."""
    expiries = by_maturity(maturity)
    if len(strike) < 2 * _SMALLEST_BATCH * len(expiries):
        expiries = [np.concatenate(expiries)]
    for chosen in expiries:
        is_above = strike[chosen] >= 1
        for is_call, options in (True, chosen[is_above]), (False, chosen[~is_above]):
            if options.size:
                times = maturity[options]
                yield _Batch(is_call, options, times if np.ptp(times) else float(times[0]), strike[options])


def _float_pricer(is_call: bool, model: type[Model]) -> Evaluator:
    return evaluator_for("european_call" if is_call else "european_put", model).supervised(_accept_or_refuse)


def _accept_or_refuse(
    kernel: Kernel, shared_pack: Any, option_pack: Any, values: Any, errors: Any, methods: Any, *flags: bool
) -> int:
    """Run the float64 kernel, and return 0 as the count of options that are left for higher precision.

    Unresolved prices are accepted within this module's tolerances. Unresolved Greeks are refused.
    """
    if kernel(shared_pack, option_pack, values, errors, methods, *flags):
        unresolved = methods == UNRESOLVED
        value, error = values[unresolved, VALUE], errors[unresolved, VALUE]
        is_accurate = (error <= _RELATIVE_TOLERANCE * abs(value) + _ABSOLUTE_TOLERANCE) & np.isfinite(error)
        has_greeks = values.shape[1] > 1
        if has_greeks or not is_accurate.all():
            raise AccuracyError("some quotes cannot be priced accurately enough in float64")
        methods[unresolved] = CONTOUR
    return 0
