"""The printed formula, summed term by term as a module of format 2 states it.

The module's function `formula` has the conditions, the shorthand and the cases of the printed price, and
calls each series by its name. It runs on `ErrorBounded` numbers, so the price comes out with a bound on its
error
that covers whatever cancels between its parts.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from types import SimpleNamespace
from typing import Any, Protocol

from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.arithmetic.precision import digits_to_write, mp, working_precision
from mellin.runtime.arithmetic.running_error import ErrorBounded, as_error_bounded, with_error_bound
from mellin.runtime.errors import AccuracyError, MethodUnavailable, OutsideConditions
from mellin.runtime.functions import Number
from mellin.runtime.pricing.payoff.contract_terms import approximation_of, run_with_error_bounds
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.lattice_sums import AccuracyGoal, sum_lattices
from mellin.runtime.sums.term_algebra import AffineTerm, TermProduct
from mellin.runtime.sums.term_functions import (
    PREDICATES,
    SCALAR_FUNCTIONS,
    TERM_FUNCTIONS,
    Families,
    lattices_of,
)
from mellin.runtime.sums.term_selection import Lattice, OutOfReach

CONDITION_DIGITS = 20
"""A series is taken to magnify a relative error in an argument by at most 10 to this power.

Each is the integral of a function of one sign, so the magnification is about the logarithm of its largest
term, and the summation refuses terms whose logarithms exceed 10¹².
"""

SLOPE_DIGITS = 8
"""A price is taken to magnify a relative change in a slope by at most 10 to this power."""

_ADVICE = "leave out `method` for the price"

Summer = Callable[[int], Approximation]
"""Sums a formula at one market, with each of its series right to the digits that it is given."""


class Summable(Protocol):
    """What an evaluator needs of its formula."""

    def summer(self, inputs: Sequence[Fraction], as_printed: bool) -> Summer:
        """For one option. Unless `as_printed`, a formula may be derived anew where its conditions fail."""


@dataclass(frozen=True)
class NamedSeries:
    """front·(the sum of the families). Both functions take the arguments with which the series is called."""

    front: Callable[..., Number]
    families: Callable[..., Families]

    def __call__(self, *arguments: Number) -> Number:
        raise TypeError("a series of a formula is summed by `price(..., method='formula')`")


def require(holds: Any, condition: str, elsewhere: str = "the price has another form") -> None:
    """Refuse a market at which a condition of the formula fails, and say what happens there."""
    if not holds:
        raise OutsideConditions(f"the formula holds only where {condition}: elsewhere {elsewhere}; {_ADVICE}")


@dataclass(frozen=True)
class NoSeries:
    """In place of a formula that is an integral, which the contour method computes."""

    reason: str

    def summer(self, inputs: Sequence[Fraction], as_printed: bool) -> Summer:
        raise MethodUnavailable(f"there is no series, since {self.reason}")


@dataclass(frozen=True)
class WrittenFormula:
    """`function` takes the inputs of an option in order. `height` is the digits of its longest constant.

    `slopes` are the places of the inputs that set the distance between poles. At any rational value of those
    some poles collide, and the formula is meant as its limit.
    """

    function: Callable[..., Number]
    height: int = 1
    slopes: tuple[int, ...] = ()

    def summer(self, inputs: Sequence[Fraction], as_printed: bool) -> Summer:
        """A written formula has no engine to derive another, so it is always summed as printed."""
        return partial(self.total, inputs)

    def total(self, inputs: Sequence[Fraction], digits: int, upto: int | None = None) -> Approximation:
        """The price, with each series right to these digits.

        With `upto`, no index goes beyond it. Such a partial sum exists outside the conditions too.
        """
        inputs = self._beside_collisions(inputs, digits)
        goal = AccuracyGoal(digits, max(self.height, *(digits_to_write([x]) for x in inputs)))
        names: dict[str, Any] = {
            name: partial(_sum, value, goal, upto)
            for name, value in self.function.__globals__.items()
            if isinstance(value, NamedSeries)
        }
        names |= {"scalar": _SCALAR, "require": require if upto is None else lambda *_: None}
        # At this precision, two numbers that agree to within their rounding are taken to be equal.
        with working_precision(digits + CONDITION_DIGITS + goal.guard + digits_to_write(inputs)):
            value, error = approximation_of(run_with_error_bounds(self.function, inputs, **names))
            return Approximation(value, error + abs(value) * bool(self.slopes) / 10**digits)

    def _beside_collisions(self, inputs: Sequence[Fraction], digits: int) -> list[Fraction]:
        """The inputs, with each slope moved by too little to show in the price, which is smooth in it."""
        moved = list(inputs)
        for number, place in enumerate(self.slopes, start=1):
            moved[place] *= 1 - Fraction(number, 10 ** (digits + SLOPE_DIGITS))
        return moved


def _sum(series: NamedSeries, goal: AccuracyGoal, upto: int | None, *arguments: Number) -> ErrorBounded:
    given = list(map(approximation_of, arguments))
    values, link = [x.value for x in given], Linker(_IN_TERMS)
    front, families = link(series.front), link(series.families)

    def lattices() -> list[Lattice]:
        return lattices_of(families(*values), values, upto)

    try:
        (total, error), factor = sum_lattices(lattices, goal), mp.convert(front(*values))
    except OutOfReach as obstacle:
        raise AccuracyError(f"the formula is out of reach here, as a series {obstacle}; {_ADVICE}") from None
    rounding = mp.fsum([mp.eps, *(x.error / abs(x.value) for x in given if x.value)])
    value = mp.re(factor * total)
    return ErrorBounded(value, abs(factor) * error + abs(value) * rounding * 10**CONDITION_DIGITS)


def _power(base: Number, exponent: Number) -> Number:
    """A series in rising powers of an argument holds where that is 0, with 0⁰ = 1."""
    if base or not isinstance(exponent, AffineTerm):
        return TERM_FUNCTIONS["power"](base, exponent)
    return TermProduct(mp.power(0, exponent.line.offset), dict.fromkeys(exponent.line.axes, mp.zero))


def _on_values(test: Callable[..., bool]) -> Callable[..., bool]:
    def value(argument: Any) -> Any:
        return list(map(value, argument)) if isinstance(argument, list) else as_error_bounded(argument).value

    return lambda *arguments: test(*map(value, arguments))


_IN_TERMS = TERM_FUNCTIONS | {"power": _power}
_SCALAR = SimpleNamespace(
    **{
        name: (_on_values if name in PREDICATES else with_error_bound)(f)
        for name, f in vars(SCALAR_FUNCTIONS).items()
    }
)
