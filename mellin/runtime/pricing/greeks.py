"""Derivatives under the integral sign.

Every parameter enters the price through exp(-rτ)·E[S^z], so a derivative multiplies that by a function of z.
The outputs are, in order: the value, S·delta, S²·gamma, and the derivatives in maturity, rate and each
model parameter.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from mellin.runtime.functions import Number, frac, maximum, minimum, sqrt
from mellin.runtime.pricing.market import Market
from mellin.runtime.pricing.primitives import TINY, complex_row, epsilon, make_complex, zeros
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


def multiplier_sizes(out: Any, found: Any, market: Market, at_one: Any, order: int, z: Number) -> None:
    """Fill `out` with the size of the parts of the multipliers `found` at z, which sets their rounding.

    The derivative of a cumulant can cancel within itself, as that in ν does near the Gaussian limit, and
    against that of the compensator.
    """
    linear = abs(z) * (1 if order == 0 else 0) + (1 if order == 1 else 0)
    # Off the real axis, no derivative vanishes by accident.
    aside = make_complex(0, frac(1, 2))
    here, there = law.cancellation(z + aside, market.model), law.cancellation(1 + aside, market.model)
    for output in range(FIXED):
        out[output] = abs(found[output])
    out[3] = out[3] + linear * abs(market.drift) + abs(market.rate) * (1 if order == 0 else 0)
    for i in range(PARAMETERS):
        size, compensator = abs(found[FIXED + i]), market.tau * linear * abs(at_one[i])
        # A derivative that cancels within itself has lost its linear part, and cannot cancel a second time.
        out[FIXED + i] = size * here + compensator + minimum(compensator, size) * there


def penalties_of(market: Market, outputs: int) -> Any:
    """By how much to widen the error of each output of a leg: what cancels where its integrand is large."""
    found, penalties, at_one = complex_row(outputs), zeros(outputs), drift_sensitivity(market)
    half = market.tau * 0 + frac(1, 2)
    z = make_complex(half, 1 / sqrt(market.tau * law.cumulant(2, half, market.model)))
    multipliers(found, market, at_one, 0, z, law.cumulant(0, z, market.model))
    multiplier_sizes(penalties, found, market, at_one, 0, z)
    for output in range(outputs):
        size = abs(found[output]) + epsilon() * penalties[output] + TINY
        penalties[output] = maximum(frac(1, 1), penalties[output] / size / 16)
    return penalties


def widen(errors: Any, penalties: Any) -> None:
    for output in range(len(errors)):
        errors[output] *= penalties[output]


def discount_all(market: Market, values: Any, errors: Any) -> None:
    for output in range(len(values)):
        values[output] *= market.discount
        errors[output] *= market.discount
