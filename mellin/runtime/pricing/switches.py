"""Other contours for a law whose jumps are switched off, as by an intensity of 0.

There the tails of the price are those of the diffusion, but the tails of its derivative in the intensity are
those of one jump. No single path serves both, so each output is taken from the path that suits it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import complex_row, make_complex
from mellin.runtime.functions import Number, frac, inf, where
from mellin.runtime.pricing.flat_rows import parameter_in
from mellin.runtime.pricing.greek_multipliers import FIXED_OUTPUTS
from mellin.runtime.pricing.law_and_contract import PARAMETERS, Law, law


class Variant(NamedTuple):
    """The same law with another contour, and whether that is right for the derivatives in the switches."""

    law: Law
    serves_switches: bool


def variants_of(model: Law, outputs: int) -> list[Variant]:
    """The first is for the price and the Greeks that have its tails."""
    variants = [Variant(with_wide_strip(model), False), Variant(_for_sensitivities(model), True)]
    return variants[:1] if outputs == 1 else variants


def switched_off(model: Law, common: Any) -> Iterator[tuple[int, Any]]:
    """For each switch: the output that is the derivative in it, and for which options it is off."""
    return ((FIXED_OUTPUTS + index, parameter_in(common, index) == off) for index, off in model.switches)


@lru_cache(maxsize=64)
def with_wide_strip(model: Law) -> Law:
    """The law with the strip that it has once the jumps that are off are left out."""
    if not model.wide_strip:
        return model
    if model.base:
        return replace(model, base=with_wide_strip(model.base))
    return replace(model, strip=model.wide_strip)


@lru_cache(maxsize=64)
def _for_sensitivities(model: Law) -> Law:
    return replace(model, saddle_slope=_slope_of_sensitivities)


def _slope_of_sensitivities(z: Number, model: Any) -> Number:
    """The derivative of log(1 + Σ|G|) over the derivatives G of the cumulant, by a complex step."""
    out, step, size, rise = complex_row(PARAMETERS), frac(1, 10**10), 1, 0
    law.sensitivity(out, 0, make_complex(z, step), model)
    for i in range(PARAMETERS):
        size, rise = size + abs(out[i].real), rise + where(out[i].real < 0, -out[i].imag, out[i].imag)
    return where(size < inf, rise / size / step, z * inf)
