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
from mellin.runtime.joint.array_arithmetic import FARTHEST, FLOATS, PRECISE, Vectors
from mellin.runtime.joint.region_boundaries import Mixture, arranged, border_of
from mellin.runtime.joint.region_quadrature import PARAMETERS, Fineness, Pass, integrated
from mellin.runtime.joint.sum_of_parts import SMALL_GREEK
from mellin.runtime.pricing.drivers.array_batch import take
from mellin.runtime.pricing.drivers.kernel_choice import Kernel
from mellin.runtime.pricing.inputs import nearest_float
from mellin.runtime.pricing.law_and_contract import Law
from mellin.runtime.pricing.pricing_problem import Answers
from mellin.runtime.pricing.requests import Answer, Request, guard_for
from mellin.runtime.pricing.tolerances import (
    ABSOLUTE_TOLERANCE,
    GREEK_TOLERANCE,
    PRICE_TOLERANCE,
    QUADRATURE,
    SERIES,
)

MOST_PASSES = 14
MOST_DIGITS = 60
"""The work grows with the cube of the digits, and here one price takes minutes."""

_FIRST = Fineness(depth=0, nats=0)
_MARGIN = 9
"""A first pass follows the tails this much further, which suits a price of a thousandth of the spot."""

_MARKET, _FIXED = 6, 8
"""How many inputs the market of two assets has, and how many outputs come before those of the parameters."""


class Regions:
    """`regions` takes the payoff's parameters, and gives the boundaries and what is `Paid`.

    The model's `parameters` are among those of `integration`, and any others are 0.
    """

    law: Law | None = None

    def __init__(self, parameters: tuple[str, ...], regions: Callable[..., Any]) -> None:
        self._parameters, self._regions = parameters, regions
        self._outputs = [*range(_FIXED), *(_FIXED + PARAMETERS.index(name) for name in parameters)]

    def in_floats(
        self, kernel: Kernel | None, inputs: Sequence[Number], request: Request, count: int
    ) -> Answers:
        size = count, request.outputs
        answers = Answers(np.zeros(size), np.full(size, np.inf), np.full(count, QUADRATURE, np.int8))
        for i in range(count if request.method != SERIES else 0):
            with work_limit(FALLBACK_WORK / 2):
                found = self._one_in_floats(take(inputs, i), request.outputs)
            answers.values[i], answers.errors[i], _ = found
        return answers

    @np.errstate(all="ignore")
    def _one_in_floats(self, inputs: Sequence[float], outputs: int) -> tuple[Any, Any, Fineness]:
        tolerances = np.array([PRICE_TOLERANCE, *[GREEK_TOLERANCE] * (outputs - 1)]) / 8
        try:
            return self._solved(FLOATS, self._regions, list(map(np.float64, inputs)), tolerances, _FIRST)
        except (ArithmeticError, ValueError):
            return 0, np.inf, _FIRST

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        if request.method == SERIES:
            raise MethodUnavailable("regions have no recurrence")
        if request.digits > MOST_DIGITS + 2:
            raise AccuracyError(
                f"the quadrature over two assets gives {MOST_DIGITS} digits at most, with what cancels"
            )
        # The passes in floats cost little, and show how far the tails reach and how fine the rules must be.
        *_, fine = self._one_in_floats(list(map(nearest_float, inputs)), request.outputs)
        with working_precision(request.digits + guard_for(inputs)):
            tolerances = np.full(request.outputs, mp.mpf(10) ** -request.digits)
            option, regions = list(map(rounded, inputs)), Linker(MPMATH)(self._regions)
            values, errors, _ = self._solved(PRECISE, regions, option, tolerances, fine)
            return Answer(list(values), list(errors), QUADRATURE)

    def _solved(
        self,
        vectors: Vectors,
        regions: Callable[..., Any],
        inputs: Sequence[Number],
        tolerances: Any,
        fine: Fineness,
    ) -> tuple[Any, Any, Fineness]:
        """The values, the errors and the last pass. An error above its tolerance is due to rounding."""
        split = _MARKET + len(self._parameters)
        mixture = _mixture(
            vectors, inputs[:_MARKET], dict(zip(self._parameters, inputs[_MARKET:], strict=False))
        )
        boundaries, paid = regions(*inputs[split:])
        borders = [
            border_of(vectors, mixture, [tuple(map(vectors.number, m)) for m in b]) for b in boundaries
        ]
        terms = arranged(
            vectors, mixture, borders, [x._replace(coefficient=vectors.number(x.coefficient)) for x in paid]
        )
        if not terms:
            return 0 * tolerances, 0 * tolerances, fine
        nats = -float(vectors.log(tolerances[0]))
        fine = fine._replace(depth=fine.depth - fine.nats + nats + _MARGIN, nats=nats)
        for _ in range(MOST_PASSES):
            whole = integrated(vectors, mixture, borders, terms, fine, greeks=len(tolerances) > 1)
            found = Pass(*(column[self._outputs[: len(tolerances)]] for column in whole))
            if not (finer := _finer(fine, found, tolerances, nats)):
                return found.values, sum(found[1:]), fine
            fine = finer
        raise AccuracyError("the quadrature over the two assets does not converge at this market")


def _mixture(vectors: Vectors, market: Sequence[Number], model: dict[str, Number]) -> Mixture:
    (spot1, tau, rate, dividend1, spot2, dividend2), zero = market, 0 * market[0]
    sigma1, sigma2, rho, nu, theta1, theta2 = (model.get(name, zero) for name in PARAMETERS)
    growths = theta1 + sigma1 * sigma1 / 2, theta2 + sigma2 * sigma2 / 2
    first, second = (vectors.log1p(-nu * growth) / nu if nu else -growth for growth in growths)
    drifts = rate - dividend1 + first, rate - dividend2 + second
    return Mixture((spot1, spot2), tau, rate, drifts, (sigma1, sigma2), (theta1, theta2), rho, nu)


def _finer(fine: Fineness, found: Pass, tolerances: Any, nats: float) -> Fineness | None:
    """The next pass to make, or None if no finer one would help."""
    sizes = np.maximum(abs(found.values), SMALL_GREEK * abs(found.values[0]))
    allowed = np.maximum(tolerances * sizes / 3, found.by_rounding) + ABSOLUTE_TOLERANCE / 100
    if (found.by_tails > allowed).any():
        lacking = min(max(found.by_tails / allowed), math.exp(min(fine.depth, 700)))
        return fine._replace(depth=min(fine.depth + math.log(lacking) + 4, nats + FARTHEST))
    clock, plane = ((errors > allowed).any() for errors in (found.by_clock, found.by_plane))
    if clock or plane:
        return fine._replace(
            clock=fine.clock * (1.6 if clock else 1), plane=fine.plane * (1.6 if plane else 1)
        )
    return None
