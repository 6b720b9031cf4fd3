"""The printed formula, computed as it stands. Modules hold its series from format 2 on, and its integrals
from format 4 on, and its mixtures from format 5 on.

A module's function `formula` has the conditions, the shorthand and the cases of the printed price, and calls
each series and each integral by its name. It runs on numbers with running error bounds, so the error of the
price covers whatever cancels between its parts.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any, Protocol

from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.arithmetic.multiprecision_primitives import MPMATH
from mellin.runtime.arithmetic.precision import digits_to_write, mp, working_precision
from mellin.runtime.arithmetic.running_error import ErrorBounded, as_error_bounded, with_error_bound
from mellin.runtime.errors import AccuracyError, InputError, MethodUnavailable, OutsideConditions
from mellin.runtime.functions import Number
from mellin.runtime.pricing.formula.line_quadrature import Line, double_integral, single_integral
from mellin.runtime.pricing.formula.mixture_sums import WeightedTerm, mixture_terms
from mellin.runtime.pricing.formula.segment_means import MovingMeans, mean_between
from mellin.runtime.pricing.payoff.contract_terms import approximation_of, run_with_error_bounds
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.lattice_sums import AccuracyGoal, TermCount, sum_lattices
from mellin.runtime.sums.term_algebra import AffineTerm, TermProduct
from mellin.runtime.sums.term_functions import (
    PREDICATES,
    SCALAR_FUNCTIONS,
    TERM_FUNCTIONS,
    Families,
    Truncation,
    lattices_of,
)
from mellin.runtime.sums.term_selection import MAX_INDEX, MAX_TERMS, Lattice, OutOfReach

_CONDITION_DIGITS = 20
"""The condition number of a series in its arguments is taken to be at most 10 to this power.

Each series is the integral of a function of one sign, so its condition number is about the logarithm of its
largest term, and the summation refuses terms whose logarithms exceed 10¹². The other 8 digits are a margin.
"""

_SLOPE_DIGITS = 8
"""The condition number of a price in one of `WrittenFormula.slopes` is taken to be at most 10 to this power.

This is a generous guess. Each further digit moves colliding poles ten times closer, and so cancels one more.
"""

_SERIES_SHORTFALL, _SERIES_SPARE_DIGITS = 7, 11
"""A series is accepted with 7 digits fewer than its formula asks for, and first aims at 11 more than those.

The formula asks for 5 more than the price needs. A series reports the digits that it reached, and the price
is computed again only if they are too few. So one that cancels a little is not repeated in vain.
"""

_INTEGRAND_DIGITS = 12
"""An integrand is computed to this many more digits than its integral. They cover the six by which that may
cancel, and the error of an exponent in the thousands."""

_MOST_DOUBLE_INTEGRAL_DIGITS = 16
"""A double integral is summed in float64, so asking for more digits than these could never help."""

_MIXED_TERMS_PER_SQUARED_DIGIT = 10_000
"""This bounds the terms of all the series in a mixture, which are 4,000,000 at 20 digits and take seconds.
Kou's formula needs a hundredth of them at 5 jumps before maturity, whether for 12 digits or for 100."""

Summation = Callable[[int], Approximation]
"""Sums a formula at one market, with each series and each integral right to the digits that it is given."""


class PrintedFormula(Protocol):
    """What an evaluator needs of its formula."""

    @property
    def no_series(self) -> str:
        """Why the formula is an integral. It is empty for one that is not."""

    def summation_at(self, inputs: Sequence[Fraction], as_printed: bool) -> Summation:
        """For one option. Unless `as_printed`, a formula may be derived anew where its conditions fail."""


@dataclass(frozen=True)
class NamedSeries:
    """front·(the sum of the families). Both functions take the arguments with which the series is called.

    `WrittenFormula.total` links the formula with a function that sums the series in place of this record.
    """

    front: Callable[..., Number]
    families: Callable[..., Families]

    def __call__(self, *arguments: Number) -> Number:
        raise TypeError("a series of a formula is summed by `price(..., method='formula')`")

    def factor(self, arguments: Sequence[Number]) -> Number:
        """The value of `front` in mpmath."""
        return mp.convert(_link_term(self.front)(*arguments))

    def lattices(self, arguments: Sequence[Number], upto: Truncation | None = None) -> list[Lattice]:
        return lattices_of(_link_term(self.families)(*arguments), arguments, upto)


@dataclass(frozen=True)
class NamedIntegral:
    """The integral of integrand·dz/(2πi) upward along a vertical line, in each of one or two folds.

    It is called with the real part of each variable, and then with the further arguments of `integrand`.
    `WrittenFormula.total` links the formula with a function that integrates it in place of this record.
    """

    integrand: Callable[..., Number]
    folds: int = 1

    def __call__(self, *arguments: Number) -> Number:
        raise TypeError("an integral of a formula is computed by `price(..., method='formula')`")


