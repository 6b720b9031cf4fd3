"""The law of a combination of the last price and its geometric average.

An increment of X that has the share u of the fixings still ahead enters the last price once and the average u
times. So a product of powers of the two has, per unit of time, the mean over u of ψ(α(u) + β(u)·z) for its
cumulant. α comes from the numeraire and β from the product. Both are linear in u, and their four coefficients
follow the parameters of the model.

This cumulant is not 0 at z = 0, since it holds the growth of the numeraire. The contour does not mind.

A line on an average whose law is no longer of the model's kind, and is sampled at the dates instead.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.arithmetic.numpy_primitives import complex_row, epsilon, make_complex, zeros
from mellin.runtime.arithmetic.precision import mp, rounded, working_precision
from mellin.runtime.arithmetic.running_error import ErrorBounded, rounded_once
from mellin.runtime.errors import AccuracyError
from mellin.runtime.functions import Number, frac, inf, log, maximum, minimum, power, where
from mellin.runtime.joint.line_parts import Projected, Reduction
from mellin.runtime.joint.sum_of_parts import are_accurate, with_least_sizes
from mellin.runtime.pricing.drivers.kernel_choice import Kernel, kernels_of
from mellin.runtime.pricing.law_and_contract import PARAMETERS, Contract, Law, law
from mellin.runtime.pricing.payoff.contract_terms import rounded_input
from mellin.runtime.pricing.precise_prices import in_mpmath
from mellin.runtime.pricing.pricing_problem import Answers
from mellin.runtime.pricing.requests import GUARD, Answer, Request
from mellin.runtime.pricing.tolerances import ABSOLUTE_TOLERANCE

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


FLOAT_DENSITIES = 10, 16, 28, 56, 128
"""The rules for a continuous average that float64 tries in turn."""

MOST_REFINEMENTS = 6


class Sampled:
    """`powers` takes the payoff's parameters. It gives those of S and A in the numeraire, and in the product.

    A continuous average is priced by finer and finer rules for its dates, and the change from the last but
    one counts as an error of the last.
    """

    law: Law | None = None

    def __init__(
        self, base: Law, contract: Contract, powers: Callable[..., Any], fixings: int | None, asset: str = "S"
    ) -> None:
        self._fixings = fixings
        self._at = cache(lambda density: _AtDates(base, contract, powers, Dates(fixings, density), asset))

    def in_floats(
        self, kernel: Kernel | None, inputs: Sequence[Number], request: Request, count: int
    ) -> Answers:
        if self._fixings:
            return self._at(0).in_floats(None, inputs, request, count)
        rules = (self._at(density).in_floats(None, inputs, request, count) for density in FLOAT_DENSITIES)
        found = next(rules)
        for finer in rules:
            found = finer._replace(errors=finer.errors + abs(finer.values - found.values))
            if not (
                are_accurate(finer.values, finer.errors) & ~are_accurate(found.values, found.errors)
            ).any():
                break
        return found

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        if self._fixings:
            return self._at(0).precisely(inputs, request)
        density = max(math.ceil(1.2 * request.digits), FLOAT_DENSITIES[0])
        coarser = self._at(density).precisely(inputs, request)
        for _ in range(MOST_REFINEMENTS):
            density = math.ceil(1.4 * density)
            finer = self._at(density).precisely(inputs, request)
            with working_precision(request.digits + GUARD):
                changes = (
                    0 if new == old else abs(new - old)
                    for new, old in zip(finer.values, coarser.values, strict=True)
                )
                found = finer._replace(
                    errors=[e + change for e, change in zip(finer.errors, changes, strict=True)]
                )
                if all(
                    x.has(request.digits - 1) or x.error < ABSOLUTE_TOLERANCE for x in with_least_sizes(found)
                ):
                    return found
            coarser = finer
        raise AccuracyError(f"the mean over the dates does not reach {request.digits} digits at this market")


class _AtDates(Projected):
    """The line for one set of dates."""

    def __init__(
        self, base: Law, contract: Contract, powers: Callable[..., Any], dates: Dates, asset: str
    ) -> None:
        super().__init__(sampled_law(base, dates), contract, powers, powers, asset)

    def _reduction_in_floats(self, inputs: Sequence[Number]) -> Reduction:
        return self._linked(_reduced, kernels_of(self._problem.law).link, inputs)

    def _reduction_precisely(self, inputs: Sequence[Fraction]) -> Reduction:
        return self._linked(_reduced, in_mpmath(self._problem.law), list(map(rounded, inputs)))

    def _slopes_in_floats(self, inputs: Sequence[Number]) -> Any:
        return self._linked(_slopes, kernels_of(self._problem.law).link, inputs)

    def _slopes_precisely(self, inputs: Sequence[Fraction]) -> Any:
        return self._linked(_slopes, in_mpmath(self._problem.law), list(map(rounded, inputs)))

    def _linked(self, function: Callable[..., Any], link: Linker, inputs: Sequence[Number]) -> Any:
        return link(function)(inputs, link(self._reduced))


def _model(inputs: Sequence[Number], powers: Callable[..., Any]) -> tuple[Number, ...]:
    """The parameters of the sampled law."""
    return *inputs[4:PARAMETERS], *(frac(1, 1) * x for x in powers(*inputs[PARAMETERS:]))


def _growth(of: Law, model: Sequence[Number]) -> ErrorBounded:
    """ψ(1). Rounding the parameters moves it about as much as rounding z would."""
    one = frac(1, 1)
    value, slope = of.cumulant(0, one, model), of.cumulant(1, one, model)
    return ErrorBounded(value, 2 * epsilon() * (abs(value) + abs(slope) + of.term_size(one, model)))


def _shares(model: Sequence[Number]) -> tuple[Number, Number]:
    """The means of α and of β over the dates: how much of the drift the numeraire and the product have."""
    mean = frac(law.rule.fixings + 1, 2 * law.rule.fixings) if law.rule.fixings else frac(1, 2)
    return model[-4] + model[-3] * mean, model[-2] + model[-1] * mean


def _reduced(inputs: Sequence[Number], powers: Callable[..., Any]) -> Reduction:
    """The kernels take the product for a martingale, so the dividend has to undo their correction."""
    spot, (rate, dividend), model = inputs[0], map(rounded_input, inputs[2:4]), _model(inputs, powers)
    drift, (tilt, slope) = rate - dividend - _growth(law.base, model[:-4]), map(rounded_once, _shares(model))
    degrees = model[-4] + model[-3], model[-2] + model[-1]
    own_rate = rate - drift * tilt
    own_dividend = own_rate - drift * slope - _growth(law, model)
    weight = power(spot, degrees[0])
    weight = ErrorBounded(weight, epsilon() * weight * (1 + abs(degrees[0]) * (1 + abs(log(spot)))))
    return Reduction(weight, power(spot, degrees[1]), own_rate, own_dividend, model, (degrees,))


def _slopes(inputs: Sequence[Number], powers: Callable[..., Any]) -> list[list[Number]]:
    model = _model(inputs, powers)
    one, (tilt, slope), count = frac(1, 1), _shares(model), PARAMETERS - 4
    at_one, averaged = zeros(count), zeros(PARAMETERS)
    law.base.sensitivity(at_one, 0, one, model[:-4])
    law.sensitivity(averaged, 0, one, model)
    rounding = 4 * epsilon() * law.base.cancellation(make_complex(one, one / 2), model[:-4])
    rows = [[1 - tilt, 1 - tilt - slope]]
    for i in range(count):
        own = ErrorBounded(at_one[i], rounding * abs(at_one[i]))
        mean = ErrorBounded(averaged[i], rounding * abs(averaged[i]))
        rows.append([own * tilt, own * (tilt + slope) - mean, *[0] * i, 1])
    return rows
