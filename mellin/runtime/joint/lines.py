"""A part that is the price of one asset in another market, times a product of powers of the spots."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.errors import InputError
from mellin.runtime.functions import Number
from mellin.runtime.linking import Linker
from mellin.runtime.precision import mp, rounded, working
from mellin.runtime.pricing.contracts import rounded_input, run_tracked, tracked_in_floats
from mellin.runtime.pricing.greeks import D_MATURITY, D_RATE, DELTA, FIXED, GAMMA, VALUE
from mellin.runtime.pricing.kernels import Kernel, kernels_of
from mellin.runtime.pricing.market import MATURITY
from mellin.runtime.pricing.policy import UNRESOLVED
from mellin.runtime.pricing.precise import Option, in_mpmath
from mellin.runtime.pricing.problem import Answers, PricingProblem
from mellin.runtime.pricing.records import Contract, Law
from mellin.runtime.pricing.requests import Answer, Request, guard_for
from mellin.runtime.pricing.tracked import Tracked, tracked

_ROUNDING = 16
"""That of the weight and of the reduced market, beyond what the kernels allow for."""


class Reduction(NamedTuple):
    """The part is `weight` times the price at this spot, rate, dividend and model.

    The weight and the spot are products of powers of the spots. `powers` has those two for each spot.
    """

    weight: Number
    spot: Number
    rate: Number
    dividend: Number
    model: tuple[Number, ...]
    powers: tuple[tuple[Number, Number], ...]


class Projected:
    """A line whose law is one of the model's own kind. Both functions take all the inputs.

    `reduced` gives the `Reduction`. `slopes` has a row for the rate and for each parameter, with the
    derivatives in it of the reduced rate, dividend and parameters. `asset` tells a user what the one asset
    is.
    """

    def __init__(
        self,
        law: Law,
        contract: Contract,
        reduced: Callable[..., Any],
        slopes: Callable[..., Any],
        asset: str = "S",
    ) -> None:
        self._asset = asset
        self._problem, self._reduced, self._slopes = PricingProblem(law, contract, None), reduced, slopes
        self.law: Law | None = self._problem.law

    def in_floats(
        self, kernel: Kernel | None, inputs: Sequence[Number], request: Request, count: int
    ) -> Answers:
        problem, inner = self._problem, self._inner(request)
        reduction = self._reduction(kernels_of(problem.law).link, inputs)
        market = _market_of(reduction, inputs[MATURITY])
        found = Answers(
            np.empty((count, inner.outputs)), np.empty((count, inner.outputs)), np.empty(count, np.int8)
        )
        own = inputs[len(inputs) - len(problem.contract.parameters) :]
        if problem.in_floats(kernel or kernels_of(problem.law).by_numpy, [*market, *own], inner, found):
            found.errors[found.methods == UNRESOLVED] = np.inf
        if request.outputs == 1:
            weight = reduction.weight if np.ndim(reduction.weight) == 0 else reduction.weight[:, None]
            values = weight * found.values
            return Answers(values, weight * found.errors + _ROUNDING * 2.0**-52 * abs(values), found.methods)
        outputs = list(map(Tracked, found.values.T, found.errors.T))
        chained = _chained(reduction, self._slopes_in_floats(inputs), inputs[MATURITY], outputs)
        values, errors = np.empty((2, count, request.outputs))
        for i, output in enumerate(chained):
            values[:, i], errors[:, i] = output.value, output.error
        return Answers(values, errors, found.methods)

    def precisely(self, inputs: Sequence[Fraction], request: Request) -> Answer:
        problem, link, spare = self._problem, in_mpmath(self._problem.law), 2 * guard_for(inputs)

        def market() -> list[Number]:
            with working(2 * mp.dps + spare):
                numbers = list(map(rounded, inputs))
                return _market_of(self._reduction(link, numbers), numbers[MATURITY])

        try:
            found = Option(problem.law, problem.contract, None, inputs, market).solve(self._inner(request))
        except InputError as refusal:
            raise type(refusal)(f"with S for {self._asset}: " * (self._asset != "S") + str(refusal)) from None
        with working(2 * request.digits + spare):
            numbers = list(map(rounded, inputs))
            outputs = [Tracked(mp.convert(v), mp.convert(e)) for v, e in zip(*found[:2], strict=True)]
            slopes = self._slopes_precisely(inputs) if request.outputs > 1 else None
            chained = _chained(self._reduction(link, numbers), slopes, numbers[MATURITY], outputs)
        return Answer([x.value for x in chained], [x.error for x in chained], found.method)

    def _inner(self, request: Request) -> Request:
        return request if request.outputs == 1 else request._replace(outputs=len(self._problem.greeks))

    def _reduction(self, link: Linker, inputs: Sequence[Number]) -> Reduction:
        return link(self._reduced)(*inputs)

    def _slopes_in_floats(self, inputs: Sequence[Number]) -> Any:
        return tracked_in_floats(self._slopes)(*map(rounded_input, inputs))

    def _slopes_precisely(self, inputs: Sequence[Fraction]) -> Any:
        return run_tracked(self._slopes, inputs)


def _market_of(reduction: Reduction, maturity: Number) -> list[Number]:
    return [reduction.spot, maturity, reduction.rate, reduction.dividend, *reduction.model]


def _chained(reduction: Reduction, slopes: Any, maturity: Number, inner: Sequence[Tracked]) -> list[Tracked]:
    """The outputs of the part from those of its one asset. Without slopes there is only the value."""
    outputs = [inner[VALUE]]
    if slopes is not None:
        outputs += _in_spots(reduction.powers, *inner[: GAMMA + 1])
        # The dividend lowers the forward as the spot raises it.
        gradient = [inner[D_RATE], -inner[DELTA] * maturity, *inner[FIXED:]]
        outputs += inner[D_MATURITY], *(_combined(row, gradient) for row in slopes)
    return [output * rounded_input(reduction.weight) for output in outputs]


def _in_spots(powers: Sequence[tuple[Number, Number]], *inner: Tracked) -> Iterator[Tracked]:
    """The first and second derivatives, each multiplied by its spots."""
    yield from (_combined((p, a), inner) for p, a in powers)
    yield from (_combined((p * (p - 1), a * (2 * p + a - 1), a * a), inner) for p, a in powers)
    yield from (
        _combined((p * q, p * b + q * a + a * b, a * b), inner) for (p, a), (q, b) in combinations(powers, 2)
    )


def _combined(coefficients: Sequence[Number], outputs: Sequence[Tracked]) -> Tracked:
    terms = (output * coefficient for coefficient, output in zip(coefficients, outputs, strict=False))
    return sum(terms, tracked(0))