def require_series(formula: PrintedFormula) -> None:
    """Refuse `method="series"` for a formula that is an integral."""
    if formula.no_series:
        raise MethodUnavailable(f"no series was found, since {formula.no_series}")


class _NotFinite(OutsideConditions):
    """The formula has a pole at a market, as the model's own cumulant may. No other formula would help."""


class _BeyondReach(AccuracyError):
    """A series or an integral of the formula would take too long at a market."""


@contextmanager
def advising_a_formula_for_the_market(is_integral: bool) -> Iterator[None]:
    """Add to a refusal by the formula of one asset that `at=` would help, where it would."""
    try:
        yield
    except (OutsideConditions, _BeyondReach) as refusal:
        if isinstance(refusal, _NotFinite) or (is_integral and isinstance(refusal, _BeyondReach)):
            raise
        raise type(refusal)(f"{refusal}, or derive the formula for this market with `at=`") from None


def require(holds: Any, condition: str, elsewhere: str = "the price has another form") -> None:
    """Refuse a market at which a condition of the formula fails, and say what happens there."""
    if not holds:
        raise OutsideConditions(f"the formula holds only where {condition}: elsewhere {elsewhere}")


@dataclass(frozen=True)
class NoSeries:
    """Stands for a formula that is an integral in a module of format 2 or 3, which has no code for it."""

    no_series: str

    def summation_at(self, inputs: Sequence[Fraction], as_printed: bool) -> Summation:
        raise MethodUnavailable(
            "this module is of format 2 or 3 and does not hold its integral: write it anew"
        )


@dataclass(frozen=True)
class Sums:
    """Computes the infinite sums of a formula. The arguments are those of `WrittenFormula.total`."""

    goal: AccuracyGoal
    upto: Truncation | None = None
    terms: TermCount = field(default_factory=TermCount)

    def of_series(self, series: NamedSeries, *arguments: Number) -> Number:
        """The sum, with an error bound that includes the effect of the errors of its arguments."""
        given = list(map(approximation_of, arguments))
        values = [x.value for x in given]
        goal = AccuracyGoal(
            max(self.goal.digits - _SERIES_SHORTFALL, 1), self.goal.input_digits, _SERIES_SPARE_DIGITS
        )
        total, error = sum_lattices(partial(series.lattices, values, self.upto), goal, self.terms)
        factor = series.factor(values)
        return _with_error_of_arguments(mp.re(factor * total), abs(factor) * error, given)

    def of_mixture(self, term: WeightedTerm, first: int) -> Number:
        """The series of all its laws share one limit on their terms."""

        def counted(index: Number) -> tuple[Number, Number]:
            if self.terms.added > _MIXED_TERMS_PER_SQUARED_DIGIT * self.goal.digits**2 and not self.upto:
                raise OutOfReach("of a mixture needs more terms than the limit")
            return term(index)

        return sum(mixture_terms(counted, first, self.goal.digits, self.upto and self.upto(first)))


