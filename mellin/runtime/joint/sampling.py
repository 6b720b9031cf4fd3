"""The law of a combination of the last price and its geometric average.

An increment of X that has the share u of the fixings still ahead enters the last price once and the average u
times. So a product of powers of the two has, per unit of time, the mean over u of ψ(α(u) + β(u)·z) for its
cumulant. α comes from the numeraire and β from the product. Both are linear in u, and their four coefficients
follow the parameters of the model.

This cumulant is not 0 at z = 0, since it holds the growth of the numeraire. The contour does not mind.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import complex_row
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.functions import Number, inf, maximum, minimum, where
from mellin.runtime.pricing.law_and_contract import PARAMETERS, Law, law

COEFFICIENTS = ("alpha_0", "alpha_1", "beta_0", "beta_1")

_BLOCK = 100_000
"""How many values of the cumulant NumPy holds at once."""


@dataclass(frozen=True)
class Dates:
    """The shares u with their weights: those of `fixings`, or else of a rule for the continuous average.

    That is the tanh-sinh rule with `density` nodes to a unit. It crowds its nodes toward both ends, where a
    large z makes the cumulant change on a scale of 1/|z|.
    """

    fixings: int | None
    density: int = 0

    def blocks(self, z: Number, model: Sequence[Number]) -> Iterable[tuple[Number, Number]]:
        """For mpmath each node and its weight. For NumPy many at once, along a new first axis."""
        if isinstance(model[-1], mp.mpf):
            return _nodes(self, mp.prec)
        shape, (nodes, weights) = np.broadcast(z, *model).shape, _float_nodes(self)
        stride, column = max(_BLOCK // math.prod(shape), 1), (-1, *[1] * len(shape))
        blocks = (slice(start, start + stride) for start in range(0, len(nodes), stride))
        return ((nodes[block].reshape(column), weights[block].reshape(column)) for block in blocks)

    def total(self, terms: Number) -> Number:
        """The sum over a block."""
        if type(terms) is not np.ndarray:
            return terms
        return terms.sum(0) if terms.ndim > 1 else terms.sum().item()


@lru_cache(maxsize=32)
def _nodes(dates: Dates, precision: int) -> list[tuple[Number, Number]]:
    if dates.fixings:
        return [(mp.mpf(j) / dates.fixings, mp.one / dates.fixings) for j in range(1, dates.fixings + 1)]
    last = math.ceil(dates.density * math.asinh(precision * math.log(2) / math.pi))
    places = (mp.mpf(j) / dates.density for j in range(-last, last + 1))
    pairs = ((mp.exp(mp.pi * mp.sinh(t)), mp.pi * mp.cosh(t) / dates.density) for t in places)
    return [(odds / (1 + odds), speed * odds / (1 + odds) ** 2) for odds, speed in pairs]


@lru_cache(maxsize=32)
def _float_nodes(dates: Dates) -> Any:
    with working_precision(17):
        return np.array(_nodes(dates, mp.prec), float).T.copy()


@lru_cache(maxsize=64)
def sampled_law(base: Law, dates: Dates) -> Law:
    """The law of any such combination, at these dates."""
    return replace(
        base,
        parameters=(*base.parameters, *COEFFICIENTS),
        strip=_strip,
        cumulant=_cumulant,
        sensitivity=_sensitivity,
        cancellation=_cancellation,
        curvature=_curvature,
        term_size=_term_size,
        ripple=_ripple,
        singular_height=_singular_height,
        has_recurrence=False,
        compilable=False,
        base=base,
        rule=dates,
        evaluations=len(_float_nodes(dates)[0]),
    )


def _places(u: Number, z: Number, model: Any) -> tuple[Number, Number]:
    """α(u) + β(u)·z, and β(u)."""
    slope = model[-2] + model[-1] * u
    return model[-4] + model[-3] * u + slope * z, slope


def _scaled(order: int, slope: Number, derivative: Number) -> Number:
    """The chain rule. A date at which z has no weight adds nothing, even where the derivative is infinite."""
    return where(slope == 0, 0 * slope, slope**order * derivative) if order else derivative


def _cumulant(order: int, z: Number, model: Any) -> Number:
    total = 0
    for u, weight in law.rule.blocks(z, model):
        at, slope = _places(u, z, model)
        total = total + law.rule.total(
            weight * _scaled(order, slope, law.base.cumulant(order, at, model[:-4]))
        )
    return total


def _sensitivity(out: Any, order: int, z: Number, model: Any) -> None:
    own = complex_row(PARAMETERS)
    for i in range(PARAMETERS):
        out[i] = 0 * z
    for u, weight in law.rule.blocks(z, model):
        at, slope = _places(u, z, model)
        law.base.sensitivity(own, order, at, model[:-4])
        for i in range(PARAMETERS - 4):
            out[i] = out[i] + law.rule.total(weight * _scaled(order, slope, own[i]))


def _term_size(z: Number, model: Any) -> Number:
    """What cancels in the mean. The rounding of the value that is left is counted anyway."""
    total = magnitude = 0
    for u, weight in law.rule.blocks(z, model):
        at, _ = _places(u, z, model)
        value = law.base.cumulant(0, at, model[:-4])
        size = maximum(law.base.term_size(at, model[:-4]), abs(value))
        total, magnitude = total + law.rule.total(weight * value), magnitude + law.rule.total(weight * size)
    return abs(magnitude - abs(total))


def _ripple(z: Number, model: Any) -> Number:
    total = 0
    for u, weight in law.rule.blocks(z, model):
        total = total + law.rule.total(weight * law.base.ripple(_places(u, z, model)[0], model[:-4]))
    return total


def _singular_height(model: Any) -> Number:
    """A date with a small β moves a singularity off the axis ever farther away from it."""
    return where(law.base.singular_height(model[:-4]) > 0, inf, 0 * model[-1])


def _cancellation(z: Number, model: Any) -> Number:
    return law.base.cancellation(_places(0.5, z, model)[0], model[:-4])


def _curvature(index: int, z: Number, model: Any) -> Number:
    """None is known in which nothing cancels."""
    return 0 * z * inf


def _strip(model: Any) -> tuple[Number, Number]:
    """The first and the last date set it, since α and β are linear."""
    (low, high), one = law.base.strip(model[:-4]), 0 * model[-1] + 1
    lower, upper = -inf * one, inf * one
    for u in (one / law.rule.fixings if law.rule.fixings else 0 * one, one):
        start, slope = _places(u, 0, model)
        divisor = where(slope == 0, one, slope)
        ends = (low - start) / divisor, (high - start) / divisor
        lower = where(slope == 0, lower, maximum(lower, minimum(ends[0], ends[1])))
        upper = where(slope == 0, upper, minimum(upper, maximum(ends[0], ends[1])))
    return lower, upper
