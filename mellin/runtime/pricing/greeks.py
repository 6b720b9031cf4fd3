"""Derivatives under the integral sign.

Every parameter enters the price through exp(-rτ)·E[S^z], so a derivative multiplies that by a function of z.
The outputs are, in order: the value, S·delta, S²·gamma, and the derivatives in maturity, rate and each
model parameter.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from mellin.runtime.functions import Number, frac, maximum, sqrt
from mellin.runtime.pricing.market import Market
from mellin.runtime.pricing.primitives import make_complex, zeros
from mellin.runtime.pricing.records import PARAMETERS, law

FIXED_NAMES = ("value", "delta", "gamma", "d_maturity", "d_rate")
FIXED = len(FIXED_NAMES)


class Greeks(Mapping[str, Any]):
    """The value and its derivatives, by name. Read-only."""

    def __init__(
        self, parameters: Sequence[str], outputs: Sequence[Number], per_spot: Callable[..., Number]
    ) -> None:
        value, delta, gamma, *others = outputs
        names = [*FIXED_NAMES, *(f"d_{name}" for name in parameters)]
        self._values = dict(
            zip(names, [value, per_spot(delta), per_spot(per_spot(gamma)), *others], strict=True)
        )

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Greeks({self._values})"


def drift_sensitivity(market: Market) -> Any:
    """The derivative of ψ(1) = -ω in each model parameter."""
    out = zeros(PARAMETERS)
    law.sensitivity(out, 0, market.tau * 0 + 1, market.model)
    return out


def multipliers(out: Any, market: Market, at_one: Any, order: int, z: Number, psi: Number) -> None:
    """Fill `out` with each output's multiplier, differentiated `order` times in z, as `psi` already is."""
    one = 1 if order == 0 else 0
    linear = z * one + (1 if order == 1 else 0)
    square = z * z * one + 2 * z * (order == 1) + (2 if order == 2 else 0)
    law.sensitivity(out, order, z, market.model)
    for i in range(PARAMETERS - 1, -1, -1):
        out[FIXED + i] = market.tau * (out[i] - linear * at_one[i])
    out[0], out[1], out[2] = z * 0 + one, linear, square - linear
    out[3] = linear * market.drift + psi - market.rate * one
    out[4] = market.tau * (linear - one)


def penalty_of(market: Market, outputs: int) -> Number:
    """By how much to widen the errors of the derivatives in the model's parameters.

    The derivative of a cumulant can cancel within itself, as that in ν does near the Gaussian limit.
    """
    one = frac(1, 1)
    if outputs == 1:
        return one
    deviation = sqrt(market.tau * law.cumulant(2, one / 2, market.model)) if market.legs > 0 else one
    return maximum(one, law.cancellation(make_complex(one / 2, 1 / deviation), market.model) / 8)


def discount_all(market: Market, penalty: Number, values: Any, errors: Any) -> None:
    for output in range(len(values)):
        values[output] *= market.discount
        errors[output] *= market.discount * (penalty if output >= FIXED else 1)