@dataclass(frozen=True)
class WrittenFormula:
    """The formula of a module. `function` takes the inputs of an option in their order.

    `height` is the number of digits of the longest constant in it. `slopes` are the positions of the inputs
    that multiply a variable of integration within a Gamma function, and so set the distance between its
    poles. At any rational value of such an input some poles collide, and the formula is meant as its limit.
    """

    function: Callable[..., Number]
    height: int = 1
    slopes: tuple[int, ...] = ()
    no_series: str = ""

    def summation_at(self, inputs: Sequence[Fraction], as_printed: bool) -> Summation:
        """A module has no engine to derive another formula, so this one is always summed as printed."""

        def summation(digits: int) -> Approximation:
            try:
                return self.total(inputs, digits)
            except (OutsideConditions, _BeyondReach) as refusal:
                raise type(refusal)(f"{refusal}; leave out `method` for the price") from None

        return summation

    def total(
        self,
        inputs: Sequence[Fraction],
        digits: int,
        upto: Truncation | None = None,
        max_terms: int = MAX_TERMS,
    ) -> Approximation:
        """The price, with each series and each integral right to about these digits.

        With `upto` it is a partial sum, which exists outside the conditions too. A series that needs more
        than `max_terms` is refused.
        """
        return self.computed(inputs, digits, partial(Sums, upto=upto, terms=TermCount(max_terms)))

    def computed(
        self, inputs: Sequence[Fraction], digits: int, sums: Callable[[AccuracyGoal], Sums]
    ) -> Approximation:
        """The value of `function`, with its infinite sums computed by `sums`."""
        if all(inputs[position].denominator > MAX_INDEX for position in self.slopes):
            # No one slope then brings a collision within reach. Two together may, which raises this error.
            with suppress(*([InputError] if len(self.slopes) > 1 else [])):
                return self._run(inputs, digits, sums)
        # A pole of the shorthand, such as CGMY's at Y = 1, is no collision. It shows in a sum of no terms.
        self._run(inputs, digits, partial(Sums, upto=lambda first: first - 1))
        value, error = self._run(self._with_slopes_perturbed(inputs, digits), digits, sums)
        return Approximation(value, error + abs(value) / 10**digits)

    def _run(
        self, inputs: Sequence[Fraction], digits: int, make_sums: Callable[[AccuracyGoal], Sums]
    ) -> Approximation:
        goal = AccuracyGoal(digits, max(self.height, *(digits_to_write([x]) for x in inputs)))
        sums = make_sums(goal)
        names: dict[str, Any] = {
            "scalar": _SCALAR_FUNCTIONS,
            "require": require if sums.upto is None else lambda *_: None,
            "mean_between": mean_between,
            "sum_of_mixture": sums.of_mixture,
        }
        for name, value in self.function.__globals__.items():
            if isinstance(value, NamedSeries):
                names[name] = partial(sums.of_series, value)
            elif isinstance(value, NamedIntegral):
                names[name] = partial(_integrate, value, goal)
        # At this precision, two numbers that agree to within their rounding are taken to be equal.
        with working_precision(digits + _CONDITION_DIGITS + goal.guard + digits_to_write(inputs)):
            try:
                found = approximation_of(run_with_error_bounds(self.function, inputs, **names))
                # Numbers with error bounds give NaN for a division by 0.
                if mp.isnan(found.value):
                    raise ZeroDivisionError
                return found
            except (InputError, AccuracyError):
                raise
            except OutOfReach as obstacle:
                raise _BeyondReach(f"the formula is out of reach here, as a series {obstacle}") from None
            except (ZeroDivisionError, ValueError):
                # This is how mpmath reports a pole, such as that of Γ(-Y) under CGMY at Y = 1.
                raise _NotFinite("the formula is not finite at this market") from None

    def _with_slopes_perturbed(self, inputs: Sequence[Fraction], digits: int) -> list[Fraction]:
        """The inputs, with each slope moved off the collisions by too little to show in the price."""
        moved = list(inputs)
        for number, position in enumerate(self.slopes, start=1):
            moved[position] *= 1 - Fraction(number, 10 ** (digits + _SLOPE_DIGITS))
        return moved


def _integrate(integral: NamedIntegral, goal: AccuracyGoal, *arguments: Number) -> Number:
    """The integral, with an error bound that includes the effect of the errors of its arguments."""
    given = list(map(approximation_of, arguments))
    abscissas, values = [x.value for x in given[: integral.folds]], [x.value for x in given[integral.folds :]]
    names = {"scalar": SCALAR_FUNCTIONS, "mean_between": MovingMeans(goal.digits + _INTEGRAND_DIGITS)}
    line = Line(Linker(MPMATH | names)(integral.integrand), abscissas, values)
    if integral.folds > 1 and goal.digits > _MOST_DOUBLE_INTEGRAL_DIGITS:
        raise _BeyondReach(
            "the formula is a double integral, which is summed in float64: that gives about 12 digits, and "
            "fewer where it cancels"
        )
    try:
        with working_precision(goal.digits + goal.input_digits + _INTEGRAND_DIGITS):
            if integral.folds == 1:
                value, error = single_integral(line, goal.digits)
            else:
                value, error = double_integral(line, integral.integrand, goal.digits)
    except OutOfReach as obstacle:
        raise _BeyondReach(f"the formula is out of reach here, as its integrand {obstacle}") from None
    return _with_error_of_arguments(value, error, given)


def _with_error_of_arguments(value: Number, error: Number, arguments: Sequence[Approximation]) -> Number:
    rounding = mp.fsum([mp.eps, *(x.error / abs(x.value) for x in arguments if x.value)])
    return ErrorBounded(value, error + abs(value) * rounding * 10**_CONDITION_DIGITS)


def _power_in_term(base: Number, exponent: Number) -> Number:
    """`power` within a general term. A series in rising powers of x holds at x = 0 too, with 0⁰ = 1."""
    if base or not isinstance(exponent, AffineTerm):
        return TERM_FUNCTIONS["power"](base, exponent)
    return TermProduct(mp.power(0, exponent.form.offset), dict.fromkeys(exponent.form.axes, mp.zero))


@lru_cache(maxsize=512)
def _link_term(function: Callable[..., Any]) -> Any:
    return Linker(TERM_FUNCTIONS | {"power": _power_in_term})(function)


def _ignoring_errors(predicate: Callable[..., bool]) -> Callable[..., bool]:
    """The predicate for arguments that have error bounds, or are lists of such numbers."""

    def value(argument: Any) -> Any:
        return list(map(value, argument)) if isinstance(argument, list) else as_error_bounded(argument).value

    return lambda *arguments: predicate(*map(value, arguments))


_SCALAR_FUNCTIONS = SimpleNamespace(
    **{
        name: _ignoring_errors(function) if name in PREDICATES else with_error_bound(function)
        for name, function in vars(SCALAR_FUNCTIONS).items()
    }
)
"""What a formula reaches as `scalar`, for numbers with running error bounds."""
