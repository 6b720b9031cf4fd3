"""A line on an average whose law is no longer of the model's kind, and is sampled at the dates instead."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.arithmetic.numpy_primitives import epsilon, make_complex, zeros
from mellin.runtime.arithmetic.precision import rounded, working_precision
from mellin.runtime.arithmetic.running_error import ErrorBounded, rounded_once
from mellin.runtime.errors import AccuracyError
from mellin.runtime.functions import Number, frac, log, power
from mellin.runtime.joint.line_parts import Projected, Reduction
from mellin.runtime.joint.sampling import Dates, sampled_law
from mellin.runtime.joint.sum_of_parts import are_accurate, with_least_sizes
from mellin.runtime.pricing.drivers.kernel_choice import Kernel, kernels_of
from mellin.runtime.pricing.law_and_contract import PARAMETERS, Contract, Law, law
from mellin.runtime.pricing.payoff.contract_terms import rounded_input
from mellin.runtime.pricing.precise_prices import in_mpmath
from mellin.runtime.pricing.pricing_problem import Answers
from mellin.runtime.pricing.requests import GUARD, Answer, Request
from mellin.runtime.pricing.tolerances import ABSOLUTE_TOLERANCE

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
