"""The part of a price that is paid on regions of the plane, by finer and finer passes of a quadrature."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.arithmetic.multiprecision_primitives import MPMATH
from mellin.runtime.arithmetic.precision import mp, rounded, working_precision
from mellin.runtime.arithmetic.work_limit import FALLBACK_WORK, work_limit
from mellin.runtime.errors import AccuracyError, MethodUnavailable
from mellin.runtime.functions import Number
from mellin.runtime.joint.array_arithmetic import MOST_TAIL_DEPTH, MPMATH_ARRAYS, as_numbers, log, log1p
from mellin.runtime.joint.region_boundaries import (
    NormalMixture,
    arranged_for_least_cancellation,
    log_boundary,
)
from mellin.runtime.joint.region_quadrature import (
    MIXTURE_PARAMETERS,
    PassResult,
    Resolution,
    quadrature_pass,
    significant_nodes,
)
from mellin.runtime.joint.sum_of_parts import SMALLEST_GREEK_SCALE, SPARE_PART_DIGITS
from mellin.runtime.pricing.drivers.kernel_choice import Kernel
from mellin.runtime.pricing.inputs import nearest_float
from mellin.runtime.pricing.packs import take
from mellin.runtime.pricing.requests import Answer, Answers, Request, guard_digits_for
from mellin.runtime.pricing.tolerances import (
    ABSOLUTE_TOLERANCE,
    GREEK_TOLERANCE,
    PRICE_TOLERANCE,
    QUADRATURE,
    SERIES,
)
from mellin.runtime.refinement import Trial, successive_trials

_MOST_DIGITS = 60
"""A limit on time. The work grows with the cube of the digits, and at this many one price takes minutes."""

_MOST_PASSES = 14
"""Enough to shorten a step 450 times, which is about where a rule has too many nodes."""

_STEP_REDUCTION = 1.6
"""By how much a step that fails is shortened. This raises its error to the power 1.6 at least. The factor is
a compromise: a smaller one takes more passes, and a larger one more nodes in the last."""

_TAIL_MARGIN = 9
"""A first pass follows the tails to exp(-9) times the tolerance. With the safety factors of the estimate,
that serves a price down to about a hundredth of the spot. A smaller price takes a second pass."""

_INITIAL_RESOLUTION = Resolution(tail_depth=0, log_accuracy=0)
"""Where nothing is known of an option: no extra depth in the tails, and undivided steps."""

_link_precisely = Linker(MPMATH_ARRAYS | {"significant_nodes": significant_nodes})
"""Gives the quadrature at arbitrary precision. It is used under the lock of `working_precision`."""


class Regions:
    """The regions of a payoff, as a `Part`.

    `regions` takes the payoff's parameters, and gives its boundaries and what is `Paid`. The model's
    `parameters` are among `MIXTURE_PARAMETERS`, and any others of those are 0.
    """

    law = None

    def __init__(self, parameters: tuple[str, ...], regions: Callable[..., Any]) -> None:
        self._parameters, self._regions = parameters, regions

    def in_floats(self, kernel: Kernel, inputs: Sequence[Number], request: Request, answers: Answers) -> int:
        """One option at a time. One that fails has an infinite error, by which `SumOfParts` marks it."""
        answers.values[:], answers.errors[:], answers.methods[:] = 0, np.inf, QUADRATURE
        if request.method == SERIES:
            return 0
        for i in range(len(answers.methods)):
            # The passes in floats get half as much work as the fallback that follows if they fail.
            with work_limit(FALLBACK_WORK / 2):
                found = self._one_in_floats(take(inputs, i), request.outputs)
            answers.values[i], answers.errors[i], _ = found
        return 0

    @np.errstate(all="ignore")
    def _one_in_floats(self, inputs: Sequence[float], outputs: int) -> tuple[Any, Any, Resolution]:
        # An eighth of the tolerance leaves room for the other parts, and for some cancellation with them.
        tolerances = np.array([PRICE_TOLERANCE, *[GREEK_TOLERANCE] * (outputs - 1)]) / 8
        option = list(map(np.float64, inputs))
        try:
            return _integrate(self._parameters, self._regions, option, tolerances, _INITIAL_RESOLUTION)
        except (ArithmeticError, ValueError):
            return 0, np.inf, _INITIAL_RESOLUTION

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        if request.method == SERIES:
            raise MethodUnavailable("regions have no recurrence")
        if request.digits > _MOST_DIGITS + SPARE_PART_DIGITS:
            raise AccuracyError(
                f"the quadrature over two assets gives {_MOST_DIGITS} digits at most, those that cancel "
                "included"
            )
        # The passes in floats cost little, and show how far the tails reach and how fine the rules must be.
        *_, resolution = self._one_in_floats(list(map(nearest_float, inputs)), request.outputs)
        with working_precision(request.digits + guard_digits_for(inputs)):
            tolerances = np.full(request.outputs, mp.mpf(10) ** -request.digits)
            option, regions = list(map(rounded, inputs)), Linker(MPMATH)(self._regions)
            integrate = _link_precisely(_integrate)
            values, errors, _ = integrate(self._parameters, regions, option, tolerances, resolution)
            return Answer(list(values), list(errors), QUADRATURE)


def _integrate(
    parameters: Sequence[str],
    regions: Callable[..., Any],
    inputs: Sequence[Number],
    tolerances: Any,
    earlier: Resolution,
) -> tuple[Any, Any, Resolution]:
    """The values, their errors and the last resolution. An error above its tolerance is due to rounding.

    The first pass keeps the extra depth and the divisors of an `earlier` resolution.
    """
    mixture, of_payoff = _mixture_and_payoff(parameters, inputs)
    sums, paid = regions(*of_payoff)
    boundaries = [log_boundary(mixture, [tuple(map(as_numbers, m)) for m in monomials]) for monomials in sums]
    paid = [term._replace(coefficient=as_numbers(term.coefficient)) for term in paid]
    if not (terms := arranged_for_least_cancellation(mixture, boundaries, paid)):
        return 0 * tolerances, 0 * tolerances, earlier

    def attempt(resolution: Resolution) -> PassResult:
        found = quadrature_pass(mixture, boundaries, terms, resolution, greeks=len(tolerances) > 1)
        if len(tolerances) == 1:
            return found
        # Of the derivatives in `MIXTURE_PARAMETERS`, only those in the model's own are wanted.
        start = len(found.values) - len(MIXTURE_PARAMETERS)
        outputs = [*range(start), *(start + MIXTURE_PARAMETERS.index(name) for name in parameters)]
        return PassResult(*(column[outputs] for column in found))

    log_accuracy = -float(log(tolerances[0]))
    # After passes in floats this holds the margin once already. A second one costs only a few more nodes.
    extra_depth = earlier.tail_depth - earlier.log_accuracy
    tail_depth = extra_depth + log_accuracy + _TAIL_MARGIN
    first = earlier._replace(tail_depth=tail_depth, log_accuracy=log_accuracy)
    trials = successive_trials(attempt, first, lambda so_far: _next_resolution(so_far, tolerances))
    last, (values, *errors_by_source) = trials[-1]
    return values, sum(errors_by_source), last


def _mixture_and_payoff(parameters: Sequence[str], inputs: Sequence[Number]) -> tuple[NormalMixture, Any]:
    """The market with the model, and the payoff's parameters.

    Regions have no `Law`, so the martingale correction log(1 - ν·(θ + σ²/2))/ν of each drift is written here.
    """
    spot1, tau, rate, dividend1, spot2, dividend2, *others = inputs
    model = dict(zip(parameters, others, strict=False))
    sigma1, sigma2, rho, nu, theta1, theta2 = (model.get(name, 0 * spot1) for name in MIXTURE_PARAMETERS)
    cumulants = theta1 + sigma1 * sigma1 / 2, theta2 + sigma2 * sigma2 / 2
    first, second = (log1p(-nu * cumulant) / nu if nu else -cumulant for cumulant in cumulants)
    drifts = rate - dividend1 + first, rate - dividend2 + second
    mixture = NormalMixture((spot1, spot2), tau, rate, drifts, (sigma1, sigma2), (theta1, theta2), rho, nu)
    return mixture, others[len(parameters) :]


def _next_resolution(trials: Sequence[Trial[Resolution, PassResult]], tolerances: Any) -> Resolution | None:
    """That of the next pass, or None if no finer one would help. The tails are mended before the steps."""
    resolution, found = trials[-1]
    scales = np.maximum(abs(found.values), SMALLEST_GREEK_SCALE * abs(found.values[0]))
    # The tails and the two steps get a third of the tolerance each, and none need be below the rounding.
    allowed = np.maximum(tolerances * scales / 3, found.rounding_errors) + ABSOLUTE_TOLERANCE / 100
    by_source = found.clock_errors, found.plane_errors, found.tail_errors
    by_clock, by_plane, by_tails = ((errors > allowed).any() for errors in by_source)
    if not (by_clock or by_plane or by_tails):
        return None
    if len(trials) == _MOST_PASSES:
        raise AccuracyError("the quadrature over the two assets does not converge at this market")
    depth, log_accuracy, clock_divisor, plane_divisor = resolution
    if by_tails:
        # The depth rises by what it lacks and a margin of 4, but at most doubles. exp(700) is still a float.
        excess = min(max(found.tail_errors / allowed), math.exp(min(depth, 700)))
        depth = min(depth + math.log(excess) + 4, log_accuracy + MOST_TAIL_DEPTH)
    else:
        clock_divisor *= _STEP_REDUCTION if by_clock else 1
        plane_divisor *= _STEP_REDUCTION if by_plane else 1
    return Resolution(depth, log_accuracy, clock_divisor, plane_divisor)
